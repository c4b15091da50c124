"""Machine code that warns of NaN at the place where it arises, and not at each place that passes it on."""

from __future__ import annotations

from collections.abc import Sequence

from lsys.engine.codegen.emit import INT, VOID, Operand, Value
from lsys.engine.codegen.unit import Routine, count_warning, subroutine
from lsys.engine.state import Site, Word
from lsys.errors import Location

_MESSAGE = "this gives NaN (not a number)"


def check_result(f: Routine, result: Value, operands: Sequence[Value], at: Location) -> Value:
    """Warn if a function's result is NaN although none of its operands is. Gives the result."""
    with f.when(_is_nan(result), rare=True):
        all_are_numbers = operands[0].equals(operands[0])
        for operand in operands[1:]:
            all_are_numbers &= operand.equals(operand)
        with f.when(all_are_numbers):
            site = f.unit.add_site(Site(at, _MESSAGE, "an argument is outside the range that it can take"))
            count_warning(f, site)
            f.word(Word.FIRST_NAN).set(site + 1)
    return result


def check_stored(f: Routine, value: Value, at: Location) -> None:
    """Catch the NaN that comes from infinities, when a value is stored. Only the first such place in a run warns."""
    with f.when(_is_nan(value), rare=True):
        _count_if_first(f, f.unit.add_site(Site(at, _MESSAGE, "has a number grown to infinity?")))


def _is_nan(value: Value) -> Value:
    return value.differs(value)


@subroutine(VOID, INT, rare=True)
def _count_if_first(f: Routine, site: Operand) -> None:
    first = f.word(Word.FIRST_NAN)
    with f.when(first.equals(0) | first.equals(site + 1)):
        first.set(site + 1)
        count_warning(f, site)
