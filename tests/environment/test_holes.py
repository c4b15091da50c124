"""Servers see the holes that the clear pixels of textures make in pictures."""

from pathlib import Path

import numpy as np
import pytest

import lsys
from lsys.geometry.masks import MOST_RECTANGLES, solid_rectangles
from lsys.turtle.scene import pieces_of

from support.drawing_files import area, surface_text, viewed, write_image

pytestmark = pytest.mark.usefixtures("folder")

TEXTURE = "texture: F: t.png\n"
CYLINDERS = f"line style: cylinder\n{TEXTURE}"
LEFT_HALF = [[255, 0]]
CARD = "{.f-(90)f-(90)f}"  # upright, from (0, 0) to (1, 1)
LEVEL_CARD = f"L(t) --> [@Tx(t)&(90){CARD}]"


def write_alpha(alpha, name="t.png"):
    alpha = np.array(alpha)
    write_image(name, np.dstack([np.full((*alpha.shape, 3), 255), alpha]))


def answers(axiom, server, *rules, view=TEXTURE, **options):
    lines = "precision: double", f"environment e: {server}", "homomorphism", *rules
    with viewed(axiom, view, *lines, **options) as run:
        return np.array(run.step().string.records("?E").tolist())


class Keeper(lsys.Environment):
    def respond(self, queries):
        self.shapes = queries.shapes
        self.scenery = queries.scenery
        return queries.params


def served(drawing, view=TEXTURE, **options):
    """What a server gets for a module that draws this, and for the same as scenery; and the picture's scene."""
    keeper = Keeper()
    lines = "precision: double", "environment e", "homomorphism", f"A --> [{drawing}]"
    viewed("?E(0)AA", view, *lines, environments={"e": keeper}, **options).step()
    return keeper, viewed(f"[{drawing}]", view, "precision: double").scene()


def crossings(corners, origin, direction):
    """For each triangle, the weights of its corners where a line crosses it; and which triangles the line crosses."""
    a, b, c = corners.swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    with np.errstate(all="ignore"):
        second = np.cross(origin - a, c - a) @ direction / (normals @ direction)
        third = np.cross(b - a, origin - a) @ direction / (normals @ direction)
        weights = np.column_stack([1 - second - third, second, third])
    return weights, (weights > 0).all(axis=1)


SHAPES = {
    "concave polygon": "+(20)/(30)@Tx(1){.f(3)-(90)f(2)-(120)f(1)+(70)f(2)}",
    "patch": "&(20)@Tx(1)~l",
    "surface with its own texture": "~m",
    "surface under one copy": "@Tx(2)~l",
    "triangles beyond one copy": "@Tx(1)~t",
    "triangle in one pixel": "@Tx(1)~u",
    "cylinders": "!(0.5)@Tx(1)F(4)+(40)@!(5)F(3)",
    "generalised cylinder": "!(0.7)@Tx(1)@Gsf(2)@Gc+(40)f(3)@Ge",
    "mixed": f"@Tx(1){CARD}f@Tx(0){CARD}~l@Tx(3)/(50){CARD}~l",
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_line_meets_the_shapes_just_where_the_picture_has_a_solid_pixel(name):
    random = np.random.default_rng(1)
    alpha = random.choice([0, 255], (5, 7))
    alpha[-1, 0] = 255
    write_alpha(alpha)
    write_alpha(LEFT_HALF, "half.png")
    Path("l.s").write_text(surface_text())
    Path("t.ray").write_text("triangle\n0 0 0 0 0 1 -1.3 0.2\n1 0 0 0 0 1 2.5 -1\n0 2 0 0 0 1 0 3\n")
    Path("u.ray").write_text("triangle\n0 0 0 0 0 1 0 0\n1 0 0 0 0 1 0 0\n0 2 0 0 0 1 0 0\n")
    view = f"line style: cylinder\n{TEXTURE}texture: F: t.png S:\ntexture: F: half.png\n"
    view += "surface: l l.s 1\nsurface: m l.s 1 3 3 1\ntsurface: t t.ray 1\ntsurface: u u.ray 1\n"
    keeper, scene = served(SHAPES[name], view)
    assert not len(keeper.shapes.segments)
    assert np.array_equal(keeper.shapes.triangles["corners"], keeper.scenery.triangles["corners"])

    pieces = pieces_of(scene)
    all_corners = np.vstack([piece.points[piece.cells] for piece in pieces])
    for _ in range(300):
        origin = random.dirichlet([1, 1, 1]) @ random.choice(all_corners)
        direction = random.normal(size=3)
        expected = 0
        for piece in pieces:
            weights, is_crossed = crossings(piece.points[piece.cells], origin, direction)
            for cell in np.flatnonzero(is_crossed):
                if piece.uv is None:
                    expected += 1
                    continue
                pixels = scene.textures[piece.tags["texture"][cell] - 1].pixels
                u, v = weights[cell] @ piece.uv[piece.cells[cell]] % 1
                expected += pixels[-1 - int(v * len(pixels)), int(u * pixels.shape[1]), 3] > 127
        assert crossings(keeper.shapes.triangles["corners"], origin, direction)[1].sum() == expected


@pytest.mark.parametrize(
    ("alpha", "solid_share"),
    [
        ([[0, 0]], 0),
        ([[127, 128] + [255] * 30], 31 / 32),  # a cut-out
        ([[0, 25, 26, 100]], 1 / 2),  # a translucent image
    ],
)
def test_which_pixels_are_holes(alpha, solid_share):
    write_alpha(alpha)
    assert area(served(f"@Tx(1){CARD}")[0].shapes) == pytest.approx(solid_share)


def test_what_is_left_of_a_polygon_is_polygons_with_the_same_front_colour_and_owner():
    write_alpha(LEFT_HALF)
    keeper, scene = served(f";(7)@Tx(1){CARD}")
    a, b, c = keeper.shapes.triangles["corners"].swapaxes(0, 1)
    first, second, third = scene.shapes.triangles["corners"][0]
    assert (np.cross(b - a, c - a) @ np.cross(second - first, third - first) > 0).all()
    assert set(keeper.shapes.polygons[["colour", "owner", "count"]].tolist()) == {(7, 0, 3)}


@pytest.mark.parametrize(
    ("alpha", "drawing", "style"),
    [([[255, 200] + [255] * 30], f"F{CARD}", "cylinder"), (LEFT_HALF, "F@O(1)@o(1)", "polygon")],
)
def test_shapes_in_which_a_picture_shows_no_hole_stay_as_they_are(alpha, drawing, style):
    write_alpha(alpha)
    keeper, scene = served(f"@Tx(1){drawing}", f"line style: {style}\n{TEXTURE}")
    for kind, field in (("segments", "end"), ("polygons", "count"), ("spheres", "radius"), ("discs", "radius")):
        assert np.array_equal(getattr(keeper.shapes, kind)[field], getattr(scene.shapes, kind)[field])


@pytest.mark.parametrize("image", ["noise", "disc", "stripes"])
def test_a_detailed_outline_is_simplified_and_keeps_its_area(image):
    y, x = np.mgrid[1:0:2000j, 0:1:1999j]
    is_solid = {
        "noise": np.random.default_rng(0).random(x.shape) < x,
        "disc": np.hypot(x - 0.45, y - 0.55) < 0.45,
        "stripes": np.sin(200 * x + 90 * y) > 0.3,
    }[image]
    rectangles = solid_rectangles(is_solid)
    areas = (rectangles["high"] - rectangles["low"]).prod(axis=1)
    centres = (rectangles["high"] + rectangles["low"]) / 2
    assert len(rectangles) <= MOST_RECTANGLES
    assert areas.sum() == pytest.approx(is_solid.mean(), rel=1e-12)
    assert areas @ centres / areas.sum() == pytest.approx([x[is_solid].mean(), y[is_solid].mean()], abs=1 / 64)


@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_hair_thin_stem_keeps_its_solid_share_in_few_facets(width):
    write_alpha([[255], [0], [0], [0]])
    keeper, _ = served(f"@Tx(1)!({width})@!(4)F(10)", CYLINDERS)
    assert area(keeper.shapes) == pytest.approx(10 * 4 * width / 2**0.5 / 4, rel=1e-5, abs=0)
    assert len(keeper.shapes.facets) < 2000


def test_too_many_holes_are_an_error_of_memory():
    write_alpha(np.random.default_rng(0).choice([0, 255], (30, 30)))
    with pytest.raises(lsys.ModelError, match=r"clear parts of the textures .* memory limit"):
        served("@Tx(1)!(0.01)" + "F" * 1000, CYLINDERS, limits={"memory": "100M"})


def test_shapes_that_are_not_finite_or_have_no_size_are_harmless():
    write_alpha(LEFT_HALF)
    odd = f"[f(1e308*10){CARD}F][F(0)][!(0)F][!(1e-300)f(1e10)]{{...}}"
    powers = answers("?E(0,0)A", "light(sun = (0,0,1), areas = on)", f"A --> @Tx(1){odd}{CARD}", view=CYLINDERS)
    assert powers[0] == pytest.approx([0.5, 0.5], rel=0.01)


@pytest.mark.parametrize("isolate", [False, True])
def test_light_passes_through_the_clear_half_of_a_card(isolate):
    write_alpha(LEFT_HALF)
    server = "light(sun = (0,-1,0), irradiance = 100, areas = on)"
    lower, upper = answers("?E(0,0)L(0)f(0.01)?E(0,0)L(1)", server, LEVEL_CARD, isolate=isolate)
    assert [*lower, *upper] == pytest.approx([50, 1, 50, 0.5], rel=0.002)


@pytest.mark.parametrize("source", ["sun = (0,-1,0)", 'sky = "overcast"', "points = ((0.3,1,0.2), 1)"])
def test_a_half_clear_card_scatters_light_as_half_a_card_does(source):
    write_alpha(LEFT_HALF)
    server = f"light({source}, reflectance = 0.3, transmittance = 0.2, rays = 400000)"
    rules = LEVEL_CARD, "H --> [&(90){.f-(90)f(0.5)-(90)f}]"
    cut = answers("?E(0)L(0)f(0.2)?E(0)L(1)", server, *rules)
    assert cut == pytest.approx(answers("?E(0)L(0)f(0.2)?E(0)H", server, *rules), rel=0.02)


@pytest.mark.parametrize(("x", "y", "is_hole"), [(0.25, 0.75, False), (0.75, 0.75, True), (0.25, 0.25, True)])
def test_an_animal_sees_flies_and_touches_by_the_holes(x, y, is_hole):
    write_alpha([[255, 0], [0, 0]])
    card = f"A --> [@Tx(1){CARD}]"
    looks = f"A @M({x},{y},2)?E(1,1,7,0,0,0) @M({x},{y},-1)@R(0,0,1,0,1,0)?E(4,1,0,9,360,0)?E(6,2,0,0,0,0)"
    _, see, probe = answers(looks, "flight(margin = 0.1)", card)
    assert (see[5], probe[2]) == pytest.approx((7, 2) if is_hole else (0, 0.9))
    crossing = answers(f"?E(0,0)A @M({x},{y},0)?E(1,0)@O(0.4)", "touch()", card)
    assert crossing[:, 1].tolist() == ([0, 3] if is_hole else [2, 1])
