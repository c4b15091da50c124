"""The curves that `func` and `curveX` read, as piecewise cubics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

Point = tuple[float, float, float]
_Cubic = tuple[float, ...]  # coefficients, from the constant term up


class Spline(NamedTuple):
    """Each piece has a cubic for x, y and z, in a parameter that runs from 0 to 1."""

    pieces: tuple[tuple[_Cubic, ...], ...]

    @classmethod
    def through(cls, points: Sequence[Point], clamped: bool) -> Spline:
        """The uniform cubic B-spline of four or more control points. A clamped one reaches its end points."""
        count = len(points) - 3
        pieces = []
        for piece in range(count):
            knots = [min(max(k, -piece), count - piece) if clamped else k for k in range(-3, 5)]
            weights = [_basis(knots, index, 3) for index in range(4)]
            near = points[piece : piece + 4]
            pieces.append(
                tuple(
                    tuple(
                        sum(w[power] * point[axis] for w, point in zip(weights, near, strict=True))
                        for power in range(4)
                    )
                    for axis in range(3)
                )
            )
        return cls(tuple(pieces))

    def at(self, share: float) -> Point:
        """`share` runs from 0 to 1 over all the pieces."""
        place = share * len(self.pieces)
        piece = min(int(place), len(self.pieces) - 1)
        t = place - piece
        x, y, z = (a + t * (b + t * (c + t * d)) for a, b, c, d in self.pieces[piece])
        return x, y, z


def _basis(knots: Sequence[int], index: int, degree: int) -> _Cubic:
    """The Cox-de Boor recursion, on polynomials over the span from knot 3, which is 0, to knot 4, which is 1."""
    if degree == 0:
        return (float(index == 3), 0.0, 0.0, 0.0)
    total = [0.0] * 4
    for start, root, sign in ((index, knots[index], 1), (index + 1, knots[index + degree + 1], -1)):
        if span := knots[start + degree] - knots[start]:
            lower = _basis(knots, start, degree - 1)
            for power in range(4):
                total[power] += sign * ((lower[power - 1] if power else 0.0) - root * lower[power]) / span
    return tuple(total)


class Graph(NamedTuple):
    """What `func` reads: y as a function of x from 0 to 1. With more than two `samples` it is read from a table."""

    name: str
    spline: Spline
    samples: int


class Curve(NamedTuple):
    """What `curveX` reads. `lengths` are measured from its start to points evenly spaced in its parameter."""

    spline: Spline
    lengths: tuple[float, ...]

    @classmethod
    def measured(cls, spline: Spline, samples: int) -> Curve:
        points = [spline.at(index / (samples - 1)) for index in range(samples)]
        return cls(spline, (0.0, *accumulate(math.dist(a, b) for a, b in pairwise(points))))
