import math
import random
import warnings

import numpy as np
import pytest

import lsys

from support.drawing_files import area, extent, surface_text, viewed, write_image
from support.driving import start

pytestmark = pytest.mark.usefixtures("folder")
SOLID = "line style: cylinder\ncontour sides: 4\n"
# Repeated points make it a straight line, from x = -1 to 1.
BLADE = "cver 1 1\nname: blade\npoints: 2 6\ntype: open\n-1 0 0 3\n1 0 0 3\n"


def rings(axiom, view=""):
    """The points of each cross-section, without the one that closes it."""
    return viewed(axiom, SOLID + view).scene().shapes.nodes["position"].reshape(-1, 5, 3)[:, :4]


def axis(axiom):
    return rings(axiom).mean(axis=1)


def test_a_straight_cylinder_is_a_prism_with_an_owner_and_a_colour():
    drawn = start("@!(6)!(2);(5)@Gsf(3)@Ge(2)").scene().shapes
    assert (area(drawn), len(drawn.triangles)) == (pytest.approx(6 * 3), 24)
    assert (set(drawn.triangles["colour"]), set(drawn.triangles["owner"])) == ({5}, {8})


def test_a_hermite_span_has_tangents_that_are_shares_of_its_chord():
    middle = axis("@Gt(9,2)@Gs@M(3,4,0)-(90)@Gt(0.5,9)@Ge(2)")[1]
    assert middle == pytest.approx(np.array([1.5, 2, 0]) + (np.array([0, 2 * 5, 0]) - [0.5 * 5, 0, 0]) / 8)


def test_a_b_spline_passes_near_its_control_points():
    points = np.array([[0, 0, 0], [0, 6, 0], [6, 6, 0], [6, 6, 12]])
    centres = axis("{(3)" + "".join(f"@M({x},{y},{z}).(2)" for x, y, z in points) + "}(3)")
    assert centres == pytest.approx(np.array([[8, 32, 8, 0], [1, 23, 23, 1], [0, 8, 32, 8]]) @ points / 48)


@pytest.mark.parametrize("kind", [2, 4])
def test_a_closed_curve_returns_to_its_start(kind):
    centres = axis(f"{{({kind})" + "f(4)+(72)" * 5 + f"}}({kind})")
    assert len(centres) == 5 * 5
    assert centres[-1] == pytest.approx(centres[0])


def test_moves_add_control_points_after_a_brace_but_not_after_gs():
    assert (len(axis("{(1,1).ffgf}(1)")), len(axis("@Gsffgf@Ge(1)"))) == (6, 2)


def test_a_branch_goes_on_from_the_last_control_point_and_leaves_it_as_it_was():
    centres = axis("@Gsf@Gc(1)[+(90)f@Ge(1)][@Gsf(5)@Ge(1)]f@Ge(1)")[:, :2].round(9).tolist()
    assert centres == [[0, 0], [0, 1], [0, 1], [-1, 1], [0, 1], [0, 6], [0, 1], [0, 2]]


def test_the_radius_is_blended_and_gr_gives_it_tangents():
    def radii(flare):
        return np.linalg.norm(rings(f"!(2){flare}@Gsf!(4){flare}@Ge(2)")[:, 0, [0, 2]], axis=1)

    assert radii("") == pytest.approx([1, 1.5, 2])
    assert radii("@Gr(-45,2,45,2)") == pytest.approx([1, 1.5 + 2 * math.sqrt(2) / 8, 2])


@pytest.mark.parametrize(("setting", "angle"), [("off", 0), ("on", 30)])
def test_a_roll_twists_a_cylinder_only_if_the_view_file_says_so(setting, angle):
    x, _, z = rings("@Gsf/(60)@Ge(2)", f"twist of cylinders: {setting}")[1, 0]
    assert math.degrees(math.atan2(x, -z)) == pytest.approx(angle)


def test_a_contour_is_swept_and_blends_into_the_next(folder):
    (folder / "blade.con").write_text(BLADE)
    drawn = viewed("!(4)@#(1)@Gsf(3)@Ge(1)", SOLID + "contour: 1 blade.con").scene().shapes
    assert extent(drawn) == pytest.approx(np.array([[0, 0, -2], [0, 3, 2]]))
    blade, between, circle = rings("@#(1)@Gt(1)@Gsf@#(0)@Ge(2)", "contour: 1 blade.con")
    assert between == pytest.approx((blade + circle) / 2)


def test_in_the_pixel_style_a_cylinder_is_its_axis():
    drawn = viewed("@Gt(1)@Gsf(4)@Ge", "").scene().shapes
    assert (drawn.segments["end"][:, 1].tolist(), len(drawn.triangles)) == ([1, 2, 3, 4], 0)


@pytest.mark.parametrize("axiom", ["@Gsf(2)@Gc(3)f(3)@Ge(2)", "F(2)F(3)"])
def test_a_texture_keeps_its_proportions_along_a_cylinder(axiom):
    write_image("t.png", np.zeros((2, 4, 3)))
    mesh = viewed(f"!(10)@Tx(1){axiom}", SOLID + "texture: F: t.png R: 0.5").scene().to_pyvista()
    assert mesh.active_texture_coordinates[:, 1] == pytest.approx(mesh.points[:, 1] / (10 * math.pi) * 4, abs=1e-6)


@pytest.mark.parametrize("axiom", ["@Gsf@Ge(1e30)", "@!(1e30)@Gsf@Ge", "{(1,1e9).f}(1)", "@!(3000)@Gsf@Ge(1e5)"])
def test_detail_beyond_memory_is_an_error(axiom):
    with pytest.raises(lsys.ModelError, match="memory limit"):
        start(axiom).scene()


def hostile_string(rng):
    names = "F f G [ ] { } . + & / ! ; , @; @, @! @# @D @M @R @Gs @Gc @Ge @Gt @Gr @Tx @PS @PC @PD @L ~l ~t ~x @mc @Gx @"
    numbers = ["0", "1", "1", "2", "2", "3", "4", "-1", "0.5", "300", "1e30", "-1e30", "1e999", "1e999-1e999"]
    modules = [(name, rng.choices(numbers, k=rng.choice([0, 0, 1, 1, 2, 3, 4]))) for name in names.split()]
    modules += [("{", [kind]) for kind in "1234"] + [("f", [])] * 5
    chosen = rng.choices(modules, k=rng.randrange(1, 40))
    return "".join(f"{name}({','.join(values)})" if values else name for name, values in chosen)


def draw_hostile_strings(folder, rng, count):
    """One model holds them all, so that it is compiled once. Each step gives the next."""
    (folder / "blade.con").write_text(BLADE)
    (folder / "leaf.s").write_text(surface_text())
    (folder / "t.ray").write_text("triangle 0 0 0 1 0 0 0 1 0")
    write_image("t.png", np.zeros((2, 4, 3)))
    view = "contour: 1 blade.con\nsurface: l leaf.s 1\ntsurface: t t.ray 1\ntexture: F: t.png S:\ninitial color: 1 2\n"
    view += f"line style: {rng.choice('12333')}\ntwist of cylinders: {rng.choice(['on', 'off'])}"
    rules = [f'A(n) : n == {n} --> @L("%g %d",n){hostile_string(rng)}' for n in range(count)]
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", lsys.ModelWarning)
        run = viewed("A(0)", view, "A(n) --> A(n+1)", "homomorphism", *rules, limits={"memory": "50M"})
        for _ in range(count):
            try:
                scene = run.scene()
                assert np.isfinite(scene.to_pyvista().points).all()
                assert len(scene.shapes.triangles) >= len(scene.shapes.facets)
            except lsys.ModelError as fault:
                if "memory limit" not in str(fault):
                    raise
            run.step()


@pytest.mark.parametrize("seed", range(3))
def test_no_parameter_crashes_the_drawing(folder, seed):
    draw_hostile_strings(folder, random.Random(seed), 40)
