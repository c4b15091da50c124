"""Tables as people and loggers save them: the rows are read, and no line is dropped or shifted in silence."""

import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lsys
from lsys.cli.app import app
from lsys.errors import Source
from lsys.io.tables import table_body
from lsys.io.tables.delimited import split_rows

from support.data_loading import load_table

pytestmark = pytest.mark.usefixtures("folder")
in_one_folder = settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))

COLUMNS = "bite, eggs, kind: text"
OPTIONAL = "kind: text, x = -1, y = -2"


@pytest.mark.parametrize(
    "text",
    [
        "bite,eggs,kind\n0.5,1,fir\n-1234.5,2000,red pine",
        "bite;eggs;kind\r\n0,5;TRUE;fir\r\n-1\u00a0234,5;2 000;red pine\u00a0\r\n",
        "bite\teggs\tkind\r,5\t1\tfir\r-1234,5\t2E+03\tred pine\r",
        '"bite", "eggs", "kind"\n"0,5", "1", "fir"\n"-1234,5", "2000", "red pine"\n',
        "sep=:\nbite:eggs:kind\n0.5:1:fir\n-1234.5:2000:red pine\n",
        '"Bite, in µg\nof 2024",,\nPlot,7\n\n,,\nbite,eggs,kind\n0.5,1,fir\n\n-1234.5,2000,red pine,,\n,,\n',
        "Bite\nbite,eggs,kind\n0.5,1,fir\n## 9,9,oak\n-1234.5,2000,red pine\n\nFrom the survey\nSource: farm, 2024\n",
        ";;;;\n;;bite;eggs;kind\n;;0,5;1;fir\n;;-1234,5;2000;red pine\n",
        '"","bite","eggs","kind"\n"1",0.5,1,"fir"\n"2",-1234.5,2000,"red pine"\n',
        ",Unnamed: 0,bite,eggs,kind\n0,0,0.5,1,fir\n1,1,-1234.5,2000,red pine\n",
        '"bite" "eggs" "kind"\n"1" 0.5 1 "fir"\n"2"   -1234.5 2000 "red pine"\n',
        "# bite,eggs,kind\n5e-1,1,fir\n-1.2345e3,2000,red pine\n",
        'bite,eggs,kind\n0.5,1,fir\n"bite",eggs,kind\n-1234.5,2000,red pine\n',
        "bite,,eggs,kind,\n0.5,,1,fir,\n-1234.5,,2000,red pine,\n",
        "Bite (µg),eggs [n],kind\n0.5,1,fir\n-1234.5*,2000,red pine\n",
        "bite,eggs,kind\n(µg),(count),\n0.5,1,fir\n-1234.5,2000,red pine\n",
        '"TOA5","plot","7"\n"bite","eggs","kind"\n"mm","RN",""\n"Avg","Smp",""\n0.5,1,"fir"\n-1234.5,2000,"red pine"',
        "latitude,longitude,height\n52.5,13.4,38\n\nbite,eggs,kind\n0.5,1,fir\n-1234.5,2000,red pine\n",
        "bite = its size\n   bite  eggs  kind\n-------  ----  ----\n    0.5     1  fir\n-1234.5  2000  red pine\n",
        "0.5, 1, fir\r-1234.5, 2000, red pine\r",
        "Trial of firs\n\n;0,5;1;fir\n;-1234,5;2000;red pine\n",
        '0.5 1 fir\n-1234.5 2000 "red pine"',
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        table = load_table(COLUMNS, text, encoding=encoding)
        assert (table.rows(), table.labels) == ([(0.5, 1, 1), (-1234.5, 2000, 2)], ["fir", "red pine"])
        assert table.warnings == []


def test_a_typeset_minus_is_a_minus():
    assert load_table("bite", "bite\n\u22120,5\n1e\u22123\n").columns["bite"] == [-0.5, 0.001]


# Rows that are easily lost


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("kind,x,y\nplot A: north,1,2\nplot A: south,,\nplot B: north,7,", [(1, 2), (-1, -2), (7, -2)]),
        ("kind,x,y\nfir,1,2\nred pine,,\nsilver fir\n", [(1, 2), (-1, -2), (-1, -2)]),
        ("kind,x,y\nfir,1,2\n\nNote: none,3,4", [(1, 2), (3, 4)]),
        ('kind,x,y\n"#1",1,2\n"#2",3,4', [(1, 2), (3, 4)]),
        ("kind,x,y\nfir,NA,NA\noak,3,4", [(-1, -2), (3, 4)]),
        ("kind,x,y\nC,NA,-\noak,3,4", [(-1, -2), (3, 4)]),
        ('kind,x,y\nfir,1,2\n"oak\nby the gate",3,4', [(1, 2), (3, 4)]),
        ('x,y,kind\n1,2,fir\n3,4,"oak\nby the gate"', [(1, 2), (3, 4)]),
        ("kind     x    y\nfir      1    2\noak           4\nash    5.5\n", [(1, 2), (-1, 4), (5.5, -2)]),
        ("kind  x    y\nfir        2\noak        4", [(-1, 2), (-1, 4)]),
        ("kind\n2021-01-02\nred pine\noak", [(-1, -2)] * 3),
        ("our kind x y in m\nPlot 7 by the old gate\nkind,x,y\nfir,1,2\noak,3,4", [(1, 2), (3, 4)]),
        ("x     = east of x 0, y 0\ny     = north of point 0, 0\n# kind,x,y\nfir,1,2\noak,3,4", [(1, 2), (3, 4)]),
        ('"kind" "x" "y"\n"1" "fir"  2\n"2" "oak" 3 \n', [(-1, 2), (3, -2)]),
        ('"kind" "x"\n"fir" 1 \n"oak" 3 \n', [(1, -2), (3, -2)]),
        ("x,1,2\nfir,3,4", [(1, 2), (3, 4)]),
        ("kind\tx\ty\nfir\t\t2\nred pine\t3", [(-1, 2), (3, -2)]),
    ],
)
def test_a_row_with_missing_values_is_kept_and_not_shifted(text, rows):
    table = load_table(OPTIONAL, text)
    assert ([row[1:] for row in table.rows()], table.warnings) == (rows, [])


@pytest.mark.parametrize(
    ("text", "count", "warning"),
    [
        ("kind,x,y\n#1,1,2\nB3,5,6", 1, "t.csv:2:2: warning: this line looks like a row, but it starts with #"),
        ("kind,x,y\nB3,5,6\n# 4,1,2", 1, "t.csv:3:2: warning: this line looks like a row, but it starts with #"),
        ("#1,1,2\nB3,5,6", 1, "t.csv:1:2: warning: this line looks like a row, but it starts with #"),
        ("x,y,kind\n1,2,fir\nTotal,2,all", 1, "t.csv:3:1: warning: this looks like a row of totals, so it is"),
        (",kind,x\n1,fir,2\nSumme,,2", 1, "t.csv:3:1: warning: this looks like a row of totals, so it is"),
        (
            "kind,x,y\n2021-01-01,1,2\nTotal,1,2",
            2,
            "t.csv:3:1: warning: this looks like a row of totals, but it is read",
        ),
        ("kind,x,y\nfir,1,2\nTotal A,1,2\noak,3,4", 3, "t.csv:3:1: warning: this looks like a row of totals, but"),
        ("kind,x,y\nfir,1,2\nMean,1,2\nSD,0,0", 3, "t.csv:3:1: warning: this looks like a row of totals, but"),
        ("kind,x\nfir,1\n\nkind,x,y\noak,3,4", 1, "t.csv:1:1: warning: this table is skipped"),
        ("kind,x,y\nfir,11,2\nash,12,2\noak,1", 3, "t.csv:4:1: warning: the file ends in the middle of this row"),
        ("x,y,kind\n1,2,fir\nmany,>100,oak", 1, "t.csv:3:1: warning: this line is taken for a note"),
        ("kind,x,y\nfir,1,2\n,,\noak,3,4", 2, "t.csv:3:1: warning: this empty row is skipped"),
        ("kind,x,y\n,-,-\noak,3,4", 1, "t.csv:2:1: warning: this empty row is skipped"),
        ('kind\nfir\n\noak\n""\nash', 3, "t.csv:3:1: warning: this empty row is skipped"),
        ("kind,x,y\nfir,1,2\nplot B: north,,", 1, "t.csv:3:1: warning: this line is taken for a note"),
        ("kind,x,y\nfir,1,2\n\nred pine", 1, "t.csv:4:1: warning: this line is taken for a note"),
        ("ash,1\nkind,x\nfir,1", 1, "t.csv:1:1: warning: this row is above the header"),
        ("ash,1,2\nkind,x,y\nfir,NA,4", 1, "t.csv:1:1: warning: this row is above the header"),
        ("kind x y\nfir 1.5 2.5\noak 3", 2, "t.csv:3:1: warning: this row has 2 of 3 values"),
        ('kind,x,y\n",1,2\n",3,4\noak,5,6', 2, "t.csv:2:1: warning: a quoted cell makes one row of 2 lines"),
        ("kind,x,y\nfir,-999,2\noak,-12,4", 2, "t.csv:2:5: warning: -999 looks like the mark of a missing value"),
    ],
)
def test_a_doubtful_line_gets_a_warning(text, count, warning):
    table = load_table(OPTIONAL, text)
    [message] = table.warnings
    assert message.startswith(warning)
    assert len(table.rows()) == count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('bite,eggs\n1,"1,234"', "t.csv:2:3: error: '1,234' may mean 1.234 or 1234"),
        ("bite;eggs\n1;2\n3;1.234", "t.csv:3:3: error: '1.234' may mean 1.234 or 1234"),
        ("bite\teggs\n1\t12.500", 'write (decimal = ".") after the file'),
        ("bite;eggs\n1;1.234\n0,5;2", "t.csv:2:3: error: the table has numbers with commas and numbers with points"),
        ("bite,eggs\n1,5,3\n2,5,4", "t.csv:2:5: error: this row has 3 values, but the table has 2 columns"),
        ("bite,eggs\n1,2\n3", "t.csv:3:2: error: this row has no 'eggs'"),
        ("bite,eggs\n1,2\n#N/A,3", "t.csv:3:1: error: this row has no 'bite'"),
        ("bite,eggs\n1,2\n#DIV/0!,3", "t.csv:3:1: error: 'bite' must be a number, not '#DIV/0!'"),
        ("bite,eggs\n1,2\nx,3", "t.csv:3:1: error: 'bite' must be a number, not 'x'"),
        ("bite,eggs\nsmall,many\n1,2", "t.csv:2:1: error: 'bite' must be a number, not 'small'"),
        ("bite,eggs\n1,1e999", "'eggs' must be a number, not '1e999'"),
        ("bite,eggs\n1,inf", "'eggs' must be a number, not 'inf'"),
        ('"A\ntitle"\nbite,eggs\n1, 5%', "t.csv:4:4: error: 'eggs' must be a number, not '5%'"),
        ('bite,eggs\n"1,1\n2,2', "t.csv:2:1: error: this quote is never closed"),
        ("bite,eggs,eggs\n1,2,3", "t.csv:1:11: error: two columns are called 'eggs'"),
        ("bite,eggs (n),eggs (%)\n1,2,3", "'eggs' could be 'eggs (n)' or 'eggs (%)'"),
        ("bite,,eggs\n1,2,3", "t.csv:2:3: error: this value's column has no name"),
        (",bite,eggs\n0.5,1,2", "t.csv:2:1: error: this value's column has no name"),
        ("1,2\nbite,eggs\n3,4", "t.csv:1:1: error: this row is above the header"),
        ("bite,larvae\n1,2", "t.csv:1:1: error: the table has no column 'eggs'; it has 'bite', 'larvae'"),
        (
            "Plot 7; north\n\nsize,n,m\n1,2,3",
            "t.csv:3:1: error: the table has no column 'bite'; it has 'size', 'n', 'm'",
        ),
        ('#,"Bite, mm",Eggs\n1,2,3', "the table has no column 'bite'; it has 'Bite, mm', 'Eggs'"),
        ("Bites\n1\n2", "the table has no column 'bite'; it has 'Bites'"),
    ],
)
def test_a_faulty_or_ambiguous_table_is_refused_with_its_line(text, message):
    with pytest.raises(lsys.ModelError, match=re.escape(message)):
        load_table("bite, eggs", text)


# Missing values


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "#N/A", "NaN", '"NAN"', "null", "None", "M", "-", "---", ".", "?"])
def test_a_missing_value_takes_the_default(mark):
    assert load_table("x, y = 7", f"x,y\n1,{mark}\n2,3").rows() == [(1, 7), (2, 3)]


def test_the_model_can_name_further_marks_of_a_missing_value():
    table = load_table("x = 7, k: text = 0", "x,k\n-99.0,NA\nlost,lost\n-9,a", '(missing = (-99, "Lost"))')
    assert (table.rows(), table.warnings) == ([(7, 1), (7, 0), (-9, 2)], [])


@pytest.mark.parametrize("values", [(-99, -80, 3), (999, 400), (99.9, 1), (999,)])
def test_a_number_near_the_others_is_not_taken_for_a_mark(values):
    assert load_table("x", "x\n" + "\n".join(map(str, values))).warnings == []


def test_a_declared_word_comes_before_a_mark():
    assert load_table('x: (number, "NA" = -1, "M" = 5) = 7', "x\nNA\nM\nnull\n2").columns["x"] == [-1, 5, 7, 2]


# Headings


@pytest.mark.parametrize(
    ("column", "heading"),
    [
        ('x | "Max temp (°C)"', "Max temp (°C)"),
        ('x | "max  TEMP (°C)"', " Max temp (°C) "),
        ('x | "count"', "count"),
        ('x | "2024"', "2024"),
        ('x | "a, \\"b\\""', '"a, ""b"""'),
        ('x | "Min temp (C)" | "TN"', "TN"),
        ('x | "absent"', "x"),
        ('x | "Tmax"', "Tmax [deg C]"),
    ],
)
def test_any_heading_can_be_named(column, heading):
    for encoding in ("utf-8", "cp1252", "mac_roman", "cp850"):
        table = load_table(column, f"other,{heading},2023\n1,2,3\n4,5,6", 'ignoring "*"', encoding=encoding)
        assert (table.columns["x"], table.warnings) == ([2, 5], [])


def test_a_heading_with_another_unit_is_not_taken():
    with pytest.raises(lsys.ModelError, match=r"no column 'x' or 'T \(C\)'; it has 'y', 'T \(F\)'"):
        load_table('y, x | "T (C)"', "y,T (F)\n1,2")


def test_text_in_a_western_code_page_is_read_and_other_text_is_not_guessed():
    assert load_table("kind: text", "kind\nÉrable\nmélèze", encoding="cp1252").labels == ["Érable", "mélèze"]
    for text, encoding in (("ель", "cp1251"), ("隘藏", "gbk"), ("mélèze", "mac_roman"), ("mélèze", "cp850")):
        with pytest.raises(lsys.ModelError, match=r"t.csv:2:1: .* encoded"):
            load_table("kind: text", f"kind\n{text}", encoding=encoding)


# Options, and files of particular kinds


def test_the_decimal_mark_can_be_stated():
    assert load_table("x, y", "x;y\n1.234;2", '(decimal = ".")').rows() == [(1.234, 2)]
    assert load_table("x, y", "x;y\n1.234;2.500,5", '(decimal = ",")').rows() == [(1234, 2500.5)]
    with pytest.raises(lsys.ModelError, match=r"'1\.23' has '\.', but the decimal mark is ','"):
        load_table("x, y", "x;y\n1.23;2", '(decimal = ",")')


def test_the_hint_for_two_marks_settles_them():
    with pytest.raises(lsys.ModelError) as caught:
        load_table("x, y", "x;y\n1.250;12,5")
    [option] = re.findall(r"\(decimal = .*\)", str(caught.value))
    assert load_table("x, y", after=option).rows() == [(1250, 12.5)]


def test_rows_that_all_start_with_a_hash_are_not_only_called_no_data():
    assert "put its first cell in quotes" in load_table("k: text, x", "k,x\n#1,3\n#2,5").warnings[0]


def test_lines_can_be_skipped_and_further_columns_ignored_without_a_header():
    text = "LOCATION,Town,52.3,4.8\nPERIODS,1,1\n2024,1,5.5,80,a\n2024,2,6.5,70,b"
    assert load_table("year, day, t", text, '(skip = 2) ignoring "*"').rows() == [(2024, 1, 5.5), (2024, 2, 6.5)]


def test_a_remark_after_aligned_values_is_not_a_cell():
    text = "   yyyy  mm   tmax\n              degC\n   2024   1    8.5*\n   2024   2    ---  Provisional\nSite closed"
    assert load_table("yyyy, mm, tmax = 0", text).rows() == [(2024, 1, 8.5), (2024, 2, 0)]


def test_a_cabo_file_gives_only_its_days():
    text = (
        "* Column 5: minimum temperature\n* Station 1\n 5.6 52.0 7. -0.2 -0.5\n"
        "-999 2024 1 1 1 1 1 1 1\n1 2024 1 800. -0.5 3.0 0.8 -99.0 0.0\n1 2024 2 900. 1.5 4.0 0.7 2.5 1.0\n"
    )
    table = load_table('station, year, day: date(year = "year"), sun, tmin, tmax, vapour, wind = 2, rain', text)
    assert (table.dates(), table.columns["wind"], table.warnings) == (["2024-01-01", "2024-01-02"], [2, 2.5], [])


@pytest.mark.parametrize(
    ("after", "message"),
    [
        ("(skipp = 1)", "did you mean 'skip'?"),
        ("(skip = -1)", "the number of lines to skip cannot be -1"),
        ('(decimal = ";")', '\'decimal\' takes "." or ","'),
        ("(sheet = 2)", "'sheet' takes text in double quotes"),
        ("(missing = (1, (2, 3)))", "takes one value here"),
    ],
)
def test_a_wrong_option_is_named(after, message):
    with pytest.raises(lsys.ModelError, match=re.escape(message)):
        load_table("x", "x\n1", after)


def test_check_shows_the_rows_the_columns_and_each_skipped_line():
    Path("w.csv").write_text(
        "Station 7\n\nDate;Max;Wind\n;(C);(m/s)\n"
        "13/01/2024;NA;3\n# moved\n14/01/2024;2,5;4\n15/01/2024;-1;4\nSource: us\n"
    )
    Path("m.l").write_text(
        'clock: step = 1, start = "2024-01-01"\ndata w(day | "Date": date, t | "Max" = 0) from "w.csv"\naxiom: A'
    )
    assert CliRunner().invoke(app, ["check", "m.l"]).output.splitlines() == [
        "data w, from w.csv: 3 rows on lines 5 to 8, header on line 3, separated by semicolons",
        "  day, from 'Date': 2024-01-13 to 2024-01-15, format \"dmy\"",
        "  t, from 'Max': -1 to 2.5, 1 missing (default)",
        "  not read: 'Wind'",
        "  skipped line 1 (above the header): 'Station 7'",
        "  skipped line 2 (empty)",
        "  skipped line 4 (units): ';(C);(m/s)'",
        "  skipped line 6 (comment): '# moved'",
        "  skipped line 9 (note): 'Source: us'",
        "m.l: no errors, no warnings",
    ]


def test_check_can_show_any_text_in_a_terminal_with_a_small_code_page():
    Path("w.csv").write_text("Plot 木\nx\n1", encoding="utf-8")
    Path("m.l").write_text('data w(x) from "w.csv"\naxiom: A')
    variables = os.environ | {"PYTHONIOENCODING": "cp1252"}
    shown = subprocess.run([sys.executable, "-m", "lsys", "check", "m.l"], capture_output=True, env=variables).stdout
    assert rb"(above the header): 'Plot \u6728'" in shown


def test_reading_a_table_does_not_import_pandas():
    Path("t.csv").write_text('day,x,k\n13/01/2024 10:00,"1,5",a\n14/01/2024 10:00,NA\n')
    model = 'clock: step = 1, start = "2024-01-01"\ndata t(day: date, x = 0, k: text = 0) from "t.csv"\naxiom: A'
    code = f"import sys, lsys; lsys.parse({model!r}); print('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


# Against other writers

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


NUMBERS = st.none() | st.integers(-50, 50) | st.integers(-5000, 5000).map(lambda n: n / 100)
NAMES = st.sampled_from(["fir", "red pine", "a, b; c", 'say "oak"', "two\nlines", "Note: x", "é", "kind"])


@in_one_folder
@given(
    rows=st.lists(st.tuples(NUMBERS, NAMES, NUMBERS), min_size=1, max_size=12),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    mark=st.sampled_from(["", "NA"]),
    block_size=st.sampled_from([1, 30, 1000]),
)
def test_every_row_that_the_csv_module_writes_comes_back(monkeypatch, rows, separator, quoting, mark, block_size):
    monkeypatch.setattr(table_body, "_BLOCK_CHARACTERS", block_size)
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting)
    writer.writerow(["n", "x", "kind", "y"])
    for number, row in enumerate(rows):
        writer.writerow([number, *(mark if value is None else value for value in row)])
    table = load_table("n, x = 77, kind: text, y = 77", file.getvalue())
    assert table.labels == [name for _, name, _ in rows]
    assert table.columns["x"] == [77 if x is None else x for x, _, _ in rows]
    assert table.columns["y"] == [77 if y is None else y for _, _, y in rows]


@in_one_folder
@given(rows=st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=8), side=st.sampled_from("<>"))
def test_aligned_text_with_blank_cells_comes_back(rows, side):
    lines = [("n", "a", "bb", "rain"), *((number, *row) for number, row in enumerate(rows))]
    text = "\n".join("".join(f"{'' if cell is None else cell!s:{side}8}" for cell in line) for line in lines)
    table = load_table("n, a = 77, bb = 77, rain = 77", text + "\n")
    assert [row[1:] for row in table.rows()] == [tuple(77 if cell is None else cell for cell in row) for row in rows]
    assert table.warnings == []


@in_one_folder
@given(st.lists(st.text('x1-.,;\t"# é:', max_size=8) | st.sampled_from(["x,y", "x y", "1,2", "Total,1"]), max_size=6))
def test_each_line_of_any_text_is_read_or_listed_or_there_is_an_error(lines):
    try:
        table = load_table("x: text = 0, y: text = 0", "\n".join(lines) + "\n")
    except lsys.ModelError:
        return
    skipped = [line for line in table.summary if line.startswith("  skipped")]
    header_lines = 1 if "header on line" in table.summary[0] else 0
    if '"' not in "".join(lines):  # a quoted cell can take several lines
        assert len(table.rows()) + header_lines + len(skipped) == max(len(lines), 1)
