"""The settings that a design chooses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product

from lsys.experiment.plan import Range, Value, as_value

Setting = tuple[Value, ...]


def spaced(span: Range, count: int) -> list[float]:
    """`count` values from one end to the other, with equal differences or equal ratios."""
    low, high = Fraction(repr(span.low)), Fraction(repr(span.high))
    shares = (Fraction(n, count - 1) for n in range(1, count - 1))
    inner = (
        span.low ** float(1 - share) * span.high ** float(share) if span.log else low + (high - low) * share
        for share in shares
    )
    values = [span.low, *(as_value(float(f"{float(value):.12g}")) for value in inner), span.high]
    return list(dict.fromkeys(math.floor(value + 0.5) if span.whole else value for value in values))


def count_by(span: Range, step: float) -> int:
    return int((Fraction(repr(span.high)) - Fraction(repr(span.low))) / Fraction(repr(step))) + 1


def stepped(span: Range, step: float) -> list[float]:
    """From the low end in steps of `step`, in exact arithmetic."""
    low, by = Fraction(repr(span.low)), Fraction(repr(step))
    return [as_value(float(low + n * by)) for n in range(count_by(span, step))]


def latin(ranges: Sequence[Range], samples: int, seed: int) -> list[Setting]:
    """Each range is cut into `samples` equal parts, and each part is used once."""
    from scipy.stats import qmc

    return _scaled(qmc.LatinHypercube(len(ranges), seed=seed).random(samples).tolist(), ranges)


def sobol(ranges: Sequence[Range], samples: int, seed: int) -> list[Setting]:
    """Saltelli's scheme. Each sample gives in turn two points, A and B, then A with each one of B's values."""
    from scipy.stats import qmc

    size, points = len(ranges), []
    for pair in qmc.Sobol(2 * size, seed=seed).random(samples).tolist():
        a, b = pair[:size], pair[size:]
        points += [a, b, *([*a[:n], b[n], *a[n + 1 :]] for n in range(size))]
    return _scaled(points, ranges)


def _scaled(points: Sequence[Sequence[float]], ranges: Sequence[Range]) -> list[Setting]:
    return [tuple(map(_quantile, point, ranges)) for point in points]


def _quantile(share: float, span: Range) -> float:
    low, high = span.low, span.high + span.whole
    value = low ** (1 - share) * high**share if span.log else low * (1 - share) + high * share
    # Twelve digits read the same from any file, and hide the last bit of a power, which varies between systems.
    value = math.floor(value) if span.whole else float(f"{value:.12g}")
    return min(max(value, span.low), span.high)


def crossed(
    parameters: Sequence[str], lists: Mapping[str, Sequence[Value]], columns: Sequence[str], rows: Sequence[Setting]
) -> list[Setting]:
    """Every row at each combination of the lists, of which the first changes slowest. Values follow `parameters`."""
    places = {name: place for place, name in enumerate((*lists, *columns))}
    order = [places[name] for name in parameters]
    joined = (levels + row for levels in product(*lists.values()) for row in rows)
    return [tuple(map(setting.__getitem__, order)) for setting in joined]
