"""Machine code that notes which of the model's own lines a library is working for.

The word BLAMED holds that line, and a library's `error` or `warning` is located there. A program whose libraries can
give no message gets none of this code.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from lsys.engine.codegen.emit import INT, Operand, Value
from lsys.engine.codegen.unit import Routine
from lsys.engine.library_causes import DefaultCause
from lsys.engine.state import Region, Site, Word
from lsys.errors import Location
from lsys.language import syntax as tree
from lsys.language.program import Rule


@contextmanager
def during_call(f: Routine, call: tree.Call) -> Iterator[None]:
    """The block emits a call. If that call can lead to a message, its cause is blamed until it returns."""
    cause = _cause_of_call(f, call)
    if cause is None:
        yield
        return
    earlier = f.word(Word.BLAMED).get()
    f.word(Word.BLAMED).set(cause)
    yield
    f.word(Word.BLAMED).set(earlier)


def _cause_of_call(f: Routine, call: tree.Call) -> Operand | None:
    """The value of BLAMED during a call, or None if the call leaves that word alone."""
    causes = f.unit.library_causes
    if not causes.exist:
        return None
    if call.at in causes.model_calls:
        return _number_of(f, call.at)
    if call.at in causes.own_messages:
        return 0
    if call.at in causes.library_calls:
        blamed = f.word(Word.BLAMED).get()
        return blamed.differs(0).choose(blamed, _default(f, causes.library_calls[call.at]))
    return None


def _default(f: Routine, cause: DefaultCause) -> Value:
    reads_axiom = f.word(Word.STEP) <= 1
    return reads_axiom.choose(_number_of(f, cause.on_axiom), _number_of(f, cause.later))


def _number_of(f: Routine, at: Location | None) -> int:
    """The value of BLAMED that stands for a place."""
    if at is None:
        return 0
    return f.unit.add_site(Site(at, message="")) + 1


# A production of the model is blamed for as long as its successor is being decomposed or drawn.


def note_successor(f: Routine, rule: Rule) -> None:
    """Call this when a production has written a successor that will be refined."""
    if f.unit.library_causes.exist and rule.library_depth is None:
        f.word(Word.BLAMED).set(_number_of(f, rule.text.at))


def current(f: Routine) -> Operand:
    """What is blamed now, for `push`."""
    if f.unit.library_causes.exist:
        return f.word(Word.BLAMED).get()
    return 0


def push(f: Routine, blamed: Operand) -> None:
    """Keep what was blamed for a successor while a deeper successor is refined."""
    if f.unit.library_causes.exist:
        f.push(Region.PENDING, INT, [blamed])


def pop(f: Routine) -> None:
    """Blame again what `push` has kept."""
    if f.unit.library_causes.exist:
        (blamed,) = f.pop(Region.PENDING, 1)
        f.word(Word.BLAMED).set(blamed)


def clear(f: Routine) -> None:
    """Call this when the outermost successor has been refined."""
    if f.unit.library_causes.exist:
        f.word(Word.BLAMED).set(0)
