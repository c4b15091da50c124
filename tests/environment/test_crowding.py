"""honda81 and ecosystem against their definitions, worked out pair by pair."""

import numpy as np
import pytest

from support.driving import start


def answers(server, points, params):
    modules = (f"@M({x},{y},{z})?E({','.join(map(str, p))})" for (x, y, z), p in zip(points, params, strict=True))
    run = start("".join(modules), "precision: double", f"environment e: {server}").step()
    return run.string.records("?E")["p0"].tolist()


def scatter(seed, spheres):
    random = np.random.default_rng(seed)
    points = random.uniform(-6, 6, (150, 3)) + 1000 * seed
    seen = points * (1, spheres, 1)
    distances = np.linalg.norm(seen[:, None] - seen, axis=2) + np.diag([np.inf] * len(points))
    return random, points, distances


@pytest.mark.parametrize("spheres", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_honda81(seed, spheres):
    random, points, distances = scatter(seed, spheres)
    vigour, group = random.integers(1, 9, 150), random.integers(0, 2, 150)
    loses = ((distances <= 1.5) & (vigour >= vigour[:, None]) & (group == group[:, None])).any(axis=1)
    assert 0 < loses.sum() < 150
    assert answers(f"honda81(radius = 1.5, spheres = {spheres})", points, np.c_[vigour, group]) == (~loses).tolist()


@pytest.mark.parametrize("spheres", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_ecosystem(seed, spheres):
    random, points, distances = scatter(seed, spheres)
    radius = random.integers(1, 9, 150) / 8
    loses = ((distances <= radius + radius[:, None]) & (radius >= radius[:, None])).any(axis=1)
    assert 0 < loses.sum() < 150
    assert answers(f"ecosystem(spheres = {spheres})", points, radius[:, None]) == (~loses).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_ecosystem_with_vigour_judges_in_turn(seed):
    random, points, distances = scatter(seed, 0)
    radius, vigour, alive = random.integers(1, 9, 150) / 8, random.integers(0, 3, 150), np.ones(150, bool)
    for i in range(150):
        stronger = (vigour > vigour[i]) | ((vigour == vigour[i]) & (radius > radius[i]))
        alive[i] = not (alive & stronger & (distances[i] <= radius + radius[i])).any()
    assert answers("ecosystem(vigour = on)", points, np.c_[radius, vigour]) == alive.tolist()


NEAR_MISSES = {  # two neighbours that are 2e-8 too far apart, a distant third, and the answers
    "honda81(radius = 0.99999998)": ("?E(2) @M(1,0,0)?E(1) @M({x},0,0)?E({strength})", "p0", [1, 1, 1]),
    "ecosystem(vigour = on)": ("?E(0.49999999,2) @M(1,0,0)?E(0.49999999,1) @M({x},0,0)?E(1,{strength})", "p0", [1] * 3),
    "overlap()": ("?E(0,0,0.49999999,2,0,0) ?E(1,0,0.49999999,1,0,0) ?E({x},0,1,{strength},0,0)", "p5", [0, 0, 0]),
}


@pytest.mark.parametrize("server", NEAR_MISSES)
@pytest.mark.parametrize(("x", "strength"), [(100, 1), (100.1, 1), (100, 1.1), (1e30, 1)])
def test_a_distant_disc_does_not_decide_a_near_tie(server, x, strength):
    axiom, column, expected = NEAR_MISSES[server]
    run = start(axiom.format(x=x, strength=strength), "precision: double", f"environment e: {server}").step()
    assert run.string.records("?E")[column].tolist() == expected


def test_whole_numbers_are_not_taken_for_vlabs():
    # The squared distance is 10^8 + 1, which 32 bits would round to the square of the radii's sum.
    assert answers("ecosystem()", [(0, 0, 0), (10_000, 0, 1)], [[5000], [5000]]) == [1, 1]


@pytest.mark.parametrize("far", [100, 100.1])
def test_single_precision_decides_a_near_tie_as_vlab_does(far):
    points = [(0, 0, 0), (1, 0, 0), (far, 0, 0)]
    assert answers("honda81(radius = 0.99999998, single_precision = on)", points, [[2], [1], [1]]) == [1, 0, 1]


def test_a_dot_e_file_asks_for_single_precision(folder):
    (folder / "m.e").write_text("executable: honda81 m.spec\nturtle position: %g %g %g\n")
    (folder / "m.spec").write_text("radius: 0.99999998\n")
    run = start("?E(2) @M(1,0,0)?E(1)", env="m.e").step()
    assert run.string.records("?E")["p0"].tolist() == [1, 0]
