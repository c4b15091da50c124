"""What code that is compiled for tracing notes about each production that it tries.

In the region TRACE, an event is a row of numbers: the first four fields of `TraceEvent`, the number of values, and
then those values.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from lsys.engine.codegen.emit import FLOAT, Array, Operand, Value
from lsys.engine.codegen.unit import Routine
from lsys.engine.state import Region

_HEADER_SIZE = 5


class TraceKind(IntEnum):
    """What happened to a production. The comments say which values the event has."""

    APPLIED = auto()  # the parameters of the predecessor, then those of the successor
    MISMATCH = auto()  # the number of the module that did not match, and the type that was found there
    REFUSED = auto()  # by its condition; the values of the condition's variables
    HELD = auto()  # it is a candidate for stochastic choice; its weight
    TOO_DEEP = auto()  # none
    # For the next two, `position` is that of an organ.
    EVENT = auto()  # `rule` is the number of an event's case; the time, and then the fields of its animals
    WAY = auto()  # a way at a fork is offered; none
    EVENT_ENDS = auto()  # none


class TraceEvent(NamedTuple):
    """One production, tried on one module."""

    kind: TraceKind
    rule: int
    position: int  # in the source string, of the module that the production or its refinement started from
    depth: int  # of the decomposition or homomorphism
    values: Sequence[float]


class TracePlace(NamedTuple):
    """An event's position and depth, as generated code has them."""

    position: Value
    depth: Value


class Numbers(NamedTuple):
    """Some numbers in memory."""

    array: Array
    length: int


def note(
    f: Routine,
    kind: TraceKind,
    rule: int,
    place: TracePlace,
    *,
    values: Sequence[Operand] = (),
    from_memory: Sequence[Numbers] = (),
) -> None:
    """Append an event. Its values are `values`, and then those `from_memory`."""
    size = len(values) + sum(numbers.length for numbers in from_memory)
    header: list[Operand] = [kind, rule, place.position.to_float(), place.depth.to_float(), size]
    f.push(Region.TRACE, FLOAT, [*header, *values])
    for numbers in from_memory:
        with f.counting(0, numbers.length) as index:
            f.push(Region.TRACE, FLOAT, [numbers.array.at(index).get()])


def read(numbers: Sequence[float]) -> Iterator[TraceEvent]:
    """The events in the region. A step that failed may have left half an event at the end, which is dropped."""
    start = 0
    while start + _HEADER_SIZE <= len(numbers):
        kind, rule, position, depth, size = map(int, numbers[start : start + _HEADER_SIZE])
        values = numbers[start + _HEADER_SIZE : start + _HEADER_SIZE + size]
        if len(values) == size:
            yield TraceEvent(TraceKind(kind), rule, position, depth, values)
        start += _HEADER_SIZE + size
