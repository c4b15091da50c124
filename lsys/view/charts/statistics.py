"""The numbers behind charts: confidence bands and fitted lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
BAND = "mean and its 95% confidence interval"
_LARGEST = 1e150  # beyond this, squares and an axis's margins overflow


class FittedLine(NamedTuple):
    slope: float
    intercept: float


def drawable(values: pd.Series[float]) -> pd.Series[float]:
    """With NaN for what no axis can hold."""
    numbers = values.astype(np.float64)
    return numbers.where(numbers.abs() < _LARGEST)


def positive(values: Floats) -> Floats:
    """With NaN for what a logarithmic axis cannot hold."""
    return np.where(values > 1 / _LARGEST, values, np.nan)


def half_width(count: Floats, variance: Floats) -> Floats:
    """Of Student's 95% interval for a mean, from the sample variance. NaN with fewer than two values."""
    if not (count > 1).any():
        return np.full(len(count), np.nan)
    from scipy.special import stdtrit

    counts, which = np.unique(np.where(count > 1, count, np.nan), return_inverse=True)
    return np.asarray(stdtrit(counts - 1, 0.975)[which] * np.sqrt(variance / counts[which]))


def mean_band(x: pd.Series[float], y: pd.Series[float]) -> pd.DataFrame:
    """For each x, in order: the `mean` of y, and the `half` width of its confidence interval."""
    groups = y.groupby(x).agg(["count", "mean", "var"])
    half = half_width(groups["count"].to_numpy(np.float64), groups["var"].to_numpy(np.float64))
    return pd.DataFrame({"mean": groups["mean"], "half": half})


def moments(values: pd.DataFrame, keys: Sequence[NDArray[Any]]) -> pd.DataFrame:
    """Of each column in each group: the `count`, `mean`, and sum of `squares` about the mean."""
    groups = values.groupby(list(keys))
    count = groups.count()
    return pd.concat({"count": count, "mean": groups.mean(), "squares": groups.var(ddof=0) * count}, axis=1).fillna(0)


def merged(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The moments of two samples together. Unlike raw sums of squares, this stays exact far from zero."""
    a, b = one.align(other, axis=0, fill_value=0)
    count, shift = a["count"] + b["count"], b["mean"] - a["mean"]
    share = b["count"] / count.clip(lower=1)
    squares = a["squares"] + b["squares"] + shift**2 * a["count"] * share
    return pd.concat({"count": count, "mean": a["mean"] + shift * share, "squares": squares}, axis=1)


def band_of(totals: pd.DataFrame, column: str) -> pd.DataFrame:
    """As `mean_band`, with the `count`, from the moments of a column."""
    count, mean, squares = (totals[part, column].to_numpy(np.float64) for part in ("count", "mean", "squares"))
    half = half_width(count, squares / np.maximum(count - 1, 1))
    return pd.DataFrame({"mean": np.where(count > 0, mean, np.nan), "half": half, "count": count}, totals.index)


def binned(x: pd.Series[float], bins: int, log: bool = False) -> pd.Series[float]:
    """Each value as the mean of those in its bin. The bins are of one width, on the scale that is plotted."""
    scaled = pd.Series(np.log(x), x.index) if log else x
    place = ((scaled - scaled.min()) / ((scaled.max() - scaled.min()) or 1) * bins).clip(upper=bins - 1) // 1
    return x.groupby(place.to_numpy()).transform("mean")


def reduced_major_axis(x: Floats, y: Floats) -> FittedLine | None:
    """The line through the means whose slope is the ratio of the standard deviations, signed as the correlation."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 2 or np.ptp(x) == 0 or x.std() == 0:
        return None
    slope = float(np.copysign(y.std() / x.std(), ((x - x.mean()) * (y - y.mean())).mean()))
    return FittedLine(slope, float(y.mean() - slope * x.mean()))
