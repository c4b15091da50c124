"""Finds the plane in which a flat scene lies."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit

TOLERANCE = 0.01  # of a figure's size: models put one layer a little before another


def facing(points: NDArray[Any], axes: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """Axes (right, up, towards the eye) that face the points, and their depth there as a share of their size.

    These are the camera's `axes` if those will do, and otherwise those of the plane that fits best.
    """
    points = points - points[0]
    points = points / (np.abs(points).max() or 1)
    if (depth := _depth(points, axes)) <= TOLERANCE:
        return axes, depth
    centred = points - points.mean(axis=0)
    spreads, directions = np.linalg.eigh(centred.T @ centred)
    normal = directions[:, 0]
    if spreads[1] <= 1e-12 * spreads[2]:  # a line, which lies in many planes
        across = axes[2] - directions[:, 2] * (directions[:, 2] @ axes[2])
        normal = unit(across) if np.linalg.norm(across) > 1e-6 else axes[0]
    normal = normal if normal @ axes[2] >= 0 else -normal
    right = np.cross([0.0, 1.0, 0.0], normal)
    right = unit(right if np.linalg.norm(right) > 1e-3 else np.array([1.0, 0.0, 0.0]) - normal * normal[0])
    fitted = np.array([right, np.cross(normal, right), normal])
    return fitted, _depth(points, fitted)


def _depth(points: NDArray[Any], axes: NDArray[np.float64]) -> float:
    spread = np.ptp(points @ axes.T, axis=0)
    return float(spread[2] / (spread.max() or 1))
