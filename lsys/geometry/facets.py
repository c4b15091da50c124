"""Meshes of facets, and the patterns of triangles from which meshes are made.

A *cell* is a row of point numbers: three for a triangle, and two for a line.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.shapes import FACET, NODE


class FacetMesh(NamedTuple):
    """Triangles that share their corners."""

    nodes: NDArray[np.void]  # of NODE
    facets: NDArray[np.void]  # of FACET

    @classmethod
    def of(cls, positions: NDArray[Any], normals: Any, uv: Any, cells: NDArray[Any], **fields: Any) -> FacetMesh:
        """Make a mesh. Normals and `uv` are broadcast over the positions, and the facets' `fields` over the cells."""
        nodes = np.empty(positions.shape[:-1], NODE)
        nodes["position"] = positions
        nodes["normal"] = normals
        nodes["uv"] = uv
        facets = np.zeros(cells.shape[:-1], FACET)
        facets["nodes"] = cells
        for name, value in fields.items():
            facets[name] = value
        return cls(nodes=nodes.reshape(-1), facets=facets.reshape(-1))


def joined(meshes: Iterable[FacetMesh]) -> FacetMesh:
    """Several meshes as one. If only one mesh has facets, that mesh is returned and not copied."""
    parts = [mesh for mesh in meshes if len(mesh.facets)]
    if not parts:
        return FacetMesh(nodes=np.empty(0, NODE), facets=np.empty(0, FACET))
    if len(parts) == 1:
        return parts[0]
    nodes = np.concatenate([part.nodes for part in parts], dtype=NODE)
    facets = np.concatenate([part.facets for part in parts], dtype=FACET)
    node_counts = np.array([len(part.nodes) for part in parts], np.int32)
    facet_counts = [len(part.facets) for part in parts]
    first_nodes = np.cumsum(node_counts, dtype=np.int32) - node_counts
    facets["nodes"] += first_nodes.repeat(facet_counts)[:, None]
    return FacetMesh(nodes=nodes, facets=facets)


def grid_cells(rows: int, columns: int) -> NDArray[np.int64]:
    """The triangles of a grid of `rows` by `columns` quadrilaterals, whose points are numbered row by row.

    The triangles face the direction (down the rows) x (along the columns).
    """
    right = 1
    below = columns + 1
    top_left_corners = np.arange(rows)[:, None] * below + np.arange(columns)
    two_triangles = np.array([[0, below, right], [right, below, below + right]])
    return np.reshape(top_left_corners.reshape(-1, 1, 1) + two_triangles, (-1, 3))


def fan_cells(corners: int) -> NDArray[np.int64]:
    """The triangles of a convex polygon with so many corners. They all meet at corner 0."""
    return np.column_stack([np.zeros(corners - 2, np.int64), np.arange(1, corners - 1), np.arange(2, corners)])


def repeated(cells: NDArray[Any], nodes: int, copies: int) -> NDArray[np.int64]:
    """The cells of several copies of a mesh that has so many nodes. The result has a new first axis for the copies."""
    first_nodes = nodes * np.arange(copies)
    return np.asarray(np.add.outer(first_nodes, cells))


def group_rows(*keys: NDArray[Any]) -> Iterator[NDArray[np.intp]]:
    """Group rows by their keys: for each combination of values, yield the numbers of its rows, in rising order."""
    if not len(keys[0]):
        return
    order = np.lexsort(keys)
    differs_from_next = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    yield from np.split(order, np.flatnonzero(differs_from_next) + 1)


def scaled_to_unit_range(values: NDArray[Any], axis: int) -> NDArray[np.float64]:
    """The values, shifted and scaled so that they run from 0 to 1 along an axis."""
    above_least = values - values.min(axis, keepdims=True)
    extent = above_least.max(axis, keepdims=True)
    shares: NDArray[np.float64] = above_least / np.where(extent > 0, extent, 1)
    return shares


def cofactors(axes: NDArray[Any]) -> NDArray[Any]:
    """The cofactor matrices of 3 x 3 matrices. If `points @ axes` maps points, `normals @ cofactors` maps normals."""
    next_rows = np.roll(axes, -1, axis=-2)
    rows_after_next = np.roll(axes, -2, axis=-2)
    return np.cross(next_rows, rows_after_next)
