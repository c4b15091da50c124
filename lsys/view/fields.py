"""A string's parameters as columns with a row for each module, which a shape's `owner` indexes."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import ModuleString, packed
from lsys.errors import UsageError, suggestion
from lsys.language.alphabet import Alphabet, ModuleType


def field_names(kind: ModuleType) -> tuple[str, ...]:
    return kind.fields or tuple(f"p{index}" for index in range(kind.arity))


def _is_query(alphabet: Alphabet, kind: ModuleType) -> bool:
    return bool(alphabet.named("?")) and not kind.fields and kind.name.partition(".")[0] == "E"


def _places(alphabet: Alphabet) -> dict[str, list[tuple[int, int]]]:
    """For each column, the types that have it, and which parameter it is in each."""
    places = defaultdict(list)
    for code, kind in enumerate(alphabet):
        for index, field in enumerate(field_names(kind)):
            places[f"{'?' * _is_query(alphabet, kind)}{kind.name}.{field}"].append((code, index))
    return places


def columns_of(string: ModuleString, drawn: NDArray[np.bool_]) -> list[str]:
    """The columns, such as `Leaf.area` and `?E.sun.p0`, that have a number for some module of those `drawn`."""
    alphabet = packed(string).alphabet
    present = np.bincount(packed(string).types[drawn], minlength=len(alphabet)) > 0
    queries = _queries(string)
    present[packed(string).types[queries[drawn[_subjects(string, queries)]]]] = True
    found = [name for name, places in _places(alphabet).items() if any(present[code] for code, _ in places)]
    return sorted(found, key=lambda name: name.rpartition(".")[2].lstrip("p").isdecimal())


def column(string: ModuleString, name: str) -> NDArray[np.float64]:
    """NaN for modules without it. A query's parameters go to the module that it is about.

    A field's name alone, such as `age`, stands for that field in every module that declares it.
    """
    alphabet, known = packed(string).alphabet, _places(packed(string).alphabet)
    declared = {field for kind in alphabet for field in kind.fields}
    if name in known:
        places = known[name]
    elif name in declared:
        places = [(code, kind.fields.index(name)) for code, kind in enumerate(alphabet) if name in kind.fields]
    else:
        hint = suggestion(name, [*declared, *known]) or f"it has: {', '.join(list(known)[:30]) or 'none'}"
        raise UsageError(f"the model has no field '{name}'; {hint}")
    values = np.full(len(string), np.nan)
    for code, index in places:
        is_query = _is_query(alphabet, alphabet[code])
        rows = _queries(string) if is_query else np.arange(len(string))
        rows = rows[packed(string).types[rows] == code]
        values[_subjects(string, rows) if is_query else rows] = packed(string).params[
            packed(string).offsets[rows] + index
        ]
    return values


def _queries(string: ModuleString) -> NDArray[np.intp]:
    """The position of the E of each `?E`."""
    alphabet, types = packed(string).alphabet, packed(string).types
    codes = alphabet.where(lambda kind: _is_query(alphabet, kind))
    return np.flatnonzero(np.isin(types[1:], codes) & np.isin(types[:-1], alphabet.named("?"))) + 1


def _subjects(string: ModuleString, queries: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each query, the next module that is no query; or the query itself at the end of the string."""
    is_other = np.ones(len(string), np.bool_)
    every = _queries(string)
    is_other[every] = is_other[every - 1] = False
    others = np.append(np.flatnonzero(is_other), -1)
    subjects = others[np.searchsorted(others[:-1], queries)]
    return np.where(subjects < 0, queries, subjects)
