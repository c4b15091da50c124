"""The tables of a model with a calendar have the date at which each row was recorded."""

import json
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys
from lsys.engine.runtime.timestamps import to_timestamps
from lsys.io.output import ResultWriter
from lsys.io.timestamp_text import DATE_UNITS, timestamp_texts
from lsys.run.date_precision import date_unit
from lsys.run.model import loaded_model_of
from lsys.run.run import derivation_of
from lsys.run.run_provenance import provenance_of
from lsys.run.table_files import TableFiles

from support.driving import failure, start
from support.paths import FIXTURES

DAILY = 'clock: step = 86400, start = "2024-02-28"'
ANIMALS = f"""{DAILY}
module Stem
animal Aphid
environment crop: walk(on = "Stem", tracks = 43200, events = "timer")
table meals(t), census(n)
axiom: Stem Aphid(timer = 30000.25)
function eat() {{ record meals(now()); return 0; }}
Aphid(...) : * {{ record census(1); }} --> Aphid(...)
on timer
Aphid(...) : * {{ x_ = eat(); }} --> Aphid(timer = 30000.25, ...)
homomorphism
Stem --> F
"""


def days(dates):
    return dates.dt.strftime("%m-%d").tolist()


def test_a_row_has_the_start_of_its_step_until_endeach():
    blocks = [f"{block}: {{ record t({number}); }}" for number, block in enumerate(["start", "starteach", "endeach"])]
    lines = [DAILY, "table t(place)", *blocks, "A : * { record t(9); } --> A"]
    table = start("A", *lines).step(2).tables["t"]
    assert list(table) == ["step", "date", "place"]
    assert table["place"].tolist() == [0, 1, 9, 2, 1, 9, 2]
    assert days(table["date"]) == ["02-28", "02-28", "02-28", "02-29", "02-29", "02-29", "03-01"]


def test_a_clock_without_a_start_gives_no_dates_and_leaves_the_name_free():
    table = start("A", "clock: step = 60", "table t(date)", "start: { record t(7); }").tables["t"]
    assert table.to_dict("list") == {"step": [0], "date": [7]}


def test_the_rows_of_events_and_of_the_walk_server_have_their_own_times():
    tables = lsys.parse(ANIMALS).start(1).step(2).tables
    for name, column, count in [("meals", "t", 5), ("events", "time", 5), ("tracks", "time", 5)]:
        table = tables[name]
        assert len(table) == count
        assert (table["date"] == datetime(2024, 2, 28) + pd.to_timedelta(table[column], "s")).all()
    assert days(tables["census"]["date"]) == ["02-28", "02-29"]
    tracks = tables["tracks"]
    pd.testing.assert_frame_equal(lsys.movement(tracks), lsys.movement(tracks.drop(columns="date")))
    assert lsys.survival(tables["meals"], "t")["median"].item() == 3 * 30000.25


@pytest.mark.parametrize(
    ("old", "new", "units"),
    [
        ("", "", {"census": "D", "meals": "us", "tracks": "us", "soil": "D"}),
        ("x_ = eat();", "stop();", {"census": "us"}),
        ("86400", "3600", {"census": "s"}),
        ("86400", "0.5", {"census": "us"}),
        ("02-28", "02-28 09:00", {"census": "s"}),
    ],
)
def test_the_model_decides_how_precisely_dates_are_written(old, new, units):
    program = loaded_model_of(lsys.parse(ANIMALS.replace(old, new))).program
    assert {name: date_unit(program, name) for name in units} == units


class Diary(lsys.Environment):
    def respond(self, queries):
        queries.record(date=[5])
        return np.zeros(len(queries))


def test_a_server_s_table_has_dates_also_after_a_checkpoint_and_keeps_its_own_column(folder):
    run = start("?E(0)", DAILY, "environment diary", environments={"diary": Diary()})
    run.step(2).save("saved.lsys")
    table = lsys.restore("saved.lsys", environments={"diary": Diary()}).step().tables["diary"]
    assert list(table) == ["step", "date", "date_"]
    assert days(table["date"]) == ["02-28", "02-29", "03-01"]
    assert table["date_"].tolist() == [5, 5, 5]


def test_each_version_of_a_checkpoint_with_a_calendar_resumes(folder):
    assert days(lsys.restore(FIXTURES / "calendar-2.lsys").finish().tables["counts"]["date"]) == [
        *("02-28", "02-29", "03-01", "03-02")
    ]
    without_dates = lsys.restore(FIXTURES / "calendar-1.lsys").finish().tables["counts"]
    assert without_dates["n"].tolist() == [1, 2, 3, 4]
    assert without_dates["date"].isna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(("clock", "version"), [("clock: step = 1", 1), (DAILY, 2)])
def test_only_a_calendar_needs_the_second_version(folder, clock, version):
    start("A", clock).save("saved.lsys")
    with zipfile.ZipFile("saved.lsys") as archive:
        assert json.loads(archive.read("checkpoint.json"))["version"] == version


def written_in_pieces(*lines, steps):
    model = lsys.parse("\n".join(["axiom: A", *lines]))
    loaded = loaded_model_of(model)
    writer = ResultWriter(provenance_of(loaded, seed=None, steps=None, strict=False))
    files = TableFiles(writer, Path(), loaded.program)
    run = model.start()
    with writer.writing():
        for _ in range(steps):
            files.update(derivation_of(run.step()).tables())
        files.finish(derivation_of(run).tables())
    return Path("t.csv").read_text().splitlines()


def test_the_pieces_of_a_file_agree_even_if_the_first_has_only_midnights(folder):
    lines = [DAILY.replace("86400", "43200"), "table t(n)", "starteach: { record t(0.5); }"]
    assert written_in_pieces(*lines, steps=2) == [
        "step,date,n",
        "1,2024-02-28 00:00:00,0.5",
        "2,2024-02-28 12:00:00,0.5",
    ]


def test_a_column_of_dates_is_written_without_loss_and_minus_one_is_no_date(folder):
    block = 'start: { record t(date("2024-05-20")); record t(-1); record t(-3600); }'
    rows = written_in_pieces(DAILY, "table t(sprayed: date)", block, steps=0)
    assert [row.split(",")[2] for row in rows] == ["sprayed", "2024-05-20", "NA", "2024-02-27 23:00:00"]


@given(st.datetimes(), st.integers(-(10**11), 10**11), st.integers(0, 63), st.sampled_from(DATE_UNITS))
def test_a_time_is_written_as_python_s_calendar_has_it(first, seconds, sixty_fourths, unit):
    time = seconds + sixty_fourths / 64
    (text,) = timestamp_texts(to_timestamps([time], first), unit)
    try:
        expected = first + timedelta(seconds=seconds, microseconds=15625 * sixty_fourths)
    except OverflowError:
        expected = None
    if time == -1 or expected is None:
        assert text == "NA"
    else:
        assert datetime.fromisoformat(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{DAILY}\ntable t(date)", ":2:9: error: with a calendar, every table already has a 'date' column"),
        (ANIMALS.replace("animal Aphid", "animal Aphid(date = 0)"), ":3:14: error: with a calendar, every table"),
        ("clock: step = 1\ntable t(when: date)", ":2:9: error: a date needs a clock that has a start"),
        ("define: { when: date; }\nstart: { when = 0; }", ":1:11: error: a date needs a clock that has a start"),
        (f"{DAILY}\ntable t(when: day)", ":2:15: error: expected 'date'"),
        (f"{DAILY}\ndefine: {{ wehn: date; }}\nstart: {{ when = 0; }}", "did you mean 'when'"),
    ],
)
def test_a_wrong_declaration_of_a_date_is_located(text, message):
    assert message in failure(text if "axiom" in text else f"{text}\naxiom: A")
