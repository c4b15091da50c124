"""Tables as people save them."""

import csv
import io
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys
from lsys.errors import Source
from lsys.io.delimited import split_rows
from lsys.io.spreadsheet import escape_formulas, read_named_table

pytestmark = pytest.mark.usefixtures("folder")

KNOWN = ("bite", "eggs", "kind")
CLEAN = ([0.5, -1234.5], [1, 2000], ["fir", "red pine"])


def sheet(text, known=KNOWN, encoding="utf-8", **more):
    Path("t.csv").write_bytes(text.encode(encoding))
    return read_named_table(Path("t.csv"), known, **more)


def content(table):
    assert table.names == KNOWN
    return table.numbers(0), table.numbers(1), table.texts(2)


@pytest.mark.parametrize(
    "text",
    [
        "bite,eggs,kind\n0.5,1,fir\n-1234.5,2000,red pine",
        "Bite;EGGS;kind\r\n0,5;TRUE;fir\r\n-1\u00a0234,5;2 000;red pine\u00a0\r\n",
        "bite\teggs\tkind\r,5\t1\tfir\r-1234,5\t2E+03\tred pine\r",
        '"bite", "eggs", "kind"\n"0,5", "1", "fir"\n"-1234,5", "2000", "red pine"\n',
        "sep=:\nbite:eggs:kind\n0.5:1:fir\n-1234.5:2000:red pine\n",
        '"Bite, in µg\nof 2024",,\nPlot,7\n\n,,\nbite,eggs,kind\n0.5,1,fir\n,,\n-1234.5,2000,red pine,,\n',
        "Bite\nbite,eggs,kind\n0.5,1,fir\n# 9,9,oak\n-1234.5,2000,red pine\n\nFrom the survey\nSource: farm, 2024\n",
        ";;;;\n;;bite;eggs;kind\n;;0,5;1;fir\n;;-1234,5;2000;red pine\n",
        '"","bite","eggs","kind"\n"1",0.5,1,"fir"\n"2",-1234.5,2000,"red pine"\n',
        ",Unnamed: 0,bite,eggs,kind\n0,0,0.5,1,fir\n1,1,-1234.5,2000,red pine\n",
        '"bite" "eggs" "kind"\n"1" 0.5 1 "fir"\n"2"   -1234.5 2000 "red pine"\n',
        "# bite,eggs,kind\n5e-1,1,fir\n-1.2345e3,2000,red pine\n",
        "bite,eggs,kind\n0.5,1,fir\nbite,eggs,kind\n-1234.5,2000,red pine\n",
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        assert content(sheet(text, encoding=encoding)) == CLEAN


def test_a_typeset_minus_is_a_minus():
    assert sheet("bite\n\u22120,5\n1e\u22123\n").numbers(0) == [-0.5, 0.001]


def test_a_header_is_found_with_no_names_to_go_by():
    assert content(sheet("Trial\nbite;eggs;kind\n0,5;1;fir\n-1234,5;2000;red pine", known=())) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "0.5, 1, fir\r-1234.5, 2000, red pine\r",
        "Trial of firs\n\n;0,5;1;fir\n;-1234,5;2000;red pine\n",
        '0.5 1 fir\n-1234.5 2000 "red pine"',
        "BITE,EGGS,KIND\n0.5,1,fir\n-1234.5,2000,red pine",
    ],
)
def test_the_caller_can_name_the_columns(text):
    assert content(sheet(text, known=(), columns=KNOWN)) == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('bite,eggs\n1,"1,234"', "t.csv:2:3: error: '1,234' may mean 1.234 or 1234"),
        ("bite;eggs\n1;2\n3;1.234", "t.csv:3:3: error: '1.234' may mean 1.234 or 1234"),
        ("bite\teggs\n1\t12.500", "write 12.5000 or 12500"),
        ("bite;eggs\n1;1.234\n0,5;2", "t.csv:2:3: error: the table has numbers with commas and numbers with points"),
        ("bite,eggs\n1,5,3\n2,5,4", "t.csv:2:5: error: this row has 3 values, but the table has 2 columns"),
        ("bite,eggs\n1,2\n3", "t.csv:3:2: error: value 2 of this row is missing"),
        ("bite,eggs\n1,2\n#N/A,3", "t.csv:3:1: error: '#N/A' is not a number"),
        ("bite,eggs\n1,2\n\nTotal,2", "'Total' is not a number"),
        (",bite,eggs\na,1,2\nTotal,1,2", "t.csv:3:1: error: a row called 'Total'"),
        ("bite\n1\nnot measured", "'not measured' is not a number"),
        ("kind,bite\nfir,1\nred pine", "t.csv:3:9: error: value 2 of this row is missing"),
        ("bite,eggs\n1,1e999", "'1e999' is too large"),
        ('"A\ntitle"\nbite,eggs\n1, 5%', "t.csv:4:4: error: '5%' is not a number"),
        ('kind,eggs\n"fir,1\noak,2', "t.csv:2:1: error: this quote is never closed"),
        ("bite,Bite\n1,2", "t.csv:1:6: error: two columns are called 'bite'"),
        ("bite,,eggs\n1,2,3", "column 2 has no name"),
        (",eggs\n0.5,2", "t.csv:2:1: error: this value's column has no name"),
        ("1,2\nbite,eggs\n3,4", "t.csv:1:1: error: this row is above the header"),
        ("part\nbite\neggs", "t.csv:1:1: error: this row is above the header"),
        ("1,2\n3,4", "the table has no header"),
        ("\n,,\n", "the file has no table"),
    ],
)
def test_a_faulty_or_ambiguous_table_is_refused_with_its_line(text, message):
    def read():
        table = sheet(text)
        return [table.numbers(n) for n, name in enumerate(table.names) if name != "kind"]

    with pytest.raises(lsys.ModelError, match=re.escape(message)):
        read()


def test_text_in_an_unknown_code_page_is_not_guessed():
    spruce = "ель"
    assert sheet(f"kind\n{spruce}", encoding="utf-16").texts(0) == sheet(f"kind\n{spruce}").texts(0) == [spruce]
    with pytest.raises(lsys.ModelError, match=r"t.csv:2:1: .* encoded"):
        sheet(f"kind\n{spruce}", encoding="cp1251").texts(0)


CELLS = st.text('ab1,;\t" \n', min_size=1, max_size=6).map(str.strip).filter(bool)


@given(st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=4), st.sampled_from(",;\t"))
def test_cells_and_their_places_agree_with_the_csv_module(rows, separator):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, lineterminator="\n").writerows(rows)
    found = list(split_rows(Source("t", file.getvalue()), separator))
    assert [row.cells for row in found] == rows
    for row in found:
        for column, cell in enumerate(row.cells):
            at = row.place(column)
            assert file.getvalue()[at.start :][: at.length] in (cell, '"' + cell.replace('"', '""') + '"')


@given(st.text("=+-@ \t\r\n;a1", max_size=8))
def test_no_cell_that_a_spreadsheet_could_cut_from_text_starts_a_formula(text):
    safe = escape_formulas(text)
    assert safe.replace("'", "") == text
    assert not safe.startswith(("\t", "\r"))
    assert not any(piece.lstrip().startswith(tuple("=+-@")) for piece in re.split("[;\t\r\n]", safe))


def test_harmless_text_is_left_alone():
    assert [escape_formulas(text) for text in ("", "ABIES", "a = b - 1", "=1+1")] == ["", "ABIES", "a = b - 1", "'=1+1"]
