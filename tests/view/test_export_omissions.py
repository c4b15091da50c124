"""An export gives one warning for all that its picture shows and its file lacks. docs/exports.md has the table."""

from pathlib import Path
from typing import NamedTuple

import pytest

import lsys
from lsys.view.exports import SUFFIXES

from support.drawing_files import material, viewed, write_image
from support.driving import start

pytestmark = pytest.mark.usefixtures("drawing_files")

SQUARE = "{.@M(0,2).@M(2,2).@M(2,0).}"
MESHES = ".glb .gltf .obj .ply .vtp .pvd"
EVERY_FORMAT = " ".join(SUFFIXES)


class Case(NamedTuple):
    """A scene, and the warning that some formats give for it."""

    axiom: str
    view: str
    left_out: str = ""
    by: str = ""  # suffixes
    palette: str | None = None
    colour_by: str | None = None


CASES = {
    "plain": Case(f"F@O{SQUARE}", view=""),
    "texture": Case(f"@Tx(1){SQUARE}", "texture: F: solid.png", "textures", by=".svg .ply .vtp .pvd"),
    "cut-out": Case(
        f"@Tx(1){SQUARE}", "texture: F: holed.png", "textures, the clear pixels of textures", by=".svg .ply .vtp .pvd"
    ),
    "texture on no face": Case(f"{SQUARE}@Tx(1)F", "texture: F: holed.png"),
    "transparency": Case(f";(2){SQUARE}", view="", palette="m.mat"),
    "back": Case(SQUARE, "initial color: 2 4", "the colours of back faces", by=MESHES),
    "back like the front": Case(SQUARE, "initial color: 2 2"),
    "back of a ball": Case("@O", "initial color: 2 4"),
    "glow": Case(f";(1){SQUARE}", "render mode: shaded", "emitted colours", by=".ply .vtp .pvd", palette="m.mat"),
    "unlit glow": Case(f";(1){SQUARE}", view="", palette="m.mat"),
    "wide line": Case("!(3)F", "line style: pixel", "line widths", by=MESHES),
    "cylinder": Case("!(3)F", "line style: cylinder"),
    "label": Case('F@L("a")', "", "labels", by=".glb .gltf .obj .ply"),
    "font without a label": Case("F", "winfont: Times 20"),
    "legend": Case("F", "", "the legend", by=MESHES, colour_by="module"),
    "recoloured texture": Case(f"@Tx(1){SQUARE}", "texture: F: solid.png", "the legend", MESHES, colour_by="module"),
    "background": Case("F", "background scene: scene.txt", "the background scene", by=".svg"),
    "perspective": Case("F", "projection: perspective", "perspective", by=EVERY_FORMAT),
    "light": Case(SQUARE, "light: V: 1 1 1", "the view file's lights", by=f"{MESHES} .svg"),
    "light on lines": Case("F", "light: V: 1 1 1"),
    "wireframe": Case(SQUARE, "render mode: wireframe", "'render mode: wireframe'", by=EVERY_FORMAT),
    "facets": Case("@O", "render mode: flat", "'render mode: flat'", by=EVERY_FORMAT),
    "drawing order": Case(f"F{SQUARE}", "z buffer: off", "'z buffer: off'", by=MESHES),
}


@pytest.fixture
def drawing_files(folder):
    write_image("solid.png", [[[255, 0, 0, 255]]])
    write_image("holed.png", [[[255, 0, 0, 255], [255, 0, 0, 0]]])
    Path("m.mat").write_bytes(material(1, emitted=(200, 0, 0)) + material(2, diffuse=(0, 200, 0), transparency=100))
    Path("scene.txt").write_text("sphere 1\n")


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_each_format_names_what_it_leaves_out_and_nothing_else(case, caplog):
    options = {"palette": case.palette} if case.palette else {}
    run = viewed(case.axiom, case.view, **options)
    for suffix in SUFFIXES:
        caplog.clear()
        lsys.render(run, f"m{suffix}", colour_by=case.colour_by)
        expected = []
        if suffix in case.by.split():
            expected = [f"m{suffix}: warning: this file leaves out: {case.left_out}"]
        assert [message.partition(". A .")[0] for message in caplog.messages] == expected


@pytest.mark.parametrize(
    ("axiom", "view", "name", "ending"),
    [
        (f"@Tx(1){SQUARE}", "texture: F: solid.png", "m.ply", "textures. A .glb"),
        (f'@L("a")@Tx(1){SQUARE}', "texture: F: solid.png", "m.PLY", "textures, labels. A .html"),
        ('F@L("a")', "winfont: Times 20", "m.html", "the font of labels. A .png"),
        ("F+F&F", "z buffer: off", "m.html", "'z buffer: off'. A .png"),
    ],
)
def test_the_warning_suggests_a_format_that_has_what_is_missing(axiom, view, name, ending, caplog):
    lsys.render(viewed(axiom, view), name)
    assert caplog.messages == [f"{name}: warning: this file leaves out: {ending} file can show what is missing."]


def test_a_series_warns_once_of_what_only_its_middle_steps_have(caplog):
    rules = ["derivation length: 3", "A --> B", "B --> C", "C --> A", "homomorphism"]
    rules += [f"B --> @Tx(1){SQUARE}", f"C --> @Tx(1){SQUARE}"]
    lsys.render(viewed("FA", "texture: F: solid.png", *rules), "m.pvd")
    [message] = caplog.messages
    assert "leaves out: textures." in message


def test_a_file_that_is_not_written_gets_no_warning(caplog):
    with pytest.raises(lsys.Error):
        lsys.render(start('F@L("a")'), "missing/m.ply")
    assert caplog.messages == []
