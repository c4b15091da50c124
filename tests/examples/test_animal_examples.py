"""The examples that use animals, against geometry, closed forms and Markov chains."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu
from test_insect_examples import share_of_time, walked_plant

import lsys
from lsys.cli.examples_command import list_or_copy

from support.driving import example

MINUTE = 60
HOUR = 3600
DAY = 86400
LOWER = -1
APPROACHING = 2


def finished(name, seed=1, **defines):
    return example(name, **defines).start(seed, strict=True).finish()


def responses(name, response, runs, **defines):
    """A final global of each of several runs."""
    return np.array([finished(name, seed, **defines).globals[response] for seed in range(runs)])


@pytest.mark.parametrize(
    ("name", "step", "defines"),
    [
        ("insects/mites", HOUR, {"SIDE": 2}),
        ("insects/ladybirds", 2 * MINUTE, {"LIMIT": 8 * MINUTE}),
        ("insects/spread", 10 * MINUTE, {"SIDE": 3, "DURATION": 20 * MINUTE}),
    ],
)
def test_on_a_plant_that_does_not_grow_the_step_does_not_change_the_responses(name, step, defines):
    short = finished(name, STEP=step / 2, **defines)
    long = finished(name, STEP=step * 2, **defines)
    for response, value in short.globals.items():
        assert long.globals[response] == pytest.approx(value), response


def test_leaves_that_touch_shorten_the_mites_search():
    crop = {"SPACING": 6, "MITES": 30, "GAP": 0.5, "LIMIT": 2 * HOUR, "STEP": 2 * HOUR}
    crossing = responses("insects/mites", "search_time", 12, **crop)
    by_the_bench = responses("insects/mites", "search_time", 12, CROSSING=0, **crop)
    assert mannwhitneyu(crossing, by_the_bench, alternative="less").pvalue < 0.05


def test_mites_walk_over_the_bench_to_prey_under_a_plant_that_touches_no_other():
    beyond_reach = 2 * (2 + np.sqrt(240 / 8 / 0.4)) + 0.2
    run = finished("insects/mites", SIDE=2, SPACING=beyond_reach, MITES=20)
    mites = run.string.records("Mite")
    (finder,) = mites[mites["speed"] == 0]
    assert (run.globals["found"], run.globals["crossings"]) == (1, 0)
    assert (finder["plant"], finder["side"]) == (1 + 4, LOWER)  # the bench counts as the first plant
    assert finder["walked"] == pytest.approx(0.1 * MINUTE * run.globals["search_time"])


def test_a_mites_search_that_is_cut_off_has_the_time_limit():
    run = finished("insects/mites", LIMIT=2 * MINUTE, STEP=MINUTE)  # 12 cm of walking, and the prey is over 30 away
    assert (run.globals["found"], run.globals["search_time"]) == (0, 2)


def test_each_fork_adds_two_thirds_of_the_plant_to_a_ladybirds_random_search():
    runs = [finished("insects/ladybirds", seed, STEP=HOUR) for seed in range(12)]
    searches = pd.concat(run.tables["searches"] for run in runs)
    forks = 4
    exact = 100 * ((forks + 1) / (2 ** (forks + 1) - 1) + 2 * forks / 3)
    assert len(searches) == 12 * 50
    assert searches["time"].mean() == pytest.approx(exact, abs=3.5 * searches["time"].sem())


def test_a_systematic_ladybird_tours_the_tips_from_left_to_right_until_its_time_is_up():
    run = finished("insects/ladybirds", RULE="SYSTEMATIC", FORKS=5, PAIRS=100, LIMIT=3 * MINUTE, STEP=MINUTE)
    searches = run.tables["searches"].sort_values("pair")
    segments = [6]
    for tip in range(1, 32):  # down to the fork that it shares with the last tip, and up again
        segments.append(segments[-1] + 2 * (tip ^ (tip - 1)).bit_length())
    tips = run.globals["tip_of"][1:].astype(int) - 32
    seconds = np.array(segments)[tips] * 100 / 63
    assert searches["found"].tolist() == (seconds < 180).tolist()
    assert searches["time"].tolist() == pytest.approx(np.minimum(seconds, 180), abs=0.11)  # the reach


def test_beetles_that_avoid_leaves_settle_where_the_markov_chain_says():
    run = finished("insects/climbing", LEAFWARD=0, BEETLES=100, SPEED=0.01, STEP=DAY)
    plant = walked_plant()
    share = share_of_time(plant, upward=3, leafward=0)
    settled = run.tables["census"].query("day > 8").mean()
    assert settled["percent_on_leaves"] == 0
    assert settled["percent_on_branches"] == pytest.approx(100 * share @ plant["lateral"], abs=5)


def test_beetles_spread_among_close_plants_and_not_beyond_the_reach_of_leaves():
    close = finished("insects/spread", SIDE=3, SPACING=25, STEP=HOUR)
    plants = close.string.records("Beetle")["plant"]
    assert close.globals["plants_reached"] == 9
    assert close.globals["percent_away"] == pytest.approx(100 * np.mean(plants != 5))

    apart = finished("insects/spread", SIDE=3, SPACING=52.1, STEP=HOUR)
    assert [apart.globals[name] for name in ("plants_reached", "percent_away", "crossings")] == [1, 0, 0]


def test_a_bee_flies_straight_to_the_flower_that_it_has_seen_and_feeds_once():
    run = finished("insects/bees", FLOWERS=1, BUSHES=0, VIEW=360, SIGHT=1000)
    tracks = run.tables["tracks"]
    meals = run.tables["meals"].sort_values("bee")
    sightings = tracks.query("state == @APPROACHING").groupby("animal").first()
    distances = np.linalg.norm(
        sightings[["x", "y", "z"]].to_numpy() - sightings[["seen_x", "seen_y", "seen_z"]], axis=1
    )
    arrivals = sightings["time"] + distances / 20
    assert meals["bee"].tolist() == list(range(1, 9))
    assert meals["time"].tolist() == pytest.approx(arrivals.tolist(), abs=0.35)  # a petal may end the flight sooner
    assert run.globals["search_time"] == pytest.approx(meals["time"].mean())


def test_a_narrow_view_and_foliage_each_hide_flowers_from_bees():
    def share_that_see(**defines):
        run = finished("insects/bees", BEES=60, SIGHT=1000, FLOWERS=2, DURATION=1, **defines)
        return np.mean(run.string.records("Bee")["seen"] > 0)

    in_the_open = share_that_see(BUSHES=0, VIEW=360)
    assert share_that_see(BUSHES=0, VIEW=10) < in_the_open / 2
    assert share_that_see(BUSHES=100, VIEW=360) < in_the_open / 2


@pytest.fixture(scope="module")
def food_chain():
    """A small field in which every fate occurs soon: the run, and its predators after each step."""
    field = {"SIDE": 4, "BUTTERFLIES": 0.75, "PREDATORS": 0.5, "STEP": DAY}
    times = {"PLANT_LIFE": 35 * DAY, "LARVAL_TIME": 13 * DAY, "PREDATOR_ARRIVAL": 28 * DAY, "DURATION": 60 * DAY}
    run = example("insects/food-chain", **field, **times).start(1, strict=True)
    predators = []
    while not run.finished:
        predators.append(pd.DataFrame(run.step().string.records("Predator")))
    return run, pd.concat(predators, ignore_index=True)


def test_every_butterfly_of_the_food_chain_is_alive_or_has_one_fate(food_chain):
    run, _ = food_chain
    totals = run.globals
    fates = [totals[fate] for fate in ("killed", "starved", "lost_with_plant", "died_adult")]
    alive = sum(len(run.string.records(stage)) for stage in ("Egg", "Larva", "Pupa", "Butterfly"))
    founders = 0.75 * 4**2
    assert min(fates) > 0
    assert founders + totals["laid"] == alive + sum(fates)
    assert min(totals["plant_generations"], totals["butterfly_generations"]) >= 2


def test_the_food_chains_plants_give_off_volatiles_for_the_leaf_eaten(food_chain):
    run, _ = food_chain
    smelt = run.tables["plume"]["added"].sum() / 3000  # a wound is smelt later, unless its plant has died by then
    assert 0.85 * run.globals["leaf_lost"] < smelt <= run.globals["leaf_lost"]


def test_predators_that_smell_the_plume_fly_up_it(food_chain):
    _, predators = food_chain
    moves = predators.groupby("id")[["x", "z"]].diff()
    flights = predators.assign(move=moves["x"] + 1j * moves["z"], rise=predators["rise_x"] + 1j * predators["rise_z"])
    guided = flights[(flights["scent"] > 2.5**2) & (flights["move"].abs() > 4)]  # above the threshold, to another patch
    cosines = np.cos(np.angle(guided["move"] / guided["rise"]))
    assert len(cosines) > 20
    assert cosines.mean() > 0.6  # 0 for flights at random


def test_the_copied_aphid_example_leaves_the_plant_as_it_is_and_limits_the_ladybirds_meals(tmp_path):
    list_or_copy("tutorial/09-aphids", tmp_path)
    run = lsys.load(tmp_path / "09-aphids.l", {"BIRTHS": 0.4 / DAY}).start(1, strict=True).finish()
    alone = finished("tutorial/03-growth")
    for organ in ("Internode", "Leaf"):
        assert run.string.records(organ)["age"].tolist() == alone.string.records(organ)["age"].tolist()
    assert set(run.string.records("Aphid")["side"]) == {LOWER}

    daily_meals = np.diff(run.tables["census"]["eaten"])
    assert not daily_meals[:-3].any()
    assert daily_meals[-3:] == pytest.approx(DAY / (30 * MINUTE), abs=2)
