"""Draws what goes beside a frame: its caption, and the legend, which is a colour bar or a key of names."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from lsys.turtle.formats.picture_settings import Font
from lsys.view.colouring import Legend
from lsys.view.render.text_labels import load_font

_FONT = Font(family="sans", size=10, bold=False)
_DARK_TEXT = "#282828"
_LIGHT_TEXT = "#e8e8e8"
_DARKEST_FOR_DARK_TEXT = 110  # the background's mean of red, green and blue
_CAPTION_SHARE = 0.9  # of a tile's width

# Lengths in a legend, as multiples of the font size. A colour bar or a key's square is 1 wide.
_LINE_HEIGHT = 1.5
_TITLE_RISE = 1.4  # from the top of the colours to the middle of the title
_TICK_END = 1.3  # from the left of the colours
_TEXT_INDENT = 1.7  # likewise
_SIDE_MARGINS = 1.5  # left and right together

# Heights in a legend, in lines.
_BAR_LINES = 9
_TITLE_AND_MARGIN_LINES = 2.5

_TICK_TOLERANCE = 1e-6  # rounding can put a tick just past an end of the bar; a share of the bar's length
_USUAL_DIGITS = 6
_MOST_DIGITS = 17  # enough to tell any two 64-bit numbers apart

# Pillow's text anchors.
_CENTRE = "mm"
_LEFT_MIDDLE = "lm"


def font_size_for(longer_side: int) -> int:
    """The font size for the captions and legend of a page. Both lengths are in pixels."""
    return max(10, round(longer_side / 70) + 3)


def write_caption(page: Image.Image, text: str, centre: tuple[int, int], font_size: int, room: int) -> None:
    """Write a text on the page. The text shrinks if it would not fit within a width of `room` pixels."""
    natural_width = max(_font(font_size).getlength(text), 1)
    shrinkage = min(1, _CAPTION_SHARE * room / natural_width)
    font = _font(font_size * shrinkage)
    ImageDraw.Draw(page).text(centre, text, fill=_text_colour(page), font=font, anchor=_CENTRE)


def legend_width(legend: Legend, font_size: int) -> int:
    """The width in pixels that the legend needs."""
    font = _font(font_size)
    entries = legend.names if legend.is_key else _tick_labels(legend).values()
    widest_entry = max(map(font.getlength, entries), default=0)
    content_width = max(font.getlength(legend.title), _TEXT_INDENT * font_size + widest_entry)
    return round(content_width + _SIDE_MARGINS * font_size)


def draw_legend(legend: Legend, size: tuple[int, int], font_size: float) -> Image.Image:
    """A picture of the legend, which shrinks to fit `size`. It is white, as is the background of a recoloured scene."""
    width, height = size
    lines = len(legend.names) if legend.is_key else _BAR_LINES
    font_size *= min(1, width / legend_width(legend, round(font_size)))
    font_size = min(font_size, height / (_LINE_HEIGHT * (lines + _TITLE_AND_MARGIN_LINES)))

    drawing = _LegendDrawing(size, font_size=font_size, lines=lines)
    drawing.add_title(legend.title)
    if legend.is_key:
        drawing.add_key(legend)
    else:
        drawing.add_colour_bar(legend)
    return drawing.image


class _LegendDrawing:
    """A legend's picture while it is drawn. The colours form a column, so many `lines` high, near the middle."""

    def __init__(self, size: tuple[int, int], font_size: float, lines: int) -> None:
        self.image = Image.new("RGB", size, "white")
        self._draw = ImageDraw.Draw(self.image)
        self._font_size = font_size
        self._font = _font(font_size)
        self._text_colour = _text_colour(self.image)
        # The column of colours, in pixels.
        self._height = round(lines * _LINE_HEIGHT * font_size)
        self._left = round(font_size / 2)
        self._top = round((self.image.height - self._height) / 2 + font_size)

    def add_title(self, title: str) -> None:
        self._write(title, x=self._left, y=self._top - _TITLE_RISE * self._font_size)

    def add_key(self, legend: Legend) -> None:
        """Draw a square of each colour, with its name."""
        side = self._font_size
        name_by_y = {}
        for row, name in enumerate(legend.names):
            y = self._top + (row + 0.5) * _LINE_HEIGHT * self._font_size
            square = (self._left, y - side / 2, self._left + side, y + side / 2)
            self._draw.rectangle(square, fill=tuple(legend.colours[row]))
            name_by_y[y] = name
        self._write_entries(name_by_y)

    def add_colour_bar(self, legend: Legend) -> None:
        """Draw the shades, with the highest value at the top, and the ticks with their labels."""
        shades = Image.fromarray(np.ascontiguousarray(legend.colours[::-1, None]))  # one pixel wide
        bar_size = (max(round(self._font_size), 1), max(self._height, 1))
        self.image.paste(shades.resize(bar_size, Image.Resampling.NEAREST), (self._left, self._top))

        tick_start = self._left + self._font_size
        tick_end = self._left + _TICK_END * self._font_size
        label_by_y = {}
        for share, label in _tick_labels(legend).items():
            y = self._top + (1 - share) * (self._height - 1)
            self._draw.line((tick_start, y, tick_end, y), fill=self._text_colour)
            label_by_y[y] = label
        self._write_entries(label_by_y)

    def _write_entries(self, text_by_y: dict[float, str]) -> None:
        for y, text in text_by_y.items():
            self._write(text, x=self._left + _TEXT_INDENT * self._font_size, y=y)

    def _write(self, text: str, x: float, y: float) -> None:
        self._draw.text((x, y), text, fill=self._text_colour, font=self._font, anchor=_LEFT_MIDDLE)


def _font(size: float) -> ImageFont.FreeTypeFont:
    """The font of captions and legends, at a size in pixels."""
    return load_font(_FONT, scale=size / _FONT.size)


def _text_colour(page: Image.Image) -> str:
    """A colour that can be read on the page's background, as judged by the pixel at the top left."""
    brightness = np.mean(page.getpixel((0, 0)) or 0)
    return _DARK_TEXT if brightness > _DARKEST_FOR_DARK_TEXT else _LIGHT_TEXT


def _tick_labels(legend: Legend) -> dict[float, str]:
    """Round numbers for a colour bar, each by its share of the way up the bar."""
    low, high = legend.span
    values = np.asarray(MaxNLocator(nbins=5, steps=[1, 2, 5, 10]).tick_values(low, high))
    shares = (values - low) / (high - low)
    digits = _digits_to_tell_apart(values)
    labels = {}
    for share, value in zip(shares, values, strict=True):
        if -_TICK_TOLERANCE < share < 1 + _TICK_TOLERANCE:
            labels[share] = f"{value + 0:.{digits}g}"  # adding 0 turns -0 into 0
    return labels


def _digits_to_tell_apart(values: NDArray[np.float64]) -> int:
    """The number of significant digits with which all the values look different."""
    for digits in range(_USUAL_DIGITS, _MOST_DIGITS):
        texts = {f"{value:.{digits}g}" for value in values}
        if len(texts) == len(values):
            return digits
    return _MOST_DIGITS
