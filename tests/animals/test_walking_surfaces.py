"""Animals walk all over every kind of surface, stay on it, and find its edge only at its true outline."""

import re
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import lsys

from support.drawing_files import SQUARE, surface_text, write_image
from support.drawn_surfaces import (
    EDGE,
    FORK,
    areas,
    distances_to_lines,
    distances_to_module,
    distances_to_triangles,
    lengths,
    outline_of,
    points_of,
    positions_in_string,
    triangles_of,
)

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*this gives NaN:lsys.ModelWarning")

VIEW = """
line style: cylinder
contour: 1 open.con
surface: b bent.s 0.3 4 3
surface: t twin.s 0.2 3 3
tsurface: m fan.txt 1
tsurface: c closed.txt 1
texture: F: holes.png
"""
OPEN_CONTOUR = "cver 1 1\nname: blade\npoints: 3 7\ntype: open\n-1 0 0 3\n0 0.5 0 1\n1 0 0 3\n"
BENT = SQUARE + np.multiply.outer([[0, 1, 1, 0], [1, 0, 2, 1], [0, 2, 0, 1], [1, 0, 0, -1]], [0, 0, 0.6])
POINTED = BENT * np.array([0, 1, 1, 0])[:, None, None] + np.multiply.outer([[0], [0], [0], [3]], [0, 1, 0])
ALPHA = 255 * np.array([[1, 1, 1, 1, 1], [1, 0, 0, 1, 1], [1, 1, 1, 1, 1], [1, 1, 1, 0, 0], [1, 1, 1, 1, 1]])
CARD = "{. f -(90) f -(90) f}"


def patch(points):
    corners = [f"[@Di(0.3) +(90) g({x}) -(90) g({y}) ^(90) g({z}) @PC(0, {row}, {column})]"
               for row in range(4) for column, (x, y, z) in enumerate(points[row])]  # fmt: skip
    return f"@PS(0) {' '.join(corners)} @PD(0, 4, 4)"


# All are about 1 long.
BLADES = {
    "leaf": "DRAW_LEAF(1, GREEN)",
    "lance": "DRAW_LANCE_LEAF(1, GREEN)",
    "heart": "DRAW_HEART_LEAF(1, GREEN)",
    "lobed": "DRAW_LOBED_LEAF(1, GREEN)",
    "grass": "DRAW_GRASS_LEAF(1, GREEN)",
    "whole": "Eaten(0)",
    "nibbled": "Eaten(0.001)",
    "bitten": "Eaten(0.2)",
    "shrunk": "Eaten(0.6)",
    "concave": "{. f -(90) f(0.3) -(90) f(0.7) +(90) f(0.4) +(90) f(0.7) -(90) f(0.3) -(90) f}",
    "outlined": "{. F -(90) F(0.5) F(0.5) -(90) F}",
    "bezier": "~b",
    "two patches": "~t",
    "pointed patch": patch(POINTED),
    "mesh": "~m",
    "open contour": "@#(1) @!(4) !(0.4) @Gs g(0.5) &(30) @Gc(2) g(0.5) !(0.2) @Ge(2)",
    "bad triangles": f"[{CARD}] [{{. f f}}] {{. . .}} {{. f(0.5) -(90) f(NOT_A_NUMBER)}}",
    "unequal edges": f"[{CARD}] [{{. f(0.3) +(90) f(0.5) +(90) f(0.3)}}] g(0.3) {{. f(0.7) +(90) f(0.5) +(90) f(0.7)}}",
}
# The scene has no triangles for discs, and none that show holes.
OTHER_BLADES = {"disc": "@c(1)", "ring": "!(0.25) @bc(1)", "texture": f"@Tx(1) {CARD}"}
ALL_BLADES = BLADES | OTHER_BLADES
TRACK_INTERVAL = 0.05
DURATION = 30

BLADE_MODEL = """
#include <shapes.l>
#define NOT_A_NUMBER (1e308 * 10 * zero)
clock: step = {duration}
module Blade(kind, zero), Eaten(share), Walkers
animal Walker, Follower, Stickler
environment crop: walk(on = "Blade", tracks = {interval}, events = "edge")
derivation length: 1
axiom: {axiom}

on timer
Walker(...) : * {{ turn(ran(360)); }} --> Walker(timer = 0.5, ...)
on edge
Follower(...) : * {{ follow_edge(); }} --> Follower(...)
Stickler(...) : * {{ aim(0); }} --> Stickler(...)

decomposition
Walkers --> Walker(speed = {speed}, timer = 0) Walker(speed = {speed}, timer = 0, side = LOWER) \
    Follower(speed = {speed}) Follower(speed = {speed}, side = LOWER) Stickler(speed = {speed})

homomorphism
maximum depth: 2
Eaten(share) --> DRAW_EATEN_LEAF(1, GREEN, share)
{drawings}
"""
WALKER, FOLLOWER, STICKLER = range(3)


def mesh_text(triangles):
    return "".join("triangle\n" + "".join(f"{x} {y} {z}\n" for x, y, z in corners) for corners in triangles)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A folder with the view file and all that it names."""
    folder = tmp_path_factory.mktemp("surfaces")
    (folder / "m.v").write_text(VIEW)
    (folder / "open.con").write_text(OPEN_CONTOUR)
    (folder / "bent.s").write_text(surface_text(BENT))
    mirrored = BENT * [-1, 1, 1] + [3, 0, 0]
    (folder / "twin.s").write_text(surface_text(BENT, mirrored))
    rim = [(0.5, 0, 0), (0.4, 0.5, 0.2), (0, 1, 0), (-0.2, 0.4, 0.1), (-0.5, 0, 0)]
    fan = [[(0, 0.2, 0.1), rim[index - 1], rim[index]][:: (-1) ** index] for index in range(5)]  # wound both ways
    (folder / "fan.txt").write_text(mesh_text(fan))
    tetrahedron = np.array([(0, 0, 0), (0.5, 1, 0), (-0.5, 1, 0.4), (-0.5, 1, -0.4)])
    (folder / "closed.txt").write_text(mesh_text(np.delete(tetrahedron, index, axis=0) for index in range(4)))
    write_image(folder / "holes.png", np.dstack([np.full((5, 5, 3), 255), ALPHA]))
    return folder


def finished(text, files, seed=1):
    with chdir(files):
        return lsys.parse(text, view=Path("m.v")).start(seed=seed).finish()


class Walked(NamedTuple):
    """One blade and the rows of its animals, in the turtle's own axes and units."""

    triangles: np.ndarray
    tracks: pd.DataFrame
    edges: pd.DataFrame


def walk_blades(files, seed, scale=1.0, away=0.0):
    """Each blade is turned at random, and has its own animals."""
    angles = np.random.default_rng(seed).uniform(0, 360, (len(ALL_BLADES), 3))
    origins = away + np.outer(range(len(ALL_BLADES)), [3 * scale, 0, 0])
    axiom = [
        f"[@M{tuple(origins[kind].tolist())} /({roll}) &({pitch}) /({twist}) @D({scale}) "
        f"?L(0, 0, 0) ?H(0, 0, 0) ?U(0, 0, 0) Blade({kind}, 0) Walkers]"
        for kind, (roll, pitch, twist) in enumerate(angles)
    ]
    drawings = [f"Blade(kind, zero) : kind == {kind} --> [{text}]" for kind, text in enumerate(ALL_BLADES.values())]
    text = BLADE_MODEL.format(
        duration=DURATION, interval=TRACK_INTERVAL, speed=scale, axiom=" ".join(axiom), drawings="\n".join(drawings)
    )
    run = finished(text, files, seed)
    shapes = run.scene().shapes
    owners = positions_in_string(run.string, "Blade")
    axes = np.stack([run.string.records(query).tolist() for query in ("?L", "?H", "?U")], axis=2) * [-1, 1, -1]
    blades = {}
    for kind, name in enumerate(ALL_BLADES):
        to_own_axes = axes[kind] / scale
        tables = [run.tables[table].query(f"organ == {kind + 1}").copy() for table in ("tracks", "events")]
        for table in tables:
            table[["x", "y", "z"]] = (points_of(table) - origins[kind]) @ to_own_axes
        blades[name] = Walked((triangles_of(shapes, owners[kind]) - origins[kind]) @ to_own_axes, *tables)
    return blades


@pytest.fixture(scope="module", params=[(1.0, 0.0), (1e-4, 0.0), (1.0, 1e6)], ids=["usual", "tiny", "far away"])
def blades(files, request):
    scale, away = request.param
    return walk_blades(files, seed=1, scale=scale, away=away)


def test_animals_stay_on_their_blades(blades):
    for name in BLADES:
        blade = blades[name]
        assert len(blade.tracks) == 5 * (DURATION / TRACK_INTERVAL + 1), name
        heights = distances_to_triangles(points_of(blade.tracks)[::13], blade.triangles).min(axis=1)
        assert heights.max() < 1e-7, name


def test_edges_are_met_only_on_the_outline(blades):
    for name in BLADES:
        blade = blades[name]
        assert len(blade.edges) > DURATION, name
        distances = distances_to_lines(points_of(blade.edges), *outline_of(blade.triangles, crack=1e-5))
        assert distances.min(axis=1).max() < 1e-4, name


def test_walkers_spread_over_both_halves_of_each_side(blades):
    for name in BLADES:
        blade = blades[name]
        middle = np.average(blade.triangles.mean(axis=1), weights=areas(blade.triangles), axis=0)
        for _, walker in blade.tracks.query(f"kind == {WALKER}").groupby("animal"):
            assert walker["side"].nunique() == 1, name
            is_beyond = points_of(walker)[:, :2] > middle[:2]
            assert is_beyond.any(axis=0).all(), name
            assert not is_beyond.all(axis=0).any(), name


def test_following_the_edge_goes_round_the_whole_outline(blades):
    for name in BLADES:
        blade = blades[name]
        starts, ends = outline_of(blade.triangles, crack=1e-5)
        perimeter = lengths(ends - starts).sum()
        for animal, track in blade.tracks.query(f"kind == {FOLLOWER}").groupby("animal"):
            (start,) = blade.edges[blade.edges["animal"] == animal].itertuples()
            path = track[track["time"] > start.time]
            points = points_of(path)
            assert distances_to_lines(points, starts, ends).min(axis=1).max() < 1e-4, name
            to_corners = lengths(points[:, None] - starts).min(axis=0)
            assert to_corners.max() < TRACK_INTERVAL, name

            # After whole rounds it is at its start, but for the distance that the nearest track is late.
            rounds = (DURATION - start.time) // perimeter
            late = path["time"].to_numpy() - (start.time + rounds * perimeter)
            nearest = np.abs(late).argmin()
            from_start = lengths(points[nearest] - [start.x, start.y, start.z])
            assert from_start < abs(late[nearest]) + 1e-3 * rounds * perimeter, name


def test_aiming_inwards_never_holds_an_animal_in_a_corner(blades):
    for name, blade in blades.items():
        points = points_of(blade.tracks.query(f"kind == {STICKLER}"))
        assert lengths(np.diff(points[-20:], axis=0)).sum() > 0, name


@pytest.mark.parametrize("name", ["disc", "ring"])
def test_round_blades_have_round_edges(blades, name):
    radii = {"disc": [0.5], "ring": [0.375, 0.625]}[name]
    at_edges = np.hypot(blades[name].edges["x"], blades[name].edges["y"]).to_numpy()
    is_at_rim = np.isclose(at_edges[:, None], radii, rtol=0.005)  # a rim has 32 straight sides
    assert is_at_rim.any(axis=1).all()
    assert is_at_rim.any(axis=0).all()


def test_holes_in_a_texture_are_walked_round(blades):
    def is_solid(points):
        is_on_card = (points[:, :2] > 0).all(axis=1) & (points[:, :2] < 1).all(axis=1)
        column, row = np.clip(5 * points[:, :2], 0, 4).astype(int).T
        return is_on_card & (ALPHA[4 - row, column] > 0)

    def solid_corners(rows):
        """How many corners of a tiny square round each point are solid."""
        offsets = 1e-5 * np.array([(1, 1, 0), (1, -1, 0), (-1, 1, 0), (-1, -1, 0)])
        return np.sum([is_solid(points_of(rows) + offset) for offset in offsets], axis=0)

    card = blades["texture"]
    assert solid_corners(card.tracks).min() > 0
    assert solid_corners(card.edges).max() < 4
    assert (np.abs(points_of(card.edges)[:, :2] - 0.5) < 0.49).all(axis=1).any()


# Whole plants. Each has one walker, which must come to all of its organs and to no others.

LEAF = "[&(60) Part(LEAF)]"
PLANTS = {
    "tapered": "!(0.4) Part(TAPERED) [+(40) Part(TAPERED)] -(30) Part(TAPERED)",
    "leafy": f"Part(STEM) {LEAF} /(137) Part(STEM) {LEAF} /(137) Part(STALKED)",
    "rosette": f"{LEAF} /(120) {LEAF} /(120) {LEAF} Part(STEM)",
    "long blade": "Part(STEM) &(40) Part(STRIP) &(20) Part(STRIP) &(20) Part(STRIP)",
    "soil": f"[&(90) Part(SOIL) [@M(0.3, 0, 0.4) ^(90) Part(STEM) {LEAF}] [@M(-0.4, 0, 0) ^(90) {LEAF}]]",
    "hermite": "@Gs Part(SPAN) [+(50) Part(SPAN) Part(LEAF)] -(20) Part(SPAN) Part(LAST_SPAN)",
    "hermite with F": "@Gs Part(DRAWN_SPAN) +(20) Part(DRAWN_SPAN) [&(60) Part(LEAF)] Part(DRAWN_SPAN) @Ge",
    "hermite with f": "{(1) . Part(MOVE) +(20) Part(MOVE) [&(60) Part(LEAF)] Part(MOVE) }(1)",
    "b-spline": "Part(SPLINE)",
    "b-spline with F": "Part(STEM) Part(DRAWN_SPLINE) Part(LEAF)",
    "ribbon": "Part(STEM) @#(1) @!(4) !(0.4) @Gs Part(SPAN) &(20) Part(SPAN) Part(LAST_SPAN)",
    "fruit": "Part(STEM) Part(FRUIT)",
    "no length": "Part(STEM) Part(NOTHING) [+(30) Part(STEM)] Part(STEM)",
}
PARTS = {
    "STEM": "F",
    "TAPERED": "F !(0.05)",
    "LEAF": "DRAW_LEAF(1, GREEN)",
    "STALKED": "&(50) F(0.3) DRAW_HEART_LEAF(1, GREEN)",
    "STRIP": "[+(90) g(0.2) -(90) {. f -(90) f(0.4) -(90) f}] g",
    "SOIL": "[g(-1) +(90) g -(90) {. f(2) -(90) f(2) -(90) f(2)}]",
    "SPAN": "g @Gc",
    "LAST_SPAN": "g @Ge",
    "DRAWN_SPAN": "F @Gc",
    "MOVE": "f",
    "SPLINE": "{(3) . f +(20) f +(20) f -(30) f }(3)",
    "DRAWN_SPLINE": "{(3) . F +(20) F +(20) F -(30) F }(3)",
    "FRUIT": "~c",
    "NOTHING": "F(0)",
}
PLANT_MODEL = """
#include <shapes.l>
{defines}
clock: step = 1500
module Part(kind)
animal Walker
environment crop: walk(on = "Part", tracks = 5, events = ("edge", "fork"))
derivation length: 1
axiom: !(0.1) {axiom}
on timer
Walker(...) : * {{ turn(nran(0, 50)); }} --> Walker(timer = 0.5, ...)
homomorphism
{drawings}
"""


def walk_plants(files, seed):
    """A run of all the plants, 10 apart."""
    axiom = []
    for index, text in enumerate(PLANTS.values()):
        released = re.sub(r"Part\(\w+\)", r"\g<0> Walker(speed = 1, timer = 0)", text, count=1)
        moved = released.replace("@M(", f"@M({10 * index} + ")
        axiom.append(f"[@M({10 * index}, 0, 0) {moved}]")
    text = PLANT_MODEL.format(
        defines="\n".join(f"#define {name} {kind}" for kind, name in enumerate(PARTS)),
        axiom=" ".join(axiom),
        drawings="\n".join(f"Part(kind) : kind == {name} --> {text}" for name, text in PARTS.items()),
    )
    return finished(text, files, seed)


@pytest.fixture(scope="module")
def plants(files):
    return walk_plants(files, seed=1)


def parts_of(name):
    """The kinds of a plant's parts, by the numbers of the organs."""
    parts = [(plant, kind) for plant, text in PLANTS.items() for kind in re.findall(r"Part\((\w+)\)", text)]
    return {number: kind for number, (plant, kind) in enumerate(parts, start=1) if plant == name}


def rows_of(run, name):
    rows = pd.concat([run.tables["tracks"], run.tables["events"]])
    return rows[rows["animal"] == list(PLANTS).index(name) + 1]


@pytest.mark.parametrize("name", PLANTS)
def test_a_walker_comes_to_every_organ_of_its_plant(plants, name):
    expected = {number for number, kind in parts_of(name).items() if kind != "NOTHING"}
    assert set(rows_of(plants, name)["organ"]) == expected


@pytest.mark.parametrize("name", PLANTS)
def test_a_walker_is_on_the_surface_of_its_organ(plants, name):
    shapes = plants.scene().shapes
    owners = positions_in_string(plants.string, "Part")
    tracks = plants.tables["tracks"].query(f"animal == {list(PLANTS).index(name) + 1}")
    distances = [
        distances_to_module(points_of(rows), shapes, owners[int(organ) - 1]) for organ, rows in tracks.groupby("organ")
    ]
    distances = np.concatenate(distances)
    assert np.quantile(distances, 0.8) < 0.005  # a generalised cylinder is drawn with flat sides
    assert distances.max() < 0.2  # at a node it steps over to the next organ


def test_a_blade_of_several_organs_has_no_edge_between_them(plants):
    shapes = plants.scene().shapes
    owners = positions_in_string(plants.string, "Part")
    for name in ("long blade", "ribbon"):
        organs = [number for number, kind in parts_of(name).items() if kind != "STEM"]
        outline = outline_of(triangles_of(shapes, owners[np.array(organs) - 1]), crack=1e-5)
        edges = rows_of(plants, name).query(f"event == {EDGE} and organ in {organs}")
        assert distances_to_lines(points_of(edges), *outline).min(axis=1).max() < 1e-6, name


def test_a_closed_mesh_has_no_edge(plants):
    events = rows_of(plants, "fruit").query(f"organ == {max(parts_of('fruit'))}")["event"]
    assert set(events.dropna()) == {FORK}


def test_plants_on_a_soil_polygon_have_numbers_of_their_own(plants):
    numbers = rows_of(plants, "soil").groupby("organ")["plant"].unique().str[0]
    soil, stem, leaf, single_leaf = numbers
    assert stem == leaf
    assert len({soil, stem, single_leaf}) == 3


POTTED = """
clock: step = 4
module Soil, Stem, Walkers(n)
animal Walker, Passer
environment crop: walk(on = ("Soil", "Stem"), ground = {ground}, events = "fork")
axiom: !(0.02) {soil} [@M(30, 0, 0) Stem Walkers(200)]
decomposition
maximum depth: 300
Walkers(n) : n >= 1 --> Walker(speed = 1, heading = 180) Walkers(n - 1)
Walkers(_) --> *
homomorphism
Soil --> [&(90) g(-50) +(90) g(50) -(90) {{. f(100) -(90) f(100) -(90) f(100)}}]
Stem --> F(2)
"""


@pytest.mark.parametrize(("soil", "ground"), [("Soil", "off"), ("", "on")], ids=["soil", "ground"])
def test_a_foot_is_left_in_every_direction_and_found_within_a_twentieth_of_its_stem(soil, ground):
    passers = [f"Passer(x = 29, z = {z}, speed = 1)" for z in (0.09, 0.11)]
    run = lsys.parse(POTTED.format(soil=" ".join([soil, *passers]), ground=ground)).start(seed=1).step()
    away = points_of(run.string.records("Walker")) - [30, 0, 0]
    mean_direction = (away / lengths(away)[:, None]).mean(axis=0)
    assert lengths(mean_direction) < 3 / 200**0.5
    assert set(run.tables["events"].query("kind == 1")["animal"]) == {1}
