"""Text that is written for a spreadsheet stays text."""

import re

from hypothesis import given
from hypothesis import strategies as st

from lsys.io.spreadsheet import escape_formulas


@given(st.text("=+-@ \t\r\n;a1", max_size=8))
def test_no_cell_that_a_spreadsheet_could_cut_from_text_starts_a_formula(text):
    safe = escape_formulas(text)
    assert safe.replace("'", "") == text
    assert not safe.startswith(("\t", "\r"))
    assert not any(piece.lstrip().startswith(tuple("=+-@")) for piece in re.split("[;\t\r\n]", safe))


def test_harmless_text_is_left_alone():
    assert [escape_formulas(text) for text in ("", "ABIES", "a = b - 1", "=1+1")] == ["", "ABIES", "a = b - 1", "'=1+1"]
