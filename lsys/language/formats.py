"""The format strings of `printf`. They are checked at load and never reach the C library."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from lsys.language.diagnostics import error
from lsys.language.syntax import Text

_CONVERSION = re.compile(r"%%|%([-+ #0]{0,5}\d{0,3}(?:\.\d{0,3})?)l?([eEfFgGdi])|%.{0,8}", re.DOTALL)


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
