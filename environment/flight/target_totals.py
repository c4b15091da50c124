"""Counts the targets in each animal's view, and sums their amounts.

A node that lies wholly inside a cone is added from its summary. Only the nodes on the cone's surface are opened.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import dot, load, minus
from lsys.jit.kernel import kernel, part

from ..spatial.bvh import NO_ROW
from ..spatial.targets import AMOUNT_ROW, Targets
from .view_cones import INSIDE, OUTSIDE, classify_box, is_in_view, squared_distances_to_box

_FEW_POINTS = 256  # up to this many points are faster to test one by one than to sort out by their boxes
_PADDING = 3  # zeros after the last term, so that terms can be added four at a time


class ConeTotals(NamedTuple):
    """For each cone, the count of the targets in it and the sum of their amounts."""

    counts: NDArray[np.float64]
    sums: NDArray[np.float64]


class _Subtotal(NamedTuple):
    """The count of some targets, and the sum of their amounts."""

    target_count: int
    amount: float


def totals_in_cones(targets: Targets, cones: NDArray[np.void]) -> ConeTotals:
    """Total the targets in each cone. A cone's `skip` is ignored."""
    totals = ConeTotals(counts=np.zeros(len(cones)), sums=np.zeros(len(cones)))
    terms = np.empty(_FEW_POINTS + _PADDING)
    _total_cones(targets, cones, terms, totals)
    return totals


@kernel
def _total_cones(targets: Targets, cones: Any, terms: Any, totals: ConeTotals) -> None:
    for index in range(len(cones)):
        if cones[index]["root"] != NO_ROW:
            total = _total_in_cone(targets, cones[index], terms)
            totals.counts[index] = total.target_count
            totals.sums[index] = total.amount


@part
def _total_in_cone(targets: Targets, cone: Any, terms: Any) -> _Subtotal:
    """The total of the targets under the cone's root that are in the cone."""
    squared_range = cone["range"] ** 2
    count = 0
    amount = 0.0
    row = cone["root"]
    end = targets.tree[row]["subtree_end"]
    while row < end:
        node = targets.tree[row]
        summary = targets.summaries[row]
        distances = squared_distances_to_box(node, load(cone["eye"]))
        placement = OUTSIDE if distances.nearest > squared_range else classify_box(node, cone)
        if placement == INSIDE and distances.farthest <= squared_range:
            count += summary["count"]
            amount += summary["sum"]
        elif placement != OUTSIDE:
            has_many_points = node["subtree_end"] - row >= 2 * _FEW_POINTS  # n points take 2n - 1 rows
            if has_many_points:
                row += 1
                continue
            subtotal = _total_point_by_point(targets.points, summary, cone, terms)
            count += subtotal.target_count
            amount += subtotal.amount
        row = node["subtree_end"]
    return _Subtotal(target_count=count, amount=amount)


@part
def _total_point_by_point(points: Any, summary: Any, cone: Any, terms: Any) -> _Subtotal:
    """The total of one node's points that are in the cone. `terms` is working space.

    The loop is written so that it can use vector instructions: it has `&` and `|` in place of `and` and `or`, an
    unsigned index that needs no test for negative values, and no running sum of floats.
    """
    eye = load(cone["eye"])
    axis = load(cone["axis"])
    cosine = cone["cosine"]
    squared_range = cone["range"] ** 2
    sees_all_round = cone["sine"] == 0
    start = summary["start"]
    size = summary["count"]
    count = 0
    for index in range(size):
        place = np.uint64(start + index)
        offset = minus((points[0, place], points[1, place], points[2, place]), eye)
        amount = points[AMOUNT_ROW, place]
        squared_distance = dot(offset, offset)
        in_view = is_in_view(along=dot(offset, axis), squared_distance=squared_distance, cosine=cosine)
        in_cone = (squared_distance <= squared_range) & (sees_all_round | in_view)
        terms[index] = amount if in_cone else 0.0
        if in_cone:
            count += 1
    return _Subtotal(target_count=count, amount=_sum_in_fours(terms, size))


@part
def _sum_in_fours(terms: Any, size: int) -> float:
    """The sum of the first `size` terms. Adding them in groups of four lets the processor overlap the additions."""
    for index in range(size, size + _PADDING):
        terms[index] = 0.0
    total = 0.0
    for index in range(0, size, 4):
        total += (terms[index] + terms[index + 1]) + (terms[index + 2] + terms[index + 3])
    return total
