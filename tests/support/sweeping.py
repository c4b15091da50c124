"""Makes a sweep's runs in the test's own process, which is quicker than starting workers."""

from concurrent.futures import Future
from contextlib import contextmanager

from lsys.experiment import resume, work
from lsys.experiment.executors import Executor


def make_runs_in_this_process(monkeypatch):
    """Gives a list, to which the number of each run is added when the run is made."""
    runs = []

    @contextmanager
    def executor(shared, _):
        runner = work.TaskRunner(shared)

        def submit(tasks):
            runs.extend(task.run for task in tasks)
            future = Future()
            future.set_result(runner.perform(tasks))
            return future

        yield Executor(submit, count_workers=lambda: 1, backlog=lambda _: 1)

    monkeypatch.setattr(resume, "local_executor", executor)
    return runs
