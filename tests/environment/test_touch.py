import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.driving import derive, failure, start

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


def least(convex, shape):
    """The least value from 0 to 1 of a convex function for each place in an array, by ever finer grids."""
    centre = np.full(shape, 0.5)
    for level in range(18):
        shares = np.clip(centre + np.linspace(-0.5, 0.5, 5).reshape(-1, *[1] * len(shape)) / 2**level, 0, 1)
        values = convex(shares)
        centre = np.take_along_axis(shares, values.argmin(axis=0)[None], 0)[0]
    return values.min(axis=0)


def to_segment(points, start, end):
    along = ((points - start) * (end - start)).sum(-1) / np.maximum(((end - start) ** 2).sum(-1), 1e-300)
    return np.linalg.norm(start + np.clip(along, 0, 1)[..., None] * (end - start) - points, axis=-1)


def ball_of(capsules, shares):
    """A capsule is a row of two balls, each x, y, z and radius."""
    balls = capsules[..., 0, :] + shares[..., None] * (capsules[..., 1, :] - capsules[..., 0, :])
    return balls[..., :3], balls[..., 3]


def to_capsules(points, capsules):
    def to_ball(shares):
        centres, radii = ball_of(capsules, shares)
        return np.linalg.norm(points - centres, axis=-1) - radii

    return least(to_ball, np.broadcast_shapes(points.shape[:-1], capsules.shape[:-2]))


def to_triangles(points, triangles):
    a, b, c = triangles[..., :3].swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    frames = np.linalg.inv(np.stack([b - a, c - a, normals / np.linalg.norm(normals, axis=1)[:, None]], axis=2))
    u, v, height = np.einsum("nij,...nj->i...n", frames, points - a)
    to_edges = np.min([to_segment(points, *edge) for edge in ((a, b), (b, c), (c, a))], axis=0)
    return np.where((u >= 0) & (v >= 0) & (u + v <= 1), np.abs(height), to_edges)


def gaps_between(ones, others):
    """For pairs of shapes, each three balls: a triangle if their radii are 0, and otherwise a capsule of the first two.

    Two such shapes are nearest at a capsule's axis or a triangle's edge.
    """
    gaps = np.full(len(ones), np.inf)
    for edged, whole in ((ones, others), (others, ones)):
        for ends, flat in itertools.product(([0, 1], [1, 2], [2, 0]), (True, False)):
            rows = ((whole[:, 0, 3] == 0) == flat) & ((edged[:, 0, 3] == 0) | (ends == [0, 1]))
            rows &= flat | (edged[:, 0, 3] > 0)

            def from_ball(shares, edges=edged[rows][:, ends], solids=whole[rows], flat=flat):
                centres, radii = ball_of(edges, shares)
                return (to_triangles if flat else to_capsules)(centres, solids) - radii

            gaps[rows] = np.minimum(gaps[rows], least(from_ball, (rows.sum(),)))
    return gaps


def random_shapes(random, places, size=1):
    """A triangle, a tapered capsule or a sphere near each place, as for `gaps_between`."""
    shapes = np.empty((len(places), 3, 4))
    shapes[..., :3] = places[:, None] + size * random.uniform(-1, 1, (len(places), 3, 3))
    shapes[..., 3] = size * random.uniform(0.02, 0.4, (len(places), 3))
    forms = random.integers(3, size=len(places))
    shapes[forms == 0, :, 3] = 0
    shapes[forms == 1] = shapes[forms == 1, :1]
    return shapes


def drawn(shape):
    (x, y, z, first), (*end, last), _ = shape.tolist()
    axis = np.subtract(end, (x, y, z))
    if first == 0:
        return "[{" + "".join(f"@M({x},{y},{z})." for x, y, z, _ in shape.tolist()) + "}]"
    if not axis.any():
        return f"[@M({x},{y},{z})@O({2 * first})]"
    return f"[@M({x},{y},{z})@R({axis[0]},{axis[1]},{axis[2]})!({2 * first})F({np.linalg.norm(axis)})!({2 * last})]"


@pytest.mark.parametrize(("seed", "gap"), [(1, 0.01), (2, 0.5)])
def test_in_a_whole_scene_each_component_reaches_just_those_that_brute_force_finds(seed, gap):
    random, count = np.random.default_rng(seed), 24
    places = random.uniform(0, 3.5, (count, 3))
    shapes = random_shapes(random, places.repeat(2, axis=0))
    one, other = np.nonzero(np.arange(2 * count)[:, None] // 2 < np.arange(2 * count) // 2)
    touching = gaps_between(shapes[one], shapes[other]) <= gap
    expected = {
        pair for a, b in zip(one[touching] // 2, other[touching] // 2, strict=True) for pair in ((a, b), (b, a))
    }
    # Each component asks in turn, again and again. Those that it has reached are closed, until it reaches none.
    run = start(
        "".join(f"@M({x},{y},{z})?E(2,0)C({n})" for n, (x, y, z) in enumerate(places)),
        "precision: double",
        f"environment e: touch(gap = {gap})",
        "table reached(origin, goal)",
        "start: { asker = 0; fresh = 1; done = 0; }",
        "endeach: { asker += done; fresh = done; done = 0; }",
        "?E(_, _) > C(n) : fresh --> ?E(n == asker, 0)",
        "?E(_, response) > C(n) : response == 2 { record reached(asker, n); } --> ?E(2, 0)",
        "?E(_, response) : response == 3 { done = 1; } --> ?E(2, 0)",
        "homomorphism",
        *(f"C(n) : n == {n} --> {drawn(shapes[2 * n])}{drawn(shapes[2 * n + 1])}" for n in range(count)),
    )
    while run.globals["asker"] < count:
        run.step()
    assert len(expected) > 10
    assert sorted(map(tuple, run.tables["reached"][["origin", "goal"]].to_numpy())) == sorted(expected)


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


def test_feeling_names_a_neighbour_that_feels_too_and_moves_nothing():
    row = "?E(4,0,1) L f(1) ?E(4,0,2) L f(1) ?E(0,0,3) L f(1) ?E(4,0,4) L"
    run = start(row, "environment contact: touch(gap = 0.1)", "homomorphism", "L --> @O(1)")
    assert run.step().string.records("?E").tolist() == [(4, 4, 2), (4, 4, 1), (0, 0, 3), (4, 0, 4)]
