"""Best-first searches for the nearest target in an animal's view, and for the nearest free perch.

A search gives the targets one by one in order of distance. Of two at the same distance, the lower number comes first.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import load, minus, norm, unit
from lsys.jit.kernel import kernel, part

from ..spatial.bvh import NO_ITEM, NO_ROW, is_leaf, right_child
from ..spatial.obstacles import Obstacles, distance_to_obstacle, first_hit
from ..spatial.sight_lines import SightLine
from ..spatial.targets import Targets, remove_target
from .node_heap import HEAP_ENTRY, QueuedNode, comes_before, node_at, push_node, remove_nearest
from .view_cones import OUTSIDE, classify_box, squared_distances_to_box

# Results in place of a target's number.
NO_TARGET = -1
GAVE_UP = -2

_CROWD_SIZE = 64  # more animals than this in one spot are a crowd
_MOST_CROWDS = 32  # each crowd needs a heap as large as the tree
_NO_TURN = -1


class _SearchStep(NamedTuple):
    """The next target of a search, and the state in which the search goes on."""

    leaf: int  # NO_ROW if no target is left
    heap_size: int


class _PerchSearches(NamedTuple):
    """Searches for perches that can be resumed. There is one for each crowd, and a last one for all other animals."""

    heaps: NDArray[np.void]
    heap_sizes: NDArray[np.int64]
    last_turns: NDArray[np.int64]  # the turn of the animal that last used the search, or _NO_TURN


def find_nearest(
    targets: Targets, cones: NDArray[np.void], *, target_owners: NDArray[np.int64], obstacles: Obstacles, tries: int
) -> NDArray[np.int64]:
    """For each cone, the number of the nearest target, or NO_TARGET.

    A cone that is `by_sight` skips hidden targets. Its result is GAVE_UP if more targets are left after `tries` hidden
    ones. `target_owners` has the owner of each target's shapes.
    """
    found = np.empty(len(cones), np.int64)
    heap = np.empty(len(targets.tree), HEAP_ENTRY)
    _search_cones(targets, cones, target_owners, obstacles, tries, heap, found)
    return found


@kernel
def _search_cones(
    targets: Targets, cones: Any, target_owners: Any, obstacles: Obstacles, tries: int, heap: Any, found: Any
) -> None:
    for index in range(len(cones)):
        found[index] = _nearest_in_cone(targets, cones[index], target_owners, obstacles, tries, heap)


@part
def _nearest_in_cone(
    targets: Targets, cone: Any, target_owners: Any, obstacles: Obstacles, tries: int, heap: Any
) -> int:
    """The result of `find_nearest` for one cone."""
    eye = load(cone["eye"])
    heap_size = _start_search(targets, cone, heap)
    hidden_count = 0
    blocker = NO_ITEM
    while True:
        step = _next_nearest(targets, cone, heap, heap_size)
        heap_size = step.heap_size
        if step.leaf == NO_ROW:
            return NO_TARGET
        if hidden_count == tries:
            return GAVE_UP
        leaf = targets.tree[step.leaf]
        target: int = leaf["item"]
        if not cone["by_sight"]:
            return target

        offset = minus(load(leaf["low"]), eye)  # a leaf's box is one point
        line = SightLine(
            start=eye, direction=unit(offset), length=norm(offset), animal=cone["animal"], target=target_owners[target]
        )
        # The obstacle that hid the last target often hides this target too, which saves a search.
        if blocker == NO_ITEM or distance_to_obstacle(obstacles, blocker, line) == math.inf:
            blocker = first_hit(obstacles, line).item if line.length > 0 else NO_ITEM
        if blocker == NO_ITEM:
            return target
        hidden_count += 1


def claim_perches(perches: Targets, cones: NDArray[np.void]) -> NDArray[np.int64]:
    """Give each animal in turn the number of the nearest perch that is still free, or NO_TARGET.

    Animals in one spot would each search past all the perches that the others had taken. So a crowd shares one search,
    which each animal resumes.
    """
    # A sum with irrational weights is a quick hash of the spot. The range is capped because it may be infinite.
    spots = np.column_stack([cones["eye"], np.minimum(cones["range"], 1), cones["root"]])
    hashes = np.einsum("ij,j->i", spots, np.sqrt([2, 3, 5, 7, 11]))
    _, spot_of_animal, spot_sizes = np.unique(hashes, return_inverse=True, return_counts=True)

    crowd_count = min(_MOST_CROWDS, int(np.count_nonzero(spot_sizes > _CROWD_SIZE)))
    crowded_spots = np.argsort(-spot_sizes, kind="stable")[:crowd_count]
    search_of_spot = np.full(len(spot_sizes), crowd_count)
    search_of_spot[crowded_spots] = np.arange(crowd_count)

    search_count = crowd_count + 1
    searches = _PerchSearches(
        heaps=np.empty((search_count, len(perches.tree)), HEAP_ENTRY),
        heap_sizes=np.zeros(search_count, np.int64),
        last_turns=np.full(search_count, _NO_TURN),
    )
    found = np.empty(len(cones), np.int64)
    _claim_in_turn(perches, cones, searches, search_of_spot[spot_of_animal], found)
    return found


@kernel
def _claim_in_turn(perches: Targets, cones: Any, searches: _PerchSearches, search_of_animal: Any, found: Any) -> None:
    for turn in range(len(cones)):
        cone = cones[turn]
        search = search_of_animal[turn]
        heap = searches.heaps[search]
        last_turn = searches.last_turns[search]
        can_resume = last_turn != _NO_TURN and _is_same_search(cone, cones[last_turn])
        if not can_resume:
            searches.heap_sizes[search] = _start_search(perches, cone, heap)
        searches.last_turns[search] = turn

        step = _next_nearest(perches, cone, heap, searches.heap_sizes[search])
        searches.heap_sizes[search] = step.heap_size
        if step.leaf == NO_ROW:
            found[turn] = NO_TARGET
        else:
            found[turn] = perches.tree[step.leaf]["item"]
            remove_target(perches, root=cone["root"], leaf=step.leaf)


@part
def _is_same_search(cone: Any, other: Any) -> bool:
    same_spot = load(cone["eye"]) == load(other["eye"])
    return same_spot and cone["range"] == other["range"] and cone["root"] == other["root"]


@part
def _start_search(targets: Targets, cone: Any, heap: Any) -> int:
    """Put the cone's root on an empty heap, and return the heap's size."""
    if cone["root"] == NO_ROW:
        return 0
    empty: Any = np.int64(0)  # for a literal 0, Numba would compile the next call's function a second time
    return _push_if_in_range(heap, empty, _queued_node(targets, cone, cone["root"]), cone)


@part
def _next_nearest(targets: Targets, cone: Any, heap: Any, heap_size: int) -> _SearchStep:
    """Go on with a search until it reaches the next target in the cone."""
    while heap_size > 0:
        row = node_at(heap, 0).row
        heap_size = remove_nearest(heap, heap_size)
        while _may_hold_target(targets, cone, row):
            if is_leaf(targets.tree[row]):
                return _SearchStep(leaf=row, heap_size=heap_size)
            near = _queued_node(targets, cone, row + 1)
            far = _queued_node(targets, cone, right_child(targets.tree, row))
            if comes_before(far, near):
                near, far = far, near
            heap_size = _push_if_in_range(heap, heap_size, far, cone)
            # The nearer child is opened at once, without the heap, if no node on the heap comes before it.
            if _is_out_of_range(near, cone) or (heap_size > 0 and not comes_before(near, node_at(heap, 0))):
                heap_size = _push_if_in_range(heap, heap_size, near, cone)
                break
            row = near.row
    return _SearchStep(leaf=NO_ROW, heap_size=heap_size)


@part
def _may_hold_target(targets: Targets, cone: Any, row: int) -> bool:
    """Whether a node may hold a target that is not taken, not skipped and in view."""
    summary = targets.summaries[row]
    if summary["count"] == 0 or summary["id"] == cone["skip"]:
        return False
    return classify_box(targets.tree[row], cone) != OUTSIDE


@part
def _queued_node(targets: Targets, cone: Any, row: int) -> QueuedNode:
    distances = squared_distances_to_box(targets.tree[row], load(cone["eye"]))
    return QueuedNode(squared_distance=distances.nearest, lowest_item=targets.summaries[row]["lowest_item"], row=row)


@part
def _is_out_of_range(node: QueuedNode, cone: Any) -> Any:
    return node.squared_distance > cone["range"] ** 2


@part
def _push_if_in_range(heap: Any, heap_size: int, node: QueuedNode, cone: Any) -> int:
    """Put a node on the heap unless it is out of range, and return the heap's new size."""
    if _is_out_of_range(node, cone):
        return heap_size
    return push_node(heap, heap_size, node)
