import numpy as np
import pytest
from PIL import Image

from lsys.view.render.picture import write_picture
from lsys.view.render.render_process import start_render_process

from support.drawing_files import material, surface_text, viewed, write_image, write_map
from support.driving import needs_opengl

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
COLOURS = {0: (10, 20, 30), 1: RED, 2: GREEN, 3: BLUE}
BOX = "box: x: -3,3 y: -3,3 z: -3,3\nscale factor: 1.02\n"


@pytest.fixture(scope="module")
def renderer():
    with start_render_process() as started:
        yield started


@pytest.fixture
def picture(folder, renderer):
    """Draws an axiom. Unless other files are given, the view is of BOX, in COLOURS."""
    write_map("m.map", COLOURS)

    def draw(axiom, view="", palette="m.map"):
        run = viewed(axiom, BOX + view, palette=palette)
        if reason := write_picture(run.scene(), run.string, folder / "p.png", renderer, ground_level=None):
            needs_opengl(reason)
            pytest.fail(reason)
        return np.asarray(Image.open(folder / "p.png").convert("RGB")).astype(int)

    return draw


def colour_at(image, x, y):
    return pytest.approx(tuple(image[int((3 - y) / 6 * len(image)), int((x + 3) / 6 * len(image))]), abs=3)


def test_the_camera_looks_from_the_viewpoint_and_is_twisted(picture):
    image = picture("@M(0,0,2);(1)@O@M(0,2,0);(2)@O", "viewpoint: 1,0,0\ntwist: 900")
    assert (colour_at(image, 0, 2), colour_at(image, 2, 0), colour_at(image, 0, 0)) == (RED, GREEN, COLOURS[0])


def test_in_perspective_a_disc_subtends_its_angle(picture):
    image = picture(";(1)@o(2)", "projection: perspective\nviewing angle: 90\nviewpoint: 0,0,4\nscale factor: 2")
    assert (image[len(image) // 2, :, 0] > 128).mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("setting", "winner"), [("on", RED), ("off", GREEN)])
def test_of_shapes_in_one_plane_the_first_shows_unless_there_is_no_z_buffer(picture, setting, winner):
    assert colour_at(picture(";(1){.@M(2,-2).@M(2,2).}@M(1,0);(2)@o", f"z buffer: {setting}"), 1, 0) == winner


def test_pixel_lines_keep_their_proportions(picture):
    image = picture("[@M(-1,-2);(1)!(2)F(4)]@M(1,-2);(2)!(8)F(4)")
    red, green, _ = (image[len(image) // 2] > 128).sum(axis=0)
    assert green / red == pytest.approx(4, rel=0.15)


def test_materials_are_lit_by_lamberts_law_and_a_back_has_its_own(picture, folder):
    (folder / "leaf.s").write_text(surface_text())
    (folder / "m.mat").write_bytes(material(1, (200, 0, 0), ambient=(0, 0, 100)) + material(2, (0, 200, 0)))
    view = "surface: l leaf.s 0.5\ninitial color: 1 2\nrender mode: shaded\nlight: V: 0 4 3 A: 0.5 0.5 0.5"
    image = picture("[@M(-1,0)~l]@M(1,0)/(180)~l", view, "m.mat")
    assert (colour_at(image, -1, 1), colour_at(image, 1, 1)) == ((0, 120, 0), (120, 0, 70))


def test_a_colour_map_is_shaded_by_moving_along_it(picture):
    image = picture(";(1)@O(4)", "render mode: shaded\nlight direction: 0,0,1\ndiffuse reflection: 2.5")
    assert colour_at(image, 0, 0) == BLUE


def test_a_texture_is_upright_and_its_clear_parts_are_holes(picture):
    write_image("t.png", [[[*RED, 255], [*GREEN, 255]], [[*BLUE, 255], [*RED, 0]]])
    image = picture("@Tx(1){@M(-2,-2).@M(-2,2).@M(2,2).@M(2,-2).}", "texture: F: t.png E: d")
    assert [colour_at(image, x, y) for y in (1, -1) for x in (-1, 1)] == [RED, GREEN, BLUE, COLOURS[0]]


def test_a_label_starts_at_its_place_and_is_not_read_as_mathematics(picture):
    image = picture(';(1)@L("$x$|")f;(2)@L("$x$|$x$|")', "font: -*-courier-*-r-*-*-20-*-*-*-*-*-*-*")
    once, twice = (np.flatnonzero((image[..., channel] > 128).any(axis=0)) for channel in (0, 1))
    assert once[0] == twice[0] == pytest.approx(len(image) / 2, abs=10)
    assert twice[-1] - once[-1] == pytest.approx(4 * 0.6 * 20 * len(image) / 500, rel=0.05)
