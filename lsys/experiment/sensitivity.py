"""Sensitivity analysis: a table of how much each parameter matters to each response."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.engine.runtime.timestamps import is_timestamps
from lsys.experiment.estimators import Estimate, main_effects, partial_rank_correlations, sobol_indices
from lsys.experiment.journal_dates import dates_as_numbers
from lsys.experiment.plan import END_COLUMNS, RUN_COLUMNS, Plan

_Floats = NDArray[np.float64]

_COLUMNS = ("response", "parameter", "index", "value", "low", "high", "samples", "note")


class _IndexRow(NamedTuple):
    """A row of the sensitivity table. The fields are the `_COLUMNS`, with `kind` for "index"."""

    response: str
    parameter: str
    kind: str
    value: float
    low: float
    high: float
    samples: int
    note: str


class _Method(NamedTuple):
    """The analysis that suits a design."""

    estimate: Callable[[_Floats, _Floats], Estimate]  # from the parameters' ranks and the response, by setting
    kinds: tuple[str, ...]  # the names of the indices that it gives


class _SettingMeans(NamedTuple):
    """The responses, averaged over replicates. Both tables have a row for each setting and a column per response."""

    means: pd.DataFrame
    counts: pd.DataFrame  # of the replicates that gave a finite value


def response_columns(plan: Plan, summary: pd.DataFrame) -> list[str]:
    """The summary's columns to analyse: the globals that the plan names, or else all globals."""
    reserved = {*RUN_COLUMNS, *plan.parameters, *END_COLUMNS}
    global_columns = [name for name in summary.columns if name not in reserved]
    if plan.responses is None:
        return global_columns
    wanted = [f"{name}_" if name in reserved else name for name in plan.responses]
    return [name for name in wanted if name in global_columns]


def sensitivity_indices(plan: Plan, summary: pd.DataFrame) -> pd.DataFrame | None:
    """A table with a row for each response, parameter and index. `low` and `high` bound a 95% interval.

    If a sample is crossed with listed parameters, each combination of the listed values has its own rows.
    The result is None if the design has no sound index, or if there is no response.
    """
    method = _method_for(plan)
    if plan.ranges:
        analysed = list(plan.ranges)
        listed = [name for name in plan.parameters if name not in plan.ranges]
    else:
        analysed = _grid_factors(plan)
        listed = []
    if not analysed or not response_columns(plan, summary):
        return None

    ranks = _parameter_ranks(plan, analysed)
    averaged = _average_replicates(plan, summary)
    rows = []
    for listed_values, setting_numbers in plan.group_settings(listed).items():
        run_count = len(setting_numbers) * plan.replicates
        for response in averaged.means.columns:
            means = averaged.means[response].to_numpy()[setting_numbers]
            counts = averaged.counts[response].to_numpy()[setting_numbers]
            estimate = method.estimate(ranks[setting_numbers], means)
            estimate = _note_missing_runs(estimate, missing=run_count - int(counts.sum()), total=run_count)
            for row in _index_rows(estimate, response, parameters=analysed, kinds=method.kinds):
                rows.append((*listed_values, *row))
    listed_columns = [f"{name}_" if name in _COLUMNS else name for name in listed]
    return pd.DataFrame(rows, columns=[*listed_columns, *_COLUMNS])


def _method_for(plan: Plan) -> _Method:
    if plan.design == "sobol":
        return _Method(lambda ranks, response: sobol_indices(ranks, response, plan.seed), kinds=("first", "total"))
    if plan.design == "latin":
        return _Method(partial_rank_correlations, kinds=("prcc",))
    return _Method(main_effects, kinds=("main",))


def _grid_factors(plan: Plan) -> list[str]:
    """The parameters that vary, if there are several and each combination of their values is equally common."""
    level_counts = {name: len(set(values)) for name, values in plan.parameter_columns()}
    factors = [name for name, count in level_counts.items() if count > 1]
    repeats = Counter(plan.settings)
    has_every_combination = len(repeats) == math.prod(level_counts.values())
    is_balanced = len(set(repeats.values())) == 1
    if has_every_combination and is_balanced and len(factors) > 1:
        return factors
    return []


def _parameter_ranks(plan: Plan, parameters: Sequence[str]) -> _Floats:
    """An array of shape (settings, parameters) in which each parameter's distinct values are numbered from 0.

    Sampled values are numbered from the lowest. Listed values may be text, so they are numbered as they come.
    """
    settings = pd.DataFrame(list(plan.settings), columns=list(plan.parameters))
    columns = []
    for name in parameters:
        codes, _ = pd.factorize(settings[name], sort=bool(plan.ranges))
        columns.append(codes)
    return np.column_stack(columns).astype(float)


def _average_replicates(plan: Plan, summary: pd.DataFrame) -> _SettingMeans:
    """Average each response over the replicates that succeeded and gave a finite value."""
    succeeded = summary[summary["error"].fillna("") == ""]
    values = pd.DataFrame({name: _as_floats(succeeded[name]) for name in response_columns(plan, summary)})
    by_setting = values.where(np.isfinite(values)).groupby(succeeded["setting"])
    all_settings = range(len(plan.settings))
    return _SettingMeans(
        means=by_setting.mean().reindex(all_settings),
        counts=by_setting.count().reindex(all_settings, fill_value=0),
    )


def _as_floats(response: pd.Series[Any]) -> pd.Series[float]:
    """A response as numbers. No index depends on the unit or the origin, so any will do for dates."""
    values = response.to_numpy()
    if is_timestamps(values):
        values = dates_as_numbers(values)
    return pd.Series(values, index=response.index, dtype=float)


def _note_missing_runs(estimate: Estimate, *, missing: int, total: int) -> Estimate:
    if not missing:
        return estimate
    note = f"{missing} of {total} runs gave no value"
    if estimate.note:
        note = f"{estimate.note}; {note}"
    return estimate._replace(note=note)


def _index_rows(
    estimate: Estimate, response: str, *, parameters: Sequence[str], kinds: Sequence[str]
) -> Iterator[_IndexRow]:
    for parameter_number, parameter in enumerate(parameters):
        for kind_number, kind in enumerate(kinds):
            position = (kind_number, parameter_number)
            yield _IndexRow(
                response=response,
                parameter=parameter,
                kind=kind,
                value=_item_or_nan(estimate.value, position),
                low=_item_or_nan(estimate.low, position),
                high=_item_or_nan(estimate.high, position),
                samples=estimate.samples,
                note=estimate.note,
            )


def _item_or_nan(array: _Floats | None, position: tuple[int, int]) -> float:
    if array is None:
        return math.nan
    return float(array[position])
