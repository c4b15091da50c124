"""A field's queries about all the quantities of one cell, as a cellular automaton asks them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.jit.kernel import kernel

from .grid import Grid, locate
from .initial_maps import LARGEST
from .quantity import Balance

_Amounts = NDArray[np.float64]


def exchange(
    queries: Queries, grid: Grid, amounts: _Amounts, balances: Sequence[Balance], advance: Callable[[], None]
) -> tuple[_Amounts, NDArray[np.int64]]:
    """Gives the answers, and for each quantity how many queries were outside the grid."""
    axes, count = sorted(axis.coordinate for axis in grid), len(amounts)
    if (queries.counts != len(axes) + count).any():
        place = ", ".join("xyz"[axis] for axis in axes)
        raise ValueError(f"each query must have {len(axes) + count} parameters: {place}, and one for each quantity")
    answers, positions = queries.params, np.zeros((len(queries), 3))
    if not -LARGEST <= answers.min() <= answers.max() <= LARGEST:
        raise ValueError(f"a query's numbers must be from {-LARGEST:g} to {LARGEST:g}")
    positions[:, axes] = answers[:, : len(axes)]
    cells, flat = locate(grid, positions), amounts.reshape(count, -1)
    demand, (added, lost, drawn) = np.zeros_like(flat), np.zeros((3, count))
    _add(answers, cells, flat, demand, added, lost)
    advance()
    _draw(answers, cells, flat, demand, drawn)
    for number, balance in enumerate(balances):
        balance.added += added[number]
        balance.lost += lost[number]
        balance.drawn += drawn[number]
    return answers, np.full(count, np.count_nonzero(cells < 0))


@kernel
def _add(params: Any, cells: Any, amounts: Any, demand: Any, added: Any, lost: Any) -> None:
    first = params.shape[1] - len(amounts)
    for row in range(len(cells)):
        for quantity in range(len(amounts)):
            change = params[row, first + quantity]
            if change > 0:
                added[quantity] += change
                if cells[row] >= 0:
                    amounts[quantity, cells[row]] += change
                else:
                    lost[quantity] += change
            elif change < 0 and cells[row] >= 0:
                demand[quantity, cells[row]] -= change


@kernel
def _draw(params: Any, cells: Any, amounts: Any, demand: Any, drawn: Any) -> None:
    first = params.shape[1] - len(amounts)
    for row in range(len(cells)):
        for quantity in range(len(amounts)):
            change, cell = params[row, first + quantity], cells[row]
            held = amounts[quantity, cell] if cell >= 0 else 0.0
            params[row, first + quantity] = held * (-change / demand[quantity, cell]) if change < 0 and held else held
    for quantity in range(len(amounts)):
        total = 0.0
        for cell in range(amounts.shape[1]):
            taken = min(demand[quantity, cell], amounts[quantity, cell])
            amounts[quantity, cell] -= taken
            total += taken
        drawn[quantity] = total
