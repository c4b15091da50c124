"""A contact happens once each time that a walking animal comes within the gap of another organ, or of the ground."""

import numpy as np
import pytest

import lsys

from support.drawn_surfaces import (
    distances_to_triangles,
    heights_over_stems,
    points_of,
    positions_in_string,
    shares_along,
    triangles_of,
)

MODEL = """
#include <shapes.l>
clock: step = {duration}
module Stem(length, base, tip), Leaf(length), Card
animal Walker, Crosser
table touches(time, animal, touched, x, y, z)
environment crop: walk(on = ("Stem", "Leaf", "Card"), gap = {gap}, ground = on, tracks = {interval})
derivation length: 1
axiom: {axiom}
on timer
Walker(...) : * {{ turn(nran(0, 60)); }} --> Walker(timer = 1, ...)
on contact
Walker(id, x, y, z, ...) : * {{ record touches(now(), id, ahead(), x, y, z); }} --> Walker(...)
Crosser(id, x, y, z, ...) : * {{ record touches(now(), id, ahead(), x, y, z); cross(); }} --> Crosser(...)
homomorphism
Stem(length, base, tip) --> !(base) F(length) !(tip)
Leaf(length) --> DRAW_LANCE_LEAF(length, GREEN)
Card --> {{. f -(90) f -(90) f}}
"""


def finished(axiom, gap, duration, interval=1, seed=1):
    return (
        lsys.parse(MODEL.format(axiom=axiom, gap=gap, duration=duration, interval=interval)).start(seed=seed).finish()
    )


def thicket(seed, gap):
    """Leaves and tapered stems that lie across each other above the ground. Each has one walker."""
    chance = np.random.default_rng(seed)
    organs = []
    for index in range(8):
        place = f"@M({chance.uniform(0, 1)}, {chance.uniform(0.5, 1.2)}, {chance.uniform(0, 1)})"
        turn = f"/({chance.uniform(0, 360)}) &({chance.uniform(90, 140)}) g(-1) /({chance.uniform(0, 360)})"
        organ = "Leaf(2)" if index % 2 else f"Stem(2, {chance.uniform(0, 0.3)}, {chance.uniform(0, 0.3)})"
        organs.append(f"[{place} {turn} {organ} Walker(speed = 1, timer = 1)]")
    return finished(" ".join(organs), gap=gap, duration=8, interval=0.005, seed=seed)


def clearances(points, shapes, own, other):
    """How far the walker on one organ is from another, or from the ground for None. On a stem, it is all round it."""
    radii = 0
    for stem in shapes.segments[shapes.segments["owner"] == own]:
        shares = shares_along(points, stem["start"][None], stem["end"][None])
        points = stem["start"] + shares * (stem["end"] - stem["start"])
        radii = stem["start_radius"] + shares[:, 0] * (stem["end_radius"] - stem["start_radius"])
    if other is None:
        return points[:, 1] - radii
    stems = shapes.segments[shapes.segments["owner"] == other]
    distances = np.hstack(
        [heights_over_stems(points, stems), distances_to_triangles(points, triangles_of(shapes, other))]
    )
    return distances.min(axis=1) - radii


def check_thicket(run, gap):
    """Compare each walker's contacts with its track, and give their number."""
    shapes = run.scene().shapes
    owners = sorted([*positions_in_string(run.string, "Stem"), *positions_in_string(run.string, "Leaf")])
    touches = run.tables["touches"]
    slack = 0.002  # a tapered stem's surface is not quite at right angles to its radius
    for animal, own in enumerate(owners, start=1):
        track = run.tables["tracks"].query(f"animal == {animal}")
        assert set(track["organ"]) == {animal}
        for number, other in enumerate([None, *owners]):
            contacts = touches[(touches["animal"] == animal) & (touches["touched"] == number)]
            if other == own:
                assert contacts.empty
                continue
            at_contacts = clearances(points_of(contacts), shapes, own, other)
            assert at_contacts == pytest.approx(gap, abs=slack)
            beyond_gap = clearances(points_of(track), shapes, own, other) - gap
            is_clear = np.abs(beyond_gap) > slack
            is_within = beyond_gap[is_clear] < 0
            counts = np.diff(np.searchsorted(contacts["time"], track["time"][is_clear]))
            # Where it only grazes the gap, the track cannot tell.
            is_next = np.diff(np.flatnonzero(is_clear)) == 1
            is_entry = is_within[1:] & ~is_within[:-1]
            assert (counts[is_entry] >= 1).all()
            assert (counts[is_next] == is_entry[is_next]).all()
            assert (np.diff(contacts["time"]) > 0.001).all()
    return len(touches)


def test_contacts_are_where_a_track_enters_the_gap():
    assert check_thicket(thicket(seed=1, gap=0.15), gap=0.15) > 30


def test_at_a_gap_of_nothing_blades_touch_where_they_cut_through_each_other():
    level = "[@M(0, 1, 0) &(90) Card Walker(x = 0.1, z = -0.3, speed = 1, heading = -45)]"
    upright = "[@M(0.6, 0.5, 0) /(90) Card] [@M(0.6, 0.5, -1) /(90) Card] [@M(0.3, 1.001, 0) /(90) Card]"
    touches = finished(f"{level} {upright}", gap=0, duration=4).tables["touches"]
    assert touches["time"].to_numpy() == pytest.approx([0.5, 1.3, 2.5, 3.3], abs=1e-4)
    assert touches["x"].to_numpy() == pytest.approx(0.6, abs=1e-4)


def test_organs_that_are_joined_do_not_touch():
    axiom = "Stem(1, 0.1, 0.1) Walker(speed = 1, timer = 1) [&(20) Leaf(1)] [^(20) Leaf(1)] Stem(1, 0.1, 0.1)"
    run = finished(f"@M(0, 1, 0) {axiom}", gap=0.2, duration=200)
    assert run.tables["tracks"]["organ"].nunique() == 4
    assert run.tables["touches"].empty


def test_crossing_goes_to_the_nearest_point_and_takes_time():
    """Each walks down a line that ends in the air, until it is 0.3 above a card or the ground."""
    above_card = "[@M(0.5, 1.2, -0.25) Stem(3, 0, 0) Crosser(along = 0.8, heading = 180, speed = 0.1)]"
    above_ground = "[@M(5, 3.2, 0) &(180) Stem(3, 0, 0) Crosser(along = 2.2, speed = 0.1)]"
    run = finished(f"{above_card} [@M(0, 1, 0) &(90) Card] {above_ground}", gap=0.3, duration=10)
    assert run.tables["touches"]["time"].to_numpy() == pytest.approx([7, 7], abs=1e-4)
    tracks = run.tables["tracks"].query("time >= 8")
    assert list(tracks["organ"]) == [2, 0] * 3
    assert tracks["y"].to_numpy() == pytest.approx([1.2, 0.2, 1.1, 0.1, 1, 0], abs=1e-4)
    assert tracks["walked"].to_numpy() == pytest.approx(0.1 * tracks["time"].to_numpy())
