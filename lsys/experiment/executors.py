"""Where batches of runs are carried out: in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from lsys.errors import Error, UsageError
from lsys.experiment.work import Batch, Task, Work, WorkerLostError, perform
from lsys.protocol.programs import search_path

_SECONDS_TO_END = 5
_SECONDS_TO_CONNECT = 15


class Executor(NamedTuple):
    submit: Callable[[Sequence[Task]], Future[Batch]]
    count_workers: Callable[[], int]
    lost: tuple[type[Exception], ...]  # what a batch raises if its worker has died


class _Worker:
    """Python's own pools will not do: they import the user's script again, and one dead worker breaks them all."""

    def __init__(self, work: Work) -> None:
        self._work, self._is_closed = work, False
        self._process: subprocess.Popen[bytes] | None = None

    def perform(self, tasks: Sequence[Task]) -> Batch:
        messages: list[object] = [tasks] if self._process else [self._work, tasks]
        process = self._process = self._process or self._start()
        assert process.stdin
        assert process.stdout
        try:
            for message in messages:
                pickle.dump(message, process.stdin)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._end()
            code = process.returncode
            raise WorkerLostError(signal.strsignal(-code) if code < 0 else f"exit status {code}") from None
        if not isinstance(reply, Batch):
            raise Error(reply)
        return reply

    def _start(self) -> subprocess.Popen[bytes]:
        if self._is_closed:
            raise WorkerLostError("the sweep has ended")
        variables = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": search_path()}
        line = [sys.executable, "-P", "-m", "lsys.experiment.worker"]
        try:  # in a session of its own, so that Ctrl-C reaches only the sweep
            return subprocess.Popen(
                line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables, start_new_session=True
            )
        except OSError as fault:
            raise Error(f"cannot start a worker: {fault.strerror}") from None

    def _end(self) -> None:
        if (process := self._process) and process.stdin:
            with suppress(OSError):
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_END)
            process.kill()
            process.wait()
        self._process = None

    def close(self) -> None:
        self._is_closed = True
        self._end()


@contextmanager
def local(work: Work, count: int) -> Iterator[Executor]:
    workers = [_Worker(work) for _ in range(count)]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def on_any(tasks: Sequence[Task]) -> Batch:
        worker = idle.get()
        try:
            return worker.perform(tasks)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    try:
        yield Executor(lambda tasks: threads.submit(on_any, tasks), lambda: count, (WorkerLostError,))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        with ThreadPoolExecutor(count) as closing:
            list(closing.map(_Worker.close, workers))


def _unpickled(work: bytes) -> Any:
    return pickle.loads(work)


@contextmanager
def cluster(work: Work, address: str) -> Iterator[Executor]:
    """The work is sent once, as a task's result, which the scheduler can make again if its worker dies."""
    try:
        import distributed
    except ImportError:
        raise UsageError('a scheduler needs Dask; in the clone of lsys, run: pip install -e ".[dask]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as fault:
        raise Error(f"cannot reach a Dask scheduler at {address}: {fault}") from None
    with client:
        shared, executor = client.submit(_unpickled, pickle.dumps(work), key=work.key), client.get_executor(pure=False)
        try:
            yield Executor(
                lambda tasks: executor.submit(perform, shared, tasks),
                lambda: len(client.nthreads()),
                (dask.KilledWorker,),
            )
        except (OSError, ImportError, dask.CancelledError, dask.client.ClosedClientError) as fault:
            cause = str(fault) or "the connection is lost"
            raise Error(f"the cluster at {address} has failed: {cause}; run the sweep again to resume it") from None
        finally:
            executor.shutdown(wait=False)
