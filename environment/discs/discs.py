"""Servers for horizontal discs, such as the crowns and stems of a stand seen from above."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries

_MOST_SAMPLES = 100_000

_CANOPY_FIELDS = ("x", "y", "radius", "height", "tie", "transmittance", "exposed")
_OVERLAP_FIELDS = ("x", "y", "radius", "strength", "tie", "beaten")

# The columns of those fields.
_X = 0
_Y = 1
_RADIUS = 2
_HEIGHT_OR_STRENGTH = 3
_TIE = 4
_TRANSMITTANCE = 5
_ANSWER = -1


@dataclass
class Canopy(Environment):
    """Shade among translucent discs, under light from straight above.

    `?E(x, y, radius, height, tie, transmittance, exposed)` is a level disc at (x, y). `exposed` is answered with the
    share of the light that reaches the disc through all higher discs. If two discs have the same height, the disc with
    the greater `tie` is above.

    Under one disc the answer is exact. Under several discs it is the mean over `samples` points spread evenly.
    `sampling = "vida"` estimates the answer as the Vida program does, for comparison with Vida.
    """

    samples: int = 256
    sampling: Literal["even", "vida"] = "even"

    changing_options: ClassVar[Mapping[str, Any]] = {"samples": 1}

    def __post_init__(self) -> None:
        if not 1 <= self.samples <= _MOST_SAMPLES:
            raise ValueError(f"samples must be from 1 to {_MOST_SAMPLES:,}")

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        from .shading import Discs, exposures  # not needed until the model runs

        params = _checked_params(queries, _CANOPY_FIELDS)
        transmittances = params[:, _TRANSMITTANCE]
        if not ((transmittances >= 0) & (transmittances <= 1)).all():
            raise ValueError("a transmittance must be from 0 to 1")
        discs = Discs(
            x=np.ascontiguousarray(params[:, _X]),
            y=np.ascontiguousarray(params[:, _Y]),
            radii=np.ascontiguousarray(params[:, _RADIUS]),
            ranks=_ranks(params),
            transmittances=np.ascontiguousarray(transmittances),
        )
        params[:, _ANSWER] = exposures(discs, queries.random, samples=self.samples, as_vida=self.sampling == "vida")
        return params


class Overlap(Environment):
    """Which discs are touched by a stronger one.

    `?E(x, y, radius, strength, tie, beaten)` is a disc at (x, y). `beaten` is answered 1 if a disc of greater strength
    touches it, and otherwise 0. If two discs have the same strength, the disc with the greater `tie` is the stronger.
    """

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        from ..spatial.crowding import Balls, survivors  # not needed until the model runs

        params = _checked_params(queries, _OVERLAP_FIELDS)
        zeros = np.zeros(len(params))
        balls = Balls(
            centres=np.column_stack([params[:, _X], params[:, _Y], zeros]),
            radii=params[:, _RADIUS],
            strengths=_ranks(params).astype(np.float64),
            groups=zeros,
        )
        params[:, _ANSWER] = ~survivors(balls)
        return params


def _checked_params(queries: Queries, fields: Sequence[str]) -> NDArray[np.float64]:
    """A copy of the queries' parameters, which must be the given fields."""
    if (queries.counts != len(fields)).any():
        raise ValueError(f"each query must be ?E({', '.join(fields)})")
    params = queries.params.copy()
    if not np.isfinite(params[:, :_ANSWER]).all() or (params[:, _RADIUS] < 0).any():
        raise ValueError("a disc's numbers must be finite, and its radius cannot be negative")
    return params


def _ranks(params: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each disc's rank, from 0 for the lowest or weakest. Of two equal discs, the earlier one ranks higher."""
    highest_first = np.lexsort((-params[:, _TIE], -params[:, _HEIGHT_OR_STRENGTH]))
    ranks = np.empty(len(params), np.int64)
    ranks[highest_first[::-1]] = np.arange(len(params))
    return ranks
