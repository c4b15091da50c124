"""Vectors in three dimensions, as tuples, for use inside kernels."""

from __future__ import annotations

import math
from typing import Any

from lsys.jit.kernel import part

Vector = tuple[float, float, float]


@part
def load(array: Any) -> Vector:
    """The first three items of an array, as a vector."""
    return array[0], array[1], array[2]


@part
def store(array: Any, v: Vector) -> None:
    """Write a vector into the first three items of an array."""
    array[0] = v[0]
    array[1] = v[1]
    array[2] = v[2]


@part
def plus(a: Vector, b: Vector, times: float) -> Vector:
    """The vector a + times * b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@part
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@part
def scaled(v: Vector, factor: float) -> Vector:
    return v[0] * factor, v[1] * factor, v[2] * factor


@part
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@part
def cross(a: Vector, b: Vector) -> Vector:
    x = a[1] * b[2] - a[2] * b[1]
    y = a[2] * b[0] - a[0] * b[2]
    z = a[0] * b[1] - a[1] * b[0]
    return x, y, z


@part
def norm(v: Vector) -> float:
    """The length of a vector."""
    return math.sqrt(dot(v, v))


@part
def unit(v: Vector) -> Vector:
    """`v` scaled to length 1; the zero vector stays as it is."""
    length = norm(v)
    if length > 0:
        return v[0] / length, v[1] / length, v[2] / length
    return v


@part
def rotated(v: Vector, axis: Vector, angle: float) -> Vector:
    """`v` rotated about an axis, by Rodrigues' formula.

    The axis has length 1. The angle is in radians, anticlockwise as seen from the tip of the axis.
    """
    cosine = math.cos(angle)
    turned = plus(scaled(v, cosine), cross(axis, v), times=math.sin(angle))
    return plus(turned, axis, times=dot(axis, v) * (1 - cosine))
