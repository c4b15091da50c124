"""The requests that the `flight` server accepts, the columns of their parameters, and the checks of their values."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries

Rows = NDArray[np.int64]
"""Row numbers of queries."""


class FlightRequest(IntEnum):
    """The first parameter of a query. The docstring of `Flight` explains each request."""

    IDLE = 0
    TARGET = 1
    PERCH = 2
    SENSE = 3
    SEE = 4
    COUNT = 5
    PROBE = 6
    LAND = 7
    LEAVE = 8


# The fields that each request must have after the request itself.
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

# The columns of those fields.
REQUEST = 0
KIND = 1
# Of TARGET, PERCH, LAND and LEAVE:
ID = 2
AMOUNT = 3
REACH = 3
RESPONSE = 4
# Of SENSE, SEE and COUNT:
SKIP = 2
RANGE = 3
VIEW = 4
FIRST_ANSWER = 5
# Of PROBE:
LENGTH = 1
FREE = 2


class _AllowedValues(NamedTuple):
    """The values that a field may have, and how a message describes them."""

    least: float
    most: float
    description: str


_LARGEST = float(np.finfo(np.float64).max)
_FINITE = _AllowedValues(least=-_LARGEST, most=_LARGEST, description="a finite number")
_NOT_NEGATIVE = _AllowedValues(least=0, most=np.inf, description="0 or more")
_ALLOWED_VALUES = {
    "kind": _FINITE,
    "skip": _FINITE,
    "amount": _FINITE,
    "range": _NOT_NEGATIVE,
    "reach": _NOT_NEGATIVE,
    "length": _NOT_NEGATIVE,
    "view": _AllowedValues(least=0, most=360, description="from 0 to 360 degrees"),
}


def rows_with(queries: Queries, *requests: FlightRequest) -> Rows:
    """The rows of the queries that make one of these requests."""
    return np.flatnonzero(np.isin(queries.params[:, REQUEST], requests))


def check_queries(queries: Queries) -> None:
    """Raise ValueError unless each query is a known request with the fields that it needs."""
    if queries.counts.min() == 0:
        raise ValueError("each query must start with a request, as in ?E(request, ...)")
    requests = queries.params[:, REQUEST]
    unknown = requests[~np.isin(requests, list(FlightRequest))]
    if len(unknown):
        known = ", ".join(f"{request.value} {request.name}" for request in FlightRequest)
        raise ValueError(f"{unknown[0]:g} is no request; they are {known}")
    for request in _FIELDS:
        rows = np.flatnonzero(requests == request)
        if len(rows):
            _check_fields(queries, rows, request)


def _check_fields(queries: Queries, rows: Rows, request: FlightRequest) -> None:
    """Check the number and the values of the parameters in `rows`, which all make this request."""
    fields = _FIELDS[request]
    form = f"?E({request.name}, {', '.join(fields)})"
    needed = 1 + len(fields)
    fewest = queries.counts[rows].min()
    if fewest < needed:
        raise ValueError(f"{form} needs {needed} parameters, but one such query has {fewest}")

    for column, field in enumerate(fields, start=1):
        allowed = _ALLOWED_VALUES.get(field)
        if allowed is None:
            continue
        values = queries.params[rows, column]
        is_allowed = (values >= allowed.least) & (values <= allowed.most)
        if not is_allowed.all():
            raise ValueError(f"in {form}, '{field}' must be {allowed.description}, and not {values[~is_allowed][0]:g}")


def check_cargo(queries: Queries, *, movers: Rows, perches: Rows) -> None:
    """Raise ValueError unless the animals that land and the perches of their kind have equally many parameters."""
    kinds = queries.params[:, KIND]
    wanted_perches = perches[np.isin(kinds[perches], kinds[movers])]
    rows = np.concatenate([movers, wanted_perches])
    rows = rows[np.argsort(kinds[rows], kind="stable")]

    # After sorting by kind, it is enough to compare each row with the next.
    sorted_kinds = kinds[rows]
    counts = queries.counts[rows]
    clashes = np.flatnonzero((sorted_kinds[1:] == sorted_kinds[:-1]) & (counts[1:] != counts[:-1]))
    if len(clashes):
        first = clashes[0]
        fewest, most = sorted(counts[first : first + 2])
        raise ValueError(
            f"of the PERCH, LAND and LEAVE queries of kind {sorted_kinds[first]:g}, some have {fewest} parameters and "
            f"some {most}, so a landing would lose some"
        )
