"""Prepares a step's shapes for tracing: their materials, the sensors, the ground, and the copies in a periodic scene.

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

from ..spatial.bvh import BoundingBoxes
from .primitives import PRIMITIVE, PrimitiveKind, extent_along, primitives_of, surface_area
from .scene_box import SceneBox
from .tallies import EXTRA_ROWS, GROUND, OTHER_SHAPES
from .wide_tree import WideTree, build_wide_tree

# The numbers of materials, in the order of the server's table of optics. A sensor has no optics.
_SENSOR = -1
_DEFAULT_MATERIAL = 0
_GROUND_MATERIAL = 1
_FIRST_LISTED_MATERIAL = 2

_X = 0
_Y = 1
_Z = 2
_X_AND_Z = slice(0, 3, 2)

# A periodic scene may have this many copies of each shape on average, or this many copies in all.
_MOST_COPIES_PER_SHAPE = 20
_COPIES_ALWAYS_ALLOWED = 10**6

_BASE_TOLERANCE = 1e-9  # of the scene's size
_POSITION_TOLERANCE = 1e-13  # of the scene's distance from the origin, where coordinates are less precise
_GROUND_ROUNDING = 1e-12  # of a shape's coordinates: a shape this little below the ground lies on it
_GROUND_DEPTH = 8  # tolerances: the ground is a little low, so that a ray first hits what lies on it
_BOX_PADDING = 32  # tolerances


class GroundPlane(NamedTuple):
    """The ground, in the model's units."""

    height: float
    margin: float | None  # how far it reaches beyond the shapes; by default as far as they are high


class Tile(NamedTuple):
    """The rectangle that a periodic scene repeats, in the model's units."""

    x0: float
    z0: float
    x1: float
    z1: float


class SceneOptions(NamedTuple):
    """The options of the `light` server that a scene depends on."""

    material_keys: tuple[str | int, ...]  # the module's name or the colour of each listed material
    sensors: tuple[str, ...]
    ground: GroundPlane | None
    tile: Tile | None


class IndexedShapes(NamedTuple):
    """Primitives with their spatial index."""

    shapes: NDArray[np.void]
    tree: WideTree


class TracedScene(NamedTuple):
    """What the tracing kernel needs of a scene, in scaled coordinates."""

    opaque: IndexedShapes  # all shapes that stop rays, even if their material then transmits some
    sensors: IndexedShapes
    box: SceneBox
    tolerance: float  # surfaces this near each other coincide


class LightScene(NamedTuple):
    """A scene that is ready for tracing, and how it relates to the model."""

    traced: TracedScene
    shape_boxes: BoundingBoxes  # of the opaque shapes, and then of the sensors
    centre: NDArray[np.float64]  # in the model's coordinates
    size: float  # in the model's units
    query_areas: NDArray[np.float64]  # in the model's units


class _MeasuredShapes(NamedTuple):
    """Primitives with their bounding boxes and areas."""

    shapes: NDArray[np.void]
    low: NDArray[np.float64]  # by axis and shape, because NumPy is faster along long rows
    high: NDArray[np.float64]
    areas: NDArray[np.float64]


class _SceneCorners(NamedTuple):
    """The lowest and the highest corner of a scene, in the model's coordinates."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]


@np.errstate(all="ignore")  # shapes that are not finite are left out
def build_scene(queries: Queries, options: SceneOptions) -> LightScene:
    """Prepare the shapes of one step."""
    ground = options.ground
    tile = options.tile
    query_count = len(queries)
    measured = _measure(_primitives_with_materials(queries, options.material_keys, options.sensors))
    is_valid = (measured.areas > 0) & np.isfinite(measured.areas + (measured.low + measured.high).sum(axis=0))
    row_areas = np.bincount(
        measured.shapes["row"], weights=np.where(is_valid, measured.areas, 0), minlength=query_count
    )
    measured = _select(measured, is_valid & _is_needed(measured, query_count, ground))

    corners = _scene_corners(measured, ground, tile)
    shapes = _wrap_into_tile(measured, corners) if tile else measured.shapes
    centre = (corners.low + corners.high) / 2
    size = float((corners.high - corners.low).max()) or 1.0
    if not np.isfinite(size * size):
        raise ValueError("the scene is too large to be lit")
    _rescale(shapes, centre, 1 / size)

    tolerance = _BASE_TOLERANCE + _POSITION_TOLERANCE * float(np.abs(centre).max()) / size
    half_sides = (corners.high - corners.low) / size / 2
    if ground:
        height = -half_sides[_Y] - _GROUND_DEPTH * tolerance
        shapes = np.concatenate([shapes, _ground_triangle(height, row=query_count + EXTRA_ROWS + GROUND)])
    box = _padded_box(half_sides, tolerance, periodic=tile is not None)

    is_sensor = shapes["material"] == _SENSOR
    if is_sensor.any():
        shapes = shapes.take(np.argsort(is_sensor, kind="stable"))
    boxes = _boxes_within(shapes, box)
    opaque_count = np.count_nonzero(~is_sensor)
    traced = TracedScene(
        opaque=_index_shapes(shapes, boxes, slice(0, opaque_count)),
        sensors=_index_shapes(shapes, boxes, slice(opaque_count, None)),
        box=box,
        tolerance=tolerance,
    )
    query_areas = row_areas[:query_count].astype(np.float64)
    return LightScene(traced=traced, shape_boxes=boxes, centre=centre, size=size, query_areas=query_areas)


def _primitives_with_materials(
    queries: Queries, material_keys: Sequence[str | int], sensors: Sequence[str]
) -> NDArray[np.void]:
    """The shapes of the queries and of the scenery, with their materials and their rows in a tally."""
    by_colour: dict[int, int] = {}
    by_name: dict[str, int] = {}
    for material, key in enumerate(material_keys, start=_FIRST_LISTED_MATERIAL):
        if isinstance(key, str):
            by_name[key] = material
        else:
            by_colour[key] = material
    for name in sensors:
        by_name[name] = _SENSOR

    own = primitives_of(queries.shapes)
    scenery = primitives_of(queries.scenery)
    _assign_materials(own, owner_names=queries.following, by_colour=by_colour, by_name=by_name)
    _assign_materials(scenery, owner_names=queries.names, by_colour=by_colour, by_name=by_name)
    if not len(scenery):
        return own
    scenery["row"] = len(queries) + EXTRA_ROWS + OTHER_SHAPES
    return np.concatenate([own, scenery])


def _assign_materials(
    shapes: NDArray[np.void], *, owner_names: NDArray[np.str_], by_colour: dict[int, int], by_name: dict[str, int]
) -> None:
    """Set each shape's material. The name of the shape's module takes precedence over its colour."""
    materials = shapes["material"]
    materials[:] = _DEFAULT_MATERIAL
    for colour, material in by_colour.items():
        materials[shapes["colour"] == colour] = material
    for name, material in by_name.items():
        owner_has_name = owner_names == name
        materials[owner_has_name[shapes["row"]]] = material


def _measure(shapes: NDArray[np.void]) -> _MeasuredShapes:
    count = len(shapes)
    measured = _MeasuredShapes(shapes, low=np.empty((3, count)), high=np.empty((3, count)), areas=np.empty(count))
    _fill_measures(measured)
    return measured


@kernel
def _fill_measures(measured: _MeasuredShapes) -> None:
    for index in range(len(measured.shapes)):
        shape = measured.shapes[index]
        measured.areas[index] = surface_area(shape)
        for axis in range(3):
            extent = extent_along(shape, axis)
            measured.low[axis, index] = extent.low
            measured.high[axis, index] = extent.high


def _is_needed(measured: _MeasuredShapes, query_count: int, ground: GroundPlane | None) -> NDArray[np.bool_]:
    """Whether each shape can affect an answer. A sensor without a query cannot, nor can a shape under the ground."""
    has_query = measured.shapes["row"] < query_count
    is_needed: NDArray[np.bool_] = has_query | (measured.shapes["material"] != _SENSOR)
    if ground:
        rounding = _GROUND_ROUNDING * np.abs(measured.high).max(axis=0, initial=0)
        is_needed &= measured.high[_Y] >= ground.height - rounding
    return is_needed


def _select(measured: _MeasuredShapes, keep: NDArray[np.bool_]) -> _MeasuredShapes:
    if keep.all():
        return measured
    return _MeasuredShapes(
        shapes=measured.shapes.compress(keep),  # faster than indexing, for records
        low=measured.low[:, keep],
        high=measured.high[:, keep],
        areas=measured.areas[keep],
    )


def _scene_corners(measured: _MeasuredShapes, ground: GroundPlane | None, tile: Tile | None) -> _SceneCorners:
    """The corners of the box around the shapes and the ground. A tile decides x and z."""
    low = np.zeros(3)
    high = np.zeros(3)
    if len(measured.shapes):
        low = measured.low.min(axis=1)
        high = measured.high.max(axis=1)
    if ground:
        low[_Y] = ground.height
        high[_Y] = max(high[_Y], ground.height)
        margin = high[_Y] - low[_Y] if ground.margin is None else ground.margin
        horizontal_margin = margin * np.array([1, 0, 1])
        low -= horizontal_margin
        high += horizontal_margin
    if tile:
        low[_X_AND_Z] = (tile.x0, tile.z0)
        high[_X_AND_Z] = (tile.x1, tile.z1)
    return _SceneCorners(low=low, high=high)


def _wrap_into_tile(measured: _MeasuredShapes, tile: _SceneCorners) -> NDArray[np.void]:
    """A copy of each shape, moved into the tile, for every repeat of the tile that the shape reaches."""
    period = tile.high - tile.low
    # By axis (x and z) and shape: the numbers of the first and the last repeat that the shape reaches.
    corner = tile.low[_X_AND_Z, None]
    first_repeats = np.floor((measured.low[_X_AND_Z] - corner) / period[_X_AND_Z, None])
    last_repeats = np.floor((measured.high[_X_AND_Z] - corner) / period[_X_AND_Z, None])
    first_x, first_z = first_repeats
    counts_x, counts_z = last_repeats - first_repeats + 1

    copy_counts = counts_x * counts_z
    most_copies = max(_MOST_COPIES_PER_SHAPE * len(measured.shapes), _COPIES_ALWAYS_ALLOWED)
    if not copy_counts.sum() <= most_copies:
        raise ValueError("the shapes are many times as wide as the tile")

    copy_counts = copy_counts.astype(np.int64)
    originals = np.repeat(np.arange(len(measured.shapes)), copy_counts)
    copy_numbers = spans(0, copy_counts)  # from 0 for each original
    steps_z, steps_x = np.divmod(copy_numbers, counts_x.astype(np.int64)[originals])
    copies = measured.shapes.take(originals)
    copies["origin"][:, _X] -= (first_x[originals] + steps_x) * period[_X]
    copies["origin"][:, _Z] -= (first_z[originals] + steps_z) * period[_Z]
    return copies


@kernel
def _rescale(shapes: Any, centre: NDArray[np.float64], factor: float) -> None:
    """Move the shapes so that `centre` is at the origin, and scale them by `factor`, in place."""
    for index in range(len(shapes)):
        shape = shapes[index]
        store(shape["origin"], scaled(minus(load(shape["origin"]), load(centre)), factor))
        store(shape["v"], scaled(load(shape["v"]), factor))
        if shape["kind"] != PrimitiveKind.DISC:  # a disc's `u` is its unit normal
            store(shape["u"], scaled(load(shape["u"]), factor))


def _ground_triangle(height: float, row: int) -> NDArray[np.void]:
    """One triangle that is large enough to cover the floor of the scene's box, outside which no ray goes."""
    ground = np.zeros(1, PRIMITIVE)
    ground["origin"] = (-2, height, -2)
    ground["u"] = (8, 0, 0)
    ground["v"] = (0, 0, 8)
    ground["kind"] = PrimitiveKind.TRIANGLE
    ground["material"] = _GROUND_MATERIAL
    ground["row"] = row
    return ground


def _padded_box(half_sides: NDArray[np.float64], tolerance: float, *, periodic: bool) -> SceneBox:
    """The scene's box, a little larger than its shapes. A tile keeps its exact width."""
    padding = _BOX_PADDING * tolerance
    x, y, z = half_sides.tolist()
    y += padding
    if not periodic:
        x += padding
        z += padding
    return SceneBox(low=(-x, -y, -z), high=(x, y, z), periodic=periodic)


def _boxes_within(shapes: NDArray[np.void], box: SceneBox) -> BoundingBoxes:
    """The shapes' bounding boxes, cut off at the scene's box."""
    measured = _measure(shapes)
    return BoundingBoxes(
        low=np.ascontiguousarray(measured.low.T.clip(box.low, box.high)),
        high=np.ascontiguousarray(measured.high.T.clip(box.low, box.high)),
    )


def _index_shapes(shapes: NDArray[np.void], boxes: BoundingBoxes, section: slice) -> IndexedShapes:
    tree = build_wide_tree(BoundingBoxes(low=boxes.low[section], high=boxes.high[section]))
    return IndexedShapes(shapes=shapes[section], tree=tree)
