import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys

from support.driving import derive, start


def shapes(axiom, *lines, **options):
    return start(axiom, *lines, **options).scene().shapes


def areas(corners):
    return np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2


def outline(points):
    return "{" + "".join(f"@M({x:.6f},{y:.6f},0)." for x, y in points) + "}"


def test_segments_have_ends_radii_and_colours():
    segments = shapes("!(0.2);(3)F(2)!(0.1)[+(90);G]f(1)@D(2)F").segments
    assert segments["start"] == pytest.approx(np.array([[0, 0, 0], [0, 2, 0], [0, 3, 0]]))
    assert segments["end"] == pytest.approx(np.array([[0, 2, 0], [-1, 2, 0], [0, 5, 0]]))
    assert segments["start_radius"] == pytest.approx([0.1, 0.05, 0.05])
    assert segments["end_radius"] == pytest.approx([0.05, 0.05, 0.05])
    assert segments["colour"].tolist() == [3, 4, 3]


def test_spheres_and_discs():
    drawn = shapes("!(0.2)f@O(3)&(90)@c(2)@o@bc(2)")
    assert (drawn.spheres["centre"].tolist(), drawn.spheres["radius"].tolist()) == ([[0, 1, 0]], [1.5])
    assert drawn.discs["radius"] == pytest.approx([1, 0.1, 1.1])
    assert drawn.discs["hole_radius"] == pytest.approx([0, 0, 0.9])
    assert np.abs(drawn.discs["normal"]) == pytest.approx(np.array([[0, 1, 0], [0, 0, 1], [0, 1, 0]]))


def test_a_polygon_inside_another_is_a_polygon_of_its_own():
    drawn = shapes("{f+(90)f[{f(2)+(90)f(2)+(90)f(2)+(90)f(2)}]+(90)f+(90)f}")
    assert drawn.polygons["count"].tolist() == [4, 4]
    assert areas(drawn.triangles["corners"]) == pytest.approx([2, 2, 0.5, 0.5])


@given(st.lists(st.integers(1, 9), min_size=3, max_size=40), st.booleans())
def test_the_triangles_of_a_concave_polygon_cover_its_area(radii, clockwise):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False) * (-1 if clockwise else 1)
    x, y = radii * np.cos(angles), radii * np.sin(angles)
    shoelace = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert areas(shapes(outline(zip(x, y, strict=True))).triangles["corners"]).sum() == pytest.approx(
        shoelace, rel=1e-5
    )


def test_the_koch_snowflake_has_its_known_area():
    run = start("{f-(120)f-(120)f}", "f --> f+(60)f-(120)f+(60)f").step(6)
    expected = math.sqrt(3) / 4 * 3**12 * (8 - 3 * (4 / 9) ** 6) / 5
    assert areas(run.scene().shapes.triangles["corners"]).sum() == pytest.approx(expected)


def test_a_shape_belongs_to_the_module_whose_homomorphism_drew_it():
    drawn = shapes("AFBA", "homomorphism", "maximum depth: 2", "A --> FC", "C --> @O", "B --> *")
    assert (drawn.segments["owner"].tolist(), drawn.spheres["owner"].tolist()) == ([0, 1, 3], [0, 3])


def test_the_homomorphism_leaves_the_letters_of_a_sequence_to_the_turtle():
    drawn = shapes("@O(2)OA", "homomorphism", "maximum depth: 3", "O --> F", "O(x) --> F", "A --> @O(4)O")
    assert (drawn.spheres["radius"].tolist(), len(drawn.segments)) == ([1, 2], 2)


def test_a_sub_l_system_scales_its_part():
    model = lsys.parse("lsystem: 1\naxiom: F?(2,0.5)F?(2,0.5)F$$F\nendlsystem\nlsystem: 2\nendlsystem")
    assert model.start().scene().shapes.segments["end"][:, 1].tolist() == [1, 1.5, 1.75, 2.75]


def test_unbalanced_brackets_and_braces_are_tolerated():
    assert derive("]]F}[[F{?P(0,0)@") == "]]F}[[F{?P(0,2)@"


@given(st.lists(st.tuples(st.sampled_from("+-&^/\\F"), st.integers(-180, 180)), min_size=1, max_size=12))
def test_the_turtle_agrees_with_rotation_matrices(commands):
    frame, position = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, -1]]), np.zeros(3)
    planes = {"+": (0, 1), "-": (1, 0), "&": (0, 2), "^": (2, 0), "/": (1, 2), "\\": (2, 1)}
    for symbol, amount in commands:
        if symbol == "F":
            position += amount * frame[0]
        else:
            sine, cosine, rows = math.sin(math.radians(amount)), math.cos(math.radians(amount)), list(planes[symbol])
            frame[rows] = np.array([[cosine, sine], [-sine, cosine]]) @ frame[rows]
    axiom = "".join(f"{symbol}({amount})" for symbol, amount in commands) + "?P(0,0,0)?H(0,0,0)?L(0,0,0)?U(0,0,0)"
    string = start(axiom, "precision: double").string
    answers = [string.records(f"?{letter}").tolist()[0] for letter in "PHLU"]
    assert np.array(answers) == pytest.approx(np.vstack([position, frame]), abs=1e-9)


def test_a_tropism_turns_a_segment_by_its_elasticity_times_the_sine(folder):
    (folder / "m.v").write_text("tropism: T: 0 -1 0 E: 0.25 /* gravity */\n")
    (end,) = shapes("+(90)F", view="m.v").segments["end"]
    assert end == pytest.approx([-math.cos(0.25), -math.sin(0.25), 0])


def test_a_fault_in_a_view_file_is_located(folder):
    (folder / "m.v").write_text("\nangle increment: wide\n")
    with pytest.raises(lsys.ModelError, match=r"m\.v:2:18: error: expected 1 number"):
        shapes("F", view="m.v")


def test_the_mesh_has_the_shapes_sizes_and_colours():
    mesh = start(";(32)!(2)F(10)f(5);(160)@O(4)").scene().to_pyvista()
    assert mesh.bounds == pytest.approx((-2, 2, 0, 17, -2, 2), abs=0.01)
    assert mesh.volume == pytest.approx(math.pi * 10 + 4 / 3 * math.pi * 8, rel=0.06)
    red, blue = (mesh.cell_data["rgb"][mesh.cell_data["colour"] == index][0] for index in (32, 160))
    assert (red.argmax(), blue.argmax()) == (0, 2)


def test_a_model_that_sets_no_width_is_drawn_in_lines():
    assert start("F+F").scene().to_pyvista().n_lines == 2


def test_a_torque_rolls_the_up_vector_away_from_its_direction(folder):
    (folder / "m.v").write_text("torque: T: 1 0 0 E: 0.25")
    (up,) = start("F?U(0,0,0)", view="m.v").string.records("?U").tolist()
    assert up == pytest.approx([-math.sin(0.25), 0, -math.cos(0.25)])


@pytest.mark.parametrize("raising", ["@T(1)@T(1,0.15)", "@Ti(1)@Ti(1,0.15)", "@Ts(1,0.35)@Td(1)"])
def test_elasticity_is_raised_by_a_step_or_an_amount(folder, raising):
    (folder / "m.v").write_text("tropism: T: 1 0 0 S: 0.1")
    assert shapes(f"{raising}F", view="m.v").segments["end"][0, 0] == pytest.approx(math.sin(0.25))


def test_mc_passes_over_the_rest_of_a_branch_and_a_stray_at_sign_over_nothing():
    assert shapes("[@mc(0)F@mc(1)F[F]F]@F").segments["end"][:, 1].tolist() == [1, 1]


def test_the_quaternion_query_gives_cpfgs_numbers():
    string = start("?Q(0,0,0,0)+(30)&(50)/(70)?Q(0,0,0,0)").string
    assert str(string) == "?Q(0.707107,0.707107,0,0)+(30)&(50)/(70)?Q(0.712131,0.390848,-0.537853,0)"
