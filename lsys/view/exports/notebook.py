"""A run as the output of a notebook's cell."""

from __future__ import annotations

import html

from lsys.errors import Error
from lsys.run.run import Run
from lsys.turtle.scene_mesh import pieces_of
from lsys.view.exports.exported_scene import Subject
from lsys.view.exports.text_arrays import escaped
from lsys.view.exports.web_page import page_of

# An output is saved in its notebook. The first three bounds spare the work of making a page that cannot fit.
_MOST_MODULES, _MOST_SHAPES, _MOST_POINTS = 2_000_000, 300_000, 1_000_000
_MOST_CHARACTERS = 8_000_000
_TOO_LARGE = "It is too large to show in a notebook; 'lsys render MODEL -o FILE.html' writes its page."


def displayed(run: Run) -> str:
    summary = f"Run at step {run.steps_done} of {run.length}: {run.size:,} modules."
    try:
        picture = _picture(run, summary)
    except (Error, MemoryError) as fault:
        picture = f"<p>It cannot be drawn:</p><pre>{escaped(str(fault) or 'there is not enough memory')}</pre>"
    return f"<div><p>{summary}</p>{picture}</div>"


def _picture(run: Run, title: str) -> str:
    too_large = f"<p>{escaped(_TOO_LARGE)}</p>"
    if run.size > _MOST_MODULES:
        return too_large
    scene = run.scene()
    shapes = scene.shapes
    kinds = (shapes.segments, shapes.spheres, shapes.discs, shapes.polygons, scene.labels)
    if sum(map(len, kinds)) > _MOST_SHAPES or len(shapes.nodes) > _MOST_POINTS:
        return too_large
    pieces = pieces_of(scene)
    if not pieces and not len(scene.labels):
        return "<p>It draws nothing.</p>"
    if sum(len(piece.points) for piece in pieces) > _MOST_POINTS:
        return too_large
    page = html.escape(page_of(Subject(scene, run.string), pieces, title, "this run"))
    if len(page) > _MOST_CHARACTERS:
        return too_large
    style = "width: 100%; height: 480px; border: 1px solid #8884"
    return f'<iframe sandbox="allow-scripts" title="{title}" style="{style}" srcdoc="{page}"></iframe>'
