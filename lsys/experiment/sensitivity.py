"""How much each parameter matters to each response."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.experiment.plan import END_COLUMNS, RUN_COLUMNS, Plan, Value

_Floats = NDArray[np.float64]

_COLUMNS = ("response", "parameter", "index", "value", "low", "high", "samples", "note")
_RESAMPLES = 1000
_NORMAL_95 = 1.959964
_ROUNDING = 1e-12  # a relative spread below this is left by arithmetic, not by the parameters
_CONSTANT, _TOO_FEW = "the response does not vary", "too few samples"


class _Estimate(NamedTuple):
    values: _Floats | None  # by value, low and high; then by index; then by parameter
    samples: int
    note: str = ""


_Method = Callable[[_Floats, _Floats, int], _Estimate]  # of the settings' ranks, the responses to them, and a seed


def responses(plan: Plan, summary: pd.DataFrame) -> list[str]:
    """The globals to analyse: those that the plan names, or else all."""
    others = {*RUN_COLUMNS, *plan.parameters, *END_COLUMNS}
    found = [name for name in summary.columns if name not in others]
    wanted = found if plan.responses is None else [name + "_" * (name in others) for name in plan.responses]
    return [name for name in wanted if name in found]


def indices(plan: Plan, summary: pd.DataFrame) -> pd.DataFrame | None:
    """A row for each response, parameter and index, at each combination of the lists that are crossed with samples.

    `low` and `high` bound a 95% interval. None if the design has no sound index, or there is no response.
    """
    method, kinds = _METHODS[plan.design]
    varied = list(plan.ranges) or _factors(plan)
    if not varied or not responses(plan, summary):
        return None
    crossed = [name for name in plan.parameters if plan.ranges and name not in plan.ranges]
    settings = pd.DataFrame(list(plan.settings), columns=list(plan.parameters))[varied]
    ranks = np.column_stack([pd.factorize(settings[name], sort=bool(plan.ranges))[0] for name in varied]).astype(float)
    means, counts = _means(plan, summary)
    rows = []
    for levels, chosen in _groups(plan, crossed).items():
        for response in means.columns:
            estimate = method(ranks[chosen], means[response].to_numpy()[chosen], plan.seed)
            runs = len(chosen) * plan.replicates
            lost = runs - int(counts[response].to_numpy()[chosen].sum())
            note = "; ".join(filter(None, (estimate.note, f"{lost} of {runs} runs gave no value" if lost else "")))
            rows += [(*levels, response, *row, estimate.samples, note) for row in _rows(estimate, kinds, varied)]
    return pd.DataFrame(rows, columns=[*(f"{name}_" if name in _COLUMNS else name for name in crossed), *_COLUMNS])


def _rows(estimate: _Estimate, kinds: tuple[str, ...], parameters: list[str]) -> Iterator[tuple[Value, ...]]:
    for p, parameter in enumerate(parameters):
        for k, kind in enumerate(kinds):
            yield parameter, kind, *([math.nan] * 3 if estimate.values is None else estimate.values[:, k, p])


def _factors(plan: Plan) -> list[str]:
    """The parameters that vary, if there are several and each combination of their values is equally common."""
    sizes = dict(zip(plan.parameters, (len(set(column)) for column in zip(*plan.settings, strict=True)), strict=True))
    factors, repeats = [name for name, size in sizes.items() if size > 1], Counter(plan.settings)
    balanced = len(repeats) == math.prod(sizes.values()) and len(set(repeats.values())) == 1
    return factors if balanced and len(factors) > 1 else []


def _groups(plan: Plan, crossed: list[str]) -> dict[tuple[Value, ...], list[int]]:
    places = [plan.parameters.index(name) for name in crossed]
    groups: dict[tuple[Value, ...], list[int]] = {}
    for number, setting in enumerate(plan.settings):
        groups.setdefault(tuple(setting[place] for place in places), []).append(number)
    return groups


def _means(plan: Plan, summary: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each setting, the mean of its replicates' finite values, and how many those are."""
    good = summary[summary["error"].fillna("") == ""]
    values = good[responses(plan, summary)].astype(float)
    grouped, everyone = values.where(np.isfinite(values)).groupby(good["setting"]), range(len(plan.settings))
    return grouped.mean().reindex(everyone), grouped.count().reindex(everyone, fill_value=0)


def _standardised(y: _Floats) -> _Floats | None:
    """Centred and of about unit size, so that squares neither overflow nor cancel. None if it is constant."""
    y = y / (np.abs(y).max() or 1)
    return (y - y.mean()) / np.ptp(y) if np.ptp(y) > _ROUNDING else None


def _sobol(x: _Floats, y: _Floats, seed: int) -> _Estimate:
    """A sample counts only if all of its settings have values.

    scipy.stats.sobol_indices has the same estimators, but can neither leave a sample out nor seed its bootstrap.
    """
    blocks = y.reshape(-1, x.shape[1] + 2)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    count = len(blocks)
    if count < 2:
        return _Estimate(None, count, _TOO_FEW)
    scaled = _standardised(blocks)
    if scaled is None or np.ptp(scaled[:, :2]) == 0:
        return _Estimate(None, count, _CONSTANT if scaled is None else _TOO_FEW)
    a, b, mixed = scaled[:, :1], scaled[:, 1:2], scaled[:, 2:]
    terms = np.hstack([(a + b) / 2, (a**2 + b**2) / 2, mixed - a, b * (mixed - a), (mixed - a) ** 2])
    random = np.random.default_rng(seed)
    means = [np.bincount(random.integers(count, size=count), minlength=count) @ terms for _ in range(_RESAMPLES)]
    estimates = _saltelli(np.array([terms.sum(axis=0), *means]) / count)
    return _Estimate(np.array([estimates[0], *np.nanpercentile(estimates[1:], (2.5, 97.5), axis=0)]), count)


def _saltelli(means: _Floats) -> _Floats:
    """First-order and total indices from each row of means of the terms (Saltelli et al. 2010)."""
    mean, square = means[:, :1], means[:, 1:2]
    change, product, squared_change = np.split(means[:, 2:], 3, axis=1)
    variance = np.where(square - mean**2 > _ROUNDING * square, square - mean**2, np.nan)
    return np.stack([(product - mean * change) / variance, squared_change / 2 / variance], axis=1)


def _partial_ranks(x: _Floats, y: _Floats, seed: int) -> _Estimate:
    """The correlation of ranks that is left once the other parameters are regressed out, with Fisher's interval."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    count, size = x.shape
    if count < size + 3:
        return _Estimate(None, count, _TOO_FEW)
    if _standardised(y) is None:
        return _Estimate(None, count, _CONSTANT)
    ranks = pd.DataFrame(np.column_stack([x, y])).rank().to_numpy() - (count + 1) / 2
    correlations = np.full(size, np.nan)
    for p in range(size):
        pair, others = ranks[:, [p, size]], np.delete(ranks, [p, size], axis=1)
        left = pair - others @ np.linalg.lstsq(others, pair)[0]
        squares = (left**2).sum(axis=0)
        if squares[0] > _ROUNDING * count**3:
            explained = squares[1] < _ROUNDING**2 * count**5  # wholly, by the others
            correlations[p] = 0 if explained else np.clip(left[:, 0] @ left[:, 1] / np.sqrt(squares.prod()), -1, 1)
    margin = np.tanh(_NORMAL_95 / math.sqrt(count - size - 2))
    bounds = [(correlations + side) / (1 + correlations * side) for side in (-margin, margin)]
    return _Estimate(np.array([correlations, *bounds])[:, None], count)


def _main_effects(x: _Floats, y: _Floats, seed: int) -> _Estimate:
    """The share of the variance among settings that lies between a parameter's values."""
    if not np.isfinite(y).all():
        return _Estimate(None, int(np.isfinite(y).sum()), "the grid has gaps")
    if (scaled := _standardised(y)) is None:
        return _Estimate(None, len(y), _CONSTANT)
    values = np.full((3, 1, x.shape[1]), np.nan)
    for p, levels in enumerate(x.T.astype(int)):
        values[0, 0, p] = np.var(np.bincount(levels, scaled) / np.bincount(levels)) / np.var(scaled)
    return _Estimate(values, len(y))


_METHODS: dict[str, tuple[_Method, tuple[str, ...]]] = {
    "sobol": (_sobol, ("first", "total")),
    "latin": (_partial_ranks, ("prcc",)),
    "grid": (_main_effects, ("main",)),
    "file": (_main_effects, ("main",)),
}
