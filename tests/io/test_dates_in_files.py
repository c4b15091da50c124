"""Dates and times in tables, and tables in workbooks."""

import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lsys
from lsys.io.tables import workbook

from support.data_loading import load_table

pytestmark = pytest.mark.usefixtures("folder")


def read_dates(*cells, options="", heading="day"):
    rows = "".join(f"{cell};{number}\n" for number, cell in enumerate(cells))
    return load_table(f"day: date{options}, n", f"{heading};n\n{rows}").dates()


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, "2024-03-21")
            for cell in (
                *("2024-03-21", "2024/3/21", "2024.03.21", "20240321", "2024-081", "2024081", "2024年3月21日"),
                *("21/03/2024", "3/21/2024", "21.3.24", "21-03-2024", "21. 3. 2024", "45372"),
                *(
                    "21 Mar 2024",
                    "21-Mar-24",
                    "21MAR2024",
                    "March 21, 2024",
                    "Thursday, 21st March 2024",
                    "21 März 2024",
                ),
            )
        ),
        *(
            (cell, "2024-03-21 13:30:00")
            for cell in (
                *("2024-03-21T13:30", "2024-03-21 13:30:00.000", "2024-03-21T13:30:00Z", "2024-03-21 13:30+02:00"),
                *("202403211330", "20240321:1330", "3/21/24 1:30 PM", "21/03/2024, 13:30", "45372,5625"),
            )
        ),
        ("2024032113", "2024-03-21 13:00:00"),
        ("2024-03-20 24:00", "2024-03-21"),
        ("3/21/2024 12:00 AM", "2024-03-21"),
        ("2024-03", "2024-03-01"),
        ("21/03/98", "1998-03-21"),
        ("04/04/2024", "2024-04-04"),
        ("82001", "1982-01-01"),
    ],
)
def test_each_form_of_a_date_is_read(cell, expected):
    assert read_dates(cell) == [expected]


@settings(max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    moments=st.lists(st.datetimes(datetime(1980, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=5),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y-%j", "%d %b %Y", "%b %d %Y"]),
    clock=st.sampled_from([" %H:%M:%S", " %I:%M:%S %p"]),
)
def test_a_column_is_read_rightly_or_called_ambiguous(moments, form, clock):
    moments = [moment.replace(microsecond=0) for moment in moments]
    cells = [moment.strftime(form + clock) for moment in moments]
    expected = [str(moment).removesuffix(" 00:00:00") for moment in moments]
    could_be_exchanged = all(moment.day <= 12 for moment in moments) and any(m.day != m.month for m in moments)
    if form.startswith(("%d/", "%d.", "%m/")) and could_be_exchanged:
        with pytest.raises(lsys.ModelError, match="may mean"):
            read_dates(*cells)
        assert read_dates(*cells, options='(format = "dmy")' if form[1] == "d" else '(format = "mdy")') == expected
    else:
        assert read_dates(*cells) == expected


def test_the_hint_for_an_ambiguous_column_settles_it():
    with pytest.raises(lsys.ModelError) as caught:
        read_dates("01/01/2024", "02/01/2024")
    assert "t.csv:3:1: error: '02/01/2024' may mean 2 January 2024 or 1 February 2024" in str(caught.value)
    choices = re.findall(r'date(\(format = "\w+"\))', str(caught.value))
    assert [read_dates("02/01/2024", options=choice) for choice in choices] == [["2024-01-02"], ["2024-02-01"]]


@pytest.mark.parametrize(
    ("cell", "options", "heading", "expected"),
    [
        ("02/01/2024", "", "day (MM/DD/YYYY)", "2024-02-01"),
        ("02.01.2024", "", "day [TT.MM.JJJJ]", "2024-01-02"),
        ("24-02-01", '(format = "ymd")', "day", "2024-02-01"),
        ("240201", '(format = "ymd")', "day", "2024-02-01"),
        ("21032", '(format = "yd")', "day", "2021-02-01"),
        ("21032", '(format = "spreadsheet")', "day", "1957-07-31"),
        ("01/31/1988", "(year = 2025)", "day", "2025-01-31"),
        ("31-Jan", "(year = 2025)", "day", "2025-01-31"),
        ("60", "(year = 2024)", "day", "2024-02-29"),
        ("60,25", "(year = 2023)", "day", "2023-03-01 06:00:00"),
        ("2024-02-01", "(hour = 9)", "day", "2024-02-01 09:00:00"),
    ],
)
def test_the_heading_or_the_model_says_how_to_read_a_date(cell, options, heading, expected):
    assert read_dates(cell, options=options, heading=heading) == [expected]


@pytest.mark.parametrize(
    ("column", "text", "expected"),
    [
        ('day: date(year = "YEAR", day = "DOY")', "YEAR,DOY\n2024,366", "2024-12-31"),
        ('day | doy: date(year = "year")', "year,doy\n2023.0,60.0", "2023-03-01"),
        ('day: date(year = "y", month = "m")', "day,m,y\n29,Feb,24", "2024-02-29"),
        ('day: date(year = "y", month = "m", day = 1)', "y,m\n1855,12", "1855-12-01"),
        ('day: date(hour = "h", minute = "m")', "day,h,m\n2024-03-01,13,30", "2024-03-01 13:30:00"),
        ('day: date(hour = "h")', "day,h\n2024-03-01,13.5", "2024-03-01 13:30:00"),
        ('day: date(hour = "h")', "day,h\n2024-03-01,24:00", "2024-03-02"),
        ('day: date(hour = "h")', "day,h\n2024-03-01,15\n2024-03-01,100", "2024-03-01 00:15:00"),
        ('day: date(year = "y", hour = "h")', "y,day,h\n2023,366,0", "2024-01-01"),
        ('n, day: date = date("2024-05-20")', "n,day\n1,NA\n2,2024-01-01", "2024-05-20"),
    ],
)
def test_a_date_can_be_in_several_columns(column, text, expected):
    assert load_table(column, text).dates()[0] == expected


def test_summer_time_becomes_standard_time():
    cells = ("2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00")
    assert read_dates(*cells) == ["2024-10-27 01:00:00", "2024-10-27 02:00:00"]


@pytest.mark.parametrize(
    ("options", "cells", "message"),
    [
        ("", "05/11/2024 05/12/2024 13/05/2024", "t.csv:4:1: warning: the dates go back here, but would not if"),
        ("(year = 2024)", "20-Dec 27-Dec 3-Jan", "t.csv:4:1: warning: the dates go back here, and all get the same"),
        ("", "24.05.13 24.05.20", "are closer together with it first"),
    ],
)
def test_dates_in_an_unlikely_order_get_a_warning(options, cells, message):
    [warning] = load_table(f"day: date{options}", "day\n" + cells.replace(" ", "\n")).warnings
    assert message in warning


def test_dates_that_a_spreadsheet_has_half_converted_get_a_warning():
    [warning] = load_table("day: date", "day\n2024-12-01\n13/01/2024").warnings
    assert warning.startswith("t.csv:2:1: warning: '2024-12-01' is written in another form")


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("day: date", "day\n2024-01-01\n2023-02-29", "t.csv:3:1: error: '2023-02-29' is not a date"),
        ("day: date", "day\n13/01/2024\n01/14/2024", "t.csv:3:1: error: '01/14/2024' is not in the same order"),
        ("day: date", "day\n30032", "may mean 22 March 1982 or 1 February 2030"),
        ("day: date", "day\n10524", "is not a date"),
        ("day: date", "day\n2024-01-99999999999", "is not a date"),
        ("day: date", "day\n1-May", "as in date(year = 2024)"),
        ('day: date(hour = "h")', "day;h\n2024-05-13;9.30", "'9.30' may mean 9:30 or 9.30 hours"),
        ("day: date", "day\n24-02-01", 'date(format = "ymd")'),
        ("day: date", "day\n61", 'as in date(year = "Year", day = "DOY")'),
        ("day: date", "day\n2024-01-01 25:00", "'25:00' is not a time of day"),
        ("day: date", "day\n2024-01-01 10:00 CET\n2024-07-01 10:00 CEST", "times in several zones"),
        ("day: date, n", "day,n\n2024-01-01,1\n,2", "t.csv:3:1: error: this row has no 'day'"),
        ('day: date(format = "mdy")', "day\n13/01/2024", 'is not a date in the format "mdy"'),
        ("day: date(year = 2023)", "day\n366", "t.csv:2:1: error: 2023 has no day 366"),
        ("day: date(year = 2023)", "day\n02/29/1996", "is not a date of 2023"),
        ('day: date(year = "y", month = "m")', "y,m,day\n2024,4,31", "month 4 of 2024 has no day 31"),
        ('day: date(year = "y", month = "m")', "y,m,day\n2024,13,1", "t.csv:2:6: error: '13' cannot be the month"),
        ('day: date(year = "y")', "year,day\n2024,1", "the table has no column 'y'; it has 'year', 'day'"),
        ('day: date(month = "m")', "m,day\n1,1", "a date with a month needs a year"),
        ("day: date(year = y)", "y,day\n1,1", 'write "y"'),
        ("day: date(month = 13, year = 1)", "day\n1", "13 cannot be the month"),
        ('day: (date, "never" = -1)', "day\nnever", "takes no words"),
    ],
)
def test_a_wrong_date_is_refused_with_its_place(column, text, message):
    with pytest.raises(lsys.ModelError, match=re.escape(message)):
        load_table(column, text)


def test_a_date_column_needs_a_calendar():
    with pytest.raises(lsys.ModelError, match="1:8: error: a date column needs a clock that has a start"):
        lsys.parse("data t(day: date)\naxiom: A")


def test_a_dated_table_warns_of_columns_that_it_lacks_and_not_of_further_ones():
    [warning] = load_table("day: date, tmin, rian = 0", "DAY,TMIN,rain,wind\n2024-01-01,1,2,3").warnings
    assert warning.startswith("t.csv:1:1: warning: the table has no column 'rian'")


def test_a_yaml_file_can_have_dates():
    assert load_table("day: date", "- day: 2024-03-21 06:00", name="t.yml").dates() == ["2024-03-21 06:00:00"]


# Workbooks

WEATHER = [["Station 7"], [], ["day", "hour", "t"], [date(2024, 3, 1), time(6, 30), 1 / 3]]
WEATHER += [[datetime(2024, 3, 2), timedelta(days=1), "NA"], [date(2024, 3, 4), 2, "#N/A"]]
WEATHER_COLUMNS = 'day: date(hour = "hour"), t = 7'


def save_workbook(epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("t.xlsx")


@pytest.mark.parametrize("epoch", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_a_workbook_gives_its_dates_and_all_its_digits(epoch):
    save_workbook(epoch, About=[["Made for a test"]], Daily=WEATHER)
    table = load_table(WEATHER_COLUMNS, name="t.xlsx")
    assert table.dates() == ["2024-03-01 06:30:00", "2024-03-03", "2024-03-04 02:00:00"]
    assert table.columns["t"] == [1 / 3, 7, 7]


def test_a_decimal_comma_for_text_files_does_not_change_a_workbooks_numbers():
    save_workbook(Daily=[["x"], [1.234]])
    assert load_table("x", after='(decimal = ",")', name="t.xlsx").columns["x"] == [1.234]


def test_a_fault_in_a_workbook_has_its_sheet_and_row():
    save_workbook(Daily=[["two\nlines"], *WEATHER, [date(2024, 3, 5), 1, "warm"]])
    with pytest.raises(lsys.ModelError, match=r"t\.xlsx\[Daily\]:8:14: error: 't' must be a number"):
        load_table(WEATHER_COLUMNS, name="t.xlsx")


def test_of_several_sheets_with_the_table_one_must_be_named():
    save_workbook(North=[["x"], [1]], South=[["x"], [2]])
    with pytest.raises(lsys.ModelError, match=r"any of these sheets: t\.xlsx\[North\], t\.xlsx\[South\]"):
        load_table("x", name="t.xlsx")
    assert load_table("x", after='(sheet = "south")', name="t.xlsx").columns["x"] == [2]
    with pytest.raises(lsys.ModelError, match="did you mean 'South'"):
        load_table("x", after='(sheet = "Sout")', name="t.xlsx")


def test_a_cell_that_is_merged_over_rows_holds_for_each():
    save_workbook(Counts=[["plot", "Counts"], [None, "eggs"], [7, 1], [None, 2], [8, 3], [None, 4]])
    book = openpyxl.load_workbook("t.xlsx")
    for cells in ("A1:A2", "B1:C1", "A3:A4"):
        book["Counts"].merge_cells(cells)
    book.save("t.xlsx")
    assert load_table("plot = 0, eggs", name="t.xlsx").rows() == [(7, 1), (7, 2), (8, 3), (0, 4)]


def test_a_formula_without_a_result_is_not_a_missing_value():
    save_workbook(Daily=[["x", "y"], [1, "=A2*2"]])
    with pytest.raises(lsys.ModelError, match="the formula in cell B2 has never been calculated"):
        load_table("x, y = 0", name="t.xlsx")


def test_a_damaged_or_huge_workbook_is_refused(monkeypatch):
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        archive.writestr("notes.txt", "x" * 1000)
    for content in (None, b"x,y\n1,2"):
        with pytest.raises(lsys.ModelError, match="not a workbook that lsys can read"):
            load_table("x", content, name="t.xlsx")
    save_workbook(Daily=WEATHER)
    monkeypatch.setattr(workbook, "_MAX_UNPACKED_BYTES", 100)
    with pytest.raises(lsys.ModelError, match="unpacks to more than"):
        load_table("x", name="t.xlsx")
