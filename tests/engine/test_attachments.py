"""What the engine must keep up to date when `attach` moves modules."""

import lsys

from support.oracle import Oracle
from support.oracle_strings import spelled


def test_a_context_skips_the_right_branches_after_attach_has_moved_one():
    """No production changes the string's shape, so only `attach` makes the table of branch links out of date.

    The rider goes to N(2), N(3), N(1) and N(2). Wherever it is, each X sees its own N past the branches, and so
    gains that N's digit in each of the four steps.
    """
    text = """
        module N(id), R(at), X(seen)
        attach [R(at)] to N(id)
        derivation length: 4
        axiom: N(1) [R(1)] X(0) N(2) [A A] X(0) N(3) [A] X(0)
        R(at) --> R(at % 3 + 1)
        N(id) < X(seen) --> X(10 * seen + id)
    """
    expected = "N(1)X(1111)N(2)[R(2)][AA]X(2222)N(3)[A]X(3333)"
    assert str(lsys.parse(text).start().finish().string) == expected
    assert spelled(Oracle(text).finish().string) == expected
