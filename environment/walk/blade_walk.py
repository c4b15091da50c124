"""Walking on a blade: across triangles, from one to the next, and along the outline."""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, cross, dot, load, minus, plus, scaled, store, unit
from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part

from .blades import first_seam
from .piece_geometry import corner, distance, inward_normal, nearest_on_line, next_corner, share_along, winding
from .world_records import NONE, SEAM, piece_at, sheet_at

_PARALLEL = 1e-12  # a direction with a smaller sine to an edge runs along it


@part
def distance_to_side(triangle: Any, point: Vector, direction: Vector) -> tuple[int, float]:
    """The edge by which a walk leaves a triangle, and the distance to it."""
    normal = unit(winding(triangle))
    first = 0
    least = math.inf
    for edge in range(3):
        start = corner(triangle, edge)
        inward = cross(normal, minus(next_corner(triangle, edge), start))  # as long as the edge
        rate = -dot(direction, inward)
        if rate > 0 and rate * rate > _PARALLEL**2 * dot(inward, inward):
            length = max(dot(minus(point, start), inward), 0.0) / rate
            if length < least:
                first = edge
                least = length
    return first, least


@large_part
def edge_beyond(world: Any, triangle: Any, edge: int, share: float) -> int:
    """The edge of the triangle that goes on from a place on an edge, as 3 * piece + edge. NONE on the outline."""
    link = triangle["links"][edge]
    if link >= 0:
        return int(link)
    index = first_seam(link)
    while index != NONE:
        seam = record_at(world["seams"], index, SEAM)
        if seam["low"] <= share <= seam["high"]:
            return int(seam["other"])
        index = seam["next"]
    return NONE


@large_part
def pass_side(world: Any, animal: Any, edge: int) -> bool:
    """Take an animal that has reached an edge on to the next triangle. False if it has reached the outline.

    The next triangle is unfolded into the plane of this one, so the path is straight on the surface.
    """
    triangle = piece_at(world, animal["piece"])
    start = corner(triangle, edge)
    end = next_corner(triangle, edge)
    point = nearest_on_line(load(animal["point"]), start, end)
    store(animal["point"], point)
    beyond = edge_beyond(world, triangle, edge, share_along(point, start, end))
    if beyond == NONE:
        return False

    neighbour = piece_at(world, beyond // 3)
    other_start = corner(neighbour, beyond % 3)
    other_end = next_corner(neighbour, beyond % 3)
    tangent = unit(minus(other_end, other_start))
    direction = load(animal["direction"])
    turned = scaled(tangent, dot(direction, tangent))
    turned = plus(turned, inward_normal(neighbour, beyond % 3), abs(dot(direction, inward_normal(triangle, edge))))
    store(animal["direction"], unit(turned))
    store(animal["point"], nearest_on_line(point, other_start, other_end))
    _move_to_triangle(world, animal, beyond // 3)
    return True


@part
def _move_to_triangle(world: Any, animal: Any, index: int) -> None:
    """Put an animal on the same side of another triangle of its sheet."""
    side = math.copysign(1.0, dot(load(animal["outward"]), load(piece_at(world, animal["piece"])["normal"])))
    triangle = piece_at(world, index)
    store(animal["outward"], scaled(load(triangle["normal"]), side))
    animal["piece"] = index
    animal["organ"] = triangle["organ"]


# The outline is made of *rims*: the parts of edges that have no triangle beyond them.


@large_part
def _next_rim(world: Any, triangle: Any, edge: int, after: float) -> tuple[float, float]:
    """The shares of an edge between which its first rim from the share `after` on lies. They are equal for none."""
    link = triangle["links"][edge]
    if link >= 0:
        return 1.0, 1.0
    low = after
    high = 1.0
    index = first_seam(link)
    while index != NONE:
        seam = record_at(world["seams"], index, SEAM)
        index = seam["next"]
        if seam["low"] <= low < seam["high"]:
            low = seam["high"]
            high = 1.0
            index = first_seam(link)  # a seam that has been passed may cover the new start
        elif seam["low"] > low:
            high = min(high, seam["low"])
    return min(low, 1.0), max(high, min(low, 1.0))


@large_part
def rim_of(world: Any, animal: Any) -> tuple[float, float]:
    """The shares of its edge between which lies the rim that is nearest to an animal. They are equal for none."""
    triangle = piece_at(world, animal["piece"])
    edge = animal["edge"]
    share = share_along(load(animal["point"]), corner(triangle, edge), next_corner(triangle, edge))
    nearest = (1.0, 1.0)
    least = math.inf
    low, high = _next_rim(world, triangle, edge, 0.0)
    while low < high:
        apart = max(low - share, share - high)
        if apart < least:
            nearest = (low, high)
            least = apart
        low, high = _next_rim(world, triangle, edge, high)
    return nearest


@part
def distance_to_corner(world: Any, animal: Any) -> float:
    """How far an animal that follows the outline has to go to the end of its rim."""
    triangle = piece_at(world, animal["piece"])
    start = corner(triangle, animal["edge"])
    line = minus(next_corner(triangle, animal["edge"]), start)
    low, high = rim_of(world, animal)
    direction = load(animal["direction"])
    end = plus(start, line, high if dot(direction, line) > 0 else low)
    return max(dot(minus(end, load(animal["point"])), direction), 0.0)


@part
def round_corner(world: Any, animal: Any) -> None:
    """Take an animal from the end of its rim to the rim of its sheet that starts nearest to there."""
    _go_to_rim(world, animal, True)


@part
def return_to_outline(world: Any, animal: Any) -> None:
    """Put an animal on the nearest point of its sheet's outline, and let it follow that."""
    _go_to_rim(world, animal, False)


@large_part
def _go_to_rim(world: Any, animal: Any, is_at_corner: bool) -> None:
    point = load(animal["point"])
    own_low = rim_of(world, animal)[0] if is_at_corner else math.nan
    least = math.inf
    best_edge = NONE
    best_point = point
    best_line = point
    index = sheet_at(world, piece_at(world, animal["piece"])["sheet"])["first_piece"]
    while index != NONE:
        triangle = piece_at(world, index)
        for edge in range(3):
            if triangle["links"][edge] >= 0:
                continue
            line = minus(next_corner(triangle, edge), corner(triangle, edge))
            low, high = _next_rim(world, triangle, edge, 0.0)
            while low < high:
                start = plus(corner(triangle, edge), line, low)
                end = plus(corner(triangle, edge), line, high)
                if is_at_corner:
                    goes_forwards = distance(start, point) <= distance(end, point)
                    entry = start if goes_forwards else end
                else:
                    goes_forwards = dot(line, load(animal["direction"])) >= 0
                    entry = nearest_on_line(point, start, end)
                is_own = index == animal["piece"] and edge == animal["edge"] and low == own_low
                if not is_own and distance(entry, point) < least:
                    least = distance(entry, point)
                    best_edge = 3 * index + edge
                    best_point = entry
                    best_line = line if goes_forwards else scaled(line, -1.0)
                low, high = _next_rim(world, triangle, edge, high)
        index = triangle["next_in_sheet"]

    if best_edge == NONE:
        animal["follows_edge"] = 0
        return
    _move_to_triangle(world, animal, best_edge // 3)
    animal["edge"] = best_edge % 3
    animal["follows_edge"] = 1
    store(animal["point"], best_point)
    store(animal["direction"], unit(best_line))
