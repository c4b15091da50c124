"""The format strings of `printf` and `fscanf`. They are checked at load and never reach the C library."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from lsys.errors import error
from lsys.language.syntax import Expression, Text

_CONVERSION = re.compile(r"%%|%([-+ #0]{0,5}\d{0,3}(?:\.\d{0,3})?)l?([eEfFgGdi])|%.{0,8}", re.DOTALL)
_SCAN_PIECE = re.compile(r"%(?P<skipped>\*?)(?P<width>\d{0,3})l?(?P<kind>[eEfgGdis])|%%|\s+|.", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)
_INTEGER, _WORD, _SPACES = re.compile(r"[-+]?[0-9]+"), re.compile(r"\S+"), re.compile(r"\s+")


def count_conversions(template: Text) -> int:
    """How many numbers the format prints."""
    found = [match for match in _CONVERSION.finditer(template.value) if match[0] != "%%"]
    for match in found:
        if not match[2]:
            spelling = re.match(r"%[^A-Za-z\s]*[A-Za-z]?", match[0])
            message = f"'{spelling and spelling[0]}' is not a format for a number"
            raise error(template.at, message, "use %g, %f, %e or %d, and %% for a percent sign")
    return len(found)


def render(template: str, values: Sequence[float]) -> str:
    """The text that C's printf would give, with 0 for a missing value and the integer part for %d."""
    waiting = iter(values)

    def convert(match: re.Match[str]) -> str:
        if not match[2]:
            return "%"
        value = next(waiting, 0.0)
        return f"%{match[1]}{match[2] if math.isfinite(value) else 'f'}" % value

    return _CONVERSION.sub(convert, template)


def count_scanned(template: Expression) -> int:
    """How many numbers an `fscanf` format stores."""
    assert isinstance(template, Text)
    pieces = [piece for piece in _SCAN_PIECE.finditer(template.value) if piece[0].startswith("%") and piece[0] != "%%"]
    for piece in pieces:
        if not piece["kind"] or (piece["kind"] == "s" and not piece["skipped"]):
            raise error(template.at, "fscanf can store only numbers", "use %f, %g or %d, and %*s to pass over a word")
    return sum(not piece["skipped"] for piece in pieces)


def scan(template: str, text: str, position: int) -> tuple[list[float], int]:
    """The numbers that C's fscanf would read from `position`, and the position at which it would stop."""
    values = []
    for piece in _SCAN_PIECE.finditer(template):
        kind = piece["kind"]
        if (kind or piece[0].isspace()) and (spaces := _SPACES.match(text, position)):
            position = spaces.end()
        if kind:
            pattern = _WORD if kind == "s" else _INTEGER if kind in "di" else _NUMBER
            found = pattern.match(text, position, position + int(piece["width"] or 400))
            if not found:
                break
            position = found.end()
            values += [] if piece["skipped"] else [float(found[0])]
        elif not piece[0].isspace():
            if not text.startswith(piece[0][0], position):
                break
            position += 1
    return values, position
