"""Statistics of animals' tracks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.errors import UsageError, suggestion

_Numbers = NDArray[np.float64]
_Indices = NDArray[np.intp]
_RESULTS = ("path_length", "net_displacement", "straightness", "duration", "residence_time", "visits", "first_arrival")


def movement(
    tracks: pd.DataFrame,
    place: str | Sequence[str] | None = None,
    *,
    animal: str | Sequence[str] | None = "insect",
    position: str | Sequence[str] | None = None,
    time: str = "step",
    end: float | None = None,
) -> pd.DataFrame:
    """A row for each animal, with its `path_length`, `net_displacement`, `straightness` and `duration`.

    With `place`, a row for each animal and each place where it has been, with its `residence_time`, `visits` and
    `first_arrival`. The arguments name columns of `tracks`; `position` is x, y and, if it is there, z. A column
    `run` keeps runs apart. An animal stays where a row puts it until its next row, and after its last until `end`.
    """
    if not isinstance(tracks, pd.DataFrame):
        raise UsageError(f"tracks must be a data frame, such as run.tables['tracks'], not {type(tracks).__name__}")
    who = _columns(tracks, "animal", animal)
    if "run" in tracks and "run" not in who:
        who = [*_columns(tracks, "animal", "run"), *who]
    if not isinstance(time, str):
        raise UsageError("time must be the name of one column")
    times = _numbers(tracks, _columns(tracks, "time", time))[:, 0]
    for column in (time, *who):
        if np.isnan(times).any() if column == time else tracks[column].hasnans:
            raise UsageError(f"the column '{column}' has missing or infinite values; drop those rows first")
    if end is not None and not (isinstance(end, Real) and times.max(initial=-math.inf) <= end < math.inf):
        raise UsageError(f"end must be a finite number, no earlier than the last {time} in the tracks")

    animals = _numbered(tracks, who)
    order = np.lexsort((times, animals))
    animals, times = animals[order], times[order]
    last = np.diff(animals, append=-1) != 0
    stays = np.where(last, 0 if end is None else end - times, np.diff(times, append=0))
    if place is not None:
        where = _columns(tracks, "place", place)
        if not where or set(where) & set(who):
            raise UsageError("place must name one or more columns, other than those that tell animals apart")
        return _residence(tracks[who + where].iloc[order], times, stays)
    if position is None:
        position = ["x", "y", "z"] if "z" in tracks else ["x", "y"]
    if not (axes := _columns(tracks, "position", position)):
        raise UsageError("position must name one or more columns")
    result: pd.DataFrame = tracks[who].iloc[order[last]].reset_index(drop=True)
    length, net = _distances(animals, _numbers(tracks, axes)[order], len(result))
    return result.assign(
        path_length=length,
        net_displacement=net,
        straightness=np.minimum(net / np.where(length > 0, length, np.nan), 1),  # rounding can pass 1
        duration=np.bincount(animals, stays).astype(np.float64),
    )


def _columns(tracks: pd.DataFrame, argument: str, given: str | Sequence[str] | None) -> list[str]:
    names = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise UsageError(f"{argument} must be a column's name, or a list of names")
    known = [str(column) for column in tracks.columns]
    for name in names:
        if name not in tracks:
            hint = suggestion(name, known) or f"pass {argument}= with one of: {', '.join(known)}"
            raise UsageError(f"the tracks have no column '{name}'; {hint}")
        if known.count(name) > 1:
            raise UsageError(f"the tracks have several columns called '{name}'")
        if name in _RESULTS and argument in ("animal", "place"):
            raise UsageError(f"the column '{name}' has the name of a result; rename it")
    return list(dict.fromkeys(names))


def _numbers(tracks: pd.DataFrame, columns: list[str]) -> _Numbers:
    """With NaN for what is missing or infinite."""
    for column in columns:
        if len(tracks) and tracks[column].dtype.kind not in "iuf":
            raise UsageError(f"the column '{column}' must hold numbers, not {tracks[column].dtype}")
    values = tracks[columns].astype(np.float64).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def _numbered(rows: pd.DataFrame, columns: list[str]) -> _Indices:
    """Each row's group, counted from 0 in sorted order; -1 where a value is missing."""
    if not columns:
        return np.zeros(len(rows), np.intp)
    groups = rows[columns].reset_index(drop=True).groupby(columns, observed=True)
    return np.asarray(groups.ngroup().fillna(-1), np.intp)


def _distances(animals: _Indices, points: _Numbers, count: int) -> tuple[_Numbers, _Numbers]:
    """Path length and net displacement. Rows without a position are passed over."""
    known = ~np.isnan(points).any(axis=1)
    animals, points = animals[known], points[known]
    first, last = np.diff(animals, prepend=-1) != 0, np.diff(animals, append=-1) != 0
    net = np.full(count, np.nan)
    net[animals[first]] = np.linalg.norm(points[last] - points[first], axis=1)
    moves = np.linalg.norm(points[~first] - points[~last], axis=1)
    return np.where(np.isnan(net), np.nan, np.bincount(animals[~first], moves, count)), net


def _residence(rows: pd.DataFrame, times: _Numbers, stays: _Numbers) -> pd.DataFrame:
    """`rows` name the animal and its place, in order of animal and then time."""
    pairs = _numbered(rows, list(rows.columns))
    arrives = np.diff(pairs, prepend=-1) != 0
    placed = np.flatnonzero(pairs >= 0)
    firsts = placed[np.unique(pairs[placed], return_index=True)[1]]
    result = rows.iloc[firsts].reset_index(drop=True)
    return result.assign(
        residence_time=np.bincount(pairs[placed], stays[placed]).astype(np.float64),
        visits=np.bincount(pairs[placed], arrives[placed]).astype(np.int64),
        first_arrival=times[firsts],
    )
