"""No command loses a user's file or a finished result. Each case is one that users meet."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lsys
from lsys.io import leftovers, locks
from lsys.io.output import ResultWriter
from lsys.io.provenance import RECORD, Provenance

from support.driving import command, posix_only
from support.paths import FIXTURES

pytestmark = pytest.mark.usefixtures("folder")

MODEL = """#define FAIL 5000
#define SPIN 1
table t(x)
derivation length: 20
start: { f = fopen("log.txt", "w"); }
starteach: { for (_i = 0; _i < SPIN; _i++) { _s += 1; } if (Q == FAIL) { error("boom"); } fprintf(f, "%g ", Q); }
axiom: A(0) A(0)
A(x) : * { record t(x); } --> A(x + STRIDE)
"""


@pytest.fixture(autouse=True)
def _models(folder):
    Path("a.l").write_text(MODEL.replace("STRIDE", "1"))
    Path("b.l").write_text(MODEL.replace("STRIDE", "100"))


def last_x(path):
    return pd.read_csv(path)["x"].iloc[-1]


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if not path.is_dir())


def writing_model(text, name="thesis.txt", mode="w"):
    return lsys.parse(f'start: {{ f = fopen("{name}", "{mode}"); fprintf(f, "{text}"); fclose(f); }}\naxiom: A')


def start_slow_run(*arguments):
    """A run that has written some rows and is far from its end."""
    line = [sys.executable, "-P", "-m", "lsys", "run", "a.l", "-D", "SPIN=1000000", "--steps", "1000000", *arguments]
    process = subprocess.Popen(line, stderr=subprocess.PIPE, text=True)
    deadline = time.monotonic() + 120
    while not Path("a-results/t.partial.csv").exists():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return process


def test_the_same_model_replaces_its_finished_results_even_after_an_edit():
    command("run", "a.l", "--save-every", 5)
    Path("a.l").write_text(MODEL.replace("STRIDE", "2"))
    done = command("run", "a.l", "--seed", 3, "--save-every", 5)
    assert "note" not in done.stderr
    assert last_x("a-results/t.csv") == 38
    assert names_in("a-results") == [RECORD, "final.str", "latest.lsys", "log.txt", "t.csv"]


def test_the_record_tells_what_made_each_file():
    command("run", "a.l", "--seed", 3, "-D", "SPIN=2", "--steps", 4)
    (run,) = json.loads(Path("a-results", RECORD).read_text())["runs"]
    details = run["details"]
    assert (run["model"], run["path"], run["finished"]) == ("a.l", "../a.l", True)
    assert (details["seed"], details["steps"], details["defines"]) == (3, 4, {"SPIN": "2"})
    assert details["inputs"] == {"a.l": hashlib.sha256(Path("a.l").read_bytes()).hexdigest()}
    assert details["versions"]["pandas"] == pd.__version__
    assert sorted(run["files"]) == ["final.str", "log.txt", "t.csv"]
    assert run["files"]["log.txt"] == {"size": 8, "sha256": hashlib.sha256(b"1 2 3 4 ").hexdigest()}


def test_a_record_of_version_1_is_understood():
    shutil.copytree(FIXTURES / "provenance-1", "old")
    assert Path("old/log.txt").read_text() == "1"
    lsys.load("old/m.l", {"N": 2}).start()
    assert (Path("old/log.txt").read_text(), names_in("old")) == ("2", [RECORD, "log.txt", "m.l"])


def test_checkpoints_of_two_models_that_resume_into_one_folder_keep_both_results():
    for name in "ab":
        lsys.load(f"{name}.l").start(out=".").step(10).save("latest.lsys")
        done = command("run", "latest.lsys")
    assert "because it is a result of another model, a.l" in done.stderr
    assert (last_x("latest-results/t.csv"), last_x("latest-results/set-aside/1/t.csv")) == (1900, 19)
    (moved,) = json.loads(Path("latest-results/set-aside/1", RECORD).read_text())["runs"]
    assert (moved["model"], sorted(moved["files"])) == ("a.l", ["final.str", "log.txt", "t.csv"])


def test_checkpoints_of_two_seeds_that_resume_into_one_folder_keep_both_results():
    for seed in (1, 2):
        Path(f"{seed}").mkdir()
        lsys.load("a.l").start(seed, out=f"{seed}").step(10).save(f"{seed}/latest.lsys")
        done = command("run", f"{seed}/latest.lsys")
    assert "because it is from a run with another seed" in done.stderr
    (moved,) = json.loads(Path("latest-results/set-aside/1", RECORD).read_text())["runs"]
    assert (moved["details"]["seed"], sorted(moved["files"])) == (1, ["final.str", "log.txt", "t.csv"])


def test_the_folders_for_a_models_file_are_made():
    writing_model("text", name="sub/x.txt").start(out="new").save("a.lsys")
    lsys.restore("a.lsys", out="newer")
    assert Path("new/sub/x.txt").read_text() == Path("newer/sub/x.txt").read_text() == "text"


def test_two_models_of_one_name_are_told_apart():
    Path("other").mkdir()
    Path("b.l").rename("other/a.l")
    command("run", "a.l")
    command("run", "other/a.l")
    assert last_x("a-results/set-aside/1/t.csv") == 19


def test_a_crashed_runs_checkpoint_and_rows_survive_the_next_run():
    crashed = command("run", "a.l", "--save-every", 5, "-D", "FAIL=19")
    assert f"from the last checkpoint: lsys run {Path('a-results/latest.lsys')} -o a-results\n" in crashed.stderr
    again = command("run", "a.l", "--save-every", 5, "-D", "FAIL=3")
    assert f"to resume from it: lsys run {Path('a-results/set-aside/1/latest.lsys')}" in again.stderr
    assert lsys.restore("a-results/set-aside/1/latest.lsys", out=".").steps_done == 15
    assert last_x("a-results/set-aside/1/t.partial.csv") == 17


def test_a_failed_run_does_not_replace_finished_results():
    command("run", "a.l", "--save-every", 5)
    finished = {name: Path("a-results", name).read_bytes() for name in ("t.csv", "log.txt", "latest.lsys")}
    failed = command("run", "a.l", "--save-every", 5, "-D", "FAIL=3")
    assert "the run that was to replace it did not finish" in failed.stderr
    assert Path("a-results/t.csv").read_bytes() == finished["t.csv"]
    assert Path("a-results/log.txt").read_bytes() == finished["log.txt"]
    assert Path("a-results/set-aside/1/latest.lsys").read_bytes() == finished["latest.lsys"]


def test_a_result_that_the_user_has_edited_is_set_aside(caplog):
    model = writing_model("one")
    model.start()
    Path("thesis.txt").write_text("two")
    model.start()
    assert caplog.messages == [
        f"note: thesis.txt is now {Path('set-aside/1/thesis.txt')}, because it has changed since lsys recorded it"
    ]
    assert Path("set-aside/1/thesis.txt").read_text() == "two"


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("thesis.txt", lambda: writing_model("replaced").start()),
        ("thesis.lsys", lambda: lsys.parse("axiom: A").start().save("thesis.lsys")),
        ("thesis.svg", lambda: lsys.render(lsys.parse("axiom: F").start(), "thesis.svg")),
        ("thesis.mtl", lambda: lsys.render(lsys.parse("axiom: F").start(), "thesis.obj")),
        (RECORD, lambda: writing_model("replaced").start()),
    ],
)
def test_a_file_that_lsys_did_not_write_is_set_aside_once(name, write):
    Path(name).write_text("my only copy")
    write()
    write()
    assert names_in("set-aside") == [f"1/{name}"]
    assert Path("set-aside/1", name).read_text() == "my only copy"
    assert Path(name).read_bytes() != b"my only copy"


def test_the_files_in_a_checkpoint_do_not_replace_the_receivers():
    writing_model("sent").start().save("sent.lsys")
    Path("receiver").mkdir()
    shutil.move("sent.lsys", "receiver")
    Path("receiver/thesis.txt").write_text("mine")
    lsys.restore("receiver/sent.lsys")
    assert Path("receiver/set-aside/1/thesis.txt").read_text() == "mine"


def test_a_users_file_that_a_model_appended_to_is_still_the_users():
    Path("m.l").write_text('#define MODE "a"\nstart: { fprintf(fopen("log.txt", MODE), "+"); }\naxiom: A')
    Path("log.txt").write_text("mine")
    lsys.load("m.l").start().close()
    lsys.load("m.l", {"MODE": '"w"'}).start().close()
    assert (Path("log.txt").read_text(), Path("set-aside/1/log.txt").read_text()) == ("+", "mine+")


def test_saving_again_and_again_leaves_one_checkpoint():
    for _ in range(2):
        run = lsys.parse("derivation length: 3\naxiom: A\nA --> AB").start()
        while not run.finished:
            run.step().save("latest.lsys")
    assert names_in(".") == [RECORD, "a.l", "b.l", "latest.lsys"]


def test_two_runs_in_one_script_never_share_a_file():
    text = 'derivation length: 3\nstart: { f = fopen("log.txt", "w"); }\nendeach: { fprintf(f, "%d", N); fflush(f); }'
    runs = [lsys.parse(f"{text}\naxiom: A", {"N": number}).start() for number in (1, 2)]
    for _ in range(3):
        for run in runs:
            run.step()
    for run in runs:
        run.close()
    if os.name == "posix":
        assert {path.read_text() for path in Path().rglob("log.txt")} == {"111", "222"}


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "table.l", "-o", "."),
        ("run", "reading.l", "-o", "."),
        ("derive", "writing.l"),
        ("derive", "appending.l"),
    ],
)
def test_a_models_input_is_never_replaced(arguments):
    data = 'data given(id) from "plants.csv"\naxiom: A\n'
    Path("plants.csv").write_text("id\n1\n")
    Path("table.l").write_text(data + "table plants(id)")
    Path("reading.l").write_text('table plants(id)\nstart: { f = fopen("plants.csv", "r"); }\naxiom: A')
    Path("writing.l").write_text(data + 'start: { f = fopen("plants.csv", "w"); }')
    Path("appending.l").write_text(data + 'start: { f = fopen("plants.csv", "a"); }')
    done = command(*arguments)
    assert done.returncode == 1
    assert "plants.csv: error: this file is an input of the model" in done.stderr
    assert Path("plants.csv").read_text() == "id\n1\n"


def test_a_checkpoint_cannot_replace_its_model():
    with pytest.raises(lsys.ModelError, match="is an input of the model"):
        lsys.load("a.l").start().save("a.l")


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_nothing_is_written_through_a_link(folder, link):
    Path("a-results").mkdir()
    Path("elsewhere.txt").write_text("mine")
    Path("a-results/beside.txt").write_text("mine")
    for name in ("t.partial.csv", "t.csv", "final.str", "latest.lsys"):
        link(folder / "elsewhere.txt", f"a-results/{name}")
    link(folder / "a-results/beside.txt", "a-results/log.txt")
    assert command("run", "a.l", "--save-every", 5).returncode == 0
    assert last_x("a-results/t.csv") == 19
    link(folder / "elsewhere.txt", "thesis.txt")
    writing_model("+", mode="a").start()
    assert Path("thesis.txt").read_text() == "mine+"
    assert Path("elsewhere.txt").read_text() == Path("a-results/beside.txt").read_text() == "mine"


@posix_only
def test_a_second_writer_is_refused_and_sigterm_acts_as_ctrl_c():
    process = start_slow_run("--save-every", "50")
    try:
        second = command("run", "b.l", "-o", "a-results")
        with pytest.raises(lsys.ModelError, match="another run or sweep is writing"):
            lsys.load("b.l").start(out="a-results")
    finally:
        process.terminate()
    said = process.communicate()[1]
    assert second.returncode == 1
    assert "a-results: error: another run or sweep is writing to this folder" in second.stderr
    assert process.returncode == 130
    assert "are in a-results/t.partial.csv" in said
    assert names_in("a-results") == [RECORD, "latest.lsys", "log.txt", "t.partial.csv"]
    assert Path("a-results/log.txt").read_text().startswith("1 2 3 ")


@posix_only
def test_the_next_run_clears_what_a_killed_one_left(folder, monkeypatch):
    Path("tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder / "tmp"))
    living = Path("tmp", f"{leftovers.temporary_prefix()}12345678")
    living.mkdir()
    lsys.load("a.l", {"SPIN": 10**6}).start().save("a.lsys")
    line = [sys.executable, "-P", "-m", "lsys", "run", "a.lsys", "--steps", "1000000", "-o", "out"]
    with subprocess.Popen(line) as process:
        while not Path("out/t.partial.csv").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGKILL)
    assert len(list(Path("out").glob(".lsys-draft-*"))) == 1
    assert len(list(Path("tmp").glob("lsys-*"))) == 2
    assert command("run", "b.l", "-o", "out").returncode == 0
    assert names_in("out") == [RECORD, "final.str", "log.txt", "set-aside/1/t.partial.csv", "t.csv"]
    assert list(Path("tmp").glob("lsys-*")) == [living]


@posix_only
def test_a_restored_run_s_files_outlast_a_fork_and_are_removed_without_a_warning(folder, monkeypatch):
    Path("tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder / "tmp"))
    Path("a.l").write_text("axiom: A\n")
    lsys.load("a.l").start().save("a.lsys")
    script = """import glob, os, lsys
run = lsys.restore("a.lsys")
if os.fork():
    os.wait()
    assert glob.glob("tmp/lsys-*/model/a.l")
"""
    ended = subprocess.run([sys.executable, "-W", "always::ResourceWarning", "-c", script], capture_output=True)
    assert ended.stderr == b""
    assert list(Path("tmp").glob("lsys-*")) == []


def test_without_locks_a_marker_keeps_a_second_writer_out(monkeypatch, caplog):
    def no_locks(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_lock", no_locks)
    marker = Path(".lsys-writer")
    marker.write_text("00000000-1")  # of another machine
    with pytest.raises(lsys.ModelError, match="try again in 60 seconds"):
        writing_model("new").start()
    os.utime(marker, (time.time() - 61,) * 2)
    monkeypatch.setattr(locks, "_HEARTBEAT_SECONDS", 0.01)
    with ResultWriter(Provenance("m.l", "", None, {})).writing() as writer:
        assert writer.claim(Path()) is False
        os.utime(marker, (0, 0))
        deadline = time.monotonic() + 60
        while marker.stat().st_mtime == 0:  # until the writer has touched it
            assert time.monotonic() < deadline
    assert "this file system has no locks" in caplog.text
    writing_model("new").start()
    assert names_in(".") == [RECORD, "a.l", "b.l", "thesis.txt"]


@pytest.mark.parametrize(("precision", "dtype"), [("", np.float32), ("precision: double", np.float64)])
def test_a_csv_file_gives_back_every_number_exactly(precision, dtype):
    """The variable 2^-20 would fit in 32 bits too, but its shortest text as such is another 64-bit number."""
    Path("m.l").write_text(f"""{precision}
        table t(parameter, variable, sum, constant)
        derivation length: 40
        start: {{ small = 2^-20; }}
        axiom: A(0.1) A(2097152.25) A(1e-30)
        A(x) : * {{ record t(x, small, x + 0, 1048576.125); }} --> A(x * ran(3))""")
    command("run", "m.l")
    rows = [line.split(",") for line in Path("m-results/t.csv").read_text().splitlines()[1:]]
    written = np.array(rows).astype(np.float64)
    written[:, 1] = written[:, 1].astype(dtype)
    assert written.tolist() == lsys.load("m.l").start().finish().tables["t"].to_numpy().tolist()
    assert [rows[0][1], rows[1][1], rows[1][4]] == ["0.1", "2097152.25", "1048576.125"]


@posix_only
@pytest.mark.parametrize("seed", [1, 2])
def test_runs_resumes_kills_and_full_disks_lose_nothing_and_mix_nothing(seed):
    script = Path(__file__).with_name("mishaps.py")
    done = subprocess.run([sys.executable, script, str(seed), "35"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for outcome in ("resume", "none: 0", "SIGKILL: -9", "SIGTERM: 130", "no new files: 1", "no more bytes: 1"):
        assert repr(outcome) in done.stdout
