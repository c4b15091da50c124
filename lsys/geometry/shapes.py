"""The shapes that the turtle draws, as structured arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

_COLOUR_AND_OWNER = [("colour", np.int32), ("owner", np.int32)]
_DRAWING_FIELDS = [
    *_COLOUR_AND_OWNER,
    ("order", np.int32),  # shapes are drawn in rising order
    ("pen", np.int32),  # a row of `Shapes.pens`
]

POINT = np.dtype((np.float64, 3))
SEGMENT = np.dtype(
    [
        ("start", np.float64, 3),
        ("end", np.float64, 3),
        ("start_radius", np.float64),
        ("end_radius", np.float64),
        *_DRAWING_FIELDS,
    ]
)
SPHERE = np.dtype([("centre", np.float64, 3), ("radius", np.float64), *_DRAWING_FIELDS])
DISC = np.dtype(
    [
        ("centre", np.float64, 3),
        ("normal", np.float64, 3),
        ("radius", np.float64),
        ("hole_radius", np.float64),
        *_DRAWING_FIELDS,
    ]
)
POLYGON = np.dtype(
    [
        ("first", np.int64),  # a row of `Shapes.vertices`
        ("count", np.int64),  # of corners
        ("heading", np.float32, 3),  # the turtle's, at the first corner
        ("up", np.float32, 3),  # the turtle's, at the first corner
        *_DRAWING_FIELDS,
    ]
)
TRIANGLE = np.dtype([("corners", np.float64, (3, 3)), *_COLOUR_AND_OWNER])
# A corner that facets share. Its normal points to their front, and `uv` is its place in the texture.
NODE = np.dtype([("position", np.float64, 3), ("normal", np.float32, 3), ("uv", np.float32, 2)], align=True)
# A triangle of a surface or of a generalised cylinder.
FACET = np.dtype(
    [
        ("nodes", np.int32, 3),  # anticlockwise as seen from the front
        *_COLOUR_AND_OWNER,
        ("order", np.int32),
        ("back_colour", np.int32),
        ("texture", np.int32),
        ("is_surface", np.bool_),  # a colour map shades surfaces and cylinders by different rules
    ],
    align=True,
)
# The part of the turtle's state that only pictures need.
PEN = np.dtype(
    [
        ("along", np.float64),  # copies of the texture from the start of the string
        ("last_step", np.float64),  # the part of `along` that the last step added
        ("left", np.float32, 3),
        ("back_colour", np.int32),
        ("texture", np.int32),  # 0 is none
        ("sides", np.int32),
        ("has_back", np.bool_),  # whether `back_colour` applies
    ],
    align=True,
)


@dataclass(frozen=True)
class Shapes:
    """All the shapes of a drawing, with one array for each kind. Every shape has a `colour` and an `owner`.

    A polygon's corners are `vertices[first : first + count]`. Surfaces and generalised cylinders are made of facets.
    """

    segments: NDArray[np.void]
    spheres: NDArray[np.void]
    discs: NDArray[np.void]
    polygons: NDArray[np.void]
    vertices: NDArray[np.float64]
    facets: NDArray[np.void]
    nodes: NDArray[np.void]
    pens: NDArray[np.void]

    @cached_property
    def triangles(self) -> NDArray[np.void]:
        """The polygons, concave ones too, cut into triangles; and after them the facets."""
        from_polygons = cut_polygons(self)
        if not len(self.facets):
            return from_polygons
        triangles = np.empty(len(from_polygons) + len(self.facets), TRIANGLE)
        triangles[: len(from_polygons)] = from_polygons
        from_facets = triangles[len(from_polygons) :]
        for corner in range(3):
            from_facets["corners"][:, corner] = self.nodes["position"][self.facets["nodes"][:, corner]]
        from_facets["colour"] = self.facets["colour"]
        from_facets["owner"] = self.facets["owner"]
        return triangles


def cut_polygons(shapes: Shapes) -> NDArray[np.void]:
    """The polygons as records of TRIANGLE, with n - 2 triangles for a polygon of n corners."""
    polygons = shapes.polygons
    if not len(polygons):
        return np.empty(0, TRIANGLE)
    from lsys.geometry.triangles import triangulate  # a run without polygons starts sooner without these kernels

    corners = triangulate(shapes.vertices, firsts=polygons["first"], counts=polygons["count"])
    triangles = np.empty(len(corners), TRIANGLE)
    triangles["corners"] = corners
    triangle_counts = polygons["count"] - 2
    triangles["colour"] = polygons["colour"].repeat(triangle_counts)
    triangles["owner"] = polygons["owner"].repeat(triangle_counts)
    return triangles


def back_colours(pens: NDArray[np.void], colours: NDArray[Any]) -> NDArray[np.int32]:
    """The colours of the backs of shapes that are drawn with these pens, and whose fronts have these colours."""
    return np.where(pens["has_back"], pens["back_colour"], colours)


def reassigned(shapes: Shapes, owners: Callable[[NDArray[Any]], NDArray[Any]]) -> Shapes:
    """A copy of the shapes with new owners. `owners` maps old owners to new; a shape that gets -1 is left out."""
    changed = {}
    for name in ("segments", "spheres", "discs", "polygons", "facets"):
        old = getattr(shapes, name)
        new_owners = owners(old["owner"])
        is_kept = new_owners >= 0
        kept = old.compress(is_kept)  # many times as fast as indexing, for records
        kept["owner"] = new_owners[is_kept]
        changed[name] = kept
    return replace(shapes, **changed)
