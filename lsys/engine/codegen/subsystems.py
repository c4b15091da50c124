"""Machine code for a system's own blocks, and for entering and leaving sub-L-systems.

Each `?(label)` in the string has variables of its own, found through the handle in its hidden parameter. Handle 0 is
a spare set, for the `?(label)` that a homomorphism makes.
"""

from __future__ import annotations

from functools import partial

from lsys.engine.codegen.emit import FLOAT, INT, VOID, Operand, Value
from lsys.engine.codegen.expressions import Evaluator, instance, link_to, storage
from lsys.engine.codegen.unit import Place, Routine, subroutine
from lsys.engine.state import Region, Site, Word
from lsys.language import syntax as tree
from lsys.language.program import Library, Program, System, Variable

_MOST_HANDLES = 2**24  # a 32-bit float holds each of them exactly


def openers(program: Program) -> list[int]:
    return program.alphabet.where(lambda kind: kind.opens_subsystem)


def boundaries(program: Program) -> list[int]:
    """The types at which the current system changes."""
    return [*openers(program), *program.alphabet.named("$")] if openers(program) else []


def run_block(f: Routine, system: int, name: str) -> None:
    """Run `start`, `starteach`, `endeach` or `end`. Arrays get their first values before `start`."""
    for number, owner in enumerate(_owners(f.program, system)):
        if owner.blocks.get(name) or (name == "start" and owner.arrays):
            _block(f, system, number, name)
            f.return_if_failed()


def _owners(program: Program, system: int) -> list[Library | System]:
    """Those whose blocks run for a system, in order."""
    return [*(program.libraries if system == 0 else ()), program.systems[system]]


@subroutine(VOID)
def _block(f: Routine, system: int, number: int, name: str) -> None:
    owner = _owners(f.program, system)[number]
    evaluator = Evaluator(f, owner.names)
    for array, values in owner.arrays if name == "start" else ():
        numbers = [value.value if isinstance(value, tree.Number) else 0.0 for value in values]
        table = f.table(f.function.module.get_unique_name("array"), FLOAT, partial(list, numbers))
        storage(f, array).copy_from(table, len(values))
        for index, value in enumerate(values):
            if not isinstance(value, tree.Number):
                storage(f, array).at(index).set(evaluator.stored(value))
    evaluator.run(owner.blocks.get(name, ()))


def _run_current(f: Routine, name: str) -> None:
    f.switch(f.word(Word.SYSTEM), {system: partial(run_block, f, system, name) for system in _others(f)})


def _others(f: Routine) -> range:
    return range(1, len(f.program.systems))


def _link_externals(f: Routine, system: int) -> None:
    """Tie each `external` variable to that of the nearest caller that has one of its name and shape."""
    for name, own in f.program.systems[system].names.items():
        if not (isinstance(own, Variable) and own.storage == "external"):
            continue
        link, level = instance(f, f.word(Word.INSTANCE)).at(1 + own.slot), f.variable(f.used(Region.NESTING).get())
        link.set(0.0)
        with f.loop() as loop:
            f.jump_if(level.equals(0), loop.done)
            level.add(-3)
            caller = f.region(Region.NESTING, INT).skip(level)
            for index, other in enumerate(f.program.systems):
                if isinstance(theirs := other.names.get(name), Variable) and theirs.shape == own.shape:
                    with f.when(caller.at(0).equals(index)):
                        link.set(link_to(f, theirs, caller.at(1)))
                        f.jump(loop.done)


def new_handle(f: Routine) -> Value:
    handle = _allocate(f)
    f.return_if_failed()
    return handle


@subroutine(FLOAT)
def _allocate(f: Routine) -> Value:
    """A freed set holds, negated in its first item, the handle of the next freed one."""
    size, free = f.layout.instance_size, f.word(Word.FREE_INSTANCE)
    handle = f.variable(free.get())
    with f.when(handle.differs(0)):
        free.set(0 - instance(f, handle).at(0).to_int())
    with f.when(handle.equals(0)):
        f.reserve(Region.INSTANCES, size)
        handle.set((f.used(Region.INSTANCES).to_float() / size).to_int())
        f.used(Region.INSTANCES).add(size)
        f.fail_if(handle >= _MOST_HANDLES, Site(f.program.at, f"there are more than {_MOST_HANDLES:,} sub-L-systems"))
    instance(f, handle).clear(size)
    return handle.to_float()


def cross(f: Routine, deriving: bool, start: Place, stop: Value, cut: bool = False) -> None:
    """Follow the `?(label)` and `$` among the source modules from `start` to `stop`, which have just been rewritten."""
    if openers(f.program):
        _cross(f, deriving, cut, *start, stop)
        f.return_if_failed()


@subroutine(VOID, INT, INT, INT)
def _cross(f: Routine, deriving: bool, cut: bool, start: Value, first_offset: Value, stop: Value) -> None:
    source, offset, outside = f.source(), f.variable(first_offset), f.used(Region.NESTING).get()
    dropping = f.constant(1) if cut else f.word(Word.DROPPING).get()
    f.word(Word.DROPPING).set(0)

    def enter(code: int) -> None:
        label, system = source.params.at(offset).to_int(), f.variable(0)
        for index, other in enumerate(f.program.systems[1:], 1):
            system.set(label.equals(other.label).choose(index, system))
        at = f.program.first_uses.get(code, f.program.at)
        f.fail_if(system.equals(0), Site(at, "there is no sub-L-system with the label {amount}"), label)
        f.push(Region.NESTING, INT, [f.word(Word.SYSTEM).get(), f.word(Word.INSTANCE).get(), dropping])
        f.word(Word.SYSTEM).set(system)
        f.word(Word.INSTANCE).set(source.params.at(offset + f.alphabet[code].arity).to_int())
        _arrive(f, deriving and not cut)
        f.return_if_failed()

    def leave() -> None:
        with f.when(f.used(Region.NESTING) > 0):
            _leave(f, deriving)
            f.return_if_failed()

    with f.counting(start, stop) as position:
        code = source.types.at(position).get()
        cases = {c: partial(enter, c) for c in openers(f.program)}
        f.switch(code, {**cases, **dict.fromkeys(f.alphabet.named("$"), leave)})
        offset.add(f.width(code))
    if cut:
        with f.loop() as loop:
            f.jump_if(f.used(Region.NESTING) <= outside, loop.done)
            leave()


def _mark(f: Routine, value: Operand | None = None) -> Value:
    """The first item of the current variables: the index of the system whose `start` has run in them."""
    cell = instance(f, f.word(Word.INSTANCE)).at(0)
    if value is not None:
        cell.set(value)
    return cell


@subroutine(VOID)
def _arrive(f: Routine, starting: bool) -> None:
    system = f.word(Word.SYSTEM).to_float()
    is_new = _mark(f).differs(system) & starting
    with f.when(is_new):
        instance(f, f.word(Word.INSTANCE)).clear(f.layout.instance_size)
        _mark(f, system)
    f.switch(f.word(Word.SYSTEM), {index: partial(_link_externals, f, index) for index in _others(f)})
    if starting:
        with f.when(is_new):
            _run_current(f, "start")
        _run_current(f, "starteach")


@subroutine(VOID)
def _leave(f: Routine, deriving: bool) -> None:
    system, handle, dropped = f.pop(Region.NESTING, 3)
    if deriving:
        _run_current(f, "endeach")
        with f.when((dropped | f.word(Word.LAST_STEP)).differs(0)):
            _run_current(f, "end")
        with f.when(dropped.differs(0)):
            _mark(f, 0.0 - f.word(Word.FREE_INSTANCE).to_float())
            f.word(Word.FREE_INSTANCE).set(f.word(Word.INSTANCE))
    f.word(Word.SYSTEM).set(system)
    f.word(Word.INSTANCE).set(handle)
