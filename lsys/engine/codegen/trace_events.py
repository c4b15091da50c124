"""What code that is compiled for tracing notes about each production that it tries.

An event is a row of numbers: its kind, the production's number, the position in the source string of the module that
the production or its decomposition started from, the depth, and the number of further values; then those values.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from lsys.engine.codegen.emit import FLOAT, Array, Operand, Value
from lsys.engine.codegen.unit import Routine
from lsys.engine.state import Region


class TraceKind(IntEnum):
    APPLIED = auto()  # the parameters of the predecessor, then those of the successor
    MISMATCH = auto()  # the number of the module that was sought, and the type that was found
    REFUSED = auto()  # the values of the condition's variables
    HELD = auto()  # a candidate for weighted choice; its weight
    TOO_DEEP = auto()


class TraceEvent(NamedTuple):
    kind: TraceKind
    rule: int
    position: int
    depth: int
    values: Sequence[float]


def note(
    f: Routine,
    kind: TraceKind,
    rule: int,
    position: Value,
    depth: Value,
    values: Sequence[Operand] = (),
    params: Sequence[tuple[Array, int]] = (),
) -> None:
    """`params` are runs of parameters in memory, each with its length, which follow the `values`."""
    size = len(values) + sum(length for _, length in params)
    f.push(Region.EVENTS, FLOAT, [kind, rule, position.to_float(), depth.to_float(), size, *values])
    for array, length in params:
        with f.counting(0, length) as index:
            f.push(Region.EVENTS, FLOAT, [array.at(index).get()])


def read(numbers: Sequence[float]) -> Iterator[TraceEvent]:
    start = 0
    while start + 5 <= len(numbers):
        kind, rule, position, depth, size = map(int, numbers[start : start + 5])
        start += 5 + size
        if start <= len(numbers):
            yield TraceEvent(TraceKind(kind), rule, position, depth, numbers[start - size : start])
