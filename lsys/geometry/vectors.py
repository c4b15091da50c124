"""Vectors in three dimensions, as tuples, for use inside kernels."""

from __future__ import annotations

import math
from typing import Any

from lsys.jit.kernel import part

Vector = tuple[float, float, float]


@part
def load(array: Any) -> Vector:
    return array[0], array[1], array[2]


@part
def store(array: Any, v: Vector) -> None:
    array[0], array[1], array[2] = v


@part
def plus(a: Vector, b: Vector, times: float) -> Vector:
    """a + times * b"""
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
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@part
def norm(v: Vector) -> float:
    return math.sqrt(dot(v, v))


@part
def unit(v: Vector) -> Vector:
    """`v` scaled to length 1; the zero vector stays as it is."""
    length = norm(v)
    return (v[0] / length, v[1] / length, v[2] / length) if length > 0 else v


@part
def rotated(v: Vector, axis: Vector, angle: float) -> Vector:
    """Rodrigues' formula. `axis` has length 1, and `angle` is in radians, anticlockwise as seen from its tip."""
    cosine = math.cos(angle)
    return plus(plus(scaled(v, cosine), cross(axis, v), math.sin(angle)), axis, dot(axis, v) * (1 - cosine))
