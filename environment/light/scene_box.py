"""The box around a scene, and the part of a ray that lies inside the box.

A periodic scene repeats in x and z. Its box is one tile: a ray that leaves through a side comes back through the
opposite side.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lsys.geometry.vectors import Vector, plus
from lsys.jit.kernel import part

_X = 0
_Y = 1
_Z = 2
_EDGE_SLACK = 1e-12  # of a tile's width


class SceneBox(NamedTuple):
    """An axis-aligned box, given by its corners."""

    low: Vector
    high: Vector
    periodic: bool


class BoxCrossing(NamedTuple):
    """The part of a ray that lies inside a box."""

    start: Vector
    length: float  # negative if the ray misses the box
    enters_next_tile: bool


class _SlabCrossing(NamedTuple):
    """The distances at which a ray enters and leaves the space between two parallel planes."""

    enters: float
    leaves: float


@part
def cross_box(box: SceneBox, origin: Vector, direction: Vector) -> BoxCrossing:
    """The part of a ray that lies inside the box. In a periodic scene the ray is first moved into the tile."""
    if box.periodic:
        return _cross_tile(box, origin, direction)
    vertical = _cross_slab(box, _Y, origin, direction)
    enters = vertical.enters
    leaves = vertical.leaves
    for axis in (_X, _Z):
        slab = _cross_slab(box, axis, origin, direction)
        enters = max(enters, slab.enters)
        leaves = min(leaves, slab.leaves)
    enters = max(enters, 0.0)
    return BoxCrossing(start=plus(origin, direction, enters), length=leaves - enters, enters_next_tile=False)


@part
def _cross_tile(box: SceneBox, origin: Vector, direction: Vector) -> BoxCrossing:
    vertical = _cross_slab(box, _Y, origin, direction)
    to_layer = max(vertical.enters, 0.0)
    length_in_layer = vertical.leaves - to_layer
    in_layer = plus(origin, direction, to_layer)
    start = (_wrap(box, _X, in_layer, direction), in_layer[_Y], _wrap(box, _Z, in_layer, direction))

    length = length_in_layer
    for axis in (_X, _Z):
        length = min(length, _cross_slab(box, axis, start, direction).leaves)
    return BoxCrossing(start=start, length=length, enters_next_tile=length < length_in_layer)


@part
def _cross_slab(box: SceneBox, axis: int, origin: Vector, direction: Vector) -> _SlabCrossing:
    """Where a ray is between the box's two sides on one axis."""
    low = box.low[axis]
    high = box.high[axis]
    if direction[axis] == 0:
        if low <= origin[axis] <= high:
            return _SlabCrossing(enters=-math.inf, leaves=math.inf)
        return _SlabCrossing(enters=math.inf, leaves=-math.inf)
    to_low = (low - origin[axis]) / direction[axis]
    to_high = (high - origin[axis]) / direction[axis]
    return _SlabCrossing(enters=min(to_low, to_high), leaves=max(to_low, to_high))


@part
def _wrap(box: SceneBox, axis: int, point: Vector, direction: Vector) -> float:
    """A point's coordinate, moved into the tile. A point on an edge goes to the side through which the ray enters."""
    period = box.high[axis] - box.low[axis]
    tiles = (point[axis] - box.low[axis]) / period
    whole_tiles: float = np.floor(tiles + math.copysign(_EDGE_SLACK, direction[axis]))
    return point[axis] - period * whole_tiles
