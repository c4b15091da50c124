"""Pairs each component that asks with a free component that it touches.

A component is the module after a query, with all the shapes that it draws. Its number is the query's row.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.geometry.vectors import load, minus, norm
from lsys.jit.kernel import kernel, part

from ..spatial import bvh
from ..spatial.bvh import NO_ROW, BoundingBoxes, Tree, next_overlap
from ..spatial.solids import are_within, bounding_boxes, solids_of

_NO_COMPONENT = -1
_ROUNDING = 1e-9  # relative to a shape's size and its distance from the origin


class _IndexedSolids(NamedTuple):
    """The solids of all components, sorted by component."""

    solids: NDArray[np.void]
    gaps: NDArray[np.float64]  # by solid: how near another solid must come to touch it
    search_boxes: BoundingBoxes  # by solid: its bounding box, enlarged by its gap
    tree: Tree  # over the solids of the components that are free at the start


class _Components(NamedTuple):
    """What the search knows about each component."""

    bases: NDArray[np.float64]
    tips: NDArray[np.float64]
    first_solids: NDArray[np.int64]  # component i has the solids from first_solids[i] up to first_solids[i + 1]
    is_free: NDArray[np.bool_]
    last_touched_by: NDArray[np.int64]  # the last asker that was found to touch it, so that no asker lists it twice


class _Turns(NamedTuple):
    """The askers, in the order in which they choose."""

    askers: NDArray[np.int64]
    random_numbers: NDArray[np.float64]  # from 0 to 1
    partners: NDArray[np.int64]  # the results


@np.errstate(all="ignore")  # a shape that is not finite touches nothing
def choose_partners(
    queries: Queries, askers: NDArray[np.int64], *, is_free: NDArray[np.bool_], gap: float, exclusive: bool
) -> NDArray[np.int64]:
    """For each asker in turn, a random free component that it touches, or -1.

    If `exclusive`, no component is chosen twice.
    """
    indexed = _index_solids(solids_of(queries.shapes), is_free, gap)
    components = _Components(
        bases=queries.position,
        tips=queries.tip,
        first_solids=np.searchsorted(indexed.solids["owner"], np.arange(len(queries) + 1)),
        is_free=is_free.copy(),
        last_touched_by=np.full(len(queries), _NO_COMPONENT),
    )
    turns = _Turns(
        askers=askers,
        random_numbers=queries.random.random(len(askers)),
        partners=np.full(len(askers), _NO_COMPONENT),
    )
    candidates = np.empty(len(queries), np.int64)
    _take_turns(turns, components, indexed, exclusive, candidates)
    return turns.partners


def _index_solids(solids: NDArray[np.void], is_free: NDArray[np.bool_], gap: float) -> _IndexedSolids:
    boxes = bounding_boxes(solids)
    largest_coordinates = np.maximum(np.abs(boxes.low), np.abs(boxes.high)).max(axis=1, initial=0)
    gaps = gap + _ROUNDING * largest_coordinates
    low_if_free = np.where(is_free[solids["owner"], None], boxes.low, np.nan)  # NaN keeps a solid out of the tree
    return _IndexedSolids(
        solids=solids,
        gaps=gaps,
        search_boxes=BoundingBoxes(low=boxes.low - gaps[:, None], high=boxes.high + gaps[:, None]),
        tree=bvh.build(BoundingBoxes(low=low_if_free, high=boxes.high)),
    )


@kernel
def _take_turns(
    turns: _Turns, components: _Components, indexed: _IndexedSolids, exclusive: bool, candidates: Any
) -> None:
    """Fill `turns.partners`. `candidates` is working space."""
    for turn in range(len(turns.askers)):
        count = _list_touched(turns.askers[turn], components, indexed, candidates)
        if count > 0:
            partner = candidates[int(turns.random_numbers[turn] * count)]
            turns.partners[turn] = partner
            if exclusive:
                components.is_free[partner] = False


@part
def _list_touched(asker: int, components: _Components, indexed: _IndexedSolids, candidates: Any) -> int:
    """Write the free components that the asker touches into `candidates`, and return how many there are."""
    count = 0
    for own in range(components.first_solids[asker], components.first_solids[asker + 1]):
        gap = indexed.gaps[own]
        is_finite = gap < np.inf
        if not is_finite:
            continue
        row = next_overlap(indexed.tree, indexed.search_boxes, box=own, start_row=0)
        while row != NO_ROW:
            solid = indexed.solids[indexed.tree[row]["item"]]
            other = solid["owner"]
            if (
                components.is_free[other]
                and components.last_touched_by[other] != asker
                and not _are_joined(components, asker, other)
                and are_within(indexed.solids[own], solid, gap)
            ):
                components.last_touched_by[other] = asker
                candidates[count] = other
                count += 1
            row = next_overlap(indexed.tree, indexed.search_boxes, box=own, start_row=row + 1)
    return count


@part
def _are_joined(components: _Components, one: int, other: int) -> bool:
    """Whether two components meet at a node of the plant: the base of one is the base or the tip of the other."""
    base = load(components.bases[one])
    tip = load(components.tips[one])
    other_base = load(components.bases[other])
    other_tip = load(components.tips[other])
    distance = min(norm(minus(base, other_base)), norm(minus(base, other_tip)), norm(minus(tip, other_base)))
    return distance <= _ROUNDING * norm(base)
