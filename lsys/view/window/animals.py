"""Finds the modules that the viewer follows, which are usually animals, and the trails that they leave."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import PackedString, packed
from lsys.geometry.shapes import Shapes
from lsys.view.strays import is_animal
from lsys.view.window.frame import Frame

_ID_RANGE = 2**31  # an id may be any number, and a trail's number must fit in an integer
_MOST_RINGED = 100  # of one kind of an `animal` line; the rings of a colony would hide the plant


class Animals(NamedTuple):
    """The followed modules in one step."""

    ids: NDArray[np.float64]  # the field `id`; a module without that field has a negative number, from its rank
    places: NDArray[np.float64]  # x, y and z


class Trails(NamedTuple):
    """Straight lines, each from one place of an animal to its next."""

    ends: NDArray[np.float64]  # of shape (lines, 2, 3)
    animals: NDArray[np.intp]  # for each line, a whole number that stands for its animal


def locate_animals(frame: Frame, names: Sequence[str]) -> Animals:
    """Find the modules with these names. Each is in the middle of its shapes; one that draws nothing is left out.

    A kind of an `animal` line is left out while it is numerous.
    """
    string = packed(frame.string)
    codes = []
    for code in string.alphabet.named(*names):
        if not is_animal(string.alphabet[code]) or np.count_nonzero(string.types == code) <= _MOST_RINGED:
            codes.append(code)
    positions = np.flatnonzero(np.isin(string.types, codes))
    if not len(positions):
        return Animals(ids=np.empty(0), places=np.empty((0, 3)))
    ids = _animal_ids(string, positions)
    places = _mean_places(frame.scene.shapes, positions, string_size=len(string))
    is_found = np.isfinite(places).all(axis=1)
    return Animals(ids=ids[is_found], places=places[is_found])


def _animal_ids(string: PackedString, positions: NDArray[np.intp]) -> NDArray[np.float64]:
    """The field `id` of the module at each position. Without that field, the ids are -1, -2 and so on."""
    parameter_by_type = np.array([kind.fields.index("id") if "id" in kind.fields else -1 for kind in string.alphabet])
    parameters = parameter_by_type[string.types[positions]]
    has_id = parameters >= 0
    ids: NDArray[Any] = -1.0 - np.arange(len(positions))
    ids[has_id] = string.params[string.offsets[positions[has_id]] + parameters[has_id]]
    return ids


def _mean_places(shapes: Shapes, positions: NDArray[np.intp], string_size: int) -> NDArray[Any]:
    """For the module at each position, the mean of the centres of its shapes, or NaN if it has no shapes."""
    # The shapes of all other owners, including the background scene's -1, are added up in an extra last row.
    other_row = len(positions)
    row_by_owner = np.full(string_size + 1, other_row)
    row_by_owner[positions] = np.arange(len(positions))

    sums = np.zeros((other_row + 1, 3))
    counts = np.zeros(other_row + 1)
    for owners, centres in _owners_and_centres(shapes):
        rows = row_by_owner[owners]
        counts += np.bincount(rows, minlength=len(counts))
        for axis in range(3):
            sums[:, axis] += np.bincount(rows, weights=centres[:, axis], minlength=len(sums))
    with np.errstate(all="ignore"):
        return sums[:other_row] / counts[:other_row, None]


def _owners_and_centres(shapes: Shapes) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """For each kind of shape, the owner and the centre of each shape."""
    yield shapes.segments["owner"], (shapes.segments["start"] + shapes.segments["end"]) / 2
    yield shapes.spheres["owner"], shapes.spheres["centre"]
    yield shapes.discs["owner"], shapes.discs["centre"]
    yield shapes.triangles["owner"], shapes.triangles["corners"].mean(axis=1)


def trails_of(steps: Sequence[Animals]) -> Trails:
    """Join each place of an animal to its next place, even if the animal is missing from the steps between."""
    ids = np.concatenate([animals.ids for animals in steps])
    places = np.concatenate([animals.places for animals in steps])
    times = np.repeat(np.arange(len(steps)), [len(animals.ids) for animals in steps])

    by_animal = np.argsort(ids, kind="stable")  # stable, so that each animal's places stay in the order of time
    ids = ids[by_animal]
    places = places[by_animal]
    times = times[by_animal]

    next_is_same_animal = ids[1:] == ids[:-1]
    next_is_later = times[1:] > times[:-1]  # two modules of one step may share an id
    starts = np.flatnonzero(next_is_same_animal & next_is_later)
    return Trails(
        ends=np.stack([places[starts], places[starts + 1]], axis=1),
        animals=(np.abs(ids[starts]) % _ID_RANGE).astype(np.intp),
    )
