"""The two places where batches of runs are made: local worker processes, and a Dask cluster."""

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
from lsys.experiment.work import BatchResult, Task, Work, perform
from lsys.protocol.programs import python_path

_SECONDS_TO_END = 5  # after which a local worker is killed
_SECONDS_TO_CONNECT = 15


class Executor(NamedTuple):
    """A group of workers, as `dispatch` sees it."""

    submit: Callable[[Sequence[Task]], Future[BatchResult]]
    count_workers: Callable[[], int]
    worker_lost_error: type[Exception]  # what a batch raises if its worker has died


# Local processes.


class WorkerLostError(Exception):
    """The local process that had a batch has ended."""


class _LocalWorker:
    """A process that runs `worker.py`. The process starts with the first batch, and again after it has died.

    Python's own pools will not do: they import the user's script again, and one dead worker breaks the whole pool.
    """

    def __init__(self, work: Work) -> None:
        self._work = work
        self._is_closed = False
        self._process: subprocess.Popen[bytes] | None = None

    def perform(self, tasks: Sequence[Task]) -> BatchResult:
        """Send a batch to the process, and wait for the result."""
        requests: list[Work | Sequence[Task]] = [tasks]
        process = self._process
        if process is None:
            process = self._start_process()
            self._process = process
            requests = [self._work, tasks]
        assert process.stdin
        assert process.stdout
        try:
            for request in requests:
                pickle.dump(request, process.stdin)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._end_process()
            raise WorkerLostError(_describe_exit(process.returncode)) from None
        if not isinstance(reply, BatchResult):
            raise Error(reply)
        return reply

    def close(self) -> None:
        """End the process, and start no other."""
        self._is_closed = True
        self._end_process()

    def _start_process(self) -> subprocess.Popen[bytes]:
        if self._is_closed:
            raise WorkerLostError("the sweep has ended")
        variables = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": python_path()}
        command = [sys.executable, "-P", "-m", "lsys.experiment.worker"]  # -P: import nothing from the current folder
        try:
            return subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=variables,
                start_new_session=True,  # so that Ctrl-C reaches only the sweep
            )
        except OSError as cause:
            raise Error(f"cannot start a worker: {cause.strerror}") from None

    def _end_process(self) -> None:
        process = self._process
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.close()  # a worker ends when its input ends
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_END)
            process.kill()
            process.wait()
        self._process = None


def _describe_exit(return_code: int) -> str | None:
    if return_code < 0:
        return signal.strsignal(-return_code)
    return f"exit status {return_code}"


@contextmanager
def local_executor(work: Work, worker_count: int) -> Iterator[Executor]:
    """Worker processes on this machine, which end with the block. A thread waits for each busy worker."""
    workers = [_LocalWorker(work) for _ in range(worker_count)]
    idle_workers: queue.SimpleQueue[_LocalWorker] = queue.SimpleQueue()
    for worker in workers:
        idle_workers.put(worker)

    def perform_on_idle_worker(tasks: Sequence[Task]) -> BatchResult:
        worker = idle_workers.get()
        try:
            return worker.perform(tasks)
        finally:
            idle_workers.put(worker)

    threads = ThreadPoolExecutor(worker_count)
    try:
        yield Executor(
            submit=lambda tasks: threads.submit(perform_on_idle_worker, tasks),
            count_workers=lambda: worker_count,
            worker_lost_error=WorkerLostError,
        )
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        with ThreadPoolExecutor(worker_count) as closing_threads:  # all at once, as each may take seconds
            list(closing_threads.map(_LocalWorker.close, workers))


# A Dask cluster.


@contextmanager
def dask_executor(work: Work, address: str) -> Iterator[Executor]:
    """The workers of the Dask scheduler at an address."""
    try:
        import distributed  # an optional dependency
    except ImportError:
        raise UsageError('a scheduler needs Dask; in the clone of lsys, run: pip install -e ".[dask]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as cause:
        raise Error(f"cannot reach a Dask scheduler at {address}: {cause}") from None

    with client:
        # The work is sent once, as the result of a Dask task. The scheduler can repeat that task if a worker dies.
        shared_work = client.submit(_unpickled, pickle.dumps(work), key=work.key)
        pool = client.get_executor(pure=False)
        try:
            yield Executor(
                submit=lambda tasks: pool.submit(perform, shared_work, tasks),
                count_workers=lambda: len(client.nthreads()),
                worker_lost_error=dask.KilledWorker,
            )
        except (OSError, ImportError, dask.CancelledError, dask.client.ClosedClientError) as cause:
            reason = str(cause) or "the connection is lost"
            raise Error(f"the cluster at {address} has failed: {reason}; run the sweep again to resume it") from None
        finally:
            pool.shutdown(wait=False)


def _unpickled(work: bytes) -> Any:
    return pickle.loads(work)
