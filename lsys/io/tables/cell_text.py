"""What the text of one cell holds: a number, a truth value, or the mark of a missing value.

The forms are those that spreadsheets, loggers, R and people write, in any country.
"""

from __future__ import annotations

import re

# White space of every width, and the invisible marks that come with pasted text.
BLANKS = " \t\n\f\v\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"

# A spreadsheet writes TRUE and FALSE in its user's language.
_TRUE_WORDS = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
_FALSE_WORDS = ("false", "falsch", "faux", "falso", "onwaar")
TRUTHS = dict.fromkeys(_TRUE_WORDS, 1.0) | dict.fromkeys(_FALSE_WORDS, 0.0)

_GROUP_MARKS = " '\u00a0\u2009\u202f\u2019"  # the spaces and apostrophes that may separate thousands
_SIGN = "[-+\u2212\u2013]?"  # also a typeset minus, or an en dash
_WHOLE_PART = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_GROUP_MARKS}][0-9]{{3}})+)"  # 1234 or 1 234
_EXPONENT = f"(?:[eE]{_SIGN}[0-9]+)?"
_FLAG = "[*#]?"  # weather services put one after a value that was estimated
_NUMBER = re.compile(f"{_SIGN}(?:{_WHOLE_PART}(?:[.,][0-9]*)?|[.,][0-9]+){_EXPONENT}{_FLAG}")
_TO_PYTHON_NUMBER = str.maketrans(",\u2212\u2013", ".--", _GROUP_MARKS + "*#")  # the third argument is deleted

# "none" and "ND" are not here, because in a column of counts they may mean 0. Python writes "None".
_MISSING = re.compile(r"(?i:|#?n/?a|#nv|#n/d|<na>|n\.a\.?|-?nan|null|missing|no ?data)|None|M|[?.]|[-*\u2013\u2014]+")

# Only the look of a date matters here. `date_text` reads it.
_DAY = (
    r"\d{1,4}(?:[-/.] ?\d{1,4}){2}|\d{4}[-/]\d{2,3}|\d\d/\d{4}|\d{8}"  # 21/03/2024, 2024-081, 03/2024, 20240321
    r"|\d{1,2}[-. ]*[^\W\d]{3,9}[-., ]*(?:\d\d){1,2}|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"  # 21 Mar 24, March 21, 2024
)
_TIME = r"\d{1,2}:\d\d[-+:.\d]*+(?: ?[A-Za-z.]{1,4}+)?"
_DATE_OR_TIME = re.compile(rf"(?:{_DAY})(?:[T ,_:]++(?:{_TIME}|\d{{2,6}}Z?))?|{_TIME}")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def parse_number(cell: str) -> float | None:
    """The number in a cell, or None if the cell is not a number. A comma is read as a decimal mark."""
    if not is_number(cell):
        return None
    return float(cell.translate(_TO_PYTHON_NUMBER))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the usual marks of a missing value, such as NA."""
    return _MISSING.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or looks like a date or a time. Such cells tell rows of data from words."""
    return is_number(cell) or _DATE_OR_TIME.fullmatch(cell) is not None


def number_with_mark_pattern(mark: str) -> str:
    """The regular expression of a whole cell that is a number with this decimal mark."""
    return f"^{_SIGN}(?:{_WHOLE_PART}[{mark}][0-9]*|[{mark}][0-9]+){_EXPONENT}{_FLAG}$"


def maybe_thousands_pattern(mark: str) -> str:
    """The regular expression of a whole cell such as 1,234, in which the mark may separate thousands."""
    return f"^{_SIGN}[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"
