"""The string of modules: a small integer for each module's type, and one flat array of all parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import UsageError, no_such_module
from lsys.language.alphabet import Alphabet, ModuleType
from lsys.language.sequences import symbols_of

_MODULES_PER_CHUNK = 1 << 16
_CHARACTERS_IN_REPR = 60


def widths(alphabet: Alphabet) -> NDArray[np.int64]:
    """How many parameters a module of each type stores."""
    return np.array([kind.width for kind in alphabet], np.int64)


class PackedString:
    """The internal form of a string: its arrays, which are never changed, and the alphabet that gives them meaning."""

    def __init__(self, alphabet: Alphabet, types: NDArray[Any], params: NDArray[Any]) -> None:
        self.alphabet = alphabet
        self.types = types
        self.params = params

    def __len__(self) -> int:
        return len(self.types)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        """The index in `params` at which each module's parameters start, and lastly the length of `params`."""
        offsets = np.zeros(len(self) + 1, np.int64)
        np.cumsum(widths(self.alphabet)[self.types], out=offsets[1:])
        return offsets

    def type_at(self, position: int) -> ModuleType:
        return self.alphabet[self.types[position]]

    def text(self) -> str:
        """The string in cpfg's notation."""
        return "".join(self.text_chunks())

    def text_chunks(self) -> Iterator[str]:
        """The text, a part at a time, so that a long string can be written without holding all of its text."""
        templates = np.array([_template(kind) for kind in self.alphabet], dtype=object)
        sizes = widths(self.alphabet)
        offset = 0
        for start in range(0, len(self), _MODULES_PER_CHUNK):
            types = self.types[start : start + _MODULES_PER_CHUNK]
            end = offset + int(sizes[types].sum())
            template = "".join(templates[types].tolist())
            yield template % tuple(self.params[offset:end].tolist())
            offset = end

    def excerpt(self, start: int, stop: int) -> str:
        """The text of the modules from `start` up to `stop`. Positions outside the string are left out."""
        start = max(start, 0)
        stop = min(stop, len(self))
        params = self.params[self.offsets[start] : self.offsets[stop]]
        return PackedString(self.alphabet, self.types[start:stop], params).text()

    def find(self, code: int, prefix: Sequence[str]) -> NDArray[np.intp]:
        """The positions of the modules of one type that come straight after the symbols of `prefix`."""
        positions = np.flatnonzero(self.types[len(prefix) :] == code) + len(prefix)
        for distance, symbol in enumerate(reversed(prefix), start=1):
            has_symbol = np.isin(self.types[positions - distance], self.alphabet.named(symbol))
            positions = positions[has_symbol]
        return positions


def _template(kind: ModuleType) -> str:
    """The `%` format that writes a module of this type from its stored parameters."""
    template = kind.name.replace("%", "%%")
    if kind.arity:
        template += "(" + ",".join(["%g"] * kind.arity) + ")"
    hidden_parameters = kind.width - kind.arity
    return template + "%.0s" * hidden_parameters  # this format takes a value and writes nothing


class ModuleString:
    """A derived string. It never changes. `str` gives cpfg's notation, and `len` counts modules as cpfg does."""

    __module__ = "lsys"

    def __init__(self, alphabet: Alphabet, types: NDArray[Any], params: NDArray[Any]) -> None:
        self._packed = PackedString(alphabet, types, params)

    def __len__(self) -> int:
        return len(self._packed)

    def __str__(self) -> str:
        return self._packed.text()

    def __repr__(self) -> str:
        start = next(self._packed.text_chunks(), "")
        if len(start) > _CHARACTERS_IN_REPR:
            start = start[:_CHARACTERS_IN_REPR] + "..."
        return f"<ModuleString of {len(self):,}: {start}>"

    def records(self, name: str, parameters: int | None = None) -> NDArray[np.void]:
        """The modules called `name`, in order, as a structured array. `name` may be a sequence such as "?E".

        The fields have their declared names, or else are p0, p1 and so on. Give `parameters`, their number, if the
        model uses the name with several.
        """
        string = self._packed
        kind, positions = self._find(name, parameters)
        fields = kind.fields or [f"p{index}" for index in range(kind.arity)]
        records = np.empty(len(positions), [(field, string.params.dtype) for field in fields])
        for index, field in enumerate(fields):
            records[field] = string.params[string.offsets[positions] + index]
        return records

    def _find(self, name: str, parameters: int | None) -> tuple[ModuleType, NDArray[np.intp]]:
        """The one type that `records` is asked for, and the positions of its modules."""
        alphabet = self._packed.alphabet
        known = {kind.name for kind in alphabet}
        *prefix, last = [name] if name in known else symbols_of(name)
        code_by_arity = {alphabet[code].arity: code for code in alphabet.named(last)}
        if not code_by_arity or not known.issuperset(prefix):
            raise UsageError(no_such_module(name, known))

        positions_by_arity = {
            arity: self._packed.find(code, prefix)
            for arity, code in code_by_arity.items()
            if parameters in (None, arity)
        }
        arities = [arity for arity, positions in positions_by_arity.items() if len(positions)]
        if not arities:  # the result is empty, so any of the types will do
            arities = list(positions_by_arity)[:1]
        if len(arities) != 1:
            counts = " or ".join(map(str, sorted(code_by_arity)))
            example = f"records('{name}', {min(code_by_arity)})"
            raise UsageError(f"'{name}' has {counts} parameters; say which, as in {example}")
        return alphabet[code_by_arity[arities[0]]], positions_by_arity[arities[0]]


def packed(string: ModuleString) -> PackedString:
    """The internal form of a string, for lsys's own packages."""
    return string._packed  # noqa: SLF001
