"""Answers a field's point queries, each of which is about one quantity in the cell where the turtle is.

A query's place is its index into the flat array that holds the grids of all quantities, one after another.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.errors import counted

from .grid import NO_CELL, Amounts, Grid, gradient, locate
from .initial_maps import LARGEST
from .quantity import Balance

_FORM = "?E(quantity, amount, add, ask, got, dx, dy, dz)"

# The columns of those fields.
_QUANTITY = 0
_AMOUNT = 1
_ADD = 2
_ASK = 3
_GOT = 4
_GRADIENT = 5
_MOST_FIELDS = 8


class FieldAnswers(NamedTuple):
    """The result of one step's queries to a field."""

    answers: NDArray[np.float64]
    outside_counts: NDArray[np.int64]  # by quantity: how many queries were outside the grid


class _PointRequests(NamedTuple):
    """What the queries want. Each array has a value for each query."""

    quantities: NDArray[np.int64]
    additions: Amounts
    demands: Amounts


def answer_point_queries(
    queries: Queries,
    grid: Grid,
    amounts: Amounts,
    names: Sequence[str],
    balances: Sequence[Balance],
    advance: Callable[[], None],
) -> FieldAnswers:
    """Read the amounts, make the draws and then the additions, and call `advance` to run the field's own step."""
    requests = _read_requests(queries, names)
    cells = locate(grid, queries.position)
    is_inside = cells != NO_CELL
    places = np.where(is_inside, requests.quantities * amounts[0].size + cells, 0)
    flat_amounts = amounts.reshape(-1)

    answers = queries.params.copy()
    answers[:, _AMOUNT] = np.where(is_inside, flat_amounts[places], 0)
    answers[:, _GOT:] = 0
    wanting_gradient = np.flatnonzero(is_inside & (queries.counts > _GRADIENT))
    if len(wanting_gradient):
        slopes = gradient(grid, flat_amounts, places[wanting_gradient])
        answers[wanting_gradient, _GRADIENT:] = slopes[:, : answers.shape[1] - _GRADIENT]

    drawing = np.flatnonzero(is_inside & (requests.demands > 0))
    if len(drawing):
        answers[drawing, _GOT] = _draw(flat_amounts, places[drawing], requests.demands[drawing], balances)
    adding = np.flatnonzero(is_inside & (requests.additions > 0))
    if len(adding):
        _add(flat_amounts, places[adding], requests.additions[adding], balances)

    outside_quantities = requests.quantities[~is_inside]
    lost_additions = _sum_by_place(outside_quantities, requests.additions[~is_inside], size=len(balances))
    for balance, lost in zip(balances, lost_additions, strict=True):
        balance.added += lost
        balance.lost += lost

    advance()
    return FieldAnswers(answers, outside_counts=np.bincount(outside_quantities, minlength=len(balances)))


def _draw(flat_amounts: Amounts, places: NDArray[np.int64], demands: Amounts, balances: Sequence[Balance]) -> Amounts:
    """Take the demands from the cells, and return what each query gets.

    Where a cell holds too little, all queries get the same share of their demand.
    """
    cell_demands = _sum_by_place(places, demands, size=len(flat_amounts))
    taken = np.minimum(cell_demands, flat_amounts)
    flat_amounts -= taken
    for balance, taken_of_quantity in zip(balances, np.split(taken, len(balances)), strict=True):
        balance.drawn += taken_of_quantity.sum()
    return demands * (taken[places] / cell_demands[places])


def _add(flat_amounts: Amounts, places: NDArray[np.int64], additions: Amounts, balances: Sequence[Balance]) -> None:
    added = _sum_by_place(places, additions, size=len(flat_amounts))
    flat_amounts += added
    for balance, added_of_quantity in zip(balances, np.split(added, len(balances)), strict=True):
        balance.added += added_of_quantity.sum()


def _sum_by_place(places: NDArray[np.int64], values: Amounts, size: int) -> Amounts:
    """The sum of the values at each place. Even its last bit does not depend on the order of the queries."""
    # A sum of two floats is the same in either order. Where there are more, they are added from the smallest up.
    values_at_place = np.bincount(places)[places]
    crowded = np.flatnonzero(values_at_place > 2)
    if len(crowded):
        order = np.arange(len(places))
        order[crowded] = crowded[np.argsort(values[crowded])]
        places = places[order]
        values = values[order]
    return np.asarray(np.bincount(places, weights=values, minlength=size), np.float64)


def _read_requests(queries: Queries, names: Sequence[str]) -> _PointRequests:
    """Read and check the fields that the model gives."""
    counts = queries.counts
    is_wrong = (counts <= _AMOUNT) | (counts > _MOST_FIELDS)
    if is_wrong.any():
        row = is_wrong.argmax()
        found = f"query {row + 1} has {counted(counts[row], 'parameter')}"
        raise ValueError(f"{found}, but must have the first two or more of {_FORM}")

    quantities = _read_quantity_numbers(queries, names)
    additions = _read_amount_column(queries, _ADD, verb="adds")
    demands = _read_amount_column(queries, _ASK, verb="asks for")
    lacks_got = (counts == _GOT) & (demands > 0)
    if lacks_got.any():
        raise ValueError(f"query {lacks_got.argmax() + 1} asks for something, but ends before the `got` of {_FORM}")
    return _PointRequests(quantities=quantities, additions=additions, demands=demands)


def _read_quantity_numbers(queries: Queries, names: Sequence[str]) -> NDArray[np.int64]:
    quantities = queries.params[:, _QUANTITY]
    is_valid = (quantities >= 0) & (quantities < len(names)) & (quantities == np.floor(quantities))
    if not is_valid.all():
        row = is_valid.argmin()
        known = ", ".join(f"{number} ({name})" for number, name in enumerate(names))
        raise ValueError(f"query {row + 1} is about quantity {quantities[row]:g}, not one of {known}")
    return quantities.astype(np.int64)


def _read_amount_column(queries: Queries, column: int, verb: str) -> Amounts:
    """The `add` or the `ask` of each query, which is 0 where it is left off. `verb` is for the error message."""
    if column >= queries.params.shape[1]:
        return np.zeros(len(queries))
    values = queries.params[:, column]
    is_valid = (values >= 0) & (values <= LARGEST)
    if not is_valid.all():
        row = is_valid.argmin()
        found = f"query {row + 1} {verb} {values[row]:g}"
        raise ValueError(f"{found}, but in {_FORM} `add` and `ask` must be from 0 to {LARGEST:g}")
    return values
