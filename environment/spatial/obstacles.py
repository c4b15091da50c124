"""The drawn shapes that block a look or a move, and the search for the first of them along a line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.shapes import DISC, Shapes
from lsys.geometry.vectors import Vector, dot, load, minus, norm, plus, unit
from lsys.jit.kernel import kernel, part

from . import bvh
from .bvh import NO_ITEM, BoundingBoxes, Tree, is_leaf, right_child
from .sight_lines import NOBODY, SightLine, entry_into_capsule, entry_into_plane, entry_into_triangle
from .solids import SOLID, bounding_boxes, clearance, solids_of

_RELATIVE_ROUNDING = 1.2e-7  # of a position that has been a 32-bit parameter, relative to its distance from the origin
_ABSOLUTE_ROUNDING = 1e-12
_SAFETY_FACTOR = 10  # a move stops at least this many rounding errors before a shape
_BOX_SLACK = 1e-9  # boxes are enlarged by this share of their coordinates, as the triangles in them are enlarged

# A direction of 0 along an axis is replaced by _TINY_SLOPE, and the sides of a box are moved out by the larger
# _TINY_PADDING. A line that runs exactly along a side then stays inside the box.
_TINY_SLOPE = 1e-200
_TINY_PADDING = 1e-150

# A line ignores the shapes of two owners at most: the animal and its target. So identical shapes of three owners block
# every line that any number of them would block.
_OWNERS_THAT_SUFFICE = 3


class Obstacles(NamedTuple):
    """Shapes with a spatial index. The tree's items are numbered with the solids first, and then the discs."""

    tree: Tree
    anchors: NDArray[np.float64]  # by node: the point at which all of its shapes start, or NaN where they differ
    solids: NDArray[np.void]
    discs: NDArray[np.void]


class ObstacleHit(NamedTuple):
    """The obstacle that a line hits."""

    item: int  # NO_ITEM if the line is clear
    distance: float


class Moves(NamedTuple):
    """Straight moves that animals want to make. Each array has a row for each move."""

    starts: NDArray[np.float64]
    directions: NDArray[np.float64]
    lengths: NDArray[np.float64]
    animals: NDArray[np.int64]  # the owner of each animal's own shapes


def obstacles_of(drawings: Sequence[Shapes]) -> Obstacles:
    """Index all shapes of the drawings. Discs stay exact, and do not become triangles."""
    solid_parts = [solids_of(replace(shapes, discs=shapes.discs[:0])) for shapes in drawings]
    disc_parts = [shapes.discs for shapes in drawings]
    solids = np.concatenate([np.empty(0, SOLID), *solid_parts])
    discs = np.concatenate([np.empty(0, DISC), *disc_parts])

    tree = bvh.build(_boxes_to_index(solids, discs))
    start_points = np.vstack([solids["corners"][:, 0], discs["centre"]])
    anchors = np.empty((len(tree), 3))
    _find_anchors(tree, start_points, anchors)
    return Obstacles(tree=tree, anchors=anchors, solids=solids, discs=discs)


def _boxes_to_index(solids: NDArray[np.void], discs: NDArray[np.void]) -> BoundingBoxes:
    """The bounding boxes of the solids and the discs. A redundant shape gets NaN, which keeps it out of the tree."""
    solid_boxes = bounding_boxes(solids)
    disc_radii = np.abs(discs["radius"])[:, None]
    low = np.vstack([solid_boxes.low, discs["centre"] - disc_radii])
    high = np.vstack([solid_boxes.high, discs["centre"] + disc_radii])
    slack = _BOX_SLACK * (np.abs(low) + np.abs(high))

    solid_geometry = np.column_stack([solids["corners"].reshape(-1, 9), solids["radii"]])
    disc_geometry = np.column_stack([discs["centre"], discs["normal"], discs["radius"], discs["hole_radius"]])
    low[_redundant_copies(solid_geometry, solids["owner"])] = np.nan
    low[len(solids) + _redundant_copies(disc_geometry, discs["owner"])] = np.nan
    return BoundingBoxes(low=low - slack, high=high + slack)


def _redundant_copies(geometry: NDArray[np.float64], owners: NDArray[Any]) -> NDArray[np.int64]:
    """The indexes of the shapes that block nothing more than identical shapes do, as when a swarm starts in one spot.

    `geometry` has a row of numbers for each shape.
    """
    # A sum with irrational weights is a quick hash: sorting by it brings identical shapes together.
    weights = np.sqrt(np.arange(2.5, 2.5 + geometry.shape[1]))
    hashes = np.einsum("ij,j->i", geometry, weights)
    if (np.diff(np.sort(hashes)) != 0).all():
        return np.empty(0, np.int64)

    order = np.lexsort((owners, hashes))
    repeats_shape = np.append(False, (geometry[order[1:]] == geometry[order[:-1]]).all(axis=1))
    changes_owner = np.append(True, np.diff(owners[order]) != 0)
    is_first_of_owner = ~repeats_shape | changes_owner

    owners_so_far = np.cumsum(is_first_of_owner)
    owners_at_first_copy = np.maximum.accumulate(np.where(repeats_shape, 0, owners_so_far))
    earlier_owners: NDArray[np.int64] = owners_so_far - owners_at_first_copy
    is_redundant = ~is_first_of_owner | (earlier_owners >= _OWNERS_THAT_SUFFICE)
    return order[np.flatnonzero(is_redundant)]


@kernel
def _find_anchors(tree: Tree, start_points: Any, anchors: Any) -> None:
    """Fill `anchors`, from the leaves up."""
    for row in range(len(tree) - 1, -1, -1):
        for axis in range(3):
            if is_leaf(tree[row]):
                anchors[row, axis] = start_points[tree[row]["item"], axis]
            else:
                left = anchors[row + 1, axis]
                right = anchors[right_child(tree, row), axis]
                anchors[row, axis] = left if left == right else np.nan


@part
def _rounding_error(point: Vector) -> float:
    """How far rounding may have moved a point."""
    return _RELATIVE_ROUNDING * norm(point) + _ABSOLUTE_ROUNDING


@part
def _is_at(point: Vector, anchor: Vector) -> bool:
    return norm(minus(point, anchor)) <= _rounding_error(point)


@part
def _target_position(line: SightLine) -> Vector:
    """Where the line's target is. A move has no target, and gives its start instead."""
    if line.target == NOBODY:
        return line.start
    return plus(line.start, line.direction, line.length)


@part
def distance_to_obstacle(obstacles: Obstacles, item: int, line: SightLine) -> float:
    """How far along the line it hits one obstacle, or infinity.

    A shape does not count if it belongs to the animal or the target. Nor does it count if the animal or the target is
    in it or on it, as a flower is on the end of its stalk.
    """
    solid_count = len(obstacles.solids)
    if item < solid_count:
        return _distance_to_solid(obstacles.solids[item], line)
    return _distance_to_disc(obstacles.discs[item - solid_count], line)


@part
def _distance_to_solid(solid: Any, line: SightLine) -> float:
    if solid["owner"] == line.animal or solid["owner"] == line.target:
        return math.inf
    entry = entry_into_triangle(line, solid["corners"]) if solid["is_triangle"] else entry_into_capsule(line, solid)
    if not 0 <= entry <= line.length:
        return math.inf
    for point in (line.start, _target_position(line)):
        if clearance(point, solid) <= _rounding_error(point):
            return math.inf
    return entry


@part
def _distance_to_disc(disc: Any, line: SightLine) -> float:
    if disc["owner"] == line.animal or disc["owner"] == line.target:
        return math.inf
    centre = load(disc["centre"])
    normal = unit(load(disc["normal"]))
    entry = entry_into_plane(line, point=centre, normal=normal)
    from_centre = norm(plus(minus(line.start, centre), line.direction, entry))
    if not (0 <= entry <= line.length and disc["hole_radius"] <= from_centre <= abs(disc["radius"])):
        return math.inf
    for point in (line.start, _target_position(line)):
        is_off_plane = abs(dot(minus(point, centre), normal)) > _rounding_error(point)
        if not is_off_plane:
            return math.inf
    return entry


@part
def first_hit(obstacles: Obstacles, line: SightLine) -> ObstacleHit:
    """The nearest obstacle on a move. For a look it is any obstacle between the animal and its target."""
    tree = obstacles.tree
    inverse_direction = (
        1 / (line.direction[0] or _TINY_SLOPE),
        1 / (line.direction[1] or _TINY_SLOPE),
        1 / (line.direction[2] or _TINY_SLOPE),
    )
    nearest_item = NO_ITEM
    reach = line.length
    row = 0
    while row < len(tree):
        node = tree[row]
        if not _may_block(obstacles, row, line, inverse_direction, reach):
            row = node["subtree_end"]
            continue
        if is_leaf(node):
            distance = distance_to_obstacle(obstacles, node["item"], line)
            if distance <= reach and distance < math.inf:
                nearest_item = node["item"]
                reach = distance
                if line.target != NOBODY:
                    break
        row += 1
    return ObstacleHit(item=nearest_item, distance=reach)


@part
def _may_block(obstacles: Obstacles, row: int, line: SightLine, inverse_direction: Vector, reach: float) -> bool:
    """Whether a shape under the node at `row` may block the line within `reach`. This is the slab test for its box."""
    node = obstacles.tree[row]
    enters = 0.0
    leaves = reach
    for axis in range(3):
        to_low = (node["low"][axis] - _TINY_PADDING - line.start[axis]) * inverse_direction[axis]
        to_high = (node["high"][axis] + _TINY_PADDING - line.start[axis]) * inverse_direction[axis]
        enters = max(enters, min(to_low, to_high))
        leaves = min(leaves, max(to_low, to_high))
    if not enters <= leaves:
        return False

    # Shapes that start at the animal or at its target do not count, so a whole tuft of them is skipped at once.
    if enters == 0 or (leaves == line.length and line.target != NOBODY):
        anchor = load(obstacles.anchors[row])
        if not math.isnan(anchor[0]):
            return not (_is_at(line.start, anchor) or _is_at(_target_position(line), anchor))
    return True


@kernel
def shorten_moves(obstacles: Obstacles, moves: Moves, margin: float) -> None:
    """Shorten `moves.lengths` in place, so that each move ends `margin` before the first shape.

    Far from the origin a move ends earlier, because rounding could undo so small a margin.
    """
    for move in range(len(moves.lengths)):
        start = load(moves.starts[move])
        safe_margin = max(margin, _SAFETY_FACTOR * _rounding_error(start))
        line = SightLine(
            start=start,
            direction=load(moves.directions[move]),
            length=moves.lengths[move] + safe_margin,
            animal=moves.animals[move],
            target=NOBODY,
        )
        hit = first_hit(obstacles, line)
        if hit.item != NO_ITEM:
            moves.lengths[move] = max(hit.distance - safe_margin, 0.0)
