"""The geometry of a field's grid: which cell holds a point, and the gradient at a cell."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Edge = Literal["closed", "open", "periodic"]
"""What happens at a side of the grid: amounts stay in, leave, or come back at the opposite side."""

Amounts = NDArray[np.float64]
"""Amounts per cell."""

NO_CELL = -1

_ROUNDING = 1e-4  # of a cell: a turtle that is this little short of a cell's side was meant to be on the side


class GridAxis(NamedTuple):
    """One axis of a grid."""

    coordinate: int  # 0, 1 or 2 for x, y or z
    cells: int
    cell_size: float
    start: float  # the coordinate of the grid's low side
    low: Edge
    high: Edge

    @property
    def periodic(self) -> bool:
        return self.low == "periodic"


Grid = tuple[GridAxis, ...]
"""A grid's axes, in the order of an array's dimensions: (z, x), or (y, z, x)."""


def shape_of(grid: Grid) -> tuple[int, ...]:
    """The shape of an array with a value for each cell."""
    return tuple(axis.cells for axis in grid)


def locate(grid: Grid, points: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each point's cell as a flat index, or NO_CELL outside the grid. The grid's own sides are inside."""
    cells = np.zeros(len(points), np.int64)
    is_inside = np.ones(len(points), bool)
    for axis in grid:
        with np.errstate(over="ignore"):
            position = (points[:, axis.coordinate] - axis.start) / axis.cell_size + _ROUNDING  # in cells
        is_finite = np.isfinite(position)
        if not is_finite.all():
            raise ValueError(f"query {is_finite.argmin() + 1} is at no finite position")
        if axis.periodic:
            position = np.floor(position) % axis.cells
        else:
            is_inside &= (position >= 0) & (position <= axis.cells + 2 * _ROUNDING)
        cells = cells * axis.cells + position.clip(0, axis.cells - 1).astype(np.int64)
    return np.where(is_inside, cells, NO_CELL)


def gradient(grid: Grid, amounts: Amounts, places: NDArray[np.int64]) -> NDArray[np.float64]:
    """The slopes along x, y and z at `places`, which are indexes into the flat `amounts` of all quantities.

    The slopes are central differences, and one-sided differences at a side that is not periodic.
    """
    slopes = np.zeros((len(places), 3))
    stride = 1  # between neighbours along the axis, in the flat array
    for axis in reversed(grid):
        here = places // stride % axis.cells
        if axis.periodic:
            below = (here - 1) % axis.cells
            above = (here + 1) % axis.cells
            cells_apart = np.array(2)
        else:
            below = np.maximum(here - 1, 0)
            above = np.minimum(here + 1, axis.cells - 1)
            cells_apart = np.maximum(above - below, 1)  # an axis of one cell has a slope of 0
        amount_below = amounts.take(places + (below - here) * stride)
        amount_above = amounts.take(places + (above - here) * stride)
        slopes[:, axis.coordinate] = (amount_above - amount_below) / (cells_apart * axis.cell_size)
        stride *= axis.cells
    return slopes
