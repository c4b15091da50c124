"""Searches among targets from an animal's place: the nearest in a cone, the totals in a cone, and a free perch."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, dot, load, minus, norm, plus, scaled, unit
from lsys.jit.kernel import kernel, part

from ..spatial.obstacles import Obstacles, SightLine, first_met, meeting
from ..spatial.targets import Targets, withdraw

NONE, GAVE_UP = -1, -2  # in place of a target
# The sine and cosine are of half the field of view. `skip` is NaN if no id is left out.
CONE = np.dtype(
    [
        ("eye", np.float64, 3),
        ("axis", np.float64, 3),
        *((name, np.float64) for name in ("range", "sine", "cosine", "skip")),
        ("root", np.int64),
        ("body", np.int64),
        ("by_sight", np.bool_),
    ],
    align=True,
)
# A heap of the nodes that a search has yet to open. `square` is of the distance to the node's box.
WAITING = np.dtype([("square", np.float64), ("earliest", np.int64), ("row", np.int64)])
_OUTSIDE, _PARTLY, _INSIDE = range(3)
_CROWD, _MOST_CROWDS = 64, 32  # animals in one spot, and such spots
_FEW = 256  # points that are quicker to try one by one than to sort out by their boxes
_ROUNDING = 1e-7  # so that a target on the very edge of a range or a field of view is within it


def cones(eyes: NDArray[Any], axes: NDArray[Any], ranges: NDArray[Any], views: NDArray[Any]) -> NDArray[np.void]:
    """`views` are whole angles in degrees. No id is left out, and the caller sets the roots."""
    made, half = np.zeros(len(eyes), CONE), np.minimum(np.radians(views) / 2 + _ROUNDING, np.pi)
    made["eye"], made["axis"], made["range"], made["skip"] = eyes, axes, ranges * (1 + _ROUNDING), np.nan
    made["sine"], made["cosine"] = np.where(half < np.pi, np.sin(half), 0), np.cos(half)
    return made


@part
def _squares(node: Any, eye: Vector) -> tuple[float, float]:
    """Of the distances to the nearest and the farthest point of a box."""
    nearest, farthest = 0.0, 0.0
    for axis in range(3):
        below, above = node["low"][axis] - eye[axis], eye[axis] - node["high"][axis]
        least, most = max(below, above, 0.0), min(below, above)
        nearest, farthest = nearest + least * least, farthest + most * most
    return nearest, farthest


@part
def _in_view(along: float, square: float, cosine: float) -> bool:
    return along * abs(along) >= cosine * abs(cosine) * square


@part
def _against_view(node: Any, cone: Any) -> int:
    """Where a box lies in the field of view. _PARTLY is also the answer when it is too near the edge to tell."""
    sine, cosine, axis = cone["sine"], cone["cosine"], load(cone["axis"])
    if sine == 0:
        return _INSIDE
    half = scaled(minus(load(node["high"]), load(node["low"])), 0.5)
    centre = plus(minus(load(node["low"]), load(cone["eye"])), half, 1.0)
    half = scaled(half, 1 + _ROUNDING)  # the eye may be at one of its corners
    along, square, radius = dot(centre, axis), dot(centre, centre), norm(half)
    if radius == 0:
        return _INSIDE if _in_view(along, square, cosine) else _OUTSIDE
    across = math.sqrt(max(square - along * along, 0.0))
    beyond = across * cosine - along * sine  # the distance from the cone's side, negative within it
    depth = abs(axis[0]) * half[0] + abs(axis[1]) * half[1] + abs(axis[2]) * half[2]
    clear_of_apex = along * cosine + across * sine < 0 and square > radius * radius
    if clear_of_apex or abs(beyond) > min(radius, radius * abs(cosine) + depth * sine):
        return _INSIDE if _in_view(along, square, cosine) else _OUTSIDE
    return _PARTLY


@part
def _sooner(square: float, earliest: int, other: Any) -> bool:
    sooner: bool = square < other["square"] or (square == other["square"] and earliest < other["earliest"])
    return sooner


@part
def _rank(targets: Targets, cone: Any, row: int) -> tuple[float, int, int]:
    """A node as it would wait on the heap."""
    return _squares(targets.tree[row], load(cone["eye"]))[0], targets.contents[row]["earliest"], row


@part
def _offer(rank: tuple[float, int, int], cone: Any, heap: Any, size: int) -> int:
    """Puts a node on the heap if it is within range. Returns the heap's new size."""
    if rank[0] > cone["range"] ** 2:
        return size
    place = size
    while place and _sooner(rank[0], rank[1], heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place]["square"], heap[place]["earliest"], heap[place]["row"] = rank
    return size + 1


@part
def _drop_first(heap: Any, size: int) -> int:
    size, place = size - 1, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _sooner(heap[child + 1]["square"], heap[child + 1]["earliest"], heap[child]):
            child += 1
        if _sooner(heap[size]["square"], heap[size]["earliest"], heap[child]):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[size]
    return size


@part
def _next_nearest(targets: Targets, cone: Any, heap: Any, size: int) -> tuple[int, int]:
    """The leaf of the next target in order of distance and then of number, or NONE; and the heap's new size."""
    while size:
        row = heap[0]["row"]
        size = _drop_first(heap, size)
        while targets.contents[row]["count"] and targets.contents[row]["id"] != cone["skip"]:
            if _against_view(targets.tree[row], cone) == _OUTSIDE:
                break
            if targets.tree[row]["item"] >= 0:
                return row, size
            near, far = _rank(targets, cone, row + 1), _rank(targets, cone, targets.tree[row + 1]["after"])
            if far < near:
                near, far = far, near
            size = _offer(far, cone, heap, size)
            # The nearer half need not wait if nothing on the heap comes before it.
            if near[0] > cone["range"] ** 2 or (size and not _sooner(near[0], near[1], heap[0])):
                size = _offer(near, cone, heap, size)
                break
            row = near[2]
    return NONE, size


@part
def _begin(targets: Targets, cone: Any, heap: Any) -> int:
    empty: Any = np.int64(0)  # for a plain 0, Numba would compile `_offer` again
    return _offer(_rank(targets, cone, cone["root"]), cone, heap, empty) if cone["root"] >= 0 else 0


@kernel
def nearest(targets: Targets, bodies: Any, obstacles: Obstacles, looks: Any, tries: int, heap: Any, found: Any) -> None:
    """`bodies` own the targets' shapes. A look by sight gives up if more targets are left after `tries` hidden ones."""
    for look in range(len(looks)):
        cone, hidden, screen = looks[look], 0, -1
        eye, size = load(cone["eye"]), _begin(targets, cone, heap)
        while True:
            leaf, size = _next_nearest(targets, cone, heap, size)
            found[look] = NONE if leaf == NONE else GAVE_UP if hidden == tries else targets.tree[leaf]["item"]
            if found[look] < 0 or not cone["by_sight"]:
                break
            towards = minus(load(targets.tree[leaf]["low"]), eye)
            line = SightLine(eye, unit(towards), norm(towards), cone["body"], bodies[found[look]])
            # What hid the last target often hides this one too.
            if screen < 0 or meeting(obstacles, screen, line) == math.inf:
                screen = first_met(obstacles, line)[0] if line.length > 0 else -1
            if screen < 0:
                break
            hidden += 1


def claim(perches: Targets, reaches: NDArray[np.void]) -> NDArray[np.int64]:
    """Gives each animal in turn the nearest perch that is still free, or NONE.

    Animals in one spot would each search past all that the others had taken, so a crowd shares one search.
    """
    spots = np.column_stack([reaches["eye"], np.minimum(reaches["range"], 1), reaches["root"]])
    keys = np.einsum("ij,j->i", spots, np.sqrt([2, 3, 5, 7, 11]))
    _, spot, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    crowds = np.argsort(-sizes, kind="stable")[: min(_MOST_CROWDS, int((sizes > _CROWD).sum()))]
    search = np.full(len(sizes), len(crowds))
    search[crowds] = np.arange(len(crowds))
    heaps, found = np.empty((len(crowds) + 1, len(perches.tree)), WAITING), np.empty(len(reaches), np.int64)
    _claim(perches, reaches, search[spot], heaps, np.full(len(heaps), -1), np.zeros(len(heaps), np.int64), found)
    return found


@part
def _alike(one: Any, other: Any) -> bool:
    same_spot = load(one["eye"]) == load(other["eye"])
    return same_spot and one["range"] == other["range"] and one["root"] == other["root"]


@kernel
def _claim(perches: Targets, reaches: Any, searches: Any, heaps: Any, last_turns: Any, sizes: Any, found: Any) -> None:
    for turn in range(len(reaches)):
        cone, search = reaches[turn], searches[turn]
        if last_turns[search] < 0 or not _alike(cone, reaches[last_turns[search]]):
            sizes[search] = _begin(perches, cone, heaps[search])
        last_turns[search] = turn
        leaf, sizes[search] = _next_nearest(perches, cone, heaps[search], sizes[search])
        found[turn] = NONE if leaf == NONE else perches.tree[leaf]["item"]
        if leaf != NONE:
            withdraw(perches, cone["root"], leaf)


@part
def _total_of_few(points: Any, contents: Any, cone: Any, terms: Any) -> tuple[int, float]:
    """The sum has a loop of its own, so that the first can use vector instructions."""
    eye, axis, cosine, limit = load(cone["eye"]), load(cone["axis"]), cone["cosine"], cone["range"] ** 2
    count, start, size, all_round = 0, contents["start"], contents["count"], cone["sine"] == 0
    for term in range(size):
        place = np.uint64(start + term)
        towards = minus((points[0, place], points[1, place], points[2, place]), eye)
        square = dot(towards, towards)
        within = (square <= limit) & (all_round | _in_view(dot(towards, axis), square, cosine))
        count, terms[term] = count + within, within * points[3, place]
    terms[size], terms[size + 1], terms[size + 2] = 0.0, 0.0, 0.0
    total = 0.0
    for term in range(0, size, 4):
        total += (terms[term] + terms[term + 1]) + (terms[term + 2] + terms[term + 3])
    return count, total


def totals(targets: Targets, looks: NDArray[np.void]) -> NDArray[np.float64]:
    """A row of counts and a row of sums. Only the nodes on a cone's surface are opened: others are added whole."""
    counts, sums = both = np.empty((2, len(looks)))
    _totals(targets, looks, np.empty(_FEW + 3), counts, sums)
    return both


@kernel
def _totals(targets: Targets, looks: Any, terms: Any, counts: Any, sums: Any) -> None:
    for look in range(len(looks)):
        cone, count, total = looks[look], 0, 0.0
        row, limit = cone["root"], cone["range"] ** 2
        end = targets.tree[row]["after"] if row >= 0 else row
        while row < end:
            node, contents = targets.tree[row], targets.contents[row]
            least, most = _squares(node, load(cone["eye"]))
            lies = _OUTSIDE if least > limit else _against_view(node, cone)
            if lies == _INSIDE and most <= limit:
                count, total = count + contents["count"], total + contents["sum"]
            elif lies != _OUTSIDE:
                if node["after"] - row >= 2 * _FEW:
                    row += 1
                    continue
                more, amount = _total_of_few(targets.points, contents, cone, terms)
                count, total = count + more, total + amount
            row = node["after"]
        counts[look], sums[look] = count, total
