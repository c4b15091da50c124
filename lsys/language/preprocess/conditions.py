"""Evaluates the conditions of `#if` and `#elif`, which follow C's rules and not those of the model language."""

from __future__ import annotations

import math
import operator
import re
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from lsys.errors import Location, error
from lsys.language.preprocess.tokens import Token, without_whitespace

_LARGEST_SHIFT = 64  # Python's integers have no bound, so a huge shift could fill the memory
_END = ""  # the lexeme that marks the end of a condition
_LEXEME = re.compile(
    r"0[xX][\da-fA-F]+"  # a hexadecimal number
    r"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"  # any other number
    r"|\w+"
    r"|&&|\|\||<<|>>|[<>=!]="
    r"|\S"
)


def _divide(a: float, b: float) -> float:
    """C's division, which rounds the quotient of two integers towards zero."""
    if isinstance(a, int) and isinstance(b, int):
        return math.trunc(a / b)
    return a / b


def _remainder(a: float, b: float) -> float:
    """C's remainder, which has the sign of `a`."""
    return a - b * math.trunc(a / b)


class _BinaryOperator(NamedTuple):
    """An operator with two operands. A higher precedence binds more tightly."""

    precedence: int
    apply: Callable[[float, float], float]


_BINARY_OPERATORS = {
    "||": _BinaryOperator(precedence=1, apply=lambda a, b: bool(a or b)),
    "&&": _BinaryOperator(precedence=2, apply=lambda a, b: bool(a and b)),
    "|": _BinaryOperator(precedence=3, apply=lambda a, b: int(a) | int(b)),
    "^": _BinaryOperator(precedence=4, apply=lambda a, b: int(a) ^ int(b)),
    "&": _BinaryOperator(precedence=5, apply=lambda a, b: int(a) & int(b)),
    "==": _BinaryOperator(precedence=6, apply=operator.eq),
    "!=": _BinaryOperator(precedence=6, apply=operator.ne),
    "<": _BinaryOperator(precedence=7, apply=operator.lt),
    "<=": _BinaryOperator(precedence=7, apply=operator.le),
    ">": _BinaryOperator(precedence=7, apply=operator.gt),
    ">=": _BinaryOperator(precedence=7, apply=operator.ge),
    "<<": _BinaryOperator(precedence=8, apply=lambda a, b: int(a) << min(int(b), _LARGEST_SHIFT)),
    ">>": _BinaryOperator(precedence=8, apply=lambda a, b: int(a) >> int(b)),
    "+": _BinaryOperator(precedence=9, apply=operator.add),
    "-": _BinaryOperator(precedence=9, apply=operator.sub),
    "*": _BinaryOperator(precedence=10, apply=operator.mul),
    "/": _BinaryOperator(precedence=10, apply=_divide),
    "%": _BinaryOperator(precedence=10, apply=_remainder),
}
_UNARY_OPERATORS: dict[str, Callable[[float], float]] = {
    "-": operator.neg,
    "+": operator.pos,
    "!": operator.not_,
    "~": lambda a: ~int(a),
}


def replace_defined(tokens: Sequence[Token], macro_names: Collection[str]) -> list[Token]:
    """Replace each `defined X` and `defined(X)` by 1 or 0."""
    remaining = deque(without_whitespace(tokens))
    result = []
    while remaining:
        token = remaining.popleft()
        if token.text == "defined":
            name = _take_operand_of_defined(token, remaining)
            token = token._replace(kind="number", text="1" if name.text in macro_names else "0")
        result.append(token)
        # Names and numbers must stay apart. Signs must not, as an operator such as `&&` is two tokens.
        if token.kind != "other":
            result.append(token.as_space())
    return result


def _take_operand_of_defined(keyword: Token, remaining: deque[Token]) -> Token:
    """Remove `X` or `(X)` from the front of `remaining`, and return the name `X`."""
    if len(remaining) >= 3 and remaining[0].text == "(" and remaining[2].text == ")":
        del remaining[2]
        del remaining[0]
    if not remaining or remaining[0].kind != "name":
        raise error(keyword.at, "expected a macro name after 'defined'")
    return remaining.popleft()


def is_true(condition: str, at: Location) -> bool:
    """Whether a condition is true. Its macros must be expanded already, and any name that is left counts as 0."""
    lexemes = _LEXEME.findall(condition)
    try:
        value = _ConditionEvaluator(lexemes).evaluate()
    except ZeroDivisionError:
        raise error(at, "this condition divides by zero") from None
    except (ValueError, IndexError, OverflowError, RecursionError):
        hint = "use == to compare" if "=" in lexemes else ""
        raise error(at, "this is not a valid condition", hint) from None
    return bool(value)


class _ConditionEvaluator:
    """Evaluates a condition while it parses it, by precedence climbing. Bad syntax raises ValueError or IndexError.

    `needed` is false in a part that `&&`, `||` or `?:` skips. Such a part is parsed, but its binary operators are not
    applied, so `0 && 1 / 0` is not an error.
    """

    def __init__(self, lexemes: Sequence[str]) -> None:
        self._remaining = deque([*lexemes, _END])

    def evaluate(self) -> float:
        value = self._expression(needed=True)
        self._expect(_END)
        return value

    def _expect(self, lexeme: str) -> None:
        if self._remaining.popleft() != lexeme:
            raise ValueError(lexeme)

    def _expression(self, needed: bool) -> float:
        """Read a whole expression, which may be `condition ? then : otherwise`."""
        value = self._binary_operations(above_precedence=0, needed=needed)
        if self._remaining[0] != "?":
            return value
        self._expect("?")
        then = self._expression(needed=needed and bool(value))
        self._expect(":")
        otherwise = self._expression(needed=needed and not value)
        return then if value else otherwise

    def _binary_operations(self, above_precedence: int, needed: bool) -> float:
        """Read an operand, and the operations after it that bind more tightly than `above_precedence`."""
        value = self._operand(needed)
        while True:
            binary = _BINARY_OPERATORS.get(self._remaining[0])
            if binary is None or binary.precedence <= above_precedence:
                return value
            sign = self._remaining.popleft()
            short_circuits = (sign == "&&" and not value) or (sign == "||" and bool(value))
            right = self._binary_operations(binary.precedence, needed=needed and not short_circuits)
            value = binary.apply(value, right) if needed else 0

    def _operand(self, needed: bool) -> float:
        lexeme = self._remaining.popleft()
        if lexeme in _UNARY_OPERATORS:
            return _UNARY_OPERATORS[lexeme](self._operand(needed))
        if lexeme == "(":
            value = self._expression(needed)
            self._expect(")")
            return value
        if lexeme.isidentifier():
            return 0
        return _read_number(lexeme)


def _read_number(text: str) -> float:
    """The value of a number written as in C, where a leading 0 means octal and a leading 0x hexadecimal."""
    if text.isdigit():
        base = 8 if text.startswith("0") else 10
        return int(text, base)
    if text.startswith(("0x", "0X")):
        return int(text, base=16)
    return float(text)
