"""`lsys.render`: takes a run through the steps that a file shows, and writes the file."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from PIL import Image

from lsys.errors import UsageError
from lsys.run.progress import Progress
from lsys.run.run import Run
from lsys.view import exports
from lsys.view.colouring import BY_MODULE
from lsys.view.fields import column
from lsys.view.framing import HOW_TO_DRAW, NOTHING_FINITE, framing_of
from lsys.view.render.film import find_encoder, usual_rate, write_film
from lsys.view.render.frame_store import FrameStore, StoredFrame
from lsys.view.render.layout import page_for
from lsys.view.render.picture import save_picture
from lsys.view.render.render_options import FILMS, SERIES, RenderRequest, order_of
from lsys.view.render.render_process import DrawingError, RenderProcess, painting

_USUAL_SIDES = {".png": 1600, ".gif": 640, ".mp4": 1280}


def render(
    run: Run,
    path: str | PathLike[str],
    *,
    size: int | tuple[int, int] | None = None,
    fps: float | None = None,
    every: int | None = None,
    at: Iterable[int] | None = None,
    azimuth: float | None = None,
    elevation: float | None = None,
    colour_by: str | None = None,
) -> None:
    """Write a picture, film or mesh, as the path's suffix says. It needs no display.

    A picture or mesh shows the run as it stands. A film or a `.pvd` series takes the run on to its end, and a sheet
    to the last of the steps `at`. `size` is a width, or a width and a height, in pixels; angles are in degrees.
    """
    if not isinstance(run, Run):
        raise UsageError(f"render takes a Run, not a {type(run).__name__}")
    if not isinstance(path, str | PathLike):
        raise UsageError(f"render takes the name of a file, not a {type(path).__name__}")
    order = order_of(
        Path(path), size=size, fps=fps, every=every, at=at, azimuth=azimuth, elevation=elevation, colour_by=colour_by
    )
    if order.is_sequence and run.finished and run.steps_done:
        raise UsageError(f"this run is finished, so '{path}' would have one frame; pass a new one from model.start()")
    carry_out(order, run, to_the_end=False, progress=lambda *_: None)


def carry_out(order: RenderRequest, run: Run, to_the_end: bool, progress: Progress) -> None:
    """With `to_the_end`, a single picture or mesh is of the last step and not the present one."""
    if order.at and not run.steps_done <= order.at[0] <= order.at[-1] <= max(run.length, run.steps_done):
        span = f"from step {run.steps_done} to step {max(run.length, run.steps_done)}"
        raise UsageError(f"'at' asks for a step that this run does not have: it goes {span}")
    if order.colour_by and order.colour_by != BY_MODULE:
        column(run.string, order.colour_by)  # refuses a name that the model does not have
    if order.suffix in FILMS:
        find_encoder()
    with ExitStack() as stack:
        painter = stack.enter_context(painting()) if order.is_drawn else None
        reel = FrameStore(stack.enter_context(tempfile.TemporaryFile()), order.colour_by)
        for _ in _stops(order, run, to_the_end, progress, painter):
            reel.add(run)
        if painter:
            _draw(order, reel, painter, progress)
        elif order.suffix == SERIES:
            exports.write_series(_reported(reel, len(reel.steps), "writing", progress), order.path)
        else:
            [frame] = reel
            exports.write(frame.scene, frame.string, order.path, reel.legend)


def _stops(
    order: RenderRequest, run: Run, to_the_end: bool, progress: Progress, painter: RenderProcess | None
) -> Iterator[None]:
    """Steps the run, and pauses at each step that is shown. The one at which it ends is always among them."""
    first = run.steps_done
    while True:
        step, goes_on = run.steps_done, to_the_end or order.is_sequence
        last = order.at[-1] if order.at else run.length if goes_on else first  # a model may change its length
        is_last = step >= last or run.finished
        if is_last or step in order.at or (order.is_sequence and (step - first) % order.every == 0):
            yield
        if is_last:
            return
        run.step()
        progress("deriving", run.steps_done, last)
        if painter:
            painter.check()


def _reported(frames: Iterable[StoredFrame], count: int, task: str, progress: Progress) -> Iterator[StoredFrame]:
    progress(task, 0, count)
    for number, frame in enumerate(frames, 1):
        yield frame
        progress(task, number, count)


def _draw(order: RenderRequest, reel: FrameStore, painter: RenderProcess, progress: Progress) -> None:
    count = len(reel.steps)
    if reel.is_blank:
        subject = f"the string of step {reel.steps[0]} draws nothing" if count == 1 else "no step draws anything"
        raise DrawingError(f"{subject}; {HOW_TO_DRAW}")
    scenes = (frame.scene for frame in _reported(reel.uncoloured(), count, "framing", progress))
    if not (framing := framing_of(scenes, reel.box, order.azimuth, order.elevation)):
        raise DrawingError(NOTHING_FINITE)
    tiles = count if order.at else None
    is_plain = order.suffix == ".png" and not (order.size or tiles or reel.legend)  # as `lsys run` draws it
    size = framing.natural_size if is_plain else order.size
    page = page_for(framing.natural_size, size, _USUAL_SIDES[order.suffix], tiles, reel.legend)

    def pictures() -> Iterator[Image.Image]:
        """The same picture each time, with one more frame on it."""
        picture = None
        for number, frame in enumerate(_reported(reel, count, "drawing", progress)):
            picture = picture or page.blank(frame.scene.background.tolist())
            tile = Image.fromarray(painter.draw(framing.shot(frame.scene, page.tile)))
            page.place(picture, number if tiles else 0, tile, frame.step)
            yield picture

    if order.suffix in FILMS:
        write_film(pictures(), page.size, order.fps or usual_rate(count), order.path)
    else:
        save_picture(list(pictures())[-1], order.path)
