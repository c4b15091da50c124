"""Times the viewer: building large scenes, and from saving an example to its redrawing.

It opens the real window, so without a desktop run it under `xvfb-run -s "-screen 0 1280x800x24"`.
"""

import argparse
import gc
import shutil
import statistics
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyvista as pv
from ecosystems import TREE

import lsys
from lsys.run import catalogue
from lsys.view.window.scene_view import SceneView
from lsys.view.window.session import Session
from lsys.view.window.timeline import TimelineSettings
from lsys.view.window.watched_model import WatchedModel
from lsys.view.window.window import Window


class SceneSeconds(NamedTuple):
    building: float  # from the string to actors in the window
    first_drawing: float


def scene_seconds(scene_view, plotter, run):
    started = time.perf_counter()
    scene_view.show(run.scene(), fit=True)
    built = time.perf_counter()
    plotter.render_window.Render()
    return SceneSeconds(building=built - started, first_drawing=time.perf_counter() - built)


def time_scenes(repeats):
    plotter = pv.Plotter(off_screen=True, window_size=[1280, 800], lighting="none")
    scene_view = SceneView(plotter)
    for segments in (1000, 10_000, 100_000, 250_000, 500_000, 1_000_000, 2_000_000):
        run = lsys.parse(TREE, {"SEGMENTS": segments}).start().finish()
        assert len(run.scene().shapes.segments) == segments
        times = [scene_seconds(scene_view, plotter, run) for _ in range(repeats)]
        built = statistics.median(seconds.building for seconds in times)
        drawn = statistics.median(seconds.first_drawing for seconds in times)
        print(f"{segments:>9,} segments: built in {built:.2f} s, first drawn in {drawn:.2f} s", flush=True)
    plotter.close()


def redraw_seconds(window, session, path):
    """The time from saving the model's file until the window shows the same step again."""
    before = session.frame
    started = time.perf_counter()
    path.write_text(path.read_text() + "\n")
    while session.frame is before:
        assert not session.fault
        if not window.run_once():
            time.sleep(0.01)
    assert session.frame.step == before.step == session.timeline.last
    return time.perf_counter() - started


def time_redraws(repeats):
    for name in ("insects/stem-walk", "insects/crossing", "insects/branching-walk"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(shutil.copy(catalogue.locate(name), folder))
            with closing(Session(WatchedModel(partial(lsys.load, path), {}), TimelineSettings())) as session:
                window = Window(session, name)
                window.open()
                while window.run_once():
                    pass
                seconds = statistics.median(redraw_seconds(window, session, path) for _ in range(repeats))
                print(f"{name}: {seconds:.2f} s from saving to redrawing step {session.frame.step}", flush=True)
                window.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    gc.set_threshold(200_000)  # as `lsys view` does
    time_redraws(options.repeats)
    time_scenes(options.repeats)


if __name__ == "__main__":
    main()
