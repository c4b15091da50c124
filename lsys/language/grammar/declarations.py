"""Enters a model's declarations, which hold wherever they stand, in its syntax tree."""

from __future__ import annotations

from typing import Any, TypeVar

import pyparsing as pp

from lsys.errors import error
from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.grammar import combinators
from lsys.language.grammar import declaration_grammar as grammar
from lsys.language.grammar.statements import Clause
from lsys.limits import Limits

KEYWORDS = ("module", "table", "function", "defaultfunction", "environment", "plot", "attach", "data", "precision")
_Declared = TypeVar("_Declared", tree.Declaration, tree.Setup, tree.DataDeclaration)


class Declarations:
    def __init__(self, file: tree.File, limits: Limits) -> None:
        self._file, self._limits = file, limits
        self._default_functions: dict[str, tree.Declaration] = {}
        self._library_environments: list[str] = []

    def _read(self, element: pp.ParserElement, clause: Clause) -> Any:
        return combinators.read(element, clause.rest, self._limits)

    def add(self, clause: Clause, library: int | None) -> None:
        match clause.keyword:
            case "precision":
                self._file.double = clause.one_of("single", "double") == "double"
            case "environment":
                _enter(self._file.environments, declared := self._read(grammar.setup, clause), "environment")
                self._library_environments += [declared.name] * (library is not None)
            case "data":
                _enter(self._file.data, self._read(grammar.data, clause), "data")
            case "attach":
                self._file.attachments.append(self._read(grammar.attachment, clause))
            case "plot":
                _enter(self._file.plots, self._read(grammar.setup, clause), "plot")
            case "function" | "defaultfunction":
                known = self._file.functions if clause.keyword == "function" else self._default_functions
                _enter(known, self._read(grammar.function, clause)._replace(library=library), "function")
            case "module":
                for declaration in self._read(grammar.modules, clause):
                    values = (d and tree.Number(constant(d), d.at) for d in declaration.defaults)
                    _enter(self._file.modules, declaration._replace(defaults=tuple(values)), "module")
            case _:
                for declaration in self._read(grammar.tables, clause):
                    _enter(self._file.tables, declaration, "table")

    def complete(self) -> None:
        for name in self._library_environments:  # plain `?E` goes to the first, which should be the model's own
            self._file.environments[name] = self._file.environments.pop(name)
        for name, default in self._default_functions.items():
            if len((own := self._file.functions.setdefault(name, default)).fields) != len(default.fields):
                wanted = f"{name}({', '.join(field.name for field in default.fields)})"
                raise error(own.at, f"this replaces the function at {default.at}, so it must be {wanted}")


def _enter(known: dict[str, _Declared], declaration: _Declared, kind: str) -> None:
    if earlier := known.get(declaration.name):
        raise error(declaration.at, f"{kind} '{declaration.name}' is declared twice", f"first at {earlier.at}")
    if isinstance(declaration, tree.Declaration):
        names = declaration.fields
    elif isinstance(declaration, tree.DataDeclaration):
        names = tuple(name for column in declaration.columns for name in column.names)
    else:
        names = tuple(option.name for option in declaration.options)
    seen: set[str] = set()
    for name in names:
        if name.name in seen:
            raise error(name.at, f"'{name.name}' is listed twice")
        seen.add(name.name)
    known[declaration.name] = declaration
