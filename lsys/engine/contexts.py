"""Machine code that finds a module's neighbours in the branching structure.

A table of links makes passing over a branch take constant time. It has a `Place` for each bracket: for `[`, its
partner; for `]`, the last module on the path from the root to the branch that a left context might see. It is
filled only once contexts have passed over so much that it would have been quicker.
"""

from __future__ import annotations

from enum import IntEnum

from lsys.engine.emit import ADDRESS, I32, INT, U8, VOID, Array, Label, Value
from lsys.engine.state import Word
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


@subroutine(VOID)
def _link_brackets(f: Routine) -> None:
    """Fill the table for the source string. An unclosed `[` links to the end, an unopened `]` to the start.

    The positions of open branches are stacked after the table. Until a `[` is closed, it holds what its `]` will.
    """
    types, here, depth = f.source().types, f.cursor(), f.variable(0)
    stack = Array(f.word(Word.LINKS, ADDRESS).get(), I32).skip(f.word(Word.MODULE_COUNT) * 2)
    start = Place(f.constant(-1), f.constant(0))
    seen = f.cursor(start)
    brackets = f.alphabet.named("[", "]")
    hidden = frozenset.intersection(*(system.ignored for system in f.program.systems))

    def opening() -> None:
        stack.at(depth).set(here.position)
        depth.add(1)
        _link(f, here.position).set(seen.get())

    def close() -> None:
        depth.add(-1)
        opened = _link(f, stack.at(depth).get())
        seen.set(opened.get())
        opened.set(here.get())

    def closing() -> None:
        seen.set(start)
        with f.when(depth > 0):
            close()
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
        f.jump_if(depth.equals(0), loop.done)
        close()
    f.word(Word.LINKED).set(1)


@subroutine(PLACE, INT, INT)
def _wander(f: Routine, way: int, position: Value, offset: Value) -> Place:
    """From a bracket to its partner or an end mark, module by module. If that has cost enough, the table is filled."""
    types, here, depth = f.source().types, f.cursor(Place(position, offset)), f.variable(way)
    nesting = f.table("nesting", I32, lambda: [(kind.name == "[") - (kind.name == "]") for kind in f.alphabet])
    with f.loop() as loop:
        here.advance(way, f.width(types.at(here.position - (way < 0))) * way)
        code = types.at(here.position).get()
        depth.add(nesting.at(code))
        f.jump_if(depth.equals(0) | code.equals(END), loop.done)
    f.word(Word.WANDERING).add((position - here.position) * way)
    with f.when(f.word(Word.WANDERING) < 0):
        _link_brackets(f)
    return here.get()


def _across(f: Routine, bracket: Place, way: int) -> Place:
    beyond, done = Cursor(f.blank(INT), f.blank(INT)), f.label()
    with f.when(f.word(Word.LINKED).equals(0), rare=True):
        beyond.set(_wander(f, way, *bracket))
        f.jump(done)
    beyond.set(_link(f, bracket.position).get())
    f.place(done)
    return beyond.get()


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
            here.set(_across(f, here.get(), -1))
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
    return _across(f, opening, 1)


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
