"""What a flying or burrowing animal perceives, and how it lands (Hanan et al. 2002, sections 2.2 and 3.2)."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries
from lsys.errors import suggestion

from ..touch.touch import ARRIVING, GONE, NO_ACTION, REMAINING

if TYPE_CHECKING:
    from .perception import Perception, Rows


class FlightRequest(IntEnum):
    IDLE = 0
    TARGET = 1
    PERCH = 2
    SENSE = 3
    SEE = 4
    COUNT = 5
    PROBE = 6
    LAND = 7
    LEAVE = 8


# The fields that each request must have after its first.
_FIELDS = {
    FlightRequest.TARGET: ("kind", "id", "amount"),
    FlightRequest.PERCH: ("kind", "id", "amount", "response"),
    FlightRequest.SENSE: ("kind", "skip", "range", "view", "id"),
    FlightRequest.SEE: ("kind", "skip", "range", "view", "id"),
    FlightRequest.COUNT: ("kind", "skip", "range", "view", "count"),
    FlightRequest.PROBE: ("length", "free"),
    FlightRequest.LAND: ("kind", "id", "reach", "response"),
    FlightRequest.LEAVE: ("kind", "id", "_", "response"),
}
_LARGEST = float(np.finfo(np.float64).max)
_LIMITS = {
    **dict.fromkeys(("kind", "skip", "amount"), (-_LARGEST, _LARGEST, "a finite number")),
    **dict.fromkeys(("range", "reach", "length"), (0, np.inf, "0 or more")),
    "view": (0, 360, "from 0 to 360 degrees"),
}
_RESPONSE, _FOUND = 4, 5  # the columns at which answers start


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

    def __post_init__(self) -> None:
        if not 1 <= self.tries < 2**62:
            raise ValueError("'tries' must be from 1 to 1e18")
        if not 0 <= self.margin < np.inf:
            raise ValueError("the margin cannot be negative")
        self._warned = False

    @np.errstate(all="ignore")  # what is not finite is left out
    def respond(self, queries: Queries) -> NDArray[np.float64]:
        self._check(queries)
        answers = queries.params.copy()

        def rows_of(*requests: FlightRequest) -> Rows:
            return np.flatnonzero(np.isin(queries.params[:, 0], requests))

        def fill(rows: Rows, first: int, values: NDArray[np.float64]) -> None:
            answers[rows, first : first + values.shape[1]] = values[:, : answers.shape[1] - first]

        if len(perches := rows_of(FlightRequest.PERCH)):
            answers[perches, _RESPONSE] = NO_ACTION
        if (answers[:, 0] <= FlightRequest.PERCH).all():
            return answers
        from .perception import Perception

        perception = Perception(queries, rows_of(FlightRequest.TARGET, FlightRequest.PERCH), self.transparent)
        if len(rows := rows_of(FlightRequest.SENSE, FlightRequest.SEE)):
            found, gave_up = perception.nearest(rows, answers[rows, 0] == FlightRequest.SEE, self.tries)
            fill(rows, _FOUND, found)
            if gave_up:
                self._warn(queries.step)
        if len(rows := rows_of(FlightRequest.COUNT)):
            fill(rows, _FOUND, perception.totals(rows))
        if len(rows := rows_of(FlightRequest.PROBE)):
            answers[rows, 2] = perception.free_lengths(rows, answers[rows, 1], float(self.margin))
        if len(rows := rows_of(FlightRequest.LAND, FlightRequest.LEAVE)):
            _check_cargo(queries, rows, perches)
            _transfer(perception, queries.random.permutation(rows), perches, answers)
        return answers

    def _check(self, queries: Queries) -> None:
        for name in self.transparent:
            if name not in queries.names:
                hint = suggestion(name, queries.names.tolist())
                raise ValueError(
                    f"'{name}' is to be transparent, but the model uses no such module{f'; {hint}' if hint else ''}"
                )
        if queries.counts.min() == 0:
            raise ValueError("each query must start with a request, as in ?E(request, ...)")
        requests = queries.params[:, 0]
        if len(unknown := requests[~np.isin(requests, list(FlightRequest))]):
            known = ", ".join(f"{request.value} {request.name}" for request in FlightRequest)
            raise ValueError(f"{unknown[0]:g} is no request; they are {known}")
        for request, fields in _FIELDS.items():
            if len(rows := np.flatnonzero(requests == request)):
                form = f"?E({request.name}, {', '.join(fields)})"
                if (fewest := queries.counts[rows].min()) <= len(fields):
                    raise ValueError(f"{form} needs {len(fields) + 1} parameters, but one such query has {fewest}")
                for column, field in enumerate(fields, 1):
                    if field in _LIMITS:
                        values, (least, most, wanted) = queries.params[rows, column], _LIMITS[field]
                        if len(wrong := values[~((values >= least) & (values <= most))]):
                            raise ValueError(f"in {form}, '{field}' must be {wanted}, and not {wrong[0]:g}")

    def _warn(self, step: int) -> None:
        if not self._warned:
            self._warned = True
            logging.getLogger("lsys").warning(
                f"warning: flight, first in step {step}: an animal saw nothing, because the nearest {self.tries} "
                "targets were hidden and it tried no more; raise the option 'tries', or shorten its range"
            )


def _check_cargo(queries: Queries, movers: Rows, perches: Rows) -> None:
    rows = np.concatenate([movers, perches[np.isin(queries.params[perches, 1], queries.params[movers, 1])]])
    rows = rows[np.argsort(queries.params[rows, 1], kind="stable")]
    kinds, counts = queries.params[rows, 1], queries.counts[rows]
    if len(clashes := np.flatnonzero((kinds[1:] == kinds[:-1]) & (counts[1:] != counts[:-1]))):
        fewest, most = sorted(counts[clashes[0] :][:2])
        raise ValueError(
            f"of the PERCH, LAND and LEAVE queries of kind {kinds[clashes[0]]:g}, some have {fewest} parameters and "
            f"some {most}, so a landing would lose some"
        )


def _transfer(perception: Perception, movers: Rows, perches: Rows, answers: NDArray[np.float64]) -> None:
    reaches = np.where(answers[movers, 0] == FlightRequest.LEAVE, np.inf, answers[movers, 3])
    given = perception.perches(movers, reaches, perches)
    responses, cargo, moving = answers[:, _RESPONSE], answers[:, _RESPONSE + 1 :], given >= 0
    responses[movers] = np.where(moving, GONE, REMAINING)
    responses[given[moving]] = ARRIVING
    cargo[given[moving]] = cargo[movers[moving]]
