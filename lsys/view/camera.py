"""Where a scene is seen from, and how much of it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.turtle.circles import unit
from lsys.turtle.mesh import Piece, towards_viewpoint
from lsys.turtle.scene import Scene
from lsys.turtle.staging import Staging

_LONG_SIDE, _SHORTEST_SIDE, _SQUARE_SIDE = 1600, 800, 1200
_MARGIN, _LEAST_MARGIN = 1.08, 1.02
_AZIMUTH, _ELEVATION = np.radians(8), np.radians(28)
_CPFG_WINDOW = 500  # pixels across a window for which widths and fonts were chosen


class Camera(NamedTuple):
    """Its own coordinates are about 1 across the picture, as OpenGL works in 32 bits. It looks along their -z."""

    axes: NDArray[np.float64]  # right, up and towards the eye
    origin: NDArray[np.float64]  # the eye in perspective, and otherwise the middle of the picture
    unit: float  # half the picture's height; in perspective, the distance to the point that is looked at
    angle: float | None  # in degrees from bottom to top; None for a parallel projection
    size: tuple[int, int]

    @property
    def pixel(self) -> float:
        """The size here of one of cpfg's pixels."""
        return max(self.size) / _CPFG_WINDOW

    def seen(self, points: NDArray[Any]) -> NDArray[np.float64]:
        seen: NDArray[np.float64] = (points - self.origin) @ self.axes.T / self.unit
        return seen

    def pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Columns, and rows from the top. NaN for a point behind the eye."""
        seen = self.seen(points)
        flat = seen[:, :2]
        if self.angle is not None:
            flat = flat / np.where(seen[:, 2:] < 0, -seen[:, 2:] * math.tan(math.radians(self.angle) / 2), np.nan)
        pixels: NDArray[np.float64] = np.divide(self.size, 2) + flat * [1, -1] * self.size[1] / 2
        return pixels


def camera_for(scene: Scene, pieces: Sequence[Piece]) -> Camera:
    staging = scene.staging
    axes = _axes_of(staging) if staging.from_file else _automatic_axes(scene)
    if staging.perspective:
        distance = (math.dist(staging.viewpoint, staging.target) or 1.0) / staging.zoom
        eye = staging.target + distance * axes[2]
        return Camera(axes, eye, distance, staging.viewing_angle, (_SQUARE_SIDE, _SQUARE_SIDE))
    if staging.box:
        clouds = [np.array(list(itertools.product(*staging.box)))]
    else:  # a background scene is not fitted in
        own = [piece for piece in pieces if piece.tags["owner"][0] >= 0] or pieces
        places = scene.labels["position"]
        clouds = [*(piece.points for piece in own), places[(np.abs(places) < 1e150).all(axis=1)]]
    seen = [cloud @ axes.T for cloud in clouds if len(cloud)] or [np.zeros((1, 3))]
    low, high = np.min([each.min(axis=0) for each in seen], axis=0), np.max([each.max(axis=0) for each in seen], axis=0)
    width, height, _ = high - low + 1e-3 * ((high - low).max() or 1)
    columns, rows = (max(_SHORTEST_SIDE, round(_LONG_SIDE * side / max(width, height))) for side in (width, height))
    margin = _LEAST_MARGIN / staging.zoom if staging.from_file else _MARGIN
    return Camera(
        axes, (low + high) / 2 @ axes, margin * max(height, width * rows / columns) / 2, None, (columns, rows)
    )


def _axes_of(staging: Staging) -> NDArray[np.float64]:
    towards_eye = towards_viewpoint(staging)
    right = np.cross([0.0, 1.0, 0.0], towards_eye)
    right = unit(right) if right.any() else np.array([1.0, 0.0, 0.0])
    twist = math.radians(staging.twist / 10)
    right = right * math.cos(twist) + np.cross(towards_eye, right) * math.sin(twist)
    return np.array([right, np.cross(towards_eye, right), towards_eye])


def _automatic_axes(scene: Scene) -> NDArray[np.float64]:
    """A flat figure is seen face on, and any other from a little above."""
    shapes = scene.shapes
    centres = [shapes.segments["start"], shapes.segments["end"], shapes.spheres["centre"], shapes.discs["centre"]]
    points = np.vstack([*centres, shapes.vertices, shapes.nodes["position"], scene.labels["position"]])
    points = points[np.isfinite(points).all(axis=1)]
    spread = np.ptp(points, axis=0) if len(points) else np.zeros(3)
    azimuth, elevation = (0, 0) if spread[2] <= 1e-6 * spread.max() else (_AZIMUTH, _ELEVATION)
    towards_eye = np.array(
        [np.sin(azimuth) * np.cos(elevation), np.sin(elevation), np.cos(azimuth) * np.cos(elevation)]
    )
    right = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
    return np.array([right, np.cross(towards_eye, right), towards_eye])
