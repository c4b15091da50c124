"""The expressions of `#if`, which follow C's rules and not the model language's."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Collection, Sequence

from lsys.errors import Location, error
from lsys.language.preprocess.tokens import Token, solid


def _quotient(a: float, b: float) -> float:
    return math.trunc(a / b) if isinstance(a, int) and isinstance(b, int) else a / b


_LEVELS: list[dict[str, Callable[[float, float], float]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"|": lambda a, b: int(a) | int(b)},
    {"^": lambda a, b: int(a) ^ int(b)},
    {"&": lambda a, b: int(a) & int(b)},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"<<": lambda a, b: int(a) << min(int(b), 64), ">>": lambda a, b: int(a) >> int(b)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": _quotient, "%": lambda a, b: a - b * math.trunc(a / b)},
]
_BINARY = {sign: (level, apply) for level, signs in enumerate(_LEVELS, 1) for sign, apply in signs.items()}
_UNARY: dict[str, Callable[[float], float]] = {
    "-": operator.neg,
    "+": operator.pos,
    "!": operator.not_,
    "~": lambda a: ~int(a),
}
_PIECE = re.compile(r"0[xX][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|&&|\|\||<<|>>|[<>=!]=|\S")


def resolve_defined(tokens: Sequence[Token], macros: Collection[str]) -> list[Token]:
    """Replace `defined X` and `defined(X)` by 1 or 0."""
    marks, done = solid(tokens)[::-1], []
    while marks:
        token = marks.pop()
        if token.text == "defined":
            size = 3 if [t.text for t in marks[-3::2]] == [")", "("] else 1
            name = marks[-(size // 2) - 1] if marks else token
            if name is token or name.kind != "name":
                raise error(token.at, "expected a macro name after 'defined'")
            del marks[-size:]
            token = token._replace(kind="number", text=str(int(name.text in macros)))
        done += [token] if token.kind == "other" else [token, token._replace(kind="space", text=" ")]
    return done


def holds(text: str, at: Location) -> bool:
    """Whether a condition is true, once its macros are expanded. A name that is left counts as 0."""
    pieces = ["", *reversed(_PIECE.findall(text))]
    try:
        value = _expression(pieces, 0, live=True)
        _expect(pieces, "")
    except ZeroDivisionError:
        raise error(at, "this condition divides by zero") from None
    except (ValueError, IndexError, OverflowError, RecursionError):
        hint = "use == to compare" if "=" in _PIECE.findall(text) else ""
        raise error(at, "this is not a valid condition", hint) from None
    return bool(value)


def _expect(pieces: list[str], piece: str) -> None:
    if pieces.pop() != piece:
        raise ValueError(piece)


def _expression(pieces: list[str], above: int, live: bool) -> float:
    """Consume operators that bind tighter than `above`. Where `live` is false the value is not needed."""
    value = _operand(pieces, live)
    while pieces[-1] in _BINARY and _BINARY[pieces[-1]][0] > above:
        sign = pieces.pop()
        level, apply = _BINARY[sign]
        right = _expression(pieces, level, live and {"&&": bool(value), "||": not value}.get(sign, True))
        value = apply(value, right) if live else 0
    if above == 0 and pieces[-1] == "?":
        pieces.pop()
        then = _expression(pieces, 0, live and bool(value))
        _expect(pieces, ":")
        otherwise = _expression(pieces, 0, live and not value)
        return then if value else otherwise
    return value


def _operand(pieces: list[str], live: bool) -> float:
    piece = pieces.pop()
    if piece in _UNARY:
        return _UNARY[piece](_operand(pieces, live))
    if piece == "(":
        value = _expression(pieces, 0, live)
        _expect(pieces, ")")
        return value
    if piece.isidentifier():
        return 0
    if piece.isdigit():
        return int(piece, 8 if piece.startswith("0") else 10)
    return int(piece, 16) if piece[:2].lower() == "0x" else float(piece)
