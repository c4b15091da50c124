"""A bounding volume hierarchy (BVH): a binary tree of bounding boxes, built over items in Morton order.

A tree is an array of nodes in depth-first order. A node's left child is the next row, and its right child starts where
the left child's subtree ends. So a search needs no stack: it enters a node by going to the next row, and skips a node
by going to `subtree_end`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

NODE = np.dtype(
    [
        ("low", np.float64, 3),  # the corners of the bounding box
        ("high", np.float64, 3),
        ("subtree_end", np.int64),  # the first row after the node's descendants
        ("item", np.int64),  # the number of a leaf's box, or NO_ITEM
    ]
)
NO_ITEM = -1
NO_ROW = -1

_BITS_PER_AXIS = 21  # three axes fill the 63 bits of a positive int64
_CODE_BITS = 3 * _BITS_PER_AXIS

Tree = NDArray[np.void]


class BoundingBoxes(NamedTuple):
    """Axis-aligned boxes, given by their corners. Each array has a row of x, y and z for each box."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]


class _SortedBoxes(NamedTuple):
    """The boxes of a tree that is being built, sorted by the Morton codes of their centres."""

    codes: NDArray[np.int64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    items: NDArray[np.int64]  # the number that each box had before sorting
    leaf_order: NDArray[np.int64]  # the box of each leaf, from left to right; only boxes of equal code change places
    spare: NDArray[np.int64]  # working space for changing `leaf_order`


def build(boxes: BoundingBoxes, groups: NDArray[np.int64] | None = None) -> Tree:
    """Build the tree over `boxes`. Boxes that are not finite are left out, and equal boxes keep their order.

    `groups` gives each box a group, numbered from 0. Each group then has a subtree of its own.
    """
    doubled_centres = boxes.low + boxes.high
    is_finite = np.isfinite(doubled_centres)
    items = np.flatnonzero(is_finite[:, 0] & is_finite[:, 1] & is_finite[:, 2])
    if not len(items):
        return np.empty(0, NODE)

    codes = _morton_codes(doubled_centres.take(items, axis=0))
    group_bits = 0 if groups is None else int(groups.max()).bit_length()
    if groups is not None and group_bits > 0:
        # The group goes into the highest bits, so the tree splits by group before it splits by position.
        codes = (groups[items] << (_CODE_BITS - group_bits)) | (codes >> group_bits)

    order = np.argsort(codes, kind="stable")
    items = items[order]
    # Copying the boxes into sorted order lets the kernel read memory in sequence.
    sorted_boxes = _SortedBoxes(
        codes=codes[order],
        low=boxes.low.take(items, axis=0),
        high=boxes.high.take(items, axis=0),
        items=items,
        leaf_order=np.arange(len(items)),
        spare=np.empty_like(items),
    )
    tree = np.empty(2 * len(items) - 1, NODE)
    _build_nodes(sorted_boxes, tree)
    return tree


def leaf_items(tree: Tree) -> NDArray[np.int64]:
    """The items of the tree's leaves, from left to right."""
    items: NDArray[np.int64] = tree["item"]
    return items[items >= 0]


def morton_order(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """An order of finite points in which neighbours follow each other.

    Searches from neighbouring points visit the same nodes, so this order makes good use of the processor's cache.
    """
    return np.argsort(_morton_codes(points), kind="stable")


def _morton_codes(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each point's position along a Z-order curve through the points' bounding cube."""
    codes = np.empty(len(points), np.int64)
    if len(points):
        corner = [column.min() for column in points.T]  # faster than min(axis=0)
        offsets = points - corner
        cube_size = offsets.max() or 1
        cells = offsets * ((2**_BITS_PER_AXIS - 1) / cube_size)
        _interleave_bits(cells.astype(np.int64), codes)
    return codes


@kernel
def _interleave_bits(cells: NDArray[np.int64], codes: NDArray[np.int64]) -> None:
    """Fill `codes` with the bits of each cell's x, y and z, taken in turn."""
    for row in range(len(cells)):
        code = 0
        for bit in range(_BITS_PER_AXIS):
            for axis in range(3):
                digit = (cells[row, axis] >> bit) & 1
                code |= digit << (3 * bit + axis)
        codes[row] = code


@kernel
def _build_nodes(boxes: _SortedBoxes, tree: Tree) -> None:
    _split_from_root(boxes, tree)
    _bound_from_leaves(boxes, tree)


@part
def _split_from_root(boxes: _SortedBoxes, tree: Any) -> None:
    """Give the tree its shape. Each node's `item` is left holding the place of its first leaf in `leaf_order`.

    A subtree with n leaves has 2n - 1 rows.
    """
    tree[0]["item"] = 0
    tree[0]["subtree_end"] = len(tree)
    for row in range(len(tree)):
        first = tree[row]["item"]
        subtree_end = tree[row]["subtree_end"]
        if subtree_end == row + 1:
            continue
        count = (subtree_end - row + 1) // 2
        if boxes.codes[first] == boxes.codes[first + count - 1]:
            left_count = _split_at_middle(boxes, first=first, count=count)
        else:
            left_count = _split_by_code(boxes.codes, first=first, count=count)
        left = row + 1
        right = row + 2 * left_count
        tree[left]["item"] = first
        tree[left]["subtree_end"] = right
        tree[right]["item"] = first + left_count
        tree[right]["subtree_end"] = subtree_end


@part
def _split_by_code(codes: NDArray[np.int64], first: int, count: int) -> int:
    """How many of a run of sorted codes have a 0 in the highest bit in which the codes differ. A binary search."""
    last_left = 0
    first_right = count - 1
    while first_right - last_left > 1:
        middle = (last_left + first_right) // 2
        code = codes[first + middle]
        # A smaller exclusive-or means that more leading bits are shared.
        if (code ^ codes[first]) < (code ^ codes[first + count - 1]):
            last_left = middle
        else:
            first_right = middle
    return first_right


@part
def _split_at_middle(boxes: _SortedBoxes, first: int, count: int) -> int:
    """Split a run of boxes of equal code across the middle of its longest side. Returns how many go to the left.

    One stray item far away gives all other items the same code, and the tree must still separate them.
    """
    leaf_order = boxes.leaf_order
    longest_side = 0.0
    split_axis = 0
    middle = 0.0
    for axis in range(3):
        least = np.inf
        most = -np.inf
        for place in range(first, first + count):
            centre = _doubled_centre(boxes, box=leaf_order[place], axis=axis)
            least = min(least, centre)
            most = max(most, centre)
        if most - least > longest_side:
            longest_side = most - least
            split_axis = axis
            middle = least / 2 + most / 2  # halved first, so that the sum cannot overflow

    left_count = 0
    right_count = 0
    for place in range(first, first + count):
        box = leaf_order[place]
        if _doubled_centre(boxes, box=box, axis=split_axis) < middle:
            leaf_order[first + left_count] = box
            left_count += 1
        else:
            boxes.spare[right_count] = box
            right_count += 1
    for place in range(right_count):
        leaf_order[first + left_count + place] = boxes.spare[place]

    if left_count == 0 or right_count == 0:  # the centres coincide
        return count // 2
    return left_count


@part
def _doubled_centre(boxes: _SortedBoxes, box: int, axis: int) -> float:
    coordinate: float = boxes.low[box, axis] + boxes.high[box, axis]
    return coordinate


@part
def _bound_from_leaves(boxes: _SortedBoxes, tree: Any) -> None:
    """Give each node its bounding box and its final `item`. Going backwards reaches children before their parent."""
    for row in range(len(tree) - 1, -1, -1):
        node = tree[row]
        if node["subtree_end"] == row + 1:
            box = boxes.leaf_order[node["item"]]
            node["item"] = boxes.items[box]
            for axis in range(3):
                node["low"][axis] = boxes.low[box, axis]
                node["high"][axis] = boxes.high[box, axis]
        else:
            left = tree[row + 1]
            right = tree[right_child(tree, row)]
            node["item"] = NO_ITEM
            for axis in range(3):
                node["low"][axis] = min(left["low"][axis], right["low"][axis])
                node["high"][axis] = max(left["high"][axis], right["high"][axis])


@part
def is_leaf(node: Any) -> bool:
    has_item: bool = node["item"] >= 0
    return has_item


@part
def right_child(tree: Tree, row: int) -> int:
    """The row of an inner node's right child. The left child is at `row + 1`."""
    child: int = tree[row + 1]["subtree_end"]
    return child


@part
def next_overlap(tree: Tree, boxes: BoundingBoxes, box: int, start_row: int) -> int:
    """The row of the first leaf from `start_row` on that overlaps the box numbered `box`, or NO_ROW.

    A search starts at row 0, and goes on from the row after each leaf that it finds.
    """
    low = boxes.low[box]
    high = boxes.high[box]
    row = start_row
    while row < len(tree):
        node = tree[row]
        overlaps = True
        for axis in range(3):  # `&` rather than `and`, which would add branches that are hard to predict
            overlaps &= (node["low"][axis] <= high[axis]) & (low[axis] <= node["high"][axis])
        if not overlaps:
            row = node["subtree_end"]
        elif is_leaf(node):
            return row
        else:
            row += 1
    return NO_ROW
