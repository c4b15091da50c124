"""A column of texts, held and searched by Arrow, so that no Python code runs once for a row.

Arrow's own conversions from Python and to NumPy import pandas, which takes longer than reading most tables. So arrays
pass through their buffers here.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Indexes = NDArray[np.int64]

_MILLISECONDS = 1000


class Cells:
    """A column of texts. Patterns are regular expressions in the syntax of RE2."""

    def __init__(self, chunks: Iterable[Any]) -> None:
        self._array = pa.chunked_array(list(chunks), pa.string())

    @classmethod
    def of(cls, texts: Iterable[str]) -> Cells:
        encoded = [text.encode() for text in texts]
        ends = np.cumsum([len(text) for text in encoded])
        return cls([string_array(b"".join(encoded), ends)])

    @classmethod
    def joined(cls, parts: Iterable[Cells]) -> Cells:
        return cls(chunk for part in parts for chunk in part.chunks)

    @property
    def chunks(self) -> Sequence[Any]:
        """The Arrow arrays that hold the texts."""
        return list(self._array.chunks)

    def parts(self) -> list[Cells]:
        """The column in pieces, for work that would otherwise hold a copy of all of it."""
        return [Cells([chunk]) for chunk in self.chunks]

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, row: int) -> str:
        return str(self._array[int(row)].as_py())

    def take(self, rows: Indexes) -> Cells:
        if len(rows) == 0:
            return Cells([])  # Arrow would first join all the chunks
        indexes = np.ascontiguousarray(rows, np.int64)
        taken = self._array.take(pa.Array.from_buffers(pa.int64(), len(indexes), [None, pa.py_buffer(indexes)]))
        return Cells(taken.chunks)

    def trimmed(self, characters: str) -> Cells:
        trim = pc.ascii_trim if characters.isascii() else pc.utf8_trim
        return Cells(trim(self._array, characters).chunks)

    def replaced(self, old: str, new: str) -> Cells:
        return Cells(pc.replace_substring(self._array, old, new).chunks)

    def matching(self, pattern: str) -> NDArray[np.bool_]:
        """Which cells hold a match of the pattern."""
        matches = pc.match_substring_regex(self._array, pattern).cast(pa.uint8())
        return _to_numpy(matches, np.uint8).view(np.bool_)

    def has_any(self, characters: str) -> bool:
        """Whether any cell holds one of these ASCII characters. This is many times as quick as a pattern."""
        texts = (_text_bytes(chunk)[0] for chunk in self.chunks)
        return any(code in text for text in texts for code in characters.encode())

    def made_of(self, characters: str) -> NDArray[np.bool_]:
        """Which cells are not empty, and hold only these ASCII characters. This too is quicker than a pattern."""
        is_other = bytearray([True]) * 256
        for code in characters.encode():
            is_other[code] = False
        results = [np.empty(0, np.bool_)]
        for chunk in self.chunks:
            data, starts = _text_bytes(chunk)
            result = np.diff(starts) > 0
            others = np.frombuffer(data.translate(is_other), np.bool_).nonzero()[0]
            result[np.searchsorted(starts, others, side="right") - 1] = False
            results.append(result)
        return np.concatenate(results)

    def as_bytes(self) -> bytes:
        """All the texts in UTF-8, one after another."""
        return b"".join(_text_bytes(chunk)[0] for chunk in self.chunks)

    def find(self, pattern: str, unless: str | None = None) -> int | None:
        """The first row that matches `pattern` and does not match `unless`, or None."""
        rows_before = 0
        for part in self.parts():
            matches = part.matching(pattern)
            if unless is not None:
                matches &= ~part.matching(unless)
            if matches.any():
                return rows_before + int(matches.argmax())
            rows_before += len(part)
        return None

    def groups(self, pattern: str) -> list[Cells]:
        """What each named group of a pattern matches in each cell. Every cell must match."""
        return [Cells(group.chunks) for group in pc.extract_regex(self._array, pattern).flatten()]

    def distinct(self) -> tuple[list[str], Indexes]:
        """The different texts in order of their first rows, and for each row the index of its text."""
        texts = pc.unique(self._array)
        return texts.to_pylist(), _to_numpy(pc.index_in(self._array, value_set=texts), np.int64)

    def as_floats(self) -> NDArray[np.float64] | None:
        """The cells as numbers, or None unless they are all written as in a program."""
        try:
            return _to_numpy(self._array.cast(pa.float64()), np.float64)
        except pa.ArrowInvalid:
            return None

    def as_iso_times(self) -> NDArray[np.float64] | None:
        """The cells as seconds since 1970, or None unless they are all dates in ISO form without a time zone."""
        try:
            self._array[:1].cast(pa.timestamp("ms"))  # Arrow takes long to fail on many cells
            times = self._array.cast(pa.timestamp("ms"))
        except pa.ArrowInvalid:
            return None
        seconds: NDArray[np.float64] = _to_numpy(times.cast(pa.int64()), np.float64)
        seconds /= _MILLISECONDS
        return seconds


def string_array(data: bytes, ends: NDArray[Any]) -> Any:
    """An Arrow array of the texts in UTF-8 `data` that end at the positions `ends`."""
    offsets = np.append(0, ends).astype(np.int32)
    return pa.Array.from_buffers(pa.string(), len(ends), [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def first_rows(codes: Indexes, count: int) -> Indexes:
    """For each of the `count` texts that `Cells.distinct` found, the first row that has it."""
    return np.searchsorted(np.maximum.accumulate(codes), np.arange(count))


def release_unused_memory() -> None:
    """Give back to the system what Arrow has kept from cells that are gone."""
    pa.default_memory_pool().release_unused()


def _text_bytes(chunk: Any) -> tuple[bytes, NDArray[np.int32]]:
    """The texts of an Arrow array in UTF-8, and the position at which each starts, followed by their end."""
    if len(chunk) == 0:
        return b"", np.zeros(1, np.int32)
    _, offsets, data = chunk.buffers()
    starts = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
    return data[int(starts[0]) : int(starts[-1])].to_pybytes(), starts - starts[0]


def _to_numpy(array: Any, dtype: type[np.generic]) -> NDArray[Any]:
    """A copy of a chunked array of numbers."""
    parts = [np.from_dlpack(chunk) for chunk in array.chunks if len(chunk)]
    return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)
