"""Indexes for runs of an array's items."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def spans(firsts: NDArray[Any] | int, counts: NDArray[Any]) -> NDArray[np.int64]:
    """`counts[i]` numbers in a row from `firsts[i]`, one run after another."""
    places: NDArray[np.int64] = (firsts + counts - counts.cumsum(dtype=np.int64)).repeat(counts)
    places += np.arange(len(places))
    return places
