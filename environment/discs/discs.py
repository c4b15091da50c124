"""Level discs, such as the crowns and stems of a stand seen from above."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries

_MOST_SAMPLES = 100_000


def _read(queries: Queries, fields: str) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The parameters, and each disc's rank from 0 for the lowest. Of two that are equal, the earlier is higher."""
    if (queries.counts != fields.count(",") + 1).any():
        raise ValueError(f"each query must be ?E({fields})")
    params = queries.params.copy()
    if not np.isfinite(params[:, :-1]).all() or (params[:, 2] < 0).any():
        raise ValueError("a disc's numbers must be finite, and its radius cannot be negative")
    ranks = np.empty(len(params), np.int64)
    ranks[np.lexsort((-params[:, 4], -params[:, 3]))[::-1]] = np.arange(len(params))
    return params, ranks


@dataclass
class Canopy(Environment):
    """Shade among translucent discs, under light from straight above.

    `?E(x, y, radius, height, tie, transmittance, exposed)` is a level disc at (x, y). `exposed` is answered with the
    share of the light that reaches it through all higher discs. Of two at one height, the greater `tie` is above.

    Under one disc the answer is exact. Under more it is the mean over `samples` points spread evenly.
    `sampling = "vida"` estimates it as the Vida program does, for comparison with that.
    """

    samples: int = 256
    sampling: Literal["even", "vida"] = "even"

    def __post_init__(self) -> None:
        if not 1 <= self.samples <= _MOST_SAMPLES:
            raise ValueError(f"samples must be from 1 to {_MOST_SAMPLES:,}")

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        from .shading import Discs, exposure

        params, ranks = _read(queries, "x, y, radius, height, tie, transmittance, exposed")
        if not ((params[:, 5] >= 0) & (params[:, 5] <= 1)).all():
            raise ValueError("a transmittance must be from 0 to 1")
        x, y, radii, _, _, transmittances, _ = map(np.ascontiguousarray, params.T)
        discs = Discs(x, y, radii, ranks, transmittances)
        params[:, 6] = exposure(discs, self.samples, self.sampling == "vida", queries.random)
        return params


class Overlap(Environment):
    """Which discs are touched by a stronger one.

    `?E(x, y, radius, strength, tie, beaten)` is a disc at (x, y). `beaten` is answered 1 if a disc of greater strength
    touches it, and otherwise 0. Of two of one strength, that of the greater `tie` is the stronger.
    """

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        from ..spatial.crowding import Balls, survivors

        params, ranks = _read(queries, "x, y, radius, strength, tie, beaten")
        zeros = np.zeros(len(params))
        centres = np.column_stack([params[:, :2], zeros])
        params[:, 5] = ~survivors(Balls(centres, params[:, 2], ranks.astype(np.float64), zeros))
        return params
