"""Keeps the arrays of shapes within a run's memory limit."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# These include the temporary arrays that are needed to make a mesh, and a facet's copy in `Shapes.triangles`.
_NODE_BYTES = 160
_FACET_BYTES = 200
_NODE_LIMIT = 2**31  # facets number their nodes in 32 bits


class Budget:
    """An amount of memory, in bytes. Each method raises MemoryError if it is asked for more than is left."""

    def __init__(self, spare: float) -> None:
        self.spare = spare
        self._nodes = 0.0

    def spend(self, size: float) -> None:
        """Take so many bytes from the budget."""
        if not size <= self.spare:  # written so that NaN fails too
            raise MemoryError
        self.spare -= size

    def allocate(self, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        """An uninitialised array of so many items, paid for from the budget."""
        self.spend(count * dtype.itemsize)
        return np.empty(count, dtype)

    def affordable_facets(self) -> int:
        """An upper bound on the number of facets that are left to spend."""
        return int(min(self.spare / _FACET_BYTES, _NODE_LIMIT))

    def spend_on_mesh(self, nodes: float, facets: float) -> None:
        """Take the memory for a mesh. The counts are floats, as a model can ask for more than an integer holds."""
        self.spend(nodes * _NODE_BYTES + facets * _FACET_BYTES)
        self._nodes += nodes
        if self._nodes >= _NODE_LIMIT:
            raise MemoryError
