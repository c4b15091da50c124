"""`<shapes.l>` keeps the promises of docs/shapes.md. At the start the heading is +y, and a shape's top faces +z."""

import re
from functools import cache

import numpy as np
import pytest

import lsys
from lsys.io.text_files import LIBRARY

from support.paths import ROOT

AREAS = {"LEAF": 0.4, "LANCE_LEAF": 0.15, "HEART_LEAF": 0.6, "LOBED_LEAF": 0.3, "GRASS_LEAF": 0.05}
FLOWERS = ["FLOWER", "DAISY"]
INSECTS = ["BEETLE", "BEE", "WASP", "BUTTERFLY", "MOTH", "CATERPILLAR", "APHID"]
SHAPES = [*AREAS, "EATEN_LEAF", *FLOWERS, "BUD", *INSECTS]


def call(name, size="x"):
    return f"DRAW_{name}({size}, PURPLE{', 0.2' * (name == 'EATEN_LEAF')})"


def model_of(successor, axiom, before="", **options):
    text = f"{before}\n#include <shapes.l>\naxiom: {axiom}\nhomomorphism\nA(x) --> {successor}"
    model = lsys.parse(text, **options)
    assert model.warnings == ()
    return model


def drawn(*arguments, **options):
    return model_of(*arguments, **options).start(strict=True).scene().shapes


@cache
def of_size_two(name):
    return drawn(call(name), "A(2)")


def areas(triangles):
    a, b, c = triangles["corners"].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def points(shapes):
    ends = [shapes.segments["start"], shapes.segments["end"]]
    poles = [shapes.spheres["centre"] + np.outer(shapes.spheres["radius"], way) for way in (*np.eye(3), *-np.eye(3))]
    return np.vstack([shapes.vertices, *ends, *poles])


def test_the_library_the_manual_and_these_tests_have_the_same_shapes():
    library = (LIBRARY / "shapes.l").read_text()
    manual = (ROOT / "docs/shapes.md").read_text(encoding="utf-8")
    assert set(re.findall(r"#define (?!SHAPE_)(\w+)", library)) == {f"DRAW_{name}" for name in SHAPES}
    assert set(re.findall(r"\| `DRAW_(\w+)", manual)) == set(SHAPES)


@pytest.mark.parametrize("name", AREAS)
def test_a_leaf_has_its_area_and_length_and_is_folded_towards_its_top(name):
    shapes = of_size_two(name)
    assert areas(shapes.triangles).sum() == pytest.approx(AREAS[name] * 2**2, rel=1e-3)
    assert len(shapes.segments) == len(shapes.spheres) == len(shapes.discs) == 0
    x, y, z = shapes.vertices.T
    assert shapes.vertices[y.argmax()] == pytest.approx([0, 2, 0], abs=1e-3)
    assert x.min() == pytest.approx(-x.max())
    assert z.min() > -1e-6
    assert z.max() == pytest.approx(np.tan(np.radians(15)) * x.max(), abs=0.01)


def test_an_eaten_leaf_loses_that_share_of_its_area():
    shares = [-1, 0, 1e-4, 0.01, 0.1, 0.2, 0.3, 0.5, 0.9, 1, 2]
    triangles = drawn("DRAW_EATEN_LEAF(1 + 1, GREEN, 0 + x)", "".join(f"A({share})" for share in shares)).triangles
    left = np.bincount(triangles["owner"], areas(triangles))
    assert left == pytest.approx(0.4 * 2**2 * (1 - np.clip(shares, 0, 1)), rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(("eaten", "length"), [(0, 1), (0.3, 1), (0.825, 0.5)])
def test_an_eaten_leaf_keeps_its_length_until_the_bites_are_full_grown(eaten, length):
    shapes = drawn("DRAW_EATEN_LEAF(1, GREEN, x)", f"A({eaten})")
    assert shapes.vertices[:, 1].max() == pytest.approx(length, abs=1e-3)


def test_the_light_server_sees_a_leafs_area_and_the_beam_that_it_stops():
    server = "environment sun: light(sun = (0, -1, 0), irradiance = 100, areas = on, rays = 100000)"
    run = model_of("DRAW_LEAF(x, GREEN)", "&(90) ?E(0, 0) A(2)", server).start().step()
    ((power, area),) = run.string.records("E").tolist()
    assert area == pytest.approx(1.6, rel=1e-3)
    assert power == pytest.approx(100 * 1.6 * np.cos(np.radians(15)), rel=0.02)


@pytest.mark.parametrize("name", FLOWERS)
def test_a_flower_has_its_diameter_and_opens_towards_the_heading(name):
    x, y, z = of_size_two(name).vertices.T
    assert np.hypot(x, z).max() == pytest.approx(1, rel=0.02)
    assert y.min() > -1e-6


def test_a_bud_runs_from_the_turtle_to_its_length():
    along = points(of_size_two("BUD"))[:, 1]
    assert (along.min(), along.max()) == pytest.approx((0, 2), abs=1e-3)


@pytest.mark.parametrize("name", INSECTS)
def test_an_insect_stands_on_the_turtle_with_a_body_of_its_length(name):
    everything = points(of_size_two(name))
    body = everything[np.abs(everything[:, 0]) < 1e-6]
    assert (body[:, 1].min(), body[:, 1].max()) == pytest.approx((-1, 1), abs=0.03)
    assert everything[:, 2].min() == pytest.approx(0, abs=0.03)
    assert np.sort(everything[:, 0]) == pytest.approx(np.sort(-everything[:, 0]), abs=1e-4)


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_takes_its_colour_and_leaves_the_turtle_as_it_was(name):
    shapes = drawn(call(name), ";(7) !(0.3) A(2) F(1) +(90) F(1)")
    stem = shapes.segments[-2:]
    assert stem["start"] == pytest.approx(np.array([[0, 0, 0], [0, 1, 0]]))
    assert stem["end"][1] == pytest.approx([-1, 1, 0])
    assert (stem["colour"].tolist(), stem["end_radius"]) == ([7, 7], pytest.approx([0.15, 0.15]))
    assert 176 in [*shapes.polygons["colour"], *shapes.spheres["colour"]]


def test_a_shape_follows_the_turtles_scale_and_vanishes_at_size_zero():
    assert points(drawn(call("BEE"), "@D(4) A(0.5)")) == pytest.approx(points(of_size_two("BEE")))
    assert np.abs(points(drawn(call("BEE"), "A(0) A(-1)"))).max() < 1e-6


def test_tropisms_do_not_bend_a_shape(tmp_path):
    view = tmp_path / "bent.v"
    view.write_text("tropism: T: 1 0 0 E: 0.5\ntorque: T: 0 0 1 E: 0.5\ninitial elasticity: 0.3\n")
    assert drawn(call("LEAF"), "A(2)", view=view).vertices == pytest.approx(of_size_two("LEAF").vertices)


def test_shapes_leave_a_models_names_and_random_numbers_alone():
    own = "#include <shapes.l>\n#define BEETLE 3\n#define LEAF(x) F(x)\n#define G 9.8\nmodule Leaf(size), Bee, Beetle"
    plain, shaped = (
        model_of(f"{shapes} f(ran(1)) @O(1)", "Leaf(BEETLE) Bee A(1)", own).start().scene().shapes.spheres[-1]
        for shapes in ("", " ".join(map(call, SHAPES)))
    )
    assert shaped["centre"].tolist() == plain["centre"].tolist()
