"""Writes a scene's labels on its picture. They are plain text, whatever marks they hold."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import get_data_path
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from lsys.geometry.facets import groups
from lsys.turtle.formats.picture_settings import Font
from lsys.turtle.scene import Scene
from lsys.view.camera import Camera

_LONGEST = 400  # characters; more would not fit in a picture
_BATCH = 2_000_000  # pixels


def write_labels(picture: NDArray[np.uint8], scene: Scene, camera: Camera, colours: NDArray[np.uint8]) -> None:
    """A text starts at its place, on the baseline. Each different text is drawn once, and then stamped."""
    places = camera.pixels(scene.labels["position"])
    shown = np.flatnonzero(((places >= 0) & (places <= camera.size)).all(axis=1))
    texts, which = np.unique(scene.labels["text"][shown], return_inverse=True)
    font = typeface(scene.staging.font, camera.pixel)
    for group in groups(which):
        offsets, ink = _ink(" ".join(texts[which[group[0]]][:_LONGEST].splitlines()), font)
        for rows in np.array_split(shown[group], len(group) * len(ink) // _BATCH + 1):
            pixels = places[rows, None].round().astype(np.int64) + offsets
            label, dot = np.nonzero(((pixels >= 0) & (pixels < camera.size)).all(axis=2))
            (x, y), cover = pixels[label, dot].T, ink[dot, None]
            picture[y, x] = picture[y, x] * (1 - cover) + colours[rows[label]] * cover


def typeface(font: Font, pixel: float) -> ImageFont.FreeTypeFont:
    """The nearest of the DejaVu fonts that come with Matplotlib."""
    family, slant = "Sans", "Oblique"
    if any(name in font.family for name in ("courier", "mono", "fixed", "typewriter")):
        family = "SansMono"
    elif any(name in font.family for name in ("times", "roman", "schoolbook", "palatino")):
        family, slant = "Serif", "Italic"
    style = "Bold" * font.bold + slant * font.italic
    path = Path(get_data_path(), "fonts", "ttf", f"DejaVu{family}{'-' * bool(style)}{style}.ttf")
    return ImageFont.truetype(path, max(min(max(font.size, 2), 100) * pixel, 1))


def _ink(text: str, font: ImageFont.FreeTypeFont) -> tuple[NDArray[Any], NDArray[Any]]:
    """The columns and rows of the pixels that a text covers, and how fully."""
    left, top, right, bottom = map(int, font.getbbox(text, anchor="ls"))
    stencil = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(stencil).text((-left, -top), text, fill=255, font=font, anchor="ls")
    cover = np.asarray(stencil)
    rows, columns = np.nonzero(cover)
    return np.column_stack([columns + left, rows + top]), cover[rows, columns] / 255
