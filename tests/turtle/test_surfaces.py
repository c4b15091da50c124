import numpy as np
import pytest

import lsys

from support.drawing_files import SQUARE, area, extent, surface_text, viewed, write_image, write_map
from support.driving import start


@pytest.fixture(autouse=True)
def _leaf(folder):
    (folder / "leaf.s").write_text(surface_text())


def leaf(axiom, view="surface: l leaf.s 1", *lines, **options):
    return viewed(axiom, view, *lines, **options).scene().shapes


def control_points(points, patch=1):
    places = ((row, column, points[row, column]) for row, column in np.ndindex(4, 4))
    return "".join(f"[@M({x},{y},{z})@PC({patch},{row},{column})]" for row, column, (x, y, z) in places)


def test_a_surface_is_laid_along_the_turtle_with_its_colour_and_owner():
    drawn = leaf("f(2)-(90);(7)L", "surface: l leaf.s 1", "homomorphism", "L --> ~l")
    assert extent(drawn) == pytest.approx(np.array([[0, 0.5, 0], [3, 3.5, 0]]))
    assert (set(drawn.triangles["colour"]), set(drawn.triangles["owner"])) == ({7}, {3})


@pytest.mark.parametrize(("axiom", "expected"), [("~l(2)", 36), ("~l(2,3,4)", 54), ("@D(2)~l(2)", 144), ("~l(0)", 0)])
def test_a_surface_is_scaled_by_its_parameters_and_the_turtle(axiom, expected):
    assert area(leaf(axiom)) == pytest.approx(expected)


def test_the_contact_point_and_size_of_a_file_place_and_scale_it(folder):
    (folder / "leaf.s").write_text(surface_text(contact=(0, 1, 0), size=4))
    assert extent(leaf("~l", "surface: l leaf.s 2")) == pytest.approx(np.array([[-0.75, -0.5, 0], [0.75, 1, 0]]))


def test_the_turtle_goes_on_from_the_end_point_scaled_by_the_first_parameter(folder):
    (folder / "leaf.s").write_text(surface_text(end=(1, 3, 0.5)))
    assert str(viewed("~l(2,5,7)?P(0,0,0)", "surface: l leaf.s 1").string).endswith("?P(-2,6,-1)")


@pytest.mark.parametrize(
    ("in_file", "in_view", "count"), [("", "", 25), ("PRECISION S: 2 T: 3", "", 6), ("", "8 4", 32)]
)
def test_the_precision_comes_from_the_view_file_or_else_the_surface(folder, in_file, in_view, count):
    (folder / "leaf.s").write_text(surface_text(SQUARE, SQUARE + 3, precision=in_file))
    assert len(leaf("~l", f"surface: l leaf.s 1 {in_view}").triangles) == 2 * 2 * count


def test_a_patch_has_its_own_colours_in_a_shaded_colour_map(folder):
    (folder / "leaf.s").write_text(surface_text(colours=(70, 90)))
    write_map("m.map", {})
    facets = leaf("~l", "surface: l leaf.s 1\nrender mode: shaded", palette="m.map").facets
    assert (set(facets["colour"]), set(facets["back_colour"])) == ({90}, {70})


@pytest.mark.parametrize(
    ("kind", "weights"), [(1, [1, 3, 3, 1]), (2, [1, 23, 23, 1]), (3, [-1, 9, 9, -1])], ids=["Bezier", "B", "cardinal"]
)
def test_the_middle_of_a_defined_patch_is_a_weighted_mean_of_its_control_points(kind, weights):
    points = SQUARE + np.random.default_rng(1).integers(0, 4, (4, 4, 3))
    nodes = start(f"@PS(1,{kind}){control_points(points)}@PD(1,2,2)").scene().shapes.nodes
    assert nodes["position"][4] == pytest.approx(np.einsum("i,j,ijk", weights, weights, points) / sum(weights) ** 2)


def test_patches_keep_their_points_until_they_are_started_again():
    axiom = f"@PS(1)@PS(2){control_points(SQUARE)}{control_points(2 * SQUARE, 2)}@PD(1)@PD(2)@PD(1)@PS(1)@PD(1)"
    with pytest.warns(lsys.ModelWarning, match="@PD .a control point has not been set"):
        assert area(start(axiom).scene().shapes) == pytest.approx(9 + 36 + 9)


def test_a_tsurface_is_its_triangles(folder):
    (folder / "t.ray").write_text("/* one */\ntriangle\n0 0 0 0 0 1 0 0\n1 0 0 0 0 1 1 0\n0 2 0 0 0 1 0 1\n")
    drawn = leaf("~t(2)", "tsurface: t t.ray 3")
    assert drawn.triangles["corners"].tolist() == [[[0, 0, 0], [-6, 0, 0], [0, 12, 0]]]
    assert drawn.nodes["uv"].tolist() == [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("mirror", [1, -1])
def test_normals_point_to_the_side_from_which_the_corners_run_anticlockwise(mirror):
    drawn = leaf(f"+(30)&(20)~l({mirror},2,3)")
    a, b, c = drawn.triangles["corners"][0]
    face = np.cross(b - a, c - a)
    assert drawn.nodes["normal"][0] == pytest.approx(face / np.linalg.norm(face), abs=1e-6)


@pytest.mark.parametrize(("option", "top"), [("", 1), ("S:", 0.5)])
def test_a_texture_covers_each_patch_or_the_whole_surface(folder, option, top):
    (folder / "leaf.s").write_text(surface_text(SQUARE, SQUARE + np.array([0, 3, 0])))
    write_image("t.png", [[[255, 0, 0]]])
    drawn = leaf("@Tx(1)~l", f"surface: l leaf.s 1 1 1\ntexture: F: t.png {option}")
    assert (set(drawn.facets["texture"]), drawn.nodes["uv"][:4, 1].max()) == ({1}, top)


@pytest.mark.parametrize(("own", "number"), [("2", 2), ("4 4 2", 2), ("4 4 t.png", 3)])
def test_a_surfaces_own_texture_comes_before_the_turtles(own, number):
    write_image("t.png", [[[255, 0, 0]]])
    drawn = leaf("@Tx(1)~l", f"surface: l leaf.s 1 {own}\ntexture: F: t.png\ntexture: F: t.png")
    assert set(drawn.facets["texture"]) == {number}


@pytest.mark.parametrize(("first", "backs"), [("3", [3, 3, 3]), ("3 9", [9, 11, 20])])
def test_back_colours_need_a_second_initial_colour(first, backs):
    view = f"surface: l leaf.s 1 1 1\ninitial color: {first}\ncolor increment: 1 2"
    assert leaf("~l[@;~l]@,(20)~l", view).facets["back_colour"][::2].tolist() == backs


def test_a_server_sees_the_triangles_of_the_surface_after_its_query():
    class Areas(lsys.Environment):
        def respond(self, queries):
            assert area(queries.shapes) == pytest.approx(9 + 36)
            return np.bincount(queries.shapes.triangles["owner"])

    run = viewed("~l?E(0)~l?E(0)~l(2)", "surface: l leaf.s 1 2 3", "environment a", environments={"a": Areas()})
    assert str(run.step().string) == "~l?E(12)~l?E(12)~l(2)"


def test_every_cut_of_a_surface_file_is_a_located_error(folder):
    words = surface_text().split(" ")
    for length in range(len(words)):
        (folder / "leaf.s").write_text(" ".join(words[:length]))
        with pytest.raises(lsys.ModelError, match=r"leaf\.s(:\d+:\d+)?: error: the file ends"):
            leaf("~l")


def test_a_precision_beyond_memory_is_an_error():
    with pytest.raises(lsys.ModelError, match="memory limit"):
        leaf("~l", "surface: l leaf.s 1 1e9 1e9")
