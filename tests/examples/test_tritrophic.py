"""The books of the tritrophic example balance, its generations follow each other, and its plume guides predators."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import wilcoxon

from support.driving import example

BUTTERFLY, PREDATOR = 4, 5
FATES = ["killed", "starved", "lost_with_plant", "died_adult"]


model = partial(example, "insects/tritrophic")


def crowded(seed, steps):
    """A small field with short-lived plants and hungry larvae, so that every fate occurs soon."""
    return model(SIDE=5, BUTTERFLIES=0.6, PLANT_LIFE=80, LARVAL_TIME=28).start(seed, steps=steps, strict=True)


@pytest.fixture(scope="module")
def history():
    """The run, and after each step its globals, insects and leaves."""
    run, steps = crowded(1, 220), []
    while not run.finished:
        run.step()
        steps.append((dict(run.globals), run.string.records("Insect"), run.string.records("Leaf")))
    return run, steps


def test_every_butterfly_is_alive_or_has_one_fate(history):
    run, steps = history
    for totals, insects, _ in steps:
        alive = np.count_nonzero(insects["kind"] != PREDATOR)
        assert totals["founders"] + totals["laid"] == alive + sum(totals[fate] for fate in FATES)
        assert len(set(insects["id"])) == len(insects)
    assert all(run.globals[fate] > 0 for fate in FATES)


def test_the_census_counts_the_insects_in_the_string(history):
    run, steps = history
    census = run.tables["census"][["eggs", "larvae", "pupae", "butterflies", "predators"]].to_numpy()
    counted = [np.bincount(insects["kind"].astype(int), minlength=PREDATOR + 1)[1:] for _, insects, _ in steps]
    assert np.array_equal(census[1:], counted[:-1])


def test_leaves_lose_what_larvae_take(history):
    run, steps = history
    assert run.globals["larval_intake"] == pytest.approx(run.globals["leaf_lost"])
    assert max(leaves["lost"].max(initial=0) for _, _, leaves in steps) <= 1.6 + 1e-5
    # Until the first death, all that has been eaten shows in the string twice: as holes, and in guts.
    totals, insects, leaves = [step for step in steps if not any(step[0][name] for name in ["harvested", *FATES[:3]])][
        -1
    ]
    assert totals["butterfly_generations"] == 0
    assert leaves["lost"].sum() > 1
    assert insects["gut"].sum() == pytest.approx(leaves["lost"].sum(), rel=1e-5)


def test_volatiles_are_given_off_for_the_leaf_eaten(history):
    run, steps = history
    eaten = steps[-2][0]["leaf_lost"]  # a wound is smelt a step later, unless its plant has died by then
    assert 0.95 * 3000 * eaten < run.tables["plume"]["added"].sum() <= 3000 * eaten * (1 + 1e-5)


def test_each_larva_killed_is_one_meal(history):
    run, steps = history
    for (earlier, before, _), (later, after, _) in pairwise(steps):
        guts = {one["id"]: one["gut"] for one in before if one["kind"] == PREDATOR}
        meals = sum(max(0, one["gut"] - guts[one["id"]]) for one in after if one["id"] in guts)
        assert meals == later["killed"] - earlier["killed"]
    assert run.globals["killed"] == run.globals["meals"] > 20


def test_plants_and_butterflies_have_later_generations(history):
    run, steps = history
    assert run.string.records("Plant")["generation"].max() >= 3
    insects = np.concatenate([insects for _, insects, _ in steps])
    assert insects["generation"][insects["kind"] == BUTTERFLY].max() == run.globals["butterfly_generations"] >= 2


def test_without_seed_or_eggs_there_is_no_later_generation():
    run = (
        model(SIDE=3, BUTTERFLIES=1, PLANT_LIFE=60, SEED_COST=1e9, LAYING=0, GERMINATION=0.5)
        .start(1, steps=110)
        .finish()
    )
    assert run.globals["harvested"] > 0
    assert len(run.string.records("Plant")) == run.globals["laid"] == 0


def first_finds(calling, seed):
    """The steps that each of 18 founders takes to reach larvae, counted as 31 if it has not within 30."""
    defines = {"SIDE": 6, "CALLING": calling, "PREDATORS": 0.5, "PREDATOR_DEATH": 0, "MEALS_PER_YOUNG": 1000}
    run = model(**defines, BUTTERFLIES=0.1).start(seed, steps=70 + 30).finish()
    steps = run.tables["finds"].groupby("predator")["search_steps"].first().tolist()
    return steps + [31] * (18 - len(steps))


def test_predators_find_infested_plants_sooner_with_the_plume():
    # A run's predators share its field, so it gives one value. A seed's two runs are alike until they arrive.
    guided, unguided = ([np.mean(first_finds(calling, seed)) for seed in range(1, 13)] for calling in (1, 0))
    assert wilcoxon(guided, unguided, alternative="less").pvalue < 0.05
