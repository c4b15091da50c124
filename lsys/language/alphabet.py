"""The kinds of module that a model's strings can hold, each with a small integer code."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lsys.errors import error
from lsys.language.syntax import Module

END = 0  # the code that stands before the first module of a string and after the last
MOST_PARAMETERS = 255
_MOST_TYPES = 2**16


class ModuleType(NamedTuple):
    """A name with a parameter count: `A(1)` and `A(1,2)` are of different types."""

    name: str
    arity: int
    fields: tuple[str, ...] = ()  # the parameters' names, if the module is declared

    @property
    def opens_subsystem(self) -> bool:
        return self.name == "?" and self.arity > 0

    @property
    def width(self) -> int:
        """Stored parameters. `?(label, scale)` has a hidden one: the handle of its sub-L-system's variables."""
        return self.arity + self.opens_subsystem


class Alphabet:
    def __init__(self) -> None:
        self._types = [ModuleType("", 0)]
        self._codes: dict[tuple[str, int], int] = {}

    def __len__(self) -> int:
        return len(self._types)

    def __iter__(self) -> Iterator[ModuleType]:
        return iter(self._types)

    def __getitem__(self, code: int) -> ModuleType:
        return self._types[code]

    def enter(self, module: Module, arity: int, fields: tuple[str, ...] = ()) -> int:
        """The code of `module`, which is given one if its type is new."""
        if arity > MOST_PARAMETERS:
            raise error(module.at, f"a module can have at most {MOST_PARAMETERS} parameters, not {arity}")
        code = self._codes.setdefault((module.name, arity), len(self._types))
        if code == _MOST_TYPES:
            raise error(module.at, f"a model can have at most {_MOST_TYPES - 1:,} types of module")
        if code == len(self._types):
            self._types.append(ModuleType(module.name, arity))
        if fields:
            self._types[code] = ModuleType(module.name, arity, fields)
        return code

    def where(self, test: Callable[[ModuleType], bool]) -> list[int]:
        return [code for code, kind in enumerate(self._types) if code != END and test(kind)]

    def named(self, *names: str) -> list[int]:
        return self.where(lambda kind: kind.name in names)

    def nesting(self) -> list[int]:
        """For each type, how it changes the depth of branches."""
        return [(kind.name == "[") - (kind.name == "]") for kind in self._types]
