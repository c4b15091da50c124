"""What the turtle draws, as structured arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TAGS = [("colour", np.int32), ("owner", np.int32)]
# Shapes are drawn in rising `order`. `pen` is a row of `Shapes.pens`.
_DRAWN = [*_TAGS, ("order", np.int32), ("pen", np.int32)]
SEGMENT = np.dtype(
    [
        ("start", np.float64, 3),
        ("end", np.float64, 3),
        ("start_radius", np.float64),
        ("end_radius", np.float64),
        *_DRAWN,
    ]
)
SPHERE = np.dtype([("centre", np.float64, 3), ("radius", np.float64), *_DRAWN])
DISC = np.dtype(
    [("centre", np.float64, 3), ("normal", np.float64, 3), ("radius", np.float64), ("hole_radius", np.float64), *_DRAWN]
)
# `heading` and `up` are the turtle's at the first corner.
POLYGON = np.dtype(
    [("first", np.int64), ("count", np.int64), ("heading", np.float32, 3), ("up", np.float32, 3), *_DRAWN]
)
TRIANGLE = np.dtype([("corners", np.float64, (3, 3)), *_TAGS])
# A facet's corners run anticlockwise as seen from its front, to which their normals point.
NODE = np.dtype([("position", np.float64, 3), ("normal", np.float32, 3), ("uv", np.float32, 2)], align=True)
FACET = np.dtype(
    [
        ("nodes", np.int32, 3),
        *_TAGS,
        *((name, np.int32) for name in ("order", "back_colour", "texture")),
        ("is_surface", np.bool_),  # a colour map shades surfaces and cylinders by different rules
    ],
    align=True,
)
# What only pictures need of the turtle's state.
PEN = np.dtype(
    [
        ("along", np.float64),  # copies of the texture from the start of the string
        ("last_step", np.float64),  # the part of `along` that the last move added
        ("left", np.float32, 3),
        *((name, np.int32) for name in ("back_colour", "texture", "sides")),  # texture 0 is none
        ("has_back", np.bool_),
    ],
    align=True,
)


@dataclass(frozen=True)
class Shapes:
    """Every shape has a `colour` and an `owner`.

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
        cut = cut_polygons(self)
        if not len(self.facets):
            return cut
        triangles = np.empty(len(cut) + len(self.facets), TRIANGLE)
        triangles[: len(cut)], curved = cut, triangles[len(cut) :]
        for corner in range(3):
            curved["corners"][:, corner] = self.nodes["position"][self.facets["nodes"][:, corner]]
        curved["colour"], curved["owner"] = self.facets["colour"], self.facets["owner"]
        return triangles


def cut_polygons(shapes: Shapes) -> NDArray[np.void]:
    """n - 2 triangles for each polygon of n corners."""
    if not len(shapes.polygons):
        return np.empty(0, TRIANGLE)
    from lsys.geometry.triangles import triangulate

    return triangulate(shapes.polygons, shapes.vertices)


def back_colours(pens: NDArray[np.void], colours: NDArray[Any]) -> NDArray[np.int32]:
    """Of shapes drawn with these pens, whose fronts have these colours."""
    return np.where(pens["has_back"], pens["back_colour"], colours)


def reassigned(shapes: Shapes, owners: Callable[[NDArray[Any]], NDArray[Any]]) -> Shapes:
    """`shapes` under the new owners that the function gives for the old. Those given -1 are left out."""
    changed = {}
    for name in ("segments", "spheres", "discs", "polygons", "facets"):
        old = getattr(shapes, name)
        new_owners = owners(old["owner"])
        changed[name] = old.compress(new_owners >= 0)  # many times as fast as indexing, for records
        changed[name]["owner"] = new_owners[new_owners >= 0]
    return replace(shapes, **changed)
