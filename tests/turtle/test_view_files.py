import math
import random
from contextlib import suppress

import numpy as np
import pytest

import lsys

from support.drawing_files import area, extent, material, surface_text, viewed, write_image, write_map
from support.driving import start

pytestmark = pytest.mark.usefixtures("folder")
EVERY_COMMAND = """\
angle factor: 8
angle increment: 30
initial color: 1 2
color increment: 1 1
initial line width: 2 pixels
line width increment: .5
initial scale: 1
scale multiplier: 2
interpretation past %: on
viewpoint: 0,1,2
view reference point: 0,0,0
twist: 100
projection: perspective
viewing angle: 30
front distance: 1
back distance: 100
scale factor: 0.9
box: x: -1,1 y: 0,2 z: -1,1
min zoom: 0.1
max zoom: 10
generate on view change: triggered
light direction: 1,1,1
diffuse reflection: 5
surface ambient: 0.2
surface diffuse: 0.8
light: O: 1 2 3 A: 0 0 0 D: 1 1 1 S: 1 1 1 P: 0 0 -1 2 45 T: 1 0 0
shade mode: 3
render mode: shaded
shadow map: size: 1024 color: 0 0 0 offset: 5 10
z buffer: on
antialiasing: on
concave polygons: on
background scene: ground.dat, ground.dat
line style: cylinder
tapered lines: off
line: ~ leaf.s 1
contour: 1 round.con
contour sides: 9
polygonization level: 2
twist of cylinders: on
surface: l leaf.s 1 2 2 1
tsurface: t t.ray 1
texture: F: t.png E: decal S: R: 2 H: linear L: mll
tropism: T: 0 1 0 A: 90 I: 0.5 E: 0.1 S: 0.1
torque: T: 0 1 0 E: 0.1
font: -*-courier-bold-r-*-*-12-*-*-*-*-*-*-*
winfont: "Times New Roman" 12 bi
tropism direction: 0,1,0
initial elasticity: 0
elasticity increment: 0
ambient light: 1,1,1
background color: 0,0,0
cue range: 0
interpretation step: 100
"""
FILES = {
    "m.v": EVERY_COMMAND,
    "leaf.s": surface_text(),
    "t.ray": "triangle\n0 0 0\n1 0 0\n0 1 0\n",
    "round.con": "4 2 closed\n1 0\n0 1\n-1 0\n0 -1\n",
    "ground.dat": "pushmatrix rotate 90 1 0 0 scale 1 2 3 sphere 1 popmatrix box 1 2 3 cone 1 2 3 rectangle 1 2\n"
    "mesh 0 0 0 1 0 0 0 1 0 1 1 0 polygonuv 0 0 0 0 0 1 1 0 0 0 0 1 0 1 0 0 0 1\n",
}
EVERYTHING = "F~l~t@#(1)@Tx(1)@Gsf@Ge{f+f+f}"


def warnings_of(view):
    with open("m.v", "w") as file:
        file.write(view)
    return lsys.parse("axiom: F", view="m.v").warnings


def write_all(folder, changed=None):
    write_image("t.png", [[[255, 0, 0]]])
    for name, text in (FILES | (changed or {})).items():
        (folder / name).write_text(text)


def test_every_command_of_the_manual_is_taken(folder):
    write_all(folder)
    assert warnings_of(EVERY_COMMAND) == ()
    assert start(EVERYTHING, view="m.v").scene().to_pyvista().n_cells


@pytest.mark.parametrize(
    "view",
    [
        "angle increment: 90 /* right */\ninitial scale: 2 // twice",
        "  Angle  Increment :90\n\n\tINITIAL SCALE:\t2",
        "angle increment:\n  90\ninitial scale:\n\n2\n",
        "angle increment: 90 initial scale: 2",
        "tropism: T: 0 1 0 angle increment: 90; initial scale: 2;",
        "box: x: 0,1\n y: 0,1\n z: 0,1\nangle increment: 90\nlight: V: 1 1 1\n D: 1 1 1\ninitial scale: 2",
        "#define A 4\nangle factor: A\ninitial\u00a0scale: 2.",
    ],
)
def test_layout_does_not_matter(view):
    assert warnings_of(view) == ()
    assert start("+F", view="m.v").scene().shapes.segments["end"][0] == pytest.approx([-2, 0, 0])


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ("angle increment: 22,5", "1:18: error: expected one number"),
        ("viewpoint: 0,5, 1,5, 2,0", "1:12: error: expected 3 numbers"),
        ("viewpoint: 0,5,1,5,2,0", "the decimal mark is a point"),
        ("twist:\nz buffer: on", "1:6: error: expected 1 number"),
        ("projection: oblique", "1:13: error: expected 'parallel' or 'perspective'"),
        ("light: X: 1", "1:8: error: expected O:, V:"),
        ("surface: leaf.s 1", "expected one character, a file and a scale"),
        ("texture: F: m.v", "1:13: error: 'm.v' is not an image"),
        ("texture: F: ../t.png", "outside the model's folder"),
        ("background scene: m.v", "1:1: error: 'background' is not a command"),
    ],
)
def test_a_fault_is_located(view, message):
    with pytest.raises(lsys.ModelError) as caught:
        warnings_of(view)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ("blob: a 1\nline style: wavy\nsparkle: on", "not supported: blob, line style: wavy, sparkle"),
        ("angle incremnt: 3", "did you mean 'angle increment'?"),
        ("angle increment 30", "not of the form 'name: value'"),
        ("angle increment: 360/8", "more than 'angle increment' takes"),
        ("tropism: T: 0 1 0 I: 0", "intensity 0 is left out"),
        *((view, "there is no file 'x'") for view in ("texture: F: x", "contour: 1 x", "surface: l x 1")),
    ],
)
def test_what_is_passed_over_gets_one_warning(view, message):
    (warning,) = warnings_of(view)
    assert message in warning


def test_what_cannot_be_drawn_is_named_in_one_warning_and_nothing_is_run(folder):
    with pytest.warns(lsys.ModelWarning) as caught:
        viewed('@S("touch ran")@J(1)@Gx~q@Tx(3)@#(2)@Gsf@Ge{(7)', "line style: cylinder\nrender mode: shadows").scene()
    (warning,) = caught
    assert all(name in str(warning.message) for name in ("@S", "@J", "@Gx", "~q", "@Tx(3)", "@#(2)", "{(7)", "shadows"))
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    ("view", "lines", "expected"),
    [
        ("", 1, 0),
        ("initial line width: 2 pixels", 1, 0),
        ("initial line width: 2", 0, 6),
        ("initial line width: 2 shaded\ncontour sides: 6", 0, 18),
        ("initial line width: 2\nline style: cylinder\npolygonization level: 1", 0, 12 * math.sqrt(2)),
    ],
)
def test_a_segment_is_a_line_a_ribbon_or_an_open_prism(view, lines, expected):
    mesh = viewed("F(3)", view).scene().to_pyvista()
    assert (mesh.n_lines, mesh.area) == (lines, pytest.approx(expected))


def test_a_colour_map_gives_the_palette_and_the_background():
    write_map("m.map", {0: (1, 2, 3), 5: (200, 100, 0)})
    scene = start(";(5)F", palette="m.map").scene()
    assert (scene.background.tolist(), scene.to_pyvista()["rgb"].tolist()) == ([1, 2, 3], [[200, 100, 0]])


def test_materials_give_their_diffuse_colours_and_the_background_is_emitted(folder):
    (folder / "m.mat").write_bytes(material(0, (9, 9, 9), emitted=(1, 2, 3)) + material(5, (200, 100, 0)))
    scene = start("F", palette="m.mat").scene()
    assert (scene.background.tolist(), scene.palette[5:7].tolist()) == ([1, 2, 3], [[200, 100, 0], [255] * 3])


def test_only_a_comma_reaches_the_second_bank(folder):
    write_map("a.map", {4: (1, 1, 1)})
    write_map("b.map", {4: (2, 2, 2)})
    (folder / "m.l").write_text("axiom: ;(260)F,(260)F")
    (folder / "specifications").write_text("cpfg -m1 a.map -m2 b.map m.l\n")
    assert lsys.load("m.l").start().scene().to_pyvista()["rgb"][:, 0].tolist() == [1, 2]


@pytest.mark.parametrize("name", ["m.map", "m.mat"])
def test_a_palette_that_is_cut_short_is_an_error(folder, name):
    (folder / name).write_bytes(bytes(100))
    with pytest.raises(lsys.ModelError, match=f"{name}: error: .* but this file has 100"):
        start("F", palette=name)


def test_an_image_that_is_cut_short_is_an_error(folder):
    write_image("t.png", np.random.default_rng(1).integers(0, 255, (30, 30, 3)))
    (folder / "t.png").write_bytes((folder / "t.png").read_bytes()[:500])
    with pytest.raises(lsys.ModelError, match=r"m\.v:1:13: error: cannot read the image"):
        warnings_of("texture: F: t.png")


def test_a_background_scene_is_transformed_and_has_materials_and_no_owner(folder):
    red = "material 0 0 0 1  1 0 0 1  0 0 0 1  0 0 0 1  0\n"
    (folder / "b.dat").write_text(red + "pushmatrix scale 9 9 9 popmatrix translate 5 0 0 rotate 90 0 0 1 box 1 2 3")
    scene = viewed("f", "background scene: b.dat").scene()
    assert extent(scene.shapes) == pytest.approx(np.array([[3, 0, 0], [5, 1, 3]]))
    assert (area(scene.shapes), set(scene.shapes.triangles["owner"])) == (pytest.approx(22), {-1})
    assert scene.to_pyvista()["rgb"][0].tolist() == [255, 0, 0]


def test_labels_are_formatted_and_placed():
    scene = start('f(2);(3)@L("%.1f cm, $x$",2.26)A', "homomorphism", 'A --> f@L("é")').scene()
    assert scene.labels[["text", "colour", "owner"]].tolist() == [("2.3 cm, $x$", 3, 2), ("é", 3, 4)]
    assert scene.to_pyvista().field_data["label_position"].tolist() == [[0, 2, 0], [0, 3, 0]]


def test_a_polygon_has_the_colour_of_its_first_corner_and_one_copy_of_a_texture():
    write_image("t.png", [[[255, 0, 0]]])
    mesh = viewed("@Tx(1){;(3).;(4)f(2)-(90)f(4)}", "texture: F: t.png").scene().to_pyvista()
    assert mesh["colour"].tolist() == [3]
    assert np.asarray(mesh.active_texture_coordinates) == pytest.approx(mesh.points[:, :2] / [4, 2], abs=1e-6)


def mutated(text, rng):
    words = text.replace("\n", " \n ").split(" ")
    for _ in range(rng.randint(1, 3)):
        strange = rng.choice(["", "0", "-1", "1e30", "1e-320", "1e999", "nan", ":", "\n", '"', "٣", ",", *words[:9]])
        words[rng.randrange(len(words))] = strange
    return " ".join(words)


@pytest.mark.filterwarnings("ignore::lsys.ModelWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(2))
def test_no_change_to_a_file_gives_a_traceback(folder, seed):
    rng = random.Random(seed)
    for name in rng.choices(list(FILES), [4, 1, 1, 1, 1], k=30):
        write_all(folder, {name: mutated(FILES[name], rng)})
        with suppress(lsys.ModelError):
            start(EVERYTHING, view="m.v", limits={"memory": "50M"}).scene().to_pyvista()
