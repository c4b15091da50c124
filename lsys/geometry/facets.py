"""Meshes of facets, and the grids from which curved ones are made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.shapes import FACET, NODE


class FacetMesh(NamedTuple):
    nodes: NDArray[np.void]
    facets: NDArray[np.void]

    @classmethod
    def of(cls, positions: NDArray[Any], normals: Any, uv: Any, cells: NDArray[Any], **fields: Any) -> FacetMesh:
        """Normals and `uv` are broadcast over the positions, and the facets' `fields` over the cells."""
        nodes, facets = np.empty(positions.shape[:-1], NODE), np.zeros(cells.shape[:-1], FACET)
        nodes["position"], nodes["normal"], nodes["uv"], facets["nodes"] = positions, normals, uv, cells
        for name, value in fields.items():
            facets[name] = value
        return cls(nodes.reshape(-1), facets.reshape(-1))


def joined(sheets: Iterable[FacetMesh]) -> FacetMesh:
    parts = [sheet for sheet in sheets if len(sheet.facets)] or [FacetMesh(np.empty(0, NODE), np.empty(0, FACET))]
    if len(parts) == 1:
        return parts[0]
    whole = FacetMesh(*(np.concatenate(arrays, dtype=arrays[0].dtype) for arrays in zip(*parts, strict=True)))
    sizes, counts = np.array([[len(array) for array in sheet] for sheet in parts], np.int32).T
    whole.facets["nodes"] += (np.cumsum(sizes, dtype=np.int32) - sizes).repeat(counts)[:, None]
    return whole


def grid_cells(rows: int, columns: int) -> NDArray[np.int64]:
    """The triangles of a grid of so many quadrilaterals. Their front faces (down the rows) x (along the columns)."""
    here = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1, 1)
    below = columns + 1
    return np.reshape(here + np.array([[0, below, 1], [1, below, below + 1]]), (-1, 3))


def repeated(cells: NDArray[Any], nodes: int, copies: int) -> NDArray[np.int64]:
    """The cells of each of several meshes that have so many nodes."""
    return np.asarray(cells + nodes * np.arange(copies).reshape(-1, *[1] * cells.ndim))


def groups(*keys: NDArray[Any]) -> Iterator[NDArray[np.intp]]:
    """The rows that agree in all the keys, for each such set of values."""
    if len(keys[0]):
        order = np.lexsort(keys)
        differs = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
        yield from np.split(order, np.flatnonzero(differs) + 1)


def spread(values: NDArray[Any], axis: int) -> NDArray[np.float64]:
    """`values` shifted and scaled to run from 0 to 1 along an axis."""
    above = values - values.min(axis, keepdims=True)
    extent = above.max(axis, keepdims=True)
    shares: NDArray[np.float64] = above / np.where(extent > 0, extent, 1)
    return shares


def cofactors(axes: NDArray[Any]) -> NDArray[Any]:
    """For matrices that map rows of points, those that map their normals."""
    return np.cross(np.roll(axes, -1, axis=-2), np.roll(axes, -2, axis=-2))
