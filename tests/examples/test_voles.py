"""voles/carrots against the rules and constants of Kniemeyer's slides, which are restated here."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import lsys

PLANTS, FRONDS, NODES, SEEDLING = 12, 2, 3, 0.12
BED = {"PLANTS": PLANTS, "FRONDS": FRONDS, "NODES": NODES, "BED_LENGTH": 6, "BED_WIDTH": 1.2, "THINNING": 3}
RUNNING, DIGGING = 1, 2


class State(NamedTuple):
    step: int
    voles: np.ndarray
    tunnels: np.ndarray
    junctions: np.ndarray
    carrots: np.ndarray
    internodes: np.ndarray
    carbon: np.ndarray
    points: np.ndarray  # a digging vole's place, if there is one, and then the top of each internode

    @property
    def at(self):
        return int(self.voles["at"][0])

    @property
    def is_digging(self):
        return self.voles["state"][0] == DIGGING


def state_of(run):
    names, string = ("Vole", "Tunnel", "Junction", "Carrot", "Internode", "Carbon"), run.string
    return State(run.steps_done, *map(string.records, names), np.array(string.records("?P").tolist()))


@pytest.fixture(scope="module")
def run():
    return lsys.load("voles/carrots", BED).start(1, steps=1200, strict=True)


@pytest.fixture(scope="module")
def states(run):
    return [state_of(run.step()) for _ in range(run.length)]


@pytest.fixture(scope="module")
def tables(run, states):
    return run.tables


@pytest.fixture(scope="module")
def places(run, states):
    """x and z of each junction, from where the turtle draws it."""
    spheres = run.scene().shapes.spheres
    centres = spheres["centre"][np.isclose(spheres["radius"], 0.065)]
    return dict(zip(states[-1].junctions["id"].astype(int), centres[:, ::2], strict=True))


@pytest.fixture(scope="module")
def sown(tables):
    return tables["roots"][["x", "z"]].to_numpy()[:PLANTS]


def angle(first, second):
    return np.degrees(np.arctan2(first[0] * second[1] - first[1] * second[0], first @ second))


def test_there_is_one_vole_in_every_step(states):
    assert {len(state.voles) for state in states} == {1}
    assert {state.voles["state"][0] for state in states} == {RUNNING, DIGGING}


def test_carbon_that_was_made_is_in_particles_internodes_roots_or_the_vole(states, tables):
    budget, gnawed = tables["budget"].set_index("step"), 0
    for before, now in pairwise(states):
        bitten = now.carrots["bites"] > before.carrots["bites"]
        gnawed += now.carrots["size"][bitten].sum() / 9 / 0.014  # a tenth went, and nine are left
        if now.step % 5 == 0:
            found = [now.carbon["amount"].sum(), (now.internodes["length"] - SEEDLING).sum()]
            found += [now.carrots["size"].sum() / 0.014, gnawed]
            assert budget.loc[now.step].tolist() == pytest.approx([sum(found), *found], abs=1e-9)
    assert min(found) > 0


def test_leaves_make_particles_by_chance_and_by_their_light(tables):
    light = (1 / (1 + 0.8 * tables["roots"]["shade"])).to_numpy()
    leaves = 2 * FRONDS * NODES
    mean, variance = leaves * 0.05 * 0.03 * light.sum(), leaves * 0.05 * 0.95 * 0.03**2 * (light**2).sum()
    assert tables["budget"]["made"].iloc[-1] == pytest.approx(mean, abs=3 * variance**0.5)
    assert light.mean() < 0.8  # so that the shade counts


def test_a_particle_leaves_a_fifth_in_each_internode_and_the_rest_in_the_root(states):
    for before, now in zip(states[3::5], states[4::5], strict=True):
        load = np.bincount(before.carbon["on"].astype(int) - 1, before.carbon["amount"], PLANTS * (1 + FRONDS * NODES))
        assert np.allclose(now.internodes["length"], before.internodes["length"] + 0.2 * load[PLANTS:], rtol=1e-12)
        spared = 0.9 ** (now.carrots["bites"] - before.carrots["bites"])
        assert np.allclose(now.carrots["size"], (before.carrots["size"] + 0.014 * load[:PLANTS]) * spared, atol=1e-15)
        passed_on = np.bincount(now.carbon["on"].astype(int) - 1, now.carbon["amount"], PLANTS)[:PLANTS]
        assert np.allclose(passed_on, 0.8 * load[PLANTS:].reshape(PLANTS, FRONDS, NODES)[:, :, 0].sum(axis=1))


def test_plants_change_only_in_every_fifth_step_unless_they_are_bitten(states):
    grown = set()
    for before, now in pairwise(states):
        size = before.carrots["size"] * 0.9 ** (now.carrots["bites"] - before.carrots["bites"])
        is_same = np.array_equal(now.internodes, before.internodes) and np.array_equal(now.carbon, before.carbon)
        if not (is_same and np.allclose(now.carrots["size"], size, rtol=1e-12, atol=0)):
            grown.add(now.step)
    assert grown == set(range(5, len(states) + 1, 5))


@pytest.mark.parametrize("step", [5, 400, 1200])
def test_shade_is_the_length_of_other_plants_internodes_in_the_cone(states, tables, step):
    internodes = states[step - 2].internodes
    tops, expected = states[step - 2].points[-len(internodes) :], []
    for plant in range(1, PLANTS + 1):
        own = internodes["plant"] == plant
        rays = tops - tops[own].mean(axis=0) * (1, 0.3, 1)
        distances = np.linalg.norm(rays, axis=1)
        inside = (distances <= 3) & (rays[:, 1] >= distances * np.cos(np.radians(50)))
        expected.append(internodes["length"][inside & ~own].sum())
    assert max(expected) > 0
    assert tables["roots"].query("step == @step")["shade"].tolist() == pytest.approx(expected)


def test_crowded_carrots_end_smaller_than_lone_ones_which_reach_the_unshaded_size():
    defines = BED | {"SPARED": 1, "BED_LENGTH": 16, "BED_WIDTH": 0.3, "THINNING": 5, "FRONDS": 5}
    roots = lsys.load("voles/carrots", defines).start(2, steps=500).finish().tables["roots"].query("step == 500")
    crowded, lone = roots["size"][:5], roots["size"][-3:]
    assert np.ptp(roots["x"][:5]) < 0.2 < 2 < np.diff(roots["x"][-4:]).min()
    assert crowded.max() < 0.5 * lone.min()
    # A particle from the nth node keeps 0.8^n, and takes n + 1 of the plants' 100 steps to arrive.
    unshaded = sum(5 * 2 * 0.05 * 0.03 * 0.8**n * (100 - n - 1) * 0.014 for n in range(1, NODES + 1))
    assert lone.mean() == pytest.approx(unshaded, rel=0.12)


def test_the_burrow_stays_connected_and_gains_loops(states, tables):
    loops = []
    for state in states[::25]:
        count, ends = len(state.junctions), np.array(state.tunnels.tolist(), int) - 1
        assert connected_components(coo_array((np.ones(len(ends)), ends.T), (count, count)), directed=False)[0] == 1
        assert len({frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}) == len(ends)
        loops.append(len(ends) - count + 1)
    assert loops == sorted(loops) == tables["burrow"]["loops"][::25].tolist()
    assert 0 == loops[0] < loops[len(loops) // 2] < loops[-1]


def test_moves_follow_the_scent_weights(states):
    """Counts moves to a junction that is not the least marked: too many if scent is ignored, none if it is obeyed."""
    scent, strays, chances, blind = defaultdict(lambda: 1), 0, [], 0
    for before, now in pairwise(states):
        if before.is_digging:
            continue
        scent[before.at] += 3
        if not now.is_digging:
            neighbours = [a + b - before.at for a, b in before.tunnels.tolist() if before.at in (a, b)]
            assert now.at in neighbours
            excess = np.array([scent[each] for each in neighbours]) - min(scent[each] for each in neighbours)
            strays += excess[neighbours.index(now.at)] > 0
            chances.append(np.exp(-excess[excess > 0]).sum() / np.exp(-excess).sum())
            blind += (excess > 0).mean()
    margin = 3 * sum(chance * (1 - chance) for chance in chances) ** 0.5
    assert strays == pytest.approx(sum(chances), abs=margin)
    assert 0 < sum(chances) - margin < sum(chances) + 10 * margin < blind


def test_a_running_vole_gnaws_the_nearest_root_in_reach_or_else_digs_one_time_in_ten(states, places, sown):
    starts = []
    for before, now in pairwise(states):
        distances, expected = np.linalg.norm(sown - places[before.at], axis=1), np.zeros(PLANTS)
        if not before.is_digging and distances.min() < 0.5:
            expected[distances.argmin()] = 1
            assert not now.is_digging
        elif not before.is_digging:
            starts.append(now.is_digging)
        assert np.array_equal(now.carrots["bites"] - before.carrots["bites"], expected)
    assert states[-1].carrots["bites"].sum() > 20
    assert np.mean(starts) == pytest.approx(0.1, abs=3 * (0.09 / len(starts)) ** 0.5)


def test_a_digging_vole_joins_the_nearest_junction_ahead_or_bends_towards_the_nearest_carrot(states, places, sown):
    joined = bent = 0
    for before, now in pairwise(states):
        if not before.is_digging:
            continue
        here = before.points[0, ::2]
        heading, others = here - places[before.at], set(before.junctions["id"].astype(int)) - {before.at}
        near = sorted((np.linalg.norm(places[each] - here), each) for each in others)
        if ahead := [each for far, each in near if far < 1 and abs(angle(heading, places[each] - here)) < 60]:
            assert (now.at, now.is_digging) == (ahead[0], False)
            joined += 1
        else:
            carrot, onward = min(sown - here, key=np.linalg.norm), now.points[0, ::2] - here
            assert places[now.at] == pytest.approx(here, abs=1e-5)
            assert np.linalg.norm(onward) == pytest.approx(0.5, abs=1e-5)
            miss = angle(heading, onward) - np.exp(-0.1 * np.linalg.norm(carrot)) * angle(heading, carrot)
            assert abs((miss + 180) % 360 - 180) <= 10
            bent += 1
    assert min(joined, bent) > 20
