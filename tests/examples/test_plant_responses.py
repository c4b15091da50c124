"""The examples of how a plant ages and answers damage, against the paper, closed forms and a graph search."""

import re
from collections import Counter, deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.driving import example

CONTROL, TREATED = 0, 1


def finished(name, seed=None, **defines):
    return example(f"insects/{name}", **defines).start(seed, strict=True).finish()


def fibonacci(n):
    return round(((1 + 5**0.5) / 2) ** n / 5**0.5)


def test_leaf_ageing_gives_the_strings_of_the_papers_four_productions():
    rules = {"S": "I[C][C]A", "A": "I[L(0)][B]A", "B": "A"}
    run, expected = example("insects/leaf-ageing").start(), "S"
    while not run.finished:
        expected = re.sub(r"[SAB]|L\((\d+)\)", lambda m: f"L({int(m[1]) + 1})" if m[1] else rules[m[0]], expected)
        assert re.sub("[a-z]", "", str(run.step().string)) == expected
    assert run.steps_done == 10


@pytest.mark.parametrize("inedible", [1, 4, 20])
def test_the_leaves_of_each_age_are_a_fibonacci_number(inedible):
    run = finished("leaf-ageing", STEPS=14, INEDIBLE=inedible)
    assert Counter(run.string.records("Leaf")["age"]) == {age: fibonacci(13 - age) for age in range(13)}
    foliage = run.tables["foliage"]
    assert foliage["step"].tolist() == list(range(2, 15))
    for row in foliage.itertuples():
        cohorts = [fibonacci(row.step - 1 - age) for age in range(row.step - 1)]
        assert (row.leaves, row.edible) == (sum(cohorts), sum(cohorts[:inedible]))
    assert run.globals["percent_edible"] == pytest.approx(100 * (1 - ((1 + 5**0.5) / 2) ** -inedible), abs=0.2)


def plant_graph(nodes, branches, vigour):
    """The neighbours and the branching order of each node, numbered as the model numbers its sites."""
    neighbours, orders = [], []

    def shoot(parent, length, order):
        for above in reversed(range(length)):
            node = len(neighbours)
            neighbours.append([])
            orders.append(order)
            if parent is not None:
                neighbours[node].append(parent)
                neighbours[parent].append(node)
            for _ in range(branches):
                shoot(node, int(vigour * above), order + 1)
            parent = node

    shoot(None, nodes, 0)
    return neighbours, orders


def distances(neighbours, source):
    found, queue = {source: 0}, deque([source])
    while queue:
        node = queue.popleft()
        for other in neighbours[node]:
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def check_defence(nodes, branches, vigour, strength):
    run = finished("induced-defence", NODES=nodes, BRANCHES=branches, VIGOUR=vigour, STRENGTH=strength)
    neighbours, orders = plant_graph(nodes, branches, vigour)
    sites = range(len(neighbours))
    levels = [
        [max(0, strength - away) for leaf, away in sorted(distances(neighbours, site).items()) if leaf != site]
        for site in sites
    ]
    assert run.string.records("Leaf")["defence"].tolist() == [level for copy in levels for level in copy]
    percents, table = [100 * np.count_nonzero(copy) / len(sites) for copy in levels], run.tables["sites"]
    assert table["site"].tolist() == [site + 1 for site in sites]
    assert table["order"].tolist() == orders
    assert table["percent"].tolist() == pytest.approx(percents)
    responses = [run.globals[f"{name}_percent"] for name in ("least", "mean", "most")]
    assert responses == pytest.approx([min(percents), np.mean(percents), max(percents)])


@pytest.mark.parametrize(
    ("nodes", "branches", "vigour", "strength"),
    [(1, 2, 0.5, 3), (11, 0, 0.5, 5), (7, 2, 0.5, 1), (7, 2, 0.5, 3), (6, 1, 1, 4), (5, 4, 0.5, 12), (9, 2, 0.5, 2.5)],
)
def test_defence_falls_by_one_with_each_internode_from_the_damage(nodes, branches, vigour, strength):
    check_defence(nodes, branches, vigour, strength)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(2, 6), st.integers(1, 3), st.sampled_from([0.25, 0.5, 0.75]), st.integers(1, 7))
def test_defence_matches_a_breadth_first_search_on_any_plant(nodes, branches, vigour, strength):
    check_defence(nodes, branches, vigour, strength)


@pytest.mark.parametrize(("attack", "strength"), [(20, 3), (20, 1), (19, 5), (8, 6), (1, 3)])
def test_buds_are_released_from_the_top_down_one_in_each_step(attack, strength):
    run = finished("apical-dominance", ATTACK=attack, STRENGTH=strength)
    top = len(range(1, attack, 3))  # a node in every third step before the attack
    expected = [(attack + 2 + depth, TREATED, top - depth, strength - depth) for depth in range(min(strength, top))]
    assert list(run.tables["releases"].itertuples(index=False, name=None)) == expected
    assert run.globals["released"] == len(expected)

    steps = range(1, 41)
    control = [len(range(1, step + 1, 3)) for step in steps]
    damaged = [
        min(top, intact) + sum(max(0, step - release[0]) // 4 for release in expected)
        for step, intact in zip(steps, control, strict=True)
    ]
    assert run.tables["foliage"]["control"].tolist() == control
    assert run.tables["foliage"]["damaged"].tolist() == damaged
    assert len(run.string.records("Leaf")) == control[-1] + damaged[-1]
    ahead = [step - attack for step in steps if damaged[step - 1] > control[step - 1]]
    assert run.globals["recovery"] == min(ahead, default=-1)


def test_no_bud_is_released_without_damage():
    run = finished("apical-dominance", ATTACK=0)
    assert run.tables["releases"].empty
    assert len(run.string.records("Bud")) == len(run.string.records("Leaf")) == 28
    assert run.globals["leaf_ratio"] == 1


@pytest.fixture(scope="module")
def grazed():
    return finished("compensation", seed=1, RAYS=100000)


@pytest.mark.parametrize("plant", [CONTROL, TREATED])
def test_the_carbon_budget_balances_and_agrees_with_the_leaves(grazed, plant):
    budget = grazed.tables["budget"].query(f"plant == {plant}")
    spent = budget["respired"] + budget["lost"] + budget["in_leaves"] + budget["store"]
    np.testing.assert_allclose(spent, 0.4 + budget["gain"].cumsum(), rtol=1e-6)
    np.testing.assert_allclose(budget["fixed"], budget["gain"].cumsum(), rtol=1e-6)
    np.testing.assert_allclose(budget["respired"], 0.5 * budget["area"].cumsum(), rtol=1e-6)
    assert (budget["store"] > 0).all()

    leaves = grazed.string.records("Leaf")
    leaves, last = leaves[leaves["plant"] == plant], budget.iloc[-1]
    assert last["in_leaves"] == pytest.approx(25 * (leaves["area"] * (1 - leaves["eaten"])).sum(), rel=1e-5)
    assert last["lost"] == pytest.approx(plant * 25 * 0.3 * leaves["area"][leaves["born"] < 30].sum(), rel=1e-5)


def test_the_leaves_absorb_what_the_light_server_gave_them(grazed):
    profile, sky = grazed.tables["profile"], grazed.tables["sky"].set_index("step")
    day = grazed.tables["budget"].query("step == 31")
    light = profile["light"]
    assert (profile["area"] * light).sum() == pytest.approx(sky["by_queries"][31], rel=1e-5)
    assert day["gain"].sum() == pytest.approx((profile["area"] * 8 * light / (light + 200)).sum(), rel=1e-5)


def test_even_grazing_costs_less_than_its_share_as_the_leaves_gain_light(grazed):
    light = grazed.tables["profile"].query("leaf <= 20").groupby("plant")["light"].mean()
    assert light[TREATED] > 1.1 * light[CONTROL]
    assert 0 < grazed.globals["gain_loss"] < grazed.globals["area_loss"] - 3


def test_the_loss_is_proportional_if_light_does_not_limit():
    responses = finished("compensation", HALF_LIGHT=0.001, RAYS=20000, DAYS=31).globals
    assert responses["gain_loss"] == pytest.approx(responses["area_loss"], abs=0.01)
    assert responses["area_loss"] > 25


def test_the_plants_are_alike_if_nothing_is_eaten():
    responses = finished("compensation", EATEN=0, DAYS=31).globals
    assert [responses[name] for name in ("area_loss", "gain_loss", "final_loss")] == pytest.approx([0, 0, 0], abs=1.5)
