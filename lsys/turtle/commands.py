"""What the turtle does for each module, as a table that kernels read."""

from __future__ import annotations

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.language.alphabet import Alphabet, ModuleType
from lsys.language.sequences import AT_GROUPS, PREFIXES


class Op(IntEnum):
    NOTHING = 0
    TURN_LEFT = auto()
    TURN_RIGHT = auto()
    PITCH_DOWN = auto()
    PITCH_UP = auto()
    ROLL_LEFT = auto()
    ROLL_RIGHT = auto()
    DRAW_EDGE = auto()
    DRAW = auto()
    MOVE_EDGE = auto()
    MOVE = auto()
    PUSH = auto()
    POP = auto()
    TURN_AROUND = auto()
    LEVEL = auto()
    HEAD = auto()
    JUMP = auto()
    WIDEN = auto()
    NARROW = auto()
    NEXT_COLOUR = auto()
    PREVIOUS_COLOUR = auto()
    SCALE = auto()
    SCALE_UP = auto()
    SCALE_DOWN = auto()
    SET_ELASTICITY = auto()
    RAISE_ELASTICITY = auto()
    LOWER_ELASTICITY = auto()
    BENDING = auto()
    UNTWIST = auto()
    KEEP_TWIST = auto()
    ENTER = auto()
    LEAVE = auto()
    CUT = auto()
    CUT_IF = auto()
    BEGIN_POLYGON = auto()
    END_POLYGON = auto()
    VERTEX = auto()
    SPHERE = auto()
    DISC = auto()
    FACING_DISC = auto()
    RING = auto()
    FACING_RING = auto()
    # For these the turtle leaves a mark, from which they are drawn after its walk.
    BEGIN_TUBE = auto()
    END_TUBE = auto()
    FIRST_KNOT = auto()
    KNOT = auto()
    LAST_KNOT = auto()
    TANGENTS = auto()
    FLARE = auto()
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
    # Queries.
    POSITION = auto()
    HEADING = auto()
    LEFT = auto()
    UP = auto()
    ORIENTATION = auto()
    ENVIRONMENT = auto()


COMMANDS = {
    "+": Op.TURN_LEFT,
    "-": Op.TURN_RIGHT,
    "&": Op.PITCH_DOWN,
    "^": Op.PITCH_UP,
    "\\": Op.ROLL_LEFT,
    "/": Op.ROLL_RIGHT,
    "F": Op.DRAW_EDGE,
    "G": Op.DRAW,
    "f": Op.MOVE_EDGE,
    "g": Op.MOVE,
    "[": Op.PUSH,
    "]": Op.POP,
    "|": Op.TURN_AROUND,
    "@v": Op.LEVEL,
    "@R": Op.HEAD,
    "@M": Op.JUMP,
    "#": Op.WIDEN,
    "!": Op.NARROW,
    ";": Op.NEXT_COLOUR,
    ",": Op.PREVIOUS_COLOUR,
    "@D": Op.SCALE,
    "@Di": Op.SCALE_UP,
    "@Dd": Op.SCALE_DOWN,
    "@Ts": Op.SET_ELASTICITY,
    "@T": Op.RAISE_ELASTICITY,
    "@Ti": Op.RAISE_ELASTICITY,
    "@Td": Op.LOWER_ELASTICITY,
    "_": Op.BENDING,
    "@Tp": Op.UNTWIST,
    "@Tf": Op.KEEP_TWIST,
    "?": Op.ENTER,
    "$": Op.LEAVE,
    "%": Op.CUT,
    "@mc": Op.CUT_IF,
    "{": Op.BEGIN_POLYGON,
    "}": Op.END_POLYGON,
    ".": Op.VERTEX,
    "@O": Op.SPHERE,
    "@c": Op.DISC,
    "@o": Op.FACING_DISC,
    "@bc": Op.RING,
    "@bo": Op.FACING_RING,
    "@Gs": Op.FIRST_KNOT,
    "@Gc": Op.KNOT,
    "@Ge": Op.LAST_KNOT,
    "@Gt": Op.TANGENTS,
    "@Gr": Op.FLARE,
    "@#": Op.CONTOUR,
    "@!": Op.SIDES,
    "@Tx": Op.TEXTURE,
    "@;": Op.NEXT_BACK_COLOUR,
    "@,": Op.PREVIOUS_BACK_COLOUR,
    "@PS": Op.NEW_PATCH,
    "@PC": Op.PATCH_POINT,
    "@PD": Op.PATCH,
    "@L": Op.LABEL,
    "?P": Op.POSITION,
    "?H": Op.HEADING,
    "?L": Op.LEFT,
    "?U": Op.UP,
    "?Q": Op.ORIENTATION,
    "?E": Op.ENVIRONMENT,
}
_WITH_PARAMETERS = {"{": Op.BEGIN_TUBE, "}": Op.END_TUBE, "%": Op.UNSUPPORTED}
_UNFINISHED = ("", *PREFIXES, *(f"@{letter}" for letter in AT_GROUPS))


class Commands(NamedTuple):
    """`table[row, type]` is an Op, or minus the row for the next symbol of a sequence. Reading starts in row 0."""

    table: NDArray[np.int8]
    widths: NDArray[np.int64]
    arities: NDArray[np.int64]

    @classmethod
    def of(cls, alphabet: Alphabet) -> Commands:
        table = np.array([[_entry(before, kind) for kind in alphabet] for before in _UNFINISHED], np.int8)
        return cls(table, widths(alphabet), np.array([kind.arity for kind in alphabet], np.int64))


def _entry(before: str, kind: ModuleType) -> int:
    letter = "E" if kind.name.startswith("E.") else kind.name
    spelt = before + letter
    if before == "~":
        return Op.SURFACE
    if len(letter) != 1:
        return Op.NOTHING
    if spelt in _UNFINISHED and not kind.opens_subsystem and not (before and kind.arity):
        return -_UNFINISHED.index(spelt)
    if kind.arity and spelt in _WITH_PARAMETERS:
        return _WITH_PARAMETERS[spelt]
    if spelt in COMMANDS or not before.startswith("@"):
        return COMMANDS.get(spelt, Op.NOTHING)
    # As in cpfg, an `@` that starts no command leaves the next symbol its own meaning, so `@[` still opens a branch.
    alone = _entry("", kind)
    return alone if alone > 0 and (before == "@" or letter in "[]") else Op.UNSUPPORTED
