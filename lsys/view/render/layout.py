"""Lays out a picture: one frame or a sheet of them, with the legend at the right."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image

from lsys.view.colouring import Legend
from lsys.view.render.margins import legend_strip, legend_width, letter_height, write_caption

_SHEET_SHAPE = 1.8  # width over height, where that is free
_LONGEST = 8192


class Page(NamedTuple):
    """Sizes are in pixels."""

    size: tuple[int, int]
    tile: tuple[int, int]
    columns: int
    caption: int  # the height of the space under each tile
    letter: int
    legend: Image.Image | None

    def blank(self, background: Sequence[int]) -> Image.Image:
        page = Image.new("RGB", self.size, tuple(background))
        if self.legend:
            page.paste(self.legend, (self.size[0] - self.legend.width, 0))
        return page

    def place(self, page: Image.Image, number: int, tile: Image.Image, step: int) -> None:
        (row, column), (width, height) = divmod(number, self.columns), self.tile
        left, top = column * width, row * (height + self.caption)
        page.paste(tile, (left, top))
        if self.caption:
            middle = left + width // 2, top + height + self.caption * 2 // 5
            write_caption(page, f"step {step}", middle, min(self.letter, self.caption // 2 + 1), width)


def page_for(
    natural: tuple[int, int], size: Sequence[int], usual_side: int, tiles: int | None, legend: Legend | None
) -> Page:
    """`natural` is a size that suits a frame, and `tiles` is None unless this is a sheet.

    `size` is the width and height, the width, or neither. Sides that are not given come out even, as MP4 needs.
    """
    shape, count = natural[0] / natural[1], tiles or 1
    letter = letter_height(max(size, default=usual_side))
    strip = legend_width(legend, letter) if legend else 0
    if size:
        strip = min(strip, size[0] // 3)
    columns = _columns(count, shape, (size[0] - strip) / size[1] if len(size) == 2 else _SHEET_SHAPE)
    rows = math.ceil(count / columns)
    width = size[0] if size else _even(usual_side * min(1, shape * columns / rows) + strip)
    tile_width = max((width - strip) // columns, 1)
    caption = 2 * letter if tiles else 0
    height = size[1] if len(size) == 2 else min(_even(rows * (tile_width / shape + caption)), _LONGEST)
    caption = min(caption, height // rows // 3)
    tile = tile_width, max(height // rows - caption, 1)
    key = legend_strip(legend, (strip, height), letter) if legend else None
    return Page((width, height), tile, columns, caption, letter, key)


def _columns(count: int, shape: float, page_shape: float) -> int:
    """The number with which the tiles are largest."""
    return max(range(count, 0, -1), key=lambda n: min(page_shape / n / shape, 1 / math.ceil(count / n)))


def _even(length: float) -> int:
    return 2 * round(length / 2)
