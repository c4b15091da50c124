"""Importance sampling: aims rays at shapes that a source's rays would seldom hit, as under a far lamp.

Half of the rays are then aimed, and half are ordinary. An aimed ray counts only if the first shape that it hits is its
own target. An ordinary ray counts only if the first shape that it hits is no target, or if it hits nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import dot, load, minus, plus, scaled, unit
from lsys.jit.kernel import part

from ..spatial.bvh import BoundingBoxes
from .emission import EmittedRay, Emitter, direction_around, emit_ray, mean_area
from .ray_samples import EmissionSample
from .scene_box import SceneBox
from .sources import SourceKind

NOT_AIMED = -1  # the target of an ordinary ray

# Shares of a source's light.
_SMALL_SHARE = 0.05  # a shape that gets this much is hit by enough ordinary rays
_SPARSE_SHARE = 0.25  # if the small shapes together get this much, no shape is aimed at

_BACK_OUT_OF_SCENE = 2.0  # longer than the diagonal of a scene of size 1


class AimingPlan(NamedTuple):
    """The shapes at which one source aims rays. Shapes are numbered with the opaque ones first, then the sensors."""

    is_target: NDArray[np.bool_]  # by shape: whether its direct light comes by aimed rays
    boxes: BoundingBoxes  # by shape
    cumulative_shares: NDArray[np.float64]  # 0, and then by shape: the running total of the targets' shares


class AimedRay(NamedTuple):
    """A ray, and the number of the shape that it is meant for."""

    ray: EmittedRay
    target: int


def plan_aiming(emitter: Emitter, boxes: BoundingBoxes, *, may_aim: bool) -> AimingPlan:
    """Choose the shapes at which a source aims rays. There may be none."""
    shares = _shares_of_light(emitter, boxes) if may_aim else np.ones(len(boxes.low))
    is_target = shares < _SMALL_SHARE
    is_sparse = 0 < shares[is_target].sum() < _SPARSE_SHARE
    if not is_sparse:
        is_target[:] = False
    target_shares = np.where(is_target, shares, 0)
    cumulative_shares = np.cumsum(np.concatenate([[0], target_shares]))
    return AimingPlan(is_target=is_target, boxes=boxes, cumulative_shares=cumulative_shares)


@np.errstate(all="ignore")  # a source of no width has no finite shares, and aims at nothing
def _shares_of_light(emitter: Emitter, boxes: BoundingBoxes) -> NDArray[np.float64]:
    """The share of a source's light that passes through each box. For a lamp it is an upper bound."""
    low = boxes.low.T
    high = boxes.high.T
    if emitter.kind != SourceKind.LAMP:
        areas: NDArray[np.float64] = mean_area(SourceKind(emitter.kind), emitter.direction, high - low, periodic=False)
        return areas / emitter.area

    # A lamp sees the sphere around a box within a cone. These are the sines of the cones' half angles.
    doubled_offsets = low + high - 2 * np.array(emitter.position)[:, None]
    squared_sines = ((high - low) ** 2).sum(axis=0) / (doubled_offsets**2).sum(axis=0)
    # A cone's solid angle is 2 pi (1 - cosine). This form of 1 - cosine is precise for a narrow cone too.
    solid_angles = squared_sines / (1 + np.sqrt(1 - squared_sines))
    solid_angles = np.where(squared_sines < 1, solid_angles, np.inf)  # otherwise the lamp is inside the sphere
    lamp_solid_angle = 1 - (emitter.inner_cosine + emitter.outer_cosine) / 2
    return solid_angles / lamp_solid_angle


@part
def aim_ray(emitter: Emitter, plan: AimingPlan, sample: EmissionSample) -> AimedRay:
    """The aimed ray for one sample point. Each target is chosen in proportion to its share of the light."""
    position = sample.u * plan.cumulative_shares[-1]
    target = _target_at(plan, position)
    share = plan.cumulative_shares[target + 1] - plan.cumulative_shares[target]
    # The position within the target's share is again a number from 0 to 1, which can choose the ray.
    ray_sample = EmissionSample(
        u=(position - plan.cumulative_shares[target]) / share,
        v=sample.v,
        sky_elevation=sample.sky_elevation,
        sky_azimuth=sample.sky_azimuth,
    )
    box = SceneBox(low=load(plan.boxes.low[target]), high=load(plan.boxes.high[target]), periodic=False)
    if emitter.kind == SourceKind.LAMP:
        ray = _lamp_ray_towards(emitter, box, share, ray_sample)
    else:
        ray = _distant_ray_through(emitter, box, share, ray_sample)
    return AimedRay(ray=ray, target=target)


@part
def _target_at(plan: AimingPlan, position: float) -> int:
    """The shape whose part of the cumulative shares holds `position`. A binary search."""
    first = 0
    last = len(plan.is_target) - 1
    while first < last:
        middle = (first + last) // 2
        if plan.cumulative_shares[middle + 1] <= position:
            first = middle + 1
        else:
            last = middle
    return first


@part
def _lamp_ray_towards(lamp: Emitter, box: SceneBox, share: float, sample: EmissionSample) -> EmittedRay:
    """A ray from a lamp, within the cone around the box that `_shares_of_light` has measured."""
    centre = scaled(plus(box.low, box.high, 1.0), 0.5)
    axis = unit(minus(centre, lamp.position))
    lamp_solid_angle = 1 - (lamp.inner_cosine + lamp.outer_cosine) / 2
    direction = direction_around(axis, cosine=1 - sample.u * share * lamp_solid_angle, turn=sample.v)
    weight = _relative_intensity(lamp, cosine=dot(direction, lamp.direction))
    return EmittedRay(origin=lamp.position, direction=direction, weight=weight)


@part
def _relative_intensity(lamp: Emitter, cosine: float) -> float:
    """A lamp's intensity at an angle with this cosine, relative to the intensity on its axis."""
    if max(cosine, -1.0) >= lamp.inner_cosine:  # rounding may give a cosine below -1
        return 1.0
    if cosine > lamp.outer_cosine:
        return (cosine - lamp.outer_cosine) / (lamp.inner_cosine - lamp.outer_cosine)
    return 0.0


@part
def _distant_ray_through(emitter: Emitter, box: SceneBox, share: float, sample: EmissionSample) -> EmittedRay:
    """A ray of the sun or the sky through the box. It starts outside the scene, so that other shapes can block it."""
    narrowed = Emitter(
        kind=emitter.kind,
        position=emitter.position,
        direction=emitter.direction,
        inner_cosine=emitter.inner_cosine,
        outer_cosine=emitter.outer_cosine,
        area=share * emitter.area,
    )
    ray = emit_ray(narrowed, box, sample)
    origin = plus(ray.origin, ray.direction, -_BACK_OUT_OF_SCENE)
    weight = ray.weight if math.isfinite(ray.weight) else 0.0
    return EmittedRay(origin=origin, direction=ray.direction, weight=weight)
