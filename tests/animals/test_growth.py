"""No animal is lost, doubled or off its surface while organs grow, bend, divide, are eaten and are shed."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple
from unittest.mock import Mock

import numpy as np
import pytest

import lsys
from lsys.environment.walk import plant_tracker

from support.drawn_surfaces import (
    BIRTH,
    DEATH,
    areas,
    distances_to_lines,
    distances_to_module,
    lengths,
    outline_of,
    points_of,
    positions_in_string,
    triangles_of,
)

STEP = 10
STEPS = 10
ORGANS = ("Stem", "Leaf", "Pod")
# Each organ has a tag that stays with it. The tag of a plant's foot is the plant's number.
GARDEN = f"""
#include <shapes.l>
clock: step = {STEP}
module Stem(tag, length, bend), Leaf(tag, size, eaten), Pod(tag, size), Apex, Doomed, Colony(n)
animal Walker, Sitter
table organs(tag, number, plant, walkers, sitters, plant_walkers, all_walkers)
environment crop: walk(on = ("Stem", "Leaf", "Pod"), gap = 0.1, ground = on, fall_speed = 2, tracks = {STEP},
    events = ("birth", "death"))
derivation length: {STEPS}
start: {{ last_tag = 3; }}
axiom: !(0.1) [Stem(1, 1, 0) Colony(4) Apex] [@M(1, 0, 0) Stem(2, 1, 0) Colony(4) Apex]
    [@M(0.5, 0, 1) Stem(3, 1, 0) Colony(4) Apex]

#define NOTE {{ record organs(tag, here(), plant_of(here()), count_on_organ(Walker), count_on_organ(Sitter), \\
    count_on_plant(Walker), count(Walker)); }}
#define NEW_TAG {{ last_tag = last_tag + 1; }}

Apex : * NEW_TAG --> /(137) [&(60) Leaf(last_tag, 1, 0) Colony(3)] Stem(last_tag + 0.5, 0.5, 0) Apex
Stem(tag, ...) : NOTE 0 --> *
Leaf(tag, ...) : NOTE 0 --> *
Pod(tag, ...) : NOTE 0 --> *
Stem(tag, ...) : tag > 3 && ran(1) < 0.02 --> %
Stem(tag, length, bend) : ran(1) < 0.1 NEW_TAG --> Stem(tag, length / 2, bend) Stem(last_tag, length / 2, 0)
Stem(tag, length, bend) --> Stem(tag, 1.05 * length, bend + ran(2))
Leaf(...) Doomed --> *
Leaf(...) : ran(1) < 0.04 --> *
Leaf(...) : ran(1) < 0.04 --> Leaf(...) Doomed
Leaf(tag, size, ...) : ran(1) < 0.1 --> Pod(tag, size)
Leaf(tag, size, eaten) : ran(1) < 0.5 --> Leaf(tag, 1.1 * size, eaten + ran(0.1))
Pod(tag, size) --> Pod(tag, max(size - 0.3, 0))
Sitter(...) : ran(1) < 0.05 --> Sitter(...) Walker(speed = 0.2, timer = 1)
Walker(...) : ran(1) < 0.02 --> *

on timer
Walker(...) : ran(1) < 0.02 {{ drop(); }} --> Walker(timer = 1, ...)
Walker(organ, ...) : organ == 0 {{ fly_to_organ(any_organ()); }} --> Walker(timer = 1, ...)
Walker(...) : * {{ turn(nran(0, 40)); }} --> Walker(timer = 1, ...)
Leaf(tag, size, eaten) Sitter(...) --> Leaf(tag, size, eaten + 0.01) Sitter(timer = 3, ...)
on edge
Walker(...) : ran(1) < 0.3 {{ flip(); }} --> Walker(...)
Walker(...) : ran(1) < 0.3 {{ follow_edge(); }} --> Walker(...)
on contact
Walker(...) : ran(1) < 0.5 {{ cross(); }} --> Walker(...)
on meeting(0.1)
Walker(...) Sitter(...) : ran(1) < 0.05 --> Walker(...)

decomposition
maximum depth: 10
Colony(n) : n >= 1 --> Walker(speed = 0.2, timer = 1) Sitter(timer = 3, side = n % 2 ? LOWER : UPPER) Colony(n - 1)
Colony(_) --> *

homomorphism
Stem(_, length, bend) --> &(bend) F(length / 2) !(0.08) &(bend) F(length / 2) !(0.1)
Leaf(_, size, eaten) --> DRAW_EATEN_LEAF(size, GREEN, eaten)
Pod(_, size) --> F(size / 2) @c(size / 1e12) {{. +(20) f(size) -(110) f(size)}}
Walker(...) --> *
Sitter(...) --> *
"""


class Snapshot(NamedTuple):
    """A run between two steps. Each animal is a record, with its kind and the position of the organ before it."""

    animals: list[tuple[np.void, str, int | None]]
    tags: dict[int, float]  # by position in the string
    leaves: set[int]
    shapes: object


def snapshot(run):
    string = run.string
    tags = {}
    for name in ORGANS:
        positions = positions_in_string(string, name)
        tags |= dict(zip(positions, string.records(name)["tag"], strict=True))
    animals = []
    for kind in ("Walker", "Sitter"):
        for position, record in zip(positions_in_string(string, kind), string.records(kind), strict=True):
            animals.append((record, kind, max((organ for organ in tags if organ < position), default=None)))
    return Snapshot(animals, tags, set(positions_in_string(string, "Leaf")), run.scene().shapes)


def grow(model, seed):
    run = model.start(seed=seed)
    return [snapshot(run.step()) for _ in range(STEPS)], run.tables


@pytest.fixture(scope="module")
def gardens():
    model = lsys.parse(GARDEN, limits={"loop_turns": 100_000})
    return [grow(model, seed) for seed in range(3)]


def test_the_string_and_the_tracks_have_each_living_animal_once(gardens):
    for snapshots, tables in gardens:
        for step, state in enumerate(snapshots, start=1):
            events = tables["events"].query(f"step <= {step}")
            living = set(events["animal"][events["event"] == BIRTH]) - set(events["animal"][events["event"] == DEATH])
            records = sorted((record for record, _, _ in state.animals), key=lambda record: record["id"])
            assert [record["id"] for record in records] == sorted(living)
            tracks = tables["tracks"].query(f"time == {step * STEP}")
            leaves = [record["organ"] for record, _, carrier in state.animals if carrier in state.leaves]
            assert list(tracks["animal"]) == sorted(living)

            # The tracks are recorded before the step's bites are drawn.
            on_leaves = tracks["organ"].isin(leaves).to_numpy()
            assert points_of(tracks)[~on_leaves] == pytest.approx(points_of(np.array(records))[~on_leaves], abs=1e-9)


def test_animals_are_on_the_surface_of_the_organ_before_them(gardens):
    walkers = []
    for snapshots, _ in gardens:
        for state in snapshots:
            for organ in state.tags:
                carried = [(record, kind) for record, kind, carrier in state.animals if carrier == organ]
                if not carried:
                    continue
                records = np.array([record for record, _ in carried])
                distances = distances_to_module(points_of(records), state.shapes, organ)
                is_resting = records["speed"] == 0
                assert distances[is_resting].max(initial=0) < 1e-9
                walkers.extend(distances[~is_resting])
            for record, _, carrier in state.animals:
                assert (carrier is None) == (record["organ"] <= 0)
                assert record["y"] == 0 or record["organ"] != 0
    # Walkers also step over gaps, and over the stem's thickness at nodes.
    assert np.quantile(walkers, 0.8) < 1e-9
    assert max(walkers) < 0.25


def test_counts_are_those_of_the_string(gardens):
    for snapshots, tables in gardens:
        for step, state in enumerate(snapshots[:-1], start=2):
            on_tag = Counter((state.tags.get(carrier), kind) for _, kind, carrier in state.animals)
            on_plant = Counter(record["plant"] for record, kind, _ in state.animals if kind == "Walker")
            numbers = {
                state.tags[carrier]: (record["organ"], record["plant"])
                for record, _, carrier in state.animals
                if carrier
            }
            rows = tables["organs"].query(f"step == {step}")
            assert len(rows) >= 3
            for row in rows.itertuples():
                assert (row.walkers, row.sitters) == (on_tag[row.tag, "Walker"], on_tag[row.tag, "Sitter"])
                assert (row.plant_walkers, row.all_walkers) == (on_plant[row.plant], on_plant.total())
                assert numbers.get(row.tag, (row.number, row.plant)) == (row.number, row.plant)


def test_organs_and_plants_keep_their_numbers(gardens):
    for _, tables in gardens:
        organs = tables["organs"]
        assert organs.groupby("tag")[["number", "plant"]].nunique().max(axis=None) == 1
        assert organs.groupby("number")["tag"].nunique().max() == 1
        assert set(organs["plant"]) == {1, 2, 3}


def test_a_resting_animal_stays_on_its_organ_for_as_long_as_that_is_drawn(gardens):
    falls = 0
    for snapshots, _ in gardens:
        for before, after in pairwise(snapshots):
            later = {record["id"]: after.tags.get(carrier) for record, _, carrier in after.animals}
            drawn = {tag for organ, tag in after.tags.items() if is_drawn(after.shapes, organ)}
            for record, kind, carrier in before.animals:
                if kind == "Sitter" and carrier and record["id"] in later:
                    tag = before.tags[carrier]
                    assert (later[record["id"]] == tag) == (tag in drawn)
                    falls += tag not in drawn
    assert falls > 20


def is_drawn(shapes, organ):
    segments = shapes.segments[shapes.segments["owner"] == organ]
    return lengths(segments["end"] - segments["start"]).any() or areas(triangles_of(shapes, organ)).sum() > 1e-12


TURNING_LEAF = """
#include <shapes.l>
clock: step = 1
module Leaf(size, roll)
animal Mite
environment crop: walk(on = "Leaf")
axiom: Leaf(1, 0) Mite Mite Mite(side = LOWER) Mite(side = LOWER)
Leaf(size, roll) --> Leaf(2 * size, roll + 90)
homomorphism
Leaf(size, roll) --> /(roll) &(50) DRAW_LOBED_LEAF(size, GREEN)
"""


def test_an_animal_moves_with_its_leaf_as_that_grows_and_turns():
    run = lsys.parse(TURNING_LEAF).start(seed=1)
    before = run.string.records("Mite")
    after = run.step(2).string.records("Mite")
    assert points_of(after) == pytest.approx(4 * points_of(before) * [-1, 1, -1], abs=1e-6)
    assert list(after["side"]) == [1, 1, -1, -1]


EDGE_FEEDERS = """
#include <shapes.l>
clock: step = 1
module Leaf(eaten)
animal Larva
environment crop: walk(on = "Leaf", events = "edge")
axiom: &(70) Leaf(0) Larva Larva Larva Larva Larva Larva Larva Larva
Leaf(eaten) --> Leaf(eaten + 0.02)
Larva(speed, ...) : speed == 0 --> Larva(speed = 0.7, ...)
on edge
Larva(...) : * { follow_edge(); } --> Larva(...)
homomorphism
Leaf(eaten) : eaten < 0.35 --> DRAW_EATEN_LEAF(1, GREEN, eaten)
Leaf(_) --> DRAW_LOBED_LEAF(1, GREEN)
"""


def test_an_animal_goes_on_following_an_outline_that_changes():
    run = lsys.parse(EDGE_FEEDERS).start(seed=1).step(2)
    for _ in range(20):
        run.step()
        (leaf,) = positions_in_string(run.string, "Leaf")
        outline = outline_of(triangles_of(run.scene().shapes, leaf), crack=1e-5)
        distances = distances_to_lines(points_of(run.string.records("Larva")), *outline)
        assert distances.min(axis=1).max() < 1e-4
    assert sorted(run.tables["events"]["animal"]) == list(range(1, 9))


def test_animals_fall_from_a_leaf_that_is_eaten_up():
    text = EDGE_FEEDERS.replace("0.02", "0.25").replace("0.35", "2").replace("axiom:", "axiom: f")
    run = lsys.parse(text.replace('events = "edge"', "ground = on"), limits={"loop_turns": 100_000}).start(seed=1)
    assert set(run.step(3).string.records("Larva")["organ"]) == {1}
    assert set(run.step().string.records("Larva")["organ"]) == {0}


STEPPING_OVER = """
clock: step = 1
module Lift(height), Stem
animal Mite
environment crop: walk(on = "Stem", gap = 0.5)
axiom: !(0) Lift(0) Stem Mite(along = 0.2, speed = 1) f(0.4) Stem
Lift(height) : now() == 1 --> Lift(100)
homomorphism
Lift(height) --> f(height)
Stem --> F
"""


def test_an_animal_that_is_stepping_over_a_gap_moves_with_the_plant():
    (mite,) = lsys.parse(STEPPING_OVER).start().step(2).string.records("Mite")
    assert mite["y"] == pytest.approx(100 + 0.2 + 2)


DRAWN_WITH_A_VARIABLE = """
clock: step = 1
module Stem(size)
animal Mite
environment crop: walk(on = "Stem")
start: { stretch = 1; }
endeach: { stretch += 1; }
axiom: !(0) Stem(2) Mite(along = 2)
homomorphism
Stem(size) : * { length = LENGTH; } --> F(length)
"""


@pytest.mark.parametrize(("length", "height", "is_drawn_again"), [("size", 2, False), ("size * stretch", 10, True)])
def test_a_plant_is_drawn_again_only_if_its_variables_can_change(length, height, is_drawn_again, monkeypatch):
    run = lsys.parse(DRAWN_WITH_A_VARIABLE, defines={"LENGTH": length}).start().step()
    read_organs = Mock(wraps=plant_tracker.read_organs)
    monkeypatch.setattr(plant_tracker, "read_organs", read_organs)
    (mite,) = run.step(3).string.records("Mite")
    assert mite["y"] == pytest.approx(height)
    assert read_organs.called == is_drawn_again
