"""Kernels that read a string's commands without moving the turtle."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.jit.kernel import kernel, part
from lsys.turtle.commands import Commands, Op

# Positions count modules and offsets count parameters. A query's "following" module is the next that is no query.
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


@part
def next_command(types: NDArray[Any], commands: Commands, position: int, offset: int) -> tuple[int, int, int]:
    """The command at a place: its Op, and the place of its last symbol, which holds its parameters."""
    op = int(commands.table[0, types[position]])
    while op < 0:
        if position + 1 == len(types):
            return Op.NOTHING.value, position, offset
        offset += commands.widths[types[position]]
        position += 1
        op = int(commands.table[-op, types[position]])
    return op, position, offset


@kernel
def survey(types: NDArray[Any], commands: Commands, counts: NDArray[np.int64]) -> int:
    """Count each Op. Gives the deepest nesting of branches."""
    position = depth = deepest = 0
    while position < len(types):
        op, last, _ = next_command(types, commands, position, 0)
        position = last + 1
        counts[op] += 1
        depth = max(depth + (op == Op.PUSH) - (op == Op.POP), 0)
        deepest = max(deepest, depth)
    return deepest


@kernel
def find_queries(types: NDArray[Any], commands: Commands, found: NDArray[np.void]) -> int:
    """Fill `found`, of dtype QUERY, and give their number."""
    position = offset = count = settled = 0
    while position < len(types):
        op, last, offset = next_command(types, commands, position, offset)
        if op >= Op.POSITION:
            query = found[count]
            query["position"], query["offset"], query["code"], query["op"] = position, offset, types[last], op
            query["following"], query["following_offset"], query["after"] = len(types), 0, len(types)
            count += 1
        else:
            while settled < count:
                query = found[settled]
                query["following"], query["following_offset"], query["after"] = position, offset, last + 1
                settled += 1
        position, offset = last + 1, offset + commands.widths[types[last]]
    return count


@kernel
def gather(params: NDArray[Any], offsets: NDArray[Any], counts: NDArray[Any], table: NDArray[np.float64]) -> None:
    """Copy `counts[i]` parameters from `offsets[i]` to the start of row i."""
    for row in range(len(offsets)):
        for column in range(counts[row]):
            table[row, column] = params[offsets[row] + column]


@kernel
def write_answers(
    found: NDArray[np.void], values: NDArray[np.float64], arities: NDArray[Any], params: NDArray[Any]
) -> None:
    """Give each query its row of `values`, as far as both go. The turtle's vectors have three parts."""
    for row in range(len(found)):
        query = found[row]
        most = values.shape[1] if query["op"] >= Op.ORIENTATION else 3
        for column in range(min(arities[query["code"]], most)):
            params[query["offset"] + column] = values[row, column]
