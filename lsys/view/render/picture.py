"""Draws one scene to a PNG file with no display."""

from __future__ import annotations

from pathlib import Path

from PIL import Image

from lsys.io.output import replacing
from lsys.turtle.scene import Scene
from lsys.view.camera import skeleton_box
from lsys.view.framing import HOW_TO_DRAW, NOTHING_FINITE, framing_of, is_blank
from lsys.view.render.render_process import DrawingError, RenderProcess


def write_picture(scene: Scene, path: Path, painter: RenderProcess) -> str | None:
    """None if the picture was written; otherwise, why not."""
    if is_blank(scene):
        return f"the final string draws nothing; {HOW_TO_DRAW}"
    if not (framing := framing_of([scene], skeleton_box(scene))):
        return NOTHING_FINITE
    try:
        pixels = painter.draw(framing.shot(scene, framing.natural_size))
    except DrawingError as fault:
        return fault.reason
    save_picture(Image.fromarray(pixels), path)
    return None


def save_picture(picture: Image.Image, path: Path) -> None:
    with replacing(path) as draft:
        picture.save(draft, "PNG")
