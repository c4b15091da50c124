"""Finds the plane in which a flat scene lies."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows

# The depth that a flat scene may have, as a share of its size. Models put one layer a little in front of another.
_FLATNESS_TOLERANCE = 0.01
_COLLINEAR_VARIANCE_RATIO = 1e-12
# A vector that is shorter than this has no reliable direction.
_SHORTEST_NORMAL = 1e-6
_SHORTEST_RIGHT = 1e-3


class FittedPlane(NamedTuple):
    """A plane through some points, and how far the points are from lying in it."""

    axes: NDArray[np.float64]  # the rows are right, up and towards the eye
    relative_depth: float  # the points' extent towards the eye, as a share of their largest extent

    @property
    def is_too_deep(self) -> bool:
        return self.relative_depth > _FLATNESS_TOLERANCE


def fit_plane(points: NDArray[Any], camera_axes: NDArray[np.float64]) -> FittedPlane:
    """The camera's plane if the points lie in it, and otherwise the plane that fits the points best."""
    points = points - points[0]
    points = points / (np.abs(points).max() or 1)  # so that their squares cannot overflow
    depth = _relative_depth(points, camera_axes)
    if depth <= _FLATNESS_TOLERANCE:
        return FittedPlane(camera_axes, depth)
    axes = _upright_axes(_best_normal(points, camera_axes))
    return FittedPlane(axes, _relative_depth(points, axes))


def _best_normal(points: NDArray[Any], camera_axes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The direction in which the points vary least, on the side of the camera."""
    camera_right, _, towards_eye = camera_axes
    centred = points - points.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred)  # in rising order of variance
    _, middle_variance, largest_variance = variances
    normal: NDArray[np.float64] = directions[:, 0]
    if middle_variance <= _COLLINEAR_VARIANCE_RATIO * largest_variance:
        # The points are on a line, which lies in many planes. Take the plane that faces the camera best.
        along_line = directions[:, 2]
        across_line = towards_eye - along_line * (along_line @ towards_eye)
        normal = unit_rows(across_line) if np.linalg.norm(across_line) > _SHORTEST_NORMAL else camera_right
    if normal @ towards_eye >= 0:
        return normal
    return -normal


def _upright_axes(normal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Axes in which the world's y points up. In a horizontal plane, the world's x points right."""
    right = np.cross([0.0, 1.0, 0.0], normal)
    if np.linalg.norm(right) <= _SHORTEST_RIGHT:
        right = np.array([1.0, 0.0, 0.0]) - normal * normal[0]
    right = unit_rows(right)
    up = np.cross(normal, right)
    return np.array([right, up, normal])


def _relative_depth(points: NDArray[Any], axes: NDArray[np.float64]) -> float:
    extents = np.ptp(points @ axes.T, axis=0)
    return float(extents[2] / (extents.max() or 1))
