"""Turns bicubic patches into grids of triangles."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows
from lsys.geometry.facets import grid_cells

# Row k of a basis has each control point's coefficient of t^k.
BEZIER_BASIS = np.array([[1, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]], np.float64)
BSPLINE_BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
CARDINAL_BASIS = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2

_NORMAL_INSET = 1e-3  # normals are taken this far inside a patch, because an edge may have shrunk to a point


class SurfaceMesh(NamedTuple):
    """The mesh of one surface, or the meshes of several patches that share `uv` and `cells`."""

    points: NDArray[Any]  # (points, 3), or (patches, points, 3)
    normals: NDArray[Any]  # of the same shape as `points`
    uv: NDArray[Any]  # each point's place in the texture
    cells: NDArray[Any]


def sample_patches(controls: NDArray[Any], basis: NDArray[Any], rows: int, columns: int) -> SurfaceMesh:
    """A grid of `rows` by `columns` quadrilaterals on each patch. `controls` has the shape (patches, 4, 4, 3)."""
    points = _blend(controls, down=_weights(basis, rows, inset=0), along=_weights(basis, columns, inset=0))
    tangents_down = _blend(
        controls, down=_slope_weights(basis, rows, _NORMAL_INSET), along=_weights(basis, columns, _NORMAL_INSET)
    )
    tangents_along = _blend(
        controls, down=_weights(basis, rows, _NORMAL_INSET), along=_slope_weights(basis, columns, _NORMAL_INSET)
    )
    grid_indexes = np.indices((rows + 1, columns + 1)).reshape(2, -1).T
    return SurfaceMesh(
        points=points,
        normals=unit_rows(np.cross(tangents_along, tangents_down)),
        uv=grid_indexes / [rows, columns],
        cells=grid_cells(rows, columns)[:, ::-1],  # reversed, to face the same way as the normals
    )


def _powers(steps: int, inset: float) -> NDArray[Any]:
    """Rows of 1, t, t^2 and t^3, as t goes from 0 to 1 in equal steps but keeps `inset` away from the ends."""
    t = np.linspace(0, 1, steps + 1).clip(inset, 1 - inset)
    return np.vander(t, 4, increasing=True)


def _weights(basis: NDArray[Any], steps: int, inset: float) -> NDArray[Any]:
    """The weights of four control points in each point of a curve."""
    weights: NDArray[Any] = _powers(steps, inset) @ basis
    return weights


def _slope_weights(basis: NDArray[Any], steps: int, inset: float) -> NDArray[Any]:
    """The weights of four control points in the derivative at each point of a curve."""
    derivatives = _powers(steps, inset)[:, :3] * [1, 2, 3]  # of t, t^2 and t^3
    weights: NDArray[Any] = derivatives @ basis[1:]
    return weights


def _blend(controls: NDArray[Any], down: NDArray[Any], along: NDArray[Any]) -> NDArray[Any]:
    """Weighted sums of each patch's control points, for weights down the rows and along the columns."""
    by_coordinate = np.moveaxis(controls, 3, 1)  # (patches, 3, 4, 4)
    grids: NDArray[Any] = np.moveaxis(down @ by_coordinate @ along.T, 1, 3)
    return grids.reshape(len(controls), len(down) * len(along), 3)
