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
BOOL = ir.IntType(1)
U8 = ir.IntType(8)
U16 = ir.IntType(16)
I32 = ir.IntType(32)
INT = ir.IntType(64)
SINGLE = ir.FloatType()
FLOAT = ir.DoubleType()
ADDRESS = ir.PointerType()
VOID = ir.VoidType()
_WIDENED = {SINGLE: FLOAT, U8: INT, U16: INT, I32: INT}  # the type that a value from memory is given
_RARE_BRANCH_WEIGHTS = [1, 10_000]
_ARRAY_CODES = {U8: "B", U16: "H", I32: "i", INT: "q", SINGLE: "f", FLOAT: "d"}
_BYTES = {element: array(code).itemsize for element, code in _ARRAY_CODES.items()}


def _arithmetic(integer: str = "", floating: str = "", swapped: bool = False) -> Callable[[Value, Operand], Value]:
    """An operator of `Value`, from the names of llvmlite's instructions for integers and for floats."""

    def apply(self: Value, other: Operand) -> Value:
        own = self.raw
        others = self.code.raw(other, self.type)
        emit = getattr(self.code.builder, floating if self.type == FLOAT else integer)
        if swapped:
            return Value(self.code, emit(others, own))
        return Value(self.code, emit(own, others))

    return apply


def _comparison(sign: str) -> Callable[[Value, Operand], Value]:
    """A comparison of `Value`. As in C, NaN differs from everything, and every other comparison with NaN is false."""

    def apply(self: Value, other: Operand) -> Value:
        builder = self.code.builder
        if self.type != FLOAT:
            emit = builder.icmp_signed
        elif sign == "!=":
            emit = builder.fcmp_unordered
        else:
            emit = builder.fcmp_ordered
        return Value(self.code, emit(sign, self.raw, self.code.raw(other, self.type)))

    return apply


class Value:
    """A number that generated code computes. Operators on it emit instructions; `&` and `|` do not short-circuit."""

    def __init__(self, code: Code, raw: Any) -> None:
        self.code = code
        self.type = raw.type
        self._raw = raw

    @property
    def raw(self) -> Any:
        """llvmlite's own object for the value."""
        return self._raw

    __add__ = _arithmetic("add", "fadd")
    __radd__ = __add__
    __mul__ = _arithmetic("mul", "fmul")
    __rmul__ = __mul__
    __sub__ = _arithmetic("sub", "fsub")
    __rsub__ = _arithmetic("sub", "fsub", swapped=True)
    __truediv__ = _arithmetic(floating="fdiv")
    __rtruediv__ = _arithmetic(floating="fdiv", swapped=True)
    __mod__ = _arithmetic("srem", "frem")
    __and__ = _arithmetic("and_")
    __or__ = _arithmetic("or_")
    __xor__ = _arithmetic("xor")
    __lshift__ = _arithmetic("shl")
    __rshift__ = _arithmetic("lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    # Python needs `==` and `!=` for itself, as in dictionaries.
    equals = _comparison("==")
    differs = _comparison("!=")

    def __invert__(self) -> Value:
        return Value(self.code, self.code.builder.not_(self.raw))

    def __bool__(self) -> bool:
        raise TypeError("a generated value is not known until the code runs")

    def among(self, choices: Sequence[int]) -> Value:
        """Whether this value equals one of the choices."""
        found = self.code.constant(False)
        for choice in choices:
            found |= self.equals(choice)
        return found

    def choose(self, then: Operand, otherwise: Operand) -> Value:
        """`then` if this truth value holds, else `otherwise`. Both have already been computed."""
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
        if element == FLOAT:
            return self
        builder = self.code.builder
        narrow = builder.fptrunc(self.raw, element)
        return Value(self.code, builder.fpext(narrow, FLOAT))


Operand: TypeAlias = Value | float


class Cell(Value):
    """A variable. As an operand it gives the value that it has at that point of the code."""

    def __init__(self, code: Code, address: Any, element: Type) -> None:
        self.code = code
        self.type = _WIDENED.get(element, element)
        self._address = address
        self.element = element

    @property
    def raw(self) -> Any:
        builder = self.code.builder
        loaded = builder.load(self._address, typ=self.element)
        if self.type == self.element:
            return loaded
        if self.element == SINGLE:
            return builder.fpext(loaded, FLOAT)
        if self.element == I32:
            return builder.sext(loaded, INT)
        return builder.zext(loaded, INT)

    def get(self) -> Value:
        """The value that the variable has now, which later assignments do not change."""
        return Value(self.code, self.raw)

    def set(self, value: Operand) -> None:
        builder = self.code.builder
        raw = self.code.raw(value, self.type)
        if self.element == SINGLE:
            raw = builder.fptrunc(raw, SINGLE)
        elif self.element != self.type:
            raw = builder.trunc(raw, self.element)
        builder.store(raw, self._address)

    def add(self, amount: Operand) -> None:
        self.set(self + amount)


class Array(NamedTuple):
    """Items of one type in memory. No index is checked."""

    address: Value
    element: Type

    def skip(self, items: Operand) -> Array:
        """The array that starts so many items further on."""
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
        is_volatile = code.constant(False)
        code.external("llvm.memcpy.p0.p0.i64", VOID, self.address, source.address, size, is_volatile)

    def clear(self, items: Operand) -> None:
        code = self.address.code
        size = code.constant(items * _BYTES[self.element])
        is_volatile = code.constant(False)
        code.external("llvm.memset.p0.i64", VOID, self.address, Value(code, U8(0)), size, is_volatile)


Label: TypeAlias = Any


class LoopLabels(NamedTuple):
    """Where `continue` and `break` jump to."""

    again: Label
    done: Label


class Code:
    """The body of one function."""

    def __init__(self, function: Any) -> None:
        self.function = function
        # LLVM keeps variables in registers only if they are all declared in the first block.
        self._entry = ir.IRBuilder(function.append_basic_block())
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._entry.position_before(self._entry.branch(self.builder.block))
        self.arguments = [Value(self, argument) for argument in function.args]

    def constant(self, value: Operand) -> Value:
        """A Python number as a `Value` of the matching type. A `Value` is given back as it is."""
        if isinstance(value, Value):
            return value
        if isinstance(value, bool):
            return Value(self, self.raw(value, BOOL))
        if isinstance(value, int):
            return Value(self, self.raw(value, INT))
        return Value(self, self.raw(value, FLOAT))

    def raw(self, value: Operand, kind: Type) -> Any:
        """llvmlite's object for an operand. A Python number becomes a constant of this kind."""
        if isinstance(value, Value):
            return value.raw
        if kind == FLOAT:
            return FLOAT(float(value))
        return kind(int(value))

    def blank(self, kind: Type) -> Cell:
        """A variable without a value."""
        slot = self._entry.alloca(kind)
        slot.type = ADDRESS
        return Cell(self, slot, kind)

    def variable(self, first: Operand) -> Cell:
        """A variable with its first value."""
        value = self.constant(first)
        cell = self.blank(value.type)
        cell.set(value)
        return cell

    def scratch(self, element: Type, count: int) -> Array:
        """An array that lasts until the function returns."""
        slot = self._entry.alloca(element, size=count)
        slot.type = ADDRESS
        return Array(Value(self, slot), element)

    def table(self, name: str, element: Type, values: Callable[[], Sequence[float]]) -> Array:
        """A constant array. It is made, and `values` is called, only once for each name."""
        module = self.function.module
        if name not in module.globals:
            data = bytearray(array(_ARRAY_CODES[element], values()))
            made = ir.GlobalVariable(module, ir.ArrayType(U8, len(data)), name)
            made.initializer = made.value_type(data)
            made.align = 8
            made.type = ADDRESS
            made.global_constant = True
            made.linkage = "private"
        return Array(Value(self, module.globals[name]), element)

    def invoke(self, function: Any, *arguments: Operand) -> Value:
        """Call one of llvmlite's function objects."""
        raws = [self.raw(argument, kind) for argument, kind in zip(arguments, function.ftype.args, strict=True)]
        return Value(self, self.builder.call(function, raws))

    def call_address(self, address: Value, signature: Type, *arguments: Value) -> Value:
        """Call the function that is at an address."""
        callee = ir.FormattedConstant(ADDRESS, address.raw.get_reference())
        callee.function_type = signature  # llvmlite would read this from the type, which an opaque pointer lacks
        return Value(self, self.builder.call(callee, [argument.raw for argument in arguments]))

    def external(self, name: str, result: Type, *arguments: Value) -> Value:
        """Call an LLVM intrinsic, or a function of the C library or of Python."""
        module = self.function.module
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(result, [argument.type for argument in arguments]), name)
            if not name.startswith("llvm."):
                function.attributes.add("nobuiltin")  # rewriting `pow` could change the last digit of a result
        return self.invoke(module.globals[name], *arguments)

    def math(self, name: str, *arguments: Value) -> Value:
        """Call one of LLVM's intrinsics for doubles, such as `sqrt`."""
        return self.external(f"llvm.{name}.f64", FLOAT, *arguments)

    def label(self) -> Label:
        return self.function.append_basic_block()

    def place(self, label: Label) -> None:
        """Go on emitting at `label`, falling through to it."""
        self.jump(label)
        self.builder.position_at_end(label)

    @property
    def reachable(self) -> bool:
        """False after a jump or a return, until the next label is placed."""
        return not self.builder.block.is_terminated

    def jump(self, label: Label) -> None:
        if self.reachable:
            self.builder.branch(label)

    def jump_if(self, condition: Value, label: Label, rare: bool = False) -> None:
        onward = self.label()
        branch = self.builder.cbranch(condition.raw, label, onward)
        if rare:
            branch.set_weights(_RARE_BRANCH_WEIGHTS)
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
        """Run the block only if the condition holds. `rare` moves the block out of the way of the usual path."""
        with self.builder.if_then(condition.raw, likely=False if rare else None):
            yield

    @contextmanager
    def loop(self) -> Iterator[LoopLabels]:
        """Repeat the block until it jumps to `done`."""
        loop = LoopLabels(again=self.label(), done=self.label())
        self.place(loop.again)
        yield loop
        self.jump(loop.again)
        self.builder.position_at_end(loop.done)

    @contextmanager
    def counting(self, start: Operand, stop: Operand) -> Iterator[Value]:
        """Repeat the block for each index from `start` up to `stop`."""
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
