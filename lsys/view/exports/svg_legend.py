"""A legend as SVG, for drawings and for pages."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.view.colouring import Legend
from lsys.view.exports.text_arrays import escaped

_ROW, _LETTER, _BAR, _TICKS = 20, 8, 160, 5


class Key(NamedTuple):
    markup: str  # a group, with its top left corner at the origin
    width: int
    height: int


def hex_of(rgb: NDArray[Any]) -> str:
    return f"#{bytes(rgb[:3].tolist()).hex()}"


def key_of(legend: Legend) -> Key:
    if legend.names or legend.span[0] == legend.span[1]:
        rows = {2 * _ROW + _ROW * row: name for row, name in enumerate(legend.names)}
        marks = [
            f'<rect x="8" y="{y - 12}" width="14" height="14" fill="{hex_of(rgb)}"/>'
            for y, rgb in zip(rows, legend.colours, strict=False)
        ]
    else:
        low, high = legend.span
        shares = np.linspace(0, 1, _TICKS).tolist()
        values = [low * share + high * (1 - share) for share in shares]
        digits = next((n for n in range(3, 17) if len({f"{value:.{n}g}" for value in values}) == _TICKS), 17)
        rows = {2 * _ROW + round(_BAR * s): f"{value:.{digits}g}" for s, value in zip(shares, values, strict=True)}
        stops = "".join(
            f'<stop offset="{share:.4f}" stop-color="{hex_of(rgb)}"/>'
            for share, rgb in zip(np.linspace(0, 1, len(legend.colours)), legend.colours, strict=True)
        )
        marks = [
            f'<linearGradient id="scale" x1="0" y1="1" x2="0" y2="0">{stops}</linearGradient>',
            f'<rect x="8" y="{2 * _ROW - 5}" width="14" height="{_BAR}" fill="url(#scale)"/>',
        ]
    words = [f'<text x="8" y="{_ROW - 2}" font-weight="bold">{escaped(legend.title)}</text>']
    words += [f'<text x="28" y="{y}">{escaped(text)}</text>' for y, text in rows.items()]
    width = 36 + _LETTER * max(map(len, [legend.title, *rows.values()]))
    markup = f'<g font-family="sans-serif" font-size="13">{"".join(marks + words)}</g>'
    return Key(markup, width, max(rows, default=_ROW) + 10)
