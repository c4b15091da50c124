"""What happens to one quantity of a field in a step: draws, production, decay, transport and its cap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .grid import Grid, shape_of

_Amounts = NDArray[np.float64]


@dataclass
class Balance:
    """What has entered and left the grid."""

    added: float = 0.0
    drawn: float = 0.0
    produced: float = 0.0
    decayed: float = 0.0
    spilled: float = 0.0
    lost: float = 0.0


@dataclass(eq=False)
class Quantity:
    """The arrays broadcast to the grid's shape."""

    grid: Grid
    diagonals: bool  # whether `spread` reaches the cells at corners
    initial: _Amounts
    production: _Amounts
    decay: _Amounts
    cap: _Amounts | None
    diffusion: float
    wind: tuple[float, ...]  # in the order of the grid's axes
    spread: float

    def start(self) -> _Amounts:
        return self.initial if self.cap is None else np.minimum(self.initial, self.cap)

    def advance(self, amounts: _Amounts, balance: Balance) -> None:
        """One step, in place."""
        if self._renewal:
            surviving, fresh, produced = self._renewal
            before = amounts.sum()
            amounts *= surviving
            amounts += fresh
            balance.produced += produced
            if self.decay.any():
                balance.decayed += max(before + produced - amounts.sum(), 0.0)
        self._spill(amounts, balance)
        if self.diffusion or self.spread or any(self.wind):
            self._move(amounts, balance)
            self._spill(amounts, balance)

    @cached_property
    def _renewal(self) -> tuple[_Amounts, _Amounts, float] | None:
        """The exact solution of da/dt = production - decay * a over a step, and the whole grid's production."""
        if not (self.production.any() or self.decay.any()):
            return None
        mean_survival = np.divide(-np.expm1(-self.decay), self.decay, np.ones_like(self.decay), where=self.decay > 0)
        produced = np.broadcast_to(self.production, shape_of(self.grid)).sum()
        return np.exp(-self.decay), self.production * mean_survival, float(produced)

    def _spill(self, amounts: _Amounts, balance: Balance) -> None:
        if self.cap is not None:
            excess = amounts - self.cap
            balance.spilled += np.maximum(excess, 0, out=excess).sum()
            np.minimum(amounts, self.cap, out=amounts)

    def _move(self, amounts: _Amounts, balance: Balance) -> None:
        from .transport import carry, spread

        moved = carry(amounts, self.grid, self.wind, self.diffusion)
        if self.spread:
            moved = spread(moved, self.grid, self.spread, self.diagonals)
        if any("open" in (axis.low, axis.high) for axis in self.grid):
            balance.lost += max(amounts.sum() - moved.sum(), 0.0)
        amounts[...] = moved


def draw(amounts: _Amounts, places: NDArray[np.int64], asked: _Amounts) -> tuple[_Amounts, _Amounts]:
    """Take from the flat `amounts`. Gives what each asker gets, and what each cell gives.

    Where a cell holds too little, all get the same share of what they ask.
    """
    demand = sums(places, asked, len(amounts))
    taken = np.minimum(demand, amounts)
    amounts -= taken
    return asked * (taken[places] / demand[places]), taken


def sums(places: NDArray[np.int64], values: _Amounts, size: int) -> _Amounts:
    """The sum of the values at each place. To its last bit, it does not depend on their order."""
    crowded = np.flatnonzero(np.bincount(places)[places] > 2)
    if len(crowded):
        order = crowded[np.argsort(values[crowded])]
        places, values = places.copy(), values.copy()
        places[crowded], values[crowded] = places[order], values[order]
    return np.asarray(np.bincount(places, values, size), np.float64)
