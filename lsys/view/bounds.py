"""The few shapes that can decide a scene's framing, so that the rest need be meshed only to be drawn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.spans import spans
from lsys.geometry.shapes import Shapes
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import FARTHEST
from lsys.view.ground import NEAR_FLOOR


class _Balls(NamedTuple):
    """Around the shapes of one kind. A shape is within the hull of its balls, and their centres are within its own."""

    kind: str
    rows: NDArray[Any]  # the shape of each
    centres: NDArray[Any]
    radii: NDArray[Any]


def outer_shapes(scene: Scene, directions: NDArray[Any], with_floor: bool) -> Shapes:
    """All that may lie farthest either way along a unit direction, or be part of a floor. Facets are meshes already."""
    kept, kinds = {}, []
    for kind, rows, centres, radii in _balls(scene):
        kept[kind] = np.zeros(len(getattr(scene.shapes, kind)), np.bool_)
        # How much of such a shape is drawn is left to the mesh.
        kept[kind][rows[~((np.abs(centres) < 1e100).all(axis=1) & (np.abs(radii) < 1e100))]] = True
        is_sound = ~kept[kind][rows]
        kinds.append(_Balls(kind, rows[is_sound], centres[is_sound], np.abs(radii[is_sound])))
    for direction in directions:
        reaches = [balls.centres @ direction for balls in kinds]
        low, high = min(r.min(initial=np.inf) for r in reaches), max(r.max(initial=-np.inf) for r in reaches)
        for balls, reach in zip(kinds, reaches, strict=True):
            kept[balls.kind][balls.rows[(reach - balls.radii <= low) | (reach + balls.radii >= high)]] = True
    if with_floor:
        lowest = min(balls.centres[:, 1].min(initial=np.inf) for balls in kinds)
        bounds = [
            scene.shapes.nodes["position"][:, 1],
            *(b.centres[:, 1] + s * b.radii for b in kinds for s in (-1, 1)),
        ]
        heights = np.concatenate(bounds)
        near = NEAR_FLOOR * np.ptp(heights[np.abs(heights) < FARTHEST]) if np.isfinite(lowest) else 0
        for kind, rows, centres, radii in kinds:
            kept[kind][rows[np.minimum(centres[:, 1] - lowest, np.abs(centres[:, 1])) <= near + radii]] = True
    return replace(scene.shapes, **{kind: getattr(scene.shapes, kind).compress(rows) for kind, rows in kept.items()})


def _balls(scene: Scene) -> Iterator[_Balls]:
    shapes = scene.shapes
    segments, spheres, discs, polygons = shapes.segments, shapes.spheres, shapes.discs, shapes.polygons
    radii = np.concatenate([segments["start_radius"], segments["end_radius"]])
    ends, rows = np.concatenate([segments["start"], segments["end"]]), np.tile(np.arange(len(segments)), 2)
    yield _Balls("segments", rows, ends, np.zeros(len(ends)) if scene.thin_lines else radii)
    yield _Balls("spheres", np.arange(len(spheres)), spheres["centre"], spheres["radius"])
    radii = np.maximum(np.abs(discs["radius"]), np.abs(discs["hole_radius"]))
    yield _Balls("discs", np.arange(len(discs)), discs["centre"], radii)
    counts = polygons["count"] * (polygons["count"] > 2)
    rows = np.arange(len(polygons)).repeat(counts)
    corners = spans(polygons["first"], counts)
    yield _Balls("polygons", rows, shapes.vertices[corners], np.zeros(len(rows)))
