"""Which of many balls is overlapped by a stronger one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel

from . import bvh
from .bvh import next_overlap


class Balls(NamedTuple):
    centres: NDArray[Any]
    radii: NDArray[Any]
    strengths: NDArray[Any]
    groups: NDArray[Any]  # only balls of one group meet


@np.errstate(all="ignore")  # a ball that is not finite meets no other
def survivors(balls: Balls, in_turn: bool = False) -> NDArray[np.bool_]:
    """A ball survives unless one that is at least as strong touches it.

    `in_turn` judges the balls in order: one that has lost no longer counts, the larger of two equally strong ones
    wins, and two that are equal in both survive.
    """
    # vlab's programs judge a near tie in 32 bits. Numbers that came through its protocol are judged so here too.
    exact = all((column == column.astype(np.float32)).all() for column in (balls.centres, balls.strengths))
    centres, radii = (np.ascontiguousarray(column, np.float32 if exact else np.float64) for column in balls[:2])
    reach = np.abs(balls.radii)[:, None] * (1 + 1e-6) + np.abs(balls.centres) * 1e-7
    low, high = balls.centres - reach, balls.centres + reach
    # Among balls in one spot the strongest are met first, which ends a search early.
    order = np.argsort(-balls.strengths, kind="stable")
    tree = bvh.index(low.take(order, axis=0), high.take(order, axis=0))
    tree["item"] = np.where(tree["item"] >= 0, order[tree["item"]], -1)
    alive = np.ones(len(centres), np.bool_)
    columns = Balls(centres, radii, np.ascontiguousarray(balls.strengths), np.ascontiguousarray(balls.groups))
    # Neighbours search the same part of the tree, so going in its order is kinder to the cache.
    turns = np.arange(len(alive)) if in_turn else tree["item"][tree["item"] >= 0]
    _judge(columns, low, high, tree, turns, in_turn, alive)
    return alive


@kernel
def _judge(balls: Balls, low: Any, high: Any, tree: Any, turns: Any, in_turn: bool, alive: Any) -> None:
    centres, radii, strengths, groups = balls
    for ball in turns:
        row = next_overlap(tree, -1, low[ball], high[ball])
        while row >= 0 and alive[ball]:
            other = tree[row]["item"]
            if in_turn:
                threatens = alive[other] and (strengths[other], radii[other]) > (strengths[ball], radii[ball])
            else:
                threatens = other != ball and strengths[other] >= strengths[ball]
            if threatens and groups[other] == groups[ball]:
                x, y = centres[ball, 0] - centres[other, 0], centres[ball, 1] - centres[other, 1]
                z, reach = centres[ball, 2] - centres[other, 2], radii[ball] + radii[other]
                alive[ball] = not x * x + y * y + z * z <= reach * reach
            if alive[ball]:
                row = next_overlap(tree, row, low[ball], high[ball])
