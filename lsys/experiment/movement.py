"""`lsys.movement`: statistics of animals' tracks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.errors import UsageError
from lsys.experiment.frame_columns import (
    named_column,
    named_columns,
    read_finite_numbers,
    read_numbers,
    refuse_missing_values,
    refuse_result_names,
)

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

# The `walk` server's table of events is known by these columns. Its column `event` has this code for a death.
_EVENT_COLUMNS = ("event", "other", "line")
_DEATH = 1


class _Default(Enum):
    """The value of an argument that was not given. `None` cannot serve, because `animal=None` means one animal."""

    FROM_TABLE = auto()

    def __repr__(self) -> str:
        return "<chosen from the table>"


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
    animal: str | Sequence[str] | _Default | None = _Default.FROM_TABLE,
    position: str | Sequence[str] | None = None,
    time: str | _Default = _Default.FROM_TABLE,
    end: float | None = None,
) -> pd.DataFrame:
    """A row for each animal, with its `path_length`, `net_displacement`, `straightness` and `duration`.

    With `place`, a row for each animal and each place where it has been, with its `residence_time`, `visits` and
    `first_arrival`. The arguments name columns of `tracks`; `position` is x, y and, if it is there, z. A column
    `run` keeps runs apart. An animal stays where a row puts it until its next row, and after its last until `end`.

    `animal` is "insect" and `time` is "step" by default. If `animal` is not given, and the table has a column `animal`
    but no column `insect`, it is read as a table of the `walk` server: by `animal` and `time`, with the path's length
    from `walked` unless `position` is given.
    """
    if not isinstance(tracks, pd.DataFrame):
        raise UsageError(f"tracks must be a data frame, such as run.tables['tracks'], not {type(tracks).__name__}")
    is_walk_table = animal is _Default.FROM_TABLE and "animal" in tracks and "insect" not in tracks
    if animal is _Default.FROM_TABLE:
        animal = "animal" if is_walk_table else "insect"
    if time is _Default.FROM_TABLE:
        time = "time" if is_walk_table and "time" in tracks else "step"

    animal_columns = _animal_columns(tracks, animal)
    times = read_finite_numbers(tracks, named_column(tracks, time, argument="time"))
    refuse_missing_values(tracks, animal_columns)
    if end is not None:
        _check_end(end, times, time_column=time)
    sorted_tracks = _sort_tracks(_group_numbers(tracks, animal_columns), times, end)
    if is_walk_table and all(column in tracks for column in _EVENT_COLUMNS):
        sorted_tracks = _stop_at_deaths(sorted_tracks, events=_read_walk_column(tracks, "event"))

    if place is not None:
        place_columns = _place_columns(tracks, place, animal_columns)
        return _residence_table(tracks[animal_columns + place_columns], sorted_tracks)
    points = read_numbers(tracks, _position_columns(tracks, position))
    walked = None
    if is_walk_table and position is None and "walked" in tracks:
        walked = _read_walk_column(tracks, "walked")
    return _path_table(tracks[animal_columns], points, walked, sorted_tracks)


# Checking the arguments.


def _animal_columns(tracks: pd.DataFrame, animal: str | Sequence[str] | None) -> list[str]:
    """The columns that tell animals apart. They include `run`, if the tracks have it."""
    columns = named_columns(tracks, animal, argument="animal")
    refuse_result_names(columns, _RESULT_COLUMNS)
    if "run" in tracks and "run" not in columns:
        return named_columns(tracks, "run", argument="animal") + columns
    return columns


def _place_columns(tracks: pd.DataFrame, place: str | Sequence[str], animal_columns: list[str]) -> list[str]:
    columns = named_columns(tracks, place, argument="place")
    refuse_result_names(columns, _RESULT_COLUMNS)
    if not columns or set(columns) & set(animal_columns):
        raise UsageError("place must name one or more columns, other than those that tell animals apart")
    return columns


def _position_columns(tracks: pd.DataFrame, position: str | Sequence[str] | None) -> list[str]:
    if position is None:
        position = ["x", "y", "z"] if "z" in tracks else ["x", "y"]
    columns = named_columns(tracks, position, argument="position")
    if not columns:
        raise UsageError("position must name one or more columns")
    return columns


def _read_walk_column(tracks: pd.DataFrame, name: str) -> _Floats:
    return read_finite_numbers(tracks, named_column(tracks, name, argument=name))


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


def _stop_at_deaths(tracks: _SortedTracks, events: _Floats) -> _SortedTracks:
    """The tracks without any stay after an animal's death. `events` has each row's code, and is not sorted."""
    dead_animals = tracks.animals[events[tracks.rows] == _DEATH]
    is_end_of_life = _ends_group(tracks.animals) & np.isin(tracks.animals, dead_animals)
    return tracks._replace(stays=np.where(is_end_of_life, 0.0, tracks.stays))


# The two kinds of result.


def _path_table(
    identities: pd.DataFrame, points: _Floats, walked: _Floats | None, tracks: _SortedTracks
) -> pd.DataFrame:
    """A row for each animal. `identities` has the columns that tell animals apart. Only `tracks` is sorted."""
    last_rows = tracks.rows[_ends_group(tracks.animals)]
    result: pd.DataFrame = identities.iloc[last_rows].reset_index(drop=True)
    distances = _measure_distances(tracks.animals, points[tracks.rows], animal_count=len(result))
    if walked is not None:
        distances = distances._replace(path_length=_distances_walked(walked[tracks.rows], tracks))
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


def _distances_walked(walked: _Floats, tracks: _SortedTracks) -> _Floats:
    """How much each animal's running total `walked` grows from its first row to its last. `walked` is sorted."""
    is_first = _starts_group(tracks.animals)
    is_later = np.diff(tracks.times, prepend=0) > 0  # rows at one time may be in any order
    has_fallen = np.diff(walked, prepend=0) < 0
    if (has_fallen & is_later & ~is_first).any():
        raise UsageError(
            "an animal's 'walked' decreases, but it must be a running total; "
            "add a column 'run' if the table holds several runs, or drop 'walked' to measure straight distances"
        )
    first_rows = np.flatnonzero(is_first)
    return np.maximum.reduceat(walked, first_rows) - np.minimum.reduceat(walked, first_rows)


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
