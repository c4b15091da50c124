"""Tells the failures that a machine has caused from those that a model has caused.

A stored run has only the text of its error, so the text decides.
"""

from __future__ import annotations

import errno
import os
import signal

TERMINATED_STATUS = 128 + signal.SIGTERM  # the exit status of a process that has cleared up after SIGTERM
DASK_WORKER_LOST = "error: a Dask worker was lost each time that it made this run"

_FULL_DISK = (
    os.strerror(errno.ENOSPC).lower(),
    "disk quota exceeded",
    "not enough space on the disk",  # Windows
)
_TERMINATED_SERVER = (
    f"the program was ended by signal {signal.SIGTERM:d} ",
    f"the program ended with status {TERMINATED_STATUS},",
)


def is_terminated_server(error: str) -> bool:
    """Whether a run has failed because its server's process got SIGTERM."""
    first_line = error.partition("\n")[0]
    return any(words in first_line for words in _TERMINATED_SERVER)


def machine_fault(error: str) -> str | None:
    """What was wrong with the machine, if a run with this error may well succeed at another time."""
    if error == DASK_WORKER_LOST:
        return "a Dask worker was lost"
    if any(words in error.lower() for words in _FULL_DISK):
        return "a disk was full"
    return None
