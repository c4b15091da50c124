"""A field's queries about one quantity, where the turtle is."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.errors import counted

from .grid import Grid, gradient, locate
from .initial_maps import LARGEST
from .quantity import Balance, draw, sums

QUANTITY, AMOUNT, ADD, ASK, GOT, GRADIENT = range(6)  # a query's fields

_QUERY = "?E(quantity, amount, add, ask, got, dx, dy, dz)"
_Amounts = NDArray[np.float64]


def exchange(
    queries: Queries,
    grid: Grid,
    amounts: _Amounts,
    names: Sequence[str],
    balances: Sequence[Balance],
    advance: Callable[[], None],
) -> tuple[_Amounts, NDArray[np.int64]]:
    """Gives the answers, and for each quantity how many queries were outside the grid."""
    answers = queries.params.copy()
    quantity, adding, asking = _requests(queries, names)
    cell = locate(grid, queries.position)
    flat, inside = amounts.reshape(-1), cell >= 0
    places = np.where(inside, quantity * amounts[0].size + cell, 0)
    answers[:, AMOUNT] = flat[places] * inside
    answers[:, GOT:] = 0
    if len(rows := np.flatnonzero(inside & (queries.counts > GRADIENT))):
        answers[rows, GRADIENT:] = gradient(grid, flat, places[rows])[:, : answers.shape[1] - GRADIENT]
    if len(rows := np.flatnonzero(inside & (asking > 0))):
        answers[rows, GOT], taken = draw(flat, places[rows], asking[rows])
        for balance, part in zip(balances, np.split(taken, len(balances)), strict=True):
            balance.drawn += part.sum()
    if len(rows := np.flatnonzero(inside & (adding > 0))):
        flat += (added := sums(places[rows], adding[rows], len(flat)))
        for balance, part in zip(balances, np.split(added, len(balances)), strict=True):
            balance.added += part.sum()
    for balance, stray in zip(balances, sums(quantity[~inside], adding[~inside], len(balances)), strict=True):
        balance.added += stray
        balance.lost += stray
    advance()
    return answers, np.bincount(quantity[~inside], minlength=len(balances))


def _requests(
    queries: Queries, names: Sequence[str]
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    """Each query's quantity, and what it adds and asks."""
    params, counts = queries.params, queries.counts
    if (wrong := (counts <= AMOUNT) | (counts > GRADIENT + 3)).any():
        found = f"query {wrong.argmax() + 1} has {counted(counts[wrong][0], 'parameter')}"
        raise ValueError(f"{found}, but must have the first two or more of {_QUERY}")
    quantity = params[:, QUANTITY]
    if (wrong := ~((quantity >= 0) & (quantity < len(names)) & (quantity == np.floor(quantity)))).any():
        known = ", ".join(f"{number} ({name})" for number, name in enumerate(names))
        raise ValueError(f"query {wrong.argmax() + 1} is about quantity {quantity[wrong][0]:g}, not one of {known}")
    adding, asking = (params[:, n] if n < params.shape[1] else np.zeros(len(params)) for n in (ADD, ASK))
    for verb, values in (("adds", adding), ("asks for", asking)):
        if (wrong := ~((values >= 0) & (values <= LARGEST))).any():
            found = f"query {wrong.argmax() + 1} {verb} {values[wrong][0]:g}"
            raise ValueError(f"{found}, but in {_QUERY} `add` and `ask` must be from 0 to {LARGEST:g}")
    if (wrong := (counts == GOT) & (asking > 0)).any():
        raise ValueError(f"query {wrong.argmax() + 1} asks for something, but ends before the `got` of {_QUERY}")
    return quantity.astype(np.int64), adding, asking
