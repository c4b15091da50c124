"""Reads a string's parameters as columns. A column has a row for each module, so a shape's `owner` indexes it.

A column is named after a module and a field, such as `Leaf.area` or `?E.sun.p0`. The parameters of a query are put in
the row of the query's subject, which is the module that the query asks about.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import ModuleString, PackedString, packed
from lsys.errors import UsageError, suggestion
from lsys.language.alphabet import Alphabet, ModuleType

_MOST_NAMES_IN_HINT = 30


class _ColumnSource(NamedTuple):
    """A parameter of one type of module, which gives values to a column."""

    code: int  # of the type
    parameter: int  # counted from 0


def field_names(kind: ModuleType) -> tuple[str, ...]:
    """The declared names of a module's parameters, or else p0, p1 and so on."""
    return kind.fields or tuple(f"p{index}" for index in range(kind.arity))


def list_columns(string: ModuleString, drawn: NDArray[np.bool_]) -> list[str]:
    """The names of the columns that have a value for some module that is `drawn`. Declared fields come first."""
    modules = packed(string)
    type_is_present = np.bincount(modules.types[drawn], minlength=len(modules.alphabet)) > 0
    queries = _query_positions(modules)
    queries_about_drawn = queries[drawn[_subject_positions(modules, queries)]]
    type_is_present[modules.types[queries_about_drawn]] = True

    names = []
    for name, sources in _sources_by_column(modules.alphabet).items():
        if any(type_is_present[source.code] for source in sources):
            names.append(name)
    return sorted(names, key=_has_numbered_field)


def _has_numbered_field(column_name: str) -> bool:
    """Whether the column's field has a name such as p0."""
    _, _, field = column_name.rpartition(".")
    return field.lstrip("p").isdecimal()


def field_values(string: ModuleString, name: str) -> NDArray[np.float64]:
    """The value of a field for each module, or NaN for a module that lacks the field.

    A field's name alone, such as `age`, stands for that field in every module that declares it.
    """
    modules = packed(string)
    alphabet = modules.alphabet
    sources = _find_sources(alphabet, name)
    values = np.full(len(modules), np.nan)
    for source in sources:
        if _is_query(alphabet, alphabet[source.code]):
            queries = _query_positions(modules)
            positions = queries[modules.types[queries] == source.code]
            rows = _subject_positions(modules, positions)
        else:
            positions = np.flatnonzero(modules.types == source.code)
            rows = positions
        values[rows] = modules.params[modules.offsets[positions] + source.parameter]
    return values


def _find_sources(alphabet: Alphabet, name: str) -> list[_ColumnSource]:
    """The parameters that the name of a column or of a field stands for. An unknown name is a UsageError."""
    sources_by_column = _sources_by_column(alphabet)
    if name in sources_by_column:
        return sources_by_column[name]

    sources = []
    for code, kind in enumerate(alphabet):
        if name in kind.fields:
            sources.append(_ColumnSource(code=code, parameter=kind.fields.index(name)))
    if sources:
        return sources

    column_names = list(sources_by_column)
    declared_fields = {field for kind in alphabet for field in kind.fields}
    hint = suggestion(name, [*declared_fields, *column_names])
    if not hint:
        listed = ", ".join(column_names[:_MOST_NAMES_IN_HINT]) or "none"
        hint = f"it has: {listed}"
    raise UsageError(f"the model has no field '{name}'; {hint}")


def _sources_by_column(alphabet: Alphabet) -> dict[str, list[_ColumnSource]]:
    """Every column's sources. There are several if a module's name is used with different numbers of parameters."""
    sources = defaultdict(list)
    for code, kind in enumerate(alphabet):
        for parameter, field in enumerate(field_names(kind)):
            prefix = "?" if _is_query(alphabet, kind) else ""
            sources[f"{prefix}{kind.name}.{field}"].append(_ColumnSource(code=code, parameter=parameter))
    return sources


def _is_query(alphabet: Alphabet, kind: ModuleType) -> bool:
    """Whether the type can be the `E` or `E.name` that follows a `?`."""
    if kind.fields or not alphabet.named("?"):
        return False
    return kind.name == "E" or kind.name.startswith("E.")


def _query_positions(string: PackedString) -> NDArray[np.intp]:
    """The position of the `E` of each `?E`."""
    alphabet = string.alphabet
    query_codes = alphabet.where(lambda kind: _is_query(alphabet, kind))
    has_query_type = np.isin(string.types[1:], query_codes)
    follows_question_mark = np.isin(string.types[:-1], alphabet.named("?"))
    return np.flatnonzero(has_query_type & follows_question_mark) + 1


def _subject_positions(string: PackedString, queries: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each query, the position of the next module that is not part of a query, or else of the query itself."""
    all_queries = _query_positions(string)
    can_be_subject = np.ones(len(string), np.bool_)
    can_be_subject[all_queries] = False
    can_be_subject[all_queries - 1] = False  # the question marks
    candidates = np.flatnonzero(can_be_subject)

    no_subject = -1  # for a query that comes after the last candidate
    subjects = np.append(candidates, no_subject)[np.searchsorted(candidates, queries)]
    return np.where(subjects == no_subject, queries, subjects)
