"""Keeps the turtle's arrays within a run's memory limit."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# With the arrays that are needed while they are made, and with a facet's copy among `Shapes.triangles`.
_NODE_BYTES, _FACET_BYTES = 160, 200


class Budget:
    """Each method raises MemoryError if it is asked for more than is left."""

    def __init__(self, spare: float) -> None:
        self.spare, self._nodes = spare, 0.0

    def spend(self, size: float) -> None:
        if not size <= self.spare:
            raise MemoryError
        self.spare -= size

    def allocate(self, *requests: tuple[int, np.dtype[Any]]) -> list[NDArray[Any]]:
        self.spend(sum(int(count) * dtype.itemsize for count, dtype in requests))
        return [np.empty(count, dtype) for count, dtype in requests]

    def spend_on_sheets(self, nodes: float, facets: float) -> None:
        """The counts are floats, as a model can ask for more than an integer holds."""
        self.spend(nodes * _NODE_BYTES + facets * _FACET_BYTES)
        self._nodes += nodes
        if self._nodes >= 2**31:  # facets number them in 32 bits
            raise MemoryError
