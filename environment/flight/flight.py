"""The `flight` server: what an animal perceives, and how it lands (Hanan et al. 2002, sections 2.2 and 3.2)."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries
from lsys.errors import no_such_module

from ..touch.touch import NO_ACTION, answer_crossings
from .flight_queries import (
    FIRST_ANSWER,
    FREE,
    LENGTH,
    REACH,
    REQUEST,
    RESPONSE,
    FlightRequest,
    Rows,
    check_cargo,
    check_queries,
    rows_with,
)

if TYPE_CHECKING:
    from .perception import Perception

_TRIES_LIMIT = 2**62  # a kernel counts the tries in a 64-bit integer


@dataclass
class Flight(Environment):
    """What a flying or burrowing animal perceives, and its landings.

    A query is where the turtle is, and faces along its heading. Its first parameter is one of the requests below, or 0
    to ask nothing. Lengths are in the model's units, and angles in degrees. The server fills the fields after `|`.

      ?E(TARGET=1, kind, id, amount)                      can be perceived; number ids from 1
      ?E(PERCH=2, kind, id, amount, | response, ...)      a target that one animal can land on in this step
      ?E(SENSE=3, kind, skip, range, view, | id, distance, turn, pitch, x, y, z)    the nearest target
      ?E(SEE=4, kind, skip, range, view, | id, distance, turn, pitch, x, y, z)      the nearest in line of sight
      ?E(COUNT=5, kind, skip, range, view, | count, sum)  how many targets, and the sum of their amounts
      ?E(PROBE=6, length, | free)                         how much of a move ahead can be made before it hits a shape
      ?E(LAND=7, kind, id, reach, | response, ...)        to the nearest free perch with that id (0: any) within reach
      ?E(LEAVE=8, kind, id, 0, | response, ...)           the same at any distance, as back to a place in the air

    SENSE, SEE and COUNT consider the targets of `kind` within `range`, in a cone about the heading whose whole angle is
    `view` (360: all round), except those whose id is `skip` (0: none). `+(turn) ^(pitch) f(distance)` and `@M(x,y,z)`
    both lead to the target. If there is none, `id` is 0 and `distance` is infinite. Later answers may be left off.

    LAND and LEAVE are answered GONE (1) or REMAINING (3). For each GONE, exactly one perch is answered ARRIVING (2) and
    receives the animal's further parameters; other perches are answered 0.

    All shapes block SEE and PROBE, except those of the module after the query, those of the target's module, those that
    the animal or the target is in or on, and those of the modules named in `transparent`. SEE gives up, with a warning,
    after the nearest `tries` targets have all proved hidden. PROBE stops `margin` short of a shape.
    """

    transparent: tuple[str, ...] = ()
    tries: int = 64
    margin: float = 0.001

    changing_options: ClassVar[Mapping[str, Any]] = {"tries": 1, "margin": 0.0}

    def __post_init__(self) -> None:
        if not 1 <= self.tries < _TRIES_LIMIT:
            raise ValueError("'tries' must be from 1 to 1e18")
        if not 0 <= self.margin < np.inf:
            raise ValueError("the margin cannot be negative")
        self._has_warned = False

    @np.errstate(all="ignore")  # queries and shapes that are not finite are left out
    def respond(self, queries: Queries) -> NDArray[np.float64]:
        self._check_transparent(queries)
        check_queries(queries)
        answers = queries.params.copy()
        perches = rows_with(queries, FlightRequest.PERCH)
        if len(perches):
            answers[perches, RESPONSE] = NO_ACTION
        nobody_asks = (answers[:, REQUEST] <= FlightRequest.PERCH).all()
        if nobody_asks:
            return answers
        from .perception import Perception  # not needed until an animal asks

        targets = rows_with(queries, FlightRequest.TARGET, FlightRequest.PERCH)
        perception = Perception(queries, targets, self.transparent)
        self._answer_looks(queries, perception, answers)
        self._answer_counts(queries, perception, answers)
        self._answer_probes(queries, perception, answers)
        self._answer_landings(queries, perception, perches, answers)
        return answers

    def _check_transparent(self, queries: Queries) -> None:
        for name in self.transparent:
            if name not in queries.names:
                raise ValueError(f"'{name}' is to be transparent, but {no_such_module(name, queries.names.tolist())}")

    def _answer_looks(self, queries: Queries, perception: Perception, answers: NDArray[np.float64]) -> None:
        """Answer SENSE and SEE."""
        rows = rows_with(queries, FlightRequest.SENSE, FlightRequest.SEE)
        if len(rows):
            by_sight = answers[rows, REQUEST] == FlightRequest.SEE
            sightings = perception.nearest_targets(rows, by_sight=by_sight, tries=self.tries)
            _fill_answers(answers, rows, sightings.answers)
            if sightings.any_gave_up:
                self._warn_of_giving_up(queries.step)

    def _answer_counts(self, queries: Queries, perception: Perception, answers: NDArray[np.float64]) -> None:
        """Answer COUNT."""
        rows = rows_with(queries, FlightRequest.COUNT)
        if len(rows):
            _fill_answers(answers, rows, perception.totals(rows))

    def _answer_probes(self, queries: Queries, perception: Perception, answers: NDArray[np.float64]) -> None:
        """Answer PROBE."""
        rows = rows_with(queries, FlightRequest.PROBE)
        if len(rows):
            lengths = answers[rows, LENGTH]
            answers[rows, FREE] = perception.free_lengths(rows, lengths=lengths, margin=float(self.margin))

    def _answer_landings(
        self, queries: Queries, perception: Perception, perches: Rows, answers: NDArray[np.float64]
    ) -> None:
        """Answer LAND and LEAVE, and the perches. Animals choose in random order, so that none is favoured."""
        rows = rows_with(queries, FlightRequest.LAND, FlightRequest.LEAVE)
        if len(rows):
            check_cargo(queries, movers=rows, perches=perches)
            movers = queries.random.permutation(rows)
            reaches = np.where(answers[movers, REQUEST] == FlightRequest.LEAVE, np.inf, answers[movers, REACH])
            destinations = perception.assign_perches(movers, reaches=reaches, perches=perches)
            answer_crossings(answers, movers=movers, destinations=destinations, response_column=RESPONSE)

    def _warn_of_giving_up(self, step: int) -> None:
        """Warn, once in a run, that an animal stopped looking."""
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("lsys").warning(
                f"warning: flight, first in step {step}: an animal saw nothing, because the nearest {self.tries} "
                "targets were hidden and it tried no more; raise the option 'tries', or shorten its range"
            )


def _fill_answers(answers: NDArray[np.float64], rows: Rows, values: NDArray[np.float64]) -> None:
    """Write as many columns of `values` as the queries have room for. A model may leave later answers off."""
    count = min(values.shape[1], answers.shape[1] - FIRST_ANSWER)
    answers[rows, FIRST_ANSWER : FIRST_ANSWER + count] = values[:, :count]
