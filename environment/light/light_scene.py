"""Arranges a step's shapes for tracing: materials, sensors, the ground and the copies that make a canopy periodic.

The scene is moved to the origin and scaled to size 1, so that results do not depend on where it is or on its units.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.engine.spans import spans
from lsys.geometry.vectors import load, minus, scaled, store
from lsys.jit.kernel import kernel

from .emission import Box
from .primitives import PRIMITIVE, PrimitiveKind, area, extent, primitives_of
from .wide_tree import WideTree, wide_tree

_DEFAULT, _GROUND, _FIRST_NAMED = 0, 1, 2  # materials
_MOST_COPIES, _ALWAYS_ALLOWED = 20, 10**6  # for each shape on average, and in all


class Ground(NamedTuple):
    height: float
    margin: float | None  # around the shapes; by default their height


class Layer(NamedTuple):
    """A shape's `row` is that of its query; one more for the shapes that ask nothing; and one more for the ground."""

    shapes: NDArray[np.void]
    tree: WideTree


class LightScene(NamedTuple):
    solid: Layer
    sensors: Layer
    low: NDArray[np.float64]  # the corners of the solid shapes' boxes, and then of the sensors'
    high: NDArray[np.float64]
    box: Box
    centre: NDArray[np.float64]
    size: float
    tolerance: float  # surfaces this near each other coincide
    areas: NDArray[np.float64]  # by query, in the model's units


@kernel
def _measure(shapes: NDArray[np.void], low: Any, high: Any, areas: Any) -> None:
    for index in range(len(shapes)):
        areas[index] = area(shapes[index])
        for axis in range(3):
            low[axis, index], high[axis, index] = extent(shapes[index], axis)


@kernel
def _rescale(shapes: NDArray[np.void], centre: NDArray[np.float64], factor: float) -> None:
    for index in range(len(shapes)):
        shape = shapes[index]
        store(shape["origin"], scaled(minus(load(shape["origin"]), load(centre)), factor))
        store(shape["u"], scaled(load(shape["u"]), 1.0 if shape["form"] == PrimitiveKind.DISC else factor))
        store(shape["v"], scaled(load(shape["v"]), factor))


def _measured(shapes: NDArray[np.void]) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Boxes' corners, with a row for each axis, and areas."""
    low, high, areas = np.empty((3, len(shapes))), np.empty((3, len(shapes))), np.empty(len(shapes))
    _measure(shapes, low, high, areas)
    return low, high, areas


@np.errstate(all="ignore")  # shapes that are not finite are left out
def set_stage(
    queries: Queries,
    materials: Sequence[str | int],
    sensors: Sequence[str],
    ground: Ground | None,
    tile: tuple[float, float, float, float] | None,
) -> LightScene:
    shapes = _dressed(queries, materials, sensors)
    low, high, areas = _measured(shapes)
    real = (areas > 0) & np.isfinite(areas + (low + high).sum(axis=0))
    totals = np.bincount(shapes["row"], np.where(real, areas, 0), len(queries) + 1)[:-1].astype(float)
    real &= (shapes["material"] >= 0) | (shapes["row"] < len(queries))  # a sensor that asks nothing is not there
    if ground:
        real &= high[1] >= ground.height - 1e-12 * np.abs(high).max(axis=0, initial=0)
    if not real.all():
        shapes, low, high = shapes.compress(real), low[:, real], high[:, real]
    least, most = (low.min(axis=1), high.max(axis=1)) if len(shapes) else (np.zeros(3), np.zeros(3))
    if ground:
        least[1], most[1] = ground.height, max(most[1], ground.height)
        margin = (most[1] - least[1] if ground.margin is None else ground.margin) * np.array([1, 0, 1])
        least, most = least - margin, most + margin
    if tile:
        least[::2], most[::2] = tile[:2], tile[2:]
        shapes = _wrapped(shapes, low, high, least, most - least)
    centre, size = (least + most) / 2, float((most - least).max()) or 1.0
    if not np.isfinite(size * size):
        raise ValueError("the scene is too large to be lit")
    tolerance = 1e-9 + 1e-13 * float(np.abs(centre).max()) / size
    _rescale(shapes, centre, 1 / size)
    half = (most - least) / size / 2
    if ground:  # a little low, so that what lies on it is met first
        shapes = np.concatenate([shapes, _ground(-half[1] - 8 * tolerance, len(queries) + 1)])
    half += 32 * tolerance * (np.array([0, 1, 0]) if tile else 1)
    x, y, z = half.tolist()
    sensing = shapes["material"] < 0
    if sensing.any():
        shapes = shapes.take(np.argsort(sensing, kind="stable"))
    low, high = (np.ascontiguousarray(side.T.clip(-half, half)) for side in _measured(shapes)[:2])
    solids = np.count_nonzero(~sensing)
    return LightScene(
        Layer(shapes[:solids], wide_tree(low[:solids], high[:solids])),
        Layer(shapes[solids:], wide_tree(low[solids:], high[solids:])),
        low,
        high,
        Box((-x, -y, -z), (x, y, z), bool(tile)),
        centre,
        size,
        tolerance,
        totals,
    )


def _dressed(queries: Queries, materials: Sequence[str | int], sensors: Sequence[str]) -> NDArray[np.void]:
    """All shapes, with their rows and materials. A sensor's material is -1. A name counts before a colour."""
    own, others = primitives_of(queries.shapes), primitives_of(queries.scenery)
    numbered = list(enumerate(materials, _FIRST_NAMED))
    by_name = [(number, key) for number, key in numbered if isinstance(key, str)] + [(-1, name) for name in sensors]
    for shapes in (own, others):
        shapes["material"] = _DEFAULT
        for number, key in numbered:
            if not isinstance(key, str):
                shapes["material"][shapes["colour"] == key] = number
        for number, name in by_name:
            names = queries.following if shapes is own else queries.names
            shapes["material"][(names == name)[shapes["row"]]] = number
    others["row"] = len(queries)
    return np.concatenate([own, others]) if len(others) else own


def _wrapped(
    shapes: NDArray[np.void], low: NDArray[Any], high: NDArray[Any], corner: NDArray[Any], period: NDArray[Any]
) -> NDArray[np.void]:
    """A copy of each shape, moved into the tile, for every repeat of the tile that it reaches."""
    first, last = (np.floor((side[::2] - corner[::2, None]) / period[::2, None]) for side in (low, high))
    counts = last - first + 1
    if not counts.prod(axis=0).sum() <= max(_MOST_COPIES * len(shapes), _ALWAYS_ALLOWED):
        raise ValueError("the shapes are many times as wide as the tile")
    across, copies = counts[0].astype(np.int64), counts.prod(axis=0).astype(np.int64)
    original = np.repeat(np.arange(len(shapes)), copies)
    along_z, along_x = np.divmod(spans(0, copies), across[original])
    shapes = shapes.take(original)
    shapes["origin"][:, 0] -= (first[0, original] + along_x) * period[0]
    shapes["origin"][:, 2] -= (first[1, original] + along_z) * period[2]
    return shapes


def _ground(height: float, row: int) -> NDArray[np.void]:
    """One triangle that covers the floor of the box, outside which no ray goes."""
    ground = np.zeros(1, PRIMITIVE)
    ground[0] = (-2, height, -2), (8, 0, 0), (0, 0, 8), PrimitiveKind.TRIANGLE, _GROUND, row, 0
    return ground
