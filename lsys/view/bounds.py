"""Finds how far a scene reaches: its bounding box, its outermost points and its outermost shapes.

A box is an array of two rows, the lowest x, y and z and then the highest. The box around nothing has no rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.spans import spans
from lsys.geometry.meshes import FARTHEST, is_placed
from lsys.geometry.shapes import Shapes
from lsys.turtle.scene import Scene

NEAR_FLOOR = 0.04  # a face this near the bottom of a scene may be a floor; a share of the scene's height
_FLAT_THICKNESS = 1e-6  # a box this thin is flat; a share of the box's longest side
_LARGEST_COMPARABLE = 1e100  # a shape with a larger coordinate or radius may be only partly drawn


class _BoundingSpheres(NamedTuple):
    """Spheres around all the shapes of one kind, such as a sphere at each end of each segment.

    A shape lies within the convex hull of its spheres, and the spheres' centres lie within the hull of the shape.
    """

    kind: str  # the name of a field of `Shapes`
    shape_rows: NDArray[Any]  # for each sphere, the row of its shape
    centres: NDArray[Any]
    radii: NDArray[Any]


# For each kind of shape, whether each shape is kept.
_KeptShapes = dict[str, NDArray[np.bool_]]


def bounding_box(points: NDArray[Any]) -> NDArray[np.float64]:
    """The box around the points that are at a finite place."""
    if not len(points):
        return points
    columns = np.ascontiguousarray(points.T)  # NumPy is slow along a short axis
    box = np.array([columns.min(axis=-1), columns.max(axis=-1)])
    if is_placed(box).all():
        return box
    return bounding_box(points[is_placed(points)])


def skeleton_box(scene: Scene) -> NDArray[np.float64]:
    """The box around a scene's labels and shapes, without the shapes' thickness."""
    clouds = _skeleton_clouds(scene, nodes=scene.shapes.nodes)
    return bounding_box(np.vstack([bounding_box(cloud) for cloud in clouds]))


def skeleton_points(scene: Scene) -> NDArray[np.float64]:
    """The finite ends, centres and corners of a scene's labels and shapes. A background scene is left out."""
    facets = scene.shapes.facets
    own_node_rows = np.unique(facets["nodes"][facets["owner"] >= 0])
    points = np.vstack(_skeleton_clouds(scene, nodes=scene.shapes.nodes[own_node_rows]))
    return points[is_placed(points)]


def _skeleton_clouds(scene: Scene, nodes: NDArray[Any]) -> list[NDArray[Any]]:
    """The points of the labels and of each kind of shape. `nodes` stand for the facets."""
    shapes = scene.shapes
    return [
        shapes.segments["start"],
        shapes.segments["end"],
        shapes.spheres["centre"],
        shapes.discs["centre"],
        shapes.vertices,
        nodes["position"],
        scene.labels["position"],
    ]


def flat_axes(box: NDArray[Any]) -> NDArray[np.bool_]:
    """For each of x, y and z, whether the box has no thickness along that axis."""
    sides = np.ptp(box, axis=0) if len(box) else np.zeros(3)
    is_flat: NDArray[np.bool_] = sides <= _FLAT_THICKNESS * sides.max()
    return is_flat


def outer_points(points: NDArray[Any], directions: NDArray[Any]) -> NDArray[Any]:
    """The points that lie farthest backwards and farthest forwards along each direction."""
    rows = []
    if len(points):
        for direction in directions:
            distances = points @ direction
            rows += [distances.argmin(), distances.argmax()]
    return points[rows]


def outer_shapes(scene: Scene, directions: NDArray[Any], with_floor: bool) -> Shapes:
    """The shapes that may lie farthest either way along a unit direction; `with_floor`, also those near the floor.

    Only these few shapes need a mesh in order to frame the scene. All facets are kept, as they are meshes already.
    """
    kept: _KeptShapes = {}
    all_spheres = []
    for spheres in _bounding_spheres(scene):
        kept[spheres.kind] = _huge_shapes(scene, spheres)  # only the mesh can tell how much of these is drawn
        all_spheres.append(_without_shapes(spheres, kept[spheres.kind]))
    for direction in directions:
        _keep_outermost(kept, all_spheres, direction)
    if with_floor:
        _keep_near_floor(kept, all_spheres, scene)
    selected = {kind: getattr(scene.shapes, kind).compress(is_kept) for kind, is_kept in kept.items()}
    return replace(scene.shapes, **selected)


def _huge_shapes(scene: Scene, spheres: _BoundingSpheres) -> NDArray[np.bool_]:
    """For each shape of the spheres' kind, whether it has a coordinate or radius that is huge or NaN."""
    has_usual_centre = (np.abs(spheres.centres) < _LARGEST_COMPARABLE).all(axis=1)
    has_usual_radius = np.abs(spheres.radii) < _LARGEST_COMPARABLE
    is_huge = np.zeros(len(getattr(scene.shapes, spheres.kind)), np.bool_)
    is_huge[spheres.shape_rows[~(has_usual_centre & has_usual_radius)]] = True
    return is_huge


def _without_shapes(spheres: _BoundingSpheres, is_left_out: NDArray[np.bool_]) -> _BoundingSpheres:
    """The spheres of the shapes that are not left out. Negative radii are made positive."""
    stays = ~is_left_out[spheres.shape_rows]
    return spheres._replace(
        shape_rows=spheres.shape_rows[stays],
        centres=spheres.centres[stays],
        radii=np.abs(spheres.radii[stays]),
    )


def _keep_outermost(kept: _KeptShapes, all_spheres: Sequence[_BoundingSpheres], direction: NDArray[Any]) -> None:
    """Keep each shape that has a sphere which reaches as far as the first or the last centre along the direction."""
    all_distances = [spheres.centres @ direction for spheres in all_spheres]
    first = min(distances.min(initial=np.inf) for distances in all_distances)
    last = max(distances.max(initial=-np.inf) for distances in all_distances)
    for spheres, distances in zip(all_spheres, all_distances, strict=True):
        is_outer = (distances - spheres.radii <= first) | (distances + spheres.radii >= last)
        kept[spheres.kind][spheres.shape_rows[is_outer]] = True


def _keep_near_floor(kept: _KeptShapes, all_spheres: Sequence[_BoundingSpheres], scene: Scene) -> None:
    """Keep each shape that comes near the bottom of the scene, or near the height 0 at which the turtle starts."""
    lowest = min(spheres.centres[:, 1].min(initial=np.inf) for spheres in all_spheres)
    tolerance = NEAR_FLOOR * _scene_height(scene, all_spheres) if np.isfinite(lowest) else 0
    for spheres in all_spheres:
        heights = spheres.centres[:, 1]
        from_floor = np.minimum(heights - lowest, np.abs(heights))
        is_near = from_floor <= tolerance + spheres.radii
        kept[spheres.kind][spheres.shape_rows[is_near]] = True


def _scene_height(scene: Scene, all_spheres: Sequence[_BoundingSpheres]) -> Any:
    """The distance from the lowest to the highest point of the spheres and the facets."""
    parts = [scene.shapes.nodes["position"][:, 1]]
    for spheres in all_spheres:
        parts.append(spheres.centres[:, 1] - spheres.radii)
        parts.append(spheres.centres[:, 1] + spheres.radii)
    heights = np.concatenate(parts)
    return np.ptp(heights[np.abs(heights) < FARTHEST])


def _bounding_spheres(scene: Scene) -> list[_BoundingSpheres]:
    """The spheres around each kind of shape, except facets."""
    spheres = scene.shapes.spheres
    discs = scene.shapes.discs
    disc_radii = np.maximum(np.abs(discs["radius"]), np.abs(discs["hole_radius"]))
    return [
        _spheres_at_segment_ends(scene),
        _BoundingSpheres("spheres", np.arange(len(spheres)), centres=spheres["centre"], radii=spheres["radius"]),
        _BoundingSpheres("discs", np.arange(len(discs)), centres=discs["centre"], radii=disc_radii),
        _spheres_at_polygon_corners(scene.shapes),
    ]


def _spheres_at_segment_ends(scene: Scene) -> _BoundingSpheres:
    segments = scene.shapes.segments
    ends = np.concatenate([segments["start"], segments["end"]])
    radii = np.concatenate([segments["start_radius"], segments["end_radius"]])
    if scene.thin_lines:
        radii = np.zeros(len(ends))
    shape_rows = np.tile(np.arange(len(segments)), 2)
    return _BoundingSpheres("segments", shape_rows, centres=ends, radii=radii)


def _spheres_at_polygon_corners(shapes: Shapes) -> _BoundingSpheres:
    polygons = shapes.polygons
    is_drawn = polygons["count"] >= 3
    corner_counts = np.where(is_drawn, polygons["count"], 0)
    corners = shapes.vertices[spans(polygons["first"], corner_counts)]
    shape_rows = np.arange(len(polygons)).repeat(corner_counts)
    return _BoundingSpheres("polygons", shape_rows, centres=corners, radii=np.zeros(len(corners)))
