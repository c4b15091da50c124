import itertools

import numpy as np
import pytest
from driving import derive, failure, start
from hypothesis import given
from hypothesis import strategies as st

GONE, ARRIVING, REMAINING = 1, 2, 3
SQUARE = "[{.f-(90)f-(90)f}]"  # from (0, 0) to (1, 1)


def exchange(axiom, *lines, gap=0, seed=None):
    run = start(axiom, "precision: double", f"environment e: touch(gap = {gap})", *lines, seed=seed)
    return run.step().string.records("?E")


def touches(one, other, gap=0):
    lines = "homomorphism", f"A --> [{one}]", f"B --> [{other}]"
    responses = exchange("[@M(-7,0,0)?E(1,0)A][@M(7,0,0)?E(0,0)B]", *lines, gap=gap)["p1"].tolist()
    assert responses in ([GONE, ARRIVING], [REMAINING, 0])
    return responses[0] == GONE


def test_the_papers_productions_give_the_papers_trace():
    lines = [
        "environment e: touch()",
        "S(state) < ?E(request, response) : state == 2 && request == 0 --> ?E(1,0)",
        "S(state) > ?E(request, response) : state == 2 && response == 1 --> *",
        "?E(request, response) : response == 2 --> S(-1)?E(0,0)",
        "S(state) > ?E(request, response) : state == 2 && response == 3 --> S(-1)",
        "?E(request, response) --> ?E(0,0)",
        "homomorphism",
        f"L --> {SQUARE}",
    ]
    assert derive("S(2)?E(0,0)Lf(0.5)?E(0,0)L", *lines) == "S(2)?E(1,0)Lf(0.5)?E(0,0)L"
    assert derive("S(2)?E(0,0)Lf(0.5)?E(0,0)L", *lines, steps=2) == "?E(0,0)Lf(0.5)S(-1)?E(0,0)L"
    assert derive("S(2)?E(0,0)Lf(1.5)?E(0,0)L", *lines, steps=2) == "S(-1)?E(0,0)Lf(1.5)?E(0,0)L"


@pytest.mark.parametrize(
    ("one", "other", "distance"),
    [
        (f"@M(0,0,0){SQUARE}", f"@M(1.5,0,0){SQUARE}", 0.5),
        (f"@M(0,0,0){SQUARE}", f"@M(0.3,0.3,0.2){SQUARE}", 0.2),
        (f"@M(0,0,0){SQUARE}", "@M(0.3,0.6,1)@O(1)", 0.5),
        (f"@M(0,0,0){SQUARE}", "@M(0.3,0.6,-1)!(0.2)&(90)F", 0.9),
        ("@M(0,-1,0)!(0.2)F(2)", "@M(1,0,1)!(0.4)+(90)F(2)", 0.7),
        ("@M(0,0,0)!(0.2)F(2)", "@M(1,1,0)!(0.2)F(2)", 0.8),
        ("@M(0,0,0)!(2)F(2)!(0)", "@M(2,2,0)@O(0)", 2 * 0.75**0.5),  # to the side of a cone of half-angle 30 degrees
        ("@M(0,0,0)@c(2)", "@M(0.2,0.3,1)@O(1)", 0.5),
        ("@M(0,0,0){.f(3)-(90)f(3)-(90)f-(90)f(2)+(90)f+(90)f(2)-(90)f}", "@M(2,1.5,0)@O(0.2)", 0.4),  # in a notch
    ],
)
def test_shapes_touch_exactly_when_the_gap_spans_their_distance(one, other, distance):
    for pair in ((one, other), (other, one)):
        assert touches(*pair, gap=distance + 1e-5)
        assert not touches(*pair, gap=distance - 1e-5)


def test_a_stem_that_pierces_a_leaf_touches_it():
    assert touches(f"@M(0,0,0){SQUARE}", "@M(0.3,0.6,1)!(0.001)&(90)F(2)")


def sampled(random):
    """A random triangle or tapered capsule: its text, and balls that fill it to within 0.05."""
    corners, grid = random.uniform(-1, 1, (3, 3)).round(3), np.linspace(0, 1, 40)
    if random.random() < 0.5:
        weights = np.array([(a, b, 1 - a - b) for a, b in itertools.product(grid, grid) if a + b < 1.0001])
        return (
            "{" + "".join(f"@M({x},{y},{z})." for x, y, z in corners) + "}",
            weights @ corners,
            np.zeros(len(weights)),
        )
    (x, y, z), axis, radii = corners[0], corners[1] - corners[0], random.uniform(0.01, 0.3, 2)
    text = (
        f"@M({x},{y},{z})@R({axis[0]},{axis[1]},{axis[2]})!({2 * radii[0]})F({np.linalg.norm(axis)})!({2 * radii[1]})"
    )
    return text, corners[0] + grid[:, None] * axis, np.linspace(*radii, len(grid))


@pytest.mark.parametrize("seed", range(40))
def test_random_shapes_agree_with_dense_sampling(seed):
    random = np.random.default_rng(seed)
    (one, points, radii), (other, other_points, other_radii) = sampled(random), sampled(random)
    upper = (np.linalg.norm(points[:, None] - other_points, axis=2) - radii[:, None] - other_radii).min()
    assert touches(one, other, gap=max(upper, 0) + 1e-6)
    assert upper < 0.06 or not touches(one, other, gap=upper - 0.06)


@given(
    st.lists(
        st.tuples(st.integers(0, 30), st.integers(0, 30), st.sampled_from([0, 0, 1, 1, 2])), min_size=1, max_size=40
    ),
    st.integers(0, 9),
)
def test_no_insect_is_lost_or_doubled_and_none_is_refused_a_free_leaf(leaves, seed):
    centres = np.array([(x + n / 1000, y) for n, (x, y, _) in enumerate(leaves)])
    requests = np.array([request for _, _, request in leaves])
    axiom = "".join(
        f"@M({x},{y},0)?E({r},2,{n})@O(8.5)" for n, ((x, y), r) in enumerate(zip(centres, requests, strict=True))
    )
    answers = exchange(axiom, seed=seed)
    responses, touching = answers["p1"], np.linalg.norm(centres[:, None] - centres, axis=2) <= 8.5
    targets = np.flatnonzero(responses == ARRIVING)
    origins = answers["p2"][targets].astype(int)
    assert sorted(origins) == np.flatnonzero(responses == GONE).tolist()
    assert touching[origins, targets].all()
    assert (requests[targets] == 0).all()
    assert (np.isin(responses, (GONE, REMAINING)) == (requests == 1)).all()
    assert not touching[responses == REMAINING][:, (requests == 0) & (responses != ARRIVING)].any()


def test_of_several_that_aim_at_one_leaf_each_has_a_fair_chance():
    model = start(
        "@M(-1,0,0)?E(1,0,1)@O(1.5)@M(1,0,0)?E(1,0,2)@O(1.5)@M(0,0,0)?E(0,0,0)@O(1)", "environment e: touch()"
    )
    winners = [model.step().string.records("?E")["p2"][2] for _ in range(400)]
    assert winners.count(1) == pytest.approx(200, abs=40)


def test_components_joined_at_a_node_do_not_count_as_touching():
    responses = exchange("!(0.1)?E(1,0)F[+?E(1,0)L][-?E(0,0)L]?E(0,0)F", "homomorphism", f"L --> {SQUARE}")["p1"]
    assert responses.tolist() == [REMAINING, REMAINING, 0, 0]


def test_a_component_that_draws_nothing_touches_nothing():
    assert exchange("?E(1,0)Af(0.1)?E(0,0)A", gap=5)["p1"].tolist() == [REMAINING, 0]


def test_queries_of_different_lengths_are_refused():
    assert "would lose some" in failure("environment e: touch()\naxiom: ?E(1,0,5)F?E(0,0)F")
