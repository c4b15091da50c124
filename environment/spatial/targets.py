"""A spatial index of the points that animals look for.

Each group of points has a subtree of its own, and each node has a summary of the points below it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

from . import bvh
from .bvh import NO_ROW, BoundingBoxes, Tree, is_leaf, right_child

SUMMARY = np.dtype(
    [
        ("count", np.int64),  # of the node's points
        ("sum", np.float64),  # of their amounts
        ("start", np.int64),  # the place of the node's first point in the order of the leaves
        ("lowest_item", np.int64),  # the least of the points' numbers, which decides a tie in distance
        ("id", np.float64),  # the id that all the points have, or NaN if they differ
    ]
)
AMOUNT_ROW = 3  # of `Targets.points`


class Targets(NamedTuple):
    """Indexed points."""

    tree: Tree
    summaries: NDArray[np.void]  # by node
    points: NDArray[np.float64]  # rows of x, y, z and amount, with a column for each point in the order of the leaves


class GroupedTargets(NamedTuple):
    """Indexed points, and where in the tree each search starts."""

    targets: Targets
    roots: NDArray[np.int64]  # by wanted key: the root of the points with that key, or NO_ROW if there are none


def group_targets(
    positions: NDArray[np.float64],
    *,
    ids: NDArray[Any],
    amounts: NDArray[Any],
    keys: NDArray[Any],
    wanted_keys: NDArray[Any],
) -> GroupedTargets:
    """Index the points whose keys are among `wanted_keys`. Points with the same key form a group."""
    group_keys, wanted_groups = np.unique(wanted_keys, return_inverse=True)
    if len(group_keys):
        groups = np.minimum(np.searchsorted(group_keys, keys), len(group_keys) - 1)
        is_wanted = group_keys[groups] == keys
    else:
        groups = np.zeros(len(keys), np.int64)
        is_wanted = np.zeros(len(keys), np.bool_)
    wanted_positions = np.where(is_wanted[:, None], positions, np.nan)  # NaN keeps a point out of the tree
    tree = bvh.build(BoundingBoxes(low=wanted_positions, high=positions), groups)

    summaries = np.empty(len(tree), SUMMARY)
    _summarise(tree, np.ascontiguousarray(ids), np.ascontiguousarray(amounts), summaries)
    items = bvh.leaf_items(tree)
    points = np.ascontiguousarray(np.vstack([positions[items].T, amounts[items]]))
    roots = _group_roots(summaries, leaf_groups=groups[items], group_count=len(group_keys))
    return GroupedTargets(Targets(tree=tree, summaries=summaries, points=points), roots=roots[wanted_groups])


def _group_roots(summaries: NDArray[np.void], leaf_groups: NDArray[np.int64], group_count: int) -> NDArray[np.int64]:
    """For each group, the row of the node that holds all of its points and no others, or NO_ROW."""
    first_group = leaf_groups[summaries["start"]]
    last_group = leaf_groups[summaries["start"] + summaries["count"] - 1]
    group_sizes = np.bincount(leaf_groups)
    is_root = (first_group == last_group) & (summaries["count"] == group_sizes[first_group])
    roots = np.full(group_count, NO_ROW)
    roots[first_group[is_root]] = np.flatnonzero(is_root)
    return roots


@kernel
def _summarise(tree: Tree, ids: Any, amounts: Any, summaries: Any) -> None:
    """Fill `summaries`, from the leaves up."""
    start = (len(tree) + 1) // 2  # the number of leaves
    for row in range(len(tree) - 1, -1, -1):
        summary = summaries[row]
        if is_leaf(tree[row]):
            item = tree[row]["item"]
            start -= 1
            summary["count"] = 1
            summary["sum"] = amounts[item]
            summary["lowest_item"] = item
            summary["id"] = ids[item]
        else:
            left = summaries[row + 1]
            right = summaries[right_child(tree, row)]
            summary["count"] = left["count"] + right["count"]
            summary["sum"] = left["sum"] + right["sum"]
            summary["lowest_item"] = min(left["lowest_item"], right["lowest_item"])
            summary["id"] = left["id"] if left["id"] == right["id"] else np.nan
        summary["start"] = start


@part
def remove_target(targets: Targets, root: int, leaf: int) -> None:
    """Take a point out of the counts from `root` down, so that searches for the nearest point skip it."""
    row = root
    while row != leaf:
        targets.summaries[row]["count"] -= 1
        right = right_child(targets.tree, row)
        row = row + 1 if leaf < right else right
    targets.summaries[leaf]["count"] = 0
