"""Answers a field's cell queries, each of which is about all quantities of one cell, as in a cellular automaton.

A query has the cell's coordinates, and then a change for each quantity: above 0 to add, and below 0 to ask.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.jit.kernel import kernel

from .grid import NO_CELL, Amounts, Grid, locate
from .initial_maps import LARGEST
from .point_queries import FieldAnswers
from .quantity import Balance


class _CellExchange(NamedTuple):
    """The arrays on which one step's kernels work."""

    params: NDArray[np.float64]  # by query; the answers replace the changes
    first_change: int  # the column of the first quantity's change
    cells: NDArray[np.int64]  # by query: a flat index, or NO_CELL
    amounts: Amounts  # by quantity and cell
    demands: Amounts  # by quantity and cell: the sum of what the queries ask
    added: Amounts  # by quantity
    lost: Amounts
    drawn: Amounts


def answer_cell_queries(
    queries: Queries, grid: Grid, amounts: Amounts, balances: Sequence[Balance], advance: Callable[[], None]
) -> FieldAnswers:
    """Make the additions, call `advance` to run the field's own step, and then answer and make the draws."""
    coordinates = sorted(axis.coordinate for axis in grid)
    quantity_count = len(amounts)
    _check_queries(queries, coordinates, quantity_count)
    positions = np.zeros((len(queries), 3))
    positions[:, coordinates] = queries.params[:, : len(coordinates)]

    flat_amounts = amounts.reshape(quantity_count, -1)
    exchange = _CellExchange(
        params=queries.params,
        first_change=len(coordinates),
        cells=locate(grid, positions),
        amounts=flat_amounts,
        demands=np.zeros_like(flat_amounts),
        added=np.zeros(quantity_count),
        lost=np.zeros(quantity_count),
        drawn=np.zeros(quantity_count),
    )
    _add_and_sum_demands(exchange)
    advance()
    _write_answers(exchange)
    _take_demands(exchange)

    for quantity, balance in enumerate(balances):
        balance.added += exchange.added[quantity]
        balance.lost += exchange.lost[quantity]
        balance.drawn += exchange.drawn[quantity]
    outside_count = np.count_nonzero(exchange.cells == NO_CELL)
    return FieldAnswers(exchange.params, outside_counts=np.full(quantity_count, outside_count))


def _check_queries(queries: Queries, coordinates: Sequence[int], quantity_count: int) -> None:
    needed = len(coordinates) + quantity_count
    if (queries.counts != needed).any():
        names = ", ".join("xyz"[coordinate] for coordinate in coordinates)
        raise ValueError(f"each query must have {needed} parameters: {names}, and one for each quantity")
    if not -LARGEST <= queries.params.min() <= queries.params.max() <= LARGEST:
        raise ValueError(f"a query's numbers must be from {-LARGEST:g} to {LARGEST:g}")


@kernel
def _add_and_sum_demands(exchange: _CellExchange) -> None:
    """Put the additions into the cells, and fill `demands`. An addition outside the grid is lost."""
    for row in range(len(exchange.cells)):
        cell = exchange.cells[row]
        for quantity in range(len(exchange.amounts)):
            change = exchange.params[row, exchange.first_change + quantity]
            if change > 0:
                exchange.added[quantity] += change
                if cell >= 0:
                    exchange.amounts[quantity, cell] += change
                else:
                    exchange.lost[quantity] += change
            elif change < 0 and cell >= 0:
                exchange.demands[quantity, cell] -= change


@kernel
def _write_answers(exchange: _CellExchange) -> None:
    """Answer with what each cell holds. The queries that ask divide that amount in proportion to their demands."""
    for row in range(len(exchange.cells)):
        cell = exchange.cells[row]
        for quantity in range(len(exchange.amounts)):
            column = exchange.first_change + quantity
            demand = -exchange.params[row, column]
            answer = exchange.amounts[quantity, cell] if cell >= 0 else 0.0
            if demand > 0 and answer != 0:
                answer *= demand / exchange.demands[quantity, cell]
            exchange.params[row, column] = answer


@kernel
def _take_demands(exchange: _CellExchange) -> None:
    """Take from each cell what was asked of it, as far as the cell has enough."""
    amounts = exchange.amounts
    for quantity in range(len(amounts)):
        total = 0.0
        for cell in range(amounts.shape[1]):
            taken = min(exchange.demands[quantity, cell], amounts[quantity, cell])
            amounts[quantity, cell] -= taken
            total += taken
        exchange.drawn[quantity] = total
