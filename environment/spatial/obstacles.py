"""The drawn shapes that stand in the way of a look or a move, and where a straight line first meets one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.shapes import DISC, Shapes
from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus, unit
from lsys.jit.kernel import kernel, part

from . import bvh
from .solids import SOLID, bounds, clearance, solids_of

NOBODY = -2  # the owner of no shape
_ROUNDING = 1.2e-7  # of a position that has been a 32-bit parameter, relative to its distance from the origin
_SLACK = 1e-9  # so that no line slips between two triangles that share an edge


class Obstacles(NamedTuple):
    tree: NDArray[np.void]  # its items are the solids, and after them the discs
    anchors: NDArray[np.float64]  # for each node, the point at which all its shapes start, or NaN
    solids: NDArray[np.void]
    discs: NDArray[np.void]


class SightLine(NamedTuple):
    start: Vector
    way: Vector  # of length 1
    length: float
    body: int  # the owner whose shapes are the animal's own
    goal: int  # the owner of the target at the line's end, or NOBODY for a move


def obstacles_of(drawn: Sequence[Shapes]) -> Obstacles:
    solids = np.concatenate([np.empty(0, SOLID), *(solids_of(replace(s, discs=s.discs[:0])) for s in drawn)])
    discs = np.concatenate([np.empty(0, DISC), *(shapes.discs for shapes in drawn)])
    reach = np.abs(discs["radius"])[:, None]
    low, high = bounds(solids)
    low, high = np.vstack([low, discs["centre"] - reach]), np.vstack([high, discs["centre"] + reach])
    slack = _SLACK * (np.abs(low) + np.abs(high))
    surplus_discs = _surplus(discs["owner"], discs["centre"], discs["normal"], discs["radius"], discs["hole_radius"])
    low[_surplus(solids["owner"], solids["corners"].reshape(-1, 9), solids["radii"])] = np.nan
    low[len(solids) + surplus_discs] = np.nan
    tree = bvh.index(low - slack, high + slack)
    anchors = np.empty((len(tree), 3))
    _anchor(tree, np.vstack([solids["corners"][:, 0], discs["centre"]]), anchors)
    return Obstacles(tree, anchors, solids, discs)


@kernel
def _anchor(tree: Any, starts: Any, anchors: Any) -> None:
    for row in range(len(tree) - 1, -1, -1):
        for axis in range(3):
            if tree[row]["item"] >= 0:
                anchors[row, axis] = starts[tree[row]["item"], axis]
            else:
                left, right = anchors[row + 1, axis], anchors[tree[row + 1]["after"], axis]
                anchors[row, axis] = left if left == right else np.nan


def _surplus(owners: NDArray[Any], *measures: NDArray[Any]) -> NDArray[np.int64]:
    """The copies of a shape that add nothing, as when a swarm starts from one point.

    A line passes the shapes of two owners at most, so the copies of three owners block whatever all would.
    """
    numbers = np.column_stack(measures)
    keys = np.einsum("ij,j->i", numbers, np.sqrt(np.arange(2.5, 2.5 + numbers.shape[1])))
    if (np.diff(np.sort(keys)) != 0).all():
        return np.empty(0, np.int64)
    order = np.lexsort((owners, keys))
    same = np.append(False, (numbers[order[1:]] == numbers[order[:-1]]).all(axis=1))
    new_owner = ~same | np.append(True, np.diff(owners[order]) != 0)
    seen = np.cumsum(new_owner)
    earlier_owners: NDArray[np.int64] = seen - np.maximum.accumulate(np.where(same, 0, seen))
    return order[np.flatnonzero(~new_owner | (earlier_owners >= 3))]


@part
def _to_ball(line: SightLine, centre: Vector, radius: float) -> float:
    towards = minus(centre, line.start)
    along = dot(towards, line.way)
    aside = plus(towards, line.way, -along)
    inside = radius * radius - dot(aside, aside)
    return along - math.sqrt(inside) if inside >= 0 else math.inf


@part
def _to_capsule(line: SightLine, solid: Any) -> float:
    """A capsule is its two end balls, and the cone that is tangent to both."""
    base, tip, first, last = load(solid["corners"][0]), load(solid["corners"][1]), solid["radii"][0], solid["radii"][1]
    entry, length = min(_to_ball(line, base, first), _to_ball(line, tip, last)), norm(minus(tip, base))
    if length > abs(first - last):
        # From the line's nearest point to the base, so that a thin stem far away loses no digits.
        skipped, axis, sine = dot(minus(base, line.start), line.way), unit(minus(tip, base)), (first - last) / length
        away, squeeze = plus(minus(line.start, base), line.way, skipped), 1 - sine * sine
        height, climb = dot(away, axis), dot(line.way, axis)
        a, b = squeeze - climb * climb, climb * (first * sine - height)
        c = squeeze * dot(away, away) - height * height + 2 * height * first * sine - first * first
        if b * b >= a * c:
            root = math.sqrt(b * b - a * c)
            along = c / (root - b) if b < 0 else -(b + root) / a
            if 0 <= height + along * climb - first * sine <= length * squeeze:
                entry = min(entry, skipped + along)
    return entry


@part
def _to_plane(line: SightLine, point: Vector, normal: Vector) -> float:
    """A flat shape that is met edge on is not met."""
    slope = dot(line.way, normal)
    return (
        dot(minus(point, line.start), normal) / slope if slope * slope > _SLACK**2 * dot(normal, normal) else math.inf
    )


@part
def _to_triangle(line: SightLine, corners: Any) -> float:
    a = load(corners[0])
    u, v = minus(load(corners[1]), a), minus(load(corners[2]), a)
    normal = cross(u, v)
    entry, whole = _to_plane(line, a, normal), dot(normal, normal)
    spot = plus(minus(line.start, a), line.way, entry)
    one, other = dot(cross(spot, v), normal) / whole, dot(cross(u, spot), normal) / whole
    return entry if one >= -_SLACK and other >= -_SLACK and one + other <= 1 + _SLACK else math.inf


@part
def _rounding(point: Vector) -> float:
    return _ROUNDING * norm(point) + 1e-12


@part
def _is_at(point: Vector, anchor: Vector) -> bool:
    return norm(minus(point, anchor)) <= _rounding(point)


@part
def _held_end(line: SightLine) -> Vector:
    """Where the target is. A move has none, and gives its start again."""
    return line.start if line.goal == NOBODY else plus(line.start, line.way, line.length)


@part
def meeting(obstacles: Obstacles, item: int, line: SightLine) -> float:
    """How far along the line it meets one obstacle, or infinity.

    A shape does not count if the animal or its target is in it or on it, as a flower is on the end of its stalk.
    """
    ends = line.start, _held_end(line)
    if item >= len(obstacles.solids):
        disc = obstacles.discs[item - len(obstacles.solids)]
        centre, normal, owner = load(disc["centre"]), unit(load(disc["normal"])), disc["owner"]
        entry = _to_plane(line, centre, normal)
        out = norm(plus(minus(line.start, centre), line.way, entry))
        meets = disc["hole_radius"] <= out <= abs(disc["radius"]) and owner != line.body and owner != line.goal
        meets = meets and 0 <= entry <= line.length
        for point in ends:
            meets = meets and abs(dot(minus(point, centre), normal)) > _rounding(point)
        return entry if meets else math.inf
    solid = obstacles.solids[item]
    if solid["owner"] == line.body or solid["owner"] == line.goal:
        return math.inf
    entry = _to_triangle(line, solid["corners"]) if solid["flat"] else _to_capsule(line, solid)
    if not 0 <= entry <= line.length:
        return math.inf
    for point in ends:
        if clearance(point, solid) <= _rounding(point):
            return math.inf
    return entry


@part
def first_met(obstacles: Obstacles, line: SightLine) -> tuple[int, float]:
    """The nearest obstacle to a move, or any between an animal and its target, and how far off it is; or -1."""
    tree, row, met, reach = obstacles.tree, 0, -1, line.length
    end = _held_end(line)
    # Moving a box's sides out by a trifle keeps a line that runs along one of them within it.
    pace = 1 / (line.way[0] or 1e-200), 1 / (line.way[1] or 1e-200), 1 / (line.way[2] or 1e-200)
    while row < len(tree):
        node, enters, leaves = tree[row], 0.0, reach
        for axis in range(3):
            one = (node["low"][axis] - 1e-150 - line.start[axis]) * pace[axis]
            other = (node["high"][axis] + 1e-150 - line.start[axis]) * pace[axis]
            enters, leaves = max(enters, min(one, other)), min(leaves, max(one, other))
        opens = enters <= leaves
        # A tuft of shapes that all start at the animal or its target is passed by at once.
        if opens and (enters == 0 or (leaves == line.length and line.goal != NOBODY)):
            anchor = load(obstacles.anchors[row])
            opens = math.isnan(anchor[0]) or not (_is_at(line.start, anchor) or _is_at(end, anchor))
        if opens and node["item"] >= 0:
            entry = meeting(obstacles, node["item"], line)
            if entry <= reach and entry < math.inf:
                met, reach = node["item"], entry
                if line.goal != NOBODY:
                    break
        row = row + 1 if opens else node["after"]
    return met, reach


@kernel
def probe(obstacles: Obstacles, starts: Any, ways: Any, bodies: Any, margin: float, lengths: Any) -> None:
    """Shortens each move so that it ends `margin` before the first shape, or farther if rounding could undo that."""
    for move in range(len(lengths)):
        start = load(starts[move])
        short = max(margin, 10 * _rounding(start))
        met, reach = first_met(
            obstacles, SightLine(start, load(ways[move]), lengths[move] + short, bodies[move], NOBODY)
        )
        if met >= 0:
            lengths[move] = max(reach - short, 0.0)
