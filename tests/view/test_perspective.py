"""A view file that asks for perspective shows the model, however little it says about the camera."""

import numpy as np
import pytest

from lsys.turtle.scene import pieces_of
from lsys.view.bounds import bounding_box, skeleton_box
from lsys.view.camera import camera_for, facing_camera
from lsys.view.framing import framing_of

from support.drawing_files import viewed

pytestmark = pytest.mark.usefixtures("folder")

BUSH = "F(5)[&(60)F(4)@O(1)][+(60)F(2)][-(60)F(3)][^(60)F(3)]"
PARTIAL_CAMERAS = [
    "",
    "viewing angle: 10",
    "viewing angle: 100",
    "twist: 300",
    "view reference point: 0,5,0",
    "viewpoint: 0,0,0",
    "viewpoint: 0,0,1\nview reference point: 0,0,0",
]


def in_perspective(axiom, view="", *lines):
    return viewed(axiom, f"projection: perspective\n{view}", *lines)


def picture_shares(camera, scene):
    """Where the points of the scene's mesh are in the picture, from 0 to 1 across and down."""
    points = np.vstack([piece.points for piece in pieces_of(scene)])
    return camera.to_pixels(points) / camera.size


def assert_fills_the_picture(camera, scene):
    shares = picture_shares(camera, scene)
    assert camera.viewing_angle is not None
    assert 0 < shares.min() < shares.max() < 1
    assert np.ptp(shares, axis=0).max() > 0.35


@pytest.mark.parametrize("view", PARTIAL_CAMERAS)
@pytest.mark.parametrize("size", [(300, 900), (900, 300)])
def test_an_eye_that_is_not_placed_is_fitted_to_the_model(view, size, caplog):
    scene = in_perspective(BUSH, view).scene()
    assert_fills_the_picture(camera_for(scene, pieces_of(scene)), scene)
    for azimuth, elevation in ((None, None), (70, 30)):
        framing = framing_of([scene], skeleton_box(scene), azimuth=azimuth, elevation=elevation)
        assert_fills_the_picture(framing.shot(scene, size).camera, scene)
    assert caplog.messages == []


@pytest.mark.parametrize("axiom", ["F(0.001)+F(0.001)", "f(9000)F(500)&F(500)"])
def test_the_models_size_and_place_do_not_matter(axiom):
    scene = in_perspective(axiom).scene()
    assert_fills_the_picture(camera_for(scene, pieces_of(scene)), scene)


def test_one_camera_shows_every_frame_of_a_film():
    run = in_perspective("A", "", "A --> F[+F][&F]A")
    scenes = [run.step().scene() for _ in range(4)]
    framing = framing_of(scenes, bounding_box(np.vstack([skeleton_box(scene) for scene in scenes])))
    first, *_, last = (framing.shot(scene, (100, 100)).camera for scene in scenes)
    assert first.origin == pytest.approx(last.origin)
    assert_fills_the_picture(first, scenes[-1])


def test_the_reference_point_is_in_the_middle_and_ribbons_face_the_fitted_eye():
    scene = in_perspective("!(1)+(90)F(4)", "view reference point: 0,5,0\nline style: polygon").scene()
    [ribbon] = pieces_of(facing_camera(scene))
    camera = camera_for(scene, [ribbon])
    assert camera.to_pixels(np.array([[0, 5, 0]]))[0] / camera.size == pytest.approx([0.5, 0.5])
    assert np.abs(ribbon.normals @ camera.axes[2]) == pytest.approx(1)


@pytest.mark.parametrize(("view", "share"), [("scale factor: 0.5", 0.5), ("box: x: -1,1 y: -2,6 z: 0,0", 0.5)])
def test_a_scale_factor_or_a_box_changes_how_much_is_shown(view, share):
    heights = []
    for scene in (in_perspective("F(4)").scene(), in_perspective("F(4)", view).scene()):
        heights.append(np.ptp(picture_shares(camera_for(scene, pieces_of(scene)), scene)[:, 1]))
    assert heights[1] / heights[0] == pytest.approx(share)


@pytest.mark.parametrize(("viewpoint", "warnings"), [((0, 0, 30), 0), ((1, 1, 1), 1)])
def test_a_placed_eye_stays_and_gets_a_warning_if_it_misses_the_model(viewpoint, warnings, caplog):
    scene = in_perspective(BUSH, "viewpoint: {},{},{}".format(*viewpoint)).scene()
    camera = framing_of([scene], skeleton_box(scene)).shot(scene, (100, 100)).camera
    assert camera.origin == pytest.approx(viewpoint)
    assert caplog.text.count("most of the model is outside") == warnings
