"""Puts animals into a string, and takes them out of one.

The machine's string has only the plant, so the plant's productions need not know of animals. A string that is shown
has each animal after its organ. A string that is drawn starts with a branch for each animal.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import PackedString, widths
from lsys.engine.runtime.string_forms import StringArrays
from lsys.language.alphabet import Alphabet


class Insertion(NamedTuple):
    """Modules to put into a string. Those that go after one module keep their order."""

    after: NDArray[np.int64]  # the position of the module that each follows, or -1 for the start of the string
    codes: NDArray[np.int64]
    params: NDArray[np.float64]  # a row starts with as many numbers as the type has parameters


class Merged(NamedTuple):
    """A string after an insertion, with the new position of each module."""

    string: StringArrays
    old_positions: NDArray[np.int64]
    inserted_positions: NDArray[np.int64]

    def gather(self, of_old: NDArray[np.int64], of_inserted: NDArray[np.int64]) -> NDArray[np.int64]:
        """A value for each module of the new string."""
        values = np.empty(len(self.string.types), np.int64)
        values[self.old_positions] = of_old
        values[self.inserted_positions] = of_inserted
        return values


def insert_modules(alphabet: Alphabet, string: StringArrays, insertion: Insertion) -> Merged:
    order = np.argsort(insertion.after, kind="stable")
    before = insertion.after[order] + 1
    inserted_positions = np.empty(len(order), np.int64)
    inserted_positions[order] = before + np.arange(len(order))
    old = np.arange(len(string.types))
    old_positions = old + np.searchsorted(before, old, side="right")

    types = np.empty(len(old) + len(order), string.types.dtype)
    types[old_positions] = string.types
    types[inserted_positions] = insertion.codes
    is_inserted = np.zeros(len(types), np.bool_)
    is_inserted[inserted_positions] = True
    module_widths = widths(alphabet)
    is_inserted_param = is_inserted.repeat(module_widths[types])
    is_in_use = np.arange(insertion.params.shape[1]) < module_widths[insertion.codes[order], None]
    params = np.empty(len(is_inserted_param))
    params[~is_inserted_param] = string.params
    params[is_inserted_param] = insertion.params[order][is_in_use]
    return Merged(StringArrays(types, params), old_positions, inserted_positions)


class Split(NamedTuple):
    """A string without some of its modules, and those modules."""

    rest: StringArrays
    codes: NDArray[Any]
    params: NDArray[np.float64]  # flat
    offsets: NDArray[np.int64]  # of each module that was taken out, in `params`


def take_out(alphabet: Alphabet, string: StringArrays, is_taken: NDArray[np.bool_]) -> Split:
    is_taken_param = is_taken.repeat(widths(alphabet)[string.types])
    taken = PackedString(alphabet, string.types[is_taken], string.params[is_taken_param])
    rest = StringArrays(string.types[~is_taken], string.params[~is_taken_param])
    return Split(rest, codes=taken.types, params=taken.params, offsets=taken.offsets[:-1])


class BranchModule(NamedTuple):
    """One module of each of several branches. A parameter is one number for all, or has one for each branch."""

    code: int
    params: Sequence[Any] = ()


def code_of(alphabet: Alphabet, name: str, arity: int) -> int:
    [code] = alphabet.where(lambda kind: kind.name == name and kind.arity == arity)
    return code


def placed_branches(
    alphabet: Alphabet,
    points: NDArray[Any],
    directions: NDArray[Any],
    outwards: NDArray[Any],
    body: Sequence[BranchModule],
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each point, a row of types and a row of parameters: a branch that takes a new turtle there, and has `body`.

    The turtle then heads in the direction, and its top side, to which `^` turns, is outward.
    """
    first_roll, pitch, second_roll = _turns(directions, outwards)
    roll = code_of(alphabet, "/", 1)
    columns = [
        BranchModule(code_of(alphabet, "[", 0)),
        BranchModule(code_of(alphabet, "@", 0)),
        BranchModule(code_of(alphabet, "M", 3), list(points.T)),
        BranchModule(roll, [first_roll]),
        BranchModule(code_of(alphabet, "&", 1), [pitch]),
        BranchModule(roll, [second_roll]),
        *body,
        BranchModule(code_of(alphabet, "]", 0)),
    ]
    types = np.tile([column.code for column in columns], (len(points), 1))
    params = np.column_stack(np.broadcast_arrays(*[param for column in columns for param in column.params]))
    return types, params


def _turns(directions: NDArray[Any], outwards: NDArray[Any]) -> NDArray[np.float64]:
    """The angles of `/ & /` that turn the first turtle. `@R` would need vectors that are exactly perpendicular."""
    x, y, z = directions.T
    first_roll = np.arctan2(x, -z)
    pitch = np.arctan2(np.hypot(x, z), y)
    left = np.column_stack([-np.cos(first_roll), np.zeros(len(x)), -np.sin(first_roll)])
    up = np.column_stack([np.sin(first_roll) * np.cos(pitch), -np.sin(pitch), -np.cos(first_roll) * np.cos(pitch)])
    second_roll = np.arctan2(np.vecdot(outwards, left), -np.vecdot(outwards, up))
    return np.degrees([first_roll, pitch, second_roll])
