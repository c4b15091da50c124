"""A thin layer over llvmlite's builder, so that code generators read like the code that they generate.

Integers are 64-bit and floats are doubles. Narrower types exist only in memory.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir

Type: TypeAlias = Any
BOOL, U8, U16, I32, INT = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
SINGLE, FLOAT, ADDRESS, VOID = ir.FloatType(), ir.DoubleType(), ir.PointerType(), ir.VoidType()
_ARRAY_CODES = {U8: "B", U16: "H", I32: "i", INT: "q", SINGLE: "f", FLOAT: "d"}
_BYTES = {element: array(code).itemsize for element, code in _ARRAY_CODES.items()}


def _arithmetic(integer: str, floating: str = "", swapped: bool = False) -> Callable[[Value, Operand], Value]:
    def apply(self: Value, other: Operand) -> Value:
        pair = (self.raw, self.code.raw(other, self.type))
        emit = getattr(self.code.builder, floating if self.type == FLOAT else integer)
        return Value(self.code, emit(*(pair[::-1] if swapped else pair)))

    return apply


def _comparison(sign: str) -> Callable[[Value, Operand], Value]:
    def apply(self: Value, other: Operand) -> Value:
        builder = self.code.builder
        floating = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        emit = floating if self.type == FLOAT else builder.icmp_signed
        return Value(self.code, emit(sign, self.raw, self.code.raw(other, self.type)))

    return apply


class Value:
    """A number that generated code computes. Operators on it emit instructions; `&` and `|` do not short-circuit."""

    def __init__(self, code: Code, raw: Any) -> None:
        self.code, self._raw, self.type = code, raw, raw.type

    @property
    def raw(self) -> Any:
        return self._raw

    __add__ = __radd__ = _arithmetic("add", "fadd")
    __mul__ = __rmul__ = _arithmetic("mul", "fmul")
    __sub__, __rsub__ = _arithmetic("sub", "fsub"), _arithmetic("sub", "fsub", swapped=True)
    __truediv__, __rtruediv__ = _arithmetic("", "fdiv"), _arithmetic("", "fdiv", swapped=True)
    __mod__ = _arithmetic("srem", "frem")
    __and__, __or__, __xor__ = _arithmetic("and_"), _arithmetic("or_"), _arithmetic("xor")
    __lshift__, __rshift__ = _arithmetic("shl"), _arithmetic("lshr")
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")
    equals, differs = _comparison("=="), _comparison("!=")

    def __invert__(self) -> Value:
        return Value(self.code, self.code.builder.not_(self.raw))

    def __bool__(self) -> bool:
        raise TypeError("a generated value is not known until the code runs")

    def among(self, choices: Sequence[int]) -> Value:
        found = self.code.constant(False)
        for choice in choices:
            found |= self.equals(choice)
        return found

    def choose(self, then: Operand, otherwise: Operand) -> Value:
        first = self.code.constant(then)
        return Value(self.code, self.code.builder.select(self.raw, first.raw, self.code.raw(otherwise, first.type)))

    def to_float(self) -> Value:
        convert = self.code.builder.uitofp if self.type == BOOL else self.code.builder.sitofp
        return Value(self.code, convert(self.raw, FLOAT))

    def to_int(self) -> Value:
        """The integer part. Too large a number gives the nearest integer that there is, and NaN gives 0."""
        return self.code.external("llvm.fptosi.sat.i64.f64", INT, self)

    def address_as_int(self) -> Value:
        return Value(self.code, self.code.builder.ptrtoint(self.raw, INT))

    def rounded_to(self, element: Type) -> Value:
        """The float as it would come back from memory of that type."""
        builder = self.code.builder
        return self if element == FLOAT else Value(self.code, builder.fpext(builder.fptrunc(self.raw, element), FLOAT))


Operand: TypeAlias = Value | float


class Cell(Value):
    """A variable. As an operand it gives the value that it has at that point of the code."""

    def __init__(self, code: Code, address: Any, element: Type) -> None:
        self.code, self._address, self._element = code, address, element
        self.type = {SINGLE: FLOAT, U8: INT, U16: INT, I32: INT}.get(element, element)

    @property
    def raw(self) -> Any:
        builder = self.code.builder
        loaded = builder.load(self._address, typ=self._element)
        if self.type == self._element:
            return loaded
        return {SINGLE: builder.fpext, I32: builder.sext}.get(self._element, builder.zext)(loaded, self.type)

    def get(self) -> Value:
        return Value(self.code, self.raw)

    def set(self, value: Operand) -> None:
        builder, raw = self.code.builder, self.code.raw(value, self.type)
        if self.type != self._element:
            raw = (builder.fptrunc if self.type == FLOAT else builder.trunc)(raw, self._element)
        builder.store(raw, self._address)

    def add(self, amount: Operand) -> None:
        self.set(self + amount)


class Array(NamedTuple):
    address: Value
    element: Type

    def skip(self, items: Operand) -> Array:
        code = self.address.code
        if isinstance(items, int) and items == 0:
            return self
        moved = code.builder.gep(self.address.raw, [code.raw(items, INT)], source_etype=self.element)
        return Array(Value(code, moved), self.element)

    def at(self, index: Operand) -> Cell:
        return Cell(self.address.code, self.skip(index).address.raw, self.element)

    def copy_from(self, source: Array, items: Operand) -> None:
        code = self.address.code
        size = code.constant(items * _BYTES[self.element])
        code.external("llvm.memcpy.p0.p0.i64", VOID, self.address, source.address, size, code.constant(False))

    def clear(self, items: Operand) -> None:
        code = self.address.code
        zero, size = Value(code, U8(0)), code.constant(items * _BYTES[self.element])
        code.external("llvm.memset.p0.i64", VOID, self.address, zero, size, code.constant(False))


Label: TypeAlias = Any


class LoopLabels(NamedTuple):
    again: Label
    done: Label


class Code:
    """The body of one function."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self._entry = ir.IRBuilder(function.append_basic_block())
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._entry.position_before(self._entry.branch(self.builder.block))
        self.arguments = [Value(self, argument) for argument in function.args]

    def constant(self, value: Operand) -> Value:
        if isinstance(value, Value):
            return value
        return Value(
            self, self.raw(value, BOOL if isinstance(value, bool) else INT if isinstance(value, int) else FLOAT)
        )

    def raw(self, value: Operand, kind: Type) -> Any:
        return value.raw if isinstance(value, Value) else kind(float(value) if kind == FLOAT else int(value))

    def blank(self, kind: Type) -> Cell:
        """A variable without a value."""
        slot = self._entry.alloca(kind)
        slot.type = ADDRESS
        return Cell(self, slot, kind)

    def variable(self, first: Operand) -> Cell:
        value = self.constant(first)
        cell = self.blank(value.type)
        cell.set(value)
        return cell

    def table(self, name: str, element: Type, values: Callable[[], Sequence[float]]) -> Array:
        """A constant array, made once for each name."""
        module = self.function.module
        if name not in module.globals:
            data = bytearray(array(_ARRAY_CODES[element], values()))
            made = ir.GlobalVariable(module, ir.ArrayType(U8, len(data)), name)
            made.initializer, made.align = made.value_type(data), 8
            made.type, made.global_constant, made.linkage = ADDRESS, True, "private"
        return Array(Value(self, module.globals[name]), element)

    def invoke(self, function: Any, *arguments: Operand) -> Value:
        kinds = function.ftype.args
        return Value(self, self.builder.call(function, [self.raw(a, k) for a, k in zip(arguments, kinds, strict=True)]))

    def external(self, name: str, result: Type, *arguments: Value) -> Value:
        """Call an LLVM intrinsic, or a function of the C library or of Python."""
        module = self.function.module
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(result, [argument.type for argument in arguments]), name)
            if not name.startswith("llvm."):
                function.attributes.add("nobuiltin")  # rewriting `pow` could change the last digit of a result
        return self.invoke(module.globals[name], *arguments)

    def math(self, name: str, *arguments: Value) -> Value:
        return self.external(f"llvm.{name}.f64", FLOAT, *arguments)

    def label(self) -> Label:
        return self.function.append_basic_block()

    def place(self, label: Label) -> None:
        """Go on emitting at `label`, falling through to it."""
        self.jump(label)
        self.builder.position_at_end(label)

    @property
    def reachable(self) -> bool:
        return not self.builder.block.is_terminated

    def jump(self, label: Label) -> None:
        if self.reachable:
            self.builder.branch(label)

    def jump_if(self, condition: Value, label: Label, rare: bool = False) -> None:
        onward = self.label()
        branch = self.builder.cbranch(condition.raw, label, onward)
        if rare:
            branch.set_weights([1, 10_000])
        self.builder.position_at_end(onward)

    def give(self, *results: Operand) -> None:
        """Return from the function: its one result, the members of its structure, or zero if none is given."""
        kind = self.function.ftype.return_type
        if kind == VOID:
            self.builder.ret_void()
        elif len(results) == 1:
            self.builder.ret(self.raw(results[0], kind))
        else:
            whole = kind(None)
            for index, result in enumerate(results):
                whole = self.builder.insert_value(whole, self.raw(result, INT), index)
            self.builder.ret(whole)

    def member(self, structure: Value, index: int) -> Value:
        return Value(self, self.builder.extract_value(structure.raw, index))

    @contextmanager
    def when(self, condition: Value, rare: bool = False) -> Iterator[None]:
        with self.builder.if_then(condition.raw, likely=False if rare else None):
            yield

    @contextmanager
    def loop(self) -> Iterator[LoopLabels]:
        """Repeat the block until it jumps to `done`."""
        loop = LoopLabels(self.label(), self.label())
        self.place(loop.again)
        yield loop
        self.jump(loop.again)
        self.builder.position_at_end(loop.done)

    @contextmanager
    def counting(self, start: Operand, stop: Operand) -> Iterator[Value]:
        index = self.variable(start)
        with self.loop() as loop:
            self.jump_if(index >= stop, loop.done)
            yield index.get()
            index.add(1)

    def switch(self, value: Value, cases: Mapping[int, Callable[[], object]]) -> None:
        """Emit each case. All of them, and any other value, go on after the switch."""
        after = self.label()
        switch = self.builder.switch(value.raw, after)
        for key, emit in cases.items():
            label = self.label()
            switch.add_case(INT(int(key)), label)
            self.builder.position_at_end(label)
            emit()
            self.jump(after)
        self.builder.position_at_end(after)
