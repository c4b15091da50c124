"""How much of the light from straight above reaches each of many level discs."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

from ..spatial import bvh
from ..spatial.bvh import next_overlap

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MOST_VIDA_RAYS = 750


class Discs(NamedTuple):
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    radii: NDArray[np.float64]
    ranks: NDArray[np.int64]  # a disc shades those of lower rank
    transmittances: NDArray[np.float64]


class _Rays(NamedTuple):
    """Those of the disc in hand, from its centre."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    light: NDArray[np.float64]
    ranks: NDArray[np.int64]  # of the highest disc that each has met


def exposure(discs: Discs, samples: int, as_vida: bool, random: np.random.Generator) -> NDArray[np.float64]:
    centres = np.column_stack([discs.x, discs.y, np.zeros(len(discs.x))])
    reach = discs.radii[:, None] * (1, 1, 0)
    low, high = centres - reach, centres + reach
    count = _MOST_VIDA_RAYS if as_vida else samples
    rays = _Rays(np.empty(count), np.empty(count), np.empty(count), np.empty(count, np.int64))
    if not as_vida:  # Vogel's spiral, in which each point stands for an equal area
        distances, angles = np.sqrt((np.arange(count) + 0.5) / count), np.arange(count) * _GOLDEN_ANGLE
        rays.x[:], rays.y[:] = distances * np.cos(angles), distances * np.sin(angles)
    exposed, seeds = np.ones(len(centres)), random.integers(2**64, size=len(centres), dtype=np.uint64)
    _expose(discs, low, high, bvh.index(low, high), rays, as_vida, seeds, exposed)
    return exposed


@part
def _uniform(seeds: Any, disc: int) -> float:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    seeds[disc] += np.uint64(0x9E3779B97F4A7C15)
    bits = (seeds[disc] ^ seeds[disc] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) * 2.0**-53


@part
def _next_shader(discs: Discs, disc: int, low: Any, high: Any, tree: Any, row: int) -> int:
    while True:
        row = next_overlap(tree, row, low[disc], high[disc])
        if row < 0:
            return row
        other = tree[row]["item"]
        square = (discs.x[other] - discs.x[disc]) ** 2 + (discs.y[other] - discs.y[disc]) ** 2
        if discs.ranks[other] > discs.ranks[disc] and square <= (discs.radii[other] + discs.radii[disc]) ** 2:
            return row


@part
def _covered(own: float, other: float, apart: float, as_vida: bool) -> float:
    """The share of a disc that another covers, from their radii. Vida counts all of it if either holds the other."""
    if apart <= abs(own - other):
        return 1.0 if as_vida or other >= own else (other / own) ** 2
    near = math.acos(max(-1.0, min((apart**2 + own**2 - other**2) / (2 * apart * own), 1.0)))
    far = math.acos(max(-1.0, min((apart**2 + other**2 - own**2) / (2 * apart * other), 1.0)))
    lens = own**2 * (near - math.sin(2 * near) / 2) + other**2 * (far - math.sin(2 * far) / 2)
    return min(lens / (math.pi * own**2), 1.0)


@part
def _sample_evenly(discs: Discs, disc: int, low: Any, high: Any, tree: Any, row: int, rays: _Rays, seeds: Any) -> float:
    """The shaders are turned about the disc by a random angle, so that the spiral favours no side."""
    angle, radius = 2 * math.pi * _uniform(seeds, disc), discs.radii[disc]
    sine, cosine = math.sin(angle), math.cos(angle)
    for ray in range(len(rays.light)):
        rays.light[ray] = 1.0
    while row >= 0:
        other = tree[row]["item"]
        east, north = discs.x[other] - discs.x[disc], discs.y[other] - discs.y[disc]
        x, y = east * cosine - north * sine, east * sine + north * cosine
        reach, passed = discs.radii[other] ** 2, discs.transmittances[other]
        for ray in range(len(rays.light)):
            is_under = (radius * rays.x[ray] - x) ** 2 + (radius * rays.y[ray] - y) ** 2 <= reach
            rays.light[ray] *= passed if is_under else 1.0
        row = _next_shader(discs, disc, low, high, tree, row)
    total = 0.0
    for light in rays.light:
        total += light
    return total / len(rays.light)


@part
def _sample_as_vida(
    discs: Discs, disc: int, low: Any, high: Any, tree: Any, row: int, rays: _Rays, seeds: Any
) -> float:
    """Random rays fall within the square root of the radius, and only the highest disc that one meets can stop it."""
    radius = discs.radii[disc]
    count = int(min(100 * max(1.0, math.floor(min(3.14 * radius**2, 1e9))), len(rays.light)))
    for ray in range(count):
        angle, distance = 2 * math.pi * _uniform(seeds, disc), math.sqrt(radius * _uniform(seeds, disc))
        rays.x[ray], rays.y[ray] = distance * math.cos(angle), distance * math.sin(angle)
        rays.light[ray], rays.ranks[ray] = 1.0, -1
    while row >= 0:
        other = tree[row]["item"]
        x, y, reach = discs.x[other] - discs.x[disc], discs.y[other] - discs.y[disc], discs.radii[other] ** 2
        for ray in range(count):
            if (rays.x[ray] - x) ** 2 + (rays.y[ray] - y) ** 2 <= reach and discs.ranks[other] > rays.ranks[ray]:
                rays.light[ray], rays.ranks[ray] = discs.transmittances[other], discs.ranks[other]
        row = _next_shader(discs, disc, low, high, tree, row)
    arrived = 0
    for ray in range(count):
        arrived += _uniform(seeds, disc) < rays.light[ray]
    return arrived / count


@kernel
def _expose(discs: Discs, low: Any, high: Any, tree: Any, rays: _Rays, as_vida: bool, seeds: Any, exposed: Any) -> None:
    """Discs are taken in the tree's order, as neighbours search the same part of it."""
    for leaf in range(len(tree)):
        disc = tree[leaf]["item"]
        first = _next_shader(discs, disc, low, high, tree, -1) if disc >= 0 else -1
        if first < 0:
            continue
        if _next_shader(discs, disc, low, high, tree, first) < 0:
            other = tree[first]["item"]
            apart = math.hypot(discs.x[other] - discs.x[disc], discs.y[other] - discs.y[disc])
            covered = _covered(discs.radii[disc], discs.radii[other], apart, as_vida)
            exposed[disc] = 1 - (1 - discs.transmittances[other]) * covered
        elif as_vida:
            exposed[disc] = _sample_as_vida(discs, disc, low, high, tree, first, rays, seeds)
        else:
            exposed[disc] = _sample_evenly(discs, disc, low, high, tree, first, rays, seeds)
