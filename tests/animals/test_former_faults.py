"""Models that give wrong results where insects move in whole steps, as in insects.l, give right ones with animals."""

import math
from pathlib import Path

import numpy as np
import pytest

import lsys

MODELS = Path(__file__).parent / "models"
BIRTH = 0
CONTACT = 5


def finished(name, **defines):
    return lsys.load(MODELS / f"fault-{name}.l", defines=defines).start(seed=1, strict=True).finish()


def test_an_animal_is_released_where_along_says():
    (insect,) = finished("along").string.records("Insect")
    assert insect["along"] == pytest.approx(3)
    assert insect["y"] == pytest.approx(3)


def test_a_flight_to_an_organ_that_does_not_exist_is_an_error():
    with pytest.raises(lsys.ModelError, match=r"fault-bad-site\.l:7:\d+: error: .*777"):
        finished("bad-site")


def test_the_organ_of_an_animal_cannot_be_set():
    text = (MODELS / "fault-bad-site.l").read_text(encoding="utf-8")
    text = text.replace("{ fly_to_organ(777); } --> Insect(...)", "--> Insect(organ = 777, ...)")
    with pytest.raises(lsys.ModelError, match=r":7:\d+: error: .*organ"):
        lsys.parse(text)


def test_a_crowded_resting_colony_has_no_events_after_its_release():
    run = finished("colony", N=20_000)
    assert len(run.string.records("Aphid")) == 20_000
    assert run.tables["events"]["event"].tolist() == [BIRTH] * 20_000


@pytest.fixture(scope="module")
def crossing():
    return finished("crossing")


def test_a_resting_animal_does_not_cross_at_a_distant_contact(crossing):
    resting = crossing.tables["tracks"].query("animal == 1")
    assert set(resting["plant"]) == {1}
    assert set(resting["walked"]) == {0}
    assert resting["x"].to_numpy() == pytest.approx(0.5)


def test_an_animal_crosses_at_the_contact_and_walks_all_the_way(crossing):
    events = crossing.tables["events"]
    contact = events[events["event"] == CONTACT].iloc[0]
    assert contact["x"] == pytest.approx(10.05 - 0.1, abs=0.001)

    track = crossing.tables["tracks"].query("animal == 2")
    moves = np.linalg.norm(np.diff(track[["x", "y", "z"]], axis=0), axis=1)
    assert moves.max() == pytest.approx(0.01)  # its speed times the interval, so there is no jump
    assert track[track["plant"] == 2]["x"].iloc[0] == pytest.approx(10.05, abs=0.1)
    assert track["walked"].iloc[-1] == pytest.approx(12)
    assert moves.sum() == pytest.approx(12, abs=0.02)


def test_larvae_that_feed_at_one_instant_have_equal_chances():
    seconds = 1000
    guts = finished("food-order", SECONDS=seconds).string.records("Larva")["gut"]
    deviation = 0.1 * math.sqrt(seconds * 0.5 * 0.5)  # each has a bite of 0.1 in half of the seconds
    assert guts.sum() == pytest.approx(0.5 * seconds)
    assert guts == pytest.approx([0.05 * seconds] * 10, abs=4 * deviation)


@pytest.mark.parametrize(("side", "meetings", "height"), [("LOWER", 0, 0.9), ("UPPER", 1, 1.1)])
def test_prey_under_a_leaf_is_drawn_there_and_is_not_met_from_above(side, meetings, height):
    run = finished("underside", PREY_SIDE=side)
    assert run.globals["meetings"] == meetings
    (body,) = run.scene().shapes.spheres
    assert body["centre"] == pytest.approx([2, height, 0], abs=1e-5)


def test_ids_are_not_used_again_after_deaths():
    run = finished("many-ids", N=1000, STEPS=10)
    assert run.globals["deaths"] == 9000
    assert run.globals["repeats"] == 0
    assert sorted(run.string.records("Insect")["id"]) == list(range(9001, 10_001))


@pytest.mark.parametrize(("first", "second"), [(1, 9), (9, 1)])
def test_the_nearer_prey_is_met_whichever_is_written_first(first, second):
    (predator,) = finished("meet-order", FIRST=first, SECOND=second).string.records("Predator")
    assert predator["met_at"] == pytest.approx(1)
    assert predator["along"] == pytest.approx(1 - 0.1)


@pytest.mark.parametrize("path_in_a_step", [1, 10, 100, 1000])
def test_a_predator_eats_all_prey_on_its_path_at_any_length_of_step(path_in_a_step):
    string = finished("one-meal", V=path_in_a_step).string
    assert string.records("Predator")["meals"].tolist() == [200]
    assert "Prey" not in str(string)
