"""The LLVM module being generated for one program, and what all of its functions need: state, memory and failure."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from llvmlite import ir

from lsys.engine.codegen.emit import (
    ADDRESS,
    FLOAT,
    INT,
    SINGLE,
    U8,
    U16,
    VOID,
    Array,
    Cell,
    Code,
    Label,
    Operand,
    Type,
    Value,
)
from lsys.engine.state import Layout, Region, Request, Site, Word
from lsys.language.program import Program

PLACE = ir.LiteralStructType([INT, INT])
# Inlining makes the inner loop several times faster, but LLVM's time grows faster than a function's size.
_MOST_RULES_INLINED = 40


class Unit:
    def __init__(
        self,
        program: Program,
        layout: Layout,
        tracing: Collection[int] | None = None,
        keeps_origins: bool = False,
        has_agenda: bool = False,
        has_twin: bool = False,
    ) -> None:
        self.keeps_origins, self.has_agenda, self.has_twin = keeps_origins, has_agenda, has_twin
        self.tracing = tracing  # if so, the productions whose failures are to be noted too
        self.program, self.layout, self.alphabet = program, layout, program.alphabet
        self.module = ir.Module("model")
        self.code_type = U8 if len(program.alphabet) <= 256 else U16
        self.param_type = FLOAT if program.double else SINGLE
        self.small = len(program.rules) <= _MOST_RULES_INLINED
        self.rare: set[str] = set()  # the functions that are not worth optimising
        self._functions: dict[Hashable, Any] = {}
        self._unwritten: list[tuple[Any, Callable[[Routine], object]]] = []

    def function(
        self,
        key: Hashable,
        name: str,
        result: Type,
        parameters: Sequence[Type],
        write: Callable[[Routine], object],
        inline: bool = False,
    ) -> Any:
        """The function known by `key`. Its first parameter is the state; `write` is called once, by `finish`."""
        if key not in self._functions:
            signature = ir.FunctionType(result, [ADDRESS, *parameters])
            function = ir.Function(self.module, signature, self.module.get_unique_name(name))
            function.linkage = "internal"
            function.attributes.add("alwaysinline" if inline else "noinline")
            function.attributes.add("nounwind")
            self._functions[key] = function
            self._unwritten.append((function, write))
        return self._functions[key]

    def export(self, name: str, write: Callable[[Routine], object]) -> None:
        self.function(name, name, VOID, (), write).linkage = "external"

    def finish(self) -> str:
        """The text of the module, with every function that the exported ones need."""
        while self._unwritten:
            function, write = self._unwritten.pop()
            routine = Routine(self, function)
            write(routine)
            if routine.reachable:
                routine.give()
        return str(self.module)

    def site(self, site: Site) -> int:
        self.layout.sites.append(site)
        return len(self.layout.sites) - 1


class Place(NamedTuple):
    """A position in a string: the index of a module, and that of its first parameter."""

    position: Value
    offset: Value

    def forward(self, modules: Operand, params: Operand) -> Place:
        return Place(self.position + modules, self.offset + params)


class Cursor(NamedTuple):
    """A variable that holds a `Place`."""

    position: Cell
    offset: Cell

    def get(self) -> Place:
        return Place(self.position.get(), self.offset.get())

    def set(self, place: Place) -> None:
        self.position.set(place.position)
        self.offset.set(place.offset)

    def advance(self, modules: Operand, params: Operand) -> None:
        self.position.add(modules)
        self.offset.add(params)


class Tape(NamedTuple):
    """A string in memory."""

    types: Array
    params: Array

    def from_place(self, place: Place) -> Tape:
        return Tape(self.types.skip(place.position), self.params.skip(place.offset))


class Routine(Code):
    """A function that has the run's state at hand."""

    def __init__(self, unit: Unit, function: Any) -> None:
        super().__init__(function)
        self.unit, self.program, self.layout, self.alphabet = unit, unit.program, unit.layout, unit.alphabet
        self.state = self.arguments.pop(0)
        self._exit: Label = None

    def word(self, index: Operand, kind: Type = INT) -> Cell:
        return Cell(self, Array(self.state, INT).skip(index).address.raw, kind)

    def call(self, function: Any, *arguments: Operand) -> Value:
        return self.invoke(function, self.state, *arguments)

    def cursor(self, place: Place | None = None) -> Cursor:
        return Cursor(*(self.variable(part) for part in place or (0, 0)))

    def width(self, code: Value) -> Value:
        """How many parameters a module of this type stores."""
        return self.table("widths", U16, lambda: [kind.width for kind in self.alphabet]).at(code).get()

    # Strings and other growing arrays.

    def source(self) -> Tape:
        types, params = self.word(Word.TYPES, ADDRESS).get(), self.word(Word.PARAMS, ADDRESS).get()
        return Tape(Array(types, self.unit.code_type), Array(params, self.unit.param_type))

    def region(self, region: int, element: Type) -> Array:
        """The region as it is now. It moves when it grows."""
        return Array(self.word(self.layout.region(region), ADDRESS).get(), element)

    def used(self, region: int) -> Cell:
        return self.word(self.layout.region(region) + 1)

    def tape(self, types: Region) -> Tape:
        """The string whose types are in this region and whose parameters are in the next."""
        return Tape(self.region(types, self.unit.code_type), self.region(types + 1, self.unit.param_type))

    def end_of(self, types: Region) -> Cursor:
        return Cursor(self.used(types), self.used(types + 1))

    def reserve(self, region: int, items: Operand) -> None:
        needed = self.used(region) + items
        with self.when(needed > self.word(self.layout.region(region) + 2), rare=True):
            self.ask(Request.GROW, region, needed)

    def push(self, region: int, element: Type, values: Sequence[Operand]) -> None:
        self.reserve(region, len(values))
        top = self.region(region, element).skip(self.used(region))
        for index, value in enumerate(values):
            top.at(index).set(value)
        self.used(region).add(len(values))

    def pop(self, region: int, items: int) -> list[Value]:
        self.used(region).add(-items)
        top = self.region(region, INT).skip(self.used(region))
        return [top.at(index).get() for index in range(items)]

    # Calling Python, and failing.

    def ask(self, request: Request, detail: Operand = 0, amount: Operand = 0) -> None:
        _call_host(self, request, detail, amount)
        self.return_if_failed()

    def return_if_failed(self) -> None:
        """Follows any call that can fail. Python's exception stays pending while compiled code returns."""
        if self._exit is None:
            here, self._exit = self.builder.block, self.label()
            self.builder.position_at_end(self._exit)
            self.give()
            self.builder.position_at_end(here)
        self.jump_if(self.word(Word.FAILED).differs(0), self._exit, rare=True)

    def fail_if(self, condition: Value, site: Site, amount: Operand = 0) -> None:
        with self.when(condition, rare=True):
            self.ask(Request.FAULT, self.unit.site(site), amount)

    def warn_if(self, condition: Value, site: Site) -> None:
        with self.when(condition, rare=True):
            count_warning(self, self.unit.site(site))

    def tick(self, work: Operand = 1) -> Value:
        """Count some work, and now and then let Python see Ctrl-C. Gives the count so far."""
        ticks = self.word(Word.TICKS) + work
        self.word(Word.TICKS).set(ticks)
        with self.when(ticks >= self.word(Word.NEXT_POLL), rare=True):
            self.ask(Request.POLL)
        return ticks


_Writer = TypeVar("_Writer", bound=Callable[..., Any])


def subroutine(
    result: Type, *parameters: Type, inline: bool = False, rare: bool = False
) -> Callable[[_Writer], _Writer]:
    """Turn a generator of code into a call of one shared function.

    The generator takes a Routine, then any hashable settings, then one argument for each of `parameters`. There is
    a function for each combination of settings. What the generator returns, the function returns.
    """

    def decorate(generate: _Writer) -> _Writer:
        @wraps(generate)
        def call(caller: Routine, *arguments: Any) -> Any:
            split = len(arguments) - len(parameters)
            settings = arguments[:split]

            def write(routine: Routine) -> None:
                given = generate(routine, *settings, *routine.arguments)
                if given is not None:
                    routine.give(*(given if isinstance(given, Place) else (given,)))

            unit = caller.unit
            key, name = (generate, *settings), generate.__name__
            function = unit.function(key, name, result, parameters, write, inline and unit.small)
            if rare:
                function.linkage = "external"
                function.attributes.add("cold")
                unit.rare.add(function.name)
            value = caller.call(function, *arguments[split:])
            return Place(caller.member(value, 0), caller.member(value, 1)) if result == PLACE else value

        return cast(_Writer, call)

    return decorate


@subroutine(VOID, INT, INT, INT, rare=True)
def _call_host(f: Routine, request: Operand, detail: Operand, amount: Operand) -> None:
    with f.when(f.word(Word.HOST).equals(0) | f.word(Word.FAILED).differs(0)):
        f.word(Word.FAILED).set(1)
        f.give()
    for word, value in ((Word.REQUEST, request), (Word.DETAIL, detail), (Word.AMOUNT, amount)):
        f.word(word).set(value)
    answer = f.external("PyObject_CallNoArgs", ADDRESS, f.word(Word.HOST, ADDRESS).get())
    with f.when(answer.address_as_int().equals(0)):
        f.word(Word.FAILED).set(1)
    f.external("Py_DecRef", VOID, answer)


@subroutine(VOID, INT, rare=True)
def count_warning(f: Routine, site: Operand) -> None:
    f.word(site + f.layout.warnings).add(1)
    with f.when(f.word(Word.FIRST_WARNING).equals(0)):
        f.word(Word.FIRST_WARNING).set(site + 1)
