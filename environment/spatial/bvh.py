"""A spatial index: a tree of bounding boxes over items in Morton order."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

# Nodes are in depth-first order, so a search needs no stack: it goes to the next node, or to `after` to pass one by.
NODE = np.dtype([("low", np.float64, 3), ("high", np.float64, 3), ("after", np.int64), ("item", np.int64)])
_BITS = 21


def index(
    low: NDArray[np.float64], high: NDArray[np.float64], groups: NDArray[np.int64] | None = None
) -> NDArray[np.void]:
    """The tree over boxes with these corners. Boxes that are not finite are left out; equal ones keep their order.

    Groups are numbered from 0, and each has a subtree to itself.
    """
    centres = low + high
    is_finite = np.isfinite(centres)
    items = np.flatnonzero(is_finite[:, 0] & is_finite[:, 1] & is_finite[:, 2])
    if not len(items):
        return np.empty(0, NODE)
    codes = _codes(centres.take(items, axis=0))
    if groups is not None:
        spent = int(groups.max()).bit_length()
        codes = codes >> spent | groups[items] << (3 * _BITS - spent) if spent else codes
    order = np.argsort(codes, kind="stable")
    nodes = np.empty(2 * len(items) - 1, NODE)
    # Boxes that are gathered beforehand are fetched from memory many at a time.
    items = items[order]
    low, high = low.take(items, axis=0), high.take(items, axis=0)
    _build(codes[order], np.arange(len(items)), low, high, np.empty_like(items), items, nodes)
    return nodes


def by_place(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """An order of finite points in which neighbours follow each other, and so search the same part of a tree."""
    return np.argsort(_codes(points), kind="stable")


def _codes(points: NDArray[np.float64]) -> NDArray[np.int64]:
    codes = np.empty(len(points), np.int64)
    if len(points):
        points = points - [column.min() for column in points.T]
        _interleave((points * ((2**_BITS - 1) / (points.max() or 1))).astype(np.int64), codes)
    return codes


@kernel
def _interleave(cells: NDArray[np.int64], codes: NDArray[np.int64]) -> None:
    for row in range(len(cells)):
        code = 0
        for bit in range(_BITS):
            for axis in range(3):
                code |= (cells[row, axis] >> bit & 1) << (3 * bit + axis)
        codes[row] = code


@part
def _left_size(codes: NDArray[np.int64], first: int, count: int) -> int:
    """How many of a run of sorted codes come before the highest bit in which they differ changes."""
    inside, outside = 0, count - 1
    while outside - inside > 1:
        middle = (inside + outside) // 2
        if codes[first + middle] ^ codes[first] < codes[first + middle] ^ codes[first + count - 1]:
            inside = middle
        else:
            outside = middle
    return outside


@part
def _halve(items: Any, first: int, count: int, low: Any, high: Any, spare: Any) -> int:
    """Splits a run of items that share a code across the middle of its longest side, and says how many come first.

    One stray item far away gives all others the same code, and they must still be told apart.
    """
    longest, middle, across = 0.0, 0.0, 0
    for axis in range(3):
        least, most = np.inf, -np.inf
        for place in range(first, first + count):
            centre = low[items[place], axis] + high[items[place], axis]
            least, most = min(least, centre), max(most, centre)
        if most - least > longest:
            longest, middle, across = most - least, least / 2 + most / 2, axis
    before, behind = 0, 0
    for place in range(first, first + count):
        item = items[place]
        if low[item, across] + high[item, across] < middle:
            items[first + before], before = item, before + 1
        else:
            spare[behind], behind = item, behind + 1
    for place in range(behind):
        items[first + before + place] = spare[place]
    return before if before and behind else count // 2


@kernel
def _build(codes: Any, items: Any, low: Any, high: Any, spare: Any, names: Any, nodes: NDArray[np.void]) -> None:
    """A node over n items spans 2n - 1 rows. On the way down, `item` holds the first of them in sorted order."""
    nodes[0]["item"], nodes[0]["after"] = 0, len(nodes)
    for row in range(len(nodes)):
        first, after = nodes[row]["item"], nodes[row]["after"]
        if after - row > 1:
            count = (after - row + 1) // 2
            if codes[first] == codes[first + count - 1]:
                size = _halve(items, first, count, low, high, spare)
            else:
                size = _left_size(codes, first, count)
            nodes[row + 1]["item"], nodes[row + 1]["after"] = first, row + 2 * size
            nodes[row + 2 * size]["item"], nodes[row + 2 * size]["after"] = first + size, after
    for row in range(len(nodes) - 1, -1, -1):
        node = nodes[row]
        item = items[node["item"]] if node["after"] == row + 1 else -1
        node["item"] = names[item] if item >= 0 else -1
        for axis in range(3):
            if item >= 0:
                node["low"][axis], node["high"][axis] = low[item, axis], high[item, axis]
            else:
                left, right = nodes[row + 1], nodes[nodes[row + 1]["after"]]
                node["low"][axis] = min(left["low"][axis], right["low"][axis])
                node["high"][axis] = max(left["high"][axis], right["high"][axis])


@part
def next_overlap(nodes: NDArray[np.void], row: int, low: NDArray[np.float64], high: NDArray[np.float64]) -> int:
    """The first leaf after `row` whose box meets the given one, or -1. A search starts from row -1."""
    row += 1
    while row < len(nodes):
        node, meets = nodes[row], True
        for axis in range(3):
            meets &= (node["low"][axis] <= high[axis]) & (low[axis] <= node["high"][axis])
        if meets and node["item"] >= 0:
            return row
        row = row + 1 if meets else node["after"]
    return -1
