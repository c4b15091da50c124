"""A sweep grows, tries failed runs again and rebuilds its summaries, and loses nothing on the way."""

import errno
import json
import logging
import os
import shutil
import sqlite3
from contextlib import closing, contextmanager
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys
from lsys.experiment import journal, resume, sweep_plots, work
from lsys.experiment.run_numbers import RunNumbers, SweepSize
from lsys.io import locks

from support.driving import command
from support.paths import FIXTURES
from support.sweeping import make_runs_in_this_process

# `seed` and `run` are called as the sweep's own columns, and `error_` only looks as if it had been renamed.
MODEL = """table t(run, y_)
start: { seed = ran(N); error_ = 1 / (N - 9); record t(seed, 1); record t(N, 2);
         f = fopen("o.txt", "w"); fprintf(f, "%g", seed); }
axiom: A
"""


@pytest.fixture(autouse=True)
def made(folder, monkeypatch):
    """The numbers of the runs that are made. They are made in this process, which is quicker."""
    (folder / "m.l").write_text(MODEL)
    return make_runs_in_this_process(monkeypatch)


def sweep(values=(1, 3), replicates=2, out="out", retry_failed=False, **keys):
    experiment = {"model": "m.l", "steps": 1, "responses": [], "replicates": replicates, "parameters": {"N": values}}
    return lsys.sweep(experiment | keys, out, progress=False, retry_failed=retry_failed)


def contents(folder):
    """The bytes of each file, other than lsys's hidden ones."""
    files = [path for path in Path(folder).rglob("[!.]*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def by_place(summary):
    return summary.drop(columns="run").sort_values(["setting", "replicate"], ignore_index=True)


def stored_version(folder="out"):
    return json.loads(Path(folder, "manifest.json").read_text())["version"]


# Extension.


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=5))
def test_added_runs_follow_the_earlier_ones_in_the_order_of_setting_and_replicate(growths):
    sizes = [SweepSize(1, 1)]
    expected = [(0, 0)]
    for settings, replicates in growths:
        size = SweepSize(sizes[-1].settings + settings, sizes[-1].replicates + replicates)
        sizes.append(size)
        expected += [place for place in product(*map(range, size)) if place not in expected]
    numbers = RunNumbers(sizes)
    assert list(zip(*numbers.places(), strict=True)) == expected
    assert [numbers.place_of(run) for run in range(len(expected))] == expected
    assert list(numbers.runs_at(0)) == [run for run, place in enumerate(expected) if place[0] == 0]


def test_more_replicates_give_what_a_fresh_sweep_gives_and_leave_the_old_rows(made):
    old = sweep()
    old_table = old.tables["t"]
    old_files = contents("out/files")
    made.clear()
    new = sweep(replicates=3)
    assert made == [4, 5]
    pd.testing.assert_frame_equal(new.summary[:4], old.summary, check_exact=True)
    pd.testing.assert_frame_equal(new.tables["t"][:8], old_table, check_exact=True)
    assert old_files.items() < contents("out/files").items()
    assert not Path("out/set-aside").exists()
    fresh = sweep(replicates=3, out="fresh")
    pd.testing.assert_frame_equal(by_place(new.summary), by_place(fresh.summary), check_exact=True)
    assert (stored_version(), stored_version("fresh")) == (2, 1)


def test_values_added_at_the_end_give_the_bytes_of_a_fresh_sweep(made):
    sweep()
    sweep([1, 3, 4])
    assert made == [0, 1, 2, 3, 4, 5]
    sweep([1, 3, 4], out="fresh")
    assert contents("out") == contents("fresh")


def test_every_run_of_a_sweep_that_grew_in_all_ways_can_be_run_again(made):
    sweep([3, 5], 1)
    sweep([0.5, 3, 4, 5], 2)
    summary = sweep([5, 4, 3, 2, 0.5], 3).summary
    assert sorted(made) == list(range(15))
    assert summary["N"].tolist() == [3, 5, 3, 5, 0.5, 0.5, 4, 4, 3, 5, 0.5, 4, 2, 2, 2]
    assert summary["seed"].nunique() == 15
    stored = lsys.load_sweep("out")
    for row in summary[2::3].itertuples():
        assert stored.start(row.run, out=".").finish().globals["seed"] == row.seed_
        assert Path(f"out/files/{row.run}/o.txt").read_text() == f"{row.seed_:g}"
    assert f"seed = {summary['seed_'][10]:.10g}" in command("run", "out", "--row", 10).stdout


def test_new_rows_of_a_settings_file_may_stand_anywhere_and_repeat_old_ones(made):
    Path("s.csv").write_text("N\n1\n3\n")
    sweep(replicates=1, settings="s.csv", parameters={})
    Path("s.csv").write_text("N\n2\n3\n1\n3\n")
    assert sweep(replicates=1, settings="s.csv", parameters={}).summary["N"].tolist() == [1, 3, 2, 3]
    assert made == [0, 1, 2, 3]


def test_a_new_value_may_name_a_new_file():
    Path("m.l").write_text('start: { f = fopen(N, "r"); fscanf(f, "%f", &x); }\naxiom: A')
    Path("a.txt").write_text("1")
    Path("b.txt").write_text("2")
    sweep(['"a.txt"'], 1)
    assert sweep(['"b.txt"', '"a.txt"'], 1).summary["x"].tolist() == [1, 2]


SPAN = {"from": 0, "to": 1}


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ({"parameters": {"A": [1, 4], "B": [1, 2]}}, {"parameters": {"A": [0, 1, 2, 4], "B": [3, 1, 2]}}),
        (
            {"design": "sobol", "samples": 4, "parameters": {"A": SPAN, "B": [1, 2]}},
            {"design": "sobol", "samples": 8, "parameters": {"A": SPAN, "B": [1, 2, 3]}},
        ),
        (
            {"design": "latin", "samples": 8, "parameters": {"A": SPAN, "B": [1]}},
            {"design": "latin", "samples": 8, "parameters": {"A": SPAN, "B": [1, 2]}},
        ),
    ],
    ids=["grid", "sobol", "latin"],
)
def test_an_extended_design_has_the_indices_of_a_fresh_one(small, large, monkeypatch):
    monkeypatch.setattr(sweep_plots, "write_plots", lambda **_: [])
    Path("m.l").write_text("start: { y = A * B + A * A; }\naxiom: X")
    sweep(replicates=1, responses=["y"], **small)
    extended = sweep(responses=["y"], **large)
    pd.testing.assert_frame_equal(extended.sensitivity, sweep(out="fresh", responses=["y"], **large).sensitivity)


LATIN = {"design": "latin", "samples": 4, "values": SPAN}
SOBOL = {"design": "sobol", "samples": 4, "values": SPAN}


@pytest.mark.parametrize(
    ("first", "change", "message"),
    [
        ({}, {"replicates": 1}, "'replicates' was 2 and is 1, but a sweep can only grow"),
        ({}, {"values": [1, 4, 5]}, "lacks the setting N = 3, but a sweep can only grow"),
        ({}, {"replicates": 3, "seed": 2}, "'seed' was 1 and is 2"),
        (LATIN, {"samples": 8}, "'samples' was 4 and is 8, and a Latin hypercube of another size has other points"),
        (SOBOL, {"samples": 2}, "there are fewer samples"),
        (SOBOL, {"values": {"from": 0, "to": 2}}, "a sampled range is not the same"),
    ],
)
def test_what_is_no_extension_is_refused_with_the_reason(first, change, message):
    sweep(**first)
    before = contents("out")
    with pytest.raises(lsys.ModelError, match=f"another experiment.*{message}"):
        sweep(**first | change)
    assert contents("out") == before


@pytest.mark.parametrize("name", ["sweep-1", "sweep-1-unfinished", "sweep-2"])
def test_a_stored_sweep_of_any_version_can_be_extended_and_none_of_its_files_is_destroyed(name):
    shutil.copytree(FIXTURES / name, "out")
    before = contents("out")
    before.pop("unfinished.sqlite", None)
    Path("s.l").write_text("table t(x)\nendeach: { x += N; record t(x); }\naxiom: A\n")
    results = sweep([1, 2, 3], 4, model="s.l", steps=2)
    assert results.summary["N"][:4].tolist() == [1, 1, 3, 3]
    assert results.summary["x"].tolist() == (2 * results.summary["N"]).tolist()
    assert len(results.tables["t"]) == 24
    assert contents("out/set-aside/1").items() | contents("out/set-aside/2").items() == before.items()


def test_the_second_version_of_the_format_opens():
    results = lsys.load_sweep(FIXTURES / "sweep-2")
    assert stored_version(results.folder) == 2
    assert results.summary["N"].tolist() == [1, 1, 3, 3, 1, 3, 2, 2, 2]
    assert results.summary["replicate"].tolist() == [0, 1, 0, 1, 2, 2, 0, 1, 2]
    assert [results.start(run, out=".").finish().globals["x"] for run in (4, 5, 6)] == [2, 6, 4]


@pytest.mark.parametrize("has_record", [True, False])
def test_an_extension_survives_a_kill_after_any_change_to_the_folder(has_record, monkeypatch):
    """A copy of the folder is what a kill at that moment would leave."""
    old = sweep(replicates=1).summary
    if not has_record:
        os.remove("out/.lsys-provenance.json")
    copies = []

    def copying_after(function):
        def wrapper(*arguments, **options):
            result = function(*arguments, **options)
            if not copies or contents("out") != contents(copies[-1]):
                copies.append(shutil.copytree("out", f"killed-{len(copies)}"))
            return result

        return wrapper

    with monkeypatch.context() as patch:
        for owner, name in [(os, "replace"), (os, "rename"), (os, "link"), (os, "unlink"), (journal.Journal, "add")]:
            patch.setattr(owner, name, copying_after(getattr(owner, name)))
        sweep()
    assert len(copies) > 10
    expected = {name: data for name, data in contents("out").items() if not name.startswith("set-aside")}
    for copy in copies:
        if Path(copy, "summary.parquet").exists():
            pd.testing.assert_frame_equal(lsys.load_sweep(copy).summary[:2], old)
        sweep(out=copy)
        assert expected.items() <= contents(copy).items()
        assert not Path(copy, "unfinished.sqlite").exists()


def test_the_finished_runs_can_be_read_while_an_extension_is_unfinished(monkeypatch, caplog):
    old = sweep().summary

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(resume, "dispatch", interrupt)
        with pytest.raises(KeyboardInterrupt):
            sweep([1, 2, 3], 3)
    results = lsys.load_sweep("out")
    assert "these are its first 4 runs" in caplog.text
    pd.testing.assert_frame_equal(results.summary, old)
    assert len(lsys.sweep("out", progress=False).summary) == 9
    assert not Path("out/set-aside").exists()


def test_a_table_that_was_deleted_before_an_extension_is_reported(caplog):
    sweep()
    os.remove("out/tables/t.parquet")
    sweep(replicates=3)
    assert "so it has only the new runs" in caplog.text


# Failed runs.


@contextmanager
def failing(monkeypatch, error_number, at_value):
    """The runs at one value of N cannot make their temporary folders."""
    start = work.TaskRunner._start

    def start_or_fail(self, model, task, out):
        if task.values["N"] == at_value:
            raise OSError(error_number, os.strerror(error_number))
        return start(self, model, task, out)

    with monkeypatch.context() as patch:
        patch.setattr(work.TaskRunner, "_start", start_or_fail)
        yield


def test_failed_runs_are_made_again_only_on_request(made, monkeypatch):
    with failing(monkeypatch, errno.EIO, at_value=1):
        sweep([1, 3, 9], 1)
    made.clear()
    assert (sweep([1, 3, 9], 1).summary["error"] != "").tolist() == [True, False, True]
    assert made == []
    sweep([1, 3, 9], 1, retry_failed=True)
    assert made == [0, 2]
    sweep([1, 3, 9], 1, out="fresh")
    assert contents("out") == contents("fresh")
    assert "trying 1 failed run again" in command("sweep", "out", "--retry-failed").stderr


def test_a_run_that_met_a_full_disk_is_reported_and_made_again_unasked(made, monkeypatch, caplog):
    with failing(monkeypatch, errno.ENOSPC, at_value=3):
        sweep()
    assert "2 runs failed because a disk was full; the same command will try again" in caplog.text
    made.clear()
    assert set(sweep().summary["error"]) == {""}
    assert made == [2, 3]


@pytest.mark.parametrize("ending", ["", "x = 1 / (N - 1);", 'error("no");'])
@pytest.mark.parametrize("block", ["start", "endeach", "end"])
def test_a_runs_files_are_closed_before_its_folder_is_removed(block, ending, monkeypatch):
    Path("m.l").write_text(
        f'{block}: {{ f = fopen("o.txt", "w"); fprintf(f, "%g", N); {ending} }}\nderivation length: 1\naxiom: A'
    )
    streams = []
    were_closed = []
    open_path = Path.open
    temporary_folder = work.temporary_folder

    def open_and_note(path, mode="r", *arguments, **options):
        stream = open_path(path, mode, *arguments, **options)
        if mode == "a":
            streams.append(stream)
        return stream

    @contextmanager
    def checked_folder():
        with temporary_folder() as path:
            try:
                yield path
            finally:
                were_closed.append(bool(streams) and all(stream.closed for stream in streams))

    monkeypatch.setattr(Path, "open", open_and_note)
    monkeypatch.setattr(work, "temporary_folder", checked_folder)
    assert bool(sweep([1], 1).summary["error"][0]) == bool(ending)
    assert were_closed == [True]


# Rebuilding.


@pytest.mark.parametrize(
    ("deleted", "made_again"),
    [
        ([], []),
        (["summary.csv"], []),
        (["summary.parquet"], [2]),  # summary.csv does not have the whole of this run's error
        (["summary.csv", "summary.parquet"], [0, 1, 2]),
    ],
)
def test_missing_summaries_are_rebuilt_as_they_were(deleted, made_again, made):
    sweep([1, 3, 9], 1)
    before = contents("out")
    for name in deleted:
        os.remove(f"out/{name}")
    made.clear()
    sweep([1, 3, 9], 1)
    assert made == made_again
    assert contents("out") == before


def test_results_without_a_summary_are_kept_if_their_runs_now_give_other_numbers(monkeypatch):
    sweep()
    os.remove("out/summary.parquet")
    Path("out/summary.csv").write_text(Path("out/summary.csv").read_text().replace("0.125", "0.13"))
    before = contents("out")
    start = work.TaskRunner._start
    monkeypatch.setattr(
        work.TaskRunner, "_start", lambda self, m, task, out: start(self, m, task._replace(seed=0), out)
    )
    assert sweep().summary["error_"][0] == -0.125
    del before["manifest.json"]
    assert contents("out/set-aside/1") == before


def test_a_summary_that_is_not_the_sweeps_own_is_not_built_on():
    sweep().summary[1:].to_parquet("out/summary.parquet")
    with pytest.raises(lsys.ModelError, match="not the summary that the sweep wrote"):
        sweep(replicates=3)


def test_indices_and_plots_are_rebuilt_and_stale_ones_go_but_the_users_stay():
    Path("m.l").write_text("start: { y = A * B; }\naxiom: X")
    grid = {"A": [1, 2], "B": [1, 3]}
    sweep(parameters=grid, responses=["y"])
    before = contents("out")
    os.remove("out/sensitivity.csv")
    os.remove("out/plots/response-y.png")
    sweep(parameters=grid, responses=["y"])
    assert contents("out") == before
    Path("out/plots/mine.png").write_text("mine")
    Path("out/sensitivity.csv").write_text("edited")
    sweep(parameters=grid)
    assert contents("out/plots") == {"mine.png": b"mine"}
    assert contents("out/set-aside") == {"1/sensitivity.csv": b"edited"}


def test_whole_numbers_too_large_for_64_bits_are_stored_and_plotted():
    Path("m.l").write_text("start: { y = log(N); }\naxiom: X")
    results = sweep({"from": 4, "to": 1e30, "whole": True}, 1, design="latin", samples=8, responses=["y"])
    assert results.summary["N"].max() > 1e29
    assert results.sensitivity["value"].tolist() == pytest.approx([1])
    assert Path("out/plots/response-y.png").exists()


# The folder.


def test_a_folder_is_claimed_while_a_finished_sweep_is_analysed(monkeypatch):
    sweep()
    refusals = []

    def try_others(**_):
        refusals.extend([command("sweep", "out").stderr, command("run", "out", "--row", 0, "-o", "out").stderr])
        return []

    monkeypatch.setattr(sweep_plots, "write_plots", try_others)
    sweep()
    assert ["another run or sweep is writing to this folder" in text for text in refusals] == [True, True]


def test_a_settings_file_is_never_replaced(made):
    Path("s.csv").write_text("N\n1\n")
    sweep(settings="s.csv", parameters={})
    Path("out/summary.csv").write_text("N\n1\n3\n")
    with pytest.raises(lsys.ModelError, match="this file is an input"):
        sweep(settings="out/summary.csv", parameters={})
    assert Path("out/summary.csv").read_text() == "N\n1\n3\n"
    assert made == [0, 1]


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("is_journal", [True, False])
def test_the_journal_is_never_written_through_a_link(link, is_journal, folder):
    shutil.copytree(FIXTURES / "sweep-1-unfinished", "out")
    os.rename("out/unfinished.sqlite", "elsewhere")
    if not is_journal:
        Path("elsewhere").write_text("")
    before = Path("elsewhere").read_bytes()
    link(folder / "elsewhere", "out/unfinished.sqlite")
    assert lsys.sweep("out", progress=False).summary["x"].tolist() == [2, 2, 6, 6]
    assert Path("elsewhere").read_bytes() == before


def test_without_locks_the_journal_takes_none(monkeypatch, caplog):
    def no_locks(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_lock", no_locks)
    os.mkdir("out #1?")
    with closing(sqlite3.connect("out #1?/unfinished.sqlite")) as other, caplog.at_level(logging.WARNING):
        other.execute("BEGIN")
        other.execute("SELECT * FROM sqlite_master").fetchall()  # holds a lock that any locking writer would meet
        assert len(sweep(out="out #1?").summary) == 4
    assert "this file system has no locks" in caplog.text
