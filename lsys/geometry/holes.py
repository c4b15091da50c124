"""Cuts the clear parts of textures out of shapes, so that a server needs to know nothing of textures.

Polygons and cylinders are first meshed as they are for pictures, so the texture lies on them in the same way.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.clipping import clip_facets
from lsys.geometry.facets import FacetMesh, joined
from lsys.geometry.meshes import MOST_CYLINDER_SIDES, SegmentStyle, mesh_shapes
from lsys.geometry.shapes import Shapes

SolidParts = Mapping[int, NDArray[np.void]]
"""By the number of each texture that has holes: its solid rectangles, as from `masks.solid_rectangles`."""

_AS_CYLINDERS = SegmentStyle(
    as_lines=False, as_ribbons=False, widths_in_pixels=False, has_caps=False, towards_eye=np.zeros(3)
)
_UNLIMITED_POINTS = 2**62  # no cylinder loses sides because there are many others


@np.errstate(all="ignore")  # shapes need not be finite
def cut_holes(shapes: Shapes, solid_parts: SolidParts, budget: Budget, *, cuts_segments: bool) -> Shapes:
    """The shapes without the clear parts of their textures. Shapes with other textures, or none, stay as they are.

    A polygon becomes polygons of three corners. A facet becomes facets, and so does a segment if `cuts_segments`.
    """
    numbers = list(solid_parts)
    pen_has_holes = np.isin(shapes.pens["texture"], numbers)

    is_cut = pen_has_holes[shapes.polygons["pen"]]
    if is_cut.any():
        shapes = _cut_polygons(shapes, is_cut, solid_parts, budget)

    meshes = []
    is_cut = np.isin(shapes.facets["texture"], numbers)
    if is_cut.any():
        meshes.append(FacetMesh(nodes=shapes.nodes, facets=shapes.facets.compress(is_cut)))
        shapes = replace(shapes, facets=shapes.facets.compress(~is_cut))
    if cuts_segments:
        is_cut = pen_has_holes[shapes.segments["pen"]]
        if is_cut.any():
            meshes.append(_mesh_segments(shapes, shapes.segments.compress(is_cut), budget))
            shapes = replace(shapes, segments=shapes.segments.compress(~is_cut))
    if not meshes:
        return shapes

    parts = [FacetMesh(nodes=shapes.nodes, facets=shapes.facets)]
    for mesh in meshes:
        parts += _clip_by_texture(mesh, solid_parts, budget)
    whole = joined(parts)
    return replace(shapes, nodes=whole.nodes, facets=whole.facets)


def _cut_polygons(shapes: Shapes, is_cut: NDArray[np.bool_], solid_parts: SolidParts, budget: Budget) -> Shapes:
    """The shapes, with the chosen polygons replaced by the triangles that are left of them."""
    numbered = shapes.polygons.compress(is_cut)
    numbered["owner"] = np.flatnonzero(is_cut)  # so that each triangle can find its polygon
    corner_count = float(numbered["count"].sum())
    budget.spend_on_mesh(nodes=3 * corner_count, facets=corner_count)
    uncut = _mesh_as_in_pictures(replace(_without_shapes(shapes), polygons=numbered))
    mesh = joined(_clip_by_texture(uncut, solid_parts, budget))

    corners = mesh.nodes["position"][mesh.facets["nodes"][:, ::-1]]  # a polygon runs clockwise, and a facet does not
    triangles = shapes.polygons.take(mesh.facets["owner"])
    budget.spend(corners.nbytes + triangles.nbytes)
    triangles["first"] = len(shapes.vertices) + 3 * np.arange(len(triangles))
    triangles["count"] = 3
    return replace(
        shapes,
        polygons=np.concatenate([shapes.polygons.compress(~is_cut), triangles]),
        vertices=np.concatenate([shapes.vertices, corners.reshape(-1, 3)]),
    )


def _mesh_segments(shapes: Shapes, segments: NDArray[np.void], budget: Budget) -> FacetMesh:
    """Some segments of the shapes, as prisms with open ends."""
    sides = np.minimum(shapes.pens["sides"][segments["pen"]], MOST_CYLINDER_SIDES)
    budget.spend_on_mesh(nodes=2.0 * (sides + 1).sum(), facets=2.0 * sides.sum())
    return _mesh_as_in_pictures(replace(_without_shapes(shapes), segments=segments))


def _without_shapes(shapes: Shapes) -> Shapes:
    """Only the pens, vertices and nodes that shapes refer to."""
    kinds = ("segments", "spheres", "discs", "polygons", "facets")
    return replace(shapes, **{kind: getattr(shapes, kind)[:0] for kind in kinds})


def _mesh_as_in_pictures(shapes: Shapes) -> FacetMesh:
    """Shapes that all have textures, as facets."""
    meshes = []
    for piece in mesh_shapes(shapes, _AS_CYLINDERS, _UNLIMITED_POINTS):
        fields = {name: piece.tags[name] for name in ("colour", "back_colour", "owner", "order", "texture")}
        meshes.append(FacetMesh.of(piece.points, normals=piece.normals, uv=piece.uv, cells=piece.cells, **fields))
    return joined(meshes)


def _clip_by_texture(mesh: FacetMesh, solid_parts: SolidParts, budget: Budget) -> Iterator[FacetMesh]:
    """For each texture that has holes, what is left of its facets."""
    for number, rectangles in solid_parts.items():
        facets = mesh.facets.compress(mesh.facets["texture"] == number)
        if len(facets) and len(rectangles):
            yield clip_facets(FacetMesh(nodes=mesh.nodes, facets=facets), rectangles, budget)
