"""Films, pictures, exports, plots and the viewer's session, for models with a clock or with animals."""

from contextlib import closing
from datetime import datetime
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence

import lsys
from lsys.language.clock import Clock
from lsys.run.run import derivation_of
from lsys.view.charts import chart_files
from lsys.view.clock_text import time_text
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.exports.page_description import ArrayPacker, describe_scene
from lsys.view.render import rendering
from lsys.view.render.layout import PageLayout
from lsys.view.render.timed_frames import step_with_frames
from lsys.view.window.session import Session
from lsys.view.window.timeline import TimelineSettings
from lsys.view.window.watched_model import WatchedModel

from support.driving import coloured, command, needs_opengl, start

pytestmark = pytest.mark.usefixtures("folder")

# A flat plant, 10 high, with a root. The Climber goes up it at 0.25 a second. The Runner leaves along x. The Pacer
# walks round a square of side 1 on the ground, and the Rambler walks at random. The run stops at the time STOP.
MODEL = """\
#define STEP 10
#define STOP NEVER
clock: step = STEP
module Stem
animal Climber(load = 7), Runner, Pacer, Rambler
environment crop: walk(on = "Stem", ground = on, tracks = 2, events = on)
derivation length: 3
axiom: [@M(0,0,1) Runner(speed = 1000, heading = 0, timer = STOP)] \\
    [@M(1,0,1) Pacer(speed = 1, heading = 0, timer = 1)] [@M(-1,0,-1) Rambler(speed = 0.1, timer = 0.5)] \\
    [&(180) !(0.1) F(3)] Stem Climber(along = 0, speed = 0.25)
on timer
Pacer(...) : * { turn(90); } --> Pacer(timer = 1, ...)
Rambler(...) : * { turn(ran(360)); } --> Rambler(timer = ran(1), ...)
Runner(...) : * { stop(0); } --> Runner(...)
homomorphism
Stem --> !(0.1) F(10)
Climber(...) : ran(1) < 2 --> ;(160) @O(1)
"""


@cache
def model(**defines):
    return lsys.parse(MODEL, defines=defines)


def frame_times(run, interval):
    first = derivation_of(run).machine.now
    while not run.finished:
        yield from step_with_frames(run, first, interval)


@pytest.mark.parametrize(
    ("interval", "times"),
    [(4, [4, 8, 12, 16, 20, 24, 28, 30]), (20, [20, 30]), (1e30, [30]), (10 / 7, np.arange(1, 22) * 10 / 7)],
)
def test_frames_show_each_multiple_of_the_interval_and_the_end(interval, times):
    run = model().start()
    seen = [(time, run.string.records("Climber")["y"][0]) for time in frame_times(run, interval)]
    assert np.array(seen) == pytest.approx(np.column_stack([times, 0.25 * np.array(times)]))


def test_frames_end_where_the_model_stops():
    assert list(frame_times(model(STOP=13.5).start(), 4)) == [4, 8, 12, 13.5]


def test_within_a_step_a_model_without_animals_shows_that_step():
    run = start("F", "clock: step = 10", "derivation length: 2", "F --> FF")
    assert [(time, run.size) for time in frame_times(run, 7)] == [(7, 2), (14, 4), (20, 4)]


def test_a_series_has_the_times_and_leaves_the_results_as_they_are():
    paused = model().start(seed=3).step()
    lsys.render(paused, "a.pvd", interval=1.5)
    listed = list(ElementTree.parse("a.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in listed] == [*np.arange(10, 30, 1.5), 30]
    assert len(list(Path("a-steps").glob("*.vtp"))) == len(listed)
    plain = model().start(seed=3).finish()
    assert str(paused.string) == str(plain.string)
    for name in ("tracks", "events"):
        pd.testing.assert_frame_equal(paused.tables[name], plain.tables[name], check_exact=True)


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        ("a.gif", {"interval": 1, "every": 2}, "either 'every'"),
        ("a.png", {"interval": 1, "at": [2]}, "either 'at'"),
        ("a.obj", {"interval": 1}, "not for .obj"),
        ("a.gif", {"interval": 0}, "above 0"),
        ("a.gif", {"interval": float("nan")}, "above 0"),
        ("a.mp4", {"interval": 1e-3}, "at most 20,000 frames; give an interval of at least 0.0016,"),
        ("a.png", {"interval": 0.3}, "at most 100 frames"),
    ],
)
def test_a_bad_interval_is_refused_before_the_first_step(path, options, words):
    run = model().start()
    with pytest.raises(lsys.Error, match=words):
        lsys.render(run, path, **options)
    assert run.steps_done == 0


def test_an_interval_needs_a_clock():
    with pytest.raises(lsys.Error, match="has no clock"):
        lsys.render(start("F", "derivation length: 2"), "a.gif", interval=1)


@pytest.mark.parametrize(
    ("seconds", "spacing", "begins", "text"),
    [
        (0, 3600, None, "0 h"),
        (26 * 3600, 3600, None, "1 d 2 h"),
        (3605, 3600, None, "1 h 0 min 5 s"),
        (59.99999999, 0.1, None, "1 min 0.0 s"),
        (2 / 3, 1 / 3, None, "0.667 s"),
        (2 * 86400, 86400, datetime(2024, 2, 28), "2024-03-01"),
        (86400, 86400, datetime(2024, 2, 28, 6), "2024-02-29 06:00"),
        (61.25, 0.25, datetime(2024, 2, 28), "2024-02-28 00:01:01.25"),
        (86400e7, 86400, datetime(2024, 2, 28), "10000000 d"),
    ],
)
def test_times_are_written_as_finely_as_their_spacing_needs(seconds, spacing, begins, text):
    assert time_text(seconds, Clock(step=spacing, start=begins, at=None), spacing) == text


def test_a_film_shows_the_time_and_frames_the_plant_on_the_walked_ground(monkeypatch):
    captions = []
    grounds = []
    paste_frame = PageLayout.paste_frame
    draw = rendering.RenderProcess.draw

    def noting_caption(*arguments, tile, caption):
        captions.append(caption)
        paste_frame(*arguments, tile=tile, caption=caption)

    def noting_ground(renderer, shot):
        grounds.append(shot.ground)
        return draw(renderer, shot)

    monkeypatch.setattr(PageLayout, "paste_frame", noting_caption)
    monkeypatch.setattr(rendering.RenderProcess, "draw", noting_ground)
    try:
        lsys.render(model().start(), "a.gif", interval=7.5, size=(100, 200), elevation=0)
    except lsys.Error as fault:
        needs_opengl(str(fault))
        raise
    assert captions == ["0.0 s", "7.5 s", "15.0 s", "22.5 s", "30.0 s"]
    assert grounds[0].centre[1] == pytest.approx(0, abs=0.02)
    with Image.open("a.gif") as film:
        frames = [np.asarray(frame.convert("RGB")).astype(int) for frame in ImageSequence.Iterator(film)]
    rows = [np.argwhere(frame[..., 2] > frame[..., 0] + 60)[:, 0].mean() for frame in frames]
    rises = -np.diff(rows)
    assert rises == pytest.approx(rises.mean(), abs=1.5)
    assert rises.sum() > 80  # 7.5 of the plant's 13 units, in a picture that is 174 pixels high


def test_run_frames_the_plant_plots_the_walk_and_sums_up_the_animals(folder):
    (folder / "m.l").write_text(MODEL)
    done = command("run", "m.l", "-o", "out")
    needs_opengl(done.stderr)
    assert "  clock: 30 s, in steps of 10 s\n  animals: 1 Climber, 1 Runner, 1 Pacer, 1 Rambler\n" in done.stdout
    assert {path.name for path in (folder / "out").glob("*.png")} == {"final.png", "tracks.png", "events.png"}
    with Image.open("out/final.png") as picture:
        assert picture.height > picture.width  # the Runner is 30,000 away to the right


def test_plots_name_the_kinds_and_the_events(folder, monkeypatch):
    text = MODEL.replace("derivation", "plot a: tracks(y = y, by = kind)\nplot b: tracks(y = y, by = side)\nderivation")
    run = lsys.parse(text).start().finish()
    loaded = derivation_of(run).model
    drawn = []
    monkeypatch.setattr(chart_files, "_write_chart", lambda plot, *_: drawn.append(plot))
    list(chart_files.write_charts(loaded.hints.plots, run.tables, folder, loaded))
    list(chart_files.write_charts((), run.tables, folder, loaded))
    assert {plot.name: plot.label(2) for plot in drawn} == {"a": "Pacer", "b": None, "tracks": None, "events": "timer"}


def test_exports_and_colours_have_the_animals():
    run = model().start().finish()
    scene, legend = coloured(run, "Climber.load")
    [climber] = scene.shapes.spheres[scene.shapes.spheres["radius"] == 0.5]
    assert climber["centre"][1] == pytest.approx(7.5)
    assert legend.span[0] == 7
    assert (scene.palette[climber["colour"]] == legend.colours[0]).all()

    lsys.render(run, "a.svg")  # the plant is flat, though the animals are not in its plane
    assert Path("a.svg").read_text().count("<circle") == 3  # all but the Runner
    half_width, half_height, _ = describe_scene(ExportedScene(scene, run.string), [], ArrayPacker(), "a")["extent"]
    assert half_height > half_width
    assert "step 3 of 3 (30 s)" in run._repr_html_()
    assert "<iframe" in run._repr_html_()


def opened(load, followed=()):
    return closing(Session(WatchedModel(load, {}), TimelineSettings(seed=3), followed))


def frame_at(session, step):
    session.wanted_step = step
    while session.is_busy:
        session.work()
    assert not session.fault
    return session.frame


def test_the_viewer_goes_back_and_forth_through_the_states_of_a_plain_run():
    run = model().start(seed=3)
    strings = [str(run.string), *(str(run.step().string) for _ in range(3))]
    with opened(lambda _: model(), followed=["Rambler", "Pacer"]) as session:
        for step, has_trails in ((3, False), (1, True), (3, True), (0, True), (2, False)):
            session.show_trails(has_trails)
            frame = frame_at(session, step)
            assert (str(frame.string), frame.time) == (strings[step], 10 * step)
        pacer = next(place for place in range(len(frame.string)) if frame.name_at(place) == "Pacer")
        assert "id = 2, speed = 1, timer = 1\n" in frame.describe(pacer)
        assert ":12\n  Pacer(...) : * { turn(90); }" in frame.describe(pacer)
        assert "made in step 2 " in frame.describe(pacer)


def test_trails_lie_along_the_walked_path_at_any_length_of_step():
    models = iter([model(), model(STEP=10_000)])
    with opened(lambda _: next(models), followed=["Pacer"]) as session:
        session.show_trails(True)
        for is_reloaded in (False, True):
            if is_reloaded:
                session.reload()
            frame = frame_at(session, 3)
            ends = session.trails.ends
            assert ends[-1, 1] == pytest.approx([frame.string.records("Pacer")[axis][0] for axis in "xyz"])
            middles = ends.mean(axis=1)[:, ::2]
            centre = (middles.min(axis=0) + middles.max(axis=0)) / 2
            assert np.abs(middles - centre).max(axis=1) == pytest.approx(0.5, abs=0.05)  # on the square
            assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() > 25
            assert len(ends) <= 300
        assert frame.time == 30_000
