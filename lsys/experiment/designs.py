"""The arithmetic of experimental designs: grids, Latin hypercubes and Sobol samples."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from lsys.experiment.plan import Range, Setting, Value, int_if_whole


class SettingsTable(NamedTuple):
    """Values for some of the parameters, from a sample or a file."""

    columns: tuple[str, ...]  # the names of the parameters
    rows: Sequence[Setting]


def cross(lists: Mapping[str, Sequence[Value]], table: SettingsTable, order: Sequence[str]) -> list[Setting]:
    """Every row of the table at each combination of the listed values. The first list changes slowest.

    `order` names the parameters in the order that their values have in each setting.
    """
    position_of = {name: position for position, name in enumerate((*lists, *table.columns))}
    positions = [position_of[name] for name in order]
    settings = []
    for combination in product(*lists.values()):
        for row in table.rows:
            values = combination + row
            settings.append(tuple([values[position] for position in positions]))
    return settings


# Grids.


def values_by_count(span: Range, count: int) -> list[float]:
    """`count` values from one end of a range to the other, with equal differences or, on a log scale, equal ratios.

    There are fewer values if some are equal after rounding.
    """
    low = _exact_decimal(span.low)
    high = _exact_decimal(span.high)

    def interpolate(share: Fraction) -> float:
        if span.log:
            return float(span.low ** float(1 - share) * span.high ** float(share))
        return float(low + (high - low) * share)

    values = [span.low]
    for index in range(1, count - 1):
        value = interpolate(Fraction(index, count - 1))
        values.append(int_if_whole(_round_to_12_digits(value)))
    values.append(span.high)
    if span.whole:
        values = [math.floor(value + 0.5) for value in values]
    return list(dict.fromkeys(values))


def count_by_step(span: Range, step: float) -> int:
    """The number of values that `values_by_step` gives."""
    width = _exact_decimal(span.high) - _exact_decimal(span.low)
    return int(width / _exact_decimal(step)) + 1


def values_by_step(span: Range, step: float) -> list[float]:
    """The values from the low end of a range in steps of `step`."""
    low = _exact_decimal(span.low)
    exact_step = _exact_decimal(step)
    return [int_if_whole(float(low + index * exact_step)) for index in range(count_by_step(span, step))]


def _exact_decimal(number: float) -> Fraction:
    """The number as it is written in decimal, so that three steps of 0.1 make exactly 0.3."""
    return Fraction(repr(number))


def _round_to_12_digits(value: float) -> float:
    """Round a value so that any file holds it exactly. The last bit of a power, which varies by system, is lost."""
    return float(f"{value:.12g}")


# Samples.


def latin_hypercube(ranges: Sequence[Range], samples: int, seed: int) -> list[Setting]:
    """A sample in which each range is cut into `samples` equal parts, and each part is used once."""
    from scipy.stats import qmc  # slow to import, and a grid does not need it

    points = qmc.LatinHypercube(len(ranges), seed=seed).random(samples).tolist()
    return _scale_to_ranges(points, ranges)


def sobol_sample(ranges: Sequence[Range], samples: int, seed: int) -> list[Setting]:
    """A sample for Sobol indices, by Saltelli's scheme.

    Each sample gives a block of settings: a point A, a point B, and then A with each one of B's values in turn.
    """
    from scipy.stats import qmc  # slow to import, and a grid does not need it

    dimensions = len(ranges)
    points = []
    for pair in qmc.Sobol(2 * dimensions, seed=seed).random(samples).tolist():
        point_a = pair[:dimensions]
        point_b = pair[dimensions:]
        points.append(point_a)
        points.append(point_b)
        for dimension in range(dimensions):
            mixed = point_a.copy()
            mixed[dimension] = point_b[dimension]
            points.append(mixed)
    return _scale_to_ranges(points, ranges)


def sobol_block_size(parameter_count: int) -> int:
    """The number of settings that `sobol_sample` makes of one sample."""
    return parameter_count + 2


def _scale_to_ranges(points: Sequence[Sequence[float]], ranges: Sequence[Range]) -> list[Setting]:
    """Settings from points in the unit cube."""
    return [tuple(map(_quantile, point, ranges)) for point in points]


def _quantile(share: float, span: Range) -> Value:
    """The value that has this share of a range below it."""
    low = span.low
    high = span.high
    if span.whole:
        high += 1  # values are rounded down, and the highest must be as likely as the others
    value = low ** (1 - share) * high**share if span.log else low * (1 - share) + high * share
    value = math.floor(value) if span.whole else _round_to_12_digits(value)
    return span.value_at(min(max(value, span.low), span.high))
