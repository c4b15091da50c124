"""Machine code that notes, for each module, the production and the step that wrote it. The viewer asks for this.

An origin is one integer. The regions ORIGINS and SCRATCH_ORIGINS run parallel to the strings being written.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from lsys.engine.codegen.emit import INT, VOID, Operand, Value
from lsys.engine.codegen.unit import Routine, subroutine
from lsys.engine.state import Region, Word

RULES_PER_STEP = 1 << 24  # more than there can be productions


class Origin(NamedTuple):
    """When and by what a module was written. A module of the axiom has step 0 and rule -1."""

    step: int
    rule: int


def read(origin: int) -> Origin:
    return Origin(step=origin // RULES_PER_STEP, rule=origin % RULES_PER_STEP - 1)


def note_written(f: Routine, target: Region, *, count: int, rule: int) -> None:
    """Call this before a production appends `count` modules to the string in `target`."""
    _note_written(f, target, count, rule + 1)
    f.return_if_failed()


@subroutine(VOID, INT, INT)
def _note_written(f: Routine, target: Region, count: Operand, rule_plus_one: Operand) -> None:
    origin = f.word(Word.STEP) * RULES_PER_STEP + rule_plus_one
    _append(f, target, count, lambda _: origin)


def note_copied(f: Routine, start: Value, stop: Value, *, from_scratch: bool) -> None:
    """Call this before modules of the source string or of the scratch string are copied to the output."""
    source = f.region(Region.SCRATCH_ORIGINS, INT) if from_scratch else f.array_at(Word.ORIGINS, INT)
    _append(f, Region.TYPES, stop - start, lambda index: source.at(start + index).get())


def _append(f: Routine, target: Region, count: Operand, origin_at: Callable[[Value], Value]) -> None:
    region = Region.ORIGINS if target == Region.TYPES else Region.SCRATCH_ORIGINS
    f.used(region).set(f.used(target).get())  # the scratch string may have shrunk
    with f.counting(0, count) as index:
        f.push(region, INT, [origin_at(index)])
