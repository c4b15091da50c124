"""Workers that crash, are told to end, or are shared. The Dask tests start a real cluster on 127.0.0.1."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import psutil
import pytest

import lsys
from lsys.experiment import dask_cluster
from lsys.experiment.failures import DASK_WORKER_LOST

from support.worker_probe import install_probe

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.skipif(os.name != "posix", reason="sends signals")]


@pytest.fixture
def probe(folder, monkeypatch):
    def install(action="pass"):
        install_probe(folder, monkeypatch, action)

    (folder / "m.l").write_text("start: { x = N; }\naxiom: A")
    return install


def sweep(count, out="out", **options):
    experiment = {"model": "m.l", "steps": 1, "responses": [], "parameters": {"N": range(count)}}
    return lsys.sweep(experiment, out, progress=False, **options).summary


def lines(name):
    return Path(name).read_text().splitlines()


def failures(summary):
    return summary["error"][summary["error"] != ""].to_dict()


# Local workers.


def test_a_workers_standard_input_is_the_null_device(probe):
    probe('note("stdin", os.path.samestat(os.fstat(0), os.stat(os.devnull)))')
    sweep(1, workers=1)
    assert lines("stdin") == ["True"]


def test_sigterm_to_a_worker_is_not_held_against_its_run(probe):
    probe('if count("ended") < 3: note("ended"); os.kill(os.getpid(), signal.SIGTERM); time.sleep(60)')
    assert failures(sweep(1, workers=1)) == {}
    assert len(lines("ended")) == 3


def test_a_run_whose_server_always_gets_sigterm_stops_the_sweep_and_is_not_recorded():
    Path("end.py").write_text("import os, signal\nos.kill(os.getpid(), signal.SIGTERM)")
    Path("m.l").write_text(f'environment e: program(command = ("{sys.executable}", "end.py"))\naxiom: ?E(N)')
    with pytest.raises(lsys.Error, match=r"run 0 was stopped 5 times from outside.*resume"):
        sweep(1, workers=1, allow_programs=True)
    assert not Path("out/summary.csv").exists()


def test_sigterm_to_all_processes_of_a_sweep_acts_as_ctrl_c(probe, folder):
    probe('if task.run == 1 and not count("waiting"): note("waiting"); time.sleep(60)')
    Path("e.toml").write_text('model = "m.l"\nsteps = 1\nresponses = []\n[parameters]\nN = [0, 1, 2]')
    Path("temporary").mkdir()
    variables = {**os.environ, "PYTHONPATH": str(folder / "probe"), "TMPDIR": str(folder / "temporary")}
    line = [sys.executable, "-P", "-m", "lsys", "sweep", "e.toml", "-o", "out", "--workers", "1"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=variables) as process:
        while not Path("waiting").exists():
            assert process.poll() is None
            time.sleep(0.05)
        for each in [*psutil.Process(process.pid).children(), process]:
            each.send_signal(signal.SIGTERM)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "the same command resumes the sweep" in said
    assert "Traceback" not in said
    assert os.listdir("temporary") == []
    assert lsys.sweep("out", workers=1, progress=False).summary["x"].tolist() == [0, 1, 2]


# Dask.


def cluster_of(workers, *, processes=False):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=50,
        local_directory=str(Path("dask").absolute()),
    )


def test_a_run_that_crashes_fails_alone_and_kills_no_dask_worker(probe):
    probe("if task.run == 11: os.kill(os.getpid(), signal.SIGKILL)")
    with cluster_of(1, processes=True) as cluster:
        workers = set(cluster.scheduler.workers)
        summary = sweep(30, scheduler=cluster.scheduler_address)
        assert set(cluster.scheduler.workers) == workers
    assert failures(summary) == {11: "error: this run ended its worker's process (Killed)"}


def test_a_run_that_takes_its_dask_worker_with_it_is_tried_alone_three_times(probe, caplog):
    probe('if task.run == 11: note("deaths"); os.kill(os.getppid(), signal.SIGKILL); os._exit(1)')
    with cluster_of(1, processes=True) as cluster:
        summary = sweep(30, scheduler=cluster.scheduler_address)
    assert failures(summary) == {11: DASK_WORKER_LOST}
    assert len(lines("deaths")) == 3
    assert "1 run failed because a Dask worker was lost" in caplog.text


def test_an_adaptive_cluster_grows(probe):
    probe('note("started"); time.sleep(0 if count("grown") else 0.2)')
    with cluster_of(1) as cluster, ThreadPoolExecutor(1) as threads:
        summary = threads.submit(sweep, 150, scheduler=cluster.scheduler_address)
        while not Path("started").exists() or len(lines("started")) < 3:  # Dask then knows how long a batch takes
            assert not summary.done()
            time.sleep(0.05)
        cluster.adapt(minimum=1, maximum=3, interval="100ms")
        while len(cluster.scheduler.workers) < 3:
            assert not summary.done()
            time.sleep(0.05)
        Path("grown").write_text("yes")
        assert failures(summary.result()) == {}


def test_two_sweeps_on_one_worker_load_their_models_once_each_and_leave_no_process(probe, monkeypatch):
    """The worker comes once both sweeps have submitted their backlogs, so the sweeps must take turns."""
    probe('note("turns", os.getpid())')
    monkeypatch.setattr(dask_cluster, "_LEAST_BACKLOG", 0)  # so that a few runs will do
    monkeypatch.setattr(dask_cluster, "_BACKLOG_PER_WORKER", 4)
    with cluster_of(0) as cluster, ThreadPoolExecutor(2) as threads:
        sweeps = [threads.submit(sweep, 12, out, scheduler=cluster.scheduler_address) for out in ("one", "two")]
        while len([task for task in list(cluster.scheduler.tasks) if "batch" in task]) < 2 * 4:
            assert not any(each.done() for each in sweeps)
            time.sleep(0.05)
        cluster.scale(1)
        assert [each.result()["x"].tolist() for each in sweeps] == [list(range(12))] * 2
        turns = lines("turns")
        deadline = time.monotonic() + 30
        while any(psutil.pid_exists(int(pid)) for pid in set(turns)):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert sum(one != other for one, other in pairwise(turns)) >= 2
    assert len(lines("loads")) == 2
