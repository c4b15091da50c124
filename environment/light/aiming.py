"""Aims rays at shapes that a source's own rays would seldom meet, as under a far lamp or in a sparse scene.

An aimed ray counts only if it reaches its own shape before any other. The source's own rays then count only if they
first meet something else, or nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, dot, load, minus, plus, scaled, unit
from lsys.jit.kernel import part

from .emission import Box, Emitter, around, emit, mean_area
from .sources import SourceKind

# Shares of a source's rays: a shape that meets more than the first is left to them, as are all if together they meet
# more than the second.
_SMALL, _SPARSE = 0.05, 0.25
_BEYOND_THE_BOX = 2.0


class Aims(NamedTuple):
    """Shapes are numbered with the solid ones first, and then the sensors."""

    taken: NDArray[np.bool_]  # by shape: whether its direct light comes by aimed rays
    low: NDArray[np.float64]  # by shape: the corners of its box
    high: NDArray[np.float64]
    ends: NDArray[np.float64]  # 0, and then by shape: the running total of the taken shapes' shares of the source
    aimed: bool  # whether these are the aimed rays, or the source's own


def aims_for(emitter: Emitter, low: NDArray[np.float64], high: NDArray[np.float64], allowed: bool) -> Aims:
    shares = _shares(emitter, low.T, high.T) if allowed else np.ones(len(low))
    taken = shares < _SMALL
    taken &= 0 < shares[taken].sum() < _SPARSE
    return Aims(taken, low, high, np.cumsum(np.concatenate([[0], np.where(taken, shares, 0)])), False)


@np.errstate(all="ignore")  # a source of no breadth has no finite shares, and is not aimed
def _shares(emitter: Emitter, low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.float64]:
    """How much of the source's light passes through each box, or at most through the sphere around it."""
    if emitter.kind != SourceKind.LAMP:
        areas: NDArray[np.float64] = mean_area(SourceKind(emitter.kind), emitter.direction, high - low, False)
        return areas / emitter.area
    offsets = low + high - 2 * np.array(emitter.place)[:, None]
    squared_sines = ((high - low) ** 2).sum(axis=0) / (offsets**2).sum(axis=0)
    depths = np.where(squared_sines < 1, squared_sines / (1 + np.sqrt(1 - squared_sines)), np.inf)
    return depths / (1 - (emitter.inner + emitter.outer) / 2)


@part
def aim(emitter: Emitter, aims: Aims, u: float, v: float, s: float, t: float) -> tuple[Vector, Vector, float, int]:
    """As `emit` does, with the number of the shape that the ray is meant for."""
    reach, target, last = u * aims.ends[-1], 0, len(aims.taken) - 1
    while target < last:
        middle = (target + last) // 2
        target, last = (middle + 1, last) if aims.ends[middle + 1] <= reach else (target, middle)
    share = aims.ends[target + 1] - aims.ends[target]
    u, low, high = (reach - aims.ends[target]) / share, load(aims.low[target]), load(aims.high[target])
    if emitter.kind == SourceKind.LAMP:
        axis = unit(minus(scaled(plus(low, high, 1.0), 0.5), emitter.place))
        direction = around(axis, 1 - u * share * (1 - (emitter.inner + emitter.outer) / 2), v)
        return emitter.place, direction, _intensity(emitter, dot(direction, emitter.direction)), target
    narrowed = Emitter(emitter.kind, emitter.place, emitter.direction, -1.0, -1.0, share * emitter.area)
    origin, direction, weight = emit(narrowed, Box(low, high, False), u, v, s, t)
    return plus(origin, direction, -_BEYOND_THE_BOX), direction, weight if math.isfinite(weight) else 0.0, target


@part
def _intensity(lamp: Emitter, cosine: float) -> float:
    """Relative to that on the lamp's axis."""
    if max(cosine, -1.0) >= lamp.inner:
        return 1.0
    return (cosine - lamp.outer) / (lamp.inner - lamp.outer) if cosine > lamp.outer else 0.0
