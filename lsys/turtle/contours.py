"""The cross-sections of generalised cylinders, as points evenly spaced along them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.turtle.formats.spline_files import Contour

_MEASURES = 20  # chords for the length of each piece of a spline


def section(contour: Contour | None, sides: int) -> NDArray[np.float64]:
    """`sides + 1` rows of x, y, z and the normal's x and y. None stands for the unit circle."""
    if contour is None:
        angles = np.arange(sides + 1) % sides * (2 * np.pi / sides)
        return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles, np.cos(angles), np.sin(angles)])
    pieces = np.array(contour.spline.pieces)
    fine = np.linspace(0, len(pieces), _MEASURES * len(pieces) + 1)
    chords = np.linalg.norm(np.diff(_at(pieces, fine)[:, :2], axis=0), axis=1)
    lengths = np.append(0, chords.cumsum())
    places = np.interp(np.linspace(0, lengths[-1], sides + 1), lengths, fine)
    points = _at(pieces, places)
    # A chord gives the direction even where control points repeat and the derivative vanishes.
    tangents = _at(pieces, np.minimum(places + 0.01, len(pieces))) - _at(pieces, np.maximum(places - 0.01, 0))
    flat, normals = points[:, 0] + 1j * points[:, 1], np.exp(1j * np.arctan2(-tangents[:, 0], tangents[:, 1]))
    # A closed contour is turned to start where the circle does, so that one can blend into another.
    turn = np.exp(-1j * np.angle(flat[0])) if contour.closed and abs(flat[0]) > 3e-5 else 1
    flat, normals = flat * turn, normals * turn
    return np.column_stack([flat.real, flat.imag, points[:, 2], normals.real, normals.imag])


def _at(pieces: NDArray[Any], places: NDArray[Any]) -> NDArray[np.float64]:
    index = np.minimum(places.astype(np.int64), len(pieces) - 1)
    points: NDArray[np.float64] = np.einsum("nak,nk->na", pieces[index], np.vander(places - index, 4, increasing=True))
    return points
