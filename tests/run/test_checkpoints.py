import gc
import io
import json
import re
import shutil
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lsys
from lsys.io.provenance import RECORD

from support.driving import command, posix_only
from support.paths import FIXTURES

# Every kind of state: streams, a spare normal, a production's own variable, sub-L-systems, servers and a library.
MODEL = """
#define INSECTS_GAP 0.5
#include <insects.l>
#include "rates.h"
module Root(water)
environment soil: field(cells = (2, 2), initial = "soil.csv", production = 0.3, spread = 0.2)
table drinks(got, noise, count)
lsystem: 1
seed: 4
define: { array seen[3]; }
start: { total = 0; }
end: { total += 1000; }
derivation length: 12
axiom: [Site(LEAF, 1) Release(3, 1, 0.3) TOUCHABLE L] [f(1) Site(LEAF, 1) TOUCHABLE L]
    [f(-1) Site(LEAF, 1) TOUCHABLE L] A ?E.soil(0, 0, 0, 0, 0) Root(0)
?E.soil(_, _, _, _, got) Root(water) : *
    { count += 1; total += got; seen[Q % 3] += 1; record drinks(got, nran(0, 1), count); }
    --> ?E.soil(0, 0, 0, ran(THIRST), 0) Root(water + got)
Insect(...) : touching(site) --> Insect(site = touching(site), ...)
A --> A [?(2) B $] : 1
A --> A : 1
endlsystem
lsystem: 2
define: { external total; }
start: { age = 0; }
starteach: { age += ran(1); }
B : age < 2 --> C(age + total) B
B --> *
endlsystem
""".replace("endlsystem", "?(label) : ran(1) < 0.2 --> %\nhomomorphism\nL --> @O(1)\nendlsystem", 1)


def write_model(folder):
    (folder / "m.l").write_text(MODEL)
    (folder / "rates.h").write_text("#define THIRST 2\n")
    (folder / "soil.csv").write_text("1,2\n3,4\n")
    return folder / "m.l"


def state_of(run):
    tables = {name: table.to_dict("list") for name, table in run.tables.items()}
    variables = {name: np.asarray(value).tolist() for name, value in run.globals.items()}
    water = run.environments["soil"].amounts("amount").tolist()
    firings = [firing.times for firing in run.firings]
    return [run.steps_done, str(run.string), variables, tables, water, firings]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    loaded = lsys.load(write_model(folder))
    yield loaded
    shutil.rmtree(folder)


@settings(max_examples=5)
@given(seed=st.none() | st.integers(0, 2**70), step=st.integers(0, 12))
def test_a_restored_run_goes_on_as_an_unbroken_one(model, tmp_path_factory, seed, step):
    path = tmp_path_factory.mktemp("saved") / "run.lsys"
    saved = model.start(seed).step(step)
    saved.save(path)
    restored = lsys.restore(path)
    assert state_of(restored) == state_of(saved)
    assert state_of(restored.finish()) == state_of(saved.finish()) == state_of(model.start(seed).finish())


def test_the_first_version_of_the_format_goes_on_to_its_recorded_end():
    run = lsys.restore(FIXTURES / "version-1.lsys")
    assert run.steps_done == 5
    step, string, variables, tables, water, firings = json.loads((FIXTURES / "version-1.json").read_text())
    found = state_of(run.finish())
    assert found[:2] + found[5:] == [step, string, firings]
    assert found[2]["total"] == pytest.approx(variables["total"])
    assert np.allclose(found[4], water)
    assert all(np.allclose(found[3][name][column], rows) for name in tables for column, rows in tables[name].items())


def test_a_checkpoint_holds_the_model_as_it_was_loaded_and_can_be_saved_again(folder):
    (folder / "in").mkdir()
    (folder / "in/m.l").write_text('#include "n.h"\naxiom: A(0)\nA(x) --> A(x + N * M)')
    (folder / "in/n.h").write_text("#define N 2\n")
    run = lsys.load("in/m.l", {"M": 3}).start().step()
    shutil.rmtree("in")
    run.save("a.lsys")
    lsys.restore("a.lsys").step().save("b.lsys")
    assert str(lsys.restore("b.lsys", steps=4).finish().string) == "A(24)"


def test_files_that_are_being_read_and_written_go_on(folder):
    (folder / "in.txt").write_text("1 2 3 4")
    text = """start: { i = fopen("in.txt", "r"); o = fopen("out.txt", "w");
        d = fopen("done.txt", "w"); fprintf(d, "x"); fclose(d); }
        derivation length: 4\naxiom: A\nA : * { fscanf(i, "%f", &x); fprintf(o, "%g;", x * x); } --> A"""
    (folder / "first").mkdir()
    (folder / "second").mkdir()
    lsys.parse(text).start(out="first").step(2).save("second/run.lsys")
    (folder / "in.txt").unlink()
    lsys.restore("second/run.lsys").finish()
    assert [(folder / "second" / name).read_text() for name in ("out.txt", "done.txt")] == ["1;4;9;16;", "x"]


def test_warnings_keep_their_counts(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lsys.parse("axiom: A(0)\nA(x) --> A(x / x - x)").start().step(2).save("run.lsys")
    (warning,) = lsys.restore("run.lsys").step(3).warnings
    assert "2:14: warning: division by zero (5 times)" in warning


class Counter(lsys.Environment):
    calls = 0

    def respond(self, queries):
        self.calls += 1
        return [self.calls + queries.random.random()]

    def save_state(self):
        return {"calls": np.array(self.calls)}

    def restore_state(self, state):
        self.calls = int(state["calls"])


def test_a_server_from_python_is_given_again(folder):
    run = lsys.parse("environment c\naxiom: ?E(0)").start(3, environments={"c": Counter()}).step(2)
    run.save("run.lsys")
    assert str(lsys.restore("run.lsys", environments={"c": Counter()}).step().string) == str(run.step().string)
    with pytest.raises(lsys.ModelError, match="environment 'c' has no server"):
        lsys.restore("run.lsys")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "run.lsys"
    lsys.parse("lsystem: 1\naxiom: A(1) ?(2) B $ ?(2) $\nendlsystem\nlsystem: 2\nendlsystem").start().step().save(path)
    return path.read_bytes()


def test_a_checkpoint_cut_anywhere_gets_a_clear_error(small, folder):
    for size in range(0, len(small), 37):
        (folder / "cut.lsys").write_bytes(small[:size])
        with pytest.raises(lsys.ModelError, match=r"cut\.lsys: error: this checkpoint is cut short or damaged"):
            lsys.restore("cut.lsys")


@given(data=st.data())
def test_a_changed_byte_is_noticed_or_harmless(small, tmp_path_factory, data):
    changed, path = bytearray(small), tmp_path_factory.getbasetemp() / "changed.lsys"
    changed[data.draw(st.integers(0, len(small) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(changed)
    try:
        outcome = str(lsys.restore(path).step().string)
    except lsys.ModelError as fault:
        outcome = str(fault)
    assert outcome == "A(1)?(2)B$?(2)$" or outcome.startswith(f"{path}: error:")


def as_npy(array, **options):
    np.save(stream := io.BytesIO(), array, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("checkpoint.json", lambda text: text.replace(b'"version": 1', b'"version": 99'), "of version 99"),
        ("checkpoint.json", lambda text: text.replace(b"model/parsed.l", b"model/../../x.l"), "cannot be a file"),
        ("params.npy", lambda _: as_npy(np.float32([1])), "not one of this model"),
        ("params.npy", lambda _: as_npy(np.float32([1, 2, 1, 2, 1e6])), "has no variables"),
        ("params.npy", lambda _: as_npy(np.float32([1, 2, 1, 2, 1])), "share their variables"),
        ("checkpoint.json", lambda text: text.replace(b"model/parsed.l", rb"model/\ud800.l"), "damaged"),
        ("types.npy", lambda _: as_npy(np.uint8([200])), "damaged"),
        ("types.npy", lambda _: as_npy(np.array([{}]), allow_pickle=True), "damaged"),
    ],
)
def test_a_whole_archive_with_wrong_content_is_refused(small, folder, member, change, message):
    with zipfile.ZipFile(io.BytesIO(small)) as old, zipfile.ZipFile("new.lsys", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    with pytest.raises(lsys.ModelError, match=message):
        lsys.restore("new.lsys")


def test_the_command_saves_and_goes_on(folder):
    (folder / "m.l").write_text(
        "table t(x, y)\nderivation length: 9\naxiom: A(0)\n"
        "A(x) : * { record t(x, 1); record t(x, 2); } --> A(x + ran(Z))"
    )
    assert command("run", "m.l", "--seed", 3, "--save-at", "4", "--save-every", 5, "--out", "whole").returncode == 0
    assert command("run", "whole/step-4.lsys", "--out", "rest").returncode == 0
    for name in ("t.csv", "final.str"):
        assert (folder / "rest" / name).read_text() == (folder / "whole" / name).read_text()
    assert lsys.restore("whole/latest.lsys").steps_done == 9
    assert command("derive", "whole/step-4.lsys", "--seed", 1).returncode == 2


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


READ = 'i = fopen("in.txt", "r"); fscanf(i, "%f", &x);'


@pytest.mark.parametrize(
    "files",
    [
        {"m.l": f'axiom: A\nA : * {{ o = fopen("out.txt", "w"); {READ} }} --> B(x)'},
        {"m.l": f'axiom: A\nA : * {{ printf(""); printf("\\""); /* 3" */ {READ} }} --> B(x)'},
        {"m.l": 'axiom: A\n#include "rules.inc"', "rules.inc": f"A : * {{ {READ} }} --> B(x)"},
        {"m.l": '#include "../plot/n.h"\naxiom: A\nA --> B(N)', "n.h": "#define N 7"},
        {"m.l": '#include "sub/../n.h"\naxiom: A\nA --> B(N)', "n.h": "#define N 7", "sub/other.txt": ""},
    ],
)
def test_a_file_is_stored_however_the_model_names_it(folder, files):
    write(folder / "plot", {"in.txt": "7", **files})
    lsys.load("plot/m.l").start().save("run.lsys")
    shutil.rmtree("plot")
    assert str(lsys.restore("run.lsys").step().string) == "B(7)"


def test_no_folder_is_named_that_the_files_do_not_name(folder):
    text = '#include "../common/n.h"\ndata d(v)\naxiom: A\nA --> B(N, d.v[0])'
    write(folder, {"secret/thesis/m.l": text, "secret/common/n.h": "#define N 7", "private/trial/d.csv": "v\n5\n"})
    lsys.load("secret/thesis/m.l", data={"d": "private/trial"}, allow_folders=["secret"]).start().save("a.lsys")
    lsys.restore("a.lsys").save("b.lsys")
    for name in ("a.lsys", "b.lsys"):
        with zipfile.ZipFile(name) as archive:
            assert not re.search(rb"secret|thesis|private|trial", archive.read("checkpoint.json"))
        assert str(lsys.restore(name).step().string) == "B(7,5)"


@posix_only
def test_two_files_that_a_link_gives_one_name_are_not_mixed_up(folder):
    text = '#include "link/../n.h"\n#include "n.h"\naxiom: A'
    write(folder, {"m.l": text, "n.h": "#define N 1", "a/n.h": "#define M 2", "a/b/c.h": ""})
    (folder / "link").symlink_to("a/b")
    with pytest.raises(lsys.ModelError, match=r"a symbolic link and '\.\.'"):
        lsys.load("m.l").start().save("run.lsys")


def test_the_command_goes_on_with_the_lengths_that_the_model_had(folder):
    write(folder, {"m.l": "derivation length: 9\nstart: { SetDerivationLength(2); }\naxiom: A\nA --> A B(Z)"})
    run = lsys.load("m.l").start().step()
    run.save("run.lsys")
    assert command("derive", "run.lsys").stdout.strip() == str(run.finish().string) == "AB(9)B(9)"


def test_a_finished_run_is_restored_with_its_files_whole(folder):
    text = 'start: { o = fopen("out.txt", "w"); fprintf(o, "x"); }\nderivation length: 1\naxiom: A'
    lsys.parse(text).start().finish().save("run.lsys")
    lsys.restore("run.lsys").finish()
    gc.collect()
    assert sorted(path.name for path in folder.iterdir()) == [RECORD, "out.txt", "run.lsys"]


def test_the_functions_of_a_view_file_go_on(folder):
    points = "range: 0.0 1.0\npoints: 4\n0 0\n0.3 2\n0.7 -1\n1 3\n"
    write(folder, {"m.l": "axiom: A\nA --> A B(func(1, Q / 5))", "m.v": "function: f.func 9\n", "f.func": points})
    run = lsys.load("m.l").start().step()
    run.save("run.lsys")
    (folder / "f.func").unlink()
    assert str(lsys.restore("run.lsys").step(3).string) == str(run.step(3).string)
    assert len(set(run.string.records("B")["p0"])) == 4
