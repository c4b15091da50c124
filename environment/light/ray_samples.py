"""The low-discrepancy (quasi-Monte Carlo) sample points that decide where each ray goes.

A ray is a point of the unit cube, with four dimensions for its emission and three for each surface that it hits.
In dimension 0, ray i has (i + shift) / rays. In every other dimension it has the fractional part of i * step + shift.
The steps are irrational, and the shifts are random. Both are kept as fractions of 2^64.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import part

_EMISSION_DIMENSIONS = 4
_DIMENSIONS_PER_HIT = 3


class RaySamples(NamedTuple):
    """The sample points of one source's rays."""

    rays: int
    bounces: int  # how many times a ray may be scattered and still be followed
    steps: NDArray[np.uint64]  # by dimension
    shifts: NDArray[np.uint64]


class EmissionSample(NamedTuple):
    """Four numbers from 0 to 1 that choose a ray of a source."""

    u: float  # u and v choose a lamp's direction, or else the point where the ray enters the scene
    v: float
    sky_elevation: float
    sky_azimuth: float


class HitSample(NamedTuple):
    """Three numbers from 0 to 1 that choose what a surface does with a ray."""

    chance: float  # decides whether the ray is reflected, transmitted or absorbed
    elevation: float  # of the scattered ray
    azimuth: float


def draw_samples(random: np.random.Generator, *, rays: int, bounces: int) -> RaySamples:
    """Sample points with new random shifts."""
    steps = _irrational_steps(_EMISSION_DIMENSIONS + _DIMENSIONS_PER_HIT * (bounces + 1))
    shifts = random.integers(0, 2**64, size=len(steps), dtype=np.uint64)
    return RaySamples(rays=rays, bounces=int(bounces), steps=steps, shifts=shifts)


@cache
def _irrational_steps(dimensions: int) -> NDArray[np.uint64]:
    """The step of each dimension.

    Dimension 0 needs none. Dimension 1 has the golden ratio, so that the first two dimensions make a Fibonacci lattice.
    The others have square roots of primes, except 5, whose root is in the golden ratio.
    """
    one = 2**64
    golden_ratio = (math.isqrt(5 * one**2) - one) // 2
    steps = [0, golden_ratio]
    primes = (prime for prime in _primes() if prime != 5)
    for prime in itertools.islice(primes, dimensions - len(steps)):
        steps.append(math.isqrt(prime * one**2) % one)
    return np.array(steps, np.uint64)


def _primes() -> Iterator[int]:
    for number in itertools.count(2):
        if all(number % divisor != 0 for divisor in range(2, math.isqrt(number) + 1)):
            yield number


@part
def as_fraction(bits: np.uint64) -> float:
    """64 bits as a number from 0 to 1. The top 53 bits fill a float, and a signed integer converts faster."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@part
def _coordinate(samples: RaySamples, ray: int, dimension: int) -> float:
    # The overflow of 64 bits drops the whole part.
    return as_fraction(np.uint64(ray) * samples.steps[dimension] + samples.shifts[dimension])


@part
def emission_sample(samples: RaySamples, ray: int) -> EmissionSample:
    return EmissionSample(
        u=(ray + as_fraction(samples.shifts[0])) / samples.rays,
        v=_coordinate(samples, ray, dimension=1),
        sky_elevation=_coordinate(samples, ray, dimension=2),
        sky_azimuth=_coordinate(samples, ray, dimension=3),
    )


@part
def hit_sample(samples: RaySamples, ray: int, bounce: int) -> HitSample:
    """The numbers for the hit that follows `bounce` bounces."""
    first = _EMISSION_DIMENSIONS + _DIMENSIONS_PER_HIT * bounce
    return HitSample(
        chance=_coordinate(samples, ray, dimension=first),
        elevation=_coordinate(samples, ray, dimension=first + 1),
        azimuth=_coordinate(samples, ray, dimension=first + 2),
    )
