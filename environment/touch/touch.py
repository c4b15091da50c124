"""Movement between components that touch (Hanan et al. 2002, section 2.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries

NO_ACTION, CHECK, FEEL = 0, 1, 4  # requests
GONE, ARRIVING, REMAINING, TOUCHING = 1, 2, 3, 4  # responses


@dataclass
class Touch(Environment):
    """Crossings between components that touch.

    `?E(request, response, ...)` stands before each component that can be crossed from or to.

    A request of CHECK (1) is answered GONE (1) if the component's shapes come within `gap` of a free component's,
    which is then answered ARRIVING (2) and receives the asker's further parameters. Otherwise it is REMAINING (3).
    A component is free if its request is NOACTION (0) and nothing else arrives at it in this step, so there is exactly
    one ARRIVING for each GONE. Components that are joined at a node do not count as touching.

    FEEL (4) moves nothing. It is answered TOUCHING (4), with the further parameters of a component that touches this
    one and feels too, or else 0.
    """

    gap: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.gap < np.inf:
            raise ValueError("the gap cannot be negative")

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        fewest, most = queries.counts.min(), queries.counts.max()
        if fewest < 2:
            raise ValueError("each query must be ?E(request, response, ...)")
        if fewest != most:
            raise ValueError(f"some queries have {fewest} parameters and some {most}, so a crossing would lose some")
        answers = queries.params.copy()
        requests, responses, cargo = answers[:, 0], answers[:, 1], answers[:, 2:]
        askers = queries.random.permutation(np.flatnonzero(requests == CHECK))
        responses[:] = NO_ACTION
        if len(askers):
            from .contacts import pair

            targets = pair(queries, askers, requests == NO_ACTION, self.gap)
            crossing = targets >= 0
            responses[askers] = np.where(crossing, GONE, REMAINING)
            responses[targets[crossing]] = ARRIVING
            cargo[targets[crossing]] = cargo[askers[crossing]]
        if (feeling := requests == FEEL).any():
            from .contacts import pair

            askers = np.flatnonzero(feeling)
            others = pair(queries, askers, feeling, self.gap, exclusive=False)
            askers, others = askers[others >= 0], others[others >= 0]
            responses[askers], cargo[askers] = TOUCHING, cargo[others]
        return answers
