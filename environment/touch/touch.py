"""The `touch` server: movement between components that touch (Hanan et al. 2002, section 2.2)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries

# A query's parameters. The cargo is all further parameters, which an animal carries along when it crosses.
_REQUEST = 0
_RESPONSE = 1
_FIRST_CARGO = 2

# Requests. NO_ACTION is also the response when nothing happens.
NO_ACTION = 0
CHECK = 1
FEEL = 4

# Responses.
GONE = 1
ARRIVING = 2
REMAINING = 3
TOUCHING = 4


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

    changing_options: ClassVar[Mapping[str, Any]] = {"gap": 0.0}

    def __post_init__(self) -> None:
        if not 0 <= self.gap < np.inf:
            raise ValueError("the gap cannot be negative")

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        _check_parameter_counts(queries)
        answers = queries.params.copy()
        answers[:, _RESPONSE] = NO_ACTION
        self._answer_checks(queries, answers)
        self._answer_feels(queries, answers)
        return answers

    def _answer_checks(self, queries: Queries, answers: NDArray[np.float64]) -> None:
        """Answer the CHECK requests. They choose in random order, so that no part of the string is favoured."""
        requests = answers[:, _REQUEST]
        askers = queries.random.permutation(np.flatnonzero(requests == CHECK))
        if not len(askers):
            return
        from .contacts import choose_partners  # not needed until a component asks

        partners = choose_partners(queries, askers, is_free=requests == NO_ACTION, gap=self.gap, exclusive=True)
        answer_crossings(answers, movers=askers, destinations=partners, response_column=_RESPONSE)

    def _answer_feels(self, queries: Queries, answers: NDArray[np.float64]) -> None:
        """Answer the FEEL requests."""
        is_feeling = answers[:, _REQUEST] == FEEL
        askers = np.flatnonzero(is_feeling)
        if not len(askers):
            return
        from .contacts import choose_partners  # not needed until a component asks

        partners = choose_partners(queries, askers, is_free=is_feeling, gap=self.gap, exclusive=False)
        has_partner = partners >= 0
        answers[askers[has_partner], _RESPONSE] = TOUCHING
        answers[askers[has_partner], _FIRST_CARGO:] = answers[partners[has_partner], _FIRST_CARGO:]


def answer_crossings(
    answers: NDArray[np.float64], *, movers: NDArray[np.int64], destinations: NDArray[np.int64], response_column: int
) -> None:
    """Write the responses of the movers and their destinations, and copy each mover's cargo to its destination.

    `movers` and `destinations` are rows of `answers`. A mover whose destination is negative stays where it is. The
    cargo is all columns after `response_column`.
    """
    responses = answers[:, response_column]
    cargo = answers[:, response_column + 1 :]
    crosses = destinations >= 0
    responses[movers] = np.where(crosses, GONE, REMAINING)
    responses[destinations[crosses]] = ARRIVING
    cargo[destinations[crosses]] = cargo[movers[crosses]]


def _check_parameter_counts(queries: Queries) -> None:
    fewest = queries.counts.min()
    most = queries.counts.max()
    if fewest <= _RESPONSE:
        raise ValueError("each query must be ?E(request, response, ...)")
    if fewest != most:
        raise ValueError(f"some queries have {fewest} parameters and some {most}, so a crossing would lose some")
