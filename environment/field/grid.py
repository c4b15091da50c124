"""Where a field's cells lie, and which of them holds a point."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Edge = Literal["closed", "open", "periodic"]

_ROUNDING = 1e-4  # of a cell: a turtle that is this little short of a cell's side was meant to be on it


class Axis(NamedTuple):
    coordinate: int  # 0, 1 or 2 for x, y or z
    cells: int
    cell_size: float
    start: float
    low: Edge
    high: Edge

    @property
    def periodic(self) -> bool:
        return self.low == "periodic"


Grid = tuple[Axis, ...]
"""In the order of an array's dimensions: (z, x), or (y, z, x)."""


def shape_of(grid: Grid) -> tuple[int, ...]:
    return tuple(axis.cells for axis in grid)


def locate(grid: Grid, points: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each point's cell as a flat index, or -1 outside the grid. The grid's own sides are inside."""
    cell, inside = np.zeros(len(points), np.int64), np.ones(len(points), bool)
    for axis in grid:
        with np.errstate(over="ignore"):
            along = (points[:, axis.coordinate] - axis.start) / axis.cell_size + _ROUNDING
        if not np.isfinite(along).all():
            raise ValueError(f"query {np.isfinite(along).argmin() + 1} is at no finite position")
        if axis.periodic:
            along = np.floor(along) % axis.cells
        else:
            inside &= (along >= 0) & (along <= axis.cells + 2 * _ROUNDING)
        cell = cell * axis.cells + along.clip(0, axis.cells - 1).astype(np.int64)
    return np.where(inside, cell, -1)


def gradient(grid: Grid, amounts: NDArray[np.float64], places: NDArray[np.int64]) -> NDArray[np.float64]:
    """The slopes along x, y and z at flat indexes into `amounts`, which is one grid after another.

    They are central differences, and one-sided at a side that is not periodic.
    """
    slopes, stride = np.zeros((len(places), 3)), 1
    for axis in reversed(grid):
        here = places // stride % axis.cells
        if axis.periodic:
            below, above, span = (here - 1) % axis.cells, (here + 1) % axis.cells, np.array(2)
        else:
            below, above = np.maximum(here - 1, 0), np.minimum(here + 1, axis.cells - 1)
            span = np.maximum(above - below, 1)
        rise = amounts.take(places + (above - here) * stride) - amounts.take(places + (below - here) * stride)
        slopes[:, axis.coordinate] = rise / (span * axis.cell_size)
        stride *= axis.cells
    return slopes
