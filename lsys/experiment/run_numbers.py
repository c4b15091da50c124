"""Which setting and replicate each run of a sweep is.

In a new sweep, the run's number is `setting * replicates + replicate`. When a sweep is extended, its runs keep their
numbers, and the added runs follow in the order of their settings and then of their replicates.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class SweepSize(NamedTuple):
    """How many settings and replicates a sweep has. The field names are keys in manifest.json."""

    settings: int
    replicates: int

    @property
    def runs(self) -> int:
        return self.settings * self.replicates


_NO_RUNS = SweepSize(settings=0, replicates=0)


class _Block(NamedTuple):
    """Runs with consecutive numbers: each of these replicates at each of these settings."""

    first_run: int
    settings: range
    replicates: range


class RunPlace(NamedTuple):
    """The setting and the replicate of a run."""

    setting: int
    replicate: int


class RunPlaces(NamedTuple):
    """The setting and the replicate of all runs. Each array has an item for each run."""

    settings: NDArray[np.int64]
    replicates: NDArray[np.int64]


class RunNumbers:
    """The numbering of a sweep that has had these sizes, of which the last is its present size."""

    def __init__(self, sizes: list[SweepSize]) -> None:
        self._blocks: list[_Block] = []
        before = _NO_RUNS
        for size in sizes:
            if size.settings < max(before.settings, 1) or size.replicates < max(before.replicates, 1):
                raise ValueError("its sizes do not grow")
            more_replicates = _Block(before.runs, range(before.settings), range(before.replicates, size.replicates))
            first_run = before.settings * size.replicates
            more_settings = _Block(first_run, range(before.settings, size.settings), range(size.replicates))
            self._blocks += [block for block in (more_replicates, more_settings) if block.settings and block.replicates]
            before = size

    def place_of(self, run: int) -> RunPlace:
        block = next(block for block in reversed(self._blocks) if block.first_run <= run)
        row, column = divmod(run - block.first_run, len(block.replicates))
        return RunPlace(setting=block.settings[row], replicate=block.replicates[column])

    def places(self) -> RunPlaces:
        settings = []
        replicates = []
        for block in self._blocks:
            settings.append(np.repeat(_as_array(block.settings), len(block.replicates)))
            replicates.append(np.tile(_as_array(block.replicates), len(block.settings)))
        return RunPlaces(settings=np.concatenate(settings), replicates=np.concatenate(replicates))

    def runs_at(self, setting: int) -> Iterator[int]:
        """Yield the numbers of a setting's runs, in the order of the replicates."""
        for block in self._blocks:
            if setting in block.settings:
                first_run = block.first_run + block.settings.index(setting) * len(block.replicates)
                yield from range(first_run, first_run + len(block.replicates))


def changes_numbering(earlier: SweepSize, later: SweepSize) -> bool:
    """Whether a sweep that grows from one size to the other is numbered otherwise than one that began at the later."""
    return earlier.replicates != later.replicates and earlier.settings > 1


def _as_array(numbers: range) -> NDArray[np.int64]:
    return np.arange(numbers.start, numbers.stop, dtype=np.int64)
