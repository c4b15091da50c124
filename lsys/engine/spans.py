"""Indexes for runs of an array's items."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def spans(firsts: NDArray[Any] | int, counts: NDArray[Any]) -> NDArray[np.int64]:
    """Ranges of `counts[i]` numbers from `firsts[i]`, joined: firsts 5, 20 and counts 2, 3 give 5, 6, 20, 21, 22."""
    starts_in_result = counts.cumsum(dtype=np.int64) - counts
    indexes: NDArray[np.int64] = (firsts - starts_in_result).repeat(counts)
    indexes += np.arange(len(indexes))
    return indexes
