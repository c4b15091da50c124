"""The arrays that compiled code fills, and the budget within which they grow."""

from __future__ import annotations

import ctypes
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.state import OVERRUN, Layout, Region
from lsys.language.alphabet import END

MOST_ITEMS = 2**31 - 2 * OVERRUN  # links and the turtle's places are 32-bit
_INSTALMENTS = 32
_HEADROOM = 8  # pages that are never written to cost nothing, while moving to fresh ones costs more than a step


class ExhaustedError(Exception):
    """A region cannot grow."""

    def __init__(self, region: int, reason: str) -> None:
        super().__init__(region, reason)
        self.region, self.reason = region, reason


class Buffer(NamedTuple):
    """An array in use. One item stands before `items`, and a bulk copy may overrun after them."""

    whole: NDArray[Any]
    used: int

    @property
    def items(self) -> NDArray[Any]:
        return self.whole[1 : 1 + self.used]

    @property
    def address(self) -> int:
        return ctypes.addressof(ctypes.c_char.from_buffer(self.whole.data)) + self.whole.itemsize  # the quickest way

    @property
    def size(self) -> int:
        """In bytes. Pages that were never written to take up no memory."""
        return self.used * self.whole.itemsize

    def copy(self) -> Buffer:
        return Buffer(self.whole[: 1 + self.used + OVERRUN].copy(), self.used)


class Memory:
    """The regions of one run. Room is granted in instalments, so that their sum is checked as they fill."""

    def __init__(self, words: NDArray[np.int64], layout: Layout, code: Any, param: Any, limit: int) -> None:
        self._limit = limit
        self._words = words[layout.regions : layout.samples].reshape(-1, 3)
        self.held = 0  # bytes outside the regions that count against the limit
        self.expected = [0] * layout.region_count  # a guess at each region's final size, which saves moving it
        kinds = {Region.TYPES: code, Region.PARAMS: param, Region.SCRATCH_TYPES: code, Region.SCRATCH_PARAMS: param}
        kinds |= dict.fromkeys((Region.PENDING, Region.NESTING), np.int64)
        kinds |= dict.fromkeys((Region.ORIGINS, Region.SCRATCH_ORIGINS), np.int64)
        kinds[Region.SHORTCUTS] = np.int32
        self._arrays: list[NDArray[Any]] = []
        for region in range(layout.region_count):
            self._arrays.append(np.zeros(1 + OVERRUN, kinds.get(region, np.float64)))  # type: ignore[call-overload]
            self.lend(region, self._arrays[region])
        self._item_sizes = np.array([array.itemsize for array in self._arrays])
        self.used = self._words[:, 1]  # by region

    def buffer(self, region: int) -> Buffer:
        return Buffer(self._arrays[region], int(self._words[region, 1]))

    def set_used(self, region: int, items: int) -> None:
        self._words[region, 1] = items

    def lend(self, region: int, array: NDArray[Any], used: int = 0) -> None:
        self._arrays[region] = array
        room = min(len(array) - 1 - OVERRUN, used + self._limit // _INSTALMENTS // array.itemsize)
        self._words[region] = Buffer(array, used).address, used, room

    def take(self, region: int, replacement: NDArray[Any] | None) -> Buffer:
        """Remove a finished string's array, with end marks set, and put `replacement` or an empty one in its place."""
        taken = self.buffer(region)
        if region == Region.TYPES:
            taken.whole[0] = taken.whole[taken.used + 1] = END
        self.lend(region, np.zeros(1 + OVERRUN, taken.whole.dtype) if replacement is None else replacement)
        return taken

    def spare(self) -> int:
        """The bytes that are left of the budget."""
        return self._limit - self.held - int(self._words[:, 1] @ self._item_sizes)

    def grow(self, region: int, needed: int) -> None:
        old = self.buffer(region)
        most = min(old.used + self.spare() // old.whole.itemsize, MOST_ITEMS)
        if needed > most:
            raise ExhaustedError(region, "items" if needed > MOST_ITEMS else "limit")
        array = old.whole
        if needed + 1 + OVERRUN > len(array):
            array = _allocate(
                region, needed, min(max(_HEADROOM * needed, self.expected[region], 256), most), array.dtype
            )
            array[: 1 + old.used] = old.whole[: 1 + old.used]
        self.lend(region, array, old.used)
        self._words[region, 2] = min(max(self._words[region, 2], needed), most)


def _allocate(region: int, needed: int, wanted: int, kind: Any) -> NDArray[Any]:
    for items in (wanted, min(wanted, needed + needed // 2)):
        with suppress(MemoryError):
            return np.empty(items + 1 + OVERRUN, kind)
    raise ExhaustedError(region, "machine")
