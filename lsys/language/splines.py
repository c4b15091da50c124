"""The curves that `func` and `curveX` read, as piecewise cubic polynomials."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

Point = tuple[float, float, float]
_Cubic = tuple[float, ...]  # the four coefficients, from the constant term up

_DEGREE = 3
_ORDER = _DEGREE + 1  # the number of control points that shape a piece, and of coefficients in a cubic
_ZERO: _Cubic = (0.0, 0.0, 0.0, 0.0)
_ONE: _Cubic = (1.0, 0.0, 0.0, 0.0)

# The knots around one piece, shifted so that the piece runs from 0 to 1.
_UNIFORM_KNOTS = (-3, -2, -1, 0, 1, 2, 3, 4)
_PIECE_START = 3  # the index of the knot at 0


class Spline(NamedTuple):
    """A curve made of pieces. Each piece has a cubic for x, y and z, in a parameter that runs from 0 to 1."""

    pieces: tuple[tuple[_Cubic, ...], ...]

    @classmethod
    def through(cls, points: Sequence[Point], clamped: bool) -> Spline:
        """The uniform cubic B-spline of four or more control points. A clamped spline reaches its end points."""
        piece_count = len(points) - _DEGREE
        pieces = []
        for piece in range(piece_count):
            knots: tuple[int, ...] = _UNIFORM_KNOTS
            if clamped:
                knots = _clamp_knots(first=-piece, last=piece_count - piece)
            weights = [_basis(knots, index=index, degree=_DEGREE) for index in range(_ORDER)]
            control_points = points[piece : piece + _ORDER]
            cubics = []
            for axis in range(3):
                coordinates = [point[axis] for point in control_points]
                cubics.append(_weighted_sum(weights, coordinates))
            pieces.append(tuple(cubics))
        return cls(tuple(pieces))

    def at(self, share: float) -> Point:
        """The point at `share`, which runs from 0 to 1 over all the pieces."""
        position = share * len(self.pieces)
        piece = min(int(position), len(self.pieces) - 1)
        t = position - piece
        x_cubic, y_cubic, z_cubic = self.pieces[piece]
        return _evaluate(x_cubic, t), _evaluate(y_cubic, t), _evaluate(z_cubic, t)


def _evaluate(cubic: _Cubic, t: float) -> float:
    a, b, c, d = cubic
    return a + t * (b + t * (c + t * d))


def _clamp_knots(first: int, last: int) -> tuple[int, ...]:
    """The knots around a piece, where the whole spline runs from `first` to `last`. Knots beyond an end move to it."""
    return tuple(min(max(knot, first), last) for knot in _UNIFORM_KNOTS)


def _weighted_sum(weights: Sequence[_Cubic], coordinates: Sequence[float]) -> _Cubic:
    """The cubic for one axis of a piece: the sum of each control point's coordinate times its basis function."""
    coefficients = []
    for power in range(_ORDER):
        terms = [weight[power] * coordinate for weight, coordinate in zip(weights, coordinates, strict=True)]
        coefficients.append(sum(terms))
    return tuple(coefficients)


@cache  # only the pieces near the ends of a clamped spline have knots of their own, so there are few cases
def _basis(knots: tuple[int, ...], index: int, degree: int) -> _Cubic:
    """A B-spline basis function on the piece from 0 to 1, by the Cox-de Boor recursion on polynomials."""
    if degree == 0:
        return _ONE if index == _PIECE_START else _ZERO
    left = _recursion_term(knots, index=index, degree=degree, root=knots[index])
    right = _recursion_term(knots, index=index + 1, degree=degree, root=knots[index + degree + 1])
    return tuple(left[power] - right[power] for power in range(_ORDER))


def _recursion_term(knots: tuple[int, ...], index: int, degree: int, root: int) -> _Cubic:
    """The basis function at `index` of one degree less, times (t - root) / span. It is zero if the span is empty."""
    span = knots[index + degree] - knots[index]
    if span == 0:
        return _ZERO
    lower = _basis(knots, index=index, degree=degree - 1)
    lower_times_t = (0.0, *lower[:-1])
    return tuple((lower_times_t[power] - root * lower[power]) / span for power in range(_ORDER))


class Graph(NamedTuple):
    """A function that `func` reads: y as a function of x, for x from 0 to 1."""

    name: str
    spline: Spline
    samples: int  # if more than two, the function is read from a table of this many values


class Curve(NamedTuple):
    """A curve that `curveX`, `curveY`, `curveZ` and `curveGAL` read."""

    spline: Spline
    lengths: tuple[float, ...]  # from the start of the curve, to points that are evenly spaced in its parameter

    @classmethod
    def measured(cls, spline: Spline, samples: int) -> Curve:
        """The curve of a spline, with its length measured along straight lines between `samples` points."""
        points = [spline.at(index / (samples - 1)) for index in range(samples)]
        segment_lengths = [math.dist(start, end) for start, end in pairwise(points)]
        return cls(spline, lengths=(0.0, *accumulate(segment_lengths)))
