import numpy as np
import pytest
from PIL import Image

import lsys
from lsys.environment.field.field import Field

from support.paths import ROOT

QUANTITIES = ("water", "light", "nitrogen", "potassium", "locust", "oak", "pine")
MAP = ROOT / "examples" / "automaton" / "valley.png"
SIZE = 40


@pytest.fixture(scope="module")
def model():
    return lsys.load("automaton/woodland", {"SIZE": SIZE, "PIONEERS": 0.05})


def soil(**options):
    return {"soil": Field(cells=(SIZE, SIZE), queries="cell", quantities=QUANTITIES, **options)}


def grids(run):
    return np.array([run.environments["soil"].amounts(name) for name in QUANTITIES])


def flowed(r, diagonals):
    """The paper's rule: half stays, and the rest is shared equally. Beyond the edge a cell is its own neighbour."""
    padded, total = np.pad(r, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan), 0
    sides = [(i, j) for i in range(3) for j in range(3) if (i, j) != (1, 1) and (diagonals or 1 in (i, j))]
    for i, j in sides:
        neighbour = padded[:, i : i + SIZE, j : j + SIZE]
        total = total + np.where(np.isnan(neighbour), r, neighbour)
    return r / 2 + total / (2 * len(sides))


@pytest.mark.parametrize("neighbourhood", ["von Neumann", "Moore"])
def test_a_year_is_seeds_production_cap_flow_cap_and_then_what_trees_take(model, neighbourhood):
    production, cap = np.random.default_rng(1).uniform([[[[2]]], [[[8]]]], [[[[9]]], [[[14]]]], (2, 7, SIZE, SIZE))
    production[4:] = 0
    servers = soil(initial=9, production=tuple(production), cap=tuple(cap), spread=0.5, neighbourhood=neighbourhood)
    run = model.start(1, environments=servers, strict=True).step(30)
    queries = np.array(run.string.records("?E.soil").tolist())
    changes = np.zeros((7, SIZE, SIZE))
    changes[:, queries[:, 1].astype(int), queries[:, 0].astype(int)] = queries[:, 2:].T
    assert (changes[:4] < 0).any()
    assert (changes[4:] > 0).any()
    produced = np.minimum(grids(run) + np.maximum(changes, 0) + production, cap)
    expected = np.maximum(np.minimum(flowed(produced, neighbourhood == "Moore"), cap) + np.minimum(changes, 0), 0)
    assert grids(run.step()) == pytest.approx(expected, abs=1e-12)


def test_the_valley_keeps_its_caps_and_its_count_of_trees(model):
    pixels = np.asarray(Image.open(MAP).convert("RGB"))[1::2, 1::2]
    river, road, rock = ((pixels == colour).all(axis=2) for colour in ((0, 0, 255), (0, 0, 0), (128, 128, 128)))
    run = model.start(2, steps=70, strict=True).step(2)
    while not run.finished:
        held = grids(run.step())
        assert (held >= 0).all()
        assert (held.max(axis=(1, 2)) <= [90, 12, 16, 12, 60, 60, 60]).all()
        assert not held[1:, river].any()
        assert not held[:, road].any()
        assert held[0, rock].max() <= 1
    trees, census = run.string.records("Tree"), run.tables["census"]
    assert not (river | road)[trees["z"].astype(int), trees["x"].astype(int)].any()
    assert len(trees) + len(run.string.records("Gap")) == len(run.tables["resources"]) == SIZE**2
    for kind, own in census.groupby("species"):
        assert (own["born"] - own["starved"] - own["aged"]).cumsum().tolist() == own["trees"].tolist()
        mine = trees[trees["kind"] == kind]
        assert own["biomass"].iloc[-1] == pytest.approx(
            sum(mine[part].sum() for part in ("roots", "trunk", "leaves", "fruit")), rel=1e-4
        )
    assert census["aged"].sum() > 0
    assert (trees["age"] < trees["lifespan"] + 1).all()


@pytest.mark.parametrize("failing", [None, 0, 1, 2, 3])
def test_trees_die_when_any_one_resource_fails(model, failing):
    production = tuple(50 * (number < 4 and number != failing) for number in range(7))
    run = model.start(3, environments=soil(initial=(10,) * 4 + (0,) * 3, production=production)).step(35)
    census = run.tables["census"]
    assert census["born"].sum() > 100
    assert census["starved"].sum() == (0 if failing is None else census["born"].sum())


def test_species_sprout_in_proportion_to_their_seeds():
    model = lsys.load("automaton/woodland", {"SIZE": SIZE, "PIONEERS": 0})
    born = model.start(4, environments=soil(initial=(50, 50, 50, 50, 1, 2, 5))).step(3).tables["census"]["born"][-3:]
    assert (born / SIZE**2).tolist() == pytest.approx([1 / 8, 2 / 8, 5 / 8], abs=0.035)
