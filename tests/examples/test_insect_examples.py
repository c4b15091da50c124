"""The examples that use the insect library, against geometry, closed forms and Markov chains."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import lsys

AIR, FLOWER = 0, 3
HUNGRY, SATIATED = 1, 2


def runs(name, seeds, **defines):
    model = lsys.load(f"insects/{name}", defines)
    return [model.start(seed, strict=True).finish() for seed in seeds]


def mean(runs, response):
    return np.mean([run.globals[response] for run in runs])


def walked_plant():
    """The full-grown plant of branching-walk. Heights are those of the organs' bases."""
    organs = []

    def shoot(parent, nodes, height, lateral):
        for node in range(nodes):
            organs.append((parent, 1, height + node, False, lateral))
            parent = len(organs) - 1
            organs.append((parent, 1.4, height + node + 1, True, lateral))
            if not lateral and node < 3:
                shoot(parent, 3, height + node + 1, True)

    shoot(-1, 7, 0, False)
    return pd.DataFrame(organs, columns=["parent", "length", "height", "leaf", "lateral"])


def share_of_time(plant, upward, leafward):
    """Each organ's share in the long run, from the Markov chain of walks up (0) and down (1) organs."""
    chain = np.zeros((len(plant), 2, len(plant), 2))
    for organ in plant.index:
        for way, node in enumerate([organ, plant["parent"][organ]]):
            for branch in plant.index[(plant["parent"] == node) & (plant.index != organ)]:
                chain[organ, way, branch, 0] = upward * (leafward if plant["leaf"][branch] else 1)
            if way == 1 and node >= 0:
                chain[organ, way, node, 1] = 1
            if not chain[organ, way].any():
                chain[organ, way, organ, 1 - way] = 1
    chain = chain.reshape(2 * len(plant), -1)
    chain /= chain.sum(axis=1, keepdims=True)
    walks = np.linalg.matrix_power((chain + np.eye(len(chain))) / 2, 2**20)[0]
    time = walks.reshape(-1, 2).sum(axis=1) * plant["length"]
    return time / time.sum()


@pytest.mark.parametrize(("upward", "leafward"), [(1, 1), (2, 2)])
def test_beetles_settle_where_the_markov_chain_of_their_choices_says(upward, leafward):
    (run,) = runs("branching-walk", [1], UPWARD=upward, LEAFWARD=leafward, BEETLES=100, STEPS=400, SPEED=1.37)
    plant, settled = walked_plant(), run.tables["census"].query("step > 150").mean()
    share = share_of_time(plant, upward, leafward)
    assert settled["percent_on_leaves"] == pytest.approx(100 * share @ plant["leaf"], abs=1)
    assert settled["percent_on_branches"] == pytest.approx(100 * share @ plant["lateral"], abs=7)
    assert settled["mean_height"] == pytest.approx(share @ (plant["height"] + plant["length"] / 2), abs=0.25)


def test_every_beetle_is_tracked_at_its_speed_while_the_plant_grows():
    (run,) = runs("branching-walk", [2], STEPS=60, BEETLES=7, SPEED=0.9)
    walked = run.tables["tracks"].pivot(index="step", columns="insect", values="walked")
    assert walked.shape == (59, 7)
    assert np.allclose(walked.diff()[2:], 0.9, atol=1e-4)


def test_a_bee_feeds_once_and_never_lands_when_satiated():
    (run,) = runs("flying", [1], FLOWERS=40, BUSHES=0, STEPS=40)
    assert sorted(run.tables["meals"]["bee"]) == list(range(1, 9))
    assert run.globals["search_time"] == pytest.approx(run.tables["meals"]["search_time"].mean())
    for _, track in run.tables["tracks"].groupby("insect"):
        assert track["state"].is_monotonic_increasing
        (landed,) = np.nonzero(track["organ"] == FLOWER)
        assert 0 < len(landed) == np.ptp(landed) + 1 <= 2  # one visit: a step to feed, and one to take off
        assert (track["site"].iloc[landed[-1] + 1 :] == AIR).all()
        assert track["state"].iloc[-1] == SATIATED


def test_satiated_bees_fly_in_random_directions():
    (run,) = runs("flying", [1], FLOWERS=40, BUSHES=0, BEES=20, STEPS=50)
    moves = run.tables["tracks"].query("step > 20").groupby("insect")[["x", "z"]].diff().dropna()
    directions = (moves["x"] + 1j * moves["z"]).to_numpy() / 0.5
    assert np.allclose(abs(directions), 1, atol=1e-4)
    assert len(directions) * abs(directions.mean()) ** 2 < -np.log(0.001)  # Rayleigh's test


def test_a_bee_that_sees_everything_flies_straight_to_the_nearest_flower():
    (run,) = runs("flying", [3], BUSHES=0, VIEW=360, SIGHT=100, STEPS=45)
    tracks, meals = run.tables["tracks"], run.tables["meals"].sort_values("bee")
    flowers = tracks.query("organ == @FLOWER").groupby("plant")[["x", "y", "z"]].last()
    distances = cdist(tracks.query("step == 3").sort_values("insect")[["x", "y", "z"]], flowers)
    assert len(flowers) > 1
    assert meals["flower"].tolist() == flowers.index[distances.argmin(axis=1)].tolist()
    assert meals["search_time"].tolist() == (1 + np.ceil(distances.min(axis=1) / 0.5)).tolist()


def test_a_narrow_view_and_foliage_each_lengthen_the_search():
    def search_time(**defines):
        return mean(runs("flying", range(2), **{"BUSHES": 0, "BEES": 24, "STEPS": 25, **defines}), "search_time")

    in_the_open = search_time()
    assert search_time(VIEW=10) > in_the_open + 2
    assert search_time(BUSHES=80) > in_the_open + 2


def test_a_blind_bee_stays_hungry_for_the_whole_run():
    (run,) = runs("flying", [1], SIGHT=0.001, BUSHES=0, STEPS=21)
    assert (run.globals["percent_fed"], run.globals["search_time"]) == (0, 20)
    assert set(run.tables["tracks"]["state"]) == {HUNGRY}


BEYOND_REACH = 2 * (0.5 + 2) * np.sin(np.radians(70)) + 0.2


@pytest.mark.parametrize("defines", [{"SPACING": BEYOND_REACH + 0.01, "NODES": 12}, {"SPACING": 2, "CROSSING": 0}])
def test_beetles_stay_on_their_plant_if_they_cannot_or_will_not_cross(defines):
    for run in runs("spacing", range(2), SIDE=3, STEPS=30, **defines):
        assert [run.globals[name] for name in ("plants_reached", "percent_away", "crossings")] == [1, 0, 0]


def test_beetles_spread_further_among_closer_plants():
    close, wide = (runs("spacing", range(3), SIDE=3, STEPS=30, SPACING=spacing) for spacing in (2.5, 4))
    assert mean(close, "plants_reached") > mean(wide, "plants_reached") + 3


def test_beetles_are_conserved_and_the_census_says_where_they_stand():
    run = lsys.load("insects/spacing", {"SIDE": 3, "SPACING": 2.5}).start(1, strict=True)
    for _ in range(30):
        beetles = run.step().string.records("Insect")
        assert sorted(beetles["id"]) == list(range(1, 31))
    sites = run.string.records("Site")
    plant_of = dict(zip(sites["id"], np.cumsum(sites["organ"] == -1) - 1, strict=True))
    rows, columns = np.divmod([plant_of[site] for site in beetles["site"]], 3)
    distances = 2.5 * np.hypot(rows - 1, columns - 1)
    assert run.globals["mean_distance"] == pytest.approx(distances.mean())
    assert run.globals["percent_away"] == pytest.approx(100 * (distances > 0).mean())
    assert distances.any()


@pytest.mark.parametrize("forks", [1, 3])
def test_each_fork_adds_two_thirds_of_the_plant_to_a_random_search(forks):
    searches = pd.concat(run.tables["searches"] for run in runs("search", range(12), FORKS=forks, SPEED=8, LIMIT=350))
    times = searches["time"]
    exact = 100 * ((forks + 1) / (2 ** (forks + 1) - 1) + 2 * forks / 3) / 8
    assert searches["found"].all()
    assert exact - 3 * times.sem() <= times.mean() <= exact + 1 + 3 * times.sem()  # times are rounded up


@settings(max_examples=3, derandomize=True, deadline=None)
@given(forks=st.integers(0, 4), speed=st.integers(1, 9), seed=st.integers(0, 1000))
def test_a_systematic_search_takes_the_time_of_a_tour_from_left_to_right(forks, speed, seed):
    (run,) = runs("search", [seed], FORKS=forks, SPEED=speed, RULE="SYSTEMATIC", LIMIT=200)
    searches = run.tables["searches"].sort_values("pair")
    segments = [forks + 1]
    for tip in range(1, 2**forks):  # down to the fork that it shares with the last tip, and up again
        segments.append(segments[-1] + 2 * (tip ^ (tip - 1)).bit_length())
    lengths = np.array(segments)[run.globals["tip_of"][1:].astype(int)] * 100 / (2 ** (forks + 1) - 1)
    assert searches["time"].tolist() == np.ceil((lengths - 0.01) / speed).tolist()


def test_a_search_that_is_cut_short_counts_as_the_limit():
    (whole,), (short,) = (runs("search", [1], FORKS=2, LIMIT=limit) for limit in (1500, 120))
    times = whole.tables["searches"].sort_values("pair")["time"].to_numpy()
    assert 0 < (times <= 120).sum() < 25
    assert short.tables["searches"].sort_values("pair")["found"].tolist() == (times <= 120).tolist()
    assert short.globals["search_time"] == pytest.approx(np.minimum(times, 120).mean())
    assert short.globals["percent_found"] == pytest.approx(100 * (times <= 120).mean())
