"""Shares the rays among the sources and the threads, and turns the rays' tallies into powers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.limits import cores

from .aiming import plan_aiming
from .emission import Emitter, mean_area
from .light_scene import LightScene
from .paths import FINISHED, RayBatch, TracingJob, trace_rays
from .ray_casting import CROSSED_TILES, NodeStack, new_stack
from .ray_samples import draw_samples
from .sources import LightSource, SourceKind
from .tallies import (
    DROPPED,
    EMITTED,
    ESCAPED,
    EXTRA_ROWS,
    GROUND,
    OTHER_SHAPES,
    UNIT_WEIGHT,
    UNTRACED,
    Tallies,
    empty_tallies,
)

_RAYS_PER_BATCH = 1 << 14  # a thread takes this many rays at a time
_FEWEST_RAYS_TO_AIM = 100
_WAIT_SECONDS = 0.1  # on Windows, Ctrl-C does not interrupt a wait for a thread

# In a periodic scene, a few trial rays show how many tiles a source's rays cross before they meet a shape.
_TRIAL_RAYS = 64
_MOST_MEAN_TILES = 256  # a source whose rays cross more tiles than this gets fewer rays


class TracingOptions(NamedTuple):
    """The options of the `light` server that decide how much work it does."""

    rays: int
    bounces: int
    threads: int | None


class Illumination(NamedTuple):
    """The result of lighting a scene."""

    powers: NDArray[np.float64]  # by query and waveband
    balance: dict[str, NDArray[np.float64]]  # the columns of the server's table, each by waveband


class _ShiningSource(NamedTuple):
    """A source that sends light into the scene."""

    emitter: Emitter
    powers: NDArray[np.float64]  # by waveband
    ray_claim: float


def illuminate(
    scene: LightScene,
    sources: Sequence[LightSource],
    optics: NDArray[np.float64],
    options: TracingOptions,
    random: np.random.Generator,
) -> Illumination:
    """Trace the light of all sources. `optics` has the reflectance and the transmittance, by waveband and material.

    Each waveband has `options.rays` rays. Half of them are shared equally among the sources, and half by their power.
    """
    row_count = len(scene.query_areas) + EXTRA_ROWS
    totals = empty_tallies((row_count, len(optics)), np.float64)
    shining = _shining_sources(sources, scene)
    total_power = sum(source.powers.sum() for source in shining)
    total_claim = sum(source.ray_claim for source in shining)
    for source in shining:
        rays = math.ceil(options.rays * (source.powers.sum() / total_power + source.ray_claim / total_claim) / 2)
        may_aim = not scene.traced.box.periodic and rays >= _FEWEST_RAYS_TO_AIM
        plan = plan_aiming(source.emitter, scene.shape_boxes, may_aim=may_aim)
        samples = draw_samples(random, rays=rays, bounces=options.bounces)
        if scene.traced.box.periodic:
            any_job = TracingJob(scene.traced, optics[0], source.emitter, samples, plan, is_aimed=False)
            samples = samples._replace(rays=_affordable_rays(any_job, row_count))

        shares_by_optics: dict[bytes, Tallies] = {}  # wavebands with equal optics need to be traced only once
        for band in np.flatnonzero(source.powers):
            key = optics[band].tobytes()
            if key not in shares_by_optics:
                job = TracingJob(scene.traced, optics[band], source.emitter, samples, plan, is_aimed=False)
                shares_by_optics[key] = _shares_of_power(job, row_count, options.threads)
            shares = shares_by_optics[key]
            totals.absorbed[:, band] += shares.absorbed * source.powers[band]
            totals.sensed[:, band] += shares.sensed * source.powers[band]

    powers = (totals.absorbed + totals.sensed)[:-EXTRA_ROWS]
    return Illumination(powers=powers, balance=_balance(totals.absorbed))


def _balance(absorbed: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The columns of the server's table."""
    return {
        "emitted": absorbed[EMITTED],
        "absorbed": absorbed[: GROUND + 1].sum(axis=0),
        "escaped": absorbed[ESCAPED] + absorbed[UNTRACED],
        "by_queries": absorbed[:-EXTRA_ROWS].sum(axis=0),
        "by_others": absorbed[OTHER_SHAPES],
        "by_ground": absorbed[GROUND],
        "untraced": absorbed[UNTRACED],
    }


def _shining_sources(sources: Sequence[LightSource], scene: LightScene) -> list[_ShiningSource]:
    """The sources whose power is not 0. The power of the sun or the sky is what enters the scene's box."""
    shining = []
    for source in sources:
        emitter = _emitter_in_scene(source, scene)
        powers = source.strengths
        if source.kind != SourceKind.LAMP:
            powers = source.strengths * (emitter.area * scene.size**2)
        if powers.any():
            shining.append(_ShiningSource(emitter, powers, source.ray_claim))
    return shining


def _emitter_in_scene(source: LightSource, scene: LightScene) -> Emitter:
    box = scene.traced.box
    position = (source.position - scene.centre) / scene.size
    length = math.hypot(*source.direction)
    x, y, z = source.direction
    direction = (x / length, y / length, z / length)
    area = mean_area(source.kind, direction, sides=np.subtract(box.high, box.low), periodic=box.periodic)
    return Emitter(
        kind=int(source.kind),
        position=tuple(position.tolist()),
        direction=direction,
        inner_cosine=source.inner_cosine,
        outer_cosine=source.outer_cosine,
        area=float(area),
    )


def _affordable_rays(job: TracingJob, row_count: int) -> int:
    """How many of a job's rays to trace in a periodic scene, so that a low sun takes a bounded time.

    A nearly level ray may cross thousands of tiles. Fewer rays then carry the same power, which adds noise but no bias.
    The sun's power on a tile falls as fast as its rays lengthen, so the noise in W is still less than at noon.
    """
    rays = job.samples.rays
    if rays <= _TRIAL_RAYS:
        return rays
    trial = job._replace(samples=job.samples._replace(rays=_TRIAL_RAYS, bounces=0))
    stack = new_stack()
    _trace_batch(trial, RayBatch(first=0, end=_TRIAL_RAYS), stack, empty_tallies(row_count, np.int64), stop=Event())
    mean_tiles = int(stack.work[CROSSED_TILES]) / _TRIAL_RAYS
    if mean_tiles <= _MOST_MEAN_TILES:
        return rays
    return max(math.ceil(rays * _MOST_MEAN_TILES / mean_tiles), _TRIAL_RAYS)


def _trace_batch(job: TracingJob, batch: RayBatch, stack: NodeStack, tallies: Tallies, stop: Event) -> None:
    """Trace all rays of a batch in short calls of the kernel, unless `stop` is set meanwhile."""
    place = 0
    while place != FINISHED and not stop.is_set():
        place = trace_rays(job, batch, place, stack, tallies)


def _shares_of_power(job: TracingJob, row_count: int, threads: int | None) -> Tallies:
    """The shares of one source's power that end in each row. If there are targets, half of the rays are aimed."""
    if not job.plan.is_target.any():
        return _trace_in_threads(job, row_count, threads)

    half_job = job._replace(samples=job.samples._replace(rays=job.samples.rays // 2))
    ordinary = _trace_in_threads(half_job, row_count, threads)
    aimed = _trace_in_threads(half_job._replace(is_aimed=True), row_count, threads)
    aimed_scale = job.plan.cumulative_shares[-1]  # the share of the source's light that the aimed rays stand for

    # Both halves estimate the targets' direct light: the ordinary rays by what they drop. The aimed estimate is the
    # better one, so the ordinary rays are scaled to stand for exactly the rest.
    excess = ordinary.absorbed[DROPPED] - aimed.absorbed[EMITTED] * aimed_scale
    ordinary_scale = 1 + excess / ordinary.absorbed[EMITTED]
    return Tallies(
        absorbed=ordinary.absorbed * ordinary_scale + aimed.absorbed * aimed_scale,
        sensed=ordinary.sensed * ordinary_scale + aimed.sensed * aimed_scale,
    )


def _trace_in_threads(job: TracingJob, row_count: int, threads: int | None) -> Tallies:
    """Trace all rays of a job, and return the mean weight per ray that ends in each row."""
    rays = job.samples.rays
    batch_starts = list(range(0, rays, _RAYS_PER_BATCH))
    stop = Event()

    def trace_batches() -> Tallies:
        tallies = empty_tallies(row_count, np.int64)
        stack = new_stack()
        while not stop.is_set():
            try:
                start = batch_starts.pop()  # atomic, so no two threads get the same batch
            except IndexError:
                break
            _trace_batch(job, RayBatch(first=start, end=min(start + _RAYS_PER_BATCH, rays)), stack, tallies, stop)
        return tallies

    threads = threads or cores()
    other_threads = min(threads, len(batch_starts)) - 1  # this thread traces too
    if other_threads > 0:
        # If the kernel must be compiled, that happens here, where Ctrl-C can interrupt it.
        _trace_batch(job, RayBatch(first=0, end=0), new_stack(), empty_tallies(row_count, np.int64), stop)
    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(trace_batches) for _ in range(other_threads)]
            results = [trace_batches()]
            while wait(futures, timeout=_WAIT_SECONDS).not_done:
                pass
            results += [future.result() for future in futures]
        finally:
            stop.set()  # after Ctrl-C, the other threads stop too

    total_weight = rays * UNIT_WEIGHT
    return Tallies(
        absorbed=np.sum([tallies.absorbed for tallies in results], axis=0) / total_weight,
        sensed=np.sum([tallies.sensed for tallies in results], axis=0) / total_weight,
    )
