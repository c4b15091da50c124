"""The camera, light, ground and layout that a model gets without asking."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsys.geometry.circles import unit_rows
from lsys.turtle.scene import pieces_of
from lsys.view.bounds import outer_shapes, skeleton_box
from lsys.view.camera import camera_for
from lsys.view.colouring import Legend
from lsys.view.framing import framing_of
from lsys.view.ground import floor_area, ground_patch_for, ground_piece
from lsys.view.lighting import Lighting
from lsys.view.render.layout import lay_out_page

from support.drawing_files import viewed
from support.driving import start

BUSH = "!(0.1)F[&(90)F(2)@O(1)][+(90)F(2)][-(90)F(2)][^(90)F(2)]"


def ground_of(run):
    scene = run.scene()
    ground = ground_patch_for(scene, pieces := pieces_of(scene))
    return ground and ground_piece(ground, scene, pieces)


def test_the_ground_is_level_just_under_the_plant_and_darkest_under_its_fruit():
    ground = ground_of(start(BUSH))
    assert (ground.tags["owner"] == -1).all()
    assert -0.02 < ground.points[:, 1].min() == ground.points[:, 1].max() < 0
    x, _, z = ground.points[ground.cells.ravel()[ground.tags["paint"].sum(axis=2).argmin()]]
    [fruit] = start(BUSH).scene().shapes.spheres["centre"]
    assert (x, z) == pytest.approx(fruit[::2], abs=0.3)


@pytest.mark.parametrize(
    "axiom", ["A", "F[+F]F@O", "F[&F]F", "&(90)F+F", "[{@M(-2,0,-2).@M(2,0,-2).@M(0,0,2).}]" + BUSH]
)
def test_flat_figures_and_scenes_with_their_own_ground_get_none(axiom):
    assert ground_of(start(axiom)) is None


@pytest.mark.usefixtures("folder")
def test_a_view_file_gets_no_ground():
    assert ground_of(viewed(BUSH, "angle increment: 30")) is None


def test_a_ground_does_not_hide_a_plant_that_is_seen_from_below():
    scene = start(BUSH).scene()
    grounds = [framing_of([scene], skeleton_box(scene), elevation=angle).ground for angle in (20, -20)]
    assert [ground is None for ground in grounds] == [False, True]


@pytest.mark.parametrize("pitch", range(0, 180, 30))
def test_neither_side_of_a_leaf_is_dark(pitch):
    scene = start(f"&({pitch}){{.f.+f.}}").scene()
    [leaf] = pieces_of(scene)
    lighting, green = Lighting(scene, camera_for(scene, [leaf])), scene.palette[leaf.tags["colour"][0], 1]
    for is_back in (False, True):
        assert 0.6 < lighting.point_colours(leaf, is_back)[0, 1] / green < 1.15


@pytest.mark.usefixtures("folder")
def test_an_angle_turns_a_view_files_camera_and_leaves_the_other():
    scene = viewed(BUSH, "viewpoint: 0,3,4\nprojection: perspective").scene()
    camera = framing_of([scene], skeleton_box(scene), azimuth=90).shot(scene, (100, 100)).camera
    assert camera.origin == pytest.approx([4, 3, 0])


@pytest.mark.parametrize("size", [(), (64,), (64, 64), (1000, 64), (501, 333)])
@pytest.mark.parametrize("tiles", [None, 1, 7, 100])
def test_tiles_and_key_fit_the_size_that_is_asked_for(size, tiles):
    key = Legend("module", np.zeros((30, 3), np.uint8), tuple(f"AVeryLongName{n}" for n in range(30)), (0, 0))
    page = lay_out_page((800, 1600), size, 640, tiles=tiles or 1, has_captions=bool(tiles), legend=key)
    assert page.size[: len(size)] == size
    assert page.columns * page.tile_size[0] + page.legend.width <= page.size[0]
    assert -(-(tiles or 1) // page.columns) * (page.tile_size[1] + page.caption_height) <= page.size[1]


SHAPES = [
    "F",
    "F(3)",
    "f",
    "@O(0.4)",
    "@O(3)",
    "@o(2)",
    "{.f.+f.}",
    "!(0.1)",
    "!(2)",
    "+(50)",
    "&(90)",
    "/(70)",
    "[^F]",
]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(SHAPES), min_size=5, max_size=60), st.integers(0, 2**32))
def test_the_outer_shapes_reach_as_far_as_the_whole_mesh_and_have_its_floor(modules, seed):
    scene = start("".join(["F", *modules])).scene()
    directions = unit_rows(np.vstack([[0, 1, 0], np.random.default_rng(seed).normal(size=(3, 3))]))
    whole, outer = pieces_of(scene), pieces_of(replace(scene, shapes=outer_shapes(scene, directions, with_floor=True)))
    every, few = (np.vstack([piece.points for piece in pieces]) @ directions.T for pieces in (whole, outer))
    assert [*few.min(axis=0), *few.max(axis=0)] == pytest.approx([*every.min(axis=0), *every.max(axis=0)])
    assert floor_area(outer) == pytest.approx(floor_area(whole))


def test_of_a_long_stem_only_the_ends_are_outer():
    outer = outer_shapes(start("!(0.1)" + "F" * 50).scene(), np.array([[0, 1, 0]]), with_floor=False)
    assert outer.segments["start"][:, 1].tolist() == [0, 49]


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("view", "is_painted_on"),
    [("", False), ("render mode: shaded", False), ("render mode: filled", True), ("light direction: 1,0,0", True)],
)
def test_light_turns_with_the_camera_unless_the_view_file_fixes_it(view, is_painted_on):
    scene = viewed(BUSH, view).scene()
    assert Lighting(scene, camera_for(scene, pieces_of(scene))).is_painted_on == is_painted_on
