"""Rounds the numbers for an installed server as vlab's text protocol would.

vlab sends 32-bit numbers as text. The digits that are lost on the way decide near ties. So a server that stands in
for a vlab program must lose the same digits to give the same answers.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_CONVERSION = re.compile(r"%[-+ ]?\d*(?:\.(?P<precision>\d+))?l?(?P<style>[efg])")
_DEFAULT_PRECISION = 6  # as in printf
_MAX_PRECISION = 30
_MAX_PARAMETERS = 255


class _NumberFormat(NamedTuple):
    """One printf conversion, such as `%.3f`."""

    style: str  # "e", "f" or "g"
    precision: str | None = None  # the digits after the point, as written


class TextRounding:
    """Rounds parameters as `%g` does, and positions as the `.e` file's `turtle position` format does."""

    def __init__(self, position_format: str) -> None:
        conversions = _CONVERSION.finditer(position_format)
        self._formats = {
            "params": [_NumberFormat(style="g")] * _MAX_PARAMETERS,
            "position": [_NumberFormat(style=match["style"], precision=match["precision"]) for match in conversions],
        }

    @np.errstate(all="ignore")
    def transmit(self, column: str, values: NDArray[Any]) -> NDArray[Any]:
        """The table `params` or `position` as a program would read it. A coordinate with no format keeps 32 bits."""
        sent = _round_to_float32(values)
        for numbers, number_format in zip(sent.T, self._formats[column], strict=False):
            _round_in_place(numbers, number_format)
        return _round_to_float32(sent)


def _round_to_float32(values: NDArray[Any]) -> NDArray[np.float64]:
    return values.astype(np.float32).astype(np.float64)


def _round_in_place(numbers: NDArray[np.float64], number_format: _NumberFormat) -> None:
    """Drop the digits that printf would not write."""
    precision = min(int(number_format.precision or _DEFAULT_PRECISION), _MAX_PRECISION)
    if number_format.style == "g":
        precision -= 1  # `%g` counts the digit before the point too
    decimals = np.full(len(numbers), precision, np.float64)
    if number_format.style != "f":
        exponents = np.floor(np.log10(np.abs(numbers)))
        decimals -= exponents
    scale = 10**decimals
    rounded = np.rint(numbers * scale) / scale
    np.copyto(numbers, rounded, where=np.isfinite(rounded))  # zero and infinity have no exponent, and stay as they are
