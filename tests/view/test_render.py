"""`lsys render` and `lsys.render`. Pictures and films are read back."""

import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from imageio_ffmpeg import read_frames
from matplotlib import colormaps
from PIL import Image, ImageSequence

import lsys
from lsys.view.render import rendering
from lsys.view.render.render_process import start_render_process

from support.driving import command, needs_opengl, start

# Nothing at step 0. Then a red ball that stays, and a blue one that climbs to 2, 4, 6 and 8.
CLIMB = """
module Ball(height)
lsystem: 1
derivation length: 4
axiom: S
S --> MBall(2)
Ball(h) : 1 { printf("at %g\\n", h); } --> Ball(h + 2)
homomorphism
M --> [;(2)@O(1.5)]
Ball(h) --> [@M(4,h,0);(10)@O(1.5)]
endlsystem
"""


@pytest.fixture(autouse=True)
def climb(folder):
    (folder / "climb.l").write_text(CLIMB)
    return lsys.load("climb.l")


@pytest.fixture(scope="module")
def renderer():
    with start_render_process() as started:
        yield started


@pytest.fixture
def shared_renderer(renderer, monkeypatch):
    """Saves the time that a new process takes to start. The tests of the command start their own."""
    monkeypatch.setattr(rendering, "start_render_process", lambda: nullcontext(renderer))


def render(run, path, **options):
    try:
        lsys.render(run, path, **options)
    except lsys.Error as fault:
        needs_opengl(str(fault))
        raise


def frames_of(path):
    with Image.open(path) as film:
        return np.array([np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]).astype(int)


def ball(frame, channel):
    """The row and column of the middle of what is strongly red (0) or blue (2)."""
    return np.argwhere(frame[..., channel] - frame[..., 2 - channel] > 60).mean(axis=0)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_gif_has_every_step_and_only_what_moves_changes(folder):
    done = command("render", "climb.l", "-o", "a.gif", "--size", "150x200", "--fps", 5)
    needs_opengl(done.stderr)
    assert (done.returncode, done.stdout) == (0, "a.gif\n")
    assert names_in(folder) == [".lsys-provenance.json", "a.gif", "climb.l"]
    assert [line for line in done.stderr.splitlines() if line.startswith("at ")] == ["at 2", "at 4", "at 6"]
    frames = frames_of("a.gif")
    assert frames.shape == (5, 200, 150, 3)
    assert (frames[0] == 255).all()
    assert (frames[1:, :, :75] == frames[1, :, :75]).all()
    assert (frames[:, [0, -1]] == 255).all()
    red, blue = ball(frames[1], 0), np.array([ball(frame, 2) for frame in frames[1:]])
    assert (red[0] - blue[:, 0]) / (blue[:, 1] - red[1]) == pytest.approx([0.5, 1, 1.5, 2], abs=0.03)
    with Image.open("a.gif") as film:
        assert (film.info["duration"], film.info["loop"]) == (200, 0)


@pytest.mark.usefixtures("shared_renderer")
def test_an_mp4_has_every_nth_step_and_the_last(climb):
    render(climb.start(), "a.mp4", size=160, every=3, fps=4)
    facts, *data = read_frames("a.mp4")
    width, height = facts["size"]
    frames = [np.frombuffer(each, np.uint8).reshape(height, width, 3).astype(int) for each in data]
    assert (width, len(frames), facts["fps"], facts["codec"]) == (160, 3, 4, "h264")
    red, blue = ball(frames[1], 0), np.array([ball(frame, 2) for frame in frames[1:]])
    assert ball(frames[2], 0) == pytest.approx(red, abs=0.5)
    assert (red[0] - blue[:, 0]) / (blue[:, 1] - red[1]) == pytest.approx([1.5, 2], abs=0.04)


@pytest.mark.usefixtures("shared_renderer")
def test_a_film_has_one_colour_bar_for_all_its_values(climb):
    render(climb.start(), "a.gif", size=(300, 200), colour_by="height")
    frames = frames_of("a.gif")
    assert (frames[:, :, 250:] == frames[0, :, 250:]).all()
    for frame, share in zip(frames[1:], np.linspace(0, 1, 4), strict=True):
        expected, scene = np.array(colormaps["viridis"](share)[:3]), frame[:, :230]
        shown = scene[np.ptp(scene, axis=2) > 30].mean(axis=0)
        assert shown / np.linalg.norm(shown) == pytest.approx(expected / np.linalg.norm(expected), abs=0.1)
        assert np.abs(frames[0, :, 230:] - 255 * expected).max(axis=2).min() < 8


@pytest.mark.usefixtures("shared_renderer")
def test_a_sheet_has_captioned_tiles_from_one_camera(climb):
    run = climb.start()
    render(run, "a.png", at=[3, 0, 1], size=(450, 220))
    first, second, third = np.hsplit(frames_of("a.png")[0], 3)
    assert run.steps_done == 3
    assert (first[:200] == 255).all()
    assert ball(second, 0) == pytest.approx(ball(third, 0))
    assert ball(third, 2)[0] < ball(second, 2)[0]
    assert all(tile[200:].min() < 128 for tile in (first, second, third))
    assert not np.array_equal(second[200:], third[200:])


@pytest.mark.usefixtures("shared_renderer")
def test_a_picture_is_of_the_present_step_from_the_direction_given(climb):
    run = climb.start().step(2)
    render(run, "a.png", azimuth=180, elevation=60, size=200)
    [picture] = frames_of("a.png")
    assert (run.steps_done, picture.shape[1]) == (2, 200)
    up, left = ball(picture, 0) - ball(picture, 2)
    assert left > 0
    assert up / left == pytest.approx(np.cos(np.radians(60)), abs=0.02)


def test_the_command_writes_a_mesh_of_the_last_step():
    assert command("render", "climb.l", "-o", "a.obj").returncode == 0
    heights = [float(line.split()[2]) for line in Path("a.obj").read_text().splitlines() if line.startswith("v ")]
    assert max(heights) == pytest.approx(8.75)


def test_a_series_has_the_steps_asked_for(climb):
    lsys.render(climb.start(), "a.pvd", every=2, colour_by="module")
    assert [float(entry.get("timestep")) for entry in ElementTree.parse("a.pvd").iter("DataSet")] == [0, 2, 4]


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("a.jpg", {}, "must end in .png, .gif, .mp4"),
        ("nowhere/a.gif", {}, "there is no folder 'nowhere'"),
        ("a" * 300 + ".gif", {}, "cannot write this file"),
        ("a.png", {"fps": 5}, "'fps' is for .gif or .mp4 files"),
        ("a.gif", {"at": [1]}, "'at' is for .png files"),
        ("a.glb", {"azimuth": 5}, "not for .glb"),
        ("a.png", {"at": [1, 5]}, "from step 0 to step 4"),
        ("a.png", {"at": []}, "from 1 to 100 steps"),
        ("a.gif", {"every": 0}, "from 1 up"),
        ("a.gif", {"fps": float("nan")}, "from 0.1 to 50"),
        ("a.gif", {"size": "big"}, "from 64 to 8192"),
        ("a.mp4", {"size": (201, 100)}, "try 202x100"),
        ("a.gif", {"elevation": 91}, "from -90 to 90"),
        ("a.gif", {"colour_by": "hieght"}, "did you mean 'height'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_request_is_refused_before_any_step(climb, folder, path, options, message):
    run = climb.start()
    with pytest.raises(lsys.Error, match=message):
        lsys.render(run, path, **options)
    assert (run.steps_done, names_in(folder)) == (0, ["climb.l"])


def test_a_size_that_is_no_number_is_wrong_usage():
    done = command("render", "climb.l", "-o", "a.png", "--size", "800,600")
    assert (done.returncode, "800x600" in done.stderr) == (2, True)


def test_a_finished_run_makes_no_film(climb):
    with pytest.raises(lsys.Error, match="this run is finished"):
        lsys.render(climb.start().finish(), "a.gif")


def test_a_model_that_draws_nothing_is_told_so():
    with pytest.raises(lsys.Error, match="draws nothing; a homomorphism"):
        lsys.render(start("A"), "a.png")


@pytest.mark.skipif(sys.platform != "linux", reason="the advice is for Linux")
def test_without_opengl_it_says_what_to_install(climb, folder, monkeypatch):
    (folder / "broken").mkdir()
    for name in ("libOSMesa.so", "libOSMesa.so.6", "libOSMesa.so.8", "libEGL.so", "libEGL.so.1", "libGL.so.1"):
        (folder / "broken" / name).touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(folder / "broken"))
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(lsys.Error, match="apt install libosmesa6"):
        lsys.render(climb.start(), "a.gif")
    assert names_in(folder) == ["broken", "climb.l"]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs process groups")
def test_an_interrupted_film_leaves_the_old_file_and_no_process(folder):
    (folder / "a.mp4").write_text("old")
    (folder / "scratch").mkdir()
    line = [sys.executable, "-P", "-m", "lsys", "render", "climb.l", "-o", "a.mp4", "--steps", "200"]
    environment = os.environ | {"TMPDIR": str(folder / "scratch")}
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=environment, start_new_session=True) as child:
        needs_opengl(next(said for said in child.stderr if said.startswith(("drawing", "no picture"))))
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.stderr.read()
    assert (child.returncode, (folder / "a.mp4").read_text()) == (130, "old")
    assert (names_in(folder), names_in(folder / "scratch")) == (["a.mp4", "climb.l", "scratch"], [])
    with pytest.raises(ProcessLookupError):
        os.killpg(child.pid, 0)
