"""What happens to one quantity of a field in a step: production, decay, transport and the cap."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .grid import Amounts, Grid, shape_of


@dataclass
class Balance:
    """How much of a quantity has entered and left the grid. The fields are columns of the environment's table."""

    added: float = 0.0  # by queries
    drawn: float = 0.0  # by queries
    produced: float = 0.0
    decayed: float = 0.0
    spilled: float = 0.0  # over the cap
    lost: float = 0.0  # through open sides, or added outside the grid


class _Survival(NamedTuple):
    """The shares that one step's decay leaves."""

    of_amount: Amounts  # of what a cell held before the step
    of_production: Amounts  # of what it makes during the step


class _ProductionAndDecay(NamedTuple):
    """The exact solution of da/dt = production - decay * a over one step."""

    surviving_share: Amounts  # of what a cell held before the step
    surviving_production: Amounts  # what a cell has made in the step, less the part that has decayed
    total_production: float  # of the whole grid


@dataclass(eq=False)
class Quantity:
    """The options of one quantity, and the processes that they describe. The arrays broadcast to the grid's shape."""

    grid: Grid
    initial: Amounts
    production: Amounts
    decay: Amounts
    cap: Amounts | None
    diffusion: float
    wind: tuple[float, ...]  # in the order of the grid's axes
    spread: float
    spreads_diagonally: bool  # whether `spread` also reaches the cells that share only a corner or an edge

    def initial_amounts(self) -> Amounts:
        return self.initial if self.cap is None else np.minimum(self.initial, self.cap)

    def change(self, options: Mapping[str, Any]) -> None:
        """Set some of the fields, and forget only what was worked out from those."""
        for name, value in options.items():
            setattr(self, name, value)
        if "decay" in options:
            vars(self).pop("_survival", None)
        if "decay" in options or "production" in options:
            vars(self).pop("_solution", None)

    def advance(self, amounts: Amounts, balance: Balance) -> None:
        """Change `amounts` in place by one step, and add the flows to `balance`."""
        self._produce_and_decay(amounts, balance)
        self._apply_cap(amounts, balance)
        if self.diffusion or self.spread or any(self.wind):
            self._move(amounts, balance)
            self._apply_cap(amounts, balance)

    @cached_property
    def _survival(self) -> _Survival:
        # Production is spread over the step, so on average (1 - exp(-decay)) / decay of it survives; 1 without decay.
        mean_survival = np.ones_like(self.decay)
        np.divide(-np.expm1(-self.decay), self.decay, out=mean_survival, where=self.decay > 0)
        return _Survival(of_amount=np.exp(-self.decay), of_production=mean_survival)

    @cached_property
    def _solution(self) -> _ProductionAndDecay | None:
        """None if the quantity has neither production nor decay."""
        if not (self.production.any() or self.decay.any()):
            return None
        return _ProductionAndDecay(
            surviving_share=self._survival.of_amount,
            surviving_production=self.production * self._survival.of_production,
            total_production=float(np.broadcast_to(self.production, shape_of(self.grid)).sum()),
        )

    def _produce_and_decay(self, amounts: Amounts, balance: Balance) -> None:
        solution = self._solution
        if solution is None:
            return
        total_before = amounts.sum()
        amounts *= solution.surviving_share
        amounts += solution.surviving_production
        balance.produced += solution.total_production
        if self.decay.any():
            balance.decayed += max(total_before + solution.total_production - amounts.sum(), 0.0)

    def _apply_cap(self, amounts: Amounts, balance: Balance) -> None:
        if self.cap is None:
            return
        excess = amounts - self.cap
        np.maximum(excess, 0, out=excess)
        balance.spilled += excess.sum()
        np.minimum(amounts, self.cap, out=amounts)

    def _move(self, amounts: Amounts, balance: Balance) -> None:
        """Apply wind, diffusion and spread."""
        from .transport import advect_and_diffuse, spread_to_neighbours  # SciPy is slow to import

        moved = advect_and_diffuse(amounts, self.grid, wind=self.wind, diffusion=self.diffusion)
        if self.spread:
            moved = spread_to_neighbours(moved, self.grid, share=self.spread, diagonally=self.spreads_diagonally)
        has_open_side = any("open" in (axis.low, axis.high) for axis in self.grid)
        if has_open_side:
            balance.lost += max(amounts.sum() - moved.sum(), 0.0)
        amounts[...] = moved
