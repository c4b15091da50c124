"""Works out the state that only drawing needs, from the marks that a walk leaves.

A mark is a copy of the turtle at one command (see MARK). Each mark inherits the state of its `previous` mark. So
branches need no stack here, and the walk itself carries none of this state. "Tube" is short for generalised cylinder.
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
from lsys.turtle.commands import GROUP_OF, Group, Op
from lsys.turtle.formats.view_file import View
from lsys.turtle.steering import wrapped_colour

# The kinds of tube, as the parameter of `{` numbers them.
_NO_TUBE = 0
_HERMITE = 1
_CLOSED_HERMITE = 2
_BSPLINE = 3
_CLOSED_BSPLINE = 4

_MOST_REPEATED_POINTS = 3  # a closed B-spline ends by repeating so many of its first control points
_KEPT_PARAMETERS = 4  # of each mark
_PARAMETER_BYTES = 80  # for each mark, with the temporary arrays
_LARGEST_INTEGER = 2**30  # larger parameters are clipped, to fit in 32 bits
_DEFAULT_TANGENT = 1.2
_DEFAULT_STRIPS = 4
_UNSPECIFIED_STRIPS = 0
_DEFAULT_SIDES = 8  # for `@!` without a parameter

# The settings for tubes at a mark, and the progress of the tube that is being made.
TUBE_STATE = np.dtype(
    [
        ("axis_tangent_in", np.float64),  # the length of the tangent into a control point, as a share of the chord
        ("axis_tangent_out", np.float64),
        ("radius_tangent_in", np.float64, 2),  # as (along, outwards); zeros for a steady change of radius
        ("radius_tangent_out", np.float64, 2),
        ("contour", np.int32),
        ("kind", np.int32),
        ("strips", np.int32),  # for a control point that does not give their number
        ("last_point", np.int32),  # the latest control point, or -1
        ("first_marks", np.int32, _MOST_REPEATED_POINTS),  # of the first control points, for closing the curve
        ("scales_radius_tangents", np.bool_),  # whether they grow with the length of a span
        ("follows_steps", np.bool_),  # whether `F` and `f` add control points
    ],
    align=True,
)
# A control point of a tube.
CONTROL_POINT = np.dtype(
    [
        ("mark", np.int32),  # where the point is
        ("added_by", np.int32),  # the mark of the command that added the point; differs only where a curve closes
        ("previous", np.int32),  # the control point before this one in its tube, or -1
        ("rank", np.int32),  # how many control points come before this one in its tube
        ("strips", np.int32),  # between the previous control point and this one
        ("is_bspline", np.int32),
    ]
)


class MarkTable(NamedTuple):
    """The marks of a walk, with all that follows from them. Each array but `control_points` has a row for each mark."""

    marks: NDArray[np.void]
    values: NDArray[np.float64]  # the first four parameters, and zeros for those that are missing
    arities: NDArray[np.int64]  # the number of parameters
    pens: NDArray[np.void]
    tube_states: NDArray[np.void]
    control_points: NDArray[np.void]

    def rows(self, op: Op) -> NDArray[np.intp]:
        """The rows of the marks that one command has left."""
        return np.flatnonzero(self.marks["op"] == op)


class _PenSettings(NamedTuple):
    """What the view file says about pens."""

    texture_repeats: NDArray[np.float64]  # as `View.texture_repeats`
    back_colour_step: float
    allows_back_colour: bool


def first_pen(view: View) -> NDArray[np.void]:
    """The pen at the start of a string, as an array of one record."""
    back_colour = view.defaults.colour if view.back_colour is None else view.back_colour
    pen = np.zeros(1, PEN)
    pen["sides"] = view.picture_settings.sides
    pen["has_back"] = view.back_colour is not None
    pen["back_colour"] = np.clip(back_colour, 0, _LARGEST_INTEGER)
    return pen


def _first_tube_state() -> NDArray[np.void]:
    """The TUBE_STATE at the start of a string, as an array of one record."""
    state = np.zeros(1, TUBE_STATE)
    state["axis_tangent_in"] = _DEFAULT_TANGENT
    state["axis_tangent_out"] = _DEFAULT_TANGENT
    state["strips"] = _DEFAULT_STRIPS
    state["last_point"] = -1
    return state


def parameter_table(
    params: NDArray[Any], offsets: NDArray[Any], arities: NDArray[Any], columns: int
) -> NDArray[np.float64]:
    """A row of parameters for each offset, cut off or filled with zeros to so many columns."""
    values = np.zeros((len(offsets), columns))
    for column in range(columns):
        is_present = arities > column
        values[is_present, column] = params[offsets[is_present] + column]
    return values


def is_tube_kind(parameters: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of these parameters of `{` name a kind of tube."""
    return np.asarray((parameters >= _HERMITE) & (parameters < _CLOSED_BSPLINE + 1))


def build_mark_table(
    marks: NDArray[np.void], params: NDArray[Any], arities_by_code: NDArray[Any], view: View, budget: Budget
) -> MarkTable:
    """Work out the pens and the tubes' control points from the marks of a walk. `params` are those of the string."""
    budget.spend(len(marks) * _PARAMETER_BYTES)
    arities = arities_by_code[marks["code"]]
    ends_tube = (marks["op"] == Op.END_TUBE) | (marks["op"] == Op.LAST_CONTROL_POINT)
    most_points = len(marks) + _MOST_REPEATED_POINTS * int(np.count_nonzero(ends_tube))
    table = MarkTable(
        marks=marks,
        arities=arities,
        pens=budget.allocate(len(marks), PEN),
        tube_states=budget.allocate(len(marks), TUBE_STATE),
        control_points=budget.allocate(most_points, CONTROL_POINT),
        values=parameter_table(params, marks["offset"], arities, columns=_KEPT_PARAMETERS),
    )
    table.pens[:1] = first_pen(view)
    table.tube_states[:1] = _first_tube_state()
    settings = _PenSettings(
        texture_repeats=np.array(view.texture_repeats),
        back_colour_step=view.back_colour_step,
        # A view file must give a first back colour for there to be any.
        allows_back_colour=view.back_colour is not None or not view.picture_settings.from_file,
    )
    point_count = _fill_table(table, settings)
    return table._replace(control_points=table.control_points[:point_count])


@kernel
def _fill_table(table: MarkTable, settings: _PenSettings) -> int:
    """Fill the pens, tube states and control points, and return the number of control points."""
    point_count = 0
    for row in range(1, len(table.marks)):
        mark = table.marks[row]
        table.pens[row] = table.pens[mark["previous"]]
        table.tube_states[row] = table.tube_states[mark["previous"]]
        _change_pen(table.pens[row], mark, table.values[row], table.arities[row], settings)
        _change_tube_settings(table.tube_states[row], mark["op"], table.values[row], table.arities[row])
        point_count = _extend_tube(table, row, point_count)
    return point_count


@part
def _clipped_integer(value: float, least: int, most: int) -> int:
    """A parameter as a whole number within limits. NaN gives `least`."""
    return int(min(value, most)) if value >= least else least


@part
def _change_pen(pen: Any, mark: Any, values: NDArray[np.float64], arity: int, settings: _PenSettings) -> None:
    """Apply a mark's command to the pen that the mark has inherited."""
    op = mark["op"]
    repeats = settings.texture_repeats
    store(pen["left"], load(mark["left"]))
    if GROUP_OF[op] == Group.DRAW or GROUP_OF[op] == Group.MOVE:
        if pen["texture"] and mark["width"] != 0:
            unscaled_length = values[0] if arity else 1.0
            length = unscaled_length * mark["scale"]
            circumference = math.pi * mark["width"]
            pen["last_step"] = repeats[pen["texture"]] * length / circumference
            pen["along"] += pen["last_step"]
    elif op == Op.SIDES:
        pen["sides"] = _clipped_integer(values[0], least=3, most=_LARGEST_INTEGER) if arity else _DEFAULT_SIDES
    elif op == Op.TEXTURE:
        number = _clipped_integer(values[0], least=0, most=len(repeats))
        exists = number < len(repeats) and repeats[number] != 0
        pen["texture"] = number if exists else 0
    elif op == Op.NEXT_BACK_COLOUR or op == Op.PREVIOUS_BACK_COLOUR:
        is_rising = op == Op.NEXT_BACK_COLOUR
        step = settings.back_colour_step if is_rising else -settings.back_colour_step
        colour = values[0] if arity else pen["back_colour"] + step
        pen["back_colour"] = _clipped_integer(wrapped_colour(colour, is_rising), least=0, most=_LARGEST_INTEGER)
        pen["has_back"] = settings.allows_back_colour


@part
def _change_tube_settings(state: Any, op: int, values: NDArray[np.float64], arity: int) -> None:
    """Obey a command that sets the contour or the tangents of tubes."""
    if op == Op.CONTOUR:
        state["contour"] = _clipped_integer(values[0], least=-_LARGEST_INTEGER, most=_LARGEST_INTEGER)
    elif op == Op.AXIS_TANGENTS and arity > 0:
        state["axis_tangent_in"] = values[0]
        state["axis_tangent_out"] = values[1] if arity > 1 else values[0]
    elif op == Op.RADIUS_TANGENTS and arity == 1:
        state["scales_radius_tangents"] = abs(values[0]) >= 1
    elif op == Op.RADIUS_TANGENTS and arity > 1:
        _set_radius_tangent(state["radius_tangent_in"], degrees=values[0], length=values[1])
        if arity >= 4:
            _set_radius_tangent(state["radius_tangent_out"], degrees=values[2], length=values[3])
        else:
            _set_radius_tangent(state["radius_tangent_out"], degrees=values[0], length=values[1])


@part
def _set_radius_tangent(tangent: Any, degrees: float, length: float) -> None:
    angle = math.radians(degrees)
    tangent[0] = length * math.cos(angle)
    tangent[1] = length * math.sin(angle)


@part
def _extend_tube(table: MarkTable, row: int, point_count: int) -> int:
    """Obey a mark's command if it begins, lengthens or ends a tube. Return the new number of control points."""
    op = table.marks[row]["op"]
    state = table.tube_states[row]
    values = table.values[row]
    is_later_point = op == Op.CONTROL_POINT or op == Op.LAST_CONTROL_POINT

    if op == Op.BEGIN_TUBE and _HERMITE <= values[0] < _CLOSED_BSPLINE + 1:
        strips = _clipped_integer(values[1], least=0, most=_LARGEST_INTEGER)
        _reset_tube(state, kind=int(values[0]), strips=strips, follows_steps=True)
    elif op == Op.FIRST_CONTROL_POINT:
        _reset_tube(state, kind=_HERMITE, strips=_UNSPECIFIED_STRIPS, follows_steps=False)
    elif is_later_point and state["kind"] == _NO_TUBE:
        _reset_tube(state, kind=_HERMITE, strips=_UNSPECIFIED_STRIPS, follows_steps=True)

    is_followed_step = (op == Op.DRAW_EDGE or op == Op.MOVE_EDGE) and state["follows_steps"]
    adds_point = is_later_point or is_followed_step or op == Op.FIRST_CONTROL_POINT or op == Op.VERTEX
    if adds_point and state["kind"] != _NO_TUBE:
        strips = _UNSPECIFIED_STRIPS
        if is_later_point and table.arities[row] > 0:
            strips = _clipped_integer(values[0], least=1, most=_LARGEST_INTEGER)
        elif op == Op.VERTEX and table.arities[row] > 0:
            strips = _clipped_integer(values[0], least=_UNSPECIFIED_STRIPS, most=_LARGEST_INTEGER)
        _add_control_point(table, index=point_count, added_by=row, mark=row, strips=strips)
        point_count += 1

    if op == Op.END_TUBE or op == Op.LAST_CONTROL_POINT:
        point_count = _end_tube(table, row, point_count)
    return point_count


@part
def _reset_tube(state: Any, kind: int, strips: int, follows_steps: bool) -> None:
    """Start a tube that has no control points yet."""
    state["kind"] = kind
    state["strips"] = _DEFAULT_STRIPS if strips == _UNSPECIFIED_STRIPS else strips
    state["last_point"] = -1
    state["follows_steps"] = follows_steps


@part
def _add_control_point(table: MarkTable, index: int, added_by: int, mark: int, strips: int) -> None:
    """Make row `index` of the control points the next point of the tube that is open at the mark `added_by`."""
    state = table.tube_states[added_by]
    previous = state["last_point"]
    rank = table.control_points[previous]["rank"] + 1 if previous >= 0 else 0
    point = table.control_points[index]
    point["mark"] = mark
    point["added_by"] = added_by
    point["previous"] = previous
    point["rank"] = rank
    point["strips"] = state["strips"] if strips == _UNSPECIFIED_STRIPS else strips
    point["is_bspline"] = state["kind"] == _BSPLINE or state["kind"] == _CLOSED_BSPLINE
    if rank < _MOST_REPEATED_POINTS:
        state["first_marks"][rank] = mark
    state["last_point"] = index


@part
def _end_tube(table: MarkTable, row: int, point_count: int) -> int:
    """End a tube, and return the new number of control points. A closed curve first repeats its first points."""
    state = table.tube_states[row]
    repeated_points = 0
    if state["last_point"] >= 0 and state["kind"] == _CLOSED_HERMITE:
        repeated_points = 1
    elif state["last_point"] >= 0 and state["kind"] == _CLOSED_BSPLINE:
        repeated_points = _MOST_REPEATED_POINTS
    for rank in range(repeated_points):
        mark = state["first_marks"][rank]
        _add_control_point(table, index=point_count, added_by=row, mark=mark, strips=_UNSPECIFIED_STRIPS)
        point_count += 1
    _reset_tube(state, kind=_NO_TUBE, strips=_UNSPECIFIED_STRIPS, follows_steps=False)
    return point_count
