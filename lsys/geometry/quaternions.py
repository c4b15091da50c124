"""Quaternions from rotation matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SMALLEST_SQUARE = 1e-10  # of a component by which the others may be divided


def quaternions(axes: NDArray[Any]) -> NDArray[np.float64]:
    """The quaternion (x, y, z, w) of each matrix whose rows are a heading, a left and an up vector.

    This is Shoemake's method, which divides by the first of w, x and y that is not zero.
    The turtle's axes are left-handed, so the length of their quaternion is not always 1.
    """
    heading_x, heading_y, heading_z = axes[:, 0].T
    left_x, left_y, left_z = axes[:, 1].T
    up_x, up_y, up_z = axes[:, 2].T
    w_squared = (1 + heading_x + left_y + up_z) / 4
    x_squared = -(left_y + up_z) / 2
    y_squared = (1 - up_z) / 2
    zero = np.zeros(len(axes))
    one = np.ones(len(axes))
    with np.errstate(all="ignore"):  # each formula is worked out for all matrices, also where it does not apply
        by_w = np.array([left_z - up_y, up_x - heading_z, heading_y - left_x, 4 * w_squared]) / (4 * np.sqrt(w_squared))
        by_x = np.array([2 * x_squared, heading_y, heading_z, zero]) / (2 * np.sqrt(x_squared))
        by_y = np.array([zero, 2 * y_squared, left_z, zero]) / (2 * np.sqrt(y_squared))
    by_z = np.array([zero, zero, one, zero])
    applies = [w_squared > _SMALLEST_SQUARE, x_squared > _SMALLEST_SQUARE, y_squared > _SMALLEST_SQUARE]
    return np.transpose(np.select(applies, [by_w, by_x, by_y], default=by_z))
