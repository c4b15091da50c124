"""Finds the numbers that stand for missing values in many data sets, such as -999."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_NINES = (99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
_NEGATIVE_CODES = (*(-code for code in _NINES), -99, -99.9, -6999, -7999, -9900, -32767, -32768)
# A code is this many times as far from 0 as any other value. True extremes are commoner above 0 than below it.
_NEGATIVE_FACTOR = 1.5
_POSITIVE_FACTOR = 3


def find_missing_codes(values: NDArray[np.float64]) -> list[float]:
    """The usual codes that a column holds, if they lie far outside its other values. NaN is ignored."""
    lowest = np.fmin.reduce(values, initial=0)
    highest = np.fmax.reduce(values, initial=0)
    if lowest not in _NEGATIVE_CODES and highest not in _NINES:
        return []
    is_code = np.isin(values, (*_NEGATIVE_CODES, *_NINES))
    others = values[~is_code & ~np.isnan(values)]
    low_limit = _NEGATIVE_FACTOR * others.min(initial=0)
    high_limit = _POSITIVE_FACTOR * others.max() if len(others) else np.inf
    return [code for code in np.unique(values[is_code]).tolist() if code < low_limit or code > max(high_limit, 0)]
