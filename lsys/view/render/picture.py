"""Draws one scene to a PNG file with no display."""

from __future__ import annotations

from pathlib import Path

from PIL import Image

from lsys.io.output import replacing
from lsys.turtle.scene import Scene
from lsys.view.bounds import skeleton_box
from lsys.view.framing import HOW_TO_DRAW, NOTHING_FINITE, framing_of, is_blank
from lsys.view.render.render_process import DrawingError, RenderProcess


def write_picture(scene: Scene, path: Path, renderer: RenderProcess) -> str | None:
    """Draw a run's final scene and save it. Return None if the picture was written, and otherwise the reason."""
    if is_blank(scene):
        return f"the final string draws nothing; {HOW_TO_DRAW}"
    framing = framing_of([scene], skeleton_box(scene))
    if not framing:
        return NOTHING_FINITE
    try:
        pixels = renderer.draw(framing.shot(scene, framing.natural_size))
    except DrawingError as error:
        return error.reason
    save_picture(Image.fromarray(pixels), path)
    return None


def save_picture(picture: Image.Image, path: Path) -> None:
    """Write a PNG file. An older file is replaced only once the new one is complete."""
    with replacing(path) as draft:
        picture.save(draft, "PNG")
