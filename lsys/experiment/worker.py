"""The main program of a local worker's process.

The process reads pickles from standard input: first the `Work`, and then batches of tasks. It answers each batch on
standard output with a `BatchResult`, or with the text of an error. It ends when its input ends.
"""

from __future__ import annotations

import _thread
import gc
import os
import pickle
import queue
import threading
import warnings
from contextlib import suppress
from typing import Any, BinaryIO

from lsys.errors import Error, ModelWarning
from lsys.experiment.work import BatchResult, perform

_STDIN = 0
_STDOUT = 1
_STDERR = 2
_ALLOCATIONS_PER_COLLECTION = 50_000  # loading a model makes many objects and little garbage


def main() -> None:
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    warnings.simplefilter("ignore", ModelWarning)  # each run's warnings are in its outcome
    requests = os.fdopen(os.dup(_STDIN), "rb")
    replies = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)  # what a server prints must not get among the replies
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with suppress(KeyboardInterrupt, BrokenPipeError), replies:
        threading.Thread(target=_read_requests, args=(requests, inbox), daemon=True).start()
        _answer_requests(inbox, replies)


def _read_requests(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Put each request in the inbox. At the end of the input, interrupt the main thread and put None.

    This has a thread of its own so that the worker ends at once when the sweep is killed, even during a long run.
    """
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    _thread.interrupt_main()
    inbox.put(None)


def _answer_requests(inbox: queue.SimpleQueue[Any], replies: BinaryIO) -> None:
    work = inbox.get()
    if work is None:
        return
    while tasks := inbox.get():
        reply: BatchResult | str
        try:
            reply = perform(work, tasks)
        except Error as failure:
            reply = str(failure)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
