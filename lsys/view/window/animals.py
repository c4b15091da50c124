"""Where the followed modules are, and the trails that they leave."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import packed
from lsys.view.window.frame import Frame


class Animals(NamedTuple):
    ids: NDArray[np.float64]  # the field `id`, whatever the module; or else a negative number from its rank
    places: NDArray[np.float64]


class Trails(NamedTuple):
    ends: NDArray[np.float64]  # of shape (lines, 2, 3)
    animals: NDArray[np.intp]  # for each line, a small number for its animal


def locate(frame: Frame, names: Sequence[str]) -> Animals:
    """Each is in the middle of the shapes that it draws. One that draws nothing is left out."""
    string, shapes, alphabet = frame.string, frame.scene.shapes, frame.program.alphabet
    positions = np.flatnonzero(np.isin(packed(string).types, alphabet.named(*names)))
    if not len(positions):
        return Animals(np.empty(0), np.empty((0, 3)))
    fields = np.array([kind.fields.index("id") if "id" in kind.fields else -1 for kind in alphabet])
    field, ids = fields[packed(string).types[positions]], -1.0 - np.arange(len(positions))
    ids[field >= 0] = packed(string).params[(packed(string).offsets[positions] + field)[field >= 0]]
    rows = np.full(len(string) + 1, len(positions))  # the extra row gathers all other shapes
    rows[positions] = np.arange(len(positions))
    sums = np.zeros((len(positions) + 1, 4))
    for own, points in (
        (shapes.segments, (shapes.segments["start"] + shapes.segments["end"]) / 2),
        (shapes.spheres, shapes.spheres["centre"]),
        (shapes.discs, shapes.discs["centre"]),
        (shapes.triangles, shapes.triangles["corners"].mean(axis=1)),
    ):
        for axis, weights in enumerate([*points.T, None]):
            sums[:, axis] += np.bincount(rows[own["owner"]], weights, len(sums))
    with np.errstate(all="ignore"):
        places: NDArray[Any] = sums[:-1, :3] / sums[:-1, 3:]
    found = np.isfinite(places).all(axis=1)
    return Animals(ids[found], places[found])


def trails_of(steps: Sequence[Animals]) -> Trails:
    """Lines from each sighting of an animal to its next, in consecutive steps or not."""
    ids, places = (np.concatenate(column) for column in zip(*steps, strict=True))
    when = np.repeat(np.arange(len(steps)), [len(each.ids) for each in steps])
    order = np.argsort(ids, kind="stable")
    ids, places, when = ids[order], places[order], when[order]
    joined = np.flatnonzero((ids[1:] == ids[:-1]) & (when[1:] > when[:-1]))
    return Trails(np.stack([places[joined], places[joined + 1]], axis=1), (np.abs(ids[joined]) % 2**31).astype(np.intp))
