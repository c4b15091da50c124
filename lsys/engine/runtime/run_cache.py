"""What a run keeps from step to step only to save time, such as a server's spatial index."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple


class _CachedItem(NamedTuple):
    value: object
    byte_size: int


class RunCache:
    """Values that can be made again. They use only memory that the run can spare, so they never make it fail."""

    def __init__(self) -> None:
        self._items: dict[Hashable, _CachedItem] = {}

    def take(self, key: Hashable) -> object:
        """Remove a value and return it. None if there is none."""
        item = self._items.pop(key, None)
        return item.value if item else None

    def put(self, key: Hashable, value: object, *, byte_size: int) -> None:
        self._items[key] = _CachedItem(value, byte_size)

    def shrink_to(self, spare_bytes: float) -> None:
        """Drop the latest values until the rest fit into so many bytes."""
        while self._items and sum(item.byte_size for item in self._items.values()) > spare_bytes:
            self._items.popitem()
