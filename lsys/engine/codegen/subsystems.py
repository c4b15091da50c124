"""Machine code for a system's own blocks, such as `start`, and for entering and leaving sub-L-systems.

Each `?(label)` in the string has variables of its own (see `variables.py`). Their handle is its hidden parameter.
An instance's mark is the index of the system whose `start` block has run in it. In a freed instance, the mark is
minus the handle of the next freed one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from lsys.engine.codegen.emit import FLOAT, INT, VOID, Cell, Value
from lsys.engine.codegen.expressions import Evaluator
from lsys.engine.codegen.unit import Place, Routine, subroutine
from lsys.engine.codegen.variables import instance, link_to, storage
from lsys.engine.state import Region, Site, Word
from lsys.language import syntax as tree
from lsys.language.program import Library, Program, System, Variable

SPARE_HANDLE = 0.0  # of the instance that is shared by each `?(label)` that a homomorphism makes
_MOST_HANDLES = 2**24  # a 32-bit float holds each of them exactly
_NESTING_ITEMS = 3  # for each sub-L-system entered: the caller's system and handle, and whether it is being dropped


def openers(program: Program) -> list[int]:
    """The types of `?(label)` and `?(label, scale)`."""
    return program.alphabet.where(lambda kind: kind.opens_subsystem)


def boundaries(program: Program) -> list[int]:
    """The types at which the current system changes."""
    if not openers(program):
        return []
    return [*openers(program), *program.alphabet.named("$")]


# Blocks.


def run_block(f: Routine, system: int, name: str) -> None:
    """Run `start`, `starteach`, `endeach` or `end`. Arrays get their first values before `start`."""
    for number, owner in enumerate(_block_owners(f.program, system)):
        if owner.blocks.get(name) or (name == "start" and owner.arrays):
            _block(f, system, number, name)
            f.return_if_failed()


def _block_owners(program: Program, system: int) -> list[Library | System]:
    """Whose blocks run for a system, in order. The libraries' blocks run before those of the main system."""
    if system == 0:
        return [*program.libraries, program.systems[0]]
    return [program.systems[system]]


@subroutine(VOID)
def _block(f: Routine, system: int, owner_number: int, name: str) -> None:
    owner = _block_owners(f.program, system)[owner_number]
    evaluator = Evaluator(f, owner.names)
    if name == "start":
        for array, values in owner.arrays:
            _fill_array(f, evaluator, array, values)
    evaluator.run(owner.blocks.get(name, ()))


def _fill_array(f: Routine, evaluator: Evaluator, array: Variable, values: Sequence[tree.Expression]) -> None:
    """Plain numbers are copied from a table, which takes far less code. The other values are then computed."""
    numbers = [value.value if isinstance(value, tree.Number) else 0.0 for value in values]
    table = f.table(f.unique_name("array"), FLOAT, lambda: numbers)
    storage(f, array).copy_from(table, len(values))
    for index, value in enumerate(values):
        if not isinstance(value, tree.Number):
            storage(f, array).at(index).set(evaluator.stored(value))


def _run_block_of_current(f: Routine, name: str) -> None:
    f.switch(f.word(Word.SYSTEM), {system: partial(run_block, f, system, name) for system in _subsystems(f)})


def _subsystems(f: Routine) -> range:
    return range(1, len(f.program.systems))


# Instances.


def new_handle(f: Routine) -> Value:
    """The handle of an instance that is all zeros."""
    handle = _allocate_instance(f)
    f.return_if_failed()
    return handle


@subroutine(FLOAT)
def _allocate_instance(f: Routine) -> Value:
    size = f.layout.instance_size
    first_free = f.word(Word.FREE_INSTANCE)
    handle = f.variable(first_free.get())
    with f.when(handle.differs(0)):
        first_free.set(0 - instance(f, handle).at(0).to_int())
    with f.when(handle.equals(0)):
        f.reserve(Region.INSTANCES, size)
        handle.set((f.used(Region.INSTANCES).to_float() / size).to_int())
        f.used(Region.INSTANCES).add(size)
        f.fail_if(handle >= _MOST_HANDLES, Site(f.program.at, f"there are more than {_MOST_HANDLES:,} sub-L-systems"))
    instance(f, handle).clear(size)
    return handle.to_float()


def _current_mark(f: Routine) -> Cell:
    return instance(f, f.word(Word.INSTANCE)).at(0)


def _link_externals(f: Routine, system: int) -> None:
    for name, variable in f.program.systems[system].names.items():
        if isinstance(variable, Variable) and variable.storage == "external":
            _link_external(f, name, variable)


def _link_external(f: Routine, name: str, external: Variable) -> None:
    """Link an `external` variable to that of the nearest caller that has one of the same name and shape."""
    link = instance(f, f.word(Word.INSTANCE)).at(1 + external.slot)
    level = f.variable(f.used(Region.NESTING).get())
    link.set(0.0)
    with f.loop() as loop:
        f.jump_if(level.equals(0), loop.done)
        level.add(-_NESTING_ITEMS)
        caller = f.region(Region.NESTING, INT).skip(level)
        for index, system in enumerate(f.program.systems):
            variable = system.names.get(name)
            if isinstance(variable, Variable) and variable.shape == external.shape:
                with f.when(caller.at(0).equals(index)):
                    link.set(link_to(f, variable, handle=caller.at(1)))
                    f.jump(loop.done)


# Entering and leaving.


def follow_boundaries(f: Routine, start: Place, stop: Value, *, deriving: bool, cut: bool = False) -> None:
    """Enter at each `?(label)` and leave at each `$`, among the source modules from `start` up to `stop`.

    These modules have just been rewritten, or with `cut`, removed by a `%`. Blocks run only when `deriving`.
    """
    if openers(f.program):
        _follow_boundaries(f, deriving, cut, start.position, start.offset, stop)
        f.return_if_failed()


@subroutine(VOID, INT, INT, INT)
def _follow_boundaries(f: Routine, deriving: bool, cut: bool, start: Value, first_offset: Value, stop: Value) -> None:
    source = f.source()
    offset = f.variable(first_offset)
    nesting_before = f.used(Region.NESTING).get()
    is_dropped = f.constant(1) if cut else f.word(Word.DROPPING).get()
    f.word(Word.DROPPING).set(0)

    def enter(code: int) -> None:
        label = source.params.at(offset).to_int()
        system = f.variable(0)
        for index in _subsystems(f):
            system.set(label.equals(f.program.systems[index].label).choose(index, system))
        at = f.program.first_uses.get(code, f.program.at)
        f.fail_if(system.equals(0), Site(at, "there is no sub-L-system with the label {amount}"), amount=label)
        f.push(Region.NESTING, INT, [f.word(Word.SYSTEM).get(), f.word(Word.INSTANCE).get(), is_dropped])
        f.word(Word.SYSTEM).set(system)
        f.word(Word.INSTANCE).set(source.params.at(offset + f.alphabet[code].arity).to_int())
        runs_blocks = deriving and not cut
        _begin_subsystem(f, runs_blocks)
        f.return_if_failed()

    def leave() -> None:
        with f.when(f.used(Region.NESTING) > 0):
            _end_subsystem(f, deriving)
            f.return_if_failed()

    cases: dict[int, Callable[[], None]] = {code: partial(enter, code) for code in openers(f.program)}
    cases |= dict.fromkeys(f.alphabet.named("$"), leave)
    with f.counting(start, stop) as position:
        code = source.types.at(position).get()
        f.switch(code, cases)
        offset.add(f.width(code))
    if cut:  # it may have removed a `?(label)` without its `$`
        with f.loop() as loop:
            f.jump_if(f.used(Region.NESTING) <= nesting_before, loop.done)
            leave()


@subroutine(VOID)
def _begin_subsystem(f: Routine, runs_blocks: bool) -> None:
    system = f.word(Word.SYSTEM).to_float()
    is_new = _current_mark(f).differs(system) & runs_blocks
    with f.when(is_new):
        instance(f, f.word(Word.INSTANCE)).clear(f.layout.instance_size)
        _current_mark(f).set(system)
    f.switch(f.word(Word.SYSTEM), {index: partial(_link_externals, f, index) for index in _subsystems(f)})
    if runs_blocks:
        with f.when(is_new):
            _run_block_of_current(f, "start")
        _run_block_of_current(f, "starteach")


@subroutine(VOID)
def _end_subsystem(f: Routine, deriving: bool) -> None:
    callers_system, callers_handle, is_dropped = f.pop(Region.NESTING, _NESTING_ITEMS)
    if deriving:
        _run_block_of_current(f, "endeach")
        with f.when((is_dropped | f.word(Word.LAST_STEP)).differs(0)):
            _run_block_of_current(f, "end")
        with f.when(is_dropped.differs(0)):  # free the instance
            next_free = 0.0 - f.word(Word.FREE_INSTANCE).to_float()
            _current_mark(f).set(next_free)
            f.word(Word.FREE_INSTANCE).set(f.word(Word.INSTANCE))
    f.word(Word.SYSTEM).set(callers_system)
    f.word(Word.INSTANCE).set(callers_handle)
