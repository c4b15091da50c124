"""Points that animals look for: a tree for each group of them, whose nodes know what lies below."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

from . import bvh

# `start` is the place of a node's first point in the tree's order, and `earliest` the least of its points' numbers.
# `id` is NaN unless all its points have the same.
CONTENTS = np.dtype(
    [("count", np.int64), ("sum", np.float64), ("start", np.int64), ("earliest", np.int64), ("id", np.float64)]
)


class Targets(NamedTuple):
    tree: NDArray[np.void]
    contents: NDArray[np.void]  # of each node
    points: NDArray[np.float64]  # rows of x, y, z and amount, with a column for each point in the tree's order


def grouped(
    positions: NDArray[np.float64], ids: NDArray[Any], amounts: NDArray[Any], keys: NDArray[Any], wanted: NDArray[Any]
) -> tuple[Targets, NDArray[np.int64]]:
    """The targets whose keys are wanted, and for each of `wanted` the root of those with that key, or -1."""
    distinct, asked = np.unique(wanted, return_inverse=True)
    groups = np.minimum(np.searchsorted(distinct, keys), len(distinct) - 1)
    used = distinct[groups] == keys
    tree = bvh.index(np.where(used[:, None], positions, np.nan), positions, groups)
    contents = np.empty(len(tree), CONTENTS)
    _summarise(tree, np.ascontiguousarray(ids), np.ascontiguousarray(amounts), contents)
    items = tree["item"][tree["item"] >= 0]
    group_of_node = groups[items[contents["start"]]]
    last_group = groups[items[contents["start"] + contents["count"] - 1]]
    whole = (group_of_node == last_group) & (contents["count"] == np.bincount(groups[items])[group_of_node])
    roots = np.full(len(distinct), -1)
    roots[group_of_node[whole]] = np.flatnonzero(whole)
    points = np.ascontiguousarray(np.vstack([positions[items].T, amounts[items]]))
    return Targets(tree, contents, points), roots[asked]


@kernel
def _summarise(tree: Any, ids: Any, amounts: Any, contents: Any) -> None:
    start = (len(tree) + 1) // 2
    for row in range(len(tree) - 1, -1, -1):
        own, item = contents[row], tree[row]["item"]
        if item >= 0:
            start -= 1
            own["count"], own["sum"], own["earliest"], own["id"] = 1, amounts[item], item, ids[item]
        else:
            left, right = contents[row + 1], contents[tree[row + 1]["after"]]
            own["count"], own["sum"] = left["count"] + right["count"], left["sum"] + right["sum"]
            own["earliest"] = min(left["earliest"], right["earliest"])
            own["id"] = left["id"] if left["id"] == right["id"] else np.nan
        own["start"] = start


@part
def withdraw(targets: Targets, root: int, leaf: int) -> None:
    """Takes a point out of the counts, so that searches for the nearest pass it by."""
    row = root
    while row != leaf:
        targets.contents[row]["count"] -= 1
        right = targets.tree[row + 1]["after"]
        row = row + 1 if leaf < right else right
    targets.contents[leaf]["count"] = 0
