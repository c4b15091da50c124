"""An animal's field of view as a cone of limited range, and tests of points and bounding boxes against the cone."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, dot, load, minus, norm, plus, scaled
from lsys.jit.kernel import part

CONE = np.dtype(
    [
        ("eye", np.float64, 3),
        ("axis", np.float64, 3),
        ("range", np.float64),
        ("sine", np.float64),  # of half the field of view; exactly 0 for a view all round
        ("cosine", np.float64),
        ("skip", np.float64),  # the id of targets to ignore, or NaN
        ("root", np.int64),  # the node at which the search starts, or NO_ROW if there is no target of the kind
        ("animal", np.int64),  # the owner of the animal's own shapes
        ("by_sight", np.bool_),  # whether shapes hide targets
    ],
    align=True,
)
ALL_ROUND = 360  # degrees

# Where a box lies with respect to a field of view.
OUTSIDE = 0
PARTLY_INSIDE = 1
INSIDE = 2

_ROUNDING = 1e-7  # so that a target on the very edge of a range or a field of view is within it


class SquaredDistances(NamedTuple):
    """The squares of the distances from a point to the nearest and the farthest point of a box."""

    nearest: float
    farthest: float


def make_cones(
    *, eyes: NDArray[Any], axes: NDArray[Any], ranges: NDArray[Any], views: NDArray[Any] | float
) -> NDArray[np.void]:
    """Cones that skip no id. `views` are whole angles in degrees. The caller sets the roots."""
    half_angles = np.minimum(np.radians(views) / 2 + _ROUNDING, np.pi)
    cones = np.zeros(len(eyes), CONE)
    cones["eye"] = eyes
    cones["axis"] = axes
    cones["range"] = ranges * (1 + _ROUNDING)
    cones["sine"] = np.where(half_angles < np.pi, np.sin(half_angles), 0)
    cones["cosine"] = np.cos(half_angles)
    cones["skip"] = np.nan
    return cones


@part
def squared_distances_to_box(node: Any, eye: Vector) -> SquaredDistances:
    nearest = 0.0
    farthest = 0.0
    for axis in range(3):
        # Both are negative if the eye is between the two sides.
        below_low = node["low"][axis] - eye[axis]
        above_high = eye[axis] - node["high"][axis]
        to_near_side = max(below_low, above_high, 0.0)
        to_far_side = min(below_low, above_high)
        nearest += to_near_side * to_near_side
        farthest += to_far_side * to_far_side
    return SquaredDistances(nearest=nearest, farthest=farthest)


@part
def is_in_view(along: float, squared_distance: float, cosine: float) -> bool:
    """Whether a point is in a field of view. `along` is the point's distance along the cone's axis.

    The test is along >= cosine * distance. Squaring both sides, with their signs kept, saves a square root.
    """
    return along * abs(along) >= cosine * abs(cosine) * squared_distance


@part
def classify_box(node: Any, cone: Any) -> int:
    """Whether a node's box is OUTSIDE, PARTLY_INSIDE or INSIDE the field of view. The range is not tested.

    PARTLY_INSIDE is also the answer when the box is too near the cone's side to tell.
    """
    sine = cone["sine"]
    cosine = cone["cosine"]
    if sine == 0:
        return INSIDE

    axis = load(cone["axis"])
    half_size = scaled(minus(load(node["high"]), load(node["low"])), 0.5)
    centre = plus(minus(load(node["low"]), load(cone["eye"])), half_size, 1.0)  # relative to the eye
    half_size = scaled(half_size, 1 + _ROUNDING)  # the eye may be at one of the box's corners
    radius = norm(half_size)
    along = dot(centre, axis)
    squared_distance = dot(centre, centre)

    if radius != 0:
        across = math.sqrt(max(squared_distance - along * along, 0.0))
        is_behind_apex = along * cosine + across * sine < 0 and squared_distance > radius * radius
        # How far the box can reach towards the cone's side. The second bound is tighter for a flat box.
        half_depth = abs(axis[0]) * half_size[0] + abs(axis[1]) * half_size[1] + abs(axis[2]) * half_size[2]
        reach = min(radius, radius * abs(cosine) + half_depth * sine)
        is_clear_of_side = abs(across * cosine - along * sine) > reach
        if not (is_behind_apex or is_clear_of_side):
            return PARTLY_INSIDE

    # The whole box is on the same side as its centre.
    return INSIDE if is_in_view(along=along, squared_distance=squared_distance, cosine=cosine) else OUTSIDE
