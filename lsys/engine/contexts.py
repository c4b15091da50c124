"""Machine code that finds a module's neighbours in the branching structure.

A table of links makes passing over a branch take constant time. It has a `Place` for each bracket: for `[`, its
partner; for `]`, the last module on the path from the root to the branch that a left context might see.
"""

from __future__ import annotations

from enum import IntEnum

from lsys.engine.emit import ADDRESS, I32, INT, U8, Array, Label, Value
from lsys.engine.state import Region, Word
from lsys.engine.unit import PLACE, Cursor, Place, Routine, subroutine
from lsys.language.alphabet import END
from lsys.language.program import Program


class _Role(IntEnum):
    SEEN = 0
    PASSED = 1
    BRANCH = 2
    END = 3


def needs_links(program: Program) -> bool:
    return bool(program.alphabet.named("[", "]")) and any(rule.left or rule.right for rule in program.rules)


def _link(f: Routine, position: Value) -> Cursor:
    pair = Array(f.word(Word.LINKS, ADDRESS).get(), I32).skip(position * 2)
    return Cursor(pair.at(0), pair.at(1))


def link_brackets(f: Routine) -> None:
    """Fill the table for the source string. An unclosed `[` links to the end, an unopened `]` to the start."""
    types, here = f.source().types, f.cursor()
    start = Place(f.constant(-1), f.constant(0))
    seen = f.cursor(start)
    brackets = f.alphabet.named("[", "]")
    hidden = frozenset.intersection(*(system.ignored for system in f.program.systems))

    def opening() -> None:
        f.push(Region.BRACKETS, INT, [here.position.get(), *seen.get()])

    def closing() -> None:
        seen.set(start)
        with f.when(f.used(Region.BRACKETS) > 0):
            opened, *before = f.pop(Region.BRACKETS, 3)
            _link(f, opened).set(here.get())
            seen.set(Place(*before))
        _link(f, here.position).set(seen.get())

    with f.loop() as loop:
        code = types.at(here.position).get()
        cases = {c: opening if f.alphabet[c].name == "[" else closing for c in brackets}
        f.switch(code, {END: lambda: f.jump(loop.done), **cases})
        skipped = f.table("unseen", U8, lambda: [c in hidden or c in brackets for c in range(len(f.alphabet))])
        visible = skipped.at(code).equals(0)
        seen.set(Place(visible.choose(here.position, seen.position), visible.choose(here.offset, seen.offset)))
        here.advance(1, f.width(code))
    with f.loop() as loop:
        f.jump_if(f.used(Region.BRACKETS).equals(0), loop.done)
        _link(f, f.pop(Region.BRACKETS, 3)[0]).set(here.get())


def _role(f: Routine, name: str, code: Value, roles: dict[int, _Role]) -> Value:
    roles = {**roles, END: _Role.END}
    return f.table(name, U8, lambda: [int(roles.get(c, _Role.SEEN)) for c in range(len(f.alphabet))]).at(code).get()


def _passing(f: Routine) -> None:
    """Count the work. The caller's next poll comes sooner for it, however far contexts have to look."""
    f.word(Word.TICKS).add(1)


@subroutine(PLACE, INT, INT, inline=True)
def to_left(f: Routine, system: int, position: Value, offset: Value) -> Place:
    """The module that a left context sees before this place, or the end mark."""
    types, here, wrapped = f.source().types, f.cursor(Place(position, offset)), f.variable(False)
    roles = dict.fromkeys([*f.program.systems[system].ignored, *f.alphabet.named("[")], _Role.PASSED)
    roles |= dict.fromkeys(f.alphabet.named("]"), _Role.BRANCH)
    examine = f.label()
    with f.loop() as loop:
        here.advance(-1, 0 - f.width(types.at(here.position - 1)))
        f.place(examine)
        role = _role(f, f"left{system}", types.at(here.position), roles)
        f.jump_if(role.equals(_Role.SEEN), loop.done)
        _passing(f)
        with f.when(role.equals(_Role.BRANCH)):
            here.set(_link(f, here.position).get())
            f.jump(examine)
        f.jump_if(role.equals(_Role.PASSED), loop.again)
        if f.program.systems[system].ring:
            f.jump_if(wrapped, loop.done)
            wrapped.set(True)
            here.set(Place(f.word(Word.MODULE_COUNT), f.word(Word.PARAM_COUNT)))
        else:
            f.jump(loop.done)
    return here.get()


def partner(f: Routine, opening: Place) -> Place:
    """The `]` of a `[`, or the end mark."""
    return _link(f, opening.position).get()


def _leave_branch(f: Routine, types: Array, here: Cursor, unclosed: Label) -> None:
    """From a `[` to just after its partner, or to the end mark."""
    here.set(partner(f, here.get()))
    code = types.at(here.position).get()
    f.jump_if(code.equals(END), unclosed)
    here.advance(1, f.width(code))


@subroutine(PLACE, INT, INT, inline=True)
def to_right(f: Routine, system: int, entering: bool, position: Value, offset: Value) -> Place:
    """The module that a right context sees from this place on, or the end mark. `entering` stops at a `[`."""
    types, here, wrapped = f.source().types, f.cursor(Place(position, offset)), f.variable(False)
    roles = dict.fromkeys([] if entering else f.alphabet.named("["), _Role.BRANCH)
    roles |= dict.fromkeys(f.program.systems[system].ignored, _Role.PASSED)
    with f.loop() as loop:
        code = types.at(here.position).get()
        role = _role(f, f"right{system}{entering}", code, roles)
        f.jump_if(role.equals(_Role.SEEN), loop.done)
        _passing(f)
        with f.when(role.equals(_Role.PASSED)):
            here.advance(1, f.width(code))
            f.jump(loop.again)
        with f.when(role.equals(_Role.BRANCH)):
            _leave_branch(f, types, here, loop.done)
            f.jump(loop.again)
        if f.program.systems[system].ring:
            f.jump_if(wrapped, loop.done)
            wrapped.set(True)
            here.set(Place(f.constant(0), f.constant(0)))
        else:
            f.jump(loop.done)
    return here.get()


@subroutine(PLACE, INT, INT, inline=True)
def to_branch_end(f: Routine, system: int, position: Value, offset: Value) -> Place:
    """`=`: the `]` that closes the current branch, or the end mark."""
    types, here = f.source().types, f.cursor(Place(position, offset))
    if f.program.systems[system].ring:
        with f.when(types.at(position).equals(END)):
            here.set(Place(f.constant(0), f.constant(0)))
    with f.loop() as loop:
        code = types.at(here.position).get()
        f.jump_if(code.among([END, *f.alphabet.named("]")]), loop.done)
        _passing(f)
        with f.when(code.among(f.alphabet.named("["))):
            _leave_branch(f, types, here, loop.done)
            f.jump(loop.again)
        here.advance(1, f.width(code))
    return here.get()
