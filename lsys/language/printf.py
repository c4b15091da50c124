"""The format strings of `printf` and `fscanf`.

They are checked when the model is loaded and carried out in Python, so they never reach the C library.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from lsys.errors import error
from lsys.language.syntax import Expression, Text

# A percent sign in a `printf` format, with what follows it. Only a valid conversion of a number has a `kind`.
_PRINT_CONVERSION = re.compile(
    r"%%"
    r"|%(?P<options>[-+ #0]{0,5}\d{0,3}(?:\.\d{0,3})?)l?(?P<kind>[eEfFgGdi])"  # options: flags, width and precision
    r"|%.{0,8}",
    re.DOTALL,
)
# One piece of an `fscanf` format: a conversion, which has a `kind`; or %%, white space, or any other character.
_SCAN_PIECE = re.compile(r"%(?P<skipped>\*?)(?P<width>\d{0,3})l?(?P<kind>[eEfgGdis])|%%|\s+|.", re.DOTALL)

_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)
_INTEGER = re.compile(r"[-+]?[0-9]+")
_WORD = re.compile(r"\S+")
_SPACES = re.compile(r"\s+")
_INPUT_PATTERNS = {"s": _WORD, "d": _INTEGER, "i": _INTEGER}  # by kind; every other kind reads a `_NUMBER`
_DEFAULT_SCAN_WIDTH = 400  # characters; enough for the largest double written in full


def count_conversions(template: Text) -> int:
    """Check a `printf` format, and return how many numbers it prints."""
    count = 0
    for conversion in _PRINT_CONVERSION.finditer(template.value):
        if conversion["kind"]:
            count += 1
        elif conversion[0] != "%%":
            up_to_first_letter = re.findall(r"%[^A-Za-z\s]*[A-Za-z]?", conversion[0])[0]
            message = f"'{up_to_first_letter}' is not a format for a number"
            raise error(template.at, message, "use %g, %f, %e or %d, and %% for a percent sign")
    return count


def render(template: str, values: Sequence[float]) -> str:
    """The text that C's printf would give. A missing value is 0, and %d prints the whole part of a number."""
    remaining_values = iter(values)

    def convert(conversion: re.Match[str]) -> str:
        kind = conversion["kind"]
        if not kind:
            return "%"
        value = next(remaining_values, 0.0)
        if not math.isfinite(value):
            kind = "f"  # Python's %d cannot print inf or nan
        return f"%{conversion['options']}{kind}" % value

    return _PRINT_CONVERSION.sub(convert, template)


def count_scanned(template: Expression) -> int:
    """Check an `fscanf` format, and return how many numbers it stores."""
    assert isinstance(template, Text)
    count = 0
    for piece in _SCAN_PIECE.finditer(template.value):
        is_conversion = piece[0].startswith("%") and piece[0] != "%%"
        if not is_conversion or piece["skipped"]:
            continue
        if not piece["kind"] or piece["kind"] == "s":
            raise error(template.at, "fscanf can store only numbers", "use %f, %g or %d, and %*s to pass over a word")
        count += 1
    return count


def scan(template: str, text: str, position: int) -> tuple[list[float], int]:
    """The numbers that C's fscanf would read from `position` in `text`, and the position at which it would stop."""
    values = []
    for piece in _SCAN_PIECE.finditer(template):
        kind = piece["kind"]
        if kind:
            position = _skip_spaces(text, position)
            width = int(piece["width"] or _DEFAULT_SCAN_WIDTH)
            found = _INPUT_PATTERNS.get(kind, _NUMBER).match(text, position, position + width)
            if not found:
                break
            position = found.end()
            if not piece["skipped"]:
                values.append(float(found[0]))
        elif piece[0].isspace():
            position = _skip_spaces(text, position)
        else:
            expected_character = piece[0][0]  # %% stands for one percent sign
            if not text.startswith(expected_character, position):
                break
            position += 1
    return values, position


def _skip_spaces(text: str, position: int) -> int:
    spaces = _SPACES.match(text, position)
    return spaces.end() if spaces else position
