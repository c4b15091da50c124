"""Finds the nearest shape that a ray hits, or all sensors that it passes through, by searching a wide tree."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector
from lsys.jit.kernel import kernel, part
from lsys.jit.vector_instructions import lowest_set_bit

from .aiming import NOT_AIMED
from .light_scene import IndexedShapes
from .primitives import hit_distance
from .ray_samples import as_fraction
from .wide_tree import STACK_SIZE, WIDTH, children_hit, prepare_ray

NO_SHAPE = -1

# The items of `NodeStack.work`.
OPENED_NODES = 0
CROSSED_TILES = 1


class RaySegment(NamedTuple):
    """The straight part of a ray's path in which a search looks for shapes."""

    ray: int  # the ray's number
    origin: Vector
    direction: Vector
    least: float  # nearer hits are on the surface that the ray has just left
    most: float
    tolerance: float  # surfaces this near each other coincide


class RayHit(NamedTuple):
    """The shape that a ray hits."""

    shape: int  # NO_SHAPE if the ray hits nothing
    distance: float  # then the end of the segment


class Sensing(NamedTuple):
    """What a ray gives to the sensors that it passes through."""

    weight: int  # 0 in a search among opaque shapes
    is_direct: bool  # whether the ray comes straight from its source
    target: int  # of an aimed ray, or NOT_AIMED
    first_sensor: int  # the number that the first sensor has in the aiming plan


class NodeStack(NamedTuple):
    """One thread's working space for searches: a stack of the nodes that are yet to be opened, the nearest on top."""

    rows: NDArray[np.int32]
    distances: NDArray[np.float32]  # at which the ray enters each node's box
    child_distances: NDArray[np.float32]  # the same for the children of the node that is being opened
    work: NDArray[np.int64]  # running counts, at OPENED_NODES and CROSSED_TILES


def new_stack() -> NodeStack:
    return NodeStack(
        rows=np.empty(STACK_SIZE, np.int32),
        distances=np.empty(STACK_SIZE, np.float32),
        child_distances=np.empty(WIDTH, np.float32),
        work=np.zeros(2, np.int64),
    )


@kernel
def cast_ray(
    indexed: IndexedShapes, segment: RaySegment, stack: NodeStack, sensing: Sensing, is_target: Any, sensed: Any
) -> RayHit:
    """The nearest shape that a ray segment hits.

    If `sensing` has a weight, the shapes are sensors. They do not stop the ray, and the weight is added to the tally
    `sensed` for each sensor that is hit. `is_target` is the aiming plan's.

    This is a kernel rather than a part, so that its code exists once for both uses.
    """
    tree = indexed.tree
    prepared = prepare_ray(segment.origin, segment.direction)
    nearest_shape = NO_SHAPE
    nearest_distance = segment.most
    reach = segment.most + segment.tolerance  # no later hit counts beyond this
    row = 0
    stack_size = 0
    opened_nodes = 0
    while True:
        opened_nodes += 1
        mask = children_hit(tree, row, prepared, reach, stack.child_distances)
        first_sibling = stack_size
        while mask:
            slot = lowest_set_bit(mask)
            mask &= mask - 1  # clears that bit
            child = tree.children[row, slot]
            if child >= 0:
                _insert_by_distance(stack, child, stack.child_distances[slot], bottom=first_sibling, top=stack_size)
                stack_size += 1
                continue

            shape = ~child
            distance = hit_distance(indexed.shapes[shape], segment.origin, segment.direction, segment.least)
            if distance > reach:
                continue
            if sensing.weight:
                if _counts_for_sensor(sensing, shape, is_target):
                    sensed[indexed.shapes[shape]["row"]] += sensing.weight
                continue
            jittered_distance = distance + segment.tolerance * _tie_breaker(segment.ray, shape)
            if jittered_distance < reach:
                nearest_shape = shape
                nearest_distance = distance
                reach = jittered_distance

        while stack_size > 0 and stack.distances[stack_size - 1] > reach:
            stack_size -= 1
        if stack_size == 0:
            stack.work[OPENED_NODES] += opened_nodes
            return RayHit(shape=nearest_shape, distance=nearest_distance)
        stack_size -= 1
        row = stack.rows[stack_size]


@part
def _insert_by_distance(stack: NodeStack, row: int, distance: float, bottom: int, top: int) -> None:
    """Insert a node among its siblings, which fill the stack from `bottom` up to `top`, keeping the nearest on top."""
    place = top
    while place > bottom and stack.distances[place - 1] < distance:
        stack.rows[place] = stack.rows[place - 1]
        stack.distances[place] = stack.distances[place - 1]
        place -= 1
    stack.rows[place] = row
    stack.distances[place] = distance


@part
def _counts_for_sensor(sensing: Sensing, sensor: int, is_target: Any) -> bool:
    """Whether a ray counts for a sensor. A target gets its direct light from its own aimed rays alone."""
    if not sensing.is_direct:
        return True
    shape = sensing.first_sensor + sensor
    if sensing.target == NOT_AIMED:
        return not is_target[shape]
    return shape == sensing.target


@part
def _tie_breaker(ray: int, shape: int) -> float:
    """A hash from 0 to 1 that decides which of several coincident surfaces a ray hits, so that they share the light."""
    bits = (np.uint64(ray) * np.uint64(0x9E3779B97F4A7C15)) ^ (np.uint64(shape) * np.uint64(0xD1B54A32D192ED03))
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return as_fraction(bits)
