"""Machine code for the distributions that cpfg lacks: exponential, gamma, Poisson and von Mises.

Each method is exact, and takes a few uniform numbers on average whatever its parameters are. A parameter that is out of
range gives NaN. The acceptance tests are rearranged so that large parameters do not cancel each other.
"""

from __future__ import annotations

import math

from lsys.engine.codegen.emit import FLOAT, Value
from lsys.engine.codegen.random_numbers import draw, positive_draw
from lsys.engine.codegen.unit import Routine, subroutine

_LEAST_MEAN_FOR_REJECTION = 10.0  # Hörmann's constants hold from here
_TABULATED_FACTORIALS = 100  # from here on, two terms of Stirling's series are right to 1e-13


def _is_finite_and_not_negative(value: Value) -> Value:
    return (value >= 0.0) & (value < math.inf)


def _log_of_one_plus(f: Routine, value: Value) -> Value:
    return f.external("log1p", FLOAT, value)


def _standard_exponential(f: Routine) -> Value:
    """An exponential deviate with the mean 1. It is never 0."""
    return -1.0 * f.math("log", 1.0 - positive_draw(f))


@subroutine(FLOAT, FLOAT)
def exponential(f: Routine, mean: Value) -> Value:
    """An exponential deviate, by inversion."""
    with f.when(~(mean >= 0.0)):
        f.give(math.nan)
    return mean * _standard_exponential(f)


def _box_muller_normal(f: Routine) -> Value:
    """A normal deviate. `standard_normal` will not do, because in a run without a seed its first result is always 0."""
    radius = f.math("sqrt", 2.0 * _standard_exponential(f))
    return radius * f.external("cos", FLOAT, 2.0 * math.pi * draw(f))


@subroutine(FLOAT, FLOAT)
def _standard_gamma(f: Routine, shape: Value) -> Value:
    """A gamma deviate with the scale 1, for a shape of 1 or more, by Marsaglia and Tsang's cube of a normal deviate."""
    centre = shape - 1.0 / 3.0
    spread = 1.0 / (3.0 * f.math("sqrt", centre))
    with f.loop() as loop:
        normal = _box_muller_normal(f)
        offset = spread * normal
        f.jump_if(offset <= -1.0, loop.again)
        chance = draw(f)
        square = normal * normal
        f.jump_if(chance < 1.0 - 0.0331 * square * square, loop.done)
        cube_less_one = offset * (3.0 + offset * (3.0 + offset))
        log_ratio = 0.5 * square + centre * (3.0 * _log_of_one_plus(f, offset) - cube_less_one)
        f.jump_if(f.math("log", chance) < log_ratio, loop.done)
    root = 1.0 + offset
    return centre * root * root * root


@subroutine(FLOAT, FLOAT, FLOAT)
def gamma(f: Routine, shape: Value, scale: Value) -> Value:
    """A gamma deviate. A shape or a scale of 0 gives 0."""
    with f.when(~(_is_finite_and_not_negative(shape) & _is_finite_and_not_negative(scale))):
        f.give(math.nan)
    with f.when(shape >= 1.0):
        f.give(scale * _standard_gamma(f, shape))
    # A deviate for shape + 1, times a uniform number to the power 1 / shape, has the smaller shape.
    larger = _standard_gamma(f, shape + 1.0)
    power = f.external("exp", FLOAT, -1.0 * _standard_exponential(f) / f.math("fabs", shape))  # -0 is a shape too
    return scale * (larger * power)


@subroutine(FLOAT, FLOAT, FLOAT)
def _log_poisson_probability(f: Routine, count: Value, mean: Value) -> Value:
    """The logarithm of the probability of a count."""
    with f.when(count < _TABULATED_FACTORIALS):
        log_factorials = f.table(
            "log_factorials", FLOAT, lambda: [math.lgamma(number + 1) for number in range(_TABULATED_FACTORIALS)]
        )
        f.give(count * f.math("log", mean) - mean - log_factorials.at(count.to_int()))
    excess = count - mean
    deviance = count * _log_of_one_plus(f, excess / mean) - excess
    stirling_terms = (1.0 / 12.0 - 1.0 / (360.0 * count * count)) / count
    return -0.5 * f.math("log", 2.0 * math.pi * count) - deviance - stirling_terms


def _poisson_by_products(f: Routine, mean: Value) -> Value:
    """A Poisson deviate: how many uniform numbers can be multiplied before their product falls to exp(-mean)."""
    limit = f.external("exp", FLOAT, -1.0 * mean)
    count = f.variable(0.0)
    product = f.variable(1.0)
    with f.loop() as loop:
        product.set(product * draw(f))
        f.jump_if(product <= limit, loop.done)
        count.add(1.0)
    return count.get()


def _poisson_by_rejection(f: Routine, mean: Value) -> Value:
    """A Poisson deviate, by Hörmann's transformed rejection with a squeeze (PTRS)."""
    width = 0.931 + 2.53 * f.math("sqrt", mean)
    tail = 0.02483 * width - 0.059
    envelope_height = 1.1239 + 1.1328 / (width - 3.4)
    squeeze_height = 0.9277 - 3.6224 / (width - 2.0)
    with f.loop() as loop:
        place = positive_draw(f) - 0.5
        chance = positive_draw(f)
        margin = 0.5 - f.math("fabs", place)
        count = f.math("floor", (2.0 * tail / margin + width) * place + 0.43 + mean)
        f.jump_if((margin >= 0.07) & (chance <= squeeze_height), loop.done)
        f.jump_if(count < 0.0, loop.again)
        height = chance * envelope_height / (tail / (margin * margin) + width)
        f.jump_if(f.math("log", height) <= _log_poisson_probability(f, count, mean), loop.done)
    return count


@subroutine(FLOAT, FLOAT)
def poisson(f: Routine, mean: Value) -> Value:
    """A Poisson deviate."""
    with f.when(~_is_finite_and_not_negative(mean)):
        f.give(math.nan)
    with f.when(mean < _LEAST_MEAN_FOR_REJECTION):
        f.give(_poisson_by_products(f, mean))
    return _poisson_by_rejection(f, mean)


@subroutine(FLOAT, FLOAT, FLOAT)
def von_mises(f: Routine, mean: Value, concentration: Value) -> Value:
    """A von Mises deviate in degrees, within 180 of the mean, by Best and Fisher's wrapped Cauchy envelope.

    At an angle, the density is proportional to exp(-level) and the envelope to 1 / level, where
    level = least_level + concentration (1 - cos angle). Half angles keep that accurate at any concentration.
    """
    with f.when(~(concentration >= 0.0)):
        f.give(math.nan)
    with f.when(concentration.equals(math.inf)):
        f.give(mean)
    least_level = 0.5 + 0.25 / (f.math("sqrt", 0.25 + concentration * concentration) + concentration)
    narrowing = f.math("sqrt", 0.5 * least_level / (0.5 * least_level + concentration))
    with f.loop() as loop:
        half_tangent = narrowing * f.external("tan", FLOAT, math.pi * (positive_draw(f) - 0.5))
        square = half_tangent * half_tangent
        level = least_level + concentration * (2.0 * square / (1.0 + square))
        f.jump_if(draw(f) <= level * f.external("exp", FLOAT, 1.0 - level), loop.done)
    return mean + f.external("atan", FLOAT, half_tangent) * (360.0 / math.pi)
