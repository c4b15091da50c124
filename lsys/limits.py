"""The bounds that keep any model from hanging the process or exhausting the machine."""

from __future__ import annotations

import gc
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from lsys.errors import UsageError, suggestion

_MULTIPLES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_AMOUNT = re.compile(r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*([kmgt]?)b?", re.IGNORECASE)
# Calls and nested brackets use the machine's own stack, which no flag can enlarge.
_CEILINGS = {"recursion": 5000, "nesting": 500, "include_depth": 500}
_PYTHON_FRAMES = 30_000


class Limits(NamedTuple):
    """docs/limits.md says what each one bounds."""

    memory: int = 2 * 10**9
    loop_turns: int = 10**8
    recursion: int = 1000
    output: int = 10**9
    table: int = 5 * 10**10
    array_size: int = 10**7
    expansion: int = 10**6
    include_depth: int = 50
    nesting: int = 100
    server_seconds: int = 3600
    snapshots: int = 500 * 10**6

    @classmethod
    def read(cls, settings: Mapping[str, float | str]) -> Limits:
        """The defaults with `settings` applied. An amount is a number, or text such as "8G"."""
        amounts = {}
        for name, amount in settings.items():
            if name not in cls._fields:
                hint = suggestion(name, cls._fields) or f"the limits are {', '.join(cls._fields)}"
                raise UsageError(f"there is no limit called '{name}'; {hint}")
            found = _AMOUNT.fullmatch(str(amount).strip())
            value = float(found[1]) * _MULTIPLES[found[2].lower()] if found else 0
            ceiling = _CEILINGS.get(name, 10**15)
            if not 1 <= value <= ceiling:
                raise UsageError(f"the {name} limit must be an amount from 1 to {ceiling:,}, not '{amount}'")
            amounts[name] = int(value)
        return cls(**amounts)


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def how_to_raise(limit: str) -> str:
    return f"if that is intended, raise it with --limit {limit}=N"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB" if size >= 1e7 else f"{size / 1e6:.2g} MB"


@contextmanager
def building_trees() -> Iterator[None]:
    """Makes room for the deepest tree allowed, and pauses garbage collection, which would double the time."""
    frames, collecting = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(max(frames, _PYTHON_FRAMES))
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(frames)
        if collecting:
            gc.enable()
