"""The kernel that follows rays from a source until they are absorbed or escape.

A ray keeps its weight and ends in one place, chosen with the chances that the materials give. Weights are whole
numbers, so their sums balance exactly and do not depend on the order in which threads add them.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, plus
from lsys.jit.kernel import kernel, part

from .aiming import Aims, aim
from .emission import Box, Emitter, emit, scatter
from .light_scene import Layer
from .primitives import distance_to, normal_at
from .wide_tree import children_met, lowest_bit, probe

UNIT_WEIGHT = 1 << 22
EMITTED, ESCAPED, UNTRACED, DROPPED = -1, -2, -3, -4  # the last rows of a tally
# Rays whose numbers differ by a Fibonacci number start side by side. Taking them in turn keeps the same nodes in use.
_SMALLER_STRIDE, _STRIDE = 610, 987
_SOLID = 0, 0, 0, False
_MOST_TILES = 10_000  # that a nearly level ray may cross between two shapes


class Samples(NamedTuple):
    """Low-discrepancy points. Ray i has (i + shift) / rays, and then the fraction of i steps[d] + shifts[d]."""

    rays: int
    steps: NDArray[np.uint64]  # fractions of 2^64
    shifts: NDArray[np.uint64]


class Scratch(NamedTuple):
    """One thread's arrays."""

    nodes: NDArray[np.int32]  # a stack of those that are still to be searched, the nearest on top
    distances: NDArray[np.float32]
    entries: NDArray[np.float32]
    absorbed: NDArray[np.int64]  # by row
    sensed: NDArray[np.int64]


@part
def _sample(samples: Samples, ray: int, dimension: int) -> float:
    bits = np.uint64(ray) * samples.steps[dimension] + samples.shifts[dimension]
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@part
def _rank(ray: int, item: int) -> float:
    """From 0 to 1: which of several coincident surfaces a ray meets, so that they share its light."""
    bits = np.uint64(ray) * np.uint64(0x9E3779B97F4A7C15) ^ np.uint64(item) * np.uint64(0xD1B54A32D192ED03)
    bits = (bits ^ bits >> np.uint64(32)) * np.uint64(0xBF58476D1CE4E5B9)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def _search(
    layer: Layer,
    scratch: Scratch,
    origin: Vector,
    direction: Vector,
    span: Vector,
    ray: int,
    aims: Aims,
    sensing: tuple[int, int, int, bool],
) -> tuple[int, float]:
    """The nearest shape and its distance; or -1 and the farthest. `span` is (nearest, farthest, tolerance).

    `sensing` is the ray's weight, its target, the number of the first sensor, and whether it comes straight from its
    source. With a weight, the shapes are sensors: each one that is met is given it instead.
    """
    weight, target, first, direct = sensing
    least, farthest, tolerance = span
    found, distance, ranked = -1, farthest, farthest + tolerance
    boxes, row, waiting = probe(origin, direction), 0, 0
    while True:
        met, floor = children_met(layer.tree.planes, row, boxes, ranked, scratch.entries), waiting
        while met:
            slot = lowest_bit(met)
            met &= met - 1
            child = layer.tree.children[row, slot]
            if child >= 0:
                place = waiting
                while place > floor and scratch.distances[place - 1] < scratch.entries[slot]:
                    scratch.nodes[place], scratch.distances[place] = (
                        scratch.nodes[place - 1],
                        scratch.distances[place - 1],
                    )
                    place -= 1
                scratch.nodes[place], scratch.distances[place] = child, scratch.entries[slot]
                waiting += 1
                continue
            reached = distance_to(layer.shapes[~child], origin, direction, least)
            if reached <= ranked:
                if weight:
                    if not direct or (first + ~child == target if aims.aimed else not aims.taken[first + ~child]):
                        scratch.sensed[layer.shapes[~child]["row"]] += weight
                elif reached + tolerance * _rank(ray, ~child) < ranked:
                    found, distance, ranked = ~child, reached, reached + tolerance * _rank(ray, ~child)
        while waiting and scratch.distances[waiting - 1] > ranked:
            waiting -= 1
        if not waiting:
            return found, distance
        waiting -= 1
        row = scratch.nodes[waiting]


@part
def _slab(low: float, high: float, start: float, speed: float) -> tuple[float, float]:
    """The distances at which a ray enters and leaves the space between two planes."""
    if speed == 0:
        return (-math.inf, math.inf) if low <= start <= high else (math.inf, -math.inf)
    one, other = (low - start) / speed, (high - start) / speed
    return min(one, other), max(one, other)


@part
def _in_tile(box: Box, axis: int, place: float, speed: float) -> float:
    """The same place in the tile. One on its edge goes to the side from which the ray comes in."""
    low, period = box.low[axis], box.high[axis] - box.low[axis]
    share = (place - low) / period
    return place - period * np.floor(share + math.copysign(1e-12, speed))  # type: ignore[no-any-return]


@part
def _enter(box: Box, origin: Vector, direction: Vector) -> tuple[Vector, float, bool]:
    """Where the ray is in the box, how far it goes in it, and whether it then goes on into the next tile."""
    enters, rises = _slab(box.low[1], box.high[1], origin[1], direction[1])
    leaves = rises
    if box.periodic:
        origin = plus(origin, direction, max(enters, 0.0))
        leaves = rises = rises - max(enters, 0.0)
        origin = _in_tile(box, 0, origin[0], direction[0]), origin[1], _in_tile(box, 2, origin[2], direction[2])
        enters = 0.0
    for axis in (0, 2):
        near, far = _slab(box.low[axis], box.high[axis], origin[axis], direction[axis])
        enters, leaves = enters if box.periodic else max(enters, near), min(leaves, far)
    enters = max(enters, 0.0)
    return plus(origin, direction, enters), leaves - enters, box.periodic and leaves < rises


@kernel
def trace(
    solid: Layer,
    sensors: Layer,
    box: Box,
    tolerance: float,
    optics: NDArray[np.float64],
    emitter: Emitter,
    aims: Aims,
    samples: Samples,
    scratch: Scratch,
    rays: tuple[int, int],
) -> None:
    """Add the rays from the first number up to the second to the tallies. `optics` is by material."""
    bounces = (len(samples.steps) - 4) // 3 - 1
    columns = (rays[1] - rays[0] + _STRIDE - 1) // _STRIDE
    for turn in range(columns * _STRIDE):
        ray = rays[0] + turn // columns * _SMALLER_STRIDE % _STRIDE + turn % columns * _STRIDE
        if ray >= rays[1]:
            continue
        along = (ray + _sample(samples, 0, 0)) / samples.rays
        u, v, w = _sample(samples, ray, 1), _sample(samples, ray, 2), _sample(samples, ray, 3)
        if aims.aimed:
            origin, direction, share, target = aim(emitter, aims, along, u, v, w)
        else:
            (origin, direction, share), target = emit(emitter, box, along, u, v, w), -1
        weight, fate, bounce, tiles, least = int(share * UNIT_WEIGHT + 0.5), UNTRACED, 0, 0, 2 * tolerance
        while bounce <= bounces and tiles < _MOST_TILES and weight > 0:
            origin, reach, goes_on = _enter(box, origin, direction)
            if not reach >= 0:
                fate = DROPPED if aims.aimed and not bounce else ESCAPED
                break
            item, distance = _search(solid, scratch, origin, direction, (least, reach, tolerance), ray, aims, _SOLID)
            if len(sensors.shapes):
                sensing = weight, target, len(solid.shapes), not bounce
                _search(sensors, scratch, origin, direction, (least, distance, tolerance), ray, aims, sensing)
            if not bounce and (item != target if aims.aimed else item >= 0 and aims.taken[item]):
                fate = DROPPED
                break
            origin = plus(origin, direction, distance)
            if item < 0 and not goes_on:
                fate = ESCAPED
                break
            if item < 0:
                tiles, least = tiles + 1, max(least - distance, 0.0)
                continue
            shape: Any = solid.shapes[item]
            reflectance, transmittance = optics[shape["material"], 0], optics[shape["material"], 1]
            chance = _sample(samples, ray, 4 + 3 * bounce)
            if chance >= reflectance + transmittance:
                fate = shape["row"]
                break
            u, v = _sample(samples, ray, 5 + 3 * bounce), _sample(samples, ray, 6 + 3 * bounce)
            direction = scatter(normal_at(shape, origin), direction, chance < reflectance, u, v)
            bounce, tiles, least = bounce + 1, 0, 2 * tolerance
        scratch.absorbed[EMITTED] += weight if fate != DROPPED else 0
        scratch.absorbed[fate] += weight
