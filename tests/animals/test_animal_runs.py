"""Checkpoints, sweeps, tables and tracing of a model with animals."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import lsys

from support.driving import command
from support.paths import FIXTURES

MODEL = """#include <shapes.l>
#define SPEED 0.6
clock: step = 40
module Apex(node), Internode(length), Leaf(size)
animal Aphid(sips = 0), Beetle(meals = 0)
environment crop: walk(on = ("Internode", "Leaf"), gap = 0.3, ground = on, fall_speed = 0.2, tracks = 7, events = on)
start: { eaten = 0; }
derivation length: 12
axiom: [Apex(1)] [@M(3, 0, 0) Internode(1) Beetle(speed = SPEED, timer = 1) Beetle(speed = SPEED) Apex(1)]
Apex(node) : node < 6 --> Internode(1) [&(70) Leaf(2) Aphid(timer = 3) Aphid(side = LOWER)] /(137) Apex(node + 1)
Leaf(size) : size > 3.4 --> *
Leaf(size) --> Leaf(size + 0.25)
Aphid(...) : ran(1) < 0.2 --> Aphid(...) Aphid(timer = 5)
on timer
Leaf(size) Aphid(sips) --> Leaf(size - 0.001) Aphid(sips + 1, timer = ran(20))
Ground < Beetle(...) : * { fly_to_organ(any_organ(Internode)); } --> Beetle(timer = 9, ...)
Beetle(...) : * { turn(nran(0, 40)); } --> Beetle(timer = 3, ...)
on edge
Beetle(...) : ran(1) < 0.3 { flip(); follow_edge(); } --> Beetle(...)
on contact
Beetle(...) : ran(1) < 0.5 { cross(); } --> Beetle(...)
on meeting(0.3)
Beetle(meals) Aphid(...) : ran(1) < 0.5 { eaten += 1; } --> Beetle(meals + 1)
homomorphism
Internode(length) --> !(0.2) F(length)
Leaf(size) --> DRAW_LEAF(size, GREEN)
"""


@pytest.fixture(scope="module")
def model():
    return lsys.parse(MODEL)


@pytest.fixture(scope="module")
def whole(model):
    return model.start(3).finish()


def assert_same(run, other):
    for kind in ("Aphid", "Beetle", "Leaf"):
        assert run.string.records(kind).tobytes() == other.string.records(kind).tobytes()
    for table in ("tracks", "events"):
        pd.testing.assert_frame_equal(run.tables[table], other.tables[table], check_exact=True)


def test_the_model_has_every_kind_of_event(whole):
    assert set(whole.tables["events"]["event"]) == set(range(8))


def test_a_run_goes_on_from_a_checkpoint_bit_for_bit(model, whole, tmp_path):
    run = model.start(3)
    for step in (0, 5, 9):
        run.step(step - run.steps_done).save(tmp_path / "saved.lsys")
        assert_same(lsys.restore(tmp_path / "saved.lsys").finish(), whole)


def test_looking_changes_nothing(model, whole):
    run = model.start(3)
    while not run.finished:
        assert run.step().scene().shapes.spheres["owner"].max() < len(run.string)
        run.homomorphism()
    assert_same(run, whole)


def test_the_stored_checkpoint_of_version_1_opens_whole_and_goes_on():
    run = lsys.restore(FIXTURES / "animals-1.lsys")
    expected = json.loads((FIXTURES / "animals-1.json").read_text())
    for stage in ("saved", "next"):
        for kind, rows in expected[stage].items():
            assert np.allclose(run.string.records(kind).tolist(), np.array(rows, float), rtol=1e-6, atol=1e-6)
        run.step()


def changed_fixture(path, array, change):
    """Write the stored checkpoint with one of the server's arrays changed."""
    with zipfile.ZipFile(FIXTURES / "animals-1.lsys") as old, zipfile.ZipFile(path, "w") as new:
        names = json.loads(old.read("checkpoint.json"))["environments"]["crop"]["state"]
        for name in old.namelist():
            with old.open(name) as source, new.open(name, "w") as target:
                if name == f"state-0-{names.index(array)}.npy":
                    np.save(target, change(np.load(source)))
                else:
                    target.write(source.read())
    return path


def test_a_checkpoint_whose_animals_do_not_fit_is_refused(tmp_path):
    with pytest.raises(lsys.ModelError, match="its animals do not fit the plant"):
        lsys.restore(changed_fixture(tmp_path / "bad.lsys", "organ", lambda rows: rows + 1000))


def test_animals_keep_their_places_if_blades_are_cut_into_other_triangles(tmp_path):
    stored = lsys.restore(FIXTURES / "animals-1.lsys").step()
    recut = lsys.restore(changed_fixture(tmp_path / "recut.lsys", "piece_in_organ", lambda pieces: 25 - pieces)).step()
    places = [run.string.records("Aphid")[["x", "y", "z", "side"]].tolist() for run in (stored, recut)]
    assert np.allclose(*places, atol=0.02)


def test_tracks_have_each_animal_at_each_interval_and_movement_reads_them(whole):
    tracks = whole.tables["tracks"]
    beetles = tracks.query("kind == 1")
    assert beetles["time"].tolist() == np.arange(0, 481, 7).repeat(2).tolist()
    assert beetles["sips"].isna().all()
    assert beetles.groupby("animal")["meals"].is_monotonic_increasing.all()
    paths = lsys.movement(beetles)
    assert paths["path_length"].tolist() == beetles.groupby("animal")["walked"].max().tolist()


def test_the_log_accounts_for_every_animal_and_names_the_production(whole):
    events = whole.tables["events"]
    alive = {*whole.string.records("Aphid")["id"], *whole.string.records("Beetle")["id"]}
    assert set(events.query("event == 0")["animal"]) - set(events.query("event == 1")["animal"]) == alive
    assert events["time"].is_monotonic_increasing
    assert (events.query("event == 6")["line"] == 23).sum() == whole.globals["eaten"] > 0


def test_an_animal_that_nobody_observes_walks_as_one_that_is_logged():
    text = """#include <shapes.l>
clock: step = 500
module Leaf
animal Bug(speed = 1)
environment crop: walk(on = ("F", "Leaf"), ground = on, events = LOGGED)
axiom: F Bug Bug F [+(50) F [&(40) Leaf]] [-(50) Leaf Bug] F
homomorphism
Leaf --> DRAW_LEAF(2, GREEN)
"""
    logged, unseen = (lsys.parse(text, {"LOGGED": value}).start(1).step(2) for value in (1, 0))
    assert len(logged.tables["events"]) > 50
    assert logged.string.records("Bug").tobytes() == unseen.string.records("Bug").tobytes()


def test_a_sweep_gives_the_results_of_single_runs(folder):
    (folder / "m.l").write_text(MODEL)
    (folder / "s.toml").write_text('model = "m.l"\nseed = 1\nreplicates = 2\n[parameters]\nSPEED = [0.3, 0.6]\n')
    sweep = lsys.sweep("s.toml", out="results", workers=1)
    row = sweep.summary.iloc[-1]
    single = lsys.parse(MODEL, {"SPEED": row["SPEED"]}).start(int(row["seed"])).finish()
    assert row["eaten"] == single.globals["eaten"]
    assert (
        sweep.tables["events"].query(f"run == {row['run']}")["time"].tolist()
        == single.tables["events"]["time"].tolist()
    )


def test_trace_and_why_tell_of_events(folder):
    (folder / "m.l").write_text("""clock: step = 10
animal Bug(age = 0)
environment crop: walk(on = "F")
axiom: F(4) Bug(along = 0, speed = 1, timer = 2) F(20)
on timer
Bug(age) : age > 5 --> *
Bug(age) --> Bug(age + 1)
on edge
Bug(_) --> *
""")
    lines = command("derive", "m.l", "--steps", 1, "--trace", "--why", 6, "--why", 9)
    text = " ".join((lines.stdout + lines.stderr).split())
    assert "2 s timer Bug(id = 1, age = 0, speed = 1): not m.l:6, because its condition is false, with age = 0" in text
    assert "2 s timer Bug(id = 1, age = 0, speed = 1) --> Bug(id = 1, age = 1, speed = 1) [m.l:7]" in text
    assert "m.l:9 is not tried: its event does not happen in this step" in text
