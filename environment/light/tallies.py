"""The layout of a tally: an array that counts where the light of a source ends.

A tally has a row for each query, followed by the rows that are named here. Weights are whole numbers, so their sums
balance exactly and do not depend on the order in which threads add them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

UNIT_WEIGHT = 1 << 22  # the whole number that stands for a ray of weight 1

# The last rows, counted from the end.
OTHER_SHAPES = -6  # shapes that belong to no query
GROUND = -5
DROPPED = -4  # rays that do not count, because the other half of the rays stands for them; see aiming.py
UNTRACED = -3  # rays that were still going at the limit of bounces or of tiles
ESCAPED = -2
EMITTED = -1  # all rays that were not dropped
EXTRA_ROWS = 6


class Tallies(NamedTuple):
    """The light that is absorbed, and the light that passes through sensors. Both arrays are indexed by row first."""

    absorbed: NDArray[Any]
    sensed: NDArray[Any]


def empty_tallies(shape: int | tuple[int, int], dtype: type[np.generic]) -> Tallies:
    return Tallies(absorbed=np.zeros(shape, dtype), sensed=np.zeros(shape, dtype))
