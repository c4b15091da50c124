"""Builds the syntax tree of an expression from a flat list of its operators and operands.

The grammar reads operators as a flat list, because pyparsing's `infix_notation` is very slow on nested brackets.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

from lsys.errors import error
from lsys.language import syntax as tree
from lsys.language.grammar.combinators import Terminal

_INEQUALITIES = ("<", "<=", ">", ">=")
# The binary operators, from the loosest to the tightest. All group from the left.
_OPERATORS_BY_PRECEDENCE = (("||",), ("&&",), ("==", "!="), _INEQUALITIES, ("+", "-"), ("*", "/", "%"), ("^",))
_PRECEDENCE = {sign: level for level, signs in enumerate(_OPERATORS_BY_PRECEDENCE, start=1) for sign in signs}
_MOST_OPERATORS = 2000  # each operator in a row makes the tree deeper, and the compiler walks the tree recursively


def build_expression(*parts: Terminal | tree.Expression) -> tree.Expression:
    """The syntax tree of a list of operators and operands. The list may end in `?` and its two alternatives."""
    if len(parts) == 1:
        return cast(tree.Expression, parts[0])
    if len(parts) > 2 * _MOST_OPERATORS:  # each operator comes with an operand
        first_operator = next(part for part in parts if isinstance(part, Terminal))
        message = f"this expression has more than {_MOST_OPERATORS:,} operators"
        raise error(first_operator.at, message, "split it into statements")
    return _PrecedenceClimber(parts).expression()


class _PrecedenceClimber:
    """Groups a list of operators and operands by precedence climbing. The grammar has checked the list's form."""

    def __init__(self, parts: Sequence[Terminal | tree.Expression]) -> None:
        self._stack: list[Any] = list(reversed(parts))  # the next part is on top

    def expression(self) -> tree.Expression:
        """Read all the parts."""
        value = self._binary_operations(above_precedence=0)
        if not self._stack:
            return value
        question_mark = self._stack.pop()
        then = self._stack.pop()
        otherwise = self._stack.pop()
        return tree.Operation("?", (value, then, otherwise), question_mark.at)

    def _binary_operations(self, above_precedence: int) -> tree.Expression:
        """Read an operand, and the operations after it that bind more tightly than `above_precedence`."""
        first = self._stack[-1]
        left_is_negation = isinstance(first, Terminal) and first.text == "-"
        left_is_inequality = False
        left = self._operand()
        while self._stack and _PRECEDENCE.get(self._stack[-1].text, 0) > above_precedence:
            operator = self._stack.pop()
            right = self._binary_operations(_PRECEDENCE[operator.text])
            is_inequality = operator.text in _INEQUALITIES
            # `-a^b` and `a < b < c` do not mean what they do in mathematics, so they are marked for a warning.
            doubtful = (left_is_negation and operator.text == "^") or (left_is_inequality and is_inequality)
            left = tree.Operation(operator.text, (left, right), operator.at, doubtful)
            left_is_negation = False
            left_is_inequality = is_inequality
        return left

    def _operand(self) -> tree.Expression:
        """Read an operand with its prefix operators. A minus sign before a number becomes part of the number."""
        part = self._stack.pop()
        if not isinstance(part, Terminal):
            return cast(tree.Expression, part)
        value = self._operand()
        if part.text == "+":
            return value
        if part.text == "-" and isinstance(value, tree.Number):
            return tree.Number(-value.value, part.at)
        return tree.Operation(part.text, (value,), part.at)
