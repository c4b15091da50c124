"""`lsys.movement`: statistics of animals' tracks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.errors import UsageError, suggestion

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Mask = NDArray[np.bool_]

_RESULT_COLUMNS = (
    "path_length",
    "net_displacement",
    "straightness",
    "duration",
    "residence_time",
    "visits",
    "first_arrival",
)
_NO_GROUP = -1


class _SortedTracks(NamedTuple):
    """The rows of the tracks, sorted by animal and then by time. Each array has an item for each row."""

    rows: _Indices  # the row's position in the user's table
    animals: _Indices  # the animal's number, from 0
    times: _Floats
    stays: _Floats  # the time until the animal's next row


class _Distances(NamedTuple):
    """How far each animal has moved. The distances are NaN for an animal that has no position."""

    path_length: _Floats
    net_displacement: _Floats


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
    animal_columns = _animal_columns(tracks, animal)
    times = _read_times(tracks, time)
    for column in animal_columns:
        if tracks[column].hasnans:
            raise _missing_values_error(column)
    if end is not None:
        _check_end(end, times, time_column=time)
    sorted_tracks = _sort_tracks(_group_numbers(tracks, animal_columns), times, end)

    if place is not None:
        place_columns = _place_columns(tracks, place, animal_columns)
        return _residence_table(tracks[animal_columns + place_columns], sorted_tracks)
    points = _read_numbers(tracks, _position_columns(tracks, position))
    return _path_table(tracks[animal_columns], points, sorted_tracks)


# Checking the arguments.


def _animal_columns(tracks: pd.DataFrame, animal: str | Sequence[str] | None) -> list[str]:
    """The columns that tell animals apart. They include `run`, if the tracks have it."""
    columns = _check_columns(tracks, animal, argument="animal")
    if "run" in tracks and "run" not in columns:
        return _check_columns(tracks, "run", argument="animal") + columns
    return columns


def _place_columns(tracks: pd.DataFrame, place: str | Sequence[str], animal_columns: list[str]) -> list[str]:
    columns = _check_columns(tracks, place, argument="place")
    if not columns or set(columns) & set(animal_columns):
        raise UsageError("place must name one or more columns, other than those that tell animals apart")
    return columns


def _position_columns(tracks: pd.DataFrame, position: str | Sequence[str] | None) -> list[str]:
    if position is None:
        position = ["x", "y", "z"] if "z" in tracks else ["x", "y"]
    columns = _check_columns(tracks, position, argument="position")
    if not columns:
        raise UsageError("position must name one or more columns")
    return columns


def _check_columns(tracks: pd.DataFrame, given: str | Sequence[str] | None, *, argument: str) -> list[str]:
    """The column names that an argument of `movement` gives, without repeats. The tracks must have each once."""
    if given is None:
        return []
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise UsageError(f"{argument} must be a column's name, or a list of names")
    known = [str(column) for column in tracks.columns]
    for name in names:
        if name not in tracks:
            hint = suggestion(name, known) or f"pass {argument}= with one of: {', '.join(known)}"
            raise UsageError(f"the tracks have no column '{name}'; {hint}")
        if known.count(name) > 1:
            raise UsageError(f"the tracks have several columns called '{name}'")
        if name in _RESULT_COLUMNS and argument in ("animal", "place"):  # these columns are copied to the result
            raise UsageError(f"the column '{name}' has the name of a result; rename it")
    return list(dict.fromkeys(names))


def _read_times(tracks: pd.DataFrame, time: str) -> _Floats:
    if not isinstance(time, str):
        raise UsageError("time must be the name of one column")
    columns = _check_columns(tracks, time, argument="time")
    times = _read_numbers(tracks, columns)[:, 0]
    if np.isnan(times).any():
        raise _missing_values_error(time)
    return times


def _read_numbers(tracks: pd.DataFrame, columns: list[str]) -> _Floats:
    """The columns as an array, with NaN for each value that is missing or infinite."""
    for column in columns:
        if len(tracks) and tracks[column].dtype.kind not in "iuf":  # signed, unsigned or floating-point
            raise UsageError(f"the column '{column}' must hold numbers, not {tracks[column].dtype}")
    values = tracks[columns].astype(np.float64).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def _missing_values_error(column: str) -> UsageError:
    return UsageError(f"the column '{column}' has missing or infinite values; drop those rows first")


def _check_end(end: float, times: _Floats, time_column: str) -> None:
    last_time = times.max(initial=-math.inf)
    if not (isinstance(end, Real) and last_time <= end < math.inf):
        raise UsageError(f"end must be a finite number, no earlier than the last {time_column} in the tracks")


# Groups of rows.


def _group_numbers(table: pd.DataFrame, columns: list[str]) -> _Indices:
    """Number the rows by their values in the columns, from 0 in sorted order. A missing value gives `_NO_GROUP`."""
    if not columns:
        return np.zeros(len(table), np.intp)
    groups = table[columns].reset_index(drop=True).groupby(columns, observed=True)
    return np.asarray(groups.ngroup().fillna(_NO_GROUP), np.intp)


def _starts_group(groups: _Indices) -> _Mask:
    """For each row, whether the row before it is in another group."""
    return np.diff(groups, prepend=_NO_GROUP).astype(bool)


def _ends_group(groups: _Indices) -> _Mask:
    """For each row, whether the row after it is in another group."""
    return np.diff(groups, append=_NO_GROUP).astype(bool)


def _sort_tracks(animals: _Indices, times: _Floats, end: float | None) -> _SortedTracks:
    rows = np.lexsort((times, animals))
    animals = animals[rows]
    times = times[rows]
    until_next_row = np.diff(times, append=0)
    until_end = 0 if end is None else end - times
    stays = np.where(_ends_group(animals), until_end, until_next_row)
    return _SortedTracks(rows=rows, animals=animals, times=times, stays=stays)


# The two kinds of result.


def _path_table(identities: pd.DataFrame, points: _Floats, tracks: _SortedTracks) -> pd.DataFrame:
    """A row for each animal. `identities` has the columns that tell animals apart; it and `points` are not sorted."""
    last_rows = tracks.rows[_ends_group(tracks.animals)]
    result: pd.DataFrame = identities.iloc[last_rows].reset_index(drop=True)
    distances = _measure_distances(tracks.animals, points[tracks.rows], animal_count=len(result))
    nonzero_length = np.where(distances.path_length > 0, distances.path_length, np.nan)
    return result.assign(
        path_length=distances.path_length,
        net_displacement=distances.net_displacement,
        straightness=np.minimum(distances.net_displacement / nonzero_length, 1),  # rounding can give more than 1
        duration=np.bincount(tracks.animals, weights=tracks.stays).astype(np.float64),
    )


def _measure_distances(animals: _Indices, points: _Floats, animal_count: int) -> _Distances:
    """Measure each animal's path from sorted rows. Rows without a position are skipped."""
    has_position = ~np.isnan(points).any(axis=1)
    animals = animals[has_position]
    points = points[has_position]
    is_first = _starts_group(animals)
    is_last = _ends_group(animals)

    net_displacement = np.full(animal_count, np.nan)
    net_displacement[animals[is_first]] = np.linalg.norm(points[is_last] - points[is_first], axis=1)

    # Each move ends at a row that is not an animal's first, and starts at a row that is not its last.
    move_lengths = np.linalg.norm(points[~is_first] - points[~is_last], axis=1)
    summed_moves = np.bincount(animals[~is_first], weights=move_lengths, minlength=animal_count)
    path_length = np.where(np.isnan(net_displacement), np.nan, summed_moves)
    return _Distances(path_length=path_length, net_displacement=net_displacement)


def _residence_table(animals_and_places: pd.DataFrame, tracks: _SortedTracks) -> pd.DataFrame:
    """A row for each pair of an animal and a place. `animals_and_places` has the columns that name both, not sorted."""
    table = animals_and_places.iloc[tracks.rows]
    pairs = _group_numbers(table, list(table.columns))
    is_arrival = _starts_group(pairs)

    rows_with_place = np.flatnonzero(pairs != _NO_GROUP)
    pairs = pairs[rows_with_place]
    _, first_of_each_pair = np.unique(pairs, return_index=True)
    first_rows = rows_with_place[first_of_each_pair]
    result = table.iloc[first_rows].reset_index(drop=True)
    return result.assign(
        residence_time=np.bincount(pairs, weights=tracks.stays[rows_with_place]).astype(np.float64),
        visits=np.bincount(pairs, weights=is_arrival[rows_with_place]).astype(np.int64),
        first_arrival=tracks.times[first_rows],
    )
