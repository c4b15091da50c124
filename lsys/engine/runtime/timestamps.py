"""Turns times on a model's clock, which are seconds since its start, into NumPy's timestamps."""

from __future__ import annotations

from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

TIMESTAMP = np.dtype("datetime64[us]")
NO_DATE = -1  # the time by which a model says that something has not happened

Timestamps = NDArray[np.datetime64]

_MICROSECONDS_PER_SECOND = 1e6


def to_timestamps(seconds: ArrayLike, start: datetime) -> Timestamps:
    """The date of each time, to the microsecond. `NO_DATE`, NaN and a time outside the years 1 to 9999 give NaT."""
    times = np.asarray(seconds, np.float64)
    earliest = (datetime.min - start).total_seconds()
    latest = (datetime.max.replace(microsecond=0) - start).total_seconds()
    has_date = (times >= earliest) & (times <= latest) & (times != NO_DATE)
    # Whole seconds are split off, as a float cannot count the microseconds of many centuries exactly.
    fractions, whole_seconds = np.modf(np.where(has_date, times, 0))
    microseconds = np.rint(fractions * _MICROSECONDS_PER_SECOND)
    dates = np.datetime64(start, "us") + whole_seconds.astype("timedelta64[s]") + microseconds.astype("timedelta64[us]")
    return np.where(has_date, dates, np.datetime64("NaT", "us"))


def is_timestamps(values: NDArray[np.generic]) -> bool:
    return values.dtype.kind == TIMESTAMP.kind
