"""Lays out a page: one frame or a contact sheet of frames, with the legend at the right. Lengths are in pixels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image

from lsys.view.colouring import Legend
from lsys.view.render.margins import draw_legend, font_size_for, legend_width, write_caption

_SHEET_ASPECT = 1.8  # the width over the height that a contact sheet aims at, unless its height is given
_TALLEST_PAGE = 8192


class PageLayout(NamedTuple):
    """Where the frames go on a page. Each frame fills one tile, and the tiles form a grid."""

    size: tuple[int, int]
    tile_size: tuple[int, int]
    columns: int
    caption_height: int  # of the space under each tile; 0 for no captions
    font_size: int
    legend: Image.Image | None

    def new_page(self, background: Sequence[int]) -> Image.Image:
        """A page that has only the legend on it. `background` is RGB."""
        page = Image.new("RGB", self.size, tuple(background))
        if self.legend:
            page.paste(self.legend, (page.width - self.legend.width, 0))
        return page

    def paste_frame(self, page: Image.Image, frame: Image.Image, *, tile: int, caption: str) -> None:
        """Put a frame and its caption on the page. Tiles are counted from 0, row by row."""
        row, column = divmod(tile, self.columns)
        width, height = self.tile_size
        left = column * width
        top = row * (height + self.caption_height)
        page.paste(frame, (left, top))
        if self.caption_height:
            caption_x = left + width // 2
            caption_y = top + height + self.caption_height * 2 // 5  # nearer to its own tile than to the next
            font_size = min(self.font_size, self.caption_height // 2 + 1)
            write_caption(page, caption, centre=(caption_x, caption_y), font_size=font_size, room=width)


def lay_out_page(
    natural_size: tuple[int, int],
    size: Sequence[int],
    default_side: int,
    tiles: int,
    has_captions: bool,
    legend: Legend | None,
) -> PageLayout:
    """Choose the sizes of a page and of its parts.

    `natural_size` suits one frame. `size` is what was asked for: a width and a height, a width, or neither. With
    neither, the frames together are about `default_side` along their longer side. A side that was not asked for comes
    out even, as MP4 needs. `tiles` is 1 unless the page is a contact sheet.
    """
    has_height = len(size) == 2
    frame_aspect = natural_size[0] / natural_size[1]
    font_size = font_size_for(max(size, default=default_side))

    width_of_legend = legend_width(legend, font_size) if legend else 0
    if size:
        width_of_legend = min(width_of_legend, size[0] // 3)

    grid_aspect = (size[0] - width_of_legend) / size[1] if has_height else _SHEET_ASPECT
    columns = _best_column_count(tiles, frame_aspect=frame_aspect, grid_aspect=grid_aspect)
    rows = math.ceil(tiles / columns)

    if size:
        width = size[0]
    else:
        grid_width = default_side * min(1, frame_aspect * columns / rows)
        width = _nearest_even(grid_width + width_of_legend)
    tile_width = max((width - width_of_legend) // columns, 1)

    caption_height = 2 * font_size if has_captions else 0
    if has_height:
        height = size[1]
    else:
        natural_row_height = tile_width / frame_aspect + caption_height
        height = min(_nearest_even(rows * natural_row_height), _TALLEST_PAGE)
    row_height = height // rows
    caption_height = min(caption_height, row_height // 3)
    tile_height = max(row_height - caption_height, 1)

    return PageLayout(
        size=(width, height),
        tile_size=(tile_width, tile_height),
        columns=columns,
        caption_height=caption_height,
        font_size=font_size,
        legend=draw_legend(legend, (width_of_legend, height), font_size) if legend else None,
    )


def _best_column_count(frames: int, frame_aspect: float, grid_aspect: float) -> int:
    """The number of columns with which the frames are largest. In a tie, the most columns win."""

    def frame_height(columns: int) -> float:
        """The height of a frame in a grid whose height is 1."""
        rows = math.ceil(frames / columns)
        column_width = grid_aspect / columns
        return min(column_width / frame_aspect, 1 / rows)

    return max(range(frames, 0, -1), key=frame_height)


def _nearest_even(length: float) -> int:
    return 2 * round(length / 2)
