"""The cross-sections of generalised cylinders, as points that are evenly spaced along a contour."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import closed_circle_angles
from lsys.geometry.tubes import CrossSection
from lsys.turtle.formats.spline_files import Contour

_CHORDS_PER_PIECE = 20  # for measuring the length of a spline
_TANGENT_REACH = 0.01  # a tangent is the chord that reaches this share of a piece to each side of its point
_SMALLEST_RADIUS = 3e-5  # a point that is nearer than this to the axis has no direction


def cross_section(contour: Contour | None, sides: int) -> CrossSection:
    """`sides + 1` points along a contour, with their normals. None stands for the unit circle."""
    if contour is None:
        return _circle(sides)
    pieces = np.array(contour.spline.pieces)
    parameters = _evenly_spaced_parameters(pieces, sides + 1)
    points = _points_at(pieces, parameters)

    # A chord gives the direction even where control points repeat and the derivative is zero.
    ahead = _points_at(pieces, np.minimum(parameters + _TANGENT_REACH, len(pieces)))
    behind = _points_at(pieces, np.maximum(parameters - _TANGENT_REACH, 0))
    tangents = ahead - behind

    # As complex numbers, points in the plane are rotated by a multiplication.
    plane_points = points[:, 0] + 1j * points[:, 1]
    normals = np.exp(1j * np.arctan2(-tangents[:, 0], tangents[:, 1]))
    rotation = 1
    if contour.closed and abs(plane_points[0]) > _SMALLEST_RADIUS:
        # A closed contour is turned to start where the circle does, so that one contour can blend into another.
        rotation = np.exp(-1j * np.angle(plane_points[0]))
    plane_points = plane_points * rotation
    normals = normals * rotation
    return CrossSection(
        points=np.column_stack([plane_points.real, plane_points.imag, points[:, 2]]),
        normals=np.column_stack([normals.real, normals.imag]),
    )


def _circle(sides: int) -> CrossSection:
    angles = closed_circle_angles(sides)
    x = np.cos(angles)
    y = np.sin(angles)
    return CrossSection(points=np.column_stack([x, y, np.zeros_like(x)]), normals=np.column_stack([x, y]))


def _evenly_spaced_parameters(pieces: NDArray[Any], count: int) -> NDArray[np.float64]:
    """The parameters of so many points, at equal distances along a spline as seen in the xy plane."""
    samples = np.linspace(0, len(pieces), _CHORDS_PER_PIECE * len(pieces) + 1)
    plane_points = _points_at(pieces, samples)[:, :2]
    chords = np.linalg.norm(np.diff(plane_points, axis=0), axis=1)
    distances = np.append(0, chords.cumsum())
    parameters: NDArray[np.float64] = np.interp(np.linspace(0, distances[-1], count), distances, samples)
    return parameters


def _points_at(pieces: NDArray[Any], parameters: NDArray[Any]) -> NDArray[np.float64]:
    """Points of a spline whose parameter grows by 1 in each piece. `pieces[piece, axis, k]` multiplies t^k."""
    piece = np.minimum(parameters.astype(np.int64), len(pieces) - 1)
    powers = np.vander(parameters - piece, 4, increasing=True)
    points: NDArray[np.float64] = np.einsum("nak,nk->na", pieces[piece], powers)
    return points
