"""Rings of points, and the triangles between them, for many round shapes at once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class DiscMesh(NamedTuple):
    """The points and triangles of several discs."""

    points: NDArray[Any]  # (discs, points, 3): first those on the rim, and then those around the hole
    cells: NDArray[np.int64]  # the triangles, which all the discs share


def unit_rows(vectors: NDArray[Any]) -> NDArray[Any]:
    """The vectors along the last axis, scaled to length 1. A zero vector becomes (0, 1, 0)."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    has_length = lengths > 0
    divisors = np.where(has_length, lengths, 1)
    return np.where(has_length, vectors / divisors, [0.0, 1.0, 0.0])


def closed_circle_angles(sides: int) -> NDArray[Any]:
    """`sides + 1` angles round a circle, in radians. The last is 0 like the first, so that a seam closes exactly."""
    return np.arange(sides + 1) % sides * (2 * np.pi / sides)


def circles_around(axes: NDArray[Any], sides: int) -> NDArray[Any]:
    """For each unit axis, `sides` unit vectors that run anticlockwise around the axis."""
    least_parallel = np.eye(3)[np.abs(axes).argmin(axis=1)]  # of the coordinate axes
    first = unit_rows(np.cross(axes, least_parallel))
    second = np.cross(axes, first)
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    circles: NDArray[Any] = first[:, None] * np.cos(angles) + second[:, None] * np.sin(angles)
    return circles


def band_cells(rings: int, sides: int) -> NDArray[np.int64]:
    """The triangles between successive rings, each of which has `sides` points."""
    here = np.arange((rings - 1) * sides)
    ring_start = here - here % sides
    beside = ring_start + (here + 1) % sides
    lower_triangles = np.column_stack([here, beside, beside + sides])
    upper_triangles = np.column_stack([here, beside + sides, here + sides])
    return np.vstack([lower_triangles, upper_triangles])


def disc_mesh(discs: NDArray[np.void], sides: int) -> DiscMesh:
    """The mesh of each record of DISC, as a band between its rim and its hole."""
    circles = circles_around(unit_rows(discs["normal"]), sides)
    centres = discs["centre"][:, None]
    rims = centres + circles * discs["radius"][:, None, None]
    holes = centres + circles * discs["hole_radius"][:, None, None]
    return DiscMesh(points=np.hstack([rims, holes]), cells=band_cells(rings=2, sides=sides))
