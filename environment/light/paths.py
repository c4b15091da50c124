"""The path tracing kernel, which follows rays from a source until they are absorbed or escape.

A ray keeps its whole weight and ends in one place. At each surface it is reflected, transmitted or absorbed, with the
probabilities that the material gives.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, dot, plus, scaled
from lsys.jit.kernel import kernel, part

from .aiming import NOT_AIMED, AimedRay, AimingPlan, aim_ray
from .emission import Emitter, emit_ray, lambertian_direction
from .light_scene import TracedScene
from .primitives import normal_at
from .ray_casting import CROSSED_TILES, NO_SHAPE, OPENED_NODES, NodeStack, RayHit, RaySegment, Sensing, cast_ray
from .ray_samples import RaySamples, emission_sample, hit_sample
from .scene_box import cross_box
from .tallies import DROPPED, EMITTED, ESCAPED, UNIT_WEIGHT, UNTRACED, Tallies

FINISHED = -1
_MOST_NODES_PER_CALL = 1 << 20  # about a tenth of a second

# The columns of `TracingJob.optics`.
_REFLECTANCE = 0
_TRANSMITTANCE = 1

# Two Fibonacci numbers. Rays whose numbers differ by either of them start side by side.
_ROW_STRIDE = 610
_COLUMN_STRIDE = 987

_MOST_TILES = 10_000  # that a nearly level ray may cross between two shapes
_SELF_HIT_TOLERANCES = 2  # a ray ignores hits this near its origin, which are on the surface that it leaves


class TracingJob(NamedTuple):
    """The rays of one source in one waveband: either its ordinary rays, or its aimed rays."""

    scene: TracedScene
    optics: NDArray[np.float64]  # by material: reflectance and transmittance
    emitter: Emitter
    samples: RaySamples
    plan: AimingPlan
    is_aimed: bool


class RayBatch(NamedTuple):
    """The rays from `first` up to `end`. They are traced in rows, in which each ray starts beside the last."""

    first: int
    end: int


@kernel
def trace_rays(job: TracingJob, batch: RayBatch, place: int, stack: NodeStack, tallies: Tallies) -> int:
    """Trace rays of a batch, and add their weights to the tallies. The order keeps the same nodes in the cache.

    Python cannot handle Ctrl-C during a kernel, so this one returns after a limited amount of work. The result is the
    `place` at which the next call goes on, or FINISHED. The first call has the place 0.
    """
    columns = (batch.end - batch.first + _COLUMN_STRIDE - 1) // _COLUMN_STRIDE
    if columns == 0:
        return FINISHED
    stack.work[OPENED_NODES] = 0
    first_column = place % columns
    for row in range(place // columns, _COLUMN_STRIDE):
        row_start = batch.first + (row * _ROW_STRIDE) % _COLUMN_STRIDE
        for column in range(first_column, columns):
            if stack.work[OPENED_NODES] > _MOST_NODES_PER_CALL:
                return row * columns + column
            ray = row_start + column * _COLUMN_STRIDE
            if ray < batch.end:
                _trace_ray(job, ray, stack, tallies)
        first_column = 0
    return FINISHED


@part
def _trace_ray(job: TracingJob, ray: int, stack: NodeStack, tallies: Tallies) -> None:
    sample = emission_sample(job.samples, ray)
    if job.is_aimed:
        start = aim_ray(job.emitter, job.plan, sample)
    else:
        start = AimedRay(ray=emit_ray(job.emitter, job.scene.box, sample), target=NOT_AIMED)
    weight = int(start.ray.weight * UNIT_WEIGHT + 0.5)

    fate = UNTRACED
    if weight > 0:
        fate = _follow_path(job, ray, start, weight, stack, tallies)
    tallies.absorbed[fate] += weight
    if fate != DROPPED:
        tallies.absorbed[EMITTED] += weight


@part
def _follow_path(job: TracingJob, ray: int, start: AimedRay, weight: int, stack: NodeStack, tallies: Tallies) -> int:
    """Follow a ray through its bounces, and return the row of the tally in which it ends.

    Each turn of the loop is one straight segment, which ends at a shape or at a side of the scene's box.
    """
    scene = job.scene
    origin = start.ray.origin
    direction = start.ray.direction
    least = _SELF_HIT_TOLERANCES * scene.tolerance
    bounce = 0
    tiles_crossed = 0
    while bounce <= job.samples.bounces and tiles_crossed < _MOST_TILES:
        is_direct = bounce == 0
        crossing = cross_box(scene.box, origin, direction)
        if not crossing.length >= 0:
            return DROPPED if job.is_aimed and is_direct else ESCAPED

        segment = RaySegment(
            ray=ray,
            origin=crossing.start,
            direction=direction,
            least=least,
            most=crossing.length,
            tolerance=scene.tolerance,
        )
        sensing = Sensing(
            weight=weight, is_direct=is_direct, target=start.target, first_sensor=len(scene.opaque.shapes)
        )
        hit = _cast_segment(job, segment, sensing, stack, tallies)
        if is_direct and not _direct_ray_counts(job, hit, start.target):
            return DROPPED
        origin = plus(crossing.start, direction, hit.distance)

        if hit.shape == NO_SHAPE:
            if not crossing.enters_next_tile:
                return ESCAPED
            tiles_crossed += 1
            stack.work[CROSSED_TILES] += 1
            least = max(least - hit.distance, 0.0)
            continue

        shape: Any = scene.opaque.shapes[hit.shape]
        reflectance = job.optics[shape["material"], _REFLECTANCE]
        transmittance = job.optics[shape["material"], _TRANSMITTANCE]
        sample = hit_sample(job.samples, ray, bounce)
        if sample.chance >= reflectance + transmittance:
            return int(shape["row"])
        normal = _outgoing_normal(normal_at(shape, origin), incoming=direction, reflects=sample.chance < reflectance)
        direction = lambertian_direction(normal, elevation=sample.elevation, azimuth=sample.azimuth)
        bounce += 1
        tiles_crossed = 0
        least = _SELF_HIT_TOLERANCES * scene.tolerance
    return UNTRACED


@part
def _cast_segment(job: TracingJob, segment: RaySegment, sensing: Sensing, stack: NodeStack, tallies: Tallies) -> RayHit:
    """The opaque shape that a segment hits. The sensors in front of that shape receive the ray's weight."""
    no_sensing = Sensing(weight=0, is_direct=False, target=NOT_AIMED, first_sensor=0)
    hit = cast_ray(job.scene.opaque, segment, stack, no_sensing, job.plan.is_target, tallies.sensed)
    if len(job.scene.sensors.shapes) > 0:
        lit_part = RaySegment(
            ray=segment.ray,
            origin=segment.origin,
            direction=segment.direction,
            least=segment.least,
            most=hit.distance,
            tolerance=segment.tolerance,
        )
        cast_ray(job.scene.sensors, lit_part, stack, sensing, job.plan.is_target, tallies.sensed)
    return hit


@part
def _direct_ray_counts(job: TracingJob, hit: RayHit, target: int) -> bool:
    """Whether a ray counts, given its first hit. A target gets its direct light from its own aimed rays alone."""
    if job.is_aimed:
        return hit.shape == target
    return hit.shape == NO_SHAPE or not job.plan.is_target[hit.shape]


@part
def _outgoing_normal(normal: Vector, incoming: Vector, reflects: bool) -> Vector:
    """The normal on the side that the ray came from if the surface `reflects`, and otherwise on the other side."""
    faces_light = dot(normal, incoming) < 0
    return normal if faces_light == reflects else scaled(normal, -1.0)
