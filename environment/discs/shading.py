"""Computes how much of the light from straight above reaches each of many horizontal discs.

A disc's shaders are the higher discs that overlap it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

from ..spatial import bvh
from ..spatial.bvh import NO_ROW, BoundingBoxes, Tree, is_leaf, next_overlap

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_BELOW_ALL_RANKS = -1

# How the Vida program chooses its number of rays.
_VIDA_PI = 3.14
_VIDA_RAYS_PER_AREA = 100
_MOST_VIDA_RAYS = 750
_LARGEST_AREA = 1e9  # keeps the area within the range of an integer


class Discs(NamedTuple):
    """Horizontal discs. Each array has a value for each disc."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    radii: NDArray[np.float64]
    ranks: NDArray[np.int64]  # a disc shades the discs of lower rank
    transmittances: NDArray[np.float64]


class _IndexedDiscs(NamedTuple):
    """Discs with a spatial index."""

    discs: Discs
    boxes: BoundingBoxes
    tree: Tree


class _VerticalRays(NamedTuple):
    """Working space for the rays that fall on one disc."""

    x: NDArray[np.float64]  # from the disc's centre
    y: NDArray[np.float64]
    light: NDArray[np.float64]  # the share that is left
    top_ranks: NDArray[np.int64]  # the rank of the highest disc that each ray has hit


def exposures(discs: Discs, random: np.random.Generator, *, samples: int, as_vida: bool) -> NDArray[np.float64]:
    """The share of the light that reaches each disc."""
    count = len(discs.x)
    centres = np.column_stack([discs.x, discs.y, np.zeros(count)])
    reach = discs.radii[:, None] * (1, 1, 0)
    boxes = BoundingBoxes(low=centres - reach, high=centres + reach)
    indexed = _IndexedDiscs(discs=discs, boxes=boxes, tree=bvh.build(boxes))
    rays = _empty_rays(_MOST_VIDA_RAYS) if as_vida else _spiral_rays(samples)
    # Each disc has a random stream of its own, so its result does not depend on the order of the discs in the tree.
    random_states = random.integers(2**64, size=count, dtype=np.uint64)
    exposed = np.ones(count)
    _shade_discs(indexed, rays, as_vida, random_states, exposed)
    return exposed


def _empty_rays(count: int) -> _VerticalRays:
    return _VerticalRays(
        x=np.empty(count), y=np.empty(count), light=np.empty(count), top_ranks=np.empty(count, np.int64)
    )


def _spiral_rays(count: int) -> _VerticalRays:
    """Rays on Vogel's spiral in the unit circle, where each ray stands for an equal area."""
    distances = np.sqrt((np.arange(count) + 0.5) / count)
    angles = np.arange(count) * _GOLDEN_ANGLE
    return _empty_rays(count)._replace(x=distances * np.cos(angles), y=distances * np.sin(angles))


@kernel
def _shade_discs(indexed: _IndexedDiscs, rays: _VerticalRays, as_vida: bool, random_states: Any, exposed: Any) -> None:
    """Set `exposed` for each disc that has a shader.

    The discs are taken in the tree's order, because neighbours search the same nodes.
    """
    tree = indexed.tree
    for row in range(len(tree)):
        if not is_leaf(tree[row]):
            continue
        disc = tree[row]["item"]
        first_row = _next_shader(indexed, disc, start_row=0)
        if first_row == NO_ROW:
            continue
        if _next_shader(indexed, disc, start_row=first_row + 1) == NO_ROW:
            exposed[disc] = _exposure_under_one(indexed.discs, disc, shader=tree[first_row]["item"], as_vida=as_vida)
        elif as_vida:
            exposed[disc] = _sample_as_vida(indexed, disc, first_row, rays, random_states)
        else:
            exposed[disc] = _sample_evenly(indexed, disc, first_row, rays, random_states)


@part
def _next_shader(indexed: _IndexedDiscs, disc: int, start_row: int) -> int:
    """The tree's row of the disc's first shader from `start_row` on, or NO_ROW."""
    discs = indexed.discs
    row = start_row
    while True:
        row = next_overlap(indexed.tree, indexed.boxes, box=disc, start_row=row)
        if row == NO_ROW:
            return row
        other = indexed.tree[row]["item"]
        squared_distance = (discs.x[other] - discs.x[disc]) ** 2 + (discs.y[other] - discs.y[disc]) ** 2
        overlaps = squared_distance <= (discs.radii[other] + discs.radii[disc]) ** 2
        if overlaps and discs.ranks[other] > discs.ranks[disc]:
            return row
        row += 1


@part
def _exposure_under_one(discs: Discs, disc: int, shader: int, as_vida: bool) -> float:
    """The exact share of the light that reaches a disc with one shader."""
    radius = discs.radii[disc]
    shader_radius = discs.radii[shader]
    distance = math.hypot(discs.x[shader] - discs.x[disc], discs.y[shader] - discs.y[disc])
    if distance > abs(radius - shader_radius):
        # The overlap is a lens, which consists of a circular segment of each disc.
        own_part = _segment_area(radius=radius, other_radius=shader_radius, distance=distance)
        shader_part = _segment_area(radius=shader_radius, other_radius=radius, distance=distance)
        covered = min((own_part + shader_part) / (math.pi * radius**2), 1.0)
    elif shader_radius >= radius or as_vida:  # Vida counts the whole disc if either disc holds the other
        covered = 1.0
    else:
        covered = (shader_radius / radius) ** 2
    exposure: float = 1 - (1 - discs.transmittances[shader]) * covered
    return exposure


@part
def _segment_area(radius: float, other_radius: float, distance: float) -> float:
    """The area that is cut off a circle by the chord through the points where it crosses another circle."""
    cosine = (distance**2 + radius**2 - other_radius**2) / (2 * distance * radius)
    half_angle = math.acos(max(-1.0, min(cosine, 1.0)))
    return radius**2 * (half_angle - math.sin(2 * half_angle) / 2)


@part
def _sample_evenly(indexed: _IndexedDiscs, disc: int, first_row: int, rays: _VerticalRays, random_states: Any) -> float:
    """The mean light of the spiral's rays. `first_row` is the tree's row of the disc's first shader."""
    discs = indexed.discs
    radius = discs.radii[disc]
    # The shaders are rotated about the disc by a random angle, so that the spiral favours no side.
    angle = 2 * math.pi * _next_uniform(random_states, disc)
    sine = math.sin(angle)
    cosine = math.cos(angle)
    for ray in range(len(rays.light)):
        rays.light[ray] = 1.0

    row = first_row
    while row != NO_ROW:
        shader = indexed.tree[row]["item"]
        offset_x = discs.x[shader] - discs.x[disc]
        offset_y = discs.y[shader] - discs.y[disc]
        shader_x = offset_x * cosine - offset_y * sine
        shader_y = offset_x * sine + offset_y * cosine
        squared_radius = discs.radii[shader] ** 2
        transmittance = discs.transmittances[shader]
        for ray in range(len(rays.light)):
            squared_distance = (radius * rays.x[ray] - shader_x) ** 2 + (radius * rays.y[ray] - shader_y) ** 2
            # Multiplying every ray lets the loop use vector instructions.
            rays.light[ray] *= transmittance if squared_distance <= squared_radius else 1.0
        row = _next_shader(indexed, disc, start_row=row + 1)

    total = 0.0
    for light in rays.light:
        total += light
    return total / len(rays.light)


@part
def _sample_as_vida(
    indexed: _IndexedDiscs, disc: int, first_row: int, rays: _VerticalRays, random_states: Any
) -> float:
    """The share of random rays that arrive, as Vida estimates it. Only the highest disc on a ray can stop the ray."""
    discs = indexed.discs
    count = _place_vida_rays(discs, disc, rays, random_states)

    row = first_row
    while row != NO_ROW:
        shader = indexed.tree[row]["item"]
        shader_x = discs.x[shader] - discs.x[disc]
        shader_y = discs.y[shader] - discs.y[disc]
        squared_radius = discs.radii[shader] ** 2
        for ray in range(count):
            squared_distance = (rays.x[ray] - shader_x) ** 2 + (rays.y[ray] - shader_y) ** 2
            if squared_distance <= squared_radius and discs.ranks[shader] > rays.top_ranks[ray]:
                rays.light[ray] = discs.transmittances[shader]
                rays.top_ranks[ray] = discs.ranks[shader]
        row = _next_shader(indexed, disc, start_row=row + 1)

    arrived = 0
    for ray in range(count):
        if _next_uniform(random_states, disc) < rays.light[ray]:
            arrived += 1
    return arrived / count


@part
def _place_vida_rays(discs: Discs, disc: int, rays: _VerticalRays, random_states: Any) -> int:
    """Give the rays random positions, and return how many are used.

    As in Vida, the rays fall within the square root of the disc's radius, and not within its radius.
    """
    radius = discs.radii[disc]
    whole_area = max(1.0, math.floor(min(_VIDA_PI * radius**2, _LARGEST_AREA)))
    count = int(min(_VIDA_RAYS_PER_AREA * whole_area, len(rays.light)))
    for ray in range(count):
        angle = 2 * math.pi * _next_uniform(random_states, disc)
        distance = math.sqrt(radius * _next_uniform(random_states, disc))
        rays.x[ray] = distance * math.cos(angle)
        rays.y[ray] = distance * math.sin(angle)
        rays.light[ray] = 1.0
        rays.top_ranks[ray] = _BELOW_ALL_RANKS
    return count


@part
def _next_uniform(random_states: Any, disc: int) -> float:
    """The next number from 0 to 1 in a disc's random stream, by SplitMix64 (Steele, Lea and Flood 2014)."""
    random_states[disc] += np.uint64(0x9E3779B97F4A7C15)
    bits = random_states[disc]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return float(bits >> np.uint64(11)) * 2.0**-53  # the top 53 bits fill a float
