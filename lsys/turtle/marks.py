"""Works out, from the marks that a walk leaves, the state that only drawing needs.

Each mark inherits the state of its `previous` one, so branches need no stack here, and a plain walk carries none of it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.shapes import PEN
from lsys.geometry.vectors import load, store
from lsys.jit.kernel import kernel, part
from lsys.turtle.commands import Op
from lsys.turtle.formats.view_file import View
from lsys.turtle.steering import wrapped

# The state of generalised cylinders, which are called tubes here.
TUBING = np.dtype(
    [
        ("tangents", np.float64, 2),  # their lengths, as shares of the chord, into and out of a knot
        ("flares", np.float64, (2, 2)),  # the tangents of the radius, as (along, outwards), into and out of a knot
        ("contour", np.int32),
        ("kind", np.int32),  # the parameter of `{`, or 0 outside a tube
        ("strips", np.int32),  # for a knot that does not say
        ("last", np.int32),  # the latest knot, or -1
        ("firsts", np.int32, 3),  # the marks of the first knots, to which a closed curve returns
        ("scales_flares", np.bool_),
        ("follows_moves", np.bool_),
    ],
    align=True,
)
# A control point of a tube. `rank` counts those before it, and `by` is the mark of the command that added it.
KNOT = np.dtype([(name, np.int32) for name in ("mark", "by", "before", "rank", "strips", "is_bspline")])

_MOST = 2**30
_TANGENT, _STRIPS, _PLAIN_SIDES = 1.2, 4, 8
_HERMITE, _CLOSED_HERMITE, _BSPLINE, _CLOSED_BSPLINE = 1, 2, 3, 4


class Trail(NamedTuple):
    """`marks`, `values`, `counts`, `pens` and `tubing` have a row for each mark."""

    marks: NDArray[np.void]
    values: NDArray[np.float64]  # the first four parameters, and zeros for those that are missing
    counts: NDArray[np.int64]  # of parameters
    pens: NDArray[np.void]
    tubing: NDArray[np.void]
    knots: NDArray[np.void]

    def rows(self, op: Op) -> NDArray[np.intp]:
        return np.flatnonzero(self.marks["op"] == op)


def first_pen(view: View) -> NDArray[np.void]:
    pens = np.zeros(1, PEN)
    pens["sides"], pens["has_back"] = view.staging.sides, view.back_colour is not None
    pens["back_colour"] = np.clip(view.defaults.colour if view.back_colour is None else view.back_colour, 0, _MOST)
    return pens


def parameters(params: NDArray[Any], offsets: NDArray[Any], counts: NDArray[Any], width: int) -> NDArray[np.float64]:
    values = np.zeros((len(offsets), width))
    for column in range(width):
        present = counts > column
        values[present, column] = params[offsets[present] + column]
    return values


def follow(marks: NDArray[np.void], params: NDArray[Any], arities: NDArray[Any], view: View, budget: Budget) -> Trail:
    budget.spend(len(marks) * 80)  # for the parameters
    counts, ops = arities[marks["code"]], marks["op"]
    closings = np.count_nonzero((ops == Op.END_TUBE) | (ops == Op.LAST_KNOT))
    arrays = budget.allocate((len(marks), PEN), (len(marks), TUBING), (len(marks) + 3 * int(closings), KNOT))
    trail = Trail(marks, parameters(params, marks["offset"], counts, 4), counts, *arrays)
    trail.pens[:1], trail.tubing[0] = first_pen(view), (_TANGENT, 0, 0, 0, _STRIPS, -1, 0, False, False)
    repeats = np.array([0.0, *(texture.repeats if texture else 0.0 for texture in view.textures)])
    # A view file must give a first back colour for there to be any.
    sided = view.back_colour is not None or not view.staging.from_file
    return trail._replace(knots=trail.knots[: _follow(trail, repeats, view.back_colour_step, sided)])


@part
def _whole(value: float, least: int, most: int) -> int:
    """NaN gives `least`."""
    return int(min(value, most)) if value >= least else least


@part
def _add_knot(trail: Trail, count: int, index: int, mark: int, strips: int) -> int:
    tubing, knot = trail.tubing[index], trail.knots[count]
    rank = trail.knots[tubing["last"]]["rank"] + 1 if tubing["last"] >= 0 else 0
    knot["mark"], knot["by"], knot["before"], knot["rank"] = mark, index, tubing["last"], rank
    knot["strips"], knot["is_bspline"] = strips if strips else tubing["strips"], tubing["kind"] >= _BSPLINE
    if rank < 3:
        tubing["firsts"][rank] = mark
    tubing["last"] = count
    return count + 1


@part
def _begin(tubing: Any, kind: int, strips: int, follows_moves: bool) -> None:
    tubing["kind"], tubing["strips"], tubing["last"] = kind, strips if strips else _STRIPS, -1
    tubing["follows_moves"] = follows_moves


@part
def _end(trail: Trail, count: int, index: int) -> int:
    tubing = trail.tubing[index]
    if tubing["last"] >= 0 and (tubing["kind"] == _CLOSED_HERMITE or tubing["kind"] == _CLOSED_BSPLINE):
        for rank in range(1 if tubing["kind"] == _CLOSED_HERMITE else 3):
            count = _add_knot(trail, count, index, tubing["firsts"][rank], 0)
    _begin(tubing, 0, 0, False)
    return count


@part
def _extend(trail: Trail, count: int, index: int, op: int) -> int:
    """Obey a command that may begin, lengthen or end a tube. Gives the new number of knots."""
    tubing, values = trail.tubing[index], trail.values[index]
    if op == Op.BEGIN_TUBE and _HERMITE <= values[0] < _CLOSED_BSPLINE + 1:
        _begin(tubing, int(values[0]), _whole(values[1], 0, _MOST), True)
    is_explicit = op == Op.KNOT or op == Op.LAST_KNOT
    if op == Op.FIRST_KNOT or (is_explicit and not tubing["kind"]):
        _begin(tubing, _HERMITE, 0, is_explicit)
    is_step = (op == Op.DRAW_EDGE or op == Op.MOVE_EDGE) and tubing["follows_moves"]
    if tubing["kind"] and (is_explicit or is_step or op == Op.FIRST_KNOT or op == Op.VERTEX):
        says_strips = (is_explicit or op == Op.VERTEX) and trail.counts[index] > 0
        strips = _whole(values[0], int(is_explicit), _MOST) if says_strips else 0
        count = _add_knot(trail, count, index, index, strips)
    return _end(trail, count, index) if op == Op.END_TUBE or op == Op.LAST_KNOT else count


@part
def _shape_tube(tubing: Any, op: int, values: NDArray[np.float64], given: int) -> None:
    if op == Op.CONTOUR:
        tubing["contour"] = _whole(values[0], -_MOST, _MOST)
    elif op == Op.TANGENTS and given:
        tubing["tangents"][0], tubing["tangents"][1] = values[0], values[1 if given > 1 else 0]
    elif op == Op.FLARE and given == 1:
        tubing["scales_flares"] = abs(values[0]) >= 1
    elif op == Op.FLARE and given:
        for side in range(2):
            first = 2 * side if given >= 4 else 0
            angle, length = math.radians(values[first]), values[first + 1]
            tubing["flares"][side, 0], tubing["flares"][side, 1] = length * math.cos(angle), length * math.sin(angle)


@kernel
def _follow(trail: Trail, repeats: NDArray[np.float64], back_step: float, sided: bool) -> int:
    """Fill the pens, tubing and knots, and give the number of knots."""
    count = 0
    for index in range(1, len(trail.marks)):
        mark, values, given = trail.marks[index], trail.values[index], trail.counts[index]
        trail.pens[index], trail.tubing[index] = trail.pens[mark["previous"]], trail.tubing[mark["previous"]]
        pen, op = trail.pens[index], mark["op"]
        store(pen["left"], load(mark["left"]))
        if op <= Op.MOVE and pen["texture"] and mark["width"] != 0:
            length = (values[0] if given else 1.0) * mark["scale"]
            pen["last_step"] = repeats[pen["texture"]] * length / (math.pi * mark["width"])
            pen["along"] += pen["last_step"]
        elif op == Op.SIDES:
            pen["sides"] = _whole(values[0], 3, _MOST) if given else _PLAIN_SIDES
        elif op == Op.TEXTURE:
            number = _whole(values[0], 0, len(repeats))
            pen["texture"] = number if number < len(repeats) and repeats[number] != 0 else 0
        elif op == Op.NEXT_BACK_COLOUR or op == Op.PREVIOUS_BACK_COLOUR:
            is_rising = op == Op.NEXT_BACK_COLOUR
            colour = values[0] if given else pen["back_colour"] + (back_step if is_rising else -back_step)
            pen["back_colour"], pen["has_back"] = _whole(wrapped(colour, is_rising), 0, _MOST), sided
        _shape_tube(trail.tubing[index], op, values, given)
        count = _extend(trail, count, index, op)
    return count
