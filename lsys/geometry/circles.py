"""Rings of points, and the triangles between them, for many round shapes at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def unit(vectors: NDArray[Any]) -> NDArray[Any]:
    """Zero vectors point up."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, vectors / np.where(lengths > 0, lengths, 1), [0.0, 1.0, 0.0])


def circles_around(axes: NDArray[Any], sides: int) -> NDArray[Any]:
    """For each unit axis, unit vectors that run anticlockwise around it."""
    across = unit(np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)]))
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    circles: NDArray[Any] = across[:, None] * np.cos(angles) + np.cross(axes, across)[:, None] * np.sin(angles)
    return circles


def bands(rings: int, sides: int) -> NDArray[np.int64]:
    """The triangles between successive rings of points."""
    here = np.arange((rings - 1) * sides)
    beside = here - here % sides + (here + 1) % sides
    return np.vstack(
        [np.column_stack([here, beside, beside + sides]), np.column_stack([here, beside + sides, here + sides])]
    )


def disc_mesh(discs: NDArray[np.void], sides: int) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """Each disc's points, on its rim and then around its hole, and the triangles that all discs share."""
    circles = circles_around(unit(discs["normal"]), sides)
    rings = [discs["centre"][:, None] + circles * discs[radius][:, None, None] for radius in ("radius", "hole_radius")]
    return np.hstack(rings), bands(2, sides)
