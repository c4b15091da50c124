"""Links triangles along their edges, and gathers them into sheets that have an upper and a lower side.

Edges are numbered as 3 * piece + edge. Only edges of one *group* are linked, so that leaves which happen to lie edge
to edge stay apart. A group is an organ, with any organs that continue its blade.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, dot, load, minus, norm, plus, scaled, store
from lsys.jit.kernel import kernel, large_part, part

from .piece_geometry import corner, distance, inward_normal, middle, nearest_on_line, next_corner, share_along, winding
from .world_records import NONE, SEAM, SHEET

UNSORTED = -2  # as the sheet of a triangle that is in none yet
_SWEEP_DIRECTION = np.array([0.5377, 0.6187, 0.5728])  # no plant is likely to be flat across this direction
_SEAM_WIDTH = 1e-3  # edges that are nearer than this share of their common length run together
_LEAST_OVERLAP = 1e-2  # of the shorter edge; less is taken for edges that only share a corner
_FOLDED_COSINE = 0.999  # triangles that lie on top of each other are not neighbours
_LEVEL = 1e-6  # a sheet whose normal rises less than this stands upright


class Blades(NamedTuple):
    seams: NDArray[np.void]
    sheets: NDArray[np.void]


class _SweptEdges(NamedTuple):
    """Edges in order of their groups, and then of where they start along the sweep."""

    edges: NDArray[np.int64]
    groups: NDArray[np.int32]
    lows: NDArray[np.float64]
    highs: NDArray[np.float64]


def link_blades(pieces: NDArray[np.void], organs: NDArray[np.void], group_by_organ: NDArray[np.int32]) -> Blades:
    """Fill in the triangles' `links`, `sheet` and `next_in_sheet`, and turn their normals to the upper side."""
    triangles = np.flatnonzero(pieces["sheet"] == UNSORTED)
    heights = (pieces["corners"][triangles] * _SWEEP_DIRECTION).sum(axis=2)  # a matrix product may round rows unequally
    starts = heights.reshape(-1)
    ends = heights[:, [1, 2, 0]].reshape(-1)
    edges = (3 * triangles[:, None] + np.arange(3)).reshape(-1)
    groups = group_by_organ[pieces["organ"][triangles]].repeat(3)

    middles = starts + ends
    order = np.lexsort((middles, groups))
    _link_equal_edges(pieces, edges[order], groups[order], middles[order])

    free = np.flatnonzero(pieces["links"][triangles].reshape(-1) == NONE)
    lows = np.minimum(starts[free], ends[free])
    order = np.lexsort((lows, groups[free]))
    free = free[order]
    swept = _SweptEdges(edges[free], groups[free], lows[order], highs=np.maximum(starts[free], ends[free]))
    seams = np.empty(_sew_seams(pieces, swept, np.empty(0, SEAM)), SEAM)
    if len(seams):
        _sew_seams(pieces, swept, seams)

    sheets = np.empty(len(triangles), SHEET)
    sheet_count = _gather_sheets(pieces, organs, seams, sheets)
    return Blades(seams, sheets[:sheet_count].copy())


@large_part
def _are_side_by_side(pieces: NDArray[np.void], edge: int, other: int) -> bool:
    """Whether the triangles of two edges go on from each other, and do not lie on top of each other."""
    inward = inward_normal(pieces[edge // 3], edge % 3)
    return dot(inward, inward_normal(pieces[other // 3], other % 3)) < _FOLDED_COSINE


@part
def _ends_of(pieces: NDArray[np.void], edge: int) -> tuple[Vector, Vector]:
    return corner(pieces[edge // 3], edge % 3), next_corner(pieces[edge // 3], edge % 3)


@kernel
def _link_equal_edges(
    pieces: NDArray[np.void], edges: NDArray[np.int64], groups: NDArray[np.int32], middles: NDArray[np.float64]
) -> None:
    """Link the edges that have exactly the same corners. Sorting by their middles has brought them together."""
    for index in range(len(edges)):
        edge = edges[index]
        start, end = _ends_of(pieces, edge)
        for later in range(index + 1, len(edges)):
            if pieces[edge // 3]["links"][edge % 3] != NONE:
                break
            if groups[later] != groups[index] or middles[later] != middles[index]:
                break
            other = edges[later]
            other_start, other_end = _ends_of(pieces, other)
            is_equal = (start == other_end and end == other_start) or (start == other_start and end == other_end)
            if is_equal and pieces[other // 3]["links"][other % 3] == NONE and _are_side_by_side(pieces, edge, other):
                pieces[edge // 3]["links"][edge % 3] = other
                pieces[other // 3]["links"][other % 3] = edge


@kernel
def _sew_seams(pieces: NDArray[np.void], swept: _SweptEdges, seams: NDArray[np.void]) -> int:
    """Find the free edges that run along each other, and give the number of seams. Empty `seams` only counts them."""
    count = 0
    for index in range(len(swept.edges)):
        edge = swept.edges[index]
        highest = swept.highs[index] + _SEAM_WIDTH * pieces[edge // 3]["length"]
        for later in range(index + 1, len(swept.edges)):
            if swept.groups[later] != swept.groups[index] or swept.lows[later] > highest:
                break
            other = swept.edges[later]
            if _run_together(pieces, edge, other) and _are_side_by_side(pieces, edge, other):
                if len(seams):
                    _add_seam(pieces, edge, other, seams, count)
                    _add_seam(pieces, other, edge, seams, count + 1)
                count += 2
    return count


@large_part
def _overlap(pieces: NDArray[np.void], edge: int, other: int) -> tuple[float, float]:
    """The shares of an edge between which the other edge is beside it."""
    start, end = _ends_of(pieces, edge)
    other_start, other_end = _ends_of(pieces, other)
    first = share_along(other_start, start, end)
    second = share_along(other_end, start, end)
    return max(min(first, second), 0.0), min(max(first, second), 1.0)


@part
def _run_together(pieces: NDArray[np.void], edge: int, other: int) -> bool:
    start, end = _ends_of(pieces, edge)
    other_start, other_end = _ends_of(pieces, other)
    low, high = _overlap(pieces, edge, other)
    common_length = (high - low) * distance(start, end)
    shorter_length = min(distance(start, end), distance(other_start, other_end))
    if edge // 3 == other // 3 or common_length <= _LEAST_OVERLAP * shorter_length:
        return False
    for share in (low, high):
        point = plus(start, minus(end, start), share)
        if distance(point, nearest_on_line(point, other_start, other_end)) > _SEAM_WIDTH * common_length:
            return False
    return True


@large_part
def _add_seam(pieces: NDArray[np.void], edge: int, other: int, seams: NDArray[np.void], index: int) -> None:
    """Put a seam at the front of an edge's list. It is made a little longer, so that no crack is left at its ends."""
    low, high = _overlap(pieces, edge, other)
    links = pieces[edge // 3]["links"]
    seam = seams[index]
    seam["low"] = low - _SEAM_WIDTH * (high - low)
    seam["high"] = high + _SEAM_WIDTH * (high - low)
    seam["other"] = other
    seam["next"] = first_seam(links[edge % 3])
    links[edge % 3] = -2 - index


@part
def first_seam(link: int) -> int:
    """The first seam of an edge whose link is negative, or NONE."""
    return -2 - link


@kernel
def _gather_sheets(
    pieces: NDArray[np.void], organs: NDArray[np.void], seams: NDArray[np.void], sheets: NDArray[np.void]
) -> int:
    """Make a sheet of each set of linked triangles, and give the number of sheets."""
    count = 0
    for first in range(len(pieces)):
        if pieces[first]["sheet"] != UNSORTED:
            continue
        pieces[first]["sheet"] = count
        sheets[count]["first_piece"] = first
        sheets[count]["first_way"] = NONE
        is_closed = _spread_sheet(pieces, seams, first)
        _measure_sheet(pieces, sheets[count], load(organs[pieces[first]["organ"]]["top"]), is_closed)
        count += 1
    return count


@part
def _spread_sheet(pieces: NDArray[np.void], seams: NDArray[np.void], first: int) -> bool:
    """Add all that hangs together with a triangle to its sheet. Gives whether every edge has a neighbour."""
    is_closed = True
    last = first
    index = first
    while index != NONE:
        for edge in range(3):
            link = pieces[index]["links"][edge]
            is_closed &= link != NONE
            if link >= 0:
                last = _adopt(pieces, 3 * index + edge, link, last)
                continue
            seam = first_seam(link)
            while seam != NONE:
                last = _adopt(pieces, 3 * index + edge, seams[seam]["other"], last)
                seam = seams[seam]["next"]
        index = pieces[index]["next_in_sheet"]
    return is_closed


@large_part
def _adopt(pieces: NDArray[np.void], edge: int, other: int, last: int) -> int:
    """Append the other edge's triangle to the sheet, with its normal on the same side. Gives the sheet's last piece."""
    triangle = pieces[edge // 3]
    neighbour = pieces[other // 3]
    if neighbour["sheet"] != UNSORTED:
        return last
    neighbour["sheet"] = triangle["sheet"]
    pieces[last]["next_in_sheet"] = other // 3

    # Neighbours whose corners run the same way round pass along their common edge in opposite directions.
    start, end = _ends_of(pieces, edge)
    other_start, other_end = _ends_of(pieces, other)
    winds_alike = dot(minus(end, start), minus(other_end, other_start)) < 0
    follows_winding = dot(load(triangle["normal"]), winding(triangle)) > 0
    if winds_alike != follows_winding:
        store(neighbour["normal"], scaled(load(neighbour["normal"]), -1.0))
    return other // 3


@part
def _measure_sheet(pieces: NDArray[np.void], sheet: Any, top: Vector, is_closed: bool) -> None:
    """Find a sheet's centre and size, and turn its normals to the upper side.

    That side faces the sky. For a closed mesh it is the outside, and for an upright sheet the turtle's top.
    """
    origin = corner(pieces[sheet["first_piece"]], 0)
    area = 0.0
    volume = 0.0
    moment = (0.0, 0.0, 0.0)
    facing = (0.0, 0.0, 0.0)
    index = sheet["first_piece"]
    while index != NONE:
        piece = pieces[index]
        weight = norm(winding(piece))
        area += weight
        volume += weight * dot(load(piece["normal"]), minus(middle(piece), origin))
        moment = plus(moment, middle(piece), weight)
        facing = plus(facing, load(piece["normal"]), weight)
        index = piece["next_in_sheet"]
    centre = scaled(moment, 1 / area)
    store(sheet["centre"], centre)

    if is_closed:
        sign = math.copysign(1.0, volume)
    elif abs(facing[1]) > _LEVEL * area:
        sign = math.copysign(1.0, facing[1])
    else:
        sign = math.copysign(1.0, dot(facing, top))
    sheet["size"] = 0.0
    index = sheet["first_piece"]
    while index != NONE:
        piece = pieces[index]
        store(piece["normal"], scaled(load(piece["normal"]), sign))
        for number in range(3):
            sheet["size"] = max(sheet["size"], 2 * distance(corner(piece, number), centre))
        index = piece["next_in_sheet"]
