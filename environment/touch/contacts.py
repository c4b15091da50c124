"""Pairs components that ask with free components that they touch."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.geometry.vectors import load, minus, norm
from lsys.jit.kernel import kernel, part

from ..spatial import bvh
from ..spatial.bvh import next_overlap
from ..spatial.solids import bounds, solids_of, within

_ROUNDING = 1e-9  # relative to a shape's size and its distance from the origin


class _Components(NamedTuple):
    bases: NDArray[np.float64]
    tips: NDArray[np.float64]
    firsts: NDArray[np.int64]  # component i has the solids from firsts[i] up to firsts[i + 1]
    free: NDArray[np.bool_]
    seen_by: NDArray[np.int64]  # the last asker that was found to touch it
    candidates: NDArray[np.int64]


@np.errstate(all="ignore")  # a shape that is not finite touches nothing
def pair(
    queries: Queries, askers: NDArray[np.int64], free: NDArray[np.bool_], gap: float, exclusive: bool = True
) -> NDArray[np.int64]:
    """For each asker, in order, a random free component that it touches, or -1. If `exclusive`, none is given twice."""
    solids = solids_of(queries.shapes)
    low, high = bounds(solids)
    gaps = gap + _ROUNDING * np.maximum(np.abs(low), np.abs(high)).max(axis=1, initial=0)
    tree = bvh.index(np.where(free[solids["owner"], None], low, np.nan), high)
    low, high = low - gaps[:, None], high + gaps[:, None]
    firsts = np.searchsorted(solids["owner"], np.arange(len(queries) + 1))
    seen_by, candidates = np.full((2, len(queries)), -1)
    components = _Components(queries.position, queries.tip, firsts, free.copy(), seen_by, candidates)
    targets = np.full(len(askers), -1)
    _pair(components, solids, low, high, gaps, tree, askers, queries.random.random(len(askers)), exclusive, targets)
    return targets


@part
def _joined(components: _Components, one: int, other: int) -> bool:
    """Whether two components meet at a node of the plant: the base of one is the base or the tip of the other."""
    base, tip = load(components.bases[one]), load(components.tips[one])
    other_base, other_tip = load(components.bases[other]), load(components.tips[other])
    apart = min(norm(minus(base, other_base)), norm(minus(base, other_tip)), norm(minus(tip, other_base)))
    return apart <= _ROUNDING * norm(base)


@kernel
def _pair(
    components: _Components,
    solids: Any,
    low: Any,
    high: Any,
    gaps: Any,
    tree: Any,
    askers: Any,
    draws: Any,
    exclusive: bool,
    targets: Any,
) -> None:
    for turn in range(len(askers)):
        asker, found = askers[turn], 0
        for own in range(components.firsts[asker], components.firsts[asker + 1]):
            row = next_overlap(tree, -1, low[own], high[own]) if gaps[own] < np.inf else -1
            while row >= 0:
                solid = solids[tree[row]["item"]]
                other = solid["owner"]
                open_to_it = components.free[other] and components.seen_by[other] != asker
                if open_to_it and not _joined(components, asker, other) and within(solids[own], solid, gaps[own]):
                    components.seen_by[other], components.candidates[found] = asker, other
                    found += 1
                row = next_overlap(tree, row, low[own], high[own])
        if found:
            targets[turn] = components.candidates[int(draws[turn] * found)]
            components.free[targets[turn]] = not exclusive
