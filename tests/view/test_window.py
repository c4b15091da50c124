"""The viewer's real window, under Xvfb."""

import os
import shutil
import signal
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from lsys.view.window.window import MACRO_SLIDER, TIME_SLIDER

from support.driving import command
from support.screen import PATIENCE, Viewer, virtual_display

MODEL = """\
#include <colours.l>
#include "size.h"
#pragma follow Ant
module Bead(age), Ant(id)
derivation length: 8
axiom: -(90) Bead(0) Ant(1)
Ant(id) --> Bead(0) Ant(id)
Bead(age) --> Bead(age + 1)
homomorphism
Bead(age) --> ;(BLUE) @O(SIZE) f(1)
Ant(id) : * { printf("drawn $x^2$\\n"); } --> [+(90) f(1) ;(BLACK) @O(0.3)]
"""


@pytest.fixture(scope="module")
def display():
    if not all(map(shutil.which, ("Xvfb", "xdotool"))) and not os.environ.get("CI"):
        pytest.skip("needs Xvfb and xdotool")
    with virtual_display() as name:
        yield name


@pytest.fixture
def viewer(display, folder):
    (folder / "beads.l").write_text(MODEL)
    (folder / "size.h").write_text("#define SIZE 0.4")
    with closing(Viewer(display, folder, "beads.l")) as opened:
        opened.shows("step 8 of 8")
        yield opened


def blobs(mask):
    """The column, row and area of each patch in the middle of the window, from the left."""
    mask = mask.copy()
    mask[:250] = mask[600:] = False
    labels, count = ndimage.label(mask)
    found = [np.nonzero(labels == number) for number in range(1, count + 1)]
    return sorted((round(x.mean()), round(y.mean()), len(x)) for y, x in found if len(x) > 150)


def beads(picture):
    return blobs((picture[..., 2] > picture[..., 0] + 60) & (picture[..., 1] < 150) & (picture[..., 0] < 90))


def count(picture, colour):
    return int((np.abs(picture - colour).max(axis=2) < 12).sum())


ALARM, RING, HIGHLIGHT = (158, 13, 13), (230, 0, 140), (0, 229, 255)


def test_time_moves_by_keys_slider_and_playing_while_the_camera_stays(viewer):
    whole = viewer.until(lambda: beads(viewer.look("opened")))
    assert len(whole) == 9
    for move, step in (
        (lambda: viewer.press("Left", "Left"), 6),
        (lambda: viewer.press("Right"), 7),
        (lambda: viewer.slide(TIME_SLIDER, 0.25), 2),
        (lambda: viewer.press("Home"), 0),
        (lambda: viewer.press("space"), 8),
    ):
        move()
        viewer.shows(f"step {step} of 8")
        viewer.until(lambda step=step: beads(viewer.look(f"step-{step}")) == whole[: step + 1])


def test_the_camera_moves_without_interpreting_again(viewer):
    before, said = viewer.until(lambda: beads(viewer.look())), viewer.said
    assert "drawn" in said
    viewer.do("mousemove", 600, 200, "mousedown", 1, "mousemove", 640, 200, "mousemove", 760, 240, "mouseup", 1)
    viewer.until(lambda: abs(beads(viewer.look("turned"))[0][0] - before[0][0]) > 20)
    viewer.press("r")
    viewer.until(lambda: beads(viewer.look()) == before)
    assert viewer.said == said


def test_a_click_tells_of_the_organ_and_keys_recolour_and_draw_trails(viewer, folder):
    found = viewer.until(lambda: beads(viewer.look()))
    assert count(viewer.look(), RING) > 100
    viewer.click(*found[2][:2])
    viewer.until(lambda: count(viewer.look("picked"), HIGHLIGHT) > 0.8 * found[2][2])
    assert "Bead\n  age = 6\nmodule 4 of 11\n" in viewer.said
    assert "made in step 8 by beads.l:8\n  Bead(age) --> Bead(age + 1)\n" in viewer.said
    viewer.press("c")
    viewer.until(lambda: count(viewer.look()[420:700, 1150:], (253, 231, 36)) > 20)  # the top of the colour bar
    picture = viewer.look("recoloured")
    oldest, youngest = (picture[row, column] for column, row, _ in (found[0], found[-1]))
    assert oldest[1] > oldest[2] + 100
    assert youngest[2] > youngest[1] + 40
    viewer.press("t")
    viewer.until(lambda: count(viewer.look("trails")[250:600, :1100], (55, 126, 184)) > 1000)
    viewer.press("s")
    viewer.until(lambda: "beads-1.png" in viewer.said)
    assert count(np.asarray(Image.open(folder / "beads-1.png")).astype(int), (55, 126, 184)) > 1000


def test_edits_reload_at_the_same_step_and_a_broken_one_leaves_the_scene(viewer, folder):
    viewer.slide(TIME_SLIDER, 0.5)
    before = viewer.until(lambda: len(found := beads(viewer.look())) == 5 and found)

    def have_grown(name, times):
        found = beads(viewer.look(name))
        return len(found) == 5 and found[0][2] == pytest.approx(times**2 * before[0][2], rel=0.15) and found

    (folder / "size.h").write_text("#define SIZE 0.8")
    after = viewer.until(lambda: have_grown("edited", 2))
    assert np.array(after)[:, :2] == pytest.approx(np.array(before)[:, :2], abs=2)
    (folder / "beads.l").write_text(MODEL.replace("age + 1", "aeg + 1"))
    viewer.until(lambda: count(viewer.look("broken"), ALARM) > 5000)
    assert beads(viewer.look()) == after
    assert "beads.l:8:20: error" in viewer.said
    (folder / "beads.l").write_text(MODEL)
    viewer.until(lambda: not count(viewer.look("mended"), ALARM))
    viewer.slide(MACRO_SLIDER, 0.25)
    viewer.until(lambda: beads(viewer.look("slider"))[0][2] < 0.4 * after[0][2])
    viewer.press("BackSpace")
    viewer.until(lambda: beads(viewer.look()) == after)


def test_it_closes_and_opens_again(viewer, display, folder):
    viewer.press("q")
    assert viewer.process.wait(PATIENCE) == 0
    with closing(Viewer(display, folder, "beads.l", "--steps", "3", "--colour-by", "module")) as again:
        again.shows("step 3 of 3")
        again.look("reopened")
        again.process.send_signal(signal.SIGINT)
        assert again.process.wait(PATIENCE) == 130
        assert "Traceback" not in again.said


@pytest.mark.parametrize("name", ["", "no display"])
def test_without_a_display_it_points_to_render(name, monkeypatch):
    monkeypatch.setenv("DISPLAY", name)
    result = command("view", "insects/stem-walk")
    assert result.returncode == 1
    assert "lsys render" in result.stderr
    assert len(result.stderr.splitlines()) == 1
