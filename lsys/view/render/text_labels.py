"""Writes a scene's labels on its picture. A label is plain text: no character in it is markup."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import get_data_path
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from lsys.geometry.facets import group_rows
from lsys.turtle.formats.picture_settings import Font
from lsys.turtle.scene import Scene
from lsys.view.camera import Camera

_MOST_CHARACTERS = 400  # more would not fit in a picture
_PIXELS_AT_A_TIME = 2_000_000  # limits the memory for intermediate arrays
_SMALLEST_FONT = 2
_LARGEST_FONT = 100
_MONOSPACED_FAMILIES = ("courier", "mono", "fixed", "typewriter")
_SERIF_FAMILIES = ("times", "roman", "schoolbook", "palatino")
_LEFT_BASELINE = "ls"  # one of Pillow's text anchors


class _RasterText(NamedTuple):
    """The pixels that a text covers."""

    offsets: NDArray[Any]  # a column and a row for each pixel, from the start of the baseline
    coverage: NDArray[Any]  # from 0 to 1 for each pixel


def write_labels(picture: NDArray[np.uint8], scene: Scene, camera: Camera, colours: NDArray[np.uint8]) -> None:
    """Write the labels into `picture`, each in its row of `colours`. A label's baseline starts at its position.

    Each different text is rasterised only once, as many labels often have the same text.
    """
    positions = camera.to_pixels(scene.labels["position"])
    is_in_picture = ((positions >= 0) & (positions <= camera.size)).all(axis=1)
    shown = np.flatnonzero(is_in_picture)
    texts, text_numbers = np.unique(scene.labels["text"][shown], return_inverse=True)
    font = load_font(scene.picture_settings.font, scale=camera.cpfg_pixel)
    for group in group_rows(text_numbers):
        text = texts[text_numbers[group[0]]]
        one_line = " ".join(text[:_MOST_CHARACTERS].splitlines())
        raster = _rasterise(one_line, font)
        batch_count = len(group) * len(raster.coverage) // _PIXELS_AT_A_TIME + 1
        for labels in np.array_split(shown[group], batch_count):
            _blend_copies(picture, raster, positions=positions[labels], colours=colours[labels])


def _blend_copies(
    picture: NDArray[np.uint8], raster: _RasterText, positions: NDArray[Any], colours: NDArray[np.uint8]
) -> None:
    """Blend a copy of the text into the picture at each position, in the colour of the same row."""
    height, width, _ = picture.shape
    pixels = positions[:, None].round().astype(np.int64) + raster.offsets  # of shape (copies, pixels of the text, 2)
    is_in_picture = ((pixels >= 0) & (pixels < (width, height))).all(axis=2)
    copies, text_pixels = np.nonzero(is_in_picture)
    x, y = pixels[copies, text_pixels].T
    coverage = raster.coverage[text_pixels, None]
    picture[y, x] = picture[y, x] * (1 - coverage) + colours[copies] * coverage


def load_font(font: Font, scale: float) -> ImageFont.FreeTypeFont:
    """The nearest of the DejaVu fonts that come with Matplotlib, at `scale` times the font's size."""
    path = Path(get_data_path(), "fonts", "ttf", _font_file_name(font))
    size = min(max(font.size, _SMALLEST_FONT), _LARGEST_FONT)
    return ImageFont.truetype(path, max(size * scale, 1))


def _font_file_name(font: Font) -> str:
    """The name of a file such as DejaVuSans.ttf or DejaVuSerif-BoldItalic.ttf."""
    if any(name in font.family for name in _MONOSPACED_FAMILIES):
        family = "SansMono"
    elif any(name in font.family for name in _SERIF_FAMILIES):
        family = "Serif"
    else:
        family = "Sans"
    style = ""
    if font.bold:
        style += "Bold"
    if font.italic:
        style += "Italic" if family == "Serif" else "Oblique"
    return f"DejaVu{family}-{style}.ttf" if style else f"DejaVu{family}.ttf"


def _rasterise(text: str, font: ImageFont.FreeTypeFont) -> _RasterText:
    """Find the pixels that one line of text covers."""
    left, top, right, bottom = map(int, font.getbbox(text, anchor=_LEFT_BASELINE))
    mask = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(mask).text((-left, -top), text, fill=255, font=font, anchor=_LEFT_BASELINE)
    levels = np.asarray(mask)
    rows, columns = np.nonzero(levels)
    return _RasterText(offsets=np.column_stack([columns + left, rows + top]), coverage=levels[rows, columns] / 255)
