"""Describes the solid pixels of an image as a few rectangles that do not overlap.

The rectangles are in texture coordinates: u runs from 0 to 1 to the right, and v from 0 to 1 upwards.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

RECTANGLE = np.dtype([("low", np.float64, 2), ("high", np.float64, 2)])  # each corner is (u, v)
MOST_RECTANGLES = 1024
_GRID_SIZES = (128, 64, 32)  # cells along a side; the last grid cannot give more than MOST_RECTANGLES


class _Runs(NamedTuple):
    """Horizontal stretches of solid image, sorted by row and then from left to right. Lengths are in pixels."""

    rows: NDArray[np.intp]
    starts: NDArray[Any]
    ends: NDArray[Any]
    row_edges: NDArray[Any]  # row i reaches from row_edges[i] up to row_edges[i + 1]


def solid_rectangles(is_solid: NDArray[np.bool_]) -> NDArray[np.void]:
    """The rectangles that cover the solid pixels. `is_solid` is in rows from the top.

    If the exact outline needs more than MOST_RECTANGLES, it is simplified on a grid. Each cell keeps its solid area.
    """
    from_bottom = is_solid[::-1]
    height, width = is_solid.shape
    rectangles = _stack_runs(_pixel_runs(from_bottom))
    for grid_size in _GRID_SIZES:
        if len(rectangles) > MOST_RECTANGLES:
            rectangles = _stack_runs(_grid_runs(from_bottom, grid_size))
    rectangles["low"] /= (width, height)
    rectangles["high"] /= (width, height)
    return rectangles


def _pixel_runs(is_solid: NDArray[np.bool_]) -> _Runs:
    """The exact runs of each row of pixels."""
    changes = np.diff(is_solid, axis=1, prepend=False, append=False)
    rows, columns = np.nonzero(changes)  # a start and an end in turn
    return _Runs(rows=rows[::2], starts=columns[::2], ends=columns[1::2], row_edges=np.arange(len(is_solid) + 1))


def _grid_runs(is_solid: NDArray[np.bool_], grid_size: int) -> _Runs:
    """The runs of a grid in whose cells the solid pixels are pushed to one side: that of the more solid neighbour."""
    height, width = is_solid.shape
    row_edges = _cell_edges(height, grid_size)
    column_edges = _cell_edges(width, grid_size)
    counts = np.add.reduceat(is_solid, row_edges[:-1], axis=0, dtype=np.int32)
    counts = np.add.reduceat(counts, column_edges[:-1], axis=1)
    solid_widths = counts / np.diff(row_edges)[:, None]

    shares = np.pad(solid_widths / np.diff(column_edges), ((0, 0), (1, 1)))
    goes_left = shares[:, :-2] >= shares[:, 2:]
    starts = np.where(goes_left, column_edges[:-1], column_edges[1:] - solid_widths)
    ends = np.where(goes_left, column_edges[:-1] + solid_widths, column_edges[1:])

    # The solid parts of neighbouring cells form one run if they touch.
    is_used = counts > 0
    touches_next = is_used[:, :-1] & is_used[:, 1:] & (ends[:, :-1] == starts[:, 1:])
    starts_run = is_used & ~np.pad(touches_next, ((0, 0), (1, 0)))
    ends_run = is_used & ~np.pad(touches_next, ((0, 0), (0, 1)))
    return _Runs(rows=np.nonzero(starts_run)[0], starts=starts[starts_run], ends=ends[ends_run], row_edges=row_edges)


def _cell_edges(pixels: int, grid_size: int) -> NDArray[np.int64]:
    """The edges of nearly equal cells of whole pixels, along one side of an image."""
    cells = min(pixels, grid_size)
    return np.arange(cells + 1) * pixels // cells


def _stack_runs(runs: _Runs) -> NDArray[np.void]:
    """The runs as rectangles, in pixels. Equal runs in neighbouring rows make one rectangle."""
    if not len(runs.rows):
        return np.empty(0, RECTANGLE)
    order = np.lexsort((runs.rows, runs.ends, runs.starts))
    rows = runs.rows[order]
    starts = runs.starts[order]
    ends = runs.ends[order]
    goes_on = (np.diff(starts) == 0) & (np.diff(ends) == 0) & (np.diff(rows) == 1)
    is_bottom = np.append(True, ~goes_on)
    is_top = np.append(~goes_on, True)

    rectangles = np.empty(np.count_nonzero(is_bottom), RECTANGLE)
    rectangles["low"] = np.column_stack([starts[is_bottom], runs.row_edges[rows[is_bottom]]])
    rectangles["high"] = np.column_stack([ends[is_top], runs.row_edges[rows[is_top] + 1]])
    return rectangles
