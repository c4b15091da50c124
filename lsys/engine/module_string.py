"""The string of modules: a small-integer type for each, and one flat array of parameters."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import UsageError, suggestion
from lsys.language.alphabet import Alphabet
from lsys.language.sequences import symbols_of

_MODULES_PER_PIECE = 1 << 16


class ModuleString:
    """A derived string. It never changes. `str` gives cpfg's notation, and `len` counts modules as cpfg does."""

    __module__ = "lsys"

    def __init__(self, alphabet: Alphabet, types: NDArray[Any], params: NDArray[Any]) -> None:
        self._alphabet, self._types, self._params = alphabet, types, params

    def __len__(self) -> int:
        return len(self._types)

    def __str__(self) -> str:
        return "".join(pieces(self))

    def __repr__(self) -> str:
        start = next(pieces(self), "")
        return f"<ModuleString of {len(self):,}: {start[:60]}{'...' * (len(start) > 60)}>"

    @cached_property
    def _offsets(self) -> NDArray[np.int64]:
        """Where each module's parameters start, and lastly their number."""
        offsets = np.zeros(len(self) + 1, np.int64)
        np.cumsum(widths(self._alphabet)[self._types], out=offsets[1:])
        return offsets

    def records(self, name: str, parameters: int | None = None) -> NDArray[np.void]:
        """The modules called `name`, in order, as a structured array. `name` may be a sequence such as "?E".

        The fields have their declared names, or else are p0, p1 and so on. Give `parameters`, their number, if the
        model uses the name with several.
        """
        known = {kind.name for kind in self._alphabet}
        *prefix, last = [name] if name in known else symbols_of(name)
        kinds = {self._alphabet[code].arity: code for code in self._alphabet.named(last)}
        if not kinds or not known.issuperset(prefix):
            raise UsageError(f"the model has no module called '{name}'; {suggestion(name, known)}".removesuffix("; "))
        found = {arity: self._positions(code, prefix) for arity, code in kinds.items() if parameters in (None, arity)}
        present = [arity for arity, positions in found.items() if len(positions)] or list(found)[:1]
        if len(present) != 1:
            counts = " or ".join(map(str, sorted(kinds)))
            raise UsageError(f"'{name}' has {counts} parameters; say which, as in records('{name}', {min(kinds)})")
        kind, positions = self._alphabet[kinds[present[0]]], found[present[0]]
        fields = kind.fields or [f"p{index}" for index in range(kind.arity)]
        records = np.empty(len(positions), [(field, self._params.dtype) for field in fields])
        for index, field in enumerate(fields):
            records[field] = self._params[self._offsets[positions] + index]
        return records

    def _positions(self, code: int, prefix: list[str]) -> NDArray[np.intp]:
        positions = np.flatnonzero(self._types[len(prefix) :] == code) + len(prefix)
        for back, symbol in enumerate(reversed(prefix), 1):
            positions = positions[np.isin(self._types[positions - back], self._alphabet.named(symbol))]
        return positions


def widths(alphabet: Alphabet) -> NDArray[np.int64]:
    return np.array([kind.width for kind in alphabet], np.int64)


def excerpt(string: ModuleString, start: int, stop: int) -> str:
    """The text of those modules from `start` up to `stop` that the string has."""
    start, stop = max(start, 0), min(stop, len(string))
    params = string._params[string._offsets[start] : string._offsets[stop]]
    return str(ModuleString(string._alphabet, string._types[start:stop], params))


def pieces(string: ModuleString) -> Iterator[str]:
    """The text of a string, a piece at a time, so that a long one can be written without holding it all."""
    alphabet, offset = string._alphabet, 0
    templates = np.array(
        [
            kind.name.replace("%", "%%")
            + (f"({','.join(['%g'] * kind.arity)})" if kind.arity else "")
            + "%.0s" * (kind.width - kind.arity)
            for kind in alphabet
        ],
        dtype=object,
    )
    sizes = widths(alphabet)
    for start in range(0, len(string), _MODULES_PER_PIECE):
        types = string._types[start : start + _MODULES_PER_PIECE]
        end = offset + int(sizes[types].sum())
        yield "".join(templates[types].tolist()) % tuple(string._params[offset:end].tolist())
        offset = end
