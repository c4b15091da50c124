"""Machine code that keeps, for each module, the production and the step that wrote it. The viewer asks for this."""

from __future__ import annotations

from collections.abc import Callable

from lsys.engine.codegen.emit import ADDRESS, INT, VOID, Array, Operand, Value
from lsys.engine.codegen.unit import Routine, subroutine
from lsys.engine.state import Region, Word

_PER_STEP = 1 << 24  # more than there can be productions


def read(origin: int) -> tuple[int, int]:
    """The step, and the production's number. A module of the axiom has 0 and -1."""
    return origin // _PER_STEP, origin % _PER_STEP - 1


def note_written(f: Routine, target: Region, count: int, rule: int) -> None:
    """Before so many modules are appended to the target."""
    _repeat(f, target, count, rule + 1)
    f.return_if_failed()


@subroutine(VOID, INT, INT)
def _repeat(f: Routine, target: Region, *_: Operand) -> None:
    count, rule = f.arguments
    origin = f.word(Word.STEP) * _PER_STEP + rule
    _fill(f, target, count, lambda _: origin)


def note_copied(f: Routine, from_scratch: bool, start: Value, stop: Value) -> None:
    """Before these modules are appended to the output."""
    source = f.region(Region.SCRATCH_ORIGINS, INT) if from_scratch else Array(f.word(Word.ORIGINS, ADDRESS).get(), INT)
    _fill(f, Region.TYPES, stop - start, lambda index: source.at(start + index).get())


def _fill(f: Routine, target: Region, count: Value, origin: Callable[[Value], Value]) -> None:
    region = Region.ORIGINS if target == Region.TYPES else Region.SCRATCH_ORIGINS
    f.used(region).set(f.used(target).get())
    with f.counting(0, count) as index:
        f.push(region, INT, [origin(index)])
