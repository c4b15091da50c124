"""Clips textured triangles to the solid rectangles of their texture, by the method of Sutherland and Hodgman.

A *fragment* is the convex part of one triangle that lies in one rectangle. The texture repeats beyond 0 and 1.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.facets import FacetMesh
from lsys.geometry.shapes import NODE
from lsys.jit.kernel import kernel, part

# The columns of a fragment's corners. The last two are the weights of the triangle's second and third corners.
_U = 0
_V = 1
_SECOND = 2
_THIRD = 3
_COLUMNS = 4
_MOST_CORNERS = 16  # a fragment has seven at most, but rounding could add some

# The items of `_Fragments.counts`.
_NODES = 0
_CELLS = 1

_UV_ROUNDING = 1e-6  # texture coordinates have 32 bits, and a smaller overlap would leave slivers beside a hole
_SHARE_ROUNDING = 1e-9  # of a triangle's area
_SLIVER_SHARE = 1e-15
_MOST_COPIES = 64  # of the texture along one triangle; a hair-thin stem could otherwise have millions


class _Clipping(NamedTuple):
    """The triangles that are being clipped, and working space."""

    nodes: NDArray[np.void]
    cells: NDArray[np.int32]
    uv: NDArray[np.float64]  # by triangle and corner
    rectangles: NDArray[np.void]
    is_whole: NDArray[np.bool_]  # by triangle: whether it has no hole, and so is kept in one piece
    corners: NDArray[np.float64]  # of the current fragment
    spare_corners: NDArray[np.float64]


class _Fragments(NamedTuple):
    """The mesh that is being made. Its arrays are empty while it is only counted."""

    nodes: NDArray[np.void]
    cells: NDArray[np.int32]
    sources: NDArray[np.int32]  # by cell: the triangle that it is part of
    counts: NDArray[np.int64]  # at _NODES and _CELLS


class _Span(NamedTuple):
    """The range of u or v in a triangle, without the rounding at its ends. It may be a single value."""

    low: float
    high: float


def clip_facets(mesh: FacetMesh, rectangles: NDArray[np.void], budget: Budget) -> FacetMesh:
    """The parts of the facets that lie in the rectangles. Each part inherits its facet's colours, owner and front."""
    cells = np.ascontiguousarray(mesh.facets["nodes"])
    uv = _limit_copies(mesh.nodes["uv"][cells].astype(np.float64))
    is_mapped = np.isfinite(uv).all(axis=(1, 2))  # the other facets have no place in the texture, and stay whole
    most_cells = budget.affordable_facets()
    clipping = _Clipping(
        nodes=mesh.nodes,
        cells=cells,
        uv=uv,
        rectangles=rectangles,
        is_whole=np.asarray(~is_mapped),
        corners=np.empty((_MOST_CORNERS, _COLUMNS)),
        spare_corners=np.empty((_MOST_CORNERS, _COLUMNS)),
    )
    counted = _empty_fragments(nodes=0, cells=0)
    _clip_triangles(clipping, counted, most_cells)
    node_count, cell_count = counted.counts.tolist()
    budget.spend_on_mesh(nodes=node_count, facets=cell_count)
    fragments = _empty_fragments(nodes=node_count, cells=cell_count)
    if cell_count:
        _clip_triangles(clipping, fragments, most_cells)

    facets = mesh.facets.take(fragments.sources)
    facets["nodes"] = fragments.cells
    return FacetMesh(nodes=fragments.nodes, facets=facets)


def _limit_copies(uv: NDArray[np.float64]) -> NDArray[np.float64]:
    """Triangles' texture coordinates, moved by whole copies to near 0, and spanning _MOST_COPIES at most."""
    low = uv.min(axis=1, keepdims=True)
    copies = uv.max(axis=1, keepdims=True) - low
    stretched = (uv - low) / np.maximum(copies, 1) * _MOST_COPIES
    limited: NDArray[np.float64] = np.where(copies > _MOST_COPIES, stretched, uv - np.floor(low))
    return limited


def _empty_fragments(nodes: int, cells: int) -> _Fragments:
    return _Fragments(
        nodes=np.empty(nodes, NODE),
        cells=np.empty((cells, 3), np.int32),
        sources=np.empty(cells, np.int32),
        counts=np.zeros(2, np.int64),
    )


@kernel
def _clip_triangles(clipping: _Clipping, fragments: _Fragments, most_cells: int) -> None:
    """Add the fragments of all triangles, but stop after more than `most_cells`. Counting also sets `is_whole`."""
    is_counting = len(fragments.cells) == 0
    for triangle in range(len(clipping.cells)):
        if fragments.counts[_CELLS] > most_cells:
            return
        if not clipping.is_whole[triangle]:
            nodes_before = fragments.counts[_NODES]
            cells_before = fragments.counts[_CELLS]
            solid_share = _add_fragments(clipping, triangle, fragments, most_cells)
            if is_counting and solid_share > 1 - _SHARE_ROUNDING:
                clipping.is_whole[triangle] = True
                fragments.counts[_NODES] = nodes_before
                fragments.counts[_CELLS] = cells_before
        if clipping.is_whole[triangle]:
            _start_fragment(clipping, triangle, copy_u=0, copy_v=0)
            _add_fragment(clipping, triangle, 3, fragments)


@part
def _add_fragments(clipping: _Clipping, triangle: int, fragments: _Fragments, most_cells: int) -> float:
    """Add one triangle's fragments, and return the share of the triangle that they cover."""
    u = _span(clipping, triangle, axis=_U)
    v = _span(clipping, triangle, axis=_V)
    solid_share = 0.0
    for copy_v in range(math.floor(v.low), math.floor(v.high) + 1):
        for copy_u in range(math.floor(u.low), math.floor(u.high) + 1):
            if fragments.counts[_CELLS] > most_cells:
                return 0.0
            u_in_copy = _Span(low=u.low - copy_u, high=u.high - copy_u)
            v_in_copy = _Span(low=v.low - copy_v, high=v.high - copy_v)
            for index in range(len(clipping.rectangles)):
                rectangle = clipping.rectangles[index]
                if not (_overlaps(rectangle, v_in_copy, axis=_V) and _overlaps(rectangle, u_in_copy, axis=_U)):
                    continue
                _start_fragment(clipping, triangle, copy_u=copy_u, copy_v=copy_v)
                count = _clip_to_sides(clipping, 3, rectangle, u_in_copy, axis=_U)
                count = _clip_to_sides(clipping, count, rectangle, v_in_copy, axis=_V)
                share = _share_of_triangle(clipping.corners, count)
                if share > _SLIVER_SHARE:
                    _add_fragment(clipping, triangle, count, fragments)
                    solid_share += share
    return solid_share


@part
def _span(clipping: _Clipping, triangle: int, axis: int) -> _Span:
    low = math.inf
    high = -math.inf
    for corner in range(3):
        coordinate = clipping.uv[triangle, corner, axis]
        low = min(low, coordinate)
        high = max(high, coordinate)
    if high - low > 2 * _UV_ROUNDING:
        return _Span(low=low + _UV_ROUNDING, high=high - _UV_ROUNDING)
    middle = (low + high) / 2
    return _Span(low=middle, high=middle)


@part
def _overlaps(rectangle: Any, span: _Span, axis: int) -> bool:
    """Whether a rectangle overlaps a span. A single value on the edge between two rectangles is in the higher one."""
    overlaps: bool = rectangle["low"][axis] <= span.high and span.low < rectangle["high"][axis]
    return overlaps


@part
def _start_fragment(clipping: _Clipping, triangle: int, copy_u: int, copy_v: int) -> None:
    """Make the whole triangle the current fragment, with u and v measured within one copy of the texture."""
    for corner in range(3):
        uv = clipping.uv[triangle, corner]
        clipping.corners[corner, _U] = uv[_U] - copy_u
        clipping.corners[corner, _V] = uv[_V] - copy_v
        clipping.corners[corner, _SECOND] = 0.0
        clipping.corners[corner, _THIRD] = 0.0
    clipping.corners[1, _SECOND] = 1.0
    clipping.corners[2, _THIRD] = 1.0


@part
def _clip_to_sides(clipping: _Clipping, count: int, rectangle: Any, span: _Span, axis: int) -> int:
    """Clip the current fragment to two opposite sides of a rectangle, and return its new number of corners.

    A side that the span does not cross cuts nothing off, so that rounding opens no crack between two triangles.
    """
    low = rectangle["low"][axis] if span.low < rectangle["low"][axis] else -math.inf
    high = rectangle["high"][axis] if span.high >= rectangle["high"][axis] else math.inf
    count = _clip_to_line(clipping.corners, count, clipping.spare_corners, axis=axis, line=low, kept_side=1.0)
    return _clip_to_line(clipping.spare_corners, count, clipping.corners, axis=axis, line=high, kept_side=-1.0)


@part
def _clip_to_line(corners: Any, count: int, clipped: Any, axis: int, line: float, kept_side: float) -> int:
    """Write the part of a convex polygon on one side of a line to `clipped`, and return its number of corners."""
    kept = 0
    for corner in range(count):
        following = corner + 1 if corner + 1 < count else 0
        height = (corners[corner, axis] - line) * kept_side
        next_height = (corners[following, axis] - line) * kept_side
        if height >= 0:
            for column in range(_COLUMNS):
                clipped[kept, column] = corners[corner, column]
            kept += 1
        if height * next_height < 0:
            share = height / (height - next_height)
            for column in range(_COLUMNS):
                start = corners[corner, column]
                clipped[kept, column] = start + share * (corners[following, column] - start)
            kept += 1
    return kept


@part
def _share_of_triangle(corners: Any, count: int) -> float:
    """A fragment's area as a share of its triangle's."""
    share = 0.0
    for corner in range(1, count - 1):
        second = corners[corner, _SECOND] - corners[0, _SECOND]
        third = corners[corner, _THIRD] - corners[0, _THIRD]
        next_second = corners[corner + 1, _SECOND] - corners[0, _SECOND]
        next_third = corners[corner + 1, _THIRD] - corners[0, _THIRD]
        share += second * next_third - third * next_second
    return share


@part
def _add_fragment(clipping: _Clipping, triangle: int, count: int, fragments: _Fragments) -> None:
    """Add the current fragment, which has `count` corners, as a fan of cells."""
    first_node = fragments.counts[_NODES]
    first_cell = fragments.counts[_CELLS]
    fragments.counts[_NODES] += count
    fragments.counts[_CELLS] += count - 2
    if len(fragments.cells) == 0:
        return
    for corner in range(count):
        _interpolate_node(clipping, triangle, clipping.corners[corner], fragments.nodes[first_node + corner])
    for blade in range(count - 2):
        fragments.cells[first_cell + blade, 0] = first_node
        fragments.cells[first_cell + blade, 1] = first_node + blade + 1
        fragments.cells[first_cell + blade, 2] = first_node + blade + 2
        fragments.sources[first_cell + blade] = triangle


@part
def _interpolate_node(clipping: _Clipping, triangle: int, corner: Any, node: Any) -> None:
    """Fill `node` for a corner of a fragment."""
    a = clipping.nodes[clipping.cells[triangle, 0]]
    b = clipping.nodes[clipping.cells[triangle, 1]]
    c = clipping.nodes[clipping.cells[triangle, 2]]
    _interpolate(a["position"], b["position"], c["position"], corner, node["position"])
    _interpolate(a["normal"], b["normal"], c["normal"], corner, node["normal"])
    _interpolate(a["uv"], b["uv"], c["uv"], corner, node["uv"])


@part
def _interpolate(a: Any, b: Any, c: Any, corner: Any, result: Any) -> None:
    """Blend the vectors at a triangle's three corners. A coordinate that all three share stays exact."""
    for axis in range(len(result)):
        result[axis] = a[axis] + corner[_SECOND] * (b[axis] - a[axis]) + corner[_THIRD] * (c[axis] - a[axis])
