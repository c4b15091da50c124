"""Experiment files, and the same from Python."""

import re
import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys
from lsys.errors import Source
from lsys.experiment.config import read_plan
from lsys.experiment.toml_file import read_toml
from lsys.run import catalogue

MODEL = """#define ABIES 1
#define PICEA 2
#define SPECIES ABIES
#define BITE 0.1
#define EGGS 3
#ifdef WIND
#endif
axiom: A(BITE, EGGS, SPECIES)
A(bite, eaten, kind) --> A(bite, eaten, kind)
"""


@pytest.fixture(autouse=True)
def _model(folder):
    (folder / "walk.l").write_text(MODEL)


def plan(text, settings=None):
    Path("e.toml").write_text(f'model = "walk.l"\n{text}', encoding="utf-8")
    if settings is not None:
        Path("s.csv").write_text(settings, encoding="utf-8")
    return read_plan("e.toml")


def test_a_model_alone_is_one_run():
    found = plan("")
    assert (found.settings, found.replicates, found.seed, found.steps) == ([()], 1, 1, None)
    assert (found.strict, found.common_seeds, found.responses, found.tables) == (True, False, None, None)


def test_lists_are_crossed_with_the_first_changing_slowest():
    found = plan('[defines]\nEGGS = 2\n[parameters]\nSPECIES = ["ABIES", "PICEA"]\nWIND = [false, true]\nBITE = 0.5')
    assert (found.parameters, found.defines) == (("SPECIES", "WIND", "BITE"), {"EGGS": 2})
    assert found.settings == [("ABIES", 0, 0.5), ("ABIES", 1, 0.5), ("PICEA", 0, 0.5), ("PICEA", 1, 0.5)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_a_file_in_any_encoding(folder, encoding):
    (folder / "trial").mkdir()
    (folder / "trial/s.csv").write_text("BITE\n0,5")
    (folder / "trial/e.toml").write_bytes('# µg\rmodel\u00a0= "../walk.l"\rsettings = "s.csv"'.encode(encoding))
    found = read_plan("trial/e.toml")
    assert found.model.samefile("walk.l")
    assert found.settings == [(0.5,)]


def test_a_shipped_model_or_experiment_goes_by_its_name_unless_the_user_has_one(folder, monkeypatch):
    assert read_plan({"model": "insects/crossing"}).model == catalogue.examples()["insects/crossing"]
    plan("seed = 5")
    monkeypatch.setattr(catalogue, "experiments", lambda: {"trial": folder / "e.toml"})
    assert read_plan("trial").seed == 5
    with pytest.raises(lsys.ModelError, match="did you mean 'trial'"):
        read_plan("trail")
    (folder / "trial").write_text('model = "walk.l"\nseed = 6')
    assert read_plan("trial").seed == 6


def test_python_may_give_arrays_ranges_and_tuples():
    parameters = {"BITE": np.array([0.1, 0.2], np.float32), "EGGS": range(2), "WIND": (np.True_,)}
    found = read_plan({"model": Path("walk.l"), "steps": np.int64(4), "parameters": parameters})
    assert (found.steps, repr(found.settings)) == (4, "[(0.1, 0, 1), (0.1, 1, 1), (0.2, 0, 1), (0.2, 1, 1)]")


@pytest.mark.parametrize(
    ("values", "message"), [(range(10**12), "more than 1,000,000"), ({1, 2}, "no order"), (np.eye(2), "a number")]
)
def test_a_faulty_value_from_python_is_named(values, message):
    with pytest.raises(lsys.ModelError, match=f"'BITE' .*{message}"):
        read_plan({"model": "walk.l", "parameters": {"BITE": values}})


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("replicats = 3", 2, "did you mean 'replicates'?"),
        ("BITE = [1]", 2, "goes under [parameters]"),
        ("[parameters]\nBITE = 1\nsteps = 5", 4, "move it above"),
        ("steps = 2.5", 2, "must be a whole number"),
        ("replicates = true", 2, "must be a number, not true"),
        ("strict = 1", 2, "true or false"),
        ("strict = True", 2, "write true or false"),
        ("steps = 1\nsteps = 2", 3, "given twice"),
        ("design = latin", 2, 'text goes in "quotes"'),
        ('design = "sobel"', 2, "did you mean 'sobol'?"),
        ('design = "latin"', 2, "needs a number of samples"),
        ('design = "latin"\nsamples = 8', 3, "needs a range"),
        ("samples = 8", 2, "add design"),
        ('design = "sobol"\nsamples = 100\nparameters.BITE = { from = 0, to = 1 }', 3, "use 64 or 128"),
        ('responses = [\n"eaten",\n"eatn"]', 4, "did you mean 'eaten'?"),
        ('view = "../a.v"', 2, "outside the experiment's folder"),
        ('settings = "absent.csv"', 2, "there is no such file"),
        ("[limits]\nmemroy = 1", 3, "did you mean 'memory'?"),
        ("[defines]\nBITE = [1, 2]", 3, "move it under [parameters]"),
        ("[defines]\nBITE = 1\n[parameters]\nBITE = 2", 3, "under both"),
        ("[defines]\nEGS = 1", 3, "did you mean 'EGGS'?"),
        ("[parameters]\nBITE = 0,5", 3, "decimal point"),
        ("[parameters]\nBITE = [0,5, 1,5]", 3, "'0,5' may be one number or two"),
        ("[parameters]\nBITE = [0,1,0,2]", 3, "the value 0 twice"),
        ('[parameters]\nBITE = ["0,5"]', 3, "decimal comma"),
        ("[parameters]\nBITE = [\n  1, # one, or [two\n  nan,\n]", 5, "a finite number"),
        ("[parameters]\nBITE = []", 3, "has no values"),
        ("[parameters]\nBITE = [1, 2", 3, "not valid TOML"),
        ("[parameters]\nrun = [1]", 3, "a column of the summary"),
        ('[parameters]\nSPECIES = ["ABEIS"]', 3, "did you mean 'ABIES'?"),
        ("[parameters]\nBITE = { from = 0, to = 1 }", 3, "add count"),
        ("[parameters.BITE]\nfrom = 0\nto = 1\ncont = 3", 5, "did you mean 'count'?"),
        ("[parameters.BITE]\nfrom = 1\nto = 0", 4, "more than 'from'"),
        ("[parameters.BITE]\nfrom = 0\nto = 1\nlog = true", 3, "more than 0"),
        ("[parameters.BITE]\nfrom = 0\nto = 1\nby = 1e-300", 5, "more than 1,000,000 values"),
        ("[parameters]\nBITE = {from=0, to=1, count=1e6}\nEGGS = {from=0, to=1, count=1e6}", 4, "the most is"),
        ("replicates = 10_000_000\n[parameters]\nBITE = [1, 2]", 4, "20,000,000 runs"),
    ],
)
def test_a_fault_is_reported_with_its_line_and_cause(text, line, message):
    with pytest.raises(lsys.ModelError, match=rf"(?s)^e.toml:{line}:.*{re.escape(message)}"):
        plan(text)


def test_the_rows_of_a_file_take_the_spelling_of_the_macros_and_are_crossed_with_lists():
    found = plan('settings = "s.csv"\n[parameters]\nEGGS = [1, 2]', "Trial\nbite;Species;wind\n0,5;picea;TRUE\n1;1;0")
    assert (found.design, found.parameters) == ("file", ("BITE", "SPECIES", "WIND", "EGGS"))
    assert found.settings == [(0.5, "PICEA", 1, 1), (1, 1, 0, 1), (0.5, "PICEA", 1, 2), (1, 1, 0, 2)]


def test_settings_can_be_dates_in_a_workbook_with_units_and_a_row_of_means(caplog):
    Path("spray.l").write_text(
        '#define SPRAY date("2024-05-01")\n#define DOSE 1\nclock: step = 1, start = "2024-04-01"\naxiom: A(SPRAY, DOSE)'
    )
    book = openpyxl.Workbook()
    for row in (["Spray", "dose"], ["", "(l/ha)"], [datetime(2024, 5, 20), 0.5], ["21/05/2024", 2], ["Mean", 1.25]):
        book.active.append(row)
    book.save("s.xlsx")
    found = read_plan({"model": "spray.l", "settings": "s.xlsx"})
    assert found.settings == [(datetime(2024, 5, 20), 0.5), (datetime(2024, 5, 21), 2)]
    assert "s.xlsx[Sheet]:5:1: warning: this looks like a row of totals" in caplog.text


@pytest.mark.parametrize(
    ("settings", "place", "message"),
    [
        ("BITE,SPEICES\n1,ABIES", "1:6", "did you mean 'SPECIES'?"),
        ("BYTE,SPEICES\n1,ABIES", "1:1", "did you mean 'BITE'?"),
        ("BITE,EGGS\n1,2", "1:6", "also set by the experiment"),
        ("BITE,replicate\n1,2", "1:6", "a column of the summary"),
        ("SPECIES\nABIES\nPICAE", "3:1", "did you mean 'PICEA'?"),
        ("BITE\n1\nNA", "3:1", "give a value"),
        ("BITE\n(0.5)", "2:1", "not a number"),
        ("BITE\n", "1:1", "no settings"),
        ("BITE\n0.5 mm", "2:1", "not a number"),
        ("BITE;WIND\n1.234;1", "2:1", "write 1.2340 or 1234"),
        ("BITE,WIND\n1,2\n3", "3:2", "value 2 of this row is missing"),
        ("BITE\n01/05/2024", "2:1", "write the dates as 2024-12-31"),
        ("1,2\n3,4", "1:1", "the table has no header"),
    ],
)
def test_a_fault_in_a_settings_file_is_reported_there(settings, place, message):
    with pytest.raises(lsys.ModelError, match=rf"(?s)^s.csv:{place}:.*{re.escape(message)}"):
        plan('settings = "s.csv"\n[defines]\nEGGS = 1', settings)


PIECES = ["[", "]", "{", "}", ", ", "\n", " = ", "a", "b.c", '"d,#]"', "'''\n='''", "1", "# [\n", "\ne = ", "\n[f]\n"]


@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_each_key_of_valid_toml_has_its_place_and_other_text_gets_a_message(text):
    source = Source("t", f"z = [{{ y = 1 }}, [2]]\nx = {text}\nlast = 1")
    try:
        content = tomllib.loads(source.text)
    except tomllib.TOMLDecodeError:
        with pytest.raises(lsys.ModelError, match=r"^t:\d+:"):
            read_toml(source)
    else:
        keys = read_toml(source).as_table()
        last = (keys if "last" in content else keys["f"].as_table())["last"]
        assert (keys["x"].at.line, last.at.line) == (2, source.text.count("\n") + 1)


@pytest.mark.parametrize("model", ["insects/crossing", "walk.l"])
def test_a_model_given_as_an_experiment_is_told_what_to_write(model):
    with pytest.raises(lsys.Error, match=f'not an experiment; write a .toml file with: model = "{model}"'):
        read_plan(model)
