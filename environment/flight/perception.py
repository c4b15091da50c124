"""Answers one step's requests to the `flight` server, one kind of request at a time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.geometry.shapes import reassigned

from ..spatial import bvh
from ..spatial.obstacles import Moves, Obstacles, obstacles_of, shorten_moves
from ..spatial.targets import Targets, group_targets
from .flight_queries import AMOUNT, ID, KIND, RANGE, SKIP, VIEW, Rows
from .nearest_targets import GAVE_UP, NO_TARGET, claim_perches, find_nearest
from .target_totals import ConeTotals, totals_in_cones
from .view_cones import ALL_ROUND, make_cones

_FARTHEST = 1e100  # beyond this, squares of distances could overflow
_LEFT_OUT = -1  # the new owner with which `reassigned` drops a shape

# The columns of the answers to SENSE and SEE.
_TARGET_ID = 0
_DISTANCE = 1
_TURN = 2
_PITCH = 3
_POSITION = slice(4, 7)


class Sightings(NamedTuple):
    """The result of the SENSE and SEE requests."""

    answers: NDArray[np.float64]  # for each animal: the target's id, distance, turn, pitch, x, y and z
    any_gave_up: bool  # whether an animal used up its tries


class Perception:
    """What the animals can perceive in one step.

    `targets` are the rows of the queries that can be perceived. The methods take the rows of the queries that ask.
    A query whose turtle is not finite is nowhere: it perceives nothing, and nothing perceives it.
    """

    def __init__(self, queries: Queries, targets: Rows, transparent: Sequence[str]) -> None:
        self._queries = queries
        self._transparent = transparent
        # einsum is faster than sum() along a short axis.
        self._is_placed = np.einsum("ij->i", np.abs(queries.position)) < _FARTHEST
        self._targets = targets[self._is_placed[targets]]

    def nearest_targets(self, rows: Rows, *, by_sight: NDArray[np.bool_], tries: int) -> Sightings:
        """Each animal's nearest target. For an animal that looks `by_sight`, hidden targets do not count."""
        owners = self._queries.owners
        order = self._search_order(rows)
        animals = rows[order]
        cones = self._view_cones(animals)
        cones["by_sight"] = by_sight[order]
        cones["animal"] = owners[animals]
        targets = self._index_targets(self._targets, askers=animals, cones=cones, by_id=False)

        # Drawing and indexing the shapes takes long, so it is done only if an animal has a target to look at.
        needs_shapes = (cones["by_sight"] & (cones["root"] >= 0)).any()
        obstacles = self._obstacles if needs_shapes else obstacles_of([])
        found = find_nearest(targets, cones, target_owners=owners[self._targets], obstacles=obstacles, tries=tries)

        has_found = found >= 0
        goals = np.full(len(rows), NO_TARGET)
        goals[order[has_found]] = self._targets[found[has_found]]
        return Sightings(answers=self._describe_goals(rows, goals), any_gave_up=bool((found == GAVE_UP).any()))

    def _describe_goals(self, rows: Rows, goals: Rows) -> NDArray[np.float64]:
        """The answers that lead each animal to its goal. An animal without a goal is given its own position."""
        queries = self._queries
        answers = np.zeros((len(rows), _POSITION.stop))
        answers[:, _DISTANCE] = np.inf
        answers[:, _POSITION] = np.where(self._is_placed[rows, None], queries.position[rows], 0)

        with_goal = np.flatnonzero(goals >= 0)
        animals = rows[with_goal]
        goals = goals[with_goal]
        offsets = queries.position[goals] - queries.position[animals]
        ahead = _row_dot(offsets, queries.heading[animals])
        left = _row_dot(offsets, queries.left[animals])
        up = _row_dot(offsets, -queries.up[animals])  # `^` turns the heading away from the turtle's up vector

        answers[with_goal, _TARGET_ID] = queries.params[goals, ID]
        answers[with_goal, _DISTANCE] = np.sqrt(_row_dot(offsets, offsets))
        answers[with_goal, _TURN] = np.degrees(np.arctan2(left, ahead))
        answers[with_goal, _PITCH] = np.degrees(np.arctan2(up, np.hypot(ahead, left)))
        answers[with_goal, _POSITION] = queries.position[goals]
        return answers

    def totals(self, rows: Rows) -> NDArray[np.float64]:
        """For each animal, a row with the count of the targets in view and the sum of their amounts."""
        order = self._search_order(rows)
        animals = rows[order]
        cones = self._view_cones(animals)
        totals = self._totals(animals, cones, by_id=False)

        # The search adds whole nodes at once, so it cannot skip an id. That id is totalled apart and subtracted.
        skipping = np.flatnonzero(~np.isnan(cones["skip"]))
        if len(skipping):
            skipped = self._totals(animals[skipping], cones[skipping], by_id=True)
            totals.counts[skipping] -= skipped.counts
            totals.sums[skipping] -= skipped.sums

        sums = np.where(totals.counts > 0, totals.sums, 0)  # the subtraction may leave a rounding error
        answers = np.zeros((len(rows), 2))
        answers[order] = np.column_stack([totals.counts, sums])
        return answers

    def _totals(self, animals: Rows, cones: NDArray[np.void], *, by_id: bool) -> ConeTotals:
        targets = self._index_targets(self._targets, askers=animals, cones=cones, by_id=by_id)
        return totals_in_cones(targets, cones)

    def free_lengths(self, rows: Rows, *, lengths: NDArray[np.float64], margin: float) -> NDArray[np.float64]:
        """How much of each animal's move can be made before it comes within `margin` of a shape."""
        queries = self._queries
        order = self._search_order(rows)
        animals = rows[order]
        moves = Moves(
            starts=queries.position[animals],
            directions=queries.heading[animals],
            lengths=lengths[order],
            animals=queries.owners[animals],
        )
        shorten_moves(self._obstacles, moves, margin)
        free = lengths.copy()
        free[order] = moves.lengths
        return free

    def assign_perches(self, rows: Rows, *, reaches: NDArray[np.float64], perches: Rows) -> Rows:
        """For each animal, in the order given, the row of a perch or NO_TARGET. No perch is given twice.

        Animals that name an id choose before animals that accept any perch.
        """
        assigned = np.full(len(rows), NO_TARGET)
        free_perches = perches[self._is_placed[perches]]
        names_id = self._queries.params[rows, ID] != 0
        for by_id in (True, False):
            turns = np.flatnonzero(self._is_placed[rows] & (names_id == by_id))
            if not len(turns):
                continue
            animals = rows[turns]
            cones = make_cones(
                eyes=self._queries.position[animals], axes=np.zeros(3), ranges=reaches[turns], views=ALL_ROUND
            )
            found = claim_perches(self._index_targets(free_perches, askers=animals, cones=cones, by_id=by_id), cones)
            has_found = found >= 0
            assigned[turns[has_found]] = free_perches[found[has_found]]
            free_perches = np.delete(free_perches, found[has_found])
        return assigned

    def _search_order(self, rows: Rows) -> NDArray[np.int64]:
        """Indexes into `rows`, with neighbouring animals together. Animals that are nowhere are left out."""
        queries = self._queries
        axis_sums = queries.heading[rows] + queries.left[rows] + queries.up[rows]
        has_orientation = np.isfinite(axis_sums).all(axis=1)
        placed = np.flatnonzero(self._is_placed[rows] & has_orientation)
        return placed[bvh.morton_order(queries.position[rows[placed]])]

    def _view_cones(self, animals: Rows) -> NDArray[np.void]:
        """The cones that SENSE, SEE or COUNT requests describe."""
        queries = self._queries
        cones = make_cones(
            eyes=queries.position[animals],
            axes=queries.heading[animals],
            ranges=queries.params[animals, RANGE],
            views=queries.params[animals, VIEW],
        )
        skips = queries.params[animals, SKIP]
        cones["skip"] = np.where(skips == 0, np.nan, skips)
        return cones

    def _index_targets(self, targets: Rows, *, askers: Rows, cones: NDArray[np.void], by_id: bool) -> Targets:
        """Index the targets by kind, or by kind and id, and set each asker's cone to the root of the group it names.

        An asker's `skip` is in the same column as an `id`, so `by_id` also finds the targets to skip.
        """
        params = self._queries.params
        both = np.concatenate([targets, askers])
        keys: NDArray[Any] = params[both, KIND]
        if by_id:
            _, kind_numbers = np.unique(keys, return_inverse=True)
            _, id_numbers = np.unique(params[both, ID], return_inverse=True)
            keys = kind_numbers * len(both) + id_numbers
        grouped = group_targets(
            self._queries.position[targets],
            ids=params[targets, ID],
            amounts=params[targets, AMOUNT],
            keys=keys[: len(targets)],
            wanted_keys=keys[len(targets) :],
        )
        cones["root"] = grouped.roots
        return grouped.targets

    @cached_property
    def _obstacles(self) -> Obstacles:
        """All shapes that are not transparent. A shape's owner is its query's row."""
        queries = self._queries
        shapes = queries.shapes
        if self._transparent:
            is_transparent = np.isin(queries.following, self._transparent)
            shapes = reassigned(shapes, lambda rows: np.where(is_transparent[rows], _LEFT_OUT, rows))

        scenery_owner = len(queries)  # no query has this row
        owner_by_name = np.where(np.isin(queries.names, self._transparent), _LEFT_OUT, scenery_owner)
        scenery = reassigned(queries.scenery, lambda names: owner_by_name[names])
        return obstacles_of([shapes, scenery])


def _row_dot(vectors: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.float64]:
    """The dot product of each pair of rows. Adding 0 turns -0 into 0, whose angle is 0 and not 180 degrees."""
    products: NDArray[np.float64] = np.einsum("ij,ij->i", vectors, others) + 0.0
    return products
