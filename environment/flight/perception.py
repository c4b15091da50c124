"""Answers one step's questions to the flight server, a kind of question at a time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.geometry.shapes import reassigned

from ..spatial import bvh
from ..spatial.obstacles import Obstacles, obstacles_of, probe
from ..spatial.targets import Targets, grouped
from . import senses

Rows = NDArray[np.int64]
# Columns of the queries. A target or a perch has an id and an amount where a question has a skip and a range.
KIND, ID, AMOUNT = 1, 2, 3
SKIP, RANGE, VIEW = 2, 3, 4
_FARTHEST = 1e100  # beyond this, squares of distances could overflow


class Perception:
    """`targets` are the rows of the queries that can be perceived. Methods take the rows of those that ask.

    A query whose turtle is not finite is nowhere: it perceives nothing, and nothing perceives it.
    """

    def __init__(self, queries: Queries, targets: Rows, transparent: Sequence[str]) -> None:
        self._queries, self._params, self._transparent = queries, queries.params, transparent
        self._placed = np.einsum("ij->i", np.abs(queries.position)) < _FARTHEST
        self._targets = targets[self._placed[targets]]

    def nearest(self, rows: Rows, by_sight: NDArray[np.bool_], tries: int) -> tuple[NDArray[np.float64], int]:
        """For each, a target's id, distance, turn, pitch, x, y and z; and how many animals gave up looking."""
        queries, (order, looks) = self._queries, self._looks(rows)
        targets, looks["root"] = self._grouped(self._targets, rows[order], by_id=False)
        looks["by_sight"], looks["body"] = by_sight[order], queries.owners[rows[order]]
        obstacles = self._obstacles if (looks["by_sight"] & (looks["root"] >= 0)).any() else obstacles_of([])
        found, heap = np.empty(len(looks), np.int64), np.empty(len(targets.tree), senses.WAITING)
        senses.nearest(targets, queries.owners[self._targets], obstacles, looks, tries, heap, found)
        chosen = np.full(len(rows), -1)
        chosen[order[found >= 0]] = self._targets[found[found >= 0]]
        answers = np.zeros((len(rows), 7))
        answers[:, 1], answers[:, 4:] = np.inf, np.where(self._placed[rows, None], queries.position[rows], 0)
        lucky = np.flatnonzero(chosen >= 0)
        animals, goals = rows[lucky], chosen[lucky]
        towards = queries.position[goals] - queries.position[animals]
        axes = queries.heading, queries.left, -queries.up  # `^` turns the heading away from the turtle's up vector
        # Adding 0 turns -0 into 0, whose angle is 0 and not 180 degrees.
        ahead, left, up = (np.einsum("ij,ij->i", towards, axis[animals]) + 0.0 for axis in axes)
        angles = np.degrees([np.arctan2(left, ahead), np.arctan2(up, np.hypot(ahead, left))])
        distances = np.sqrt(np.einsum("ij,ij->i", towards, towards))
        answers[lucky] = np.column_stack([self._params[goals, ID], distances, *angles, queries.position[goals]])
        return answers, int((found == senses.GAVE_UP).sum())

    def totals(self, rows: Rows) -> NDArray[np.float64]:
        """For each, the count of the targets and the sum of their amounts."""
        order, looks = self._looks(rows)
        totals = self._totals(rows[order], looks, by_id=False)
        # To leave an id out while adding whole nodes, its targets are totalled apart and taken off again.
        if len(skipping := np.flatnonzero(~np.isnan(looks["skip"]))):
            totals[:, skipping] -= self._totals(rows[order[skipping]], looks[skipping], by_id=True)
        answers = np.zeros((len(rows), 2))
        answers[order] = np.where(totals[0] > 0, totals, 0).T
        return answers

    def free_lengths(self, rows: Rows, lengths: NDArray[np.float64], margin: float) -> NDArray[np.float64]:
        """How much of each move can be made."""
        queries, order, free = self._queries, self._in_order(rows), lengths.copy()
        movers, shortened = rows[order], lengths[order]
        probe(
            self._obstacles,
            queries.position[movers],
            queries.heading[movers],
            queries.owners[movers],
            margin,
            shortened,
        )
        free[order] = shortened
        return free

    def perches(self, rows: Rows, reaches: NDArray[np.float64], perches: Rows) -> Rows:
        """For each, in the order given, the row of a perch or -1. None is given twice.

        Animals that name an id choose before those that will take any.
        """
        given, perches = np.full(len(rows), -1), perches[self._placed[perches]]
        for by_id in (True, False):
            turns = np.flatnonzero(self._placed[rows] & ((self._params[rows, ID] != 0) == by_id))
            if len(turns):
                places = self._queries.position[rows[turns]]
                cones = senses.cones(places, np.zeros(3), reaches[turns], np.array(360))
                free, cones["root"] = self._grouped(perches, rows[turns], by_id)
                found = senses.claim(free, cones)
                given[turns[found >= 0]] = perches[found[found >= 0]]
                perches = np.delete(perches, found[found >= 0])
        return given

    def _totals(self, rows: Rows, looks: NDArray[np.void], by_id: bool) -> NDArray[np.float64]:
        targets, looks["root"] = self._grouped(self._targets, rows, by_id)
        return senses.totals(targets, looks)

    def _in_order(self, rows: Rows) -> Rows:
        """Which of the rows are anywhere, with neighbours together."""
        frames = self._queries.heading[rows] + self._queries.left[rows] + self._queries.up[rows]
        placed = np.flatnonzero(self._placed[rows] & np.isfinite(frames).all(axis=1))
        return placed[bvh.by_place(self._queries.position[rows[placed]])]

    def _looks(self, rows: Rows) -> tuple[Rows, NDArray[np.void]]:
        queries, order = self._queries, self._in_order(rows)
        skips, ranges, views = (self._params[rows[order], column] for column in (SKIP, RANGE, VIEW))
        looks = senses.cones(queries.position[rows[order]], queries.heading[rows[order]], ranges, views)
        looks["skip"] = np.where(skips == 0, np.nan, skips)
        return order, looks

    def _grouped(self, targets: Rows, askers: Rows, by_id: bool) -> tuple[Targets, Rows]:
        """Grouped by kind, or by kind and id, with the root of the group that each asker names."""
        both, params = np.concatenate([targets, askers]), self._params
        keys: NDArray[Any] = params[both, KIND]
        if by_id:
            kinds, ids = (np.unique(params[both, column], return_inverse=True)[1] for column in (KIND, ID))
            keys = kinds * len(both) + ids
        places, split = self._queries.position[targets], len(targets)
        return grouped(places, params[targets, ID], params[targets, AMOUNT], keys[:split], keys[split:])

    @cached_property
    def _obstacles(self) -> Obstacles:
        """The scenery's owner is no query's row."""
        queries, shapes = self._queries, self._queries.shapes
        if self._transparent:
            opaque = ~np.isin(queries.following, self._transparent)
            shapes = reassigned(shapes, lambda rows: np.where(opaque[rows], rows, -1))
        owners = np.where(np.isin(queries.names, self._transparent), -1, len(queries))
        return obstacles_of([shapes, reassigned(queries.scenery, lambda names: owners[names])])
