"""A local worker's process. It reads the work and then batches of tasks, and ends when its input does."""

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
from lsys.experiment.work import perform


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """So that the worker ends with the sweep, even one that is killed while a long run goes on here."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    _thread.interrupt_main()
    inbox.put(None)


def main() -> None:
    gc.set_threshold(50_000)
    warnings.simplefilter("ignore", ModelWarning)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a server may print
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with suppress(KeyboardInterrupt, BrokenPipeError), replies:
        threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
        work = inbox.get()
        while tasks := work and inbox.get():
            try:
                reply: object = perform(work, tasks)
            except Error as fault:
                reply = str(fault)
            pickle.dump(reply, replies)
            replies.flush()


if __name__ == "__main__":
    main()
