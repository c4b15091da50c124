"""The turtle's commands: how each is spelt, which group it belongs to, and a table in which kernels look them up."""

from __future__ import annotations

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.language.alphabet import Alphabet, ModuleType
from lsys.language.sequences import AT_GROUPS, PREFIXES


class Group(IntEnum):
    """A kind of command. The group decides which function of the walk gets a command, and what room is made for it."""

    NOTHING = auto()
    TURN = auto()  # one symbol that rotates about an axis of the turtle: `steering.turned_axes`
    DRAW = auto()  # steps forward and draws one segment: `walk._step`
    MOVE = auto()  # steps forward without drawing: `walk._step`
    BRANCH = auto()  # saves or restores the turtle: `walk._change_branch`
    PLACE = auto()  # sets the position or the axes: `steering.place`
    STYLE = auto()  # sets the width or the colour: `steering.change_style`
    SCALE = auto()  # `steering.change_scale`
    TROPISM = auto()  # `tropisms.change_tropisms`
    SUBSYSTEM = auto()  # enters or leaves a sub-L-system: `walk._change_subsystem`
    CUT = auto()  # may skip the rest of the branch: `walk._cuts_branch`
    POLYGON = auto()  # `draw_commands.draw`
    SPHERE = auto()  # draws one sphere: `draw_commands.draw`
    DISC = auto()  # draws one disc: `draw_commands.draw`
    MARK = auto()  # leaves one mark, which is read after the walk: see `marks`
    QUERY = auto()  # is skipped by the walk, and answered through `Figure.read` or by a server
    UNFINISHED = auto()  # not for any Op: the first symbol of a command of several symbols


class Op(IntEnum):
    """What a command does. Each member needs an entry in COMMANDS. The order and the numbers mean nothing."""

    NOTHING = auto()
    TURN_LEFT = auto()
    TURN_RIGHT = auto()
    PITCH_DOWN = auto()
    PITCH_UP = auto()
    ROLL_LEFT = auto()
    ROLL_RIGHT = auto()
    DRAW_EDGE = auto()  # an "edge" also adds a corner to an open polygon
    DRAW = auto()
    MOVE_EDGE = auto()
    MOVE = auto()
    PUSH = auto()
    POP = auto()
    TURN_AROUND = auto()
    ROLL_TO_LEVEL = auto()
    SET_HEADING = auto()
    MOVE_TO = auto()
    WIDEN = auto()
    NARROW = auto()
    NEXT_COLOUR = auto()
    PREVIOUS_COLOUR = auto()
    SET_SCALE = auto()
    SCALE_UP = auto()
    SCALE_DOWN = auto()
    SET_ELASTICITY = auto()
    RAISE_ELASTICITY = auto()
    LOWER_ELASTICITY = auto()
    SET_BENDING = auto()
    UNTWIST = auto()
    KEEP_TWIST = auto()
    ENTER_SUBSYSTEM = auto()
    LEAVE_SUBSYSTEM = auto()
    CUT = auto()
    CUT_IF = auto()
    BEGIN_POLYGON = auto()
    END_POLYGON = auto()
    VERTEX = auto()
    SPHERE = auto()
    DISC = auto()
    FACING_DISC = auto()  # "facing" shapes face the z axis, however the turtle is turned
    RING = auto()
    FACING_RING = auto()
    BEGIN_TUBE = auto()  # a tube is a generalised cylinder
    END_TUBE = auto()
    FIRST_CONTROL_POINT = auto()
    CONTROL_POINT = auto()
    LAST_CONTROL_POINT = auto()
    AXIS_TANGENTS = auto()
    RADIUS_TANGENTS = auto()
    CONTOUR = auto()
    SIDES = auto()
    TEXTURE = auto()
    NEXT_BACK_COLOUR = auto()
    PREVIOUS_BACK_COLOUR = auto()
    SURFACE = auto()
    NEW_PATCH = auto()
    PATCH_POINT = auto()
    PATCH = auto()
    LABEL = auto()
    UNSUPPORTED = auto()
    POSITION = auto()
    HEADING = auto()
    LEFT = auto()
    UP = auto()
    ORIENTATION = auto()
    ENVIRONMENT = auto()


class TurtleCommand(NamedTuple):
    """The declaration of a command."""

    group: Group
    spellings: str = ""  # separated by spaces
    spelling_with_parameters: str = ""  # a symbol that is this command only if the symbol has parameters
    needs_step_marks: bool = False  # a string that holds this command gets a mark at every step forward


COMMANDS = {
    Op.NOTHING: TurtleCommand(Group.NOTHING),
    Op.TURN_LEFT: TurtleCommand(Group.TURN, "+"),
    Op.TURN_RIGHT: TurtleCommand(Group.TURN, "-"),
    Op.PITCH_DOWN: TurtleCommand(Group.TURN, "&"),
    Op.PITCH_UP: TurtleCommand(Group.TURN, "^"),
    Op.ROLL_LEFT: TurtleCommand(Group.TURN, "\\"),
    Op.ROLL_RIGHT: TurtleCommand(Group.TURN, "/"),
    Op.DRAW_EDGE: TurtleCommand(Group.DRAW, "F"),
    Op.DRAW: TurtleCommand(Group.DRAW, "G"),
    Op.MOVE_EDGE: TurtleCommand(Group.MOVE, "f"),
    Op.MOVE: TurtleCommand(Group.MOVE, "g"),
    Op.PUSH: TurtleCommand(Group.BRANCH, "["),
    Op.POP: TurtleCommand(Group.BRANCH, "]"),
    Op.TURN_AROUND: TurtleCommand(Group.PLACE, "|"),
    Op.ROLL_TO_LEVEL: TurtleCommand(Group.PLACE, "@v"),
    Op.SET_HEADING: TurtleCommand(Group.PLACE, "@R"),
    Op.MOVE_TO: TurtleCommand(Group.PLACE, "@M"),
    Op.WIDEN: TurtleCommand(Group.STYLE, "#"),
    Op.NARROW: TurtleCommand(Group.STYLE, "!"),
    Op.NEXT_COLOUR: TurtleCommand(Group.STYLE, ";"),
    Op.PREVIOUS_COLOUR: TurtleCommand(Group.STYLE, ","),
    Op.SET_SCALE: TurtleCommand(Group.SCALE, "@D"),
    Op.SCALE_UP: TurtleCommand(Group.SCALE, "@Di"),
    Op.SCALE_DOWN: TurtleCommand(Group.SCALE, "@Dd"),
    Op.SET_ELASTICITY: TurtleCommand(Group.TROPISM, "@Ts"),
    Op.RAISE_ELASTICITY: TurtleCommand(Group.TROPISM, "@Ti @T"),
    Op.LOWER_ELASTICITY: TurtleCommand(Group.TROPISM, "@Td"),
    Op.SET_BENDING: TurtleCommand(Group.TROPISM, "_"),
    Op.UNTWIST: TurtleCommand(Group.TROPISM, "@Tp"),
    Op.KEEP_TWIST: TurtleCommand(Group.TROPISM, "@Tf"),
    Op.ENTER_SUBSYSTEM: TurtleCommand(Group.SUBSYSTEM, "?"),
    Op.LEAVE_SUBSYSTEM: TurtleCommand(Group.SUBSYSTEM, "$"),
    Op.CUT: TurtleCommand(Group.CUT, "%"),
    Op.CUT_IF: TurtleCommand(Group.CUT, "@mc"),
    Op.BEGIN_POLYGON: TurtleCommand(Group.POLYGON, "{"),
    Op.END_POLYGON: TurtleCommand(Group.POLYGON, "}"),
    Op.VERTEX: TurtleCommand(Group.POLYGON, "."),
    Op.SPHERE: TurtleCommand(Group.SPHERE, "@O"),
    Op.DISC: TurtleCommand(Group.DISC, "@c"),
    Op.FACING_DISC: TurtleCommand(Group.DISC, "@o"),
    Op.RING: TurtleCommand(Group.DISC, "@bc"),
    Op.FACING_RING: TurtleCommand(Group.DISC, "@bo"),
    Op.BEGIN_TUBE: TurtleCommand(Group.MARK, spelling_with_parameters="{", needs_step_marks=True),
    Op.END_TUBE: TurtleCommand(Group.MARK, spelling_with_parameters="}"),
    Op.FIRST_CONTROL_POINT: TurtleCommand(Group.MARK, "@Gs", needs_step_marks=True),
    Op.CONTROL_POINT: TurtleCommand(Group.MARK, "@Gc", needs_step_marks=True),
    Op.LAST_CONTROL_POINT: TurtleCommand(Group.MARK, "@Ge", needs_step_marks=True),
    Op.AXIS_TANGENTS: TurtleCommand(Group.MARK, "@Gt"),
    Op.RADIUS_TANGENTS: TurtleCommand(Group.MARK, "@Gr"),
    Op.CONTOUR: TurtleCommand(Group.MARK, "@#"),
    Op.SIDES: TurtleCommand(Group.MARK, "@!", needs_step_marks=True),
    Op.TEXTURE: TurtleCommand(Group.MARK, "@Tx", needs_step_marks=True),
    Op.NEXT_BACK_COLOUR: TurtleCommand(Group.MARK, "@;"),
    Op.PREVIOUS_BACK_COLOUR: TurtleCommand(Group.MARK, "@,"),
    Op.SURFACE: TurtleCommand(Group.MARK),  # `~` and any module
    Op.NEW_PATCH: TurtleCommand(Group.MARK, "@PS"),
    Op.PATCH_POINT: TurtleCommand(Group.MARK, "@PC"),
    Op.PATCH: TurtleCommand(Group.MARK, "@PD"),
    Op.LABEL: TurtleCommand(Group.MARK, "@L"),
    Op.UNSUPPORTED: TurtleCommand(Group.MARK, spelling_with_parameters="%"),  # and any unknown `@` command
    Op.POSITION: TurtleCommand(Group.QUERY, "?P"),
    Op.HEADING: TurtleCommand(Group.QUERY, "?H"),
    Op.LEFT: TurtleCommand(Group.QUERY, "?L"),
    Op.UP: TurtleCommand(Group.QUERY, "?U"),
    Op.ORIENTATION: TurtleCommand(Group.QUERY, "?Q"),
    Op.ENVIRONMENT: TurtleCommand(Group.QUERY, "?E"),
}


def _groups_by_op() -> NDArray[np.int8]:
    """The Group of each Op, as an array that an Op indexes. An Op that is not declared stops the import."""
    groups = np.full(max(Op) + 1, Group.NOTHING, np.int8)
    for op in Op:
        if op not in COMMANDS:
            raise LookupError(f"Op.{op.name} has no entry in COMMANDS")
        groups[op] = COMMANDS[op].group
    return groups


GROUP_OF = _groups_by_op()
_OP_BY_SPELLING = {spelling: op for op, command in COMMANDS.items() for spelling in command.spellings.split()}
_OP_WITH_PARAMETERS = {
    command.spelling_with_parameters: op for op, command in COMMANDS.items() if command.spelling_with_parameters
}
# The beginnings of commands that need one more symbol. Each beginning has a row in `CommandTable.ops`.
_BEGINNINGS = ("", *PREFIXES, *(f"@{letter}" for letter in AT_GROUPS))


class CommandTable(NamedTuple):
    """A state table that recognises the commands of one alphabet.

    Each symbol of a command such as `@Gs` is a module of its own. Reading starts in row 0. `ops[row, code]` is an Op,
    or else it is minus the row in which to look up the next symbol. A code is the number of a module type.
    """

    ops: NDArray[np.int8]
    groups: NDArray[np.int8]  # by code: the Group of the entry in row 0, which saves the walk a second look-up
    widths: NDArray[np.int64]  # by code: how many places a module takes in the string's array of parameters
    arities: NDArray[np.int64]  # by code: how many parameters a module has

    @classmethod
    def of(cls, alphabet: Alphabet) -> CommandTable:
        rows = []
        for beginning in _BEGINNINGS:
            rows.append([_table_entry(beginning, kind) for kind in alphabet])
        groups = [Group.UNFINISHED if entry < 0 else GROUP_OF[entry] for entry in rows[0]]
        return cls(
            ops=np.array(rows, np.int8),
            groups=np.array(groups, np.int8),
            widths=widths(alphabet),
            arities=np.array([kind.arity for kind in alphabet], np.int64),
        )


def _table_entry(beginning: str, kind: ModuleType) -> int:
    """The entry of `CommandTable.ops` for a module of this type that follows the beginning of a command."""
    if beginning == "~":
        return Op.SURFACE
    symbol = "E" if kind.name.startswith("E.") else kind.name  # `?E.sun` is a `?E` for the server "sun"
    if len(symbol) != 1:
        return Op.NOTHING
    spelling = beginning + symbol

    # Parameters end a command: `@D(2)` is whole, but `@D` goes on to `@Di` or `@Dd`.
    ends_command = kind.opens_subsystem or (beginning != "" and kind.arity > 0)
    if spelling in _BEGINNINGS and not ends_command:
        return -_BEGINNINGS.index(spelling)
    if kind.arity and spelling in _OP_WITH_PARAMETERS:
        return _OP_WITH_PARAMETERS[spelling]
    if spelling in _OP_BY_SPELLING:
        return _OP_BY_SPELLING[spelling]
    if not beginning.startswith("@"):
        return Op.NOTHING

    # As in cpfg, an `@` that starts no command leaves the next symbol its own meaning, so `@[` still opens a branch.
    alone = _table_entry("", kind)
    is_command_alone = alone >= 0 and alone != Op.NOTHING
    if is_command_alone and (beginning == "@" or symbol in "[]"):
        return alone
    return Op.UNSUPPORTED
