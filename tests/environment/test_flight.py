import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_touch import ARRIVING, GONE, REMAINING, ball_of, drawn, least, random_shapes, to_capsules, to_segment

import lsys

from support.driving import failure, start

TARGET, PERCH, SENSE, SEE, COUNT, PROBE, LAND, LEAVE = range(1, 9)
WIDTH = 12
SEEN, MARGIN = "?E(4,1,0,99,360,0,0,0,0,0,0,0)", 0.001
FLOWER = "[@M(0,5,0)?E(1,1,7,0,0,0,0,0,0,0,0,0)Flower]"


def answers(axiom, *lines, options="", seed=None):
    lines = "precision: double", "module Flower, Bee, Leaf", f"environment e: flight({options})", *lines
    records = start(axiom, *lines, seed=seed).step().string.records("?E")
    return np.array(records.tolist())


def query(place, *fields, heading=(0, 1, 0), module="A"):
    place, heading, fields = (",".join(map(str, row)) for row in (place, heading, [*fields, *[0] * WIDTH][:WIDTH]))
    return f"[@M({place})@R({heading})?E({fields}){module}]"


def in_cone(points, eye, heading, reach, view):
    """Which points are within the cone, nearest first and then in order; and the distances of all."""
    towards = points - eye
    distances = np.linalg.norm(towards, axis=1)
    angles = np.degrees(np.arctan2(np.linalg.norm(np.cross(towards, heading), axis=1), towards @ heading + 0.0))
    within = np.flatnonzero((distances <= reach) & (angles <= view / 2 + 1e-9))
    return within[np.argsort(distances[within], kind="stable")], distances


def is_blocked(eye, end, shapes, aimed=True):
    """Whether the segment meets any of the shapes, other than those that hold the eye or a target at its end."""
    sizes = np.linalg.norm(np.ptp(shapes[..., :3], axis=1), axis=1) + shapes[..., 3].max(axis=1)
    shapes = shapes[to_segment(shapes[:, 0, :3], eye, end) <= sizes]
    (a, b, c), capsules = shapes[shapes[:, 0, 3] == 0, :, :3].swapaxes(0, 1), shapes[shapes[:, 0, 3] > 0]
    frames = np.stack([b - a, c - a, np.broadcast_to(eye - end, a.shape)], axis=2)
    u, v, along = np.linalg.solve(frames, (eye - a)[..., None])[..., 0].T
    if ((u >= 0) & (v >= 0) & (u + v <= 1) & (along > 1e-9) & (along < 1 - 1e-9)).any():
        return True

    def from_ball(shares):
        centres, radii = ball_of(capsules, shares)
        return to_segment(centres, eye, end) - radii

    met = capsules[least(from_ball, (len(capsules),)) <= 0] if len(capsules) else capsules
    return len(met) > 0 and (to_capsules(np.array([eye, end if aimed else eye])[:, None], met) > 0).all(axis=0).any()


def check_probe(eye, heading, length, free, shapes):
    assert 0 <= free <= length
    assert free == 0 or not is_blocked(eye, eye + heading * (free + MARGIN - 1e-4), shapes, aimed=False)
    assert free == length or is_blocked(eye, eye + heading * (free + MARGIN + 1e-4), shapes, aimed=False)


def random_headings(random, count):
    headings = random.normal(size=(count, 3))
    return headings / np.linalg.norm(headings, axis=1)[:, None]


@pytest.mark.parametrize("scene", ["cloud", "plane", "lattice", "far away", "one stray"])
def test_the_nearest_and_the_totals_equal_brute_force(scene):
    random, count, animals = np.random.default_rng(len(scene)), 800, 100
    places, headings = random.uniform(0, 10, (count + animals, 3)), random_headings(random, animals)
    if scene == "lattice":  # full of ties, coincident points and targets on the edge of the view
        places, headings = places // 2.5, np.eye(3)[random.integers(3, size=animals)]
    places[:, 1] *= scene != "plane"
    places += 1e4 * (scene == "far away")
    places[0] += 1e30 * (scene == "one stray")
    points, eyes = places[:count], places[count:]
    kinds, ids, amounts = random.choice([1, 1, 1, -2.5], count), random.integers(1, 9, count), random.random(count)
    choices = [1, 1, -2.5, 3], range(9), [0, 1, 3, 1e99], [0, 10, 90, 180, 270, 360]
    looks = np.column_stack([random.choice(values, animals) for values in choices])
    axiom = "".join(query(*row[:1], TARGET, *row[1:]) for row in zip(points, kinds, ids, amounts, strict=True))
    for request in (SENSE, COUNT):
        axiom += "".join(query(eyes[n], request, *looks[n], heading=headings[n]) for n in range(animals))
    nearest, totals = answers(axiom)[count:, 5:].reshape(2, animals, -1)
    for n, (kind, skip, reach, view) in enumerate(looks):
        within, distances = in_cone(points, eyes[n], headings[n], reach, view)
        within = within[(kinds[within] == kind) & (ids[within] != skip)]
        assert totals[n, :2] == pytest.approx([len(within), amounts[within].sum()])
        expected = [ids[within[0]], distances[within[0]], *points[within[0]]] if len(within) else [0, np.inf, *eyes[n]]
        assert nearest[n, [0, 1, 4, 5, 6]] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_sight_and_moves_equal_brute_force(seed):
    random, count, animals, tries = np.random.default_rng(seed), 25, 40, 3 + 30 * seed
    places, headings = random.uniform(0, 6, (count + animals + 150, 3)), random_headings(random, count + animals)
    shapes = random_shapes(random, places)  # the body of each target and animal, and then the scenery
    axiom = "".join(query(places[n], TARGET, 1, n + 1, module=f"B({n})") for n in range(count))
    for n in range(count, count + animals):
        axiom += query(places[n], SEE, 1, 0, 5, 200, heading=headings[n], module=f"?E(6,2{',0' * 10})B({n})")
    axiom += "".join(map(drawn, shapes[count + animals :]))
    bodies = [f"B(n) : n == {n} --> {drawn(shapes[n])}" for n in range(count + animals)]
    got = answers(axiom, "homomorphism", *bodies, options=f"tries = {tries}")[count:].reshape(animals, 2, -1)
    hidden = 0
    for n, (sight, move) in enumerate(got, count):
        within = in_cone(places[:count], places[n], headings[n], 5, 200)[0][:tries]
        visible = (t + 1 for t in within if not is_blocked(places[n], places[t], np.delete(shapes, [n, t], axis=0)))
        assert sight[5] == next(visible, 0)
        hidden += len(within) > 0 and sight[5] != within[0] + 1
        check_probe(places[n], headings[n], 2, move[2], np.delete(shapes, n, axis=0))
    assert hidden >= 4
    assert 5 < (got[:, 1, 2] < 2).sum() < animals


@pytest.mark.parametrize("place", [(1, 2, 3), (-4, 0, -1), (0, -2, 0), (0, 0, 0), (0, 0, 5)])
@pytest.mark.parametrize("pose", ["", "+(70)&(25)/(130)"])
def test_turn_pitch_and_distance_take_the_turtle_to_the_target(place, pose):
    run = start(
        f"{query(place, TARGET, 1, 1)}{pose}{SEEN}",
        "environment e: flight()",
        "?E(r, _, _, _, _, _, distance, turn, pitch, _, _, _) : r == 4 --> +(turn)^(pitch)f(distance)?P(0,0,0)",
    )
    assert run.step().string.records("?P").tolist()[0] == pytest.approx(place, abs=1e-5)


@pytest.mark.parametrize(
    ("between", "seen"),
    [
        ("@M(0,2,0)@O(1)", False),
        ("@M(0.51,2,0)@O(1)", True),
        ("@M(0,6,0)@O(1)", True),
        ("@M(0,-1,0)@O(1)", True),
        ("@M(0,2,0)!(0.1)F", False),  # end on
        ("@M(0,2,0.4)&(90)@c(1)", False),
        ("@M(0,2,0.6)&(90)@c(1)", True),
        ("@M(0,2,0)&(90)!(0.1)@bc(1)", True),  # through a ring
        ("@M(0,2,0)@c(1)", True),  # edge on
        ("{@M(-1,2,-1).@M(1,2,-1).@M(1,2,1).@M(-1,2,1).}", False),  # between two triangles
        ("@M(0,4,0)!(0.3)F", True),  # the flower's stalk
        ("@M(0,0.2,0)@O(1)", True),  # around the animal
        ("@M(0,5,0.1)&(90)@c(1)", True),  # the flower lies on it
        ("{@M(-1,0,-1).@M(1,0,-1).@M(0,0,1).}", True),  # the animal stands on it
    ],
)
def test_what_hides_a_flower(between, seen):
    assert answers(f"{SEEN}A{FLOWER}{between}")[0, 5] == 7 * seen


def test_neither_the_animals_body_nor_the_targets_hides_it():
    lines = "homomorphism", "Bee --> [f@O(1)]", "Flower --> [f(-1)@O(1)]"
    assert answers(f"{SEEN}?E(0{',0' * 11})Bee{FLOWER}", *lines)[0, 5] == 7
    assert answers(f"{SEEN}A Bee{FLOWER}", *lines)[0, 5] == 0


@pytest.mark.parametrize("asks", ["", f"?E(0{',0' * 11})"])
def test_transparent_modules_hide_nothing(asks):
    axiom, lines = f"{SEEN}A{FLOWER}f(2){asks}Leaf Bee", ("homomorphism", "Leaf --> @O(1)")
    assert answers(axiom, *lines, options='transparent = "Bee"')[0, 5] == 0
    assert answers(axiom, *lines, options='transparent = ("Bee", "Leaf")')[0, 5] == 7


@pytest.mark.parametrize("others", [0, 1, 6])
def test_bodies_that_coincide_hide_what_any_one_of_them_would(others):
    crowd = f"?E(0{',0' * 11})Bee" * others
    lines = "homomorphism", "Bee --> [f@O(1)][f@O(1)]", "Flower --> [f(-4)@O(1)]"
    assert answers(f"{SEEN}Bee{FLOWER}{crowd}", *lines)[0, 5] == 7 * (others == 0)


def test_giving_up_is_reported_once(caplog):
    run = start(f"{SEEN}A{FLOWER * 3}f(2)@O(1)", "module Flower", "environment e: flight(tries = 2)")
    run.step(2)
    assert caplog.text.count("raise the option 'tries'") == 1


@pytest.mark.parametrize("offset", [0, 10000])
def test_an_animal_that_moves_as_far_as_it_can_never_gets_through_a_leaf(offset):
    run = start(
        f"[@M(0,{offset + 2.3},0)&(70)@c(9)]@M(0,{offset},0)?E(6,1,0)?P(0,0,0)",
        "environment e: flight()",
        "?E(_, _, free) > ?P(_, y, _) --> @M(0, y + free, 0)?E(6,1,0)",
    )
    assert run.step(20).string.records("?P")["p1"][0] == pytest.approx(offset + 2.29, abs=0.01)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 4),
            st.sampled_from([TARGET, PERCH, PERCH, LAND, LAND, LEAVE]),
            st.integers(1, 2),
            st.integers(0, 2),
            st.sampled_from([0, 1, 9]),
        ),
        min_size=1,
        max_size=40,
    ),
    st.integers(0, 9),
)
def test_no_animal_is_lost_or_doubled_and_none_is_refused_a_free_perch(rows, seed):
    got = answers("".join(query((x, 0, 0), *row, ARRIVING, n, -n) for n, (x, *row) in enumerate(rows)), seed=seed)
    (x, requests, kinds, ids, reaches), responses = np.transpose(rows), got[:, 4]
    distances = np.abs(x[:, None] - x)
    suits = (kinds[:, None] == kinds) & ((ids[:, None] == ids) | (ids[:, None] == 0)) & (requests == PERCH)
    suits &= (distances <= reaches[:, None]) | (requests[:, None] == LEAVE)
    reached = np.flatnonzero((responses == ARRIVING) & (requests != TARGET))
    origins, free = got[reached, 5].astype(int), (requests == PERCH) & (responses == 0)
    assert sorted(origins) == np.flatnonzero(responses == GONE).tolist()
    assert (got[reached, 6] == -origins).all()
    assert suits[origins, reached].all()
    assert (np.isin(responses, (GONE, REMAINING)) == (requests >= LAND)).all()
    assert not suits[responses == REMAINING][:, free].any()
    assert not (suits[origins] & free & (distances[origins] < distances[origins, reached][:, None])).any()
    assert (got[:, :4] == np.array(rows)[:, 1:]).all()


def test_crowds_fill_the_perches_nearest_to_them():
    random, hives, crowd = np.random.default_rng(0), np.array([[0, 0, 0], [1, 0, 0]]), 150
    places = random.uniform(-5, 5, (400, 3))
    axiom = "".join(query(place, PERCH, 1, 1) for place in places)
    got = answers(axiom + "".join(query(hive, LAND, 1, 0, 99, 0, n) * crowd for n, hive in enumerate(hives)))[:400]
    for n, hive in enumerate(hives):
        distances, taken = np.linalg.norm(places - hive, axis=1), (got[:, 4] == ARRIVING) & (got[:, 5] == n)
        assert taken.sum() == crowd
        assert distances[taken].max() < distances[got[:, 4] == 0].min()


def test_of_several_that_aim_at_one_flower_each_has_a_fair_chance_that_follows_from_the_seed():
    def winners(seed):
        run = start("?E(2,1,5,0,0,0)f?E(7,1,5,9,0,1)f?E(7,1,5,9,0,2)", "environment e: flight()", seed=seed)
        return [run.step().string.records("?E")["p5"][0] for _ in range(150)]

    assert (first := winners(1)).count(1) == pytest.approx(75, abs=20)
    assert first == winners(1) != winners(2)


@pytest.mark.filterwarnings("ignore::lsys.ModelWarning")
@pytest.mark.parametrize("lost", ["@M(log(-1),0,0)", "@M(exp(999),0,0)", "@M(0,-1e300,0)"])
def test_what_is_nowhere_neither_perceives_nor_is_perceived(lost):
    asked = [(PERCH, 1, 9, 1), (SEE, 1, 0, "exp(999)", 360), (COUNT, 1, 0, "exp(999)", 360), (PROBE, 2), (LEAVE, 1, 9)]
    here = "".join(query((0, 0, 0), *fields) for fields in asked[1:])
    nowhere = "".join(query((0, 0, 0), *fields, module="F@c(1)") for fields in asked).replace("@M(0,0,0)", lost)
    got = answers(here + nowhere + FLOWER)
    assert [got[0, 5], got[1, 5], got[2, 2], got[3, 4]] == [7, 1, 2, REMAINING]
    assert [got[4, 4], got[5, 5], got[6, 5], got[7, 2], got[8, 4]] == [0, 0, 0, 2, REMAINING]


@pytest.mark.parametrize("asked", ["?E(3,1,0,1,90,5)", "?E(4,1,0,1,90,5)", "?E(5,1,2,1,90,5)", "?E(2,1,1,1,5)"])
def test_the_shortest_form_of_a_query_is_answered_in_an_empty_world(asked):
    assert answers(asked)[0, -1] == 0


@pytest.mark.parametrize(
    ("options", "axiom", "message"),
    [
        ("", "?E", "must start with a request"),
        ("", "?E(9)", "9 is no request; they are 0 IDLE, 1 TARGET"),
        ("", "?E(4,1,0,5)", "?E(SEE, kind, skip, range, view, id) needs 6 parameters, but one such query has 4"),
        ("", "?E(5,1,0,-1,90,0)", "'range' must be 0 or more, and not -1"),
        ("", "?E(3,1,0,1,400,0)", "'view' must be from 0 to 360 degrees"),
        ("", "?E(1,1,1,exp(999))", "'amount' must be a finite number"),
        ("", "?E(2,1,1,0,0)?E(7,1,1,1,0,5)", "some have 5 parameters and some 6, so a landing would lose some"),
        (
            'transparent = "f"',
            "?E(0)F",
            "'f' is to be transparent, but the model has no module 'f'; did you mean 'F'?",
        ),
        ("tries = 0", "?E(0)", "'tries' must be"),
        ("margin = -1", "?E(0)", "cannot be negative"),
    ],
)
def test_a_wrong_query_or_option_is_explained(options, axiom, message):
    assert message in failure(f"environment e: flight({options})\naxiom: {axiom}")


def test_in_the_example_every_bee_is_there_once_in_every_step():
    run = lsys.load("environments/flight", {"BEES": 20, "PLANTS": 12, "STEPS": 60}).start(1, strict=True)
    while not run.finished:
        string = run.step().string
        assert sorted([*string.records("Bee")["id"], *string.records("Guest")["id"]]) == list(range(1, 21))
    assert run.tables["visits"]["flower"].is_unique
    assert len(run.tables["visits"]) > 8


@pytest.mark.parametrize(
    "nowhere", ["@M(1e200,0,0)", "f(1e308)f(1e308)", "f(1e308)f(1e308)f(-1e308*10)", "+(1e308*10)"]
)
@pytest.mark.parametrize(
    ("request_", "expected"),
    [(SENSE, [0, np.inf]), (SEE, [0, np.inf]), (COUNT, [0, 0])],
)
@pytest.mark.parametrize("skip", [0, 3])
def test_the_only_animal_perceives_nothing_if_it_is_nowhere(nowhere, request_, expected, skip):
    asked = f"?E({request_},1,{skip},1e300,360,9,9,0,0,0,0,0)"
    assert answers(FLOWER + nowhere + asked)[1, 5:7].tolist() == expected


def test_the_only_animal_neither_collides_nor_lands_if_it_is_nowhere():
    nowhere = (1e200, 0, 0)
    perch = query((0, 0, 0), PERCH, 1, 1, module="@O(1)")
    _, probe, landing = answers(perch + query(nowhere, PROBE, 4) + query(nowhere, LEAVE, 1, 0))
    assert (probe[2], landing[4]) == (4, REMAINING)


@pytest.mark.parametrize("far", [1e3 + 0.1, 1e9, 1e17, 1e40, 1e99, 1e200])
def test_a_distant_target_and_its_shape_change_no_answer(far):
    random = np.random.default_rng(1)
    axiom = ""
    for number, place in enumerate(random.uniform(-5, 5, (300, 3)), start=1):
        axiom += query(place, TARGET, 1, number, number, module="@O(0.5)")
    for place in random.uniform(-5, 5, (40, 3)):
        heading = random.normal(size=3)
        for request in (SENSE, SEE, COUNT):
            axiom += query(place, request, 1, 0, 6, random.uniform(10, 350), heading=heading)
        axiom += query(place, PROBE, 6, heading=heading)
    distant = query((far, -far / 3, far / 7), TARGET, 1, 999, 1, module="@O(1)")
    assert answers(axiom + distant)[:-1].tolist() == answers(axiom).tolist()
