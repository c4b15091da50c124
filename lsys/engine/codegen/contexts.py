"""Machine code that finds a module's neighbours in the branching structure, for context-sensitive productions.

A search skips ignored modules and whole branches. `matching.py` then compares what it finds with the context.

A search that takes many hops leaves its result along its way, as shortcuts for later searches. So all of a step's
searches together take time in proportion to the string's length.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from lsys.engine.codegen.branch_links import Direction, cross_branch
from lsys.engine.codegen.emit import I32, INT, U8, VOID, Array, Cell, Label, Value
from lsys.engine.codegen.unit import PLACE, Cursor, Place, Routine, subroutine
from lsys.engine.state import Region, Word
from lsys.language.alphabet import END

_HOPS_BEFORE_SHORTCUTS = 128
_BLOCK_BITS = 4  # each block of 16 modules has room for one shortcut of each kind of search
_SHORTCUT_ITEMS = 4


class _Search(IntEnum):
    """The kinds of search."""

    LEFT = 0
    RIGHT = 1
    ENTERING = 2  # to the right, but it stops at a `[`
    BRANCH_END = 3


class _Action(IntEnum):
    """What a search does at a module."""

    STOP = 0
    SKIP_MODULE = 1
    SKIP_BRANCH = 2


class _Shortcut(NamedTuple):
    """A search's result from one position. The first two items are stored plus 1, so that 0 means no shortcut."""

    start: Cell
    system: Cell
    result: Cursor


@subroutine(PLACE, INT, INT, inline=True)
def to_left(f: Routine, system: int, position: Value, offset: Value) -> Place:
    """The module that a left context sees before this place, or the end mark."""
    return _search_with_ring(f, _Search.LEFT, system, Place(position, offset))


@subroutine(PLACE, INT, INT, inline=True)
def to_right(f: Routine, system: int, entering: bool, position: Value, offset: Value) -> Place:
    """The module that a right context sees from this place on, or the end mark. `entering` stops at a `[`."""
    search = _Search.ENTERING if entering else _Search.RIGHT
    return _search_with_ring(f, search, system, Place(position, offset))


@subroutine(PLACE, INT, INT, inline=True)
def to_branch_end(f: Routine, system: int, position: Value, offset: Value) -> Place:
    """For `=` in a right context: the `]` that closes the current branch, or the end mark."""
    types = f.source().types
    here = f.cursor(Place(position, offset))
    if f.program.systems[system].ring:
        with f.when(types.at(position).equals(END)):
            here.set(f.constant_place())
    _search(f, _Search.BRANCH_END, system, types, here)
    return here.get()


def _search_with_ring(f: Routine, search: _Search, system: int, place: Place) -> Place:
    """Search from a place. In a ring L-system, a search that reaches one end goes on once from the other end."""
    types = f.source().types
    here = f.cursor(place)
    has_wrapped = f.variable(False)
    if search == _Search.LEFT:
        other_end = Place(f.word(Word.MODULE_COUNT), f.word(Word.PARAM_COUNT))
    else:
        other_end = f.constant_place()
    with f.loop() as loop:
        if search == _Search.LEFT:
            _step_back(f, types, here)
        _search(f, search, system, types, here)
        if f.program.systems[system].ring:
            f.jump_if(has_wrapped | types.at(here.position).differs(END), loop.done)
            has_wrapped.set(True)
            here.set(other_end)
        else:
            f.jump(loop.done)
    return here.get()


def _search(f: Routine, search: _Search, system: int, types: Array, here: Cursor) -> None:
    """Move `here` until it is at a module where the search stops."""
    if not _skipped_types(f, search, system):
        return
    hops = f.variable(0)
    with f.loop() as loop:
        _hop(f, search, system, types, here, arrived=loop.done)
        hops.add(1)
        with f.when(hops.equals(_HOPS_BEFORE_SHORTCUTS), rare=True):
            here.set(_search_with_shortcuts(f, search, system, *here.get()))
            f.jump(loop.done)


def _skipped_types(f: Routine, search: _Search, system: int) -> dict[int, _Action]:
    """The types at which a search does not stop, with what it does there. Later entries replace earlier ones."""
    openings = f.alphabet.named("[")
    closings = f.alphabet.named("]")
    ignored = f.program.systems[system].ignored
    actions: dict[int, _Action] = {}
    if search == _Search.LEFT:
        actions |= dict.fromkeys([*ignored, *openings], _Action.SKIP_MODULE)
        actions |= dict.fromkeys(closings, _Action.SKIP_BRANCH)
    elif search == _Search.BRANCH_END:
        actions |= dict.fromkeys(set(range(len(f.alphabet))).difference(closings), _Action.SKIP_MODULE)
        actions |= dict.fromkeys(openings, _Action.SKIP_BRANCH)
    else:
        if search == _Search.RIGHT:
            actions |= dict.fromkeys(openings, _Action.SKIP_BRANCH)
        actions |= dict.fromkeys(ignored, _Action.SKIP_MODULE)
    actions.pop(END, None)
    return actions


def _hop(f: Routine, search: _Search, system: int, types: Array, here: Cursor, arrived: Label) -> None:
    """Skip the module or the branch that is `here`. Jump to `arrived` instead if the search stops there."""
    skipped = _skipped_types(f, search, system)
    code = types.at(here.position).get()
    moved = f.label()
    actions = f.table(
        f"{search.name}{system}", U8, lambda: [skipped.get(each, _Action.STOP) for each in range(len(f.alphabet))]
    )
    action = actions.at(code).get()
    f.jump_if(action.equals(_Action.STOP), arrived)
    if _Action.SKIP_BRANCH in skipped.values():
        with f.when(action.equals(_Action.SKIP_BRANCH)):
            _skip_branch(f, search, types, here, arrived)
            f.jump(moved)
    if search == _Search.LEFT:
        _step_back(f, types, here)
    else:
        here.advance(1, f.width(code))
    f.place(moved)


def _skip_branch(f: Routine, search: _Search, types: Array, here: Cursor, arrived: Label) -> None:
    if search == _Search.LEFT:
        here.set(cross_branch(f, here.get(), Direction.LEFT))
        return
    branch_end = cross_branch(f, here.get(), Direction.RIGHT)
    closing = types.at(branch_end.position).get()
    # A right context stays at a branch that never closes, where it matches nothing, even in a ring.
    f.jump_if(closing.equals(END) & (search == _Search.RIGHT), arrived)
    here.set(branch_end.forward(closing.differs(END).choose(1, 0), f.width(closing)))


def _step_back(f: Routine, types: Array, here: Cursor) -> None:
    here.advance(-1, 0 - f.width(types.at(here.position - 1)))


# Shortcuts.


@subroutine(PLACE, INT, INT, rare=True)
def _search_with_shortcuts(f: Routine, search: _Search, system: int, position: Value, offset: Value) -> Place:
    """Go as far as a shortcut or the result. Then go the same way again, and leave a shortcut in each block."""
    start = Place(position, offset)
    with f.when(f.used(Region.SHORTCUTS).equals(0)):
        _clear_shortcuts(f)
    with f.when(f.word(Word.FAILED).differs(0)):
        f.word(Word.NEXT_POLL).set(0)  # the caller returns at its next tick
        f.give(*start)
    types = f.source().types
    here = f.cursor(start)
    result = f.cursor()
    is_second_round = f.variable(False)
    with f.loop() as rounds:
        with f.loop() as loop:
            key = here.position + 1
            shortcut = _shortcut_in_block(f, search, key)
            with f.when(shortcut.start.equals(key) & shortcut.system.equals(system + 1)):
                here.set(shortcut.result.get())
                f.jump(loop.done)
            _hop(f, search, system, types, here, arrived=loop.done)
            has_left_block = (key >> _BLOCK_BITS).differs((here.position + 1) >> _BLOCK_BITS)
            with f.when(is_second_round & has_left_block):
                shortcut.start.set(key)
                shortcut.system.set(system + 1)
                shortcut.result.set(result.get())
        f.jump_if(is_second_round, rounds.done)
        is_second_round.set(True)
        result.set(here.get())
        here.set(start)
    return result.get()


def _shortcut_in_block(f: Routine, search: _Search, key: Value) -> _Shortcut:
    shortcuts = f.region(Region.SHORTCUTS, I32)
    index = (key >> _BLOCK_BITS) * len(_Search) + search
    items = shortcuts.skip(index * _SHORTCUT_ITEMS)
    return _Shortcut(start=items.at(0), system=items.at(1), result=Cursor(items.at(2), items.at(3)))


@subroutine(VOID)
def _clear_shortcuts(f: Routine) -> None:
    blocks = ((f.word(Word.MODULE_COUNT) + 1) >> _BLOCK_BITS) + 1
    items = blocks * (len(_Search) * _SHORTCUT_ITEMS)
    f.reserve(Region.SHORTCUTS, items)
    f.region(Region.SHORTCUTS, I32).clear(items)
    f.used(Region.SHORTCUTS).set(items)
