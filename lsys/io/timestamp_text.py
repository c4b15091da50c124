"""Writes the timestamps of result tables as ISO 8601 text."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray

DateUnit = Literal["D", "s", "us"]  # NumPy's names for a day, a second and a microsecond
DATE_UNITS: tuple[DateUnit, ...] = ("D", "s", "us")

MISSING_DATE = "NA"  # both R and pandas read this as a missing date


def unit_that_fits(dates: NDArray[np.datetime64]) -> DateUnit:
    """The longest unit in which all the dates are exact."""
    return next(unit for unit in DATE_UNITS if _is_exact(dates, unit).all())


def timestamp_texts(dates: NDArray[np.datetime64], unit: DateUnit) -> NDArray[np.object_]:
    """Texts such as "2024-05-20" or "2024-05-20 06:30:00", to the `unit`. A date that needs more digits gets them.

    A space stands before the time, because R and spreadsheets drop or refuse a time that follows a T.
    """
    import pyarrow as pa  # slow to import, and a run without tables does not need it

    texts = np.full(len(dates), MISSING_DATE, object)
    is_left = ~np.isnat(dates)
    for finer_unit in DATE_UNITS[DATE_UNITS.index(unit) :]:
        fits = is_left & _is_exact(dates, finer_unit)
        rounded = pa.array(dates[fits].astype(f"datetime64[{finer_unit}]"))
        texts[fits] = rounded.cast(pa.string()).to_numpy(zero_copy_only=False)
        is_left &= ~fits
    return texts


def _is_exact(dates: NDArray[np.datetime64], unit: DateUnit) -> NDArray[np.bool_]:
    """For each date, whether it is missing or a whole number of the unit."""
    is_exact: NDArray[np.bool_] = np.isnat(dates) | (dates.astype(f"datetime64[{unit}]") == dates)
    return is_exact
