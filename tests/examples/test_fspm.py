"""The ladder of Streit and Buck-Sorlin 2013. Numbers here are the slides', and not read from the models."""

import re
from math import comb

import numpy as np
import pytest

import lsys

from support.driving import example

PHYLLOCHRON = 3  # for shortened runs with light
OPEN_SOIL = 200 / (2 * np.pi * (1 - np.cos(np.radians([22.5, 30])).mean())) / 0.5**2  # W/m2, on the lamp's axis


def finished(stage, **defines):
    return example(f"fspm/{stage}", **defines).start(1, strict=True).finish()


def count(run, name):
    return len(re.findall(name, str(run.string)))


def logistic_slope(full, age):
    return 0.5 * full / (4 * np.cosh(0.5 * (age - 10) / 2) ** 2)


def grown(first, full, ages):
    return np.array([first + logistic_slope(full, np.arange(2, age + 1)).sum() for age in ages])


def glucose_mg(watts, area_cm2):
    area = area_cm2 / 1e4
    ppfd = 0.575 * 2.25 * watts / area
    exchange_rate = 20.5 * 0.15 * ppfd / (0.15 * ppfd + 20.5) - 0.5
    return exchange_rate * area * 8 * 3600 * 44.01e-6 * (180.162 / 264.06) * 1000


def joints(string):
    """Each organ's id with that of the internode which bears it, from the brackets alone."""
    pairs, path = [], [None]
    for token, organ in re.findall(r"(\[|\]|Internode|Leaf)(?:\((\d+))?", str(string)):
        if token == "[":
            path.append(path[-1])
        elif token == "]":
            path.pop()
        else:
            pairs.append((int(organ), path[-1]))
            if token == "Internode":
                path[-1] = int(organ)
    return [pair for pair in pairs if pair[1] is not None]


class Powers(lsys.Environment):
    """In place of the lamp: the queries get these powers in turn."""

    def __init__(self, *watts):
        self.watts = watts

    def respond(self, queries):
        return np.resize(self.watts, len(queries.index))


@pytest.fixture(scope="module")
def plant():
    return lsys.load("fspm/plant", {"PHYLLOCHRON": PHYLLOCHRON, "STEPS": 52})


@pytest.fixture(scope="module")
def lit_plant(plant):
    return plant.start(1, strict=True).finish()


def test_buds_double_in_every_step():
    run = finished("1-branching", STEPS=5)
    assert run.tables["census"]["metamers"].tolist() == [1, 3, 7, 15, 31]
    assert [count(run, name) for name in ("Bud", "Leaf", "Node", "Internode")] == [32, 31, 31, 62]


@pytest.mark.parametrize(("stage", "steps", "interval"), [("2-order", 6, 1), ("3-phyllochron", 130, 25)])
def test_metamers_of_each_order_are_binomial_in_the_phyllochrons_gone_by(stage, steps, interval):
    run = finished(stage, STEPS=steps)
    census = run.tables["census"]
    assert len(census) == 3 * steps
    assert census["metamers"].tolist() == [
        comb(int(row.step) // interval, int(row.order)) for row in census.itertuples()
    ]
    made = [comb(steps // interval, order) for order in (1, 2, 3)]
    assert count(run, "Leaf") == sum(made)
    assert np.bincount(run.string.records("Bud")["order"].astype(int)).tolist() == [0, 1, *made]


def test_every_shoot_ends_in_a_flower_and_growth_stops():
    run = finished("4-flowering", STEPS=330)
    census = run.tables["census"].set_index("step")
    assert census["flowers"][[249, 250, 274, 275, 299, 300, 330]].tolist() == [0, 1, 1, 10, 10, 55, 55]
    assert count(run, "Leaf") == census["metamers"][275] == 9 + 45 + 165
    assert count(run, "Internode") == 2 * (219 + 55)
    assert set(run.string.records("Bud")["order"]) == {4}


def test_a_lone_leaf_absorbs_by_the_cosine_law_and_the_canopys_leaves_less():
    run = finished("5-light", PHYLLOCHRON=PHYLLOCHRON, STEPS=34)
    canopy = run.tables["canopy"]
    per_area = canopy["watts"] / canopy["area_cm2"] * 1e4
    lone = OPEN_SOIL * (50 / 48.6) ** 2 * np.sin(np.radians(70)) * np.cos(np.radians(15)) * 2 / 3
    assert per_area[canopy["leaves"] == 1].mean() == pytest.approx(lone, rel=0.15)
    assert canopy["leaves"].iloc[-1] == 219
    assert per_area.iloc[-1] < 0.8 * lone
    assert canopy["photons"].to_numpy() == pytest.approx(2.25 * canopy["watts"].to_numpy())


def test_leaves_and_internodes_grow_by_the_logistic_slope():
    run = finished("6-growth", PHYLLOCHRON=PHYLLOCHRON, RAYS=1000, STEPS=29)
    leaves, internodes = run.string.records("Leaf"), run.string.records("Internode")
    assert set(leaves["age"]) == set(range(3, 28, PHYLLOCHRON))
    assert leaves["length"] == pytest.approx(grown(0.1, 2, leaves["age"]), rel=1e-5)
    assert internodes["length"] == pytest.approx(grown(0.1, 1, internodes["age"]), rel=1e-5)


def test_bare_tiles_absorb_by_the_inverse_square_and_cosine_laws():
    tiles = finished("7-soil", STEPS=2).tables["tiles"]
    assert set(zip(tiles["x"], tiles["z"], strict=True)) == {(x - 19.5, z - 19.5) for x in range(40) for z in range(40)}
    radius = np.hypot(tiles["x"], tiles["z"])
    share = tiles["light"] / (OPEN_SOIL * 2 / 3 * np.cos(np.arctan(radius / 50)) ** 3)
    assert share[radius < 10].mean() == pytest.approx(1, rel=0.03)
    assert share[radius.between(15, 19)].mean() == pytest.approx(1, rel=0.03)


def test_linear_photosynthesis_feeds_growth_and_darkness_stops_it():
    model = lsys.load("fspm/8-photosynthesis", {"PHYLLOCHRON": PHYLLOCHRON, "STEPS": 20})
    lit, dark = (model.start(1, environments={"lamp": Powers(watts)}, strict=True).finish() for watts in (0.1, 0))
    leaves = lit.string.records("Leaf")
    assert leaves["made"] == pytest.approx([0.1 * 2.25 * 0.2] * (6 + 15 + 20))
    assert lit.tables["assimilates"]["made"].iloc[-1] == pytest.approx(41 * 0.045)
    later = leaves[leaves["age"] < leaves["age"].max()]  # the first leaf waits a step for its own assimilates
    assert later["length"] == pytest.approx(grown(0.1, 2, later["age"]), rel=1e-5)
    assert dark.string.records("Leaf")["length"] == pytest.approx([0.1] * 41)


def test_every_flower_falls_at_an_age_from_10_to_15(lit_plant):
    fallen = lit_plant.tables["fallen"]
    assert set(fallen["age"]) == set(range(10, 16))
    opened = (fallen["step"] - fallen["age"]) / PHYLLOCHRON
    assert opened.value_counts().to_dict() == {10: 1, 11: 9, 12: 45}
    assert count(lit_plant, "Flower") == 0


def test_a_step_is_photosynthesis_plus_diffusion_on_the_plants_graph(plant):
    watts = (0.2, 0, 0.003, 0.05, 5)  # from darkness to saturation
    run = plant.start(1, environments={"lamp": Powers(*watts)}, strict=True).step(37)
    before, leaves, pairs = np.array(run.globals["store"]), run.string.records("Leaf"), joints(run.string)
    assert len(pairs) == 219 + 548 - 1
    laplacian = np.zeros((767, 767))
    for pair in pairs:
        laplacian[np.ix_(pair, pair)] += [[1, -1], [-1, 1]]
    assert laplacian.diagonal().max() == 4
    expected = before[:767] - 0.01 * laplacian @ before[:767]
    power = np.resize(watts, 1600 + 219)[1600:]  # the tiles ask first
    expected[leaves["id"].astype(int)] += glucose_mg(power, 0.7 * 0.7 * leaves["length"].astype(float) ** 2)
    assert np.array(run.step().globals["store"])[:767] == pytest.approx(expected, rel=1e-6, abs=1e-9)
    growth = run.string.records("Leaf")["length"] - leaves["length"]
    assert growth == pytest.approx(logistic_slope(2, leaves["age"] + 1), abs=1e-6)


def test_transport_conserves_assimilates(lit_plant):
    table = lit_plant.tables["assimilates"]
    assert (table["leaves"] + table["internodes"]).to_numpy() == pytest.approx(table["fixed"].to_numpy(), rel=1e-12)
    assert np.sum(lit_plant.globals["store"]) == pytest.approx(table["fixed"].iloc[-1], rel=1e-12)
    assert table["internodes"].iloc[-1] > 0.05 * table["fixed"].iloc[-1] > 0


def test_plant_soil_and_escaped_light_add_up_to_the_lamp(lit_plant):
    lamp, canopy, soil = (lit_plant.tables[name].set_index("step").loc[2:] for name in ("lamp", "canopy", "soil"))
    parts = np.array([canopy["watts"], lamp["by_others"], soil["watts"], lamp["escaped"]])
    assert parts.sum(axis=0) == pytest.approx([200] * 51, rel=1e-6)
    assert (parts[:, -1] > 1).all()


def test_the_plants_shadow_shows_on_the_tiles(lit_plant):
    tiles = lit_plant.string.records("Tile")
    radius = np.hypot(tiles["x"], tiles["z"])
    assert tiles["light"][radius < 5].mean() < 0.4 * OPEN_SOIL * 2 / 3
    assert tiles["light"][(radius > 18) & (radius < 20)].mean() > 0.6 * OPEN_SOIL * 2 / 3


def test_too_little_room_for_organs_is_an_error():
    with pytest.raises(lsys.ModelError, match="more than 10 organs: raise MOST_ORGANS"):
        finished("plant", PHYLLOCHRON=1, RAYS=100, MOST_ORGANS=10)
