"""Machine code that finds a module's neighbours in the branching structure.

A table of links makes passing over a branch take constant time. It has a `Place` for each bracket: for `[`, its
partner; for `]`, the last module on the path from the root to the branch that a left context might see. It is
filled only once contexts have passed over so much that it would have been quicker.

A search that passes many ignored modules or branches leaves its result along its way, as shortcuts for later ones.
"""

from __future__ import annotations

from enum import IntEnum

from lsys.engine.codegen.emit import ADDRESS, I32, INT, U8, VOID, Array, Label, Value
from lsys.engine.codegen.unit import PLACE, Cursor, Place, Routine, subroutine
from lsys.engine.state import Region, Word
from lsys.language.alphabet import END
from lsys.language.program import Program

_NEAR = 128  # hops, after which a search looks for shortcuts
_STRETCH_BITS = 4  # it leaves one for each 16 modules
_SHORTCUT_ITEMS = 4  # the position that it starts from and the system, each plus one, and the place that it leads to


class _Role(IntEnum):
    SEEN = 0
    PASSED = 1
    BRANCH = 2


class _Search(IntEnum):
    LEFT = 0
    RIGHT = 1
    ENTERING = 2  # to the right, but it stops at a `[`
    BRANCH_END = 3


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
    nesting = f.table("nesting", I32, f.alphabet.nesting)
    with f.loop() as loop:
        here.advance(way, f.width(types.at(here.position - (way < 0))) * way)
        code = types.at(here.position).get()
        depth.add(nesting.at(code))
        f.jump_if(depth.equals(0) | code.equals(END), loop.done)
    f.word(Word.WANDERING).add((position - here.position) * way)
    with f.when(f.word(Word.WANDERING) < 0):
        with f.when(f.word(Word.HOST).equals(0)):  # a twin gives up, as the table is the other thread's to fill
            f.word(Word.NEXT_POLL).set(0)
            f.give(*here.get())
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


def partner(f: Routine, opening: Place) -> Place:
    """The `]` of a `[`, or the end mark."""
    return _across(f, opening, 1)


def _roles(f: Routine, search: _Search, system: int) -> dict[int, _Role]:
    """Of the types that a search does not stop at."""
    opening, closing, ignored = f.alphabet.named("["), f.alphabet.named("]"), f.program.systems[system].ignored
    if search == _Search.LEFT:
        roles = dict.fromkeys([*ignored, *opening], _Role.PASSED) | dict.fromkeys(closing, _Role.BRANCH)
    elif search == _Search.BRANCH_END:
        others = (code for code in range(len(f.alphabet)) if code not in closing)
        roles = dict.fromkeys(others, _Role.PASSED) | dict.fromkeys(opening, _Role.BRANCH)
    else:
        roles = dict.fromkeys(opening if search == _Search.RIGHT else [], _Role.BRANCH)
        roles |= dict.fromkeys(ignored, _Role.PASSED)
    return {code: role for code, role in roles.items() if code != END}


def _step_back(f: Routine, types: Array, here: Cursor) -> None:
    here.advance(-1, 0 - f.width(types.at(here.position - 1)))


def _hop(f: Routine, search: _Search, system: int, types: Array, here: Cursor, arrived: Label) -> None:
    """Pass the module or the branch that is `here`, unless the search stops at it."""
    roles, code, moved = _roles(f, search, system), types.at(here.position).get(), f.label()
    table = f.table(f"{search.name}{system}", U8, lambda: [roles.get(c, _Role.SEEN) for c in range(len(f.alphabet))])
    role = table.at(code).get()
    f.jump_if(role.equals(_Role.SEEN), arrived)
    if _Role.BRANCH in roles.values():
        with f.when(role.equals(_Role.BRANCH)):
            beyond = _across(f, here.get(), -1 if search == _Search.LEFT else 1)
            if search == _Search.LEFT:
                here.set(beyond)
            else:
                closing = types.at(beyond.position).get()
                # A right context stays at a branch that never closes, where it matches nothing, even in a ring.
                f.jump_if(closing.equals(END) & (search == _Search.RIGHT), arrived)
                here.set(beyond.forward(closing.differs(END).choose(1, 0), f.width(closing)))
            f.jump(moved)
    if search == _Search.LEFT:
        _step_back(f, types, here)
    else:
        here.advance(1, f.width(code))
    f.place(moved)


@subroutine(VOID)
def _clear_shortcuts(f: Routine) -> None:
    items = ((f.word(Word.MODULE_COUNT) + 1 >> _STRETCH_BITS) + 1) * (len(_Search) * _SHORTCUT_ITEMS)
    f.reserve(Region.SHORTCUTS, items)
    f.region(Region.SHORTCUTS, I32).clear(items)
    f.used(Region.SHORTCUTS).set(items)


@subroutine(PLACE, INT, INT, rare=True)
def _search_far(f: Routine, search: _Search, system: int, position: Value, offset: Value) -> Place:
    """Go as far as a shortcut or the result, then the same way again to leave shortcuts."""
    start = Place(position, offset)
    with f.when(f.used(Region.SHORTCUTS).equals(0)):
        _clear_shortcuts(f)
    with f.when(f.word(Word.FAILED).differs(0)):
        f.word(Word.NEXT_POLL).set(0)  # the caller returns at its next tick
        f.give(*start)
    types, here, result, is_known = f.source().types, f.cursor(start), f.cursor(), f.variable(False)
    with f.loop() as rounds:
        with f.loop() as loop:
            key = here.position + 1
            slot = f.region(Region.SHORTCUTS, I32).skip(
                ((key >> _STRETCH_BITS) * len(_Search) + search) * _SHORTCUT_ITEMS
            )
            leads_to = Cursor(slot.at(2), slot.at(3))
            with f.when(slot.at(0).equals(key) & slot.at(1).equals(system + 1)):
                here.set(leads_to.get())
                f.jump(loop.done)
            _hop(f, search, system, types, here, arrived=loop.done)
            with f.when(is_known & (key >> _STRETCH_BITS).differs(here.position + 1 >> _STRETCH_BITS)):
                slot.at(0).set(key)
                slot.at(1).set(system + 1)
                leads_to.set(result.get())
        f.jump_if(is_known, rounds.done)
        is_known.set(True)
        result.set(here.get())
        here.set(start)
    return result.get()


def _search(f: Routine, search: _Search, system: int, types: Array, here: Cursor) -> None:
    if not _roles(f, search, system):
        return
    hops = f.variable(0)
    with f.loop() as loop:
        _hop(f, search, system, types, here, arrived=loop.done)
        hops.add(1)
        with f.when(hops.equals(_NEAR), rare=True):
            here.set(_search_far(f, search, system, *here.get()))
            f.jump(loop.done)


def _search_round(f: Routine, search: _Search, system: int, place: Place) -> Place:
    """In a ring, a search that reaches one end of the string goes on from the other."""
    types, here, wrapped = f.source().types, f.cursor(place), f.variable(False)
    other_end = (f.word(Word.MODULE_COUNT), f.word(Word.PARAM_COUNT)) if search == _Search.LEFT else (0, 0)
    with f.loop() as loop:
        if search == _Search.LEFT:
            _step_back(f, types, here)
        _search(f, search, system, types, here)
        if not f.program.systems[system].ring:
            f.jump(loop.done)
        else:
            f.jump_if(wrapped | types.at(here.position).differs(END), loop.done)
            wrapped.set(True)
            here.set(Place(*map(f.constant, other_end)))
    return here.get()


@subroutine(PLACE, INT, INT, inline=True)
def to_left(f: Routine, system: int, position: Value, offset: Value) -> Place:
    """The module that a left context sees before this place, or the end mark."""
    return _search_round(f, _Search.LEFT, system, Place(position, offset))


@subroutine(PLACE, INT, INT, inline=True)
def to_right(f: Routine, system: int, entering: bool, position: Value, offset: Value) -> Place:
    """The module that a right context sees from this place on, or the end mark. `entering` stops at a `[`."""
    return _search_round(f, _Search.ENTERING if entering else _Search.RIGHT, system, Place(position, offset))


@subroutine(PLACE, INT, INT, inline=True)
def to_branch_end(f: Routine, system: int, position: Value, offset: Value) -> Place:
    """`=`: the `]` that closes the current branch, or the end mark."""
    types, here = f.source().types, f.cursor(Place(position, offset))
    if f.program.systems[system].ring:
        with f.when(types.at(position).equals(END)):
            here.set(Place(f.constant(0), f.constant(0)))
    _search(f, _Search.BRANCH_END, system, types, here)
    return here.get()
