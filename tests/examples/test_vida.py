"""The Vida model against the figures measured on the original program, and against Hammond 2011."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.driving import command, example

DATA = Path(__file__).parent / "data"
SIZES = {
    "stem_mass": "stem_mass_kg",
    "canopy_mass": "canopy_mass_kg",
    "diameter": "stem_diameter_m",
    "height": "height_m",
}
LONE = {"ABIES": "Abies alba", "GYMNOSPERM": "Generic Gymnosperm"}
ABIES250 = {"SOWN": 250, "PATTERN": "RANDOM", "YEARS": 100, "ORIGINAL": 1}
MATURITY = {  # by the rules of 2009 and 2019
    "ABIES": (26, 29),
    "GYMNOSPERM": (15, 16),
    "GYMNOSPERM_ABIES": (8, 9),
    "GYMNOSPERM_CRYPTOMERIA": (10, 12),
    "ANGIOSPERM": (5, 5),
    "WEB": (4, 4),
}


@cache
def finished(name, seed=1, **defines):
    return example(f"vida/{name}", **defines).start(seed, strict=True).finish()


def six_apart(rule):
    """One tree of each species, too far apart to meet."""
    defines = {"SPECIES": ", ".join(MATURITY), "SOWN": 6, "IN_TURN": 1, "WORLD": 1000}
    return finished("single-tree", SEEDS=0, MATURITY_RULE=rule, **defines).tables["trees"]


def assert_is_the_measured_tree(ours, species, rule):
    table = pd.read_csv(DATA / "vida-single-tree.csv")
    theirs = table[(table.species == LONE[species]) & (table.height_rule == rule) & (table.seeds == "off")]
    assert ours.year.tolist() == list(range(1, 101))
    np.testing.assert_allclose(ours[list(SIZES)], theirs[list(SIZES.values())], rtol=1e-6)


@pytest.mark.parametrize("rule", [2009, 2019])
@pytest.mark.parametrize("species", LONE)
def test_a_lone_tree_grows_as_measured(species, rule):
    trees = six_apart(rule)
    assert_is_the_measured_tree(trees[trees.species == list(MATURITY).index(species)], species, rule)


@pytest.mark.parametrize(("column", "rule"), [(0, 2009), (1, 2019)])
def test_each_species_matures_in_the_measured_year(column, rule):
    first = six_apart(rule).query("mature > 0").groupby("species").year.min()
    assert first.tolist() == [years[column] for years in MATURITY.values()]


def test_the_command_writes_the_lone_tree(tmp_path):
    done = command("run", "vida/single-tree", "-D", "SPECIES=ABIES", "-D", "SEEDS=0", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert_is_the_measured_tree(pd.read_csv(tmp_path / "out" / "trees.csv"), "ABIES", 2009)


@pytest.mark.parametrize(("original", "mass"), [(1, 181.6), (0, 62.1)])
def test_only_the_original_lends_a_dimly_lit_founder_the_constant_of_abies(original, mass):
    trees = finished("single-tree", SPECIES="GYMNOSPERM", SEEDS=0, LIGHT=0.5, ORIGINAL=original).tables["trees"]
    assert trees.set_index("year").stem_mass[100] == pytest.approx(mass, abs=0.05)


@pytest.mark.parametrize("year", [30, 50, 100])
def test_the_mean_stand_is_within_15_percent_of_the_original(year):
    table = pd.read_csv(DATA / "vida-stands.csv")
    theirs = table[(table.experiment == "abies250") & (table.year == year) & (table.species == "all")]
    stands = pd.concat(finished("stand", seed, **ABIES250).tables["stand"] for seed in (1, 2, 3))
    ours = stands[stands.year == year].mean()
    expected = theirs.set_index("quantity")["mean"][["plants", "total_mass_kg"]]
    assert [ours.plants, ours.total_mass] == pytest.approx(expected.tolist(), rel=0.15)


def test_every_seed_that_landed_is_alive_or_has_one_cause_of_death():
    """Ids count seeds as they land, so the highest one alive is their number unless the latest has died."""
    run, surplus = example("vida/stand", **ABIES250).start(seed=1).step(4 * 80), []
    while not run.finished:
        run.step(4)
        last, deaths = run.tables["stand"].iloc[-1], run.tables["deaths"]
        trees, seeds = run.string.records("Tree"), run.string.records("Seed")
        assert (last.plants, last.seeds) == (len(trees), len(seeds))
        surplus.append(last.plants + last.seeds + deaths.plants.sum() + deaths.seeds.sum() - seeds["id"].max())
    assert min(surplus) == 0
    assert surplus.count(0) > len(surplus) / 2


def test_the_tables_agree_on_the_plants_of_every_year():
    tables = finished("stand", 1, **ABIES250).tables
    stand, trees = tables["stand"].set_index("year"), tables["trees"]
    assert trees.groupby("year").size().tolist() == stand.plants.tolist() == tables["populations"].plants.tolist()
    np.testing.assert_allclose((trees.stem_mass + trees.canopy_mass).groupby(trees.year).sum(), stand.total_mass)
    assert (trees.groupby("id").age.diff().dropna() == 1).all()
    gone = stand.plants.shift(fill_value=0) - (trees.age > 1).groupby(trees.year).sum()
    assert (gone <= tables["deaths"].groupby("year").plants.sum()).all()


def test_angiosperms_displace_conifers():
    run = finished("competition", WORLD=32, SOWN=10, YEARS=70)
    conifers, angiosperms = (
        run.tables["populations"].pivot(index="year", columns="species", values="plants").T.to_numpy()
    )
    assert conifers[9] > 0
    assert conifers[-1] < 0.02 * angiosperms[-1]
    assert angiosperms[-1] > 100


def test_species_c_leads_and_b_is_last():
    found = finished("patches", GRID=1, DISTURBANCE="NONE", YEARS=75).globals
    a, b, c, d = (found[f"plants_{name}"] for name in "abcd")
    assert b < min(a, d)
    assert c > a + b + d


def test_nothing_survives_at_level_0_2():
    tables = finished("patches", GRID=1, DISTURBANCE="NONE", LEVEL=0.2, YEARS=2).tables
    assert tables["stand"].plants.tolist() == [0, 0]
    assert tables["deaths"].set_index(["year", "cause"]).plants[1, 1] > 240  # of 252, by shade
