"""Machine code that takes a context across a branch, from one bracket to the other end.

A table of links lets that take constant time. The table has a `Place` for each bracket. For `[` it is the matching `]`.
For `]` it is the last module on the path from the root to the branch that a left context might see. The table is
filled only once contexts have skipped so much, module by module, that the table would have been quicker.
"""

from __future__ import annotations

from enum import IntEnum

from lsys.engine.codegen.emit import I32, INT, U8, VOID, Value
from lsys.engine.codegen.unit import PLACE, Cursor, Place, Routine, subroutine
from lsys.engine.state import Word
from lsys.language.alphabet import END


class Direction(IntEnum):
    LEFT = -1
    RIGHT = 1


def cross_branch(f: Routine, bracket: Place, direction: Direction) -> Place:
    """To the right, from a `[` to its `]`. To the left, from a `]` to its `[` or beyond. Or else to an end mark."""
    beyond = Cursor(f.blank(INT), f.blank(INT))
    done = f.label()
    with f.when(f.word(Word.LINKED).equals(0), rare=True):
        beyond.set(_scan_branch(f, direction, bracket.position, bracket.offset))
        f.jump(done)
    beyond.set(_link(f, bracket.position).get())
    f.place(done)
    return beyond.get()


def _link(f: Routine, position: Value) -> Cursor:
    """The table's entry for the bracket at this position."""
    pair = f.array_at(Word.LINKS, I32).skip(position * 2)
    return Cursor(pair.at(0), pair.at(1))


@subroutine(PLACE, INT, INT)
def _scan_branch(f: Routine, direction: Direction, position: Value, offset: Value) -> Place:
    """Go module by module to the matching bracket or an end mark. If that uses up the budget, fill the table."""
    types = f.source().types
    here = f.cursor(Place(position, offset))
    depth = f.variable(direction)
    nesting = f.table("nesting", I32, f.alphabet.nesting)
    # A move to the left passes the parameters of the module before this one.
    look_back = 1 if direction == Direction.LEFT else 0
    with f.loop() as loop:
        here.advance(direction, f.width(types.at(here.position - look_back)) * direction)
        code = types.at(here.position).get()
        depth.add(nesting.at(code))
        f.jump_if(depth.equals(0) | code.equals(END), loop.done)
    f.word(Word.SCAN_BUDGET).add((position - here.position) * direction)  # this amount is negative
    with f.when(f.word(Word.SCAN_BUDGET) < 0):
        # Only the first thread may fill the table. The second gives up at its next poll.
        with f.when(f.word(Word.CALLBACK).equals(0)):
            f.word(Word.NEXT_POLL).set(0)
            f.give(*here.get())
        _fill_links(f)
    return here.get()


@subroutine(VOID)
def _fill_links(f: Routine) -> None:
    """Fill the table for the source string. An unclosed `[` links to the end, and an unopened `]` to the start.

    The positions of the open branches are stacked after the table. Until a `[` is closed, its entry holds the link
    that its `]` will have.
    """
    types = f.source().types
    here = f.cursor()
    depth = f.variable(0)
    stack = f.array_at(Word.LINKS, I32).skip(f.word(Word.MODULE_COUNT) * 2)
    before_start = f.constant_place(position=-1)
    last_visible = f.cursor(before_start)  # the last module on the current axis that a left context might see
    brackets = f.alphabet.named("[", "]")
    ignored_by_all = frozenset.intersection(*(system.ignored for system in f.program.systems))
    invisible = ignored_by_all.union(brackets)

    def at_opening() -> None:
        stack.at(depth).set(here.position)
        depth.add(1)
        _link(f, here.position).set(last_visible.get())

    def close_branch() -> None:
        depth.add(-1)
        opening = _link(f, stack.at(depth).get())
        last_visible.set(opening.get())
        opening.set(here.get())

    def at_closing() -> None:
        last_visible.set(before_start)
        with f.when(depth > 0):
            close_branch()
        _link(f, here.position).set(last_visible.get())

    with f.loop() as loop:
        code = types.at(here.position).get()
        cases = {END: lambda: f.jump(loop.done)}
        for bracket in brackets:
            cases[bracket] = at_opening if f.alphabet[bracket].name == "[" else at_closing
        f.switch(code, cases)
        is_invisible = f.table("invisible", U8, lambda: [each in invisible for each in range(len(f.alphabet))])
        is_visible = is_invisible.at(code).equals(0)
        position = is_visible.choose(here.position, last_visible.position)
        offset = is_visible.choose(here.offset, last_visible.offset)
        last_visible.set(Place(position, offset))
        here.advance(1, f.width(code))
    with f.loop() as loop:
        f.jump_if(depth.equals(0), loop.done)
        close_branch()
    f.word(Word.LINKED).set(1)
