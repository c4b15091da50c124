import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import lsys
from lsys.io.output import ResultWriter

from support.driving import command
from support.paths import FIXTURES
from support.sweeping import make_runs_in_this_process
from support.worker_probe import install_probe

WALK = """#include "rates.h"
#define BITE 0.1
#define NODES 2
#define FIRST 1
table meals(size)
define: { array eaten[NODES]; }
start: { total = FIRST; }
axiom: A
A : * { size = ran(BITE) ^ POWER; total += size; eaten[NODES - 1] += size; record meals(size); record meals(0); } --> A
"""
EXPERIMENT = """model = "walk.l"
steps = 20
replicates = 4
seed = 1
responses = []
[defines]
FIRST = 0
[parameters]
BITE = [0.1, 0.2, 0.4]
NODES = [2, 3]
POWER = [1, 2]
"""
RESULTS = ("summary.csv", "summary.parquet", "tables/meals.parquet")


def write_experiment(folder):
    (folder / "walk.l").write_text(WALK)
    (folder / "rates.h").write_text("#define POWER 1\n")
    (folder / "e.toml").write_text(EXPERIMENT)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    write_experiment(folder := tmp_path_factory.mktemp("alone"))
    return lsys.sweep(folder / "e.toml", folder / "out", workers=1, progress=False)


def assert_same(folder, alone):
    assert [(folder / name).read_bytes() for name in RESULTS] == [
        (alone.folder / name).read_bytes() for name in RESULTS
    ]


def sweep_of(text, folder, **keys):
    (folder / "m.l").write_text(text)
    return lsys.sweep({"model": "m.l", "steps": 1, "responses": [], **keys}, "out", workers=1, progress=False)


def test_each_row_is_what_a_single_run_with_its_values_and_seed_gives(alone):
    summary, meals = alone.summary, alone.tables["meals"]
    assert list(summary) == [
        *["run", "setting", "replicate", "seed", "BITE", "NODES", "POWER"],
        "total",
        "steps_done",
        "error",
    ]
    assert len(summary) == summary["seed"].nunique() == summary["total"].nunique() == 48
    for row in summary[::7].itertuples():
        defines = {"FIRST": 0, "BITE": row.BITE, "NODES": row.NODES, "POWER": row.POWER}
        run = lsys.load(alone.folder.parent / "walk.l", defines).start(row.seed, steps=20).finish()
        assert run.globals["total"] == row.total
        own = meals[meals["run"] == row.run]
        assert own[["step", "size"]].to_numpy().tolist() == run.tables["meals"].to_numpy().tolist()
        assert set(own["BITE"]) == {row.BITE}
    with open(alone.folder / "summary.csv", newline="") as file:
        assert [float(row["total"]) for row in csv.DictReader(file)] == summary["total"].tolist()


def test_a_row_can_be_run_again_from_the_folder_alone(alone, folder):
    shutil.copytree(alone.folder, "copy")
    total = alone.summary["total"][29]
    assert lsys.load_sweep("copy").start(29).finish().globals["total"] == total
    assert f"total = {total:.10g}" in command("run", "copy", "--row", 29).stdout
    assert "runs 0 to 47" in command("derive", "copy", "--row", 48).stderr
    stored = json.loads((folder / "copy/manifest.json").read_text())
    assert stored["model"]["files"]["model/walk.l"]["text"] == WALK
    assert stored["seeds"] == alone.summary["seed"].tolist()
    assert stored["versions"]["numpy"] == np.__version__


# In the second half of the runs, a worker notes its process and its parent, and waits for the file `released`.
HOLD = """if task.run >= 24:
            note(f"held-{os.getpid()}-{os.getppid()}")
            while not count("released"): time.sleep(0.02)"""


class HeldSweep:
    """A sweep whose workers wait half way, so that a test can kill a process at that point."""

    def __init__(self, folder):
        self._folder = folder

    @contextmanager
    def running(self, *arguments, workers):
        """Start the command, and give its process once this many workers are waiting."""
        line = [sys.executable, "-P", "-m", "lsys", "sweep", "e.toml", "--out", "out", *arguments]
        variables = os.environ | {"PYTHONPATH": str(self._folder / "probe")}
        with subprocess.Popen(line, env=variables) as process:
            try:
                deadline = time.monotonic() + 120
                while len(self.parents()) < workers:
                    assert process.poll() is None
                    assert time.monotonic() < deadline
                    time.sleep(0.05)
                yield process
            finally:
                process.kill()

    def parents(self):
        """For each worker that has waited, the id of the process that started it."""
        return [int(path.name.split("-")[2]) for path in self._folder.glob("held-*")]

    def release(self):
        (self._folder / "released").write_text("yes")


@pytest.fixture
def held(folder, monkeypatch):
    install_probe(folder, monkeypatch, HOLD)
    sweep = HeldSweep(folder)
    yield sweep
    sweep.release()  # so that a failed test leaves no worker


@pytest.fixture
def without_workers(monkeypatch):
    make_runs_in_this_process(monkeypatch)


def test_a_sweep_that_is_killed_leaves_no_worker_and_resumes_to_the_same_results(alone, held, folder):
    write_experiment(folder)
    with held.running("--workers", "2", workers=2) as process:
        workers = psutil.Process(process.pid).children()
        process.kill()
    assert len(workers) == 2
    deadline = time.monotonic() + 30
    while any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    with pytest.raises(lsys.ModelError, match="not finished"):
        lsys.load_sweep("out")
    (folder / "rates.h").write_text("\n#define POWER 1\n")
    with pytest.raises(lsys.ModelError, match=r"rates\.h has changed from line 1.*as it was with: lsys sweep out"):
        lsys.sweep("e.toml", "out")
    write_experiment(folder)
    assert "resuming after" in command("sweep", "e.toml", "--out", "out", "--workers", 2).stderr
    assert_same(folder / "out", alone)


def test_two_workers_give_the_same_results_though_one_is_killed(alone, held, folder):
    write_experiment(folder)
    with held.running("--workers", "2", workers=2) as process:
        psutil.Process(process.pid).children()[0].kill()
        assert not (folder / "out/summary.csv").exists()
        held.release()
        assert process.wait(120) == 0
    assert_same(folder / "out", alone)


def test_a_dask_cluster_without_the_files_gives_the_same_results_though_a_worker_is_killed(alone, held, folder):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, local_directory=str(folder / "dask"), **options) as cluster:
        (folder / "home").mkdir()
        write_experiment(folder / "home")
        os.chdir("home")
        with held.running("--scheduler", cluster.scheduler_address, workers=1) as process:
            for name in ("walk.l", "rates.h"):
                os.remove(name)
            busy_worker = held.parents()[0]
            assert busy_worker in [worker.pid for worker in cluster.workers.values()]
            os.kill(busy_worker, signal.SIGKILL)
            assert not Path("out/summary.csv").exists()
            held.release()
            assert process.wait(120) == 0
    assert_same(folder / "home/out", alone)


def test_a_failed_run_is_recorded_and_the_rest_go_on(folder):
    text = (
        "#if N == 3\n#error =cmd|'/c calc'\n#endif\ntable t(x)\nstarteach: { x = 1 / (Q - N); record t(x); }\naxiom: A"
    )
    results = sweep_of(text, folder, steps=2, parameters={"N": [3, 2, 6]})
    summary = results.summary
    assert summary["steps_done"].tolist() == [0, 1, 2]
    assert summary["error"][0].startswith("m.l:2:2: error: =cmd")
    assert summary["error"][1].startswith("m.l:5:20: error: division by zero (in step 2)")
    assert summary["x"].tolist() == pytest.approx([np.nan, np.nan, -0.25], nan_ok=True)
    assert set(results.tables["t"]["run"]) == {2}
    done = command("sweep", "out")
    assert done.returncode == 1
    assert "2 failed" in done.stdout


def test_a_run_that_kills_its_worker_fails_alone(folder):
    (folder / "end.py").write_text(
        "import os, lsys\nclass End(lsys.Environment):\n def respond(self, queries):\n"
        "  if queries.params[0, 0] == 2: os.kill(os.getppid(), 9)\n  return queries.params\nEnd.serve()"
    )
    (folder / "m.l").write_text(f'environment e: program(command = ("{sys.executable}", "end.py"))\naxiom: ?E(N)')
    experiment = {"model": "m.l", "steps": 1, "parameters": {"N": [1, 2]}}
    with pytest.raises(lsys.ModelError, match="would run a program"):
        lsys.sweep(experiment)
    errors = lsys.sweep(experiment, workers=1, allow_programs=True, progress=False).summary["error"]
    assert errors.tolist() == ["", "error: this run ended its worker's process (Killed)"]


@pytest.mark.usefixtures("without_workers")
def test_text_in_the_summary_is_no_formula(folder):
    sweep_of("start: { x = N; }\naxiom: A", folder, parameters={"N": ["-1+2", "+sqrt(4)", -5]})
    with open("out/summary.csv", newline="") as file:
        assert [(row["N"], row["x"]) for row in csv.DictReader(file)] == [
            ("'-1+2", "1"),
            ("'+sqrt(4)", "2"),
            ("-5", "-5"),
        ]


@pytest.mark.parametrize(
    "text",
    [
        "#if N == 2\nstart: { x = 2; }\n#else\nstart: { x = 3; }\n#endif\naxiom: A",
        "derivation length: N\nendeach: { x += 1; }\naxiom: A",
        "module M(a = N)\nstart: { x = 0; }\nderivation length: 1\naxiom: M\nM(a) : * { x = a; } --> *",
        "#define B N\nstart: { x = 0; }\nderivation length: 1\naxiom: B\n"
        "2 : * { x = 2; } --> *\n3 : * { x = 3; } --> *",
        '#if N == 2\n#include "two.h"\n#else\n#include "three.h"\n#endif\naxiom: A',
    ],
)
@pytest.mark.usefixtures("without_workers")
def test_a_parameter_may_stand_where_a_constant_must(folder, text):
    (folder / "two.h").write_text("start: { x = 2; }")
    (folder / "three.h").write_text('start: { f = fopen("three.txt", "r"); fscanf(f, "%f", &x); }')
    (folder / "three.txt").write_text("3")
    (folder / "m.l").write_text(text)
    summary = lsys.sweep(
        {"model": "m.l", "parameters": {"N": [2, 3]}, "responses": []}, workers=1, progress=False
    ).summary
    assert summary["x"].tolist() == [2, 3]


def test_each_run_has_its_own_files_and_names_do_not_clash(folder):
    text = (
        'table t(run, N_)\nstart: { seed = N; f = fopen("o.txt", "w"); fprintf(f, "%g", N); record t(7, 8); }\naxiom: A'
    )
    results = sweep_of(text, folder, parameters={"N": [4, 5]}, common_seeds=True)
    assert [(folder / f"out/files/{run}/o.txt").read_text() for run in (0, 1)] == ["4", "5"]
    assert results.summary["seed_"].tolist() == [4, 5]
    assert results.summary["seed"].nunique() == 1
    assert results.tables["t"][["run", "run_"]].to_numpy().tolist() == [[0, 7], [1, 7]]


def test_a_sobol_sweep_finds_the_shares_of_a_linear_model_and_plots_them(folder):
    span = {"from": 0, "to": 1}
    (folder / "m.l").write_text("table t(v)\nendeach: { y = A + 2 * B; record t(y * Q); }\naxiom: X")
    keys = {"model": "m.l", "steps": 3, "design": "sobol", "samples": 256, "parameters": {"A": span, "B": span}}
    indices = lsys.sweep(keys, "out", progress=False).sensitivity
    assert indices[indices["index"] == "total"]["value"].tolist() == pytest.approx([0.2, 0.8], abs=0.02)
    assert {"response-y.png", "sensitivity.png"} <= {path.name for path in (folder / "out/plots").iterdir()}


def test_a_folder_with_other_results_is_left_alone(alone, folder):
    write_experiment(folder)
    shutil.copytree(alone.folder, "out")
    (folder / "e.toml").write_text(EXPERIMENT.replace("steps = 20", "steps = 21"))
    with pytest.raises(lsys.ModelError, match="'steps' was 20 and is 21"):
        lsys.sweep("e.toml", "out")
    os.remove("out/manifest.json")
    with pytest.raises(lsys.ModelError, match=r"has a 'summary\.csv' but no manifest"):
        lsys.sweep("e.toml", "out")
    assert_same(folder / "out", alone)


@pytest.mark.parametrize("name", ["sweep-1", "sweep-1-unfinished"])
def test_the_first_version_of_the_format_opens_and_resumes(folder, name):
    shutil.copytree(FIXTURES / name, "old")
    results = lsys.sweep("old", workers=1, progress=False) if "unfinished" in name else lsys.load_sweep("old")
    assert results.summary[["N", "replicate", "x"]].to_numpy().tolist() == [[1, 0, 2], [1, 1, 2], [3, 0, 6], [3, 1, 6]]
    assert results.tables["t"]["x"].tolist() == [1, 2, 1, 2, 3, 6, 3, 6]
    assert results.start(2).finish().globals["x"] == 6


@pytest.mark.usefixtures("without_workers")
def test_a_response_may_exist_at_one_setting_only_and_be_called_as_a_column(folder):
    text = "#if N == 2\ntable t(x)\nstart: { error = 5; record t(1); }\n#endif\naxiom: A"
    results = sweep_of(text, folder, parameters={"N": list(range(1, 10))}, responses=["error"], tables=["t"])
    assert results.summary["error_"].dropna().to_dict() == {1: 5}
    assert (folder / "out/plots/response-error_.png").exists()
    with pytest.raises(lsys.ModelError, match="the model has no global 'x'"):
        sweep_of(text, folder, parameters={"N": [1, 2]}, responses=["x"])


def test_results_name_no_folder_of_the_machine(folder):
    (folder / "m.l").write_text('#if N == 2\n#include "lost.h"\n#endif\naxiom: A')
    (folder / "e.toml").write_text('model = "m.l"\n[parameters]\nN = [1, 2]')
    errors = lsys.sweep(folder / "e.toml", "out", workers=1, progress=False).summary["error"]
    assert errors[1].startswith("m.l:2:10: error: cannot read 'lost.h': there is no such file")
    assert folder.name not in (folder / "out/manifest.json").read_text()


@pytest.mark.parametrize(("old", "new"), [("x += N", "x -= N"), ('"replicates": 2', '"replicates": 2.0')])
def test_an_edited_manifest_is_refused(folder, old, new):
    shutil.copytree(FIXTURES / "sweep-1-unfinished", "old")
    (path := folder / "old/manifest.json").write_text(path.read_text().replace(old, new))
    with pytest.raises(lsys.ModelError, match="this manifest has been changed"):
        lsys.sweep("old", workers=1, progress=False)


@pytest.mark.usefixtures("without_workers")
def test_a_sweep_writes_nothing_to_a_folder_that_another_has_just_taken(folder):
    (folder / "out").mkdir()
    with ResultWriter(provenance=None).writing() as other:
        other.claim(folder / "out")
        with pytest.raises(lsys.ModelError, match="another run or sweep is writing"):
            sweep_of("axiom: A", folder)
    assert not (folder / "out/manifest.json").exists()
    assert len(sweep_of("axiom: A", folder).summary) == 1


def test_runs_without_their_manifest_are_not_adopted(folder):
    shutil.copytree(FIXTURES / "sweep-1-unfinished", "out")
    os.remove("out/manifest.json")
    with pytest.raises(lsys.ModelError, match=r"has a 'unfinished\.sqlite' but no manifest"):
        sweep_of("axiom: A", folder)
