"""Decides where each of a model's variables lives, and which parts of the model can see it."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Literal

from lsys.errors import Diagnostic, Report, counted, error, suggestion
from lsys.language import syntax as tree
from lsys.language.builtins import whole_number
from lsys.language.program import (
    LENGTH_SLOT,
    STEP_SLOT,
    Names,
    Parameter,
    Variable,
)
from lsys.language.semantics.checks import assigned
from lsys.limits import Limits, how_to_raise

Scope = dict[str, Variable | Parameter]
Arrays = Mapping[str, tuple[tuple[int, ...], Sequence[float]]]  # with their shapes and values
_PREDEFINED: Scope = {"Q": Variable("run", STEP_SLOT), "Z": Variable("run", LENGTH_SLOT)}


class Scopes:
    """`varied` and `data` are as in `resolver.Surroundings`."""

    def __init__(self, file: tree.File, varied: Sequence[str], data: Arrays, limits: Limits, report: Report) -> None:
        self._file, self._limits, self._report = file, limits, report
        self.slots = {"run": len(_PREDEFINED), "instance": 0}
        self.varied = {name: self.allocate("run") for name in varied}
        self.data = {name: (self.allocate("run", shape), values) for name, (shape, values) in data.items()}
        self.libraries: list[Scope] = []
        shared: Scope = {}
        for library in file.libraries:
            self.libraries.append(scope := self._globals(library, None, shared))
            shared |= {name: place for name, place in scope.items() if name[0] != "_" and name not in _PREDEFINED}
        self.systems = [self._globals(file.systems[0], None, shared)]
        self.systems += [self._globals(system, self.systems[0], {}) for system in file.systems[1:]]
        self._check_externals(self.systems)

    def of_function(self, function: tree.Declaration) -> Names:
        outer = self.systems[0] if function.library is None else self.libraries[function.library]
        fields = [field.name for field in function.fields]
        own = dict.fromkeys([*fields, *new_variables(function.body, outer)])
        scope: Scope = {name: Variable("call", slot) for slot, name in enumerate(own)}
        return ChainMap(scope, outer)

    def _check_externals(self, scopes: Sequence[Scope]) -> None:
        kept = [
            (n, v.shape)
            for scope in scopes
            for n, v in scope.items()
            if isinstance(v, Variable) and v.storage != "external"
        ]
        for system, scope in zip(self._file.systems, scopes, strict=True):
            for name, _, _ in system.definitions:
                place = scope[name.name]
                if isinstance(place, Variable) and place.storage == "external" and (name.name, place.shape) not in kept:
                    kind = "an array of this shape" if place.shape else "a variable"
                    message = f"no other L-system has {kind} called '{name.name}'"
                    hint = suggestion(name.name, {other for other, _ in kept} - {name.name})
                    self._report.errors.append(Diagnostic("error", name.at, message, hint))

    def allocate(self, storage: Literal["run", "instance"], shape: tuple[int, ...] = ()) -> Variable:
        variable = Variable(storage, self.slots[storage], shape)
        self.slots[storage] += variable.size
        return variable

    def _globals(self, system: tree.System, main: Scope | None, shared: Scope) -> Scope:
        """A system's arrays, the variables that its blocks assign, and those that libraries share with it."""
        storage: Literal["run", "instance"] = "run" if main is None else "instance"
        scope = dict(shared)
        for definition in system.definitions:
            name, again = definition.target, definition.target.name in scope
            scope.setdefault(name.name, Variable(storage, 0, (1,) * len(name.subscripts)))  # in case of an error
            with self._report.recovering():
                if again:
                    raise error(name.at, f"'{name.name}' is defined twice")
                scope[name.name] = self._define(definition, storage, main)
        for number, (_, block) in enumerate(system.blocks):
            # In cpfg, Q and Z come into being at the `derivation length` line, unless the model already has its own.
            if number >= system.blocks_before_length or main is not None:
                scope = _PREDEFINED | scope
            scope |= {variable: self.allocate(storage) for variable in new_variables(block, scope)}
        return _PREDEFINED | scope | self.varied | {name: place for name, (place, _) in self.data.items()}

    def _define(self, definition: tree.Definition, storage: Literal["run", "instance"], main: Scope | None) -> Variable:
        name = definition.target
        shape = tuple(whole_number(size, "the size of an array", least=1) for size in name.subscripts)
        if not shape and not definition.external:
            raise error(name.at, f"array '{name.name}' needs a size", f"as in {name.name}[10]")
        size = math.prod(shape)
        if size > self._limits.array_size:
            raise error(
                name.at, f"this array has more than {self._limits.array_size:,} elements", how_to_raise("array_size")
            )
        if definition.values and len(definition.values) != size:
            given = counted(len(definition.values), "value")
            self._report.warn(name.at, f"'{name.name}' has {counted(size, 'element')} but is given {given}")
        if definition.external and main is not None:
            link = self.allocate(storage)
            self.allocate(storage, shape)
            return Variable("external", link.slot, shape)
        return self.allocate(storage, shape)


def new_variables(block: Iterable[tree.Statement | None], known: Container[str]) -> list[str]:
    """Those that a block brings into being by assigning them. A name with a dot can only be of data."""
    return [name for name in dict.fromkeys(assigned(*block)) if name not in known and "." not in name]
