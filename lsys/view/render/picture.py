"""Draws one scene to a PNG file with no display."""

from __future__ import annotations

from pathlib import Path

from PIL import Image

from lsys.engine.module_string import ModuleString
from lsys.io.output import replacing
from lsys.turtle.scene import Scene
from lsys.view.bounds import skeleton_box
from lsys.view.framing import HOW_TO_DRAW, NOTHING_FINITE, framing_of, is_blank
from lsys.view.render.render_process import DrawingError, RenderProcess
from lsys.view.strays import DRAWN_REACH, without_strays


def write_picture(
    scene: Scene, string: ModuleString, path: Path, renderer: RenderProcess, ground_level: float | None
) -> str | None:
    """Draw a run's final scene and save it. Return None if the picture was written, and otherwise the reason."""
    if is_blank(scene):
        return f"the final string draws nothing; {HOW_TO_DRAW}"
    framed = without_strays(scene, string)
    framing = framing_of([framed], skeleton_box(framed), ground_level=ground_level)
    if not framing:
        return NOTHING_FINITE
    drawn = without_strays(scene, string, DRAWN_REACH)
    try:
        pixels = renderer.draw(framing.shot(drawn, framing.natural_size))
    except DrawingError as error:
        return error.reason
    save_picture(Image.fromarray(pixels), path)
    return None


def save_picture(picture: Image.Image, path: Path) -> None:
    """Write a PNG file. An older file is replaced only once the new one is complete."""
    with replacing(path) as draft:
        picture.save(draft, "PNG")
