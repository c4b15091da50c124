"""What is written beside a frame: its caption, and the colour bar or key."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageDraw, ImageFont

from lsys.turtle.formats.picture_settings import Font
from lsys.view.colouring import BY_MODULE, Legend
from lsys.view.render.text_labels import typeface

_LINE = 1.5  # in letter heights, as are all lengths here


def letter_height(side: int) -> int:
    """In pixels, for a picture whose longer side is so long."""
    return max(10, round(side / 70) + 3)


def _font(letter: float) -> ImageFont.FreeTypeFont:
    return typeface(Font("sans", 10, bold=False), letter / 10)


def _fitting(text: str, letter: float, width: float) -> ImageFont.FreeTypeFont:
    return _font(letter * min(1, width / max(_font(letter).getlength(text), 1)))


def _ink(page: Image.Image) -> str:
    return "#282828" if np.mean(page.getpixel((0, 0)) or 0) > 110 else "#e8e8e8"


def write_caption(page: Image.Image, text: str, middle: tuple[int, int], letter: int, width: int) -> None:
    ImageDraw.Draw(page).text(middle, text, _ink(page), _fitting(text, letter, 0.9 * width), anchor="mm")


def legend_width(legend: Legend, letter: int) -> int:
    font = _font(letter)
    entries = legend.names if legend.title == BY_MODULE else _ticks(legend).values()
    widest = max(map(font.getlength, entries), default=0)
    return round(max(font.getlength(legend.title), 1.7 * letter + widest) + 1.5 * letter)


def legend_strip(legend: Legend, size: tuple[int, int], letter: float) -> Image.Image:
    """On white, which is the background of a recoloured scene. It shrinks to fit."""
    strip = Image.new("RGB", size, "white")
    is_key = legend.title == BY_MODULE
    lines = len(legend.names) if is_key else 9
    letter *= min(1, size[0] / legend_width(legend, round(letter)))
    letter = min(letter, size[1] / (_LINE * (lines + 2.5)))
    pen, font, ink = ImageDraw.Draw(strip), _font(letter), _ink(strip)
    left, length = round(letter / 2), round(lines * _LINE * letter)
    top = round((size[1] - length) / 2 + letter)
    pen.text((left, top - 1.4 * letter), legend.title, ink, font, anchor="lm")
    if is_key:
        entries = {top + (row + 0.5) * _LINE * letter: name for row, name in enumerate(legend.names)}
        for y, colour in zip(entries, legend.colours, strict=True):
            pen.rectangle((left, y - letter / 2, left + letter, y + letter / 2), tuple(colour))
    else:
        bar = Image.fromarray(np.ascontiguousarray(legend.colours[::-1, None]))
        strip.paste(bar.resize((max(round(letter), 1), max(length, 1)), Image.Resampling.NEAREST), (left, top))
        entries = {top + (1 - share) * (length - 1): text for share, text in _ticks(legend).items()}
        for y in entries:
            pen.line((left + letter, y, left + 1.3 * letter, y), ink)
    for y, text in entries.items():
        pen.text((left + 1.7 * letter, y), text, ink, font, anchor="lm")
    return strip


def _ticks(legend: Legend) -> dict[float, str]:
    """Round numbers, by their share of the way up the bar."""
    low, high = legend.span
    values = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    shares = (values - low) / (high - low)
    digits = next((count for count in range(6, 17) if len({f"{v:.{count}g}" for v in values}) == len(values)), 17)
    return {
        share: f"{value + 0:.{digits}g}"
        for share, value in zip(shares, values, strict=True)
        if -1e-6 < share < 1 + 1e-6
    }
