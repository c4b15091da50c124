"""The event log has the meetings that a slow oracle finds in generated scenes, at the same times."""

import cmath
import copy
import math
import random
from collections import Counter
from typing import NamedTuple

import pytest

import lsys

from support.stepping_animals import (
    CATCHING_REACH,
    NOTICING_REACH,
    RIVALS_REACH,
    SAME_TIME,
    Plane,
    Shoot,
    SteppedScene,
    Stepper,
)

DURATION = 12
TIME_STEP = 0.1
SPACING = 1e4  # between scenes, along x
MODEL = """
clock: step = {step}
module Blade(shape, size), Stem(length)
animal Hunter(pace, flips, bend, period, handling), Prey(pace, flips, bend, period, handling)
environment crop: walk(on = ("Blade", "Stem"), ground = on, events = "meeting")
derivation length: {steps}
axiom: !(0) {axiom}

on timer
Hunter(pace, period, speed, ...) : speed == 0 --> Hunter(speed = pace, timer = period, ...)
Hunter(bend, period, ...) : * {{ turn(bend); }} --> Hunter(timer = period, ...)
Prey(bend, period, ...) : * {{ turn(bend); }} --> Prey(timer = period, ...)
on edge
Hunter(flips, ...) : flips {{ flip(); }} --> Hunter(...)
Prey(flips, ...) : flips {{ flip(); }} --> Prey(...)

on meeting({noticing})
Hunter(pace, ...) Prey(...) : pace < 0 --> Hunter(...) Prey(...)
on meeting({rivals})
Hunter(...) Hunter(...) --> Hunter(...) Hunter(...)
on meeting({catching})
Hunter(handling, speed, ...) Prey(...) : speed > 0 --> Hunter(speed = 0, timer = handling, ...)

homomorphism
Stem(length) --> F(length)
{blades}
"""
OUTLINES = [
    [0, 1, 1 + 1j, 1j],
    [0, 1 + 0.1j, 0.2 + 0.9j],
    [0, 1, 1 + 0.4j, 0.45 + 0.5j, 0.9 + 1j, 0.1 + 0.9j],  # concave
]


class Scene(NamedTuple):
    """`text` is a part of the axiom. A point (a, b) of the surface's plane is drawn at (x + a, height, -b)."""

    surface: Plane | Shoot
    animals: list[Stepper]
    text: str


def some_animals(chance, first_id, some_place, some_direction, pace):
    """Hunters and prey. Some prey rest in a stack, and one rests in the way of a hunter."""
    animals = []
    for index in range(chance.randint(6, 10)):
        is_hunter = index < 3
        animal = Stepper(first_id + index, is_hunter, some_place(), some_direction(), pace=0.0)
        if is_hunter or chance.random() < 0.4:
            animal.pace = pace * chance.uniform(0.3, 1)
            animal.bend = chance.uniform(-170, 170)
            animal.period = animal.due = chance.uniform(0.5, 4)
            animal.handling = chance.uniform(0.1, 1.5)
        elif index > 3 and not animals[-1].pace and chance.random() < 0.6:
            animal.place = animals[-1].place
        animals.append(animal)
    return animals


def animal_text(animal, place):
    kind = "Hunter" if animal.is_hunter else "Prey"
    timer = "NEVER" if animal.due == math.inf else animal.due
    period = "NEVER" if animal.period == math.inf else animal.period
    own = f"{animal.pace}, {int(animal.flips)}, {animal.bend}, {period}, {animal.handling}"
    return f"{kind}({own}, speed = {animal.pace}, timer = {timer}, {place})"


def is_inside(point, outline):
    turning = sum(cmath.phase((outline[index] - point) / (outline[index - 1] - point)) for index in range(len(outline)))
    return turning > math.pi


def blade_scene(chance, first_id, x):
    """From a blade that is smaller than every reach, to one on which they are tiny."""
    shape = chance.randrange(len(OUTLINES))
    size = chance.choice([0.15, 0.8, 2, 4, 8, 1000])
    outline = [size * corner for corner in OUTLINES[shape]]

    def some_place():
        while not is_inside(point := size * complex(chance.random(), chance.random()), outline):
            pass
        return point

    animals = some_animals(chance, first_id, some_place, lambda: cmath.rect(1, chance.uniform(0, 7)), pace=size / 2)
    for animal in animals:
        animal.side = chance.choice([1, 1, -1])
        animal.flips = chance.random() < 0.4
    ahead = animals[0].place + 0.1 * size * animals[0].direction
    if is_inside(ahead, outline):
        animals[-1] = Stepper(animals[-1].id, False, ahead + 1e-4j * size, 1, pace=0.0, side=animals[0].side)
    return on_blade(shape, size, animals, x)


def on_blade(shape, size, animals, x):
    outline = [size * corner for corner in OUTLINES[shape]]
    edges = list(zip(outline, [*outline[1:], outline[0]], strict=True))
    axis = sum((start + end) * (start.conjugate() * end).imag for start, end in edges)  # towards the centroid
    texts = []
    for animal in animals:
        heading = animal.side * math.degrees(cmath.phase(animal.direction / axis))
        place = f"x = {x + animal.place.real}, z = {-animal.place.imag}, side = {animal.side}, heading = {heading}"
        texts.append(animal_text(animal, place))
    return Scene(Plane(outline), animals, f"[@M({x}, 5, 0) &(90) Blade({shape}, {size}) {' '.join(texts)}]")


def ground_scene(chance, first_id, x):
    def some_place():
        return complex(chance.uniform(0, 3), chance.uniform(0, 3))

    animals = some_animals(chance, first_id, some_place, lambda: cmath.rect(1, chance.uniform(0, 7)), pace=1.5)
    return on_ground(animals, x)


def on_ground(animals, x):
    texts = []
    for animal in animals:
        heading = math.degrees(cmath.phase(animal.direction))
        texts.append(animal_text(animal, f"x = {x + animal.place.real}, z = {-animal.place.imag}, heading = {heading}"))
    return Scene(Plane(), animals, " ".join(texts))


def shoot_scene(chance, first_id, x):
    stems = [(chance.uniform(0.2, 3), chance.uniform(-150, 150)) for _ in range(chance.randint(1, 5))]
    length = sum(length for length, _ in stems)
    animals = some_animals(chance, first_id, lambda: chance.uniform(0, length), lambda: chance.choice([1, -1]), pace=2)
    return on_shoot(stems, animals, x)


def on_shoot(stems, animals, x):
    """`stems` has the length of each, and the angle by which it turns from the one before. Animals get new ids."""
    first_id = min(animal.id for animal in animals)
    animals = sorted(animals, key=lambda animal: animal.place)
    for index, animal in enumerate(animals):
        animal.id = first_id + index
    nodes = [0j]
    degrees = 0
    base = 0
    texts = []
    for length, angle in stems:
        degrees += angle
        nodes.append(nodes[-1] + cmath.rect(length, math.radians(degrees)))
        texts.append(f"+({angle}) Stem({length})")
        for animal in animals:
            if base <= animal.place < base + length:
                heading = 0 if animal.direction == 1 else 180
                texts.append(animal_text(animal, f"along = {animal.place - base}, heading = {heading}"))
        base += length
    return Scene(Shoot(nodes), animals, f"[@M({x}, 50, 0) {' '.join(texts)}]")


def coinciding_scene(chance, first_id, x):
    """Round numbers, so that meetings fall on timers, nodes, edges and the ends of steps."""
    animals = []
    for index in range(6):
        animal = Stepper(first_id + index, index < 2, chance.randrange(1, 24) / 4, chance.choice([1, -1]), pace=0.0)
        if animal.is_hunter:
            animal.pace = 1.0
            animal.period = animal.due = chance.randint(1, 4) / 4
            animal.handling = chance.randint(1, 3) / 4
        animals.append(animal)
    animals[0].place += 1 / 16  # two hunters that reach a prey together would leave no way to tell who should get it
    animals[0].due += 3 / 16
    if chance.random() < 0.5:
        return on_ground(animals, x)
    return on_shoot([(1, 0), (0.5, 0), (0.25, 0), (2.25, 0), (2, 0)], animals, x)


def some_scenes(make_scene, seed, count):
    chance = random.Random(seed)
    scenes = []
    first_id = 1
    for index in range(count):
        scenes.append(make_scene(chance, first_id, x=index * SPACING))
        first_id += len(scenes[-1].animals)
    return scenes


class Logged(NamedTuple):
    time: float
    ids: tuple[int, int]
    is_catch: bool


def logged_meetings(scenes, seed, steps):
    blades = []
    for shape, outline in enumerate(OUTLINES):
        corners = [f"[@R(1, 0, 0) g({point.real} * size) @R(0, 0, -1) g({point.imag} * size) .]" for point in outline]
        blades.append(f"Blade(shape, size) : shape == {shape} --> {{{' '.join(corners)}}}")
    text = MODEL.format(
        step=DURATION / steps,
        steps=steps,
        axiom=" ".join(scene.text for scene in scenes),
        noticing=NOTICING_REACH,
        rivals=RIVALS_REACH,
        catching=CATCHING_REACH,
        blades="\n".join(blades),
    )
    events = lsys.parse(text).start(seed=seed).finish().tables["events"]
    catching_line = text[: text.index("speed > 0")].count("\n") + 1
    return [
        Logged(row.time, tuple(sorted([int(row.animal), int(row.other)])), is_catch=row.line == catching_line)
        for row in events.itertuples()
    ]


def are_same(one, other):
    return one.ids == other.ids and abs(one.time - other.time) < SAME_TIME


def differences(scene, all_logged):
    """The number of the oracle's meetings in a scene, those that the log lacks, and those that only the log has."""
    ids = {animal.id for animal in scene.animals}
    logged = [row for row in all_logged if row.ids[0] in ids]
    catches = [row for row in logged if row.is_catch]

    def rank(meeting):
        """Which of several prey a hunter takes is a matter of chance, so the oracle is told."""
        return meeting.reach != CATCHING_REACH or not any(are_same(meeting, row) for row in catches)

    stepped = SteppedScene(scene.surface, copy.deepcopy(scene.animals), rank).run(DURATION, TIME_STEP)
    missing = []
    for meeting in stepped.meetings:
        matches = [row for row in logged if are_same(meeting, row) and row.is_catch == meeting.is_catch]
        if matches:
            logged.remove(matches[0])
        else:
            missing.append(meeting)

    def is_certain(meeting):
        """A catch may come before or after the other meetings of the same two animals at that instant."""
        rivals = [row for row in catches if abs(row.time - meeting.time) < SAME_TIME]
        return meeting.is_catch or not any(set(row.ids) & set(meeting.ids) for row in rivals)

    return len(stepped.meetings), list(filter(is_certain, missing)), list(filter(is_certain, logged))


@pytest.mark.parametrize("make_scene", [blade_scene, ground_scene, shoot_scene, coinciding_scene])
def test_the_log_has_the_meetings_of_the_oracle(make_scene):
    scenes = some_scenes(make_scene, seed=1, count=10)
    logged = logged_meetings(scenes, seed=1, steps=4)
    total = 0
    for scene in scenes:
        count, missing, extra = differences(scene, logged)
        assert (missing, extra) == ([], []), scene.text
        total += count
    assert total > 80
    assert sum(row.is_catch for row in logged) > 10


COLONY = """
clock: step = 0.25
animal Wasp, Host, Dancer
module Hosts(n)
environment crop: walk(ground = on, events = "meeting")
derivation length: 40
axiom: Hosts(50) Dancer(x = 0.1, speed = 0.001) Wasp(x = -2, speed = 1) Wasp(x = -2, speed = 1) Wasp(x = -3, speed = 1)
on timer
Wasp(...) --> Wasp(speed = 1, ...)
on meeting(1)
Wasp(...) Host(...) --> Wasp(...) Host(...)
on meeting(0.5)
Wasp(speed, ...) Host(...) : speed > 0 --> Wasp(speed = 0, timer = 0.1, ...) Host(...)
Dancer(...) Host(...) : * { turn(10); } --> Dancer(...) Host(...)
Host(...) Host(...) --> Host(...) Host(...)
decomposition
maximum depth: 100
Hosts(n) : n >= 1 --> Host Hosts(n - 1)
Hosts(_) --> *
"""


@pytest.fixture(scope="module")
def colony():
    return lsys.parse(COLONY)


def test_a_production_applies_once_to_each_pair_in_a_stack(colony):
    events = colony.start(seed=1).finish().tables["events"].query("line > 0")
    pairs = Counter((row.line, *sorted([row.animal, row.other])) for row in events.itertuples())
    assert set(pairs.values()) == {1}
    assert sorted(Counter(events["line"]).values()) == [50, 3 * 50, 3 * 50, 50 * 49 // 2]


@pytest.mark.parametrize("steps", [0, 12])
def test_a_checkpoint_keeps_the_pairs_that_have_met_or_are_about_to(colony, steps, tmp_path):
    run = colony.start(seed=1).step(steps)
    run.save(tmp_path / "saved")
    resumed = lsys.restore(tmp_path / "saved").finish()
    assert resumed.tables["events"].equals(run.finish().tables["events"])


STRETCHING = """
clock: step = 1
module Stem(length)
animal Mite, Egg
environment crop: walk(on = "Stem", events = "meeting")
axiom: !(0) Stem(1) Egg(along = 0.6) Mite(along = 0.5, speed = 0.1 / 3)
Stem(length) : now() == 1 --> Stem(10 * length)
on meeting(0.2)
Mite(...) Egg(...) --> Mite(...) Egg(...)
homomorphism
Stem(length) --> F(length)
"""


def test_a_pair_that_growth_has_parted_meets_again():
    times = lsys.parse(STRETCHING).start().step(20).tables["events"]["time"]
    assert list(times) == pytest.approx([0, 1 + (10 * (0.1 - 0.1 / 3) - 0.2) * 30])


STARTLED = """
clock: step = 1
animal Aphid(is_shy), Beetle
environment crop: walk(on = "F", ground = on, events = "meeting")
axiom: !(0) F(9) Aphid(1, along = 5) Aphid(0, along = 5.1) Aphid(-1, along = 5.2) Beetle(along = 4, speed = 1)
on meeting(0.3)
Beetle(...) Aphid(is_shy, ...) : is_shy == 0 --> Beetle(...) Aphid(...)
Aphid(is_shy, ...) Beetle(...) : is_shy == 1 { drop(); } --> Aphid(...) Beetle(...)
"""


def test_a_meeting_has_one_row_that_shows_the_first_animal_before_its_actions():
    events = lsys.parse(STARTLED).start().step().tables["events"]
    rows = events[["animal", "other", "line", "organ"]].to_numpy().tolist()
    assert rows == [[1, 4, 8, 1], [4, 2, 7, 1], [4, 3, 0, 1]]
