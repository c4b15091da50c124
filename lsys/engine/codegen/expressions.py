"""Machine code for expressions, statements and the model's own functions."""

from __future__ import annotations

import math
import sys
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

from lsys.engine.codegen import random_numbers, spline_functions
from lsys.engine.codegen.emit import ADDRESS, FLOAT, INT, VOID, Array, Cell, LoopLabels, Operand, Value
from lsys.engine.codegen.unit import Routine, count_warning, subroutine
from lsys.engine.state import Region, Request, Site, Word
from lsys.errors import Location
from lsys.language import syntax as tree
from lsys.language.builtins import UNSUPPORTED
from lsys.language.program import Names, Parameter, Variable
from lsys.limits import how_to_raise

_COMPARISONS: dict[str, Callable[[Value, Operand], Value]] = {
    "==": Value.equals,
    "!=": Value.differs,
    "<": Value.__lt__,
    "<=": Value.__le__,
    ">": Value.__gt__,
    ">=": Value.__ge__,
}
_EXACT: dict[str, Callable[[Value, Operand], Value]] = {"+": Value.__add__, "-": Value.__sub__, "*": Value.__mul__}
_CHANNEL_CALLS = ("error", "warning", "printf", "fprintf", "fopen", "fclose", "fflush", "fscanf", "fscan")
_TICKS_PER_PRINT = 20
_STACK_BYTES = 2**20 if sys.platform == "win32" else 2**22  # half of what Python has
_NAN = "this gives NaN (not a number)"


class Evaluator:
    """Emits code in one scope. `cells` gives the scope's parameters and call variables."""

    def __init__(self, f: Routine, names: Names, cells: Callable[[Parameter | Variable], Cell] | None = None) -> None:
        self._f, self._names = f, names
        self._cells = cells
        self._loops: list[LoopLabels] = []

    # Expressions.

    def number(self, node: tree.Expression) -> Value:
        f = self._f
        match node:
            case tree.Number():
                return f.constant(float(node.value))
            case tree.Text():
                return f.constant(float(bisect_left(f.program.texts, node.order, key=lambda text: text.order)))
            case tree.Name():
                return self._cell(node).get()
            case tree.Call():
                return self._call(node)
            case tree.Operation("?", (condition, then, otherwise)):
                result, other, done = f.blank(FLOAT), f.label(), f.label()
                f.jump_if(~self.truth(condition), other)
                result.set(self.number(then))
                f.jump(done)
                f.place(other)
                result.set(self.number(otherwise))
                f.place(done)
                return result.get()
            case tree.Operation("-", (operand,)):
                return self.number(operand) * -1.0
            case tree.Operation("+" | "-" | "*" | "/" | "%" | "^", (left, right)):
                return self._arithmetic(node.operator, self.number(left), right, node.at)
        return self.truth(node).to_float()

    def truth(self, node: tree.Expression) -> Value:
        match node:
            case tree.Operation("!", (operand,)):
                return ~self.truth(operand)
            case tree.Operation("&&" | "||" as sign, (left, right)):
                result = self._f.variable(self.truth(left))
                with self._f.when(result if sign == "&&" else ~result):
                    result.set(self.truth(right))
                return result.get()
            case tree.Operation(sign, (left, right)) if sign in _COMPARISONS:
                return _COMPARISONS[sign](self.number(left), self.number(right))
        return self.number(node).differs(0.0)

    def stored(self, node: tree.Expression) -> Value:
        """The value of an expression that is about to be kept."""
        value = self.number(node)
        if isinstance(node, tree.Operation | tree.Call):
            self._watch_for_nan(value, node.at)
        return value

    def _watch_for_nan(self, value: Value, at: Location) -> None:
        """Catch the NaN that comes from infinities. Later results only inherit it, so the first site alone warns."""
        with self._f.when(value.differs(value), rare=True):
            _count_first_nan(self._f, self._f.unit.site(Site(at, _NAN, "has a number grown to infinity?")))

    def _checked(self, value: Value, operands: Sequence[Value], at: Location) -> Value:
        f = self._f
        with f.when(value.differs(value), rare=True), f.when(reduce(Value.__and__, (x.equals(x) for x in operands))):
            site = f.unit.site(Site(at, _NAN, "an argument is outside the range that it can take"))
            count_warning(f, site)
            f.word(Word.FIRST_NAN).set(site + 1)
        return value

    def _arithmetic(self, sign: str, left: Value, operand: tree.Expression, at: Location) -> Value:
        f, right = self._f, self.number(operand)
        known = operand.value if isinstance(operand, tree.Number) else None
        if sign in _EXACT:
            return _EXACT[sign](left, right)
        if sign == "^":
            power = left * left if known == 2 else f.external("pow", FLOAT, left, right)
            if isinstance(operand, tree.Name) and operand.name in f.program.varied:
                power = right.equals(2.0).choose(left * left, power)  # as if the macro's value were written here
            return power if known is not None and known.is_integer() else self._checked(power, (left, right), at)
        if sign == "%":
            left, right = f.math("trunc", left), f.math("trunc", right)
        if known is None or abs(known) < (1 if sign == "%" else math.ulp(0)):
            zero = right.equals(0.0)
            f.warn_if(zero, Site(at, "division by zero", "cpfg divides by 1 instead"))
            right = zero.choose(1.0, right)
        return left / right if sign == "/" else _remainder(f, left, right)

    def _call(self, call: tree.Call) -> Value:
        f = self._f
        if call.name in _CHANNEL_CALLS and call.name not in f.program.functions:
            return self._use_channel(call)
        values = [self.number(argument) for argument in call.arguments]
        if call.name in f.program.functions:
            return self._call_own(call, values)
        match call.name, values:
            case "exp", [x]:
                return f.external("exp", FLOAT, x)
            case "floor" | "ceil" | "fabs", [x]:
                return f.math(call.name, x)
            case "log" | "sqrt", [x]:
                return self._checked(f.math(call.name, x), values, call.at)
            case "sin" | "cos" | "tan", [x]:
                return self._checked(f.external(call.name, FLOAT, x * math.pi / 180.0), values, call.at)
            case "asin" | "acos" | "atan", [x]:
                return self._checked(f.external(call.name, FLOAT, x) * 180.0 / math.pi, values, call.at)
            case "atan", [x, y]:
                return f.external("atan2", FLOAT, y, x) * 180.0 / math.pi
            case "trunc", [x]:
                return f.math("floor", x + 0.5)
            case "sign", [x]:
                return x.equals(0.0).choose(0.0, (x > 0.0).choose(1.0, -1.0))
            case "min" | "max", _:
                return reduce(lambda a, b: f.math(f"{call.name}imum", a, b), values)
            case "ran", [x]:
                return random_numbers.draw(f) * x
            case "nran", [mean, deviation]:
                return random_numbers.standard_normal(f) * deviation + mean
            case "bran", [a, b]:
                value = random_numbers.beta(f, a, b)
                f.return_if_failed()
                return self._checked(value, values, call.at)
            case "biran", [trials, chance]:
                site = Site(call.at, "biran is asked for more than {loop_turns:,} trials", how_to_raise("loop_turns"))
                f.fail_if(trials.to_int() > f.word(Word.LOOP_LIMIT), site)
                value = random_numbers.binomial(f, trials.to_int(), chance)
                f.return_if_failed()
                return value
            case "srand", [x]:
                random_numbers.reseed(f, x)
            case "stop", _:
                f.word(Word.STOPPED).set(1)
            case "GetDerivationLength", _:
                return f.word(Word.LENGTH).to_float()
            case "SetDerivationLength", [length]:
                f.word(Word.LENGTH).set(length.to_int())
            case "func" | "curveX" | "curveY" | "curveZ" | "curveGAL", _:
                return self._read_spline(call, values)
            case _:
                assert call.name in UNSUPPORTED
        return f.constant(0.0)

    def _read_spline(self, call: tree.Call, values: Sequence[Value]) -> Value:
        f, index = self._f, values[0].to_int() - 1
        kind, count = ("function", len(f.program.graphs)) if call.name == "func" else ("curve", len(f.program.curves))
        exists, result = (index >= 0) & (index < count), f.variable(0.0)
        f.warn_if(
            ~exists, Site(call.at, f"there is no {kind} of this number", f"the view file has {count}; this gives 0")
        )
        with f.when(exists):
            if call.name == "func":
                result.set(spline_functions.graph_at(f, index, values[1]))
            elif call.name == "curveGAL":
                result.set(spline_functions.curve_length(f, index))
            else:
                result.set(spline_functions.curve_at(f, "XYZ".index(call.name[-1]), index, values[1]))
        return result.get()

    def _use_channel(self, call: tree.Call) -> Value:
        f, targets = self._f, tree.addressed(call)
        values = [self.number(argument) for argument in tree.numeric_arguments(call)]
        f.layout.calls.append(call)
        f.push(Region.JOURNAL, FLOAT, [len(f.layout.calls) - 1, *values])
        # These take far longer than a loop's turn, and an endless loop of them must still end soon.
        f.word(Word.TICKS).add(_TICKS_PER_PRINT if call.name.endswith("printf") else 10 * _TICKS_PER_PRINT)
        if call.name.endswith("printf"):
            return f.constant(0.0)
        f.reserve(Region.JOURNAL, 1 + len(targets))
        f.ask(Request.PERFORM)
        result, *read = (f.region(Region.JOURNAL, FLOAT).at(index).get() for index in range(1 + len(targets)))
        for index, (target, value) in enumerate(zip(targets, read, strict=True)):
            with f.when(result > index):
                self._cell(target).set(value)
        return result

    def _call_own(self, call: tree.Call, values: Sequence[Value]) -> Value:
        f = self._f
        depth, ticks = f.word(Word.CALL_DEPTH).get(), f.tick()
        start = depth.equals(0).choose(ticks, f.word(Word.CALL_START))
        f.word(Word.CALL_START).set(start)
        too_deep = Site(call.at, "calls nest more than {recursion:,} deep", how_to_raise("recursion"))
        too_long = Site(
            call.at, "a function has not returned after {loop_turns:,} calls and turns", how_to_raise("loop_turns")
        )
        f.fail_if(depth >= f.word(Word.CALL_LIMIT), too_deep)
        stack = f.external("llvm.stacksave.p0", ADDRESS).address_as_int()
        f.word(Word.STACK_START).set(depth.equals(0).choose(stack, f.word(Word.STACK_START)))
        too_large = Site(call.at, "calls nest {amount:,} deep, and fill the stack", "use a loop, or a shorter function")
        f.fail_if(f.word(Word.STACK_START) - stack > _STACK_BYTES, too_large, depth)
        f.fail_if(ticks - start > f.word(Word.LOOP_LIMIT), too_long)
        f.word(Word.CALL_DEPTH).set(depth + 1)
        key, parameters = ("function", call.name), [FLOAT] * len(values)
        result = f.call(f.unit.function(key, "function", FLOAT, parameters, lambda g: _function(g, call.name)), *values)
        f.word(Word.CALL_DEPTH).set(depth)
        f.return_if_failed()
        return result

    # Variables.

    def _cell(self, node: tree.Name) -> Cell:
        place = self._names[node.name]
        if isinstance(place, Parameter) or place.storage == "call":
            assert self._cells
            return self._cells(place)
        index = self._index(node, place.shape) if place.shape else 0
        return storage(self._f, place).at(index)

    def _index(self, node: tree.Name, shape: tuple[int, ...]) -> Value:
        """As in cpfg, subscripts are clamped, and are combined before their fractions are dropped."""
        f, flat = self._f, self._f.constant(0.0)
        for subscript, value, size in zip(node.subscripts, [*map(self.number, node.subscripts)], shape, strict=True):
            if not (isinstance(subscript, tree.Number) and 0 <= subscript.value < size):
                inside = (value >= 0.0) & (value < size)
                message = f"a subscript of '{node.name}' is outside 0 to {size - 1}"
                f.warn_if(~inside, Site(node.at, message, "cpfg uses the nearest element instead"))
                value = inside.choose(value, (value >= size).choose(float(size - 1), 0.0))
            flat = flat * size + value
        index, last = flat.to_int(), math.prod(shape) - 1
        return (index < last).choose(index, last)

    # Statements.

    def run(self, block: tree.Block) -> None:
        for statement in block:
            self._statement(statement)

    def _statement(self, node: tree.Statement) -> None:
        f = self._f
        match node:
            case tree.Assignment(operator=""):
                value = self.stored(node.value)
                self._cell(node.target).set(value)
            case tree.Assignment():
                cell = self._cell(node.target)
                value = self._arithmetic(node.operator, cell.get(), node.value, node.at)
                self._watch_for_nan(value, node.at)
                cell.set(value)
            case tree.If():
                otherwise, done = f.label(), f.label()
                f.jump_if(~self.truth(node.condition), otherwise)
                self.run(node.then)
                f.jump(done)
                f.place(otherwise)
                self.run(node.otherwise)
                f.place(done)
            case tree.Loop():
                self._loop(node)
            case tree.Jump("return"):
                f.give(self.number(node.value) if node.value else 0.0)
                f.place(f.label())
            case tree.Jump():
                f.jump(self._loops[-1].done if node.keyword == "break" else self._loops[-1].again)
                f.place(f.label())
            case tree.Record():
                region = Region.TABLES + list(f.program.tables).index(node.table)
                f.push(region, FLOAT, [f.word(Word.STEP).to_float(), *map(self.stored, node.values)])
            case _:
                self.number(node)

    def _loop(self, node: tree.Loop) -> None:
        """A loop's turns include those of the loops inside it, so the one that is blamed is the one that is endless."""
        f = self._f
        self.run(node.setup)
        start, body, advance = f.word(Word.TICKS).get(), f.label(), f.label()
        if not node.tests_first:
            f.jump(body)
        with f.loop() as loop:
            f.jump_if(~self.truth(node.condition), loop.done)
            f.place(body)
            site = Site(node.at, "this loop has not ended after {loop_turns:,} turns", how_to_raise("loop_turns"))
            f.fail_if(f.tick() - start > f.word(Word.LOOP_LIMIT), site)
            self._loops.append(LoopLabels(advance, loop.done))
            self.run(node.body)
            self._loops.pop()
            f.place(advance)
            self.run(node.advance)


def storage(f: Routine, variable: Variable) -> Array:
    if variable.storage == "run":
        return Array(f.state, FLOAT).skip(f.layout.variables + variable.slot)
    own = instance(f, f.word(Word.INSTANCE)).skip(1 + variable.slot)
    if variable.storage == "instance":
        return own
    link = own.at(0).to_int()  # see `link_to`
    shared = f.region(Region.INSTANCES, FLOAT).skip(link).address
    lasting = Array(f.state, FLOAT).skip(f.layout.variables - 1 - link).address
    return Array(link.equals(0).choose(own.skip(1).address, (link > 0).choose(shared, lasting)), FLOAT)


def link_to(f: Routine, variable: Variable, handle: Value) -> Value:
    """What an `external` slot holds: an index among the instances, or below 0 among the run's variables."""
    if variable.storage == "run":
        return f.constant(-1.0 - variable.slot)
    index = handle * f.layout.instance_size + (1 + variable.slot)
    if variable.storage == "instance":
        return index.to_float()
    onward = f.region(Region.INSTANCES, FLOAT).at(index).get()
    return onward.equals(0.0).choose((index + 1).to_float(), onward)


def instance(f: Routine, handle: Value) -> Array:
    return f.region(Region.INSTANCES, FLOAT).skip(handle * f.layout.instance_size)


def _function(f: Routine, name: str) -> None:
    function = f.program.functions[name]
    own = [place for place in function.names.values() if isinstance(place, Variable) and place.storage == "call"]
    cells: Mapping[Parameter | Variable, Cell] = {
        place: f.variable(f.arguments[place.slot] if place.slot < len(f.arguments) else 0.0) for place in own
    }
    Evaluator(f, function.names, cells.__getitem__).run(function.text.body)


@subroutine(VOID, INT, rare=True)
def _count_first_nan(f: Routine, site: Operand) -> None:
    first = f.word(Word.FIRST_NAN)
    with f.when(first.equals(0) | first.equals(site + 1)):
        first.set(site + 1)
        count_warning(f, site)


@subroutine(FLOAT, FLOAT, FLOAT, inline=True)
def _remainder(f: Routine, left: Value, right: Value) -> Value:
    """Of two whole numbers. Integer division is many times faster than `fmod`, where the numbers fit."""
    with f.when((f.math("fabs", left) < 2.0**53) & (f.math("fabs", right) < 2.0**53)):
        f.give((left.to_int() % right.to_int()).to_float())
    return left % right + 0.0
