"""A macro takes a date from `-D` or from Python, in the form of its own definition."""

from datetime import UTC, date, datetime

import pandas as pd
import pytest

import lsys
from lsys.run.model import loaded_model_of

from support.driving import derive, failure, start

CLOCK = 'clock: step = 86400, start = "2024-04-01"'
DAY = 86400


@pytest.mark.parametrize(
    ("value", "days"),
    [
        ("2024-05-20", 49),
        ('"2024-05-20"', 49),
        ("2024-05-20T06:00", 49.25),
        (date(2024, 5, 20), 49),
        (pd.Timestamp("2024-03-31 12:00"), -0.5),
        ('(date("2024-05-20") + 86400)', 50),
        (3 * DAY, 3),
    ],
)
def test_a_time_takes_a_date_in_any_spelling(value, days):
    lines = ['#define SPRAY date("2024-06-01")', CLOCK]
    assert derive(f"A(SPRAY / {DAY})", *lines, defines={"SPRAY": value}, steps=0) == f"A({days})"


@pytest.mark.parametrize(
    "definitions",
    [
        '#define START "2020-01-01"',
        '#define START date("2020-01-01")',
        '#ifndef START\n#define START "2020-01-01"\n#endif',
        '#define SOWN date("2020-01-01")\n#define START (SOWN + 5 * 86400)',
        "",
    ],
)
def test_the_start_takes_a_date(definitions):
    text = f"{definitions}\nclock: step = 1, start = START\naxiom: A(date(START))"
    program = loaded_model_of(lsys.parse(text, {"START": "2023-04-15"})).program
    assert program.start_date == datetime(2023, 4, 15)


def test_a_string_stays_a_string_also_in_a_checkpoint(folder, capfd):
    lines = ['#define START "2020-01-01"', "clock: step = 1, start = START", "end: { printf(START); }"]
    start("A", *lines, "derivation length: 1", defines={"START": date(2023, 4, 15)}).save("saved.lsys")
    lsys.restore("saved.lsys").finish()
    assert capfd.readouterr().err == "2023-04-15"


@pytest.mark.parametrize(
    ("clock", "value", "result"),
    [("", "2024-05-20", 1999), ("clock: step = 1", "2024-05-20", 1999), (CLOCK, "1000/10/2", 50)],
)
def test_arithmetic_stays_arithmetic(clock, value, result):
    assert derive("A(N)", "#define N 1", clock, defines={"N": value}, steps=0) == f"A({result})"


@pytest.mark.parametrize(
    ("definition", "value", "message"),
    [
        ("0.3", "2024-05-20", "'N' is given the date 2024-05-20, but is not defined as a date"),
        ("N", date(2024, 5, 20), "is not defined as a date"),
        ('(date("2024-06-01") + 1) / (86400)', "2024-05-20", "is not defined as a date"),
        ('(date("2024-06-01") - date("2024-05-01"))', "2024-05-20", "is not defined as a date"),
        ('date("2024-06-01")', "2024-02-30", "'N' is given 2024-02-30, which is not a date"),
        ('date("2024-06-01")', "2024-05-20 + 3600", "would be a subtraction"),
        ('date("2024-06-01")', "2024-5-20", "write it as 2024-05-20"),
        ('date("2024-06-01")', "20/05/2024", "write it as 2024-05-20"),
    ],
)
def test_a_date_that_cannot_be_used_is_reported_at_the_definition(definition, value, message):
    found = failure(f"#define N {definition}\n{CLOCK}\naxiom: A(N)", defines={"N": value})
    assert found.startswith("<model>:1:9: error:")
    assert message in found


def test_a_date_needs_a_calendar_and_no_time_zone():
    assert "the model has no calendar" in failure("axiom: A(N)", defines={"N": date(2024, 5, 20)})
    with pytest.raises(lsys.Error, match="time zone"):
        lsys.parse(f"{CLOCK}\naxiom: A(N)", {"N": datetime(2024, 5, 20, tzinfo=UTC)})
