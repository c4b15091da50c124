"""The statistics behind charts: confidence bands, bins and fitted lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.view.charts.date_axes import day_numbers

Floats = NDArray[np.float64]
BAND_NOTE = "mean and its 95% confidence interval"
_UPPER_QUANTILE = 0.975  # of a two-sided 95% interval
_LARGEST = 1e150  # beyond this, squares and the margins of an axis overflow


class FittedLine(NamedTuple):
    """The line y = intercept + slope * x."""

    slope: float
    intercept: float


def drawable(values: pd.Series[float]) -> pd.Series[float]:
    """The values as floats, with NaN for each value that is too large for an axis. Dates become numbers of days."""
    if values.dtype.kind == "M":
        return pd.Series(day_numbers(np.asarray(values, "datetime64[us]")), index=values.index, name=values.name)
    numbers = values.astype(np.float64)
    return numbers.where(numbers.abs() < _LARGEST)


def positive_or_nan(values: Floats) -> Floats:
    """The values, with NaN for each value that a logarithmic axis cannot show."""
    return np.where(values > 1 / _LARGEST, values, np.nan)


def _interval_half_width(count: Floats, variance: Floats) -> Floats:
    """Half the width of Student's 95% interval for each mean, from the sample variance. NaN if `count` is below 2."""
    if not (count > 1).any():
        return np.full(len(count), np.nan)
    from scipy.special import stdtrit  # slow to import, and many charts have no band

    # A quantile is slow to compute, so it is computed once for each distinct count.
    distinct_counts, rows = np.unique(np.where(count > 1, count, np.nan), return_inverse=True)
    t_quantiles = stdtrit(distinct_counts - 1, _UPPER_QUANTILE)[rows]
    standard_errors = np.sqrt(variance / distinct_counts[rows])
    return np.asarray(t_quantiles * standard_errors)


def mean_band(x: pd.Series[float], y: pd.Series[float]) -> pd.DataFrame:
    """A band: for each x, in rising order, the `mean` of y and the `half` width of its confidence interval."""
    groups = y.groupby(x).agg(["count", "mean", "var"])
    half = _interval_half_width(count=groups["count"].to_numpy(np.float64), variance=groups["var"].to_numpy(np.float64))
    return pd.DataFrame({"mean": groups["mean"], "half": half})


def moments(values: pd.DataFrame, keys: Sequence[NDArray[Any]]) -> pd.DataFrame:
    """The moments of each column in each group of rows: the `count`, the `mean`, and the sum of `squares` about it.

    The result has a row for each combination of the keys, and a column for each pair of a moment and a column.
    """
    groups = values.groupby(list(keys))
    count = groups.count()
    squares = groups.var(ddof=0) * count
    return pd.concat({"count": count, "mean": groups.mean(), "squares": squares}, axis=1).fillna(0)


def merge_moments(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The moments of two samples taken together. Unlike raw sums of squares, this stays exact far from zero."""
    first, second = one.align(other, axis=0, fill_value=0)
    count = first["count"] + second["count"]
    mean_difference = second["mean"] - first["mean"]
    share_of_second = second["count"] / count.clip(lower=1)
    mean = first["mean"] + mean_difference * share_of_second
    squares = first["squares"] + second["squares"] + mean_difference**2 * first["count"] * share_of_second
    return pd.concat({"count": count, "mean": mean, "squares": squares}, axis=1)


def band_of(totals: pd.DataFrame, column: str) -> pd.DataFrame:
    """The band of one column, from its moments. It is like the result of `mean_band`, and also has the `count`."""
    count = totals["count", column].to_numpy(np.float64)
    mean = totals["mean", column].to_numpy(np.float64)
    squares = totals["squares", column].to_numpy(np.float64)
    half = _interval_half_width(count=count, variance=squares / np.maximum(count - 1, 1))
    return pd.DataFrame({"mean": np.where(count > 0, mean, np.nan), "half": half, "count": count}, index=totals.index)


def binned(x: pd.Series[float], bins: int, log: bool = False) -> pd.Series[float]:
    """Replace each value by the mean of the values in its bin. The bins have equal widths on the plotted scale."""
    scaled = pd.Series(np.log(x), x.index) if log else x
    span = (scaled.max() - scaled.min()) or 1
    positions = (scaled - scaled.min()) / span * bins
    bin_numbers = positions.clip(upper=bins - 1) // 1
    return x.groupby(bin_numbers.to_numpy()).transform("mean")


def reduced_major_axis(x: Floats, y: Floats) -> FittedLine | None:
    """Fit the reduced major axis to the finite points. Return None if x does not vary.

    The line goes through the means. Its slope is the ratio of the standard deviations, with the covariance's sign.
    """
    is_finite = np.isfinite(x) & np.isfinite(y)
    x = x[is_finite]
    y = y[is_finite]
    if len(x) < 2 or np.ptp(x) == 0 or x.std() == 0:
        return None
    covariance = ((x - x.mean()) * (y - y.mean())).mean()
    slope = float(np.copysign(y.std() / x.std(), covariance))
    return FittedLine(slope=slope, intercept=float(y.mean() - slope * x.mean()))
