"""Searches along a straight path: for a contact, for the foot of a plant, and for a blade to land on."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus
from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part

from ..spatial.bvh import NODE
from .piece_geometry import corner, distance, is_stem, middle, nearest_point, radius_at
from .requests import Need, ask_python
from .world_records import GROUND, NONE, STEM, index_at, organ_at, piece_at, way_at

TREE_NOT_BUILT = -1  # as the size of the tree of pieces, which is built when it is first needed
_NOWHERE = (0.0, 0.0, 0.0)
# As shares of the gap. An animal is brought to the gap more exactly than it is later tested for being there.
_AT_GAP = 1e-6
_NEAR_GAP = 1e-5
_WITHIN_GAP = 2e-6  # less than _NEAR_GAP, so that the next piece of an organ is never a second contact
_STEEPEST_TAPER = 0.999
_MOST_NEWTON_STEPS = 60
_ROUNDING = 1e-9


class Path(NamedTuple):
    start: Vector
    direction: Vector  # of length 1
    length: float


@large_part
def _next_box(tree: int, size: int, row: int, path: Path, margin: float) -> int:
    """The row of the first leaf from `row` on whose box is within `margin` of a path. `size` if there is none."""
    while row < size:
        node = record_at(tree, row, NODE)
        first = 0.0
        last = path.length
        for axis in range(3):
            low = node["low"][axis] - margin - path.start[axis]
            high = node["high"][axis] + margin - path.start[axis]
            rate = path.direction[axis]
            if rate != 0:
                first = max(first, min(low / rate, high / rate))
                last = min(last, max(low / rate, high / rate))
            elif low > 0 or high < 0:
                last = -1.0
        if first > last:
            row = node["subtree_end"]
        elif node["item"] >= 0:
            return row
        else:
            row += 1
    return size


@large_part
def _next_piece(world: Any, row: int, path: Path, margin: float) -> tuple[int, int]:
    """The next piece that may be near a path, or NONE; and the row from which to go on. The first row is 0."""
    if world["piece_tree_size"] == TREE_NOT_BUILT:
        ask_python(world, Need.PIECE_TREE.value, 0)
    row = _next_box(world["piece_tree"], world["piece_tree_size"], row, path, margin)
    if row >= world["piece_tree_size"]:
        return NONE, row
    return int(record_at(world["piece_tree"], row, NODE)["item"]), row + 1


@part
def distance_to_ball(path: Path, centre: Vector, radius: float) -> float:
    """How far along a path it enters a ball. Infinity if it never does, or starts inside."""
    offset = minus(centre, path.start)
    approach = dot(offset, path.direction)
    excess = dot(offset, offset) - radius * radius
    miss = plus(offset, path.direction, -approach)
    half_chord_squared = radius * radius - dot(miss, miss)
    if approach <= 0 or half_chord_squared < 0 or excess < -_NEAR_GAP * radius * radius:
        return math.inf
    return max(approach - math.sqrt(half_chord_squared), 0.0)


@large_part
def first_foot(world: Any, path: Path) -> tuple[int, float]:
    """The first way from the ground to a plant that a path comes to, or NONE; and the distance to it."""
    first = NONE
    row = _next_box(world["foot_tree"], world["foot_tree_size"], 0, path, 0.0)
    while row < world["foot_tree_size"]:
        index = index_at(world["foot_ways"], record_at(world["foot_tree"], row, NODE)["item"])
        way = way_at(world, index)
        length = distance_to_ball(path, load(way["point"]), way["reach"])
        if length < path.length:
            first = index
            path = Path(path.start, path.direction, length)
        row = _next_box(world["foot_tree"], world["foot_tree_size"], row + 1, path, 0.0)
    return first, path.length


# Contacts.


@large_part
def _nearest_ball(piece: Any, point: Vector) -> tuple[Vector, float]:
    """The centre and radius of the ball that is nearest to a point, among all that make up a piece.

    Those of a stem lie along its axis, and those of a triangle have no radius.
    """
    centre = nearest_point(piece, point)
    taper = (piece["radii"][1] - piece["radii"][0]) / piece["length"]
    if taper != 0:
        taper = min(max(taper, -_STEEPEST_TAPER), _STEEPEST_TAPER)
        axis = load(piece["normal"])
        from_axis = norm(cross(minus(point, corner(piece, 0)), axis))
        centre = nearest_point(piece, plus(point, axis, from_axis * taper / math.sqrt(1 - taper * taper)))
    return centre, radius_at(piece, centre)


@part
def _clearance(piece: Any, point: Vector) -> float:
    centre, radius = _nearest_ball(piece, point)
    return distance(centre, point) - radius


@part
def _contact_reach(world: Any, animal: Any) -> tuple[float, float]:
    """How near to another organ an animal's point is at a contact, and how that grows for each unit that it walks.

    On a stem, that point is on the axis.
    """
    gap: float = world["gap"]
    if animal["surface"] != STEM:
        return gap, 0.0
    stem = piece_at(world, animal["piece"])
    taper = (stem["radii"][1] - stem["radii"][0]) / stem["length"]
    widening = taper * dot(load(animal["direction"]), load(stem["normal"]))
    return gap + radius_at(stem, load(animal["point"])), widening


@part
def _can_touch(world: Any, animal: Any, piece: Any) -> bool:
    """Organs that are joined at a node do not count as touching."""
    other = organ_at(world, piece["organ"])
    if animal["surface"] == GROUND:
        return not other["touches_ground"]
    own = organ_at(world, animal["organ"])
    if piece["organ"] == animal["organ"] or own["joined_to"] == piece["organ"] or other["joined_to"] == animal["organ"]:
        return False
    is_same_blade = not is_stem(piece) and piece["sheet"] == piece_at(world, animal["piece"])["sheet"]
    return not is_same_blade and (own["base_node"] == NONE or own["base_node"] != other["base_node"])


@part
def _distance_to_piece(piece: Any, path: Path, reach: float, widening: float) -> float:
    """How far along a path it comes within `reach` of a piece. Infinity if it never does, or starts there.

    The clearance is a convex function along the path, so Newton's method approaches that place without passing it.
    """
    length = 0.0
    for step in range(_MOST_NEWTON_STEPS):
        point = plus(path.start, path.direction, length)
        centre, radius = _nearest_ball(piece, point)
        offset = minus(centre, point)
        excess = norm(offset) - radius - (reach + widening * length)
        if step == 0 and excess <= _NEAR_GAP * reach:
            return math.inf
        if excess <= _AT_GAP * reach:
            return min(length + max(excess, 0.0), path.length)
        approach = dot(offset, path.direction) / norm(offset) + widening
        if approach <= _ROUNDING:
            return math.inf
        length += excess / approach
        if length > path.length + _NEAR_GAP * reach:
            return math.inf
    return math.inf


@large_part
def first_contact(world: Any, animal: Any, path: Path) -> tuple[int, float]:
    """The first piece that a walking animal comes near to, and the distance; infinity if there is none.

    The piece is NONE for the ground.
    """
    reach, widening = _contact_reach(world, animal)
    margin = reach + widening * path.length if widening > 0 else reach
    first = NONE
    least = math.inf
    may_touch_ground = animal["surface"] != GROUND and not organ_at(world, animal["organ"])["touches_ground"]
    descent = widening - path.direction[1]
    if world["has_ground"] and may_touch_ground and descent > 0:
        height = path.start[1] - reach
        if _NEAR_GAP * reach < height <= _NEAR_GAP * reach + descent * path.length:
            least = min(height / descent, path.length)

    row, end_row = _contact_rows(world, animal)
    row = _next_box(world["piece_tree"], end_row, row, path, margin)
    while row < end_row:
        index = int(record_at(world["piece_tree"], row, NODE)["item"])
        piece = piece_at(world, index)
        if _can_touch(world, animal, piece):
            length = _distance_to_piece(piece, path, reach, widening)
            if length < least:
                first = index
                least = length
                path = Path(path.start, path.direction, length)
        row = _next_box(world["piece_tree"], end_row, row + 1, path, margin)
    return first, least


@part
def _contact_rows(world: Any, animal: Any) -> tuple[int, int]:
    """The range of the tree's rows that has all pieces which an animal can touch from its own piece.

    It is found at the first visit. Neighbours are near each other in the tree, and most pieces have none.
    """
    if world["piece_tree_size"] == TREE_NOT_BUILT:
        ask_python(world, Need.PIECE_TREE.value, 0)
    if animal["surface"] == GROUND:
        return 0, int(world["piece_tree_size"])
    own = piece_at(world, animal["piece"])
    rows = own["contact_rows"]
    if rows[1] == 0:
        rows[0] = 1  # an empty range that is not 0 to 0
        rows[1] = 1
        margin = (1 + _WITHIN_GAP + _NEAR_GAP) * (world["gap"] + max(own["radii"][0], own["radii"][1]))
        around = Path(corner(own, 0), load(own["normal"]), own["length"])
        if not is_stem(own):
            around = Path(middle(own), _NOWHERE, 0.0)
            margin += 2 / 3 * own["length"]  # no corner is further from the middle
        index, row = _next_piece(world, 0, around, margin)
        while index != NONE:
            if _can_touch(world, animal, piece_at(world, index)):
                rows[0] = row - 1 if rows[0] == rows[1] else rows[0]
                rows[1] = row
            index, row = _next_piece(world, row, around, margin)
    return int(rows[0]), int(rows[1])


@large_part
def is_new_contact(world: Any, animal: Any, touched: int) -> bool:
    """False if the animal was already near another piece of the organ that it has come to."""
    if touched == NONE:
        return True
    reach, _ = _contact_reach(world, animal)
    here = Path(load(animal["point"]), _NOWHERE, 0.0)
    organ = piece_at(world, touched)["organ"]
    index, row = _next_piece(world, 0, here, reach)
    while index != NONE:
        piece = piece_at(world, index)
        is_other_piece = index != touched and piece["organ"] == organ
        if is_other_piece and _clearance(piece, here.start) < (1 - _WITHIN_GAP) * reach:
            return False
        index, row = _next_piece(world, row, here, reach)
    return True


# Landing.


@large_part
def first_blade(world: Any, path: Path, skipped_organ: int, includes_start: bool) -> tuple[int, float]:
    """The first triangle that a path goes through, or NONE; and the distance. `skipped_organ` is an organ's number.

    The path includes its end, so a blade that lies on the ground comes before the ground.
    """
    first = NONE
    index, row = _next_piece(world, 0, path, world["gap"])
    while index != NONE:
        piece = piece_at(world, index)
        rate = dot(path.direction, load(piece["normal"]))
        if not is_stem(piece) and rate != 0 and organ_at(world, piece["organ"])["number"] != skipped_organ:
            length = dot(minus(corner(piece, 0), path.start), load(piece["normal"])) / rate
            tolerance = _ROUNDING * piece["length"]
            point = plus(path.start, path.direction, length)
            least = -tolerance if includes_start else tolerance
            most = path.length + tolerance if first == NONE else path.length
            if least < length < most and _clearance(piece, point) <= tolerance:
                first = index
                path = Path(path.start, path.direction, max(length, 0.0))
        index, row = _next_piece(world, row, path, world["gap"])
    return first, path.length


@large_part
def piece_within_gap(world: Any, point: Vector) -> int:
    """The piece that is nearest to a point, if one is within the gap, or else NONE."""
    nearest = NONE
    least = world["gap"]
    here = Path(point, _NOWHERE, 0.0)
    index, row = _next_piece(world, 0, here, world["gap"])
    while index != NONE:
        clearance = _clearance(piece_at(world, index), point)
        if clearance <= least:
            nearest = index
            least = clearance
        index, row = _next_piece(world, row, here, world["gap"])
    return nearest
