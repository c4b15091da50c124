"""Shows a run as the output of a notebook's cell."""

from __future__ import annotations

import html

from lsys.errors import Error
from lsys.run.run import Run, derivation_of
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.camera import facing_camera
from lsys.view.clock_text import time_text
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.exports.markup import escape_markup
from lsys.view.exports.web_page import build_web_page

# An output is saved in its notebook, so its size is limited.
_MOST_CHARACTERS = 8_000_000
# These limits avoid the work of making a page that cannot fit.
_MOST_MODULES = 2_000_000
_MOST_SHAPES = 300_000
_MOST_POINTS = 1_000_000

_TOO_LARGE = "It is too large to show in a notebook; 'lsys render MODEL -o FILE.html' writes its page."
_FRAME_STYLE = "width: 100%; height: 480px; border: 1px solid #8884"


def run_as_html(run: Run) -> str:
    """The HTML for a run: a line of summary, and then the run's picture or the reason why there is none."""
    derivation = derivation_of(run)
    clock = derivation.model.program.clock
    time = f" ({time_text(derivation.machine.now, clock, spacing=clock.step)})" if clock else ""
    summary = f"Run at step {run.steps_done} of {run.length}{time}: {run.size:,} modules."
    try:
        picture = _picture_html(run, title=summary)
    except (Error, MemoryError) as exception:
        reason = str(exception) or "there is not enough memory"
        picture = f"<p>It cannot be drawn:</p><pre>{escape_markup(reason)}</pre>"
    return f"<div><p>{summary}</p>{picture}</div>"


def _picture_html(run: Run, title: str) -> str:
    """The run's web page in a sandboxed frame, or a paragraph that says that the picture is too large or empty."""
    too_large = f"<p>{escape_markup(_TOO_LARGE)}</p>"
    if run.size > _MOST_MODULES:
        return too_large
    scene = run.scene()
    if _count_shapes(scene) > _MOST_SHAPES or len(scene.shapes.nodes) > _MOST_POINTS:
        return too_large
    pieces = pieces_of(facing_camera(scene))
    if not pieces and not len(scene.labels):
        return "<p>It draws nothing.</p>"
    if sum(len(piece.points) for piece in pieces) > _MOST_POINTS:
        return too_large
    page = build_web_page(ExportedScene(scene, run.string), pieces, title=title, name_in_errors="this run")
    escaped_page = html.escape(page)
    if len(escaped_page) > _MOST_CHARACTERS:
        return too_large
    return f'<iframe sandbox="allow-scripts" title="{title}" style="{_FRAME_STYLE}" srcdoc="{escaped_page}"></iframe>'


def _count_shapes(scene: Scene) -> int:
    shapes = scene.shapes
    return len(shapes.segments) + len(shapes.spheres) + len(shapes.discs) + len(shapes.polygons) + len(scene.labels)
