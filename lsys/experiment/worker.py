"""The main program of a worker's process, which a sweep or a Dask worker starts.

The process reads pickles from standard input: first the `Work`, and then batches of tasks. It answers each batch on
standard output with a `BatchResult`, or with the text of an error. It ends when its input ends.
"""

from __future__ import annotations

import _thread
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any, BinaryIO

from lsys.errors import Error, ModelWarning
from lsys.experiment.failures import TERMINATED_STATUS
from lsys.experiment.work import BatchResult, TaskRunner

_STDIN = 0
_STDOUT = 1
_STDERR = 2
_ALLOCATIONS_PER_COLLECTION = 50_000  # loading a model makes many objects and little garbage


def main() -> None:
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    warnings.simplefilter("ignore", ModelWarning)  # each run's warnings are in its outcome
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that servers and temporary folders are cleared away
    requests = os.fdopen(os.dup(_STDIN), "rb")
    # On Windows, loading SciPy's Fortran runtime can hang while a thread waits on descriptor 0 (NumPy issue 24290).
    with open(os.devnull, "rb") as null_device:
        os.dup2(null_device.fileno(), _STDIN)
    replies = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)  # what a server prints must not get among the replies
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        with suppress(BrokenPipeError), replies:
            threading.Thread(target=_read_requests, args=(requests, inbox), daemon=True).start()
            _answer_requests(inbox, replies)
    except KeyboardInterrupt:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # the end of the input may follow a real SIGTERM
        sys.exit(TERMINATED_STATUS)


def _read_requests(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Put each request in the inbox. At the end of the input, interrupt the main thread and put None.

    This has a thread of its own so that the worker ends at once when the sweep is killed, even during a long run.
    """
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    _thread.interrupt_main(signal.SIGTERM)  # SIGINT is ignored in a job that a shell has put in the background
    inbox.put(None)


def _answer_requests(inbox: queue.SimpleQueue[Any], replies: BinaryIO) -> None:
    work = inbox.get()
    if work is None:
        return
    runner = None
    while tasks := inbox.get():
        reply: BatchResult | str
        try:
            runner = runner or TaskRunner(work)
            reply = runner.perform(tasks)
        except Error as failure:
            reply = str(failure)
        except OSError as cause:
            reply = f"a worker cannot use its temporary folder: {str(cause.strerror or cause).lower()}"
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
