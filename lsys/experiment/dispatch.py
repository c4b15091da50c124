"""Hands out runs in batches, a few at a time, and tries again those whose worker died."""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

from lsys.experiment.executors import Executor
from lsys.experiment.work import Batch, RunOutcome, Task

_SECONDS_PER_BATCH = 0.3  # far longer than sending one takes, and little to lose
_LARGEST_BATCH = 500
_SECONDS_BETWEEN_COUNTS = 2
_TRIES = 3  # a run that takes its worker with it so often is what kills it


def dispatch(executor: Executor, tasks: Iterator[Task], count: int) -> Iterator[list[RunOutcome]]:
    """Yields the outcomes of the `count` tasks as they come, and now and then none."""
    running: dict[Future[Batch], tuple[Sequence[Task], int]] = {}
    again: deque[tuple[Sequence[Task], int]] = deque()
    size, workers, counted_at = 1, -1, -float("inf")
    while count or running or again:
        if time.monotonic() - counted_at > _SECONDS_BETWEEN_COUNTS:
            before, workers, counted_at = workers, executor.count_workers(), time.monotonic()
            if before and not workers:
                logging.getLogger("lsys").warning("the scheduler has no workers; waiting for some")
        while len(running) < 2 * max(workers, 1) and (again or count):
            share = max(1, min(size, count // (2 * max(workers, 1))))
            batch, tries = again.popleft() if again else (list(islice(tasks, share)), 1)
            count -= len(batch) * (tries == 1)
            running[executor.submit(batch)] = batch, tries
        outcomes: list[RunOutcome] = []
        for future in wait(running, _SECONDS_BETWEEN_COUNTS, FIRST_COMPLETED).done:
            batch, tries = running.pop(future)
            try:
                done, seconds = future.result()
            except executor.lost as fault:
                if tries < _TRIES:
                    again.extend(([task], tries + 1) for task in batch)
                else:
                    outcomes.append(
                        RunOutcome(batch[0].run, error=f"error: this run ended its worker's process ({fault})")
                    )
            else:
                outcomes += done
                size = min(int(_SECONDS_PER_BATCH * len(done) / max(seconds, 1e-6)), 2 * size + 1, _LARGEST_BATCH)
        yield outcomes
