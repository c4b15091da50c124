"""Kernels that read a string's commands without moving the turtle.

A *position* is an index into the string's modules, and an *offset* is an index into its parameters.
A *code* is the number of a module type.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part
from lsys.turtle.commands import COMMANDS, GROUP_OF, CommandTable, Group, Op

# A query in a string. Its "following" module is the next module that is not a query.
QUERY = np.dtype(
    [
        ("position", np.int32),  # of its `?`
        ("offset", np.int32),
        ("code", np.int32),  # of its letter
        ("op", np.int32),
        ("following", np.int32),  # the string's length if there is none
        ("following_offset", np.int32),
        ("after", np.int32),  # the position after the following module
    ]
)


class ScannedCommand(NamedTuple):
    """One command in a string. A command may have several symbols, and the last symbol holds the parameters."""

    op: int
    first: int  # the position of the first symbol
    last: int  # the position of the last symbol
    code: int  # of the last symbol
    offset: int  # of the last symbol


class CommandCounts(NamedTuple):
    """How many commands of each kind a string has, which tells how much room a walk needs."""

    by_op: NDArray[np.int64]
    deepest_branch: int

    @classmethod
    def of(cls, types: NDArray[Any], commands: CommandTable) -> CommandCounts:
        by_op = np.zeros(len(GROUP_OF), np.int64)
        deepest_branch = _count_commands(types, commands, by_op)
        return cls(by_op, deepest_branch)

    def of_ops(self, *ops: Op) -> int:
        return sum(int(self.by_op[op]) for op in ops)

    def of_group(self, group: Group) -> int:
        return int(self.by_op[group.value == GROUP_OF].sum())

    @property
    def needs_step_marks(self) -> bool:
        """Whether any of the commands needs a mark at every step forward."""
        return any(self.by_op[op] for op, command in COMMANDS.items() if command.needs_step_marks)


@part
def scan_command(types: NDArray[Any], commands: CommandTable, position: int, offset: int) -> ScannedCommand:
    """The command that starts at a position. If the string ends within the command, its Op is NOTHING."""
    last = position
    code = types[np.uint64(last)]  # an unsigned index saves Numba's test for a negative index
    op = int(commands.ops[0, code])
    while op < 0:
        if last + 1 == len(types):
            op = Op.NOTHING.value
            break
        offset += commands.widths[code]
        last += 1
        code = types[np.uint64(last)]
        op = int(commands.ops[-op, code])
    return ScannedCommand(op=op, first=position, last=last, code=code, offset=offset)


@part
def parameter_or(values: NDArray[Any], index: int, default: float) -> float:
    """One of a command's parameters in double precision, or the default if the command has too few parameters."""
    if index < len(values):
        return np.float64(values[index])
    return default


@kernel
def _count_commands(types: NDArray[Any], commands: CommandTable, by_op: NDArray[np.int64]) -> int:
    """Count each Op in `by_op`, and return the deepest nesting of branches."""
    position = 0
    depth = 0
    deepest = 0
    while position < len(types):
        command = scan_command(types, commands, position, offset=0)  # no parameter is read
        position = command.last + 1
        by_op[command.op] += 1
        if command.op == Op.PUSH:
            depth += 1
            deepest = max(deepest, depth)
        elif command.op == Op.POP:
            depth = max(depth - 1, 0)
    return deepest


@kernel
def find_queries(types: NDArray[Any], commands: CommandTable, found: NDArray[np.void]) -> int:
    """Put the string's queries in `found`, which has the dtype QUERY, and return their number."""
    position = 0
    offset = 0
    count = 0
    completed = 0  # the queries from here on still wait for their following module
    while position < len(types):
        command = scan_command(types, commands, position, offset)
        if GROUP_OF[command.op] == Group.QUERY:
            query = found[count]
            query["position"] = command.first
            query["offset"] = command.offset
            query["code"] = command.code
            query["op"] = command.op
            query["following"] = len(types)
            query["following_offset"] = 0
            query["after"] = len(types)
            count += 1
        else:
            while completed < count:
                query = found[completed]
                query["following"] = command.first
                query["following_offset"] = command.offset
                query["after"] = command.last + 1
                completed += 1
        position = command.last + 1
        offset = command.offset + commands.widths[command.code]
    return count


@kernel
def gather_parameters(
    params: NDArray[Any], offsets: NDArray[Any], counts: NDArray[Any], table: NDArray[np.float64]
) -> None:
    """Copy `counts[i]` parameters from `offsets[i]` to the start of row i of the table."""
    for row in range(len(offsets)):
        for column in range(counts[row]):
            table[row, column] = params[offsets[row] + column]


@kernel
def write_answers(
    found: NDArray[np.void], values: NDArray[np.float64], arities: NDArray[Any], params: NDArray[Any]
) -> None:
    """Copy each row of `values` into the parameters of its query, until the row or the parameters end."""
    for row in range(len(found)):
        query = found[row]
        answer_length = 3  # a vector; a fourth column is there only for the sake of `?Q`
        if query["op"] == Op.ORIENTATION or query["op"] == Op.ENVIRONMENT:
            answer_length = values.shape[1]
        for column in range(min(arities[query["code"]], answer_length)):
            params[query["offset"] + column] = values[row, column]
