"""Shares the rays among sources and threads, and turns their tallies into powers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.limits import cores

from .aiming import Aims, aims_for
from .emission import Emitter, mean_area
from .light_scene import LightScene
from .paths import DROPPED, EMITTED, ESCAPED, UNIT_WEIGHT, UNTRACED, Samples, Scratch, trace
from .sources import LightSource, SourceKind
from .wide_tree import STACK_SIZE, WIDTH

_RAYS_PER_BATCH = 1 << 14
_FEWEST_TO_AIM = 100
_OTHER_ROWS = 6  # shapes that ask nothing, the ground, and the four sums


class Illumination(NamedTuple):
    powers: NDArray[np.float64]  # by query and waveband
    balance: dict[str, NDArray[np.float64]]  # by waveband


def illuminate(
    stage: LightScene,
    sources: Sequence[LightSource],
    optics: NDArray[np.float64],
    rays: int,
    bounces: int,
    threads: int | None,
    random: np.random.Generator,
) -> Illumination:
    """Each waveband has `rays` rays. Half are shared equally among the sources, and half by their power."""
    queries, bands = len(stage.areas), len(optics)
    totals = np.zeros((2, queries + _OTHER_ROWS, bands))
    emitters = [_emitter(source, stage) for source in sources]
    powers = [
        s.strengths * (1 if s.kind == SourceKind.LAMP else e.area * stage.size**2)
        for s, e in zip(sources, emitters, strict=True)
    ]
    shining = [(emitter, power) for emitter, power in zip(emitters, powers, strict=True) if power.any()]
    total, steps = sum(power.sum() for _, power in shining), _steps(4 + 3 * (bounces + 1))
    for emitter, power in shining:
        number = math.ceil(rays * (power.sum() / total + 1 / len(shining)) / 2)
        aims = aims_for(emitter, stage.low, stage.high, not stage.box.periodic and number >= _FEWEST_TO_AIM)
        samples = Samples(number, steps, random.integers(0, 2**64, len(steps), np.uint64))
        shares: dict[bytes, NDArray[np.float64]] = {}  # wavebands in which all materials are alike share their rays
        for band in np.flatnonzero(power):
            if (key := optics[band].tobytes()) not in shares:
                shares[key] = _shares(stage, optics[band], emitter, aims, samples, threads)
            totals[:, :, band] += shares[key] * power[band]
    absorbed, sensed = totals
    balance = {
        "emitted": absorbed[EMITTED],
        "absorbed": absorbed[: queries + 2].sum(axis=0),
        "escaped": absorbed[ESCAPED] + absorbed[UNTRACED],
        "by_queries": absorbed[:queries].sum(axis=0),
        "by_others": absorbed[queries],
        "by_ground": absorbed[queries + 1],
        "untraced": absorbed[UNTRACED],
    }
    return Illumination((absorbed + sensed)[:queries], balance)


def _shares(
    stage: LightScene, optics: NDArray[np.float64], emitter: Emitter, aims: Aims, samples: Samples, threads: int | None
) -> NDArray[np.float64]:
    """Of one source's power: what is absorbed and what is sensed, by row."""

    def traced(rays: int, aimed: bool) -> NDArray[np.float64]:
        scene = stage.solid, stage.sensors, stage.box, stage.tolerance, optics
        job = partial(trace, *scene, emitter, aims._replace(aimed=aimed), samples._replace(rays=rays))
        return _in_threads(job, rays, len(stage.areas) + _OTHER_ROWS, threads) / (rays * UNIT_WEIGHT)

    if not aims.taken.any():
        return traced(samples.rays, False)
    own, aimed = traced(samples.rays // 2, False), traced(samples.rays // 2, True) * aims.ends[-1]
    # The aimed rays know better how much their shapes take, so the others stand for all that is left.
    own *= 1 + (own[0, DROPPED] - aimed[0, EMITTED]) / own[0, EMITTED]
    own += aimed
    return own


def _emitter(source: LightSource, stage: LightScene) -> Emitter:
    x, y, z = ((source.place - stage.centre) / stage.size).tolist()
    dx, dy, dz = (part / math.hypot(*source.direction) for part in source.direction)
    area = float(mean_area(source.kind, (dx, dy, dz), np.subtract(stage.box.high, stage.box.low), stage.box.periodic))
    return Emitter(int(source.kind), (x, y, z), (dx, dy, dz), source.inner, source.outer, area)


@cache
def _steps(dimensions: int) -> NDArray[np.uint64]:
    """The golden ratio, which with the first coordinate makes a Fibonacci lattice; then square roots of primes."""
    primes = (n for n in count(2) if n != 5 and all(n % divisor for divisor in range(2, math.isqrt(n) + 1)))
    golden = (math.isqrt(5 << 128) - (1 << 64)) // 2
    roots = (math.isqrt(prime << 128) % 2**64 for prime in islice(primes, dimensions - 2))
    return np.array([0, golden, *roots], np.uint64)


def _in_threads(
    job: Callable[[Scratch, tuple[int, int]], None], rays: int, rows: int, threads: int | None
) -> NDArray[np.int64]:
    """What is absorbed and what is sensed, by row."""
    starts = list(range(0, rays, _RAYS_PER_BATCH))

    def work() -> NDArray[np.int64]:
        tallies = np.zeros((2, rows), np.int64)
        stacks = np.empty(STACK_SIZE, np.int32), np.empty(STACK_SIZE, np.float32), np.empty(WIDTH, np.float32)
        scratch = Scratch(*stacks, tallies[0], tallies[1])
        while True:
            try:
                start = starts.pop()
            except IndexError:
                return tallies
            job(scratch, (start, min(start + _RAYS_PER_BATCH, rays)))

    threads = threads or cores()
    with ThreadPoolExecutor(threads) as pool:
        helpers = [pool.submit(work) for _ in range(min(threads, len(starts)) - 1)]
        try:
            return sum((helper.result() for helper in helpers), work())
        finally:
            starts.clear()  # after Ctrl-C, the others stop at the end of their batches
