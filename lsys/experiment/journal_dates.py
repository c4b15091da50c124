"""How dates stand in a sweep's journal, which holds only floats: as microseconds since 1970, under a marked name.

The runs of a sweep may start on different dates, so the seconds on a run's own clock would not do.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.timestamps import TIMESTAMP, Timestamps

DATE_MARK = "@"  # in front of the name of a column or a global; no name in a model can have it


def dates_as_numbers(dates: Timestamps) -> NDArray[np.float64]:
    """The numbers for the journal, with NaN for a missing date. Whole seconds are exact in any year."""
    microseconds = dates.astype(TIMESTAMP).astype(np.int64)
    return np.where(np.isnat(dates), np.nan, microseconds)


def numbers_as_dates(numbers: NDArray[np.float64]) -> Timestamps:
    """The inverse of `dates_as_numbers`."""
    is_missing = np.isnan(numbers)
    microseconds = np.where(is_missing, 0, numbers).astype(np.int64)
    return np.where(is_missing, np.datetime64("NaT", "us"), microseconds.astype(TIMESTAMP))
