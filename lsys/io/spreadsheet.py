"""Makes text safe to write into a file that a spreadsheet will open."""

from __future__ import annotations

import re

_FORMULA_SIGNS = "=+\\-@\uff1d\uff0b\uff0d\uff20"  # = + - @, and their full-width forms
_FORMULA_START = re.compile(rf"[\t\r]|[\s\ufeff\u200b\"]*+[{_FORMULA_SIGNS}]")
# The sign is optional so that a long run of line ends is matched once, and not tried again from each line end.
_INNER_CELL_START = re.compile(rf"(?P<separator>[;\t\r\n][\s\"]*+)(?P<sign>[{_FORMULA_SIGNS}])?")


def escape_formulas(cell: str) -> str:
    """`cell` made safe to write to a CSV file: an apostrophe goes before what a spreadsheet would run as a formula.

    A formula may also follow a semicolon, tab or line end, where a spreadsheet set to another separator starts a cell.
    """
    if _FORMULA_START.match(cell):
        cell = "'" + cell
    return _INNER_CELL_START.sub(_escape_inner_formula, cell)


def _escape_inner_formula(match: re.Match[str]) -> str:
    if match["sign"]:
        return f"{match['separator']}'{match['sign']}"
    return match[0]
