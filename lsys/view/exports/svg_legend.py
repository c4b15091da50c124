"""Draws a legend as SVG, for drawings and for web pages."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.view.colouring import Legend
from lsys.view.exports.markup import escape_markup

# In pixels. The y of a text is that of its baseline.
_MARGIN = 8
_BOTTOM_MARGIN = 10
_TITLE_Y = 18
_FIRST_LABEL_Y = 40
_LABEL_X = 28
_ROW_HEIGHT = 20
_LETTER_WIDTH = 8
_SWATCH_SIZE = 14
_SWATCH_ABOVE_BASELINE = 12
_BAR_TOP = 35
_BAR_HEIGHT = 160

_TICK_COUNT = 5
_FEWEST_DIGITS = 3
_MOST_DIGITS = 17  # enough to tell any two 64-bit numbers apart


class SvgLegend(NamedTuple):
    """A drawn legend, and its size in pixels."""

    markup: str  # a group, with its top left corner at the origin
    width: int
    height: int


NO_LEGEND = SvgLegend(markup="", width=0, height=0)


class _LegendBody(NamedTuple):
    """What a legend shows under its title."""

    shapes: list[str]  # SVG elements
    labels: dict[int, str]  # by their y


def hex_colour(rgb: NDArray[Any]) -> str:
    """A colour in the form `#rrggbb`."""
    return f"#{bytes(rgb[:3].tolist()).hex()}"


def draw_svg_legend(legend: Legend | None) -> SvgLegend:
    """Draw a swatch for each of a legend's names, or a colour bar for its range of values."""
    if legend is None:
        return NO_LEGEND
    low, high = legend.span
    has_range = not legend.names and low != high
    body = _colour_bar(legend) if has_range else _swatches(legend)
    title = f'<text x="{_MARGIN}" y="{_TITLE_Y}" font-weight="bold">{escape_markup(legend.title)}</text>'
    labels = [f'<text x="{_LABEL_X}" y="{y}">{escape_markup(label)}</text>' for y, label in body.labels.items()]
    elements = "".join([*body.shapes, title, *labels])
    longest_text = max(len(text) for text in [legend.title, *body.labels.values()])
    return SvgLegend(
        markup=f'<g font-family="sans-serif" font-size="13">{elements}</g>',
        width=_LABEL_X + _LETTER_WIDTH * longest_text + _MARGIN,
        height=max(body.labels, default=_ROW_HEIGHT) + _BOTTOM_MARGIN,
    )


def _swatches(legend: Legend) -> _LegendBody:
    """A coloured square and a label for each name."""
    labels = {_FIRST_LABEL_Y + _ROW_HEIGHT * row: name for row, name in enumerate(legend.names)}
    shapes = []
    for y, rgb in zip(labels, legend.colours, strict=False):
        shapes.append(_rectangle(top=y - _SWATCH_ABOVE_BASELINE, height=_SWATCH_SIZE, fill=hex_colour(rgb)))
    return _LegendBody(shapes, labels)


def _colour_bar(legend: Legend) -> _LegendBody:
    """A bar with the highest value at its top, and evenly spaced labels."""
    low, high = legend.span
    shares = np.linspace(0, 1, _TICK_COUNT).tolist()  # of the way down the bar
    values = [low * share + high * (1 - share) for share in shares]
    digits = _digits_to_distinguish(values)
    labels = {}
    for share, value in zip(shares, values, strict=True):
        y = _FIRST_LABEL_Y + round(_BAR_HEIGHT * share)
        labels[y] = f"{value:.{digits}g}"

    offsets = np.linspace(0, 1, len(legend.colours))
    stops = "".join(
        f'<stop offset="{offset:.4f}" stop-color="{hex_colour(rgb)}"/>'
        for offset, rgb in zip(offsets, legend.colours, strict=True)
    )
    gradient = f'<linearGradient id="scale" x1="0" y1="1" x2="0" y2="0">{stops}</linearGradient>'
    bar = _rectangle(top=_BAR_TOP, height=_BAR_HEIGHT, fill="url(#scale)")
    return _LegendBody([gradient, bar], labels)


def _rectangle(top: int, height: int, fill: str) -> str:
    return f'<rect x="{_MARGIN}" y="{top}" width="{_SWATCH_SIZE}" height="{height}" fill="{fill}"/>'


def _digits_to_distinguish(values: list[float]) -> int:
    """The number of significant digits with which all the values look different."""
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        texts = {f"{value:.{digits}g}" for value in values}
        if len(texts) == len(values):
            return digits
    return _MOST_DIGITS
