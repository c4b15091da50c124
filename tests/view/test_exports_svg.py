from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import lsys
from lsys.turtle.scene import pieces_of
from lsys.view import exports

from support.drawing_files import material, surface_text, viewed
from support.driving import coloured, start

pytestmark = pytest.mark.usefixtures("folder")

RED, BLUE = "#d7191c", "#1f62c9"


def drawing(run, by=None, name="m.svg"):
    scene, legend = coloured(run, by) if by else (run.scene(), None)
    exports.write(scene, run.string, Path(name), legend)
    return ElementTree.parse(name).getroot()


def shapes(root):
    return [(element.tag.partition("}")[2], element.attrib) for element in root.find("{*}g")]


def numbers(attributes, names):
    return np.array([float(attributes[name]) for name in names.split()])


def corners(attributes):
    return np.array([pair.split(",") for pair in attributes["points"].split()], float)


def test_segments_are_lines_and_y_is_up():
    (_, stem), (tag, branch) = shapes(drawing(start(";(2)F(4)-(90);(10)F(2)")))
    assert (tag, stem["stroke"], branch["stroke"]) == ("line", RED, BLUE)
    assert numbers(stem, "x2 y2") - numbers(stem, "x1 y1") == pytest.approx([0, -1000])
    assert numbers(branch, "x2 y2") - numbers(stem, "x2 y2") == pytest.approx([500, 0])


def test_widths_and_radii_are_to_scale():
    found = dict(shapes(drawing(start("!(1)F(10)@O(3)"))))
    unit = np.ptp(numbers(found["line"], "y1 y2")) / 10
    assert (float(found["line"]["stroke-width"]), float(found["circle"]["r"])) == pytest.approx(
        (unit, 1.5 * unit), abs=0.01
    )


def test_a_concave_polygon_stays_one_polygon():
    ((tag, outline),) = shapes(drawing(start("{.@M(0,4).@M(2,1).@M(4,4).@M(4,0).}")))
    assert tag == "polygon"
    assert (corners(outline) - corners(outline)[0]) / [250, -250] == pytest.approx(
        np.array([[0, 0], [0, 4], [2, 1], [4, 4], [4, 0]])
    )


def test_a_surface_shows_the_side_that_faces_the_eye():
    Path("leaf.s").write_text(surface_text())
    fills = [
        {
            attributes["fill"]
            for _, attributes in shapes(drawing(viewed(axiom, "surface: l leaf.s 1\ninitial color: 2 10")))
        }
        for axiom in ("~l", "/(180)~l")
    ]
    assert fills == [{BLUE}, {RED}]  # the turtle's up points away from the eye


@pytest.mark.parametrize("turn", ["/(90)", "^(90)", "/(35)^(50)"])
def test_a_figure_in_any_plane_is_seen_face_on(turn):
    lines = [
        numbers(line, "x2 y2") - numbers(line, "x1 y1") for _, line in shapes(drawing(start(f"{turn}F(3)+(90)F(4)")))
    ]
    assert lines[0] @ lines[1] == pytest.approx(0, abs=5)
    assert sorted(np.linalg.norm(lines, axis=1) / np.linalg.norm(lines, axis=1).sum()) == pytest.approx(
        [3 / 7, 4 / 7], rel=1e-4
    )


def test_a_solid_model_is_refused_with_what_to_use_instead(folder):
    with pytest.raises(lsys.Error, match=r"SVG is for flat models.*\.png"):
        drawing(start("F+(90)F^(90)F"))
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(("setting", "top"), [("on", RED), ("off", BLUE)])
def test_of_shapes_in_one_plane_the_first_shows_unless_there_is_no_z_buffer(setting, top):
    assert shapes(drawing(viewed(";(2)@o(1);(10){.f.+f.}", f"z buffer: {setting}")))[-1][1]["fill"] == top


def test_a_material_keeps_its_opacity():
    Path("m.mat").write_bytes(material(1, (200, 0, 0), transparency=102))
    ((_, disc),) = shapes(drawing(viewed(";(1)@o(1)", "", palette="m.mat")))
    assert (disc["fill"], float(disc["opacity"])) == ("#c80000", 0.6)


def test_labels_and_names_stay_text():
    root = drawing(start('F@L("<script>a & b</script>")'), name="it's & so.svg")
    assert [text.text for text in root.findall(".//{*}text")] == ["<script>a & b</script>"]
    assert (root.find("{*}title").text, root.find(".//{*}script")) == ("it's & so", None)


@pytest.mark.parametrize(
    ("by", "words"), [("module", ["module", "F", "&"]), ("F.p0", ["F.p0", "5", "4", "3", "2", "1"])]
)
def test_a_legend_has_its_names_or_its_range(by, words):
    root = drawing(start("F(1)F(5)&", "homomorphism", "& --> @o(1)"), by)
    assert [text.text for text in root.findall(".//{*}text")] == words


def test_a_disc_has_the_colour_of_the_side_that_its_picture_shows():
    run = viewed("@c(1)f(2)/(180)@c(1)", "initial color: 2 10")
    [discs] = pieces_of(run.scene())
    first_cells = [np.flatnonzero(discs.tags["order"] == order)[0] for order in np.unique(discs.tags["order"])]
    a, b, c = discs.points[discs.cells[first_cells]].swapaxes(0, 1)
    shows_front = np.cross(b - a, c - a)[:, 2] > 0
    from_the_bottom = sorted(
        (attributes for _, attributes in shapes(drawing(run))), key=lambda disc: -float(disc["cy"])
    )
    assert sorted(shows_front) == [False, True]
    assert [disc["fill"] for disc in from_the_bottom] == np.where(shows_front, RED, BLUE).tolist()
