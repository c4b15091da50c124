"""The `honda81` server: competition for space among leaf clusters of one size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries


@dataclass
class Honda81(Environment):
    """Collisions among discs or spheres of one size.

    `?E(vigour)` or `?E(vigour, group)` is answered 0 if a query of the same group with at least its vigour lies
    within `radius` of it, and otherwise 1. Distances are on the ground (x, z) unless `spheres` is on.

    It stands in for vlab's program of the same name. `single_precision` compares distances in 32 bits, as that program
    does; a .e file turns it on.
    """

    radius: float = 0.0
    spheres: bool = False
    single_precision: bool = False

    changing_options: ClassVar[Mapping[str, Any]] = {"radius": 0.0}
    spec_keys: ClassVar[Mapping[str, str | None]] = {"radius": "radius", "3d case": "spheres", "verbose": None}

    def __post_init__(self) -> None:
        if not 0 <= self.radius < np.inf:
            raise ValueError("the radius cannot be negative")

    def respond(self, queries: Queries) -> NDArray[np.bool_]:
        from .spatial.crowding import Balls, ball_centres, survivors  # not needed until the model runs

        if queries.counts.min() < 1:
            raise ValueError("each query needs a vigour, as in ?E(0.5)")
        params = queries.params
        vigours = params[:, 0]
        groups = np.zeros(len(queries))
        if params.shape[1] > 1:
            groups = np.trunc(params[:, 1])

        centres = ball_centres(queries.position, spheres=self.spheres)
        radii = np.full(len(queries), self.radius / 2)  # such balls touch if their centres are within `radius`
        balls = Balls(centres=centres, radii=radii, strengths=vigours, groups=groups)
        return survivors(balls, single_precision=self.single_precision)
