"""A binary heap of the tree nodes that a search has yet to open, with the nearest node first.

A kernel cannot allocate, so the heap is an array that is large enough. The caller keeps the heap's size.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lsys.jit.kernel import part

HEAP_ENTRY = np.dtype([("squared_distance", np.float64), ("lowest_item", np.int64), ("row", np.int64)])


class QueuedNode(NamedTuple):
    """A node, with what decides its place in the heap. It has the fields of HEAP_ENTRY."""

    squared_distance: float  # from the eye to the node's box
    lowest_item: int  # the least number of the node's targets, which decides a tie
    row: int


@part
def comes_before(one: QueuedNode, other: QueuedNode) -> bool:
    if one.squared_distance == other.squared_distance:
        return one.lowest_item < other.lowest_item
    return one.squared_distance < other.squared_distance


@part
def node_at(heap: Any, place: int) -> QueuedNode:
    """The node at a place in the heap. The nearest node is at place 0."""
    entry = heap[place]
    return QueuedNode(squared_distance=entry["squared_distance"], lowest_item=entry["lowest_item"], row=entry["row"])


@part
def push_node(heap: Any, size: int, node: QueuedNode) -> int:
    """Add a node, and return the heap's new size."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if not comes_before(node, node_at(heap, parent)):
            break
        heap[place] = heap[parent]
        place = parent
    entry = heap[place]
    entry["squared_distance"] = node.squared_distance
    entry["lowest_item"] = node.lowest_item
    entry["row"] = node.row
    return size + 1


@part
def remove_nearest(heap: Any, size: int) -> int:
    """Remove the node at place 0, and return the heap's new size."""
    size -= 1
    last = node_at(heap, size)
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and comes_before(node_at(heap, child + 1), node_at(heap, child)):
            child += 1
        if comes_before(last, node_at(heap, child)):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[size]
    return size
