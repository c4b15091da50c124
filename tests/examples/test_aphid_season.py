"""The example insects/aphid-season, on a short row of plants."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from support.driving import example
from support.paths import ROOT

DAY = 86400
PLANTS = 4
FECUNDITY = 0.2
NYMPH_TIME = 105


@cache
def season(**defines):
    model = example("insects/aphid-season", ROWS=1, PLANTS_IN_A_ROW=PLANTS, **defines)
    return model.start(seed=1, strict=True).finish()


def aphid_degree_days():
    """The sum until the end of each day, by numerical integration of the weather file."""
    weather = pd.read_csv(ROOT / "examples/insects/aphid-season-weather.csv", comment="#")
    minima = weather[["Min temp (C)"]].to_numpy()
    maxima = weather[["Max temp (C)"]].to_numpy()
    wave = np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    temperatures = (minima + maxima) / 2 + (maxima - minima) / 2 * wave
    return (temperatures.clip(5.1, 30) - 5.1).mean(axis=1).cumsum()


def test_founders_breed_at_their_rate_and_their_young_mature_after_the_published_sum():
    founders = 400
    arrival = {"MIGRANTS": founders / PLANTS, "FIRST_MIGRANTS": DAY, "LAST_MIGRANTS": DAY}
    no_chance = {"INSTAR_VARIATION": 0, "LIFE_VARIATION": 0}
    census = season(DAYS=26, CAPACITY=1e9, THRESHOLD="NEVER", **arrival, **no_chance).tables["census"]
    sums = aphid_degree_days()[: len(census)]
    ages = sums - sums[0]
    matured = PLANTS * census["adults"].to_numpy() - founders
    assert np.array_equal(matured[1:] > 0, ages[1:] > NYMPH_TIME)
    assert matured[-1] == pytest.approx(founders * FECUNDITY * (ages[-1] - NYMPH_TIME), rel=0.1)
    last_day = np.flatnonzero(ages < NYMPH_TIME)[-1]
    assert PLANTS * census["nymphs"][last_day] == pytest.approx(founders * FECUNDITY * ages[last_day], rel=0.04)


def test_the_crop_is_sprayed_on_its_date_and_when_scouting_finds_too_many_aphids():
    run = season(THRESHOLD=150, SPRAY_DATE="2024-05-22", MIGRANTS=2)
    census = run.tables["census"].set_index("date")["aphids"]
    killed_next_day = run.tables["fates"].set_index("date")["sprayed"].diff().shift(-1).dropna()
    scouted = census[3:-1:4]
    expected = [pd.Timestamp("2024-05-22"), *scouted.index[scouted > 150]]
    assert len(expected) > 1
    assert list(killed_next_day.index[killed_next_day > 0]) == expected

    totals = run.globals
    assert totals["sprays"] == len(expected)
    assert totals["sprayed"] == pytest.approx(0.9 * PLANTS * census[expected].sum(), rel=0.03)
    deaths = totals["eaten"] + totals["sprayed"] + totals["died_of_age"]
    assert min(totals["eaten"], totals["died_of_age"]) > 0
    assert totals["founders"] + totals["births"] - deaths == PLANTS * census.iloc[-1]


def test_ladybirds_hold_the_aphids_down():
    alone = season(DAYS=75, THRESHOLD="NEVER", LADYBIRDS=0).globals
    hunted = season(DAYS=75, THRESHOLD="NEVER", LADYBIRDS=1).globals
    assert hunted["aphid_days"] < alone["aphid_days"] / 3
