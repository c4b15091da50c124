"""Says which part of a model is to blame when a run is out of memory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.memory import MOST_ITEMS, ExhaustedError
from lsys.errors import Location, ModelError, error
from lsys.language.program import Program, Rule
from lsys.limits import how_to_raise, megabytes


def explain(
    fault: ExhaustedError,
    program: Program,
    limit: int,
    table_sizes: Sequence[int],
    firings: Sequence[NDArray[np.int64]],
    when: str,
) -> ModelError:
    """`firings` are counts for each production: in this pass, and in the whole run."""
    if table_sizes and max(table_sizes) > limit // 2:
        table = list(program.tables.values())[table_sizes.index(max(table_sizes))]
        what, at = f"table '{table.name}'", table.at
    else:
        what, at = "the string", _fastest_growing(program, firings)
    if fault.reason == "items":
        return error(at, f"{what} outgrows {MOST_ITEMS:,} modules or parameters{when}")
    if fault.reason == "machine":
        return error(at, f"{what} outgrows this machine's memory{when}")
    return error(at, f"{what} outgrows the memory limit of {megabytes(limit)}{when}", how_to_raise("memory"))


def _fastest_growing(program: Program, firings: Sequence[NDArray[np.int64]]) -> Location:
    def gain(rule: Rule) -> int:
        made = sum(1 + 4 * program.alphabet[product.code].width for product in rule.successor)
        return made - sum(1 + 4 * program.alphabet[code].width for code in rule.predecessor)

    for fired in firings:
        gains = [(gain(rule) * int(fired[rule.number]), rule.text.at) for rule in program.rules]
        most, at = max(gains, key=lambda pair: pair[0], default=(0, program.at))
        if most > 0:
            return at
    return program.at
