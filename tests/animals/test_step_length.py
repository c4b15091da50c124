"""On a plant that does not change, neither the length of a step nor the order of the animals changes the result."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lsys

MODEL = Path(__file__).parent / "models" / "step-length.l"
SEED = 1
SECOND = 1
MINUTE = 60
HALF_HOUR = 1800
HOUR = 3600
DAY = 86_400
EVENTS = {"timer": 2, "edge": 3, "fork": 4, "contact": 5, "meeting": 6, "landing": 7}
CHANCE = [pytest.param(1, id="with-chance"), pytest.param(0, id="without-chance")]


@functools.cache
def run_for(seconds, *, step, replicate=0, **defines):
    model = lsys.load(MODEL, defines={"STEP": step, **defines})
    return model.start(seed=SEED + replicate, steps=seconds // step, strict=True).finish()


def log_of(run):
    return run.tables["events"].drop(columns="step")


def log_by_tag(run):
    """The log with tags in place of ids, one animal after another."""
    tags = {0: 0}
    for kind in ("Ladybird", "Aphid"):
        animals = run.string.records(kind)
        tags.update(zip(animals["id"], animals["tag"], strict=True))
    log = log_of(run)
    log = log.assign(animal=log["animal"].map(tags), other=log["other"].map(tags))
    return log.sort_values(["animal", "time", "event", "other"], kind="stable", ignore_index=True)


def assert_same_events(log, other):
    pd.testing.assert_frame_equal(log, other, check_exact=True)


@pytest.mark.parametrize("chance", CHANCE)
def test_half_an_hour_of_the_model_has_every_kind_of_event_and_place(chance):
    run = run_for(HALF_HOUR, step=SECOND, CHANCE=chance)
    log = log_of(run)
    assert set(log["event"]) >= set(EVENTS.values())
    assert set(log["plant"]) == {0, 1, 2}
    assert set(log["side"]) == {-1, 1}
    assert run.string.records("Ladybird")["crossings"].sum() > 0


@pytest.mark.parametrize("chance", CHANCE)
def test_steps_of_a_minute_give_the_events_of_one_step_of_a_day(chance):
    by_minutes = run_for(DAY, step=MINUTE, CHANCE=chance)
    at_once = run_for(DAY, step=DAY, CHANCE=chance)
    assert_same_events(log_of(by_minutes), log_of(at_once))
    assert str(by_minutes.string) == str(at_once.string)


@pytest.mark.parametrize("chance", CHANCE)
def test_steps_of_a_second_give_the_first_half_hour_of_one_step_of_a_day(chance):
    day = log_of(run_for(DAY, step=DAY, CHANCE=chance))
    assert_same_events(log_of(run_for(HALF_HOUR, step=SECOND, CHANCE=chance)), day[day["time"] <= HALF_HOUR])


def test_without_chance_the_seed_changes_no_event():
    assert_same_events(
        log_by_tag(run_for(DAY, step=DAY, CHANCE=0, replicate=1)), log_by_tag(run_for(DAY, step=DAY, CHANCE=0))
    )


def test_without_chance_the_order_of_the_animals_changes_no_event():
    forwards = run_for(DAY, step=DAY, CHANCE=0)
    backwards = run_for(DAY, step=DAY, CHANCE=0, REVERSED=1)
    assert set(forwards.string.records("Ladybird")["id"]) == {1, 2, 3}
    assert set(backwards.string.records("Ladybird")["id"]) == {4, 5, 6}
    assert_same_events(log_by_tag(backwards), log_by_tag(forwards))


@pytest.mark.parametrize("field", ["meals", "forks", "crossings", "landings", "walked"])
def test_with_chance_the_order_of_the_animals_changes_no_mean(field):
    """Ladybirds with the same tag are compared. The plots are independent replicates."""
    forwards = run_for(HOUR, step=HOUR, PLOTS=60, LOG="off").string.records("Ladybird")
    backwards = run_for(HOUR, step=HOUR, PLOTS=60, LOG="off", REVERSED=1, replicate=1).string.records("Ladybird")
    for tag in (1, 2, 3):
        one = forwards[field][forwards["tag"] == tag]
        other = backwards[field][backwards["tag"] == tag]
        standard_error = np.sqrt(one.var(ddof=1) / len(one) + other.var(ddof=1) / len(other))
        assert standard_error < 0.1 * one.mean()
        assert abs(one.mean() - other.mean()) < 4 * standard_error
