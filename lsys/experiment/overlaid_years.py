"""Lays the years of a sweep's runs over each other, so that a date such as emergence can be compared between years.

`runs` is always the summary of the runs that succeeded, indexed by run.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from lsys.view.charts.date_axes import LONGEST_OVERLAID_DAYS, years_earlier
from lsys.view.charts.statistics import drawable

_YEAR_OF_DATE = r"\b(\d{4})-\d\d?-\d"


class OverlaidYears(NamedTuple):
    """A response's dates, each moved back by as many years as its run starts after the earliest run."""

    dates: pd.Series[Any]
    parameter: str  # whose dates give the year of each run


def overlay_years(runs: pd.DataFrame, varied: Sequence[str], response: str) -> OverlaidYears | None:
    """Overlay a response that has a date in every run, or return None if its dates are best shown as they are.

    The summary does not say which of the `varied` parameters starts the clock. So this takes the parameter whose years
    bring the dates closest together. Runs that start on each side of one New Year would move apart, and so stay.
    """
    best = None
    shortest_span = _span_in_days(runs[response])
    for parameter in varied:
        years = _years_of(runs[parameter])
        if years is None:
            continue
        dates = years_earlier(runs[response], years=years - years.min())
        span = _span_in_days(dates)
        if span < shortest_span and span <= LONGEST_OVERLAID_DAYS:
            best = OverlaidYears(dates, parameter)
            shortest_span = span
    return best


def _years_of(values: pd.Series[Any]) -> pd.Series[int] | None:
    """The year of each value, or None unless all the values are dates. A date may have been given as text."""
    if values.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(values).year, index=values.index)
    if pd.api.types.is_numeric_dtype(values):
        return None
    years = values.astype(str).str.extract(_YEAR_OF_DATE)[0]
    return None if years.hasnans else years.astype(int)


def _span_in_days(dates: pd.Series[Any]) -> float:
    days = drawable(dates)
    return float(days.max() - days.min())
