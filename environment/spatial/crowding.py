"""Finds which of many balls are overlapped by a stronger ball."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part

from . import bvh
from .bvh import NO_ITEM, NO_ROW, BoundingBoxes, Tree, next_overlap

# Bounding boxes are enlarged by these shares, so that they hold every ball that touches in 32-bit arithmetic.
_RADIUS_SLACK = 1e-6
_POSITION_SLACK = 1e-7


class Balls(NamedTuple):
    """Balls that compete for space. Each array has a row for each ball."""

    centres: NDArray[Any]
    radii: NDArray[Any]
    strengths: NDArray[Any]
    groups: NDArray[Any]  # only balls of the same group compete


def ball_centres(positions: NDArray[np.float64], *, spheres: bool) -> NDArray[np.float64]:
    """The centres of spheres at `positions`, or else of discs that lie on the ground below them."""
    kept_axes = (True, spheres, True)
    return np.where(kept_axes, positions, 0)


@np.errstate(all="ignore")  # a ball that is not finite touches no other ball
def survivors(balls: Balls, *, in_turn: bool = False, single_precision: bool = False) -> NDArray[np.bool_]:
    """Whether each ball survives. A ball loses if a ball that is at least as strong touches it.

    With `in_turn` the balls are judged in order. A ball that has lost then no longer counts, the larger of two equally
    strong balls wins, and two balls of equal strength and size both survive.

    With `single_precision`, distances are compared in 32 bits, which is how vlab's programs decide a near tie.
    """
    reach = np.abs(balls.radii)[:, None] * (1 + _RADIUS_SLACK) + np.abs(balls.centres) * _POSITION_SLACK
    boxes = BoundingBoxes(low=balls.centres - reach, high=balls.centres + reach)
    tree = _tree_with_strongest_first(boxes, balls.strengths)
    # If the order is free, the tree's order is fastest: neighbours search the same nodes.
    order = np.arange(len(balls.centres)) if in_turn else bvh.leaf_items(tree)
    alive = np.ones(len(balls.centres), np.bool_)
    precision = np.float32 if single_precision else np.float64
    _mark_losers(_for_kernel(balls, precision), boxes, tree, order, in_turn, alive)
    return alive


def _tree_with_strongest_first(boxes: BoundingBoxes, strengths: NDArray[Any]) -> Tree:
    """A tree in which, of the balls in one spot, a search finds the strongest first and so ends early."""
    order = np.argsort(-strengths, kind="stable")
    tree = bvh.build(BoundingBoxes(low=boxes.low.take(order, axis=0), high=boxes.high.take(order, axis=0)))
    tree["item"] = np.where(tree["item"] >= 0, order[tree["item"]], NO_ITEM)
    return tree


def _for_kernel(balls: Balls, precision: type[np.floating[Any]]) -> Balls:
    """The balls as contiguous arrays, in the precision in which their distances are to be compared."""
    return Balls(
        centres=np.ascontiguousarray(balls.centres, precision),
        radii=np.ascontiguousarray(balls.radii, precision),
        strengths=np.ascontiguousarray(balls.strengths),
        groups=np.ascontiguousarray(balls.groups),
    )


@kernel
def _mark_losers(balls: Balls, boxes: BoundingBoxes, tree: Tree, order: Any, in_turn: bool, alive: Any) -> None:
    """Judge the balls in `order`, and clear `alive` for each ball that loses."""
    for ball in order:
        row = next_overlap(tree, boxes, box=ball, start_row=0)
        while row != NO_ROW:
            other = tree[row]["item"]
            if in_turn:
                is_threat = alive[other] and _is_stronger_or_larger(balls, other, than=ball)
            else:
                is_threat = other != ball and balls.strengths[other] >= balls.strengths[ball]
            if is_threat and balls.groups[other] == balls.groups[ball] and _touch(balls, ball, other):
                alive[ball] = False
                break
            row = next_overlap(tree, boxes, box=ball, start_row=row + 1)


@part
def _is_stronger_or_larger(balls: Balls, ball: int, than: int) -> Any:
    """Whether one ball beats another by strength or, if their strengths are equal, by radius."""
    if balls.strengths[ball] == balls.strengths[than]:
        return balls.radii[ball] > balls.radii[than]
    return balls.strengths[ball] > balls.strengths[than]


@part
def _touch(balls: Balls, ball: int, other: int) -> Any:
    """Whether two balls touch or overlap."""
    x = balls.centres[ball, 0] - balls.centres[other, 0]
    y = balls.centres[ball, 1] - balls.centres[other, 1]
    z = balls.centres[ball, 2] - balls.centres[other, 2]
    reach = balls.radii[ball] + balls.radii[other]
    return x * x + y * y + z * z <= reach * reach
