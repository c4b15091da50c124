"""Falls and flights end when and where geometry says, and the actions and senses do what their names say."""

import math

import numpy as np
import pytest

import lsys

from support.drawn_surfaces import lengths, points_of

UPPER = 1
LOWER = -1
FALL_SPEED = 4
ACTIONS = {
    "DROP": "drop()",
    "FLY": "fly_to(a, b, c)",
    "VISIT": "fly_to_organ(a)",
    "TURN": "turn(a)",
    "UP": "turn_up()",
    "DOWN": "turn_down()",
    "FACE": "turn_to(a, b, c)",
    "FLIP": "flip()",
}
# An actor does its first action at once, and any second one after a second.
MODEL = """
{defines}
clock: step = 20
module Card(size), Stem, Doomed, Tree
animal Actor(action = 0, a = 0, b = 0, c = 0, then = 0, d = 0, e = 0, f = 0, timer = 0, speed = 1)
table sensed(animal, slope, heading, x)
environment crop: walk(on = ("Card", "Stem", "Doomed", "Tree"), {options}, fall_speed = {fall_speed},
    events = "landing")
derivation length: 1
axiom: !(0.2) {axiom}
Doomed --> *

on timer
{actions}
Actor(id, heading, x, ...) : * {{ record sensed(id, slope(), heading, x); }} --> Actor(...)
on landing
Actor(...) --> Actor(speed = 0, ...)

homomorphism
Card(size) --> [g(-size / 2) +(90) g(size / 2) -(90) {{. f(size) -(90) f(size) -(90) f(size)}}]
Stem --> F(10)
Doomed --> F(10)
Tree --> [F(2) &(90) g(-1) +(90) g -(90) {{. f(2) -(90) f(2) -(90) f(2)}}] F(6)
"""


def act(cases, options):
    """Run the cases 100 apart along x, and give each one's rows of the tables `sensed` and `events`, shifted back.

    A case has one actor. X stands for the x of the case's own origin.
    """
    following = "action = then, a = d, b = e, c = f, then = 0, timer = then ? 1 : 0"
    actions = [
        f"Actor(action, a, b, c, then, d, e, f, ...) : action == {name} {{ {call}; }} --> Actor({following}, ...)"
        for name, call in ACTIONS.items()
    ]
    text = MODEL.format(
        defines="\n".join(f"#define {name} {number}" for number, name in enumerate(ACTIONS, start=1)),
        options=options,
        fall_speed=FALL_SPEED,
        axiom=" ".join(f"[{case.replace('X', str(100 * index))}]" for index, case in enumerate(cases.values())),
        actions="\n".join(actions),
    )
    tables = lsys.parse(text).start(seed=1).finish().tables
    results = {}
    for index, name in enumerate(cases):
        rows = [tables[table].query(f"animal == {index + 1}") for table in ("sensed", "events")]
        results[name] = [table.assign(x=table["x"] - 100 * index) for table in rows]
    return results


def level(height, size=2, x=0):
    return f"@M(X + {x}, {height}, 0) @R(0, 0, -1, 0, -1, 0) Card({size})"


def on_card(height, *arguments):
    return f"{level(height)} Actor({', '.join(map(str, arguments))}, x = X + 0.5, z = 0)"


SLOPING = "@M(X, 3, 0) &(60) Card(4)"  # it rises by 30 degrees towards -z
SOIL = level(0, size=20)
# By name: the scene, and the time, the place and the side of its landing.
LANDINGS = {
    # The first organ of all is tiny, and a blade in the way does not end the flight.
    "visit": (f"[{level(8, size=1e-5, x=3.5)}] [{level(6, x=2)}] {on_card(4, 'VISIT', 1)}", 5, (3.5, 8, 0), LOWER),
    "drop to the ground": (on_card(6, "DROP"), 6 / FALL_SPEED, (0.5, 0, 0), UPPER),
    "drop from below": (on_card(6, "DROP", "side = LOWER"), 6 / FALL_SPEED, (0.5, 0, 0), UPPER),
    "drop to the first blade": (
        f"[{level(2)}] [{level(4)}] [{level(7)}] {on_card(6, 'DROP')}",
        0.5,
        (0.5, 4, 0),
        UPPER,
    ),
    "drop past a blade": (f"[{level(4, x=-0.6)}] {on_card(6, 'DROP')}", 1.5, (0.5, 0, 0), UPPER),
    "drop to a slope": (
        f"[{SLOPING}] {level(9, size=4)} Actor(DROP, x = X, z = -1)",
        (6 - 3**-0.5) / 4,
        (0, 3 + 3**-0.5, -1),
        UPPER,
    ),
    "drop to the blade of its own organ": (
        "@M(X, 0, 0) Tree Actor(DROP, x = X + 1, y = 5, z = 0)",
        0.75,
        (0.1, 2, 0),
        UPPER,
    ),
    "fly to the ground": (on_card(4, "FLY", "X + 3.5", 0, 0), 5, (3.5, 0, 0), UPPER),
    "fly into the ground": (on_card(4, "FLY", "X + 6.5", -4, 0), 5, (3.5, 0, 0), UPPER),
    "fly into a blade": (f"[{level(8, x=3)}] {on_card(4, 'FLY', 'X + 6.5', 12, 0)}", 5, (3.5, 8, 0), LOWER),
    "fly to near a blade": (f"[{level(1, x=4)}] {on_card(4, 'FLY', 'X + 4.5', 1.05, 0)}", 5, (4.5, 1, 0), UPPER),
    "fly to a stem": (f"[@M(X + 3, 0, 0) Stem] {on_card(4, 'FLY', 'X + 3', 4, 0)}", 2.4, (2.9, 4, 0), None),
    "fly to nothing, and fall": (on_card(4, "FLY", "X + 3.5", 8, 0), 5 + 2, (3.5, 0, 0), UPPER),
    "hop, and fall back": (on_card(4, "FLY", "X + 0.5", 6, 0), 2 + 0.5, (0.5, 4, 0), UPPER),
    "drop in flight": (on_card(4, "FLY", "X + 0.5", 9, 0, "DROP"), 1 + 0.25, (0.5, 4, 0), UPPER),
    "turn back in flight": (on_card(4, "FLY", "X + 0.5", 9, 0, "FLY", "X + 0.5", 0, 0), 2, (0.5, 4, 0), UPPER),
    "steer": (on_card(4, "FLY", "X + 4.5", 4, 0, "TURN", 90), 4 + 1, (1.5, 0, -3), UPPER),
    "stay": (on_card(4, "FLY", "X + 0.5", 4, 0), 0, (0.5, 4, 0), UPPER),
    "stay below": (on_card(4, "FLY", "X + 0.5", 4, 0, "side = LOWER"), 0, (0.5, 4, 0), LOWER),
    "shed": ("@M(X, 0, 0) Doomed Actor(x = X + 1, y = 6, z = 0)", 1.5, (0.1, 0, 0), UPPER),
}
SOIL_LANDINGS = {
    "hop on the soil": (f"{SOIL} Actor(FLY, X + 3, 4, 0, x = X, z = 0)", 5 + 1, (3, 0, 0), UPPER),
    "shed at the soil": (f"{SOIL} @R(0, 1, 0) Doomed Actor(x = X + 1, y = 0, z = 0)", 0, (0.1, 0, 0), UPPER),
    "shed with its feet in the soil": (
        f"{SOIL} @R(1, 0, 0) Doomed Actor(x = X + 1, y = -1, z = 0)",
        0.1 / FALL_SPEED,
        (1, 0, 0),
        UPPER,
    ),
    "drop to the soil": (f"{SOIL} @R(0, 1, 0) Stem Actor(DROP, x = X + 1, y = 2, z = 0)", 0.5, (0.1, 0, 0), UPPER),
    "fly to the soil": (f"{SOIL} [{on_card(4, 'FLY', 'X + 6.5', -4, 0)}]", 5, (3.5, 0, 0), UPPER),
}


def scenes_of(cases):
    return {name: case[0] for name, case in cases.items()}


def check_landing(landings, time, place, side):
    (landing,) = landings.itertuples()
    assert (landing.time, landing.x, landing.y, landing.z) == pytest.approx((time, *place), abs=2e-5)
    assert landing.side == side or side is None
    return landing


@pytest.fixture(scope="module")
def landings():
    return act(scenes_of(LANDINGS), "gap = 0.1, ground = on")


@pytest.mark.parametrize("name", LANDINGS)
def test_a_fall_or_a_flight_lands_by_formula(landings, name):
    check_landing(landings[name][1], *LANDINGS[name][1:])


@pytest.mark.parametrize("ground", ["off", "on"])
def test_a_soil_polygon_catches_all_that_come_down(ground):
    for name, (_, landings) in act(scenes_of(SOIL_LANDINGS), f"ground = {ground}").items():
        assert check_landing(landings, *SOIL_LANDINGS[name][1:]).organ > 0, name


def on_slope(*arguments):
    return f"{SLOPING} Actor({', '.join(map(str, arguments))}, x = X, y = 3, z = 0)"


def on_stem(*arguments):
    return f"@M(X, 1, 0) +(50) Stem Actor({', '.join(map(str, arguments))}, along = 4)"


def on_ground(*arguments):
    return f"Actor({', '.join(map(str, arguments))}, x = X, z = 0)"


def rise(heading):
    """The slope of a walk on the sloping card."""
    return math.degrees(math.asin(math.cos(math.radians(heading)) / 2))


# By name: the scene, and the slope and the heading after the action.
TURNS = {
    "heading": (on_slope(0, "heading = 60"), rise(60), 60),
    "turn": (on_slope("TURN", 100, "heading = 20"), rise(120), 120),
    "turn below": (on_slope("TURN", -50, "side = LOWER"), rise(50), -50),
    "up": (on_slope("UP", "heading = 130"), 30, 0),
    "down": (on_slope("DOWN", "heading = 30", "side = LOWER"), -30, 180),
    "to the left": (on_slope("FACE", "X - 5", 3, 0), 0, 90),
    "to the left, from below": (on_slope("FACE", "X - 5", 3, 0, "side = LOWER"), 0, -90),
    "to a point above": (on_slope("FACE", "X + 1", 5, 0), rise(45), -45),
    "flip": (on_slope("FLIP", "heading = 40"), rise(40), -40),
    "up on a level blade": (on_card(1, "UP", "heading = 70"), 0, 70),
    "small turn on a stem": (on_stem("TURN", 89), 40, 0),
    "large turn on a stem": (on_stem("TURN", -91), -40, 180),
    "up a stem": (on_stem("UP", "heading = 180"), 40, 0),
    "down a stem": (on_stem("DOWN"), -40, 180),
    "to a point behind on a stem": (on_stem("FACE", "X + 9", 9, 0), -40, 180),
    "turn on the ground": (on_ground("TURN", 30), 0, 30),
    "to a point on the ground": (on_ground("FACE", "X - 1", 7, -1), 0, 135),
    "drop on the ground": (on_ground("DROP", "heading = 10"), 0, 10),
    "in flight": (on_ground("FLY", "X", 2, 2), 45, -90),
}


@pytest.fixture(scope="module")
def turns():
    return act(scenes_of(TURNS), "ground = on")


@pytest.mark.parametrize("name", TURNS)
def test_slope_and_heading_after_an_action(turns, name):
    _, slope, heading = TURNS[name]
    (sensed,) = turns[name][0].itertuples()
    assert sensed.slope == pytest.approx(slope, abs=1e-4)
    assert (sensed.heading - heading + 180) % 360 == pytest.approx(180, abs=1e-4)


CROWD = """
#include <shapes.l>
clock: step = 4
module Leaf, Stem, Crowd(n)
animal Mite, Egg
table sensed(time, animal, radius, mites, eggs, along, x, y, z, organ)
environment crop: walk(on = ("Leaf", "Stem"), ground = on, tracks = 1, events = "landing")
derivation length: 2
axiom: !(0.1) Stem Crowd(15) [&(90) Leaf Crowd(40)]
on timer
Mite(id, along, x, y, z, organ, ...) : * { radius = 10 ^ (ran(3) - 2);
    record sensed(now(), id, radius, neighbours(Mite, radius), neighbours(Egg, radius), along, x, y, z, organ);
    if (ran(1) < 0.1) { fly_to_organ(any_organ(Leaf)); } } --> Mite(timer = 1, ...)
on fork
Mite(...) > Ground --> Mite(...) : 0
decomposition
maximum depth: 50
Crowd(n) : n >= 1 --> Mite(speed = ran(1), timer = 1) Egg Crowd(n - 1)
Crowd(_) --> *
homomorphism
Stem --> F F
Leaf --> DRAW_LEAF(3, GREEN)
"""


@pytest.fixture(scope="module")
def crowd():
    return lsys.parse(CROWD).start(seed=1).finish().tables


def test_neighbours_are_all_others_within_the_distance(crowd):
    for time, rows in crowd["sensed"].groupby("time"):
        tracks = crowd["tracks"].query(f"time == {time}")
        is_near = lengths(points_of(rows)[:, None] - points_of(tracks)) <= rows["radius"].to_numpy()[:, None]
        assert list(rows["mites"]) == list(is_near[:, tracks["kind"] == 0].sum(axis=1) - 1)
        assert list(rows["eggs"]) == list(is_near[:, tracks["kind"] == 1].sum(axis=1))
    assert crowd["sensed"]["mites"].nunique() > 20


def test_along_is_the_distance_from_the_base(crowd):
    on_stem = crowd["sensed"].query("organ == 1")
    assert np.median(np.abs(on_stem["along"] - on_stem["y"])) < 1e-9
    on_leaf = crowd["sensed"].query("organ == 2")
    assert np.median(np.abs(on_leaf["along"] + on_leaf["z"])) < 0.02  # the halves rise, and so does the axis
