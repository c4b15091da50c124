"""The limits that keep any model from hanging the process or exhausting the machine."""

from __future__ import annotations

import gc
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from lsys.errors import UsageError, suggestion

_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_AMOUNT = re.compile(r"(?P<number>\d+\.?\d*(?:e\+?\d{1,2})?)\s*(?P<prefix>[kmgt]?)b?", re.IGNORECASE)

# The highest value that a user can give a limit.
# Calls and nested brackets use the machine's own stack, which no flag can enlarge.
_CEILINGS = {"recursion": 5000, "nesting": 500, "include_depth": 500}
_DEFAULT_CEILING = 10**15

_PYTHON_RECURSION_LIMIT = 30_000  # enough frames for the deepest syntax tree that the limits allow


class Limits(NamedTuple):
    """The limits that a user can change. docs/limits.md describes each one in full."""

    memory: int = 2 * 10**9  # bytes in use by a run
    loop_turns: int = 10**8  # turns of one loop, with the loops and calls inside it
    recursion: int = 1000  # depth of function calls
    output: int = 10**9  # bytes that the model prints and writes to files
    table: int = 5 * 10**10  # bytes of one table
    array_size: int = 10**7  # elements of one array
    expansion: int = 10**6  # tokens made by macros and by repeated includes
    include_depth: int = 50
    nesting: int = 100  # depth of brackets, blocks and macro calls
    server_seconds: int = 3600  # time for a server in another process to start, or to answer one step
    snapshots: int = 500 * 10**6  # bytes that the viewer keeps for going back

    @classmethod
    def read(cls, settings: Mapping[str, float | str]) -> Limits:
        """The default limits with `settings` applied. An amount is a number, or text such as "8G"."""
        amounts = {}
        for name, amount in settings.items():
            if name not in cls._fields:
                hint = suggestion(name, cls._fields) or f"the limits are {', '.join(cls._fields)}"
                raise UsageError(f"there is no limit called '{name}'; {hint}")
            value = _parse_amount(str(amount))
            ceiling = _CEILINGS.get(name, _DEFAULT_CEILING)
            if value is None or not 1 <= value <= ceiling:
                raise UsageError(f"the {name} limit must be an amount from 1 to {ceiling:,}, not '{amount}'")
            amounts[name] = int(value)
        return cls(**amounts)


def _parse_amount(text: str) -> float | None:
    """The value of text such as "500", "1e6" or "8 GB", or None if the text is not an amount."""
    match = _AMOUNT.fullmatch(text.strip())
    if match is None:
        return None
    return float(match["number"]) * _MULTIPLIERS[match["prefix"].lower()]


def cores() -> int:
    """The number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):  # not on macOS or Windows
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def how_to_raise(limit: str) -> str:
    """The hint for an error that says that a limit was reached."""
    return f"if that is intended, raise it with --limit {limit}=N"


def megabytes(size: float) -> str:
    """A size in bytes as text for a message, such as "0.25 MB" or "2,000 MB"."""
    if size >= 1e7:
        return f"{size / 1e6:,.0f} MB"
    return f"{size / 1e6:.2g} MB"


@contextmanager
def deep_recursion_without_gc() -> Iterator[None]:
    """Set Python up for a block that builds or visits syntax trees.

    The recursion limit is raised for the deepest tree allowed. Garbage collection is paused, as it doubles the time.
    """
    recursion_limit = sys.getrecursionlimit()
    was_collecting = gc.isenabled()
    sys.setrecursionlimit(max(recursion_limit, _PYTHON_RECURSION_LIMIT))
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(recursion_limit)
        if was_collecting:
            gc.enable()
