"""What an experiment asks for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

Value = float | str  # of a #define: a number, or text such as ABIES

# The columns of the summary that are neither parameters nor the model's globals.
RUN_COLUMNS = ("run", "setting", "replicate", "seed")
END_COLUMNS = ("steps_done", "error")

MOST_SETTINGS = 10**6
MOST_RUNS = 10**7


def as_value(number: float) -> float:
    """A whole number as an `int`, so that it is shown as 3 and not 3.0."""
    return int(number) if abs(number) < 2**53 and number == int(number) else number


class Range(NamedTuple):
    low: float
    high: float
    log: bool = False
    whole: bool = False


class Plan(NamedTuple):
    """A checked experiment. Run number `setting * replicates + replicate` has `settings[setting]`; all count from 0."""

    name: str  # of its file, for messages
    model: Path
    view: Path | None
    env: Path | None
    data: Mapping[str, Sequence[Path]]
    limits: Mapping[str, Value]
    defines: Mapping[str, Value]  # the same in every run
    steps: int | None
    strict: bool
    replicates: int
    seed: int
    common_seeds: bool  # whether a replicate has the same seed at every setting
    design: Literal["grid", "latin", "sobol", "file"]
    parameters: tuple[str, ...]
    ranges: Mapping[str, Range]  # of those parameters that are sampled
    settings: Sequence[tuple[Value, ...]]  # each has a value for each parameter
    responses: tuple[str, ...] | None  # the globals to plot and analyse; None for all
    tables: tuple[str, ...] | None  # those to keep; None for all
