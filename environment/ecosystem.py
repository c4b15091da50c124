"""The `ecosystem` server: competition for space among plants of different sizes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries


@dataclass
class Ecosystem(Environment):
    """Collisions among discs or spheres of different sizes.

    `?E(radius)` or `?E(radius, group)` is answered 0 if it overlaps a disc of its group that is at least as large,
    and otherwise 1. With `vigour` on the queries are `?E(radius, vigour)`: they are judged in order, and lose to a
    more vigorous one that has not lost yet. The discs lie on the ground (x, z) unless `spheres` is on.

    It stands in for vlab's program of the same name. `single_precision` compares distances in 32 bits, as that program
    does; a .e file turns it on.
    """

    vigour: bool = False
    spheres: bool = False
    single_precision: bool = False

    spec_keys: ClassVar[Mapping[str, str | None]] = {
        "vigor": "vigour",
        "3d case": "spheres",
        "grid size": None,
        "verbose": None,
    }

    def respond(self, queries: Queries) -> NDArray[np.bool_]:
        from .spatial.crowding import Balls, ball_centres, survivors  # not needed until the model runs

        fields = ["radius", "vigour"] if self.vigour else ["radius"]
        if queries.counts.min() < len(fields):
            raise ValueError(f"each query must be ?E({', '.join(fields)})")
        params = queries.params
        centres = ball_centres(queries.position, spheres=self.spheres)
        radii = params[:, 0]
        strengths = radii
        groups = np.zeros(len(queries))
        if self.vigour:
            strengths = params[:, 1]
        elif params.shape[1] > 1:
            groups = np.trunc(params[:, 1])

        balls = Balls(centres=centres, radii=radii, strengths=strengths, groups=groups)
        return survivors(balls, in_turn=self.vigour, single_precision=self.single_precision)
