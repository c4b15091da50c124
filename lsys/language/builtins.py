"""The predefined functions, and the value of expressions that a model's text fixes."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from lsys.errors import counted, error
from lsys.language import syntax as tree


class Builtin(NamedTuple):
    fewest: int
    most: float
    value: Callable[..., float] | None = None  # for one that can be worked out at load
    has_effects: bool = True  # if it has no `value`


def _angle(x: float, y: float | None = None) -> float:
    return math.degrees(math.atan(x) if y is None else math.atan2(y, x))


# These concern cpfg's window, its sound, or its implicit surfaces. They give 0.
UNSUPPORTED = (*(f"vv{axis}{end}" for axis in "XYZ" for end in ("min", "max")), "vvScale", "Display", "play", "inblob")
BUILTINS = {
    "sin": Builtin(1, 1, lambda x: math.sin(x * math.pi / 180)),
    "cos": Builtin(1, 1, lambda x: math.cos(x * math.pi / 180)),
    "tan": Builtin(1, 1, lambda x: math.tan(x * math.pi / 180)),
    "asin": Builtin(1, 1, lambda x: math.degrees(math.asin(x))),
    "acos": Builtin(1, 1, lambda x: math.degrees(math.acos(x))),
    "atan": Builtin(1, 2, _angle),
    "exp": Builtin(1, 1, math.exp),
    "log": Builtin(1, 1, math.log),
    "sqrt": Builtin(1, 1, math.sqrt),
    "fabs": Builtin(1, 1, math.fabs),
    "floor": Builtin(1, 1, math.floor),
    "ceil": Builtin(1, 1, math.ceil),
    "trunc": Builtin(1, 1, lambda x: math.floor(x + 0.5)),
    "sign": Builtin(1, 1, lambda x: (x > 0) - (x < 0)),
    "min": Builtin(2, math.inf, min),
    "max": Builtin(2, math.inf, max),
    "srand": Builtin(1, 1),
    "ran": Builtin(1, 1),
    "nran": Builtin(2, 2),
    "bran": Builtin(2, 2),
    "biran": Builtin(2, 2),
    "stop": Builtin(0, 1),
    "error": Builtin(1, math.inf),
    "warning": Builtin(1, math.inf),
    "printf": Builtin(1, math.inf),
    "fprintf": Builtin(2, math.inf),
    "fopen": Builtin(2, 2),
    "fclose": Builtin(1, 1),
    "fflush": Builtin(1, 1),
    "fscanf": Builtin(2, math.inf),
    "fscan": Builtin(2, math.inf),  # as cpfg's manual spells it
    "func": Builtin(2, 2, has_effects=False),
    **{f"curve{axis}": Builtin(2, 2, has_effects=False) for axis in "XYZ"},
    "curveGAL": Builtin(1, 1, has_effects=False),
    "GetDerivationLength": Builtin(0, 1, has_effects=False),
    "SetDerivationLength": Builtin(1, 1),
    **{name: Builtin(0, 4, has_effects=False) for name in UNSUPPORTED},
}
_OPERATORS: dict[tuple[str, int], Callable[..., float]] = {
    ("-", 1): operator.neg,
    ("!", 1): operator.not_,
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("/", 2): operator.truediv,
    ("%", 2): lambda a, b: math.fmod(math.trunc(a), math.trunc(b)),
    ("^", 2): math.pow,
    ("==", 2): operator.eq,
    ("!=", 2): operator.ne,
    ("<", 2): operator.lt,
    ("<=", 2): operator.le,
    (">", 2): operator.gt,
    (">=", 2): operator.ge,
}


def check_argument_count(call: tree.Call, fewest: int, most: float) -> None:
    if not fewest <= len(call.arguments) <= most:
        takes = counted(fewest, "argument")
        if most != fewest:
            takes = f"at least {takes}" if most == math.inf else f"{fewest} or {most} arguments"
        raise error(call.at, f"'{call.name}' takes {takes}, not {len(call.arguments)}")


def constant(node: tree.Expression) -> float:
    """The value of an expression made of numbers, operators and mathematical functions."""
    match node:
        case tree.Number():
            apply: Callable[..., float] = float
            values = [node.value]
        case tree.Operation("?", (condition, then, otherwise)):
            return constant(then if constant(condition) else otherwise)
        case tree.Operation("&&" | "||" as sign, (left, right)):
            settled = bool(constant(left)) == (sign == "||")
            return float(sign == "||" if settled else bool(constant(right)))
        case tree.Operation("&"):
            raise error(node.at, "'&' can be used only in fscanf")
        case tree.Operation():
            apply, values = _OPERATORS[node.operator, len(node.operands)], [constant(x) for x in node.operands]
        case tree.Call() if (builtin := BUILTINS.get(node.name)) and builtin.value:
            check_argument_count(node, builtin.fewest, builtin.most)
            apply, values = builtin.value, [constant(x) for x in node.arguments]
        case tree.Text():
            raise error(node.at, "expected a number, not text")
        case _:
            raise error(node.at, f"'{node.name}' is not defined as a constant", "a #define can be used here")
    try:
        value = float(apply(*values))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise error(node.at, "this does not give a finite number")
    return value


def whole_number(node: tree.Expression, what: str, least: int = 0) -> int:
    value = math.trunc(constant(node))
    if not least <= value < 2**53:
        raise error(node.at, f"{what} cannot be {value:g}")
    return value
