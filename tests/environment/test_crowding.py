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
