"""The types of module that a model's strings can hold, each with a small integer code."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lsys.errors import error
from lsys.language.syntax import Module

END = 0  # the code that stands before the first module of a string and after the last

_MAX_PARAMETERS = 255
_MAX_CODES = 2**16  # a string stores a code in at most two bytes
_BRANCH_DEPTH_CHANGES = {"[": 1, "]": -1}


class ModuleType(NamedTuple):
    """A module's name with its number of parameters. `A(1)` and `A(1,2)` are of different types."""

    name: str
    arity: int
    fields: tuple[str, ...] = ()  # the parameters' names, if the module is declared

    @property
    def opens_subsystem(self) -> bool:
        """Whether the module is `?(label)` or `?(label, scale)`, which starts a sub-L-system."""
        return self.name == "?" and self.arity > 0

    @property
    def width(self) -> int:
        """The number of parameters that a string stores for the module.

        A module that starts a sub-L-system has a hidden parameter: the handle of the sub-L-system's variables.
        """
        if self.opens_subsystem:
            return self.arity + 1
        return self.arity


class Alphabet:
    """The module types of one model, indexed by their codes. Codes are given in the order of first mention."""

    def __init__(self) -> None:
        self._types = [ModuleType(name="", arity=0)]  # the type of `END`
        self._codes: dict[tuple[str, int], int] = {}  # by name and arity

    def __len__(self) -> int:
        return len(self._types)

    def __iter__(self) -> Iterator[ModuleType]:
        return iter(self._types)

    def __getitem__(self, code: int) -> ModuleType:
        return self._types[code]

    def enter(self, module: Module, arity: int, fields: tuple[str, ...] = ()) -> int:
        """Add the type of `module` if the type is new, and return its code."""
        if arity > _MAX_PARAMETERS:
            raise error(module.at, f"a module can have at most {_MAX_PARAMETERS} parameters, not {arity}")
        next_code = len(self._types)
        code = self._codes.setdefault((module.name, arity), next_code)
        if code == _MAX_CODES:
            raise error(module.at, f"a model can have at most {_MAX_CODES - 1:,} types of module")
        if code == next_code:
            self._types.append(ModuleType(module.name, arity, fields))
        elif fields:  # the type may have been entered without the names of its fields
            self._types[code] = ModuleType(module.name, arity, fields)
        return code

    def where(self, test: Callable[[ModuleType], bool]) -> list[int]:
        """The codes of the types that pass `test`. `END` is never among them."""
        return [code for code, module_type in enumerate(self._types) if code != END and test(module_type)]

    def named(self, *names: str) -> list[int]:
        """The codes of the types that have one of `names`, with any number of parameters."""
        return self.where(lambda module_type: module_type.name in names)

    def nesting(self) -> list[int]:
        """For each code, how the module changes the depth of branches: 1 for `[`, -1 for `]`, and otherwise 0."""
        return [_BRANCH_DEPTH_CHANGES.get(module_type.name, 0) for module_type in self._types]
