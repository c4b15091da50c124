"""canopy and overlap against closed forms, and against brute force."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys
from lsys.environment.discs.discs import Canopy, Overlap

from support.driving import failure

FINE = Canopy(samples=20_000)
VIDA = Canopy(sampling="vida")


def answers(server, discs, seed=1):
    return server.respond(Asked(np.array([(*disc, 0) for disc in discs], float), seed))[:, -1]


class Asked:
    """As much of `lsys.Queries` as these servers read."""

    def __init__(self, params, seed):
        self.params, self.counts = params, np.full(len(params), params.shape[1])
        self.random = np.random.default_rng(seed)


def above(discs, k):
    """The discs of higher rank than the k-th."""
    return [d for j, d in enumerate(discs) if (d[3], d[4], -j) > (discs[k][3], discs[k][4], -k)]


@cache
def unit_disc():
    x, y = np.meshgrid(*[(np.arange(300) + 0.5) / 150 - 1] * 2)
    return x[x**2 + y**2 <= 1], y[x**2 + y**2 <= 1]


def scenes(smallest, *more):
    """Sizes are in quarters, so that ties and tangents are common and exact."""
    place, radius = (st.integers(low, 12).map(lambda n: n / 4) for low in (-12, smallest))
    return st.lists(
        st.tuples(place, place, radius, st.integers(0, 3), st.integers(-1, 1), *more), min_size=1, max_size=14
    )


LENS = 2 / 3 - math.sqrt(3) / (2 * math.pi)  # the share common to equal discs, each through the other's centre


@pytest.mark.parametrize(
    ("x", "radius", "covered", "in_vida"),
    [(2, 2, LENS, LENS), (0.5, 3, 1, 1), (0, 2, 1, 1), (0.5, 1, 0.25, 1), (4, 2, 0, 0), (9, 2, 0, 0), (1, 0, 0, 1)],
)
def test_shade_under_one_disc_is_exact(x, radius, covered, in_vida):
    discs = [(0, 0, 2, 1, 0, 0.7), (x, 0, radius, 2, 0, 0.1)]
    assert answers(Canopy(), discs) == pytest.approx([1 - 0.9 * covered, 1], abs=1e-12)
    assert answers(VIDA, discs) == pytest.approx([1 - 0.9 * in_vida, 1], abs=1e-12)


def test_every_layer_weakens_the_light():
    discs = [(0, 0, 1, height, 0, passed) for height, passed in enumerate([0.9, 0.5, 0.4, 0.3])]
    assert answers(Canopy(), discs) == pytest.approx([0.5 * 0.4 * 0.3, 0.4 * 0.3, 0.3, 1])


@pytest.mark.parametrize(("ties", "lower"), [((0, 0), 1), ((1, 0), 1), ((0, 1), 0), ((-2, -1), 0)])
def test_of_two_equals_the_greater_tie_wins_and_then_the_first(ties, lower):
    discs = [(0, 0, 1, 5, tie) for tie in ties]
    assert answers(Overlap(), discs).tolist() == [lower == 0, lower == 1]
    assert answers(Canopy(), [(*disc, 0) for disc in discs]).tolist() == [lower != 0, lower != 1]


def test_a_point_has_the_light_of_its_place():
    shaders = [(0, 0, 2, 5, 0, 0.5), (1, 0, 2, 6, 0, 0.2)]
    points = [(x, 0, 0, 1, 0, 0) for x in (-1.5, 0.5, 2.5, 4)]
    assert answers(Canopy(), points + shaders)[:4] == pytest.approx([0.5, 0.1, 0.2, 1])


@given(scenes(1, st.sampled_from([0, 0.02, 0.5, 1])))
def test_canopy_agrees_with_a_fine_grid(discs):
    expected = []
    for k, (x, y, radius, *_) in enumerate(discs):
        east, north = x + radius * unit_disc()[0], y + radius * unit_disc()[1]
        light = np.ones(len(east))
        for u, v, reach, _, _, passed in above(discs, k):
            if math.hypot(u - x, v - y) < radius + reach:
                light[(east - u) ** 2 + (north - v) ** 2 <= reach**2] *= passed
        expected.append(light.mean())
    assert answers(FINE, discs) == pytest.approx(expected, abs=0.004)
    assert answers(Canopy(), discs) == pytest.approx(expected, abs=0.04)


@given(scenes(0))
def test_overlap_agrees_with_a_look_at_every_pair(discs):
    expected = [
        any((u - x) ** 2 + (v - y) ** 2 <= (radius + reach) ** 2 for u, v, reach, *_ in above(discs, k))
        for k, (x, y, radius, *_) in enumerate(discs)
    ]
    assert answers(Overlap(), discs).tolist() == expected


@pytest.mark.parametrize(("radius", "rays"), [(0.25, 100), (1, 300), (1.2, 400), (4, 750)])
def test_vida_sampling_is_binomial_within_the_root_of_the_radius(radius, rays):
    """Two discs cover a quarter and a half of the sampled area, and a ray heeds only the higher that it meets."""
    reach, copies = math.sqrt(radius), 1000
    scene = [(radius, 1, 0, 0), (reach / 2, 3, 0, 0.6), (reach / math.sqrt(2), 2, 0, 0.2)]
    exposed = answers(VIDA, [(20 * k, 0, *disc) for k in range(copies) for disc in scene])[::3]
    chance = 0.25 * 0.6 + 0.25 * 0.2 + 0.5
    variance = chance * (1 - chance) / rays
    assert exposed * rays == pytest.approx(np.round(exposed * rays))
    assert exposed.mean() == pytest.approx(chance, abs=4 * math.sqrt(variance / copies))
    assert exposed.var() == pytest.approx(variance, rel=0.18)


def test_a_model_is_answered_in_its_last_parameter():
    text = """environment crowns: canopy()
        environment stems: overlap()
        axiom: ?E.crowns(0, 0, 2, 1, 0, 0, 0) ?E.crowns(0, 0, 1, 5, 0, 0, 0)
            ?E.stems(0, 0, 1, 1, 0, 0) ?E.stems(1, 0, 1, 2, 0, 0)"""
    string = lsys.parse(text).start().step().string
    assert string.records("?E.crowns")["p6"].tolist() == [0.75, 1]
    assert string.records("?E.stems")["p5"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("server", "query", "message"),
    [
        ("canopy()", "0, 0, 1", "each query must be ?E(x, y, radius, height, tie, transmittance, exposed)"),
        ("overlap()", "0, 0, 1, 1, 0, 0, 0", "each query must be ?E(x, y, radius, strength, tie, beaten)"),
        ("canopy()", "0, 0, -1, 1, 0, 0, 0", "radius cannot be negative"),
        ("overlap()", "exp(1000), 0, 1, 1, 0, 0", "must be finite"),
        ("canopy()", "0, 0, 1, 1, 0, 1.5, 0", "transmittance must be from 0 to 1"),
        ("canopy(samples = 0)", "0, 0, 1, 1, 0, 0, 0", "samples must be from 1 to 100,000"),
        ('canopy(sampling = "odd")', "0, 0, 1, 1, 0, 0, 0", "even"),
    ],
)
def test_a_bad_query_or_option_is_named(server, query, message):
    assert message in failure(f"environment e: {server}\naxiom: ?E({query})")
