"""The `data` line: each kind of column, each form of file, and each message."""

import csv
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lsys
from lsys.language.semantics import data_arrays

from support.paths import FIXTURES

KINDS = 'data kinds(name: text = 0, height = 1) from "kinds"'
PLACES = 'data places(kind: (row of kinds, "any" = -5), x, y, delay = 0) from "a.csv" ignoring remark'
EVENTS = 'data t(key year, key action: ("Sow" = 1, "Cut" = 2), number = 0) from "a.yml"'
MAPS = 'data points(x, y)\ndata t(map: (file of points, "none" = -1))'
FIR_AND_OAK = {"kinds/Silver fir.yml": "name: Abies alba", "kinds/oak.yml": "height: 3"}


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.fixture
def read(folder, monkeypatch):
    """Gives the arrays that a model is loaded with, and its warnings. A run would take a compilation each."""
    found, read_data = [], data_arrays.read_data

    def read_and_keep(*arguments, **options):
        found.append(read_data(*arguments, **options))
        return found[-1]

    monkeypatch.setattr(data_arrays, "read_data", read_and_keep)

    def load(lines, files, **options):
        write({"model.l": f"{lines}\naxiom: A\n", **files})
        model = lsys.load(options.pop("model", "model.l"), **options)
        return {name: list(array.values) for name, array in found[-1].arrays.items()}, list(map(str, model.warnings))

    return load


@pytest.mark.parametrize(
    ("column", "text", "values"),
    [
        ("x", "[{x: -1.5e-3}, {x: TRUE}, {x: no}, {x: 'On'}]", [-0.0015, 1, 0, 1]),
        ("x = 7, y", "[{y: 1}, {y: 1, x: 2}]", [7, 2]),
        ("x = (4, 45, 5)", "[{x: [2, 9]}, {x: 1}, {}]", [2, 9, 5, 1, 45, 5, 4, 45, 5]),
        ("x | ex", "[{x: 1}, {ex: 2}]", [1, 2]),
        ("x: text", "[{x: Red oak}, {x: fir}, {x: red_OAK}]", [1, 2, 1]),
        ('x: ("square" = 4, "circle" = 2 * 3)', "[{x: Circle}, {x: square}]", [6, 4]),
        ('x: (number, "unknown" = -1)', "[{x: 3}, {x: UNKNOWN}]", [3, -1]),
    ],
)
def test_each_kind_of_column_gives_its_numbers(read, column, text, values):
    arrays, warnings = read(f'data t({column}) from "a.yml"', {"a.yml": text})
    assert (arrays["t.x"], warnings) == (values, [])


def test_data_without_rows_holds_its_defaults(read):
    arrays, _ = read('data t(x = 7) from ""', {})
    assert (arrays["t.count"], arrays["t.x"]) == ([0], [7])


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Silver fir.yml, 1.5, -2.0, 3", [(1, 1.5, -2, 3)]),
        ("any,0,0,0", [(-5, 0, 0, 0)]),
        ("oak.yml,1,2,0\rAbies alba,3,4,1\r", [(0, 1, 2, 0), (1, 3, 4, 1)]),
        ("\noak, 1, 2\n\nC:\\Vida\\silver_fir.yml, 3, 4, 5, by the gate\n\n", [(0, 1, 2, 0), (1, 3, 4, 5)]),
        ("oak;1,5;2,25;0\r\n".encode("utf-16"), [(0, 1.5, 2.25, 0)]),
        ("Plot 7\ny,x,kind\n1,2,oak\n", [(0, 2, 1, 0)]),
        ("oak,1,2,0,près du mur".encode("cp1252"), [(0, 1, 2, 0)]),
        ("fir 2 b.yml, 3, 4", [(2, 3, 4, 0)]),
    ],
)
def test_a_table_is_read_as_people_save_it(read, text, rows):
    files = {**FIR_AND_OAK, "fir 2 b.yml": "height: 2", "a.csv": text}
    arrays, warnings = read(f'{KINDS}, "fir 2 b.yml"\n{PLACES}', files)
    assert list(zip(*(arrays[f"places.{name}"] for name in ("kind", "x", "y", "delay")), strict=True)) == rows
    assert warnings == []


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=5))
def test_numbers_come_back_as_other_programs_wrote_them(read, rows):
    with open("a.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    arrays, _ = read('data t(x, y) from "a.csv", "a.yml"', {"a.yml": yaml.dump([{"x": x, "y": y} for x, y in rows])})
    assert list(zip(arrays["t.x"], arrays["t.y"], strict=True)) == rows * 2


@pytest.mark.parametrize(
    "text",
    [
        "3:\n  - Sow:\n    - number: 5\n  - Cut:\n    - {number: 2}\n",
        "3:\n- Sow:\n      -   number: 5\t# five\n- Cut:\n  - number: 2",
        "---\n1:\n3:\n    Sow: {number: 5}\n    Cut:\n        number: 2\n",
    ],
)
def test_keys_are_the_levels_of_a_nested_file(read, text):
    arrays, warnings = read(EVENTS, {"a.yml": text})
    assert (arrays["t.year"], arrays["t.action"], arrays["t.number"], warnings) == ([3, 3], [1, 2], [5, 2], [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("3: {Sow: {number: 1}}\n3: {Sow: {number: 5}}", "a.yml:1:1: warning: '3' is given again at line 2"),
        ("3:\n- Sow:\n  - number: 5\n  - number: 1", "a.yml:4:5: warning: this is ignored"),
        ("3: {sow: {number: 5}}", "a.yml:1:5: warning: 'sow' is in the wrong case, and is read as 'Sow'"),
        ("3: {Sow: {Number: 5}}", "a.yml:1:11: warning: 'Number' is in the wrong case"),
        ("3: {Sow: {number: 5, numbre: }}", "a.yml:1:22: warning: the model's 't' has no key 'numbre'"),
    ],
)
def test_a_slip_gets_a_warning_at_its_place(read, text, warning):
    arrays, [message] = read(EVENTS, {"a.yml": text})
    assert arrays["t.number"] == [5]
    assert message.startswith(warning)


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.yml", "x:\n", "a.yml:1:1: warning: 'x' has no value"),
        ("a.yml", "# nothing", "a.yml: warning: this file has no data"),
        ("a.csv", "X\n7", "a.csv:1:1: warning: 'X' is in the wrong case"),
        ("a.csv", "x,z\n7,1\n7,2", "a.csv:1:3: warning: the model's 't' has no key 'z'"),
    ],
)
def test_what_is_not_read_as_written_is_reported_once(read, name, text, warning):
    arrays, [message] = read(f'data t(x = 7) from "{name}"', {name: text})
    assert arrays["t.x"][0] == 7
    assert message.startswith(warning)


def test_an_unknown_key_is_reported_in_each_of_up_to_twenty_files(read):
    files = {f"kinds/{n:02}.yml": "hieght: 2\ncolourLeaf: [1, 2, 3]" for n in range(25)}
    _, warnings = read(KINDS + ' ignoring "colour*"', files)
    assert [Path(message.partition(":")[0]).stem for message in warnings] == [f"{n:02}" for n in range(20)]
    assert "did you mean 'height'?" in warnings[0]
    assert "further ones like this are not listed" in warnings[-1]


def test_an_unknown_row_is_minus_one_with_a_warning(read):
    arrays, [message] = read(f"{KINDS}\n{PLACES}", {**FIR_AND_OAK, "a.csv": "oka\x1b,1,2\noka\x1b,3,4"})
    assert arrays["places.kind"] == [-1, -1]
    assert message.startswith("a.csv:1:1: warning: 'oka?' is not among the 2 rows of 'kinds'")


@pytest.mark.parametrize(
    ("columns", "name", "text", "message"),
    [
        ("x", "a.yml", "x: tall", "a.yml:1:4: error: 'x' must be a number, not 'tall'"),
        ("x", "a.yml", "x: 1e999", "must be a number"),
        ("x", "a.yml", "x: 0,5", "write a decimal point"),
        ("x", "a.yml", "x: [1, 2]", "'x' takes one value, not 2"),
        ("x = (1, 0)", "a.yml", "x: [1,0, 0,5]", "takes a list of up to 2 values, not 4"),
        ("x, y", "a.yml", "x: 1", "a.yml:1:1: error: this row has no 'y'"),
        ("x | ex", "a.yml", "x: 1\nex: 2", "a.yml:2:1: error: 'x' is also given as 'x'"),
        ('x: ("square" = 1)', "a.yml", "x: sqare", "did you mean 'square'?"),
        ("x", "a.yml", "x:1", "put a space after each colon"),
        ("x", "a.yml", "x:\n\t- 1", "indent with spaces, not tabs"),
        ("x", "a.yml", "x: see: below", "put quotes round a text that has a colon"),
        ("x", "a.yml", "x: \x01", "YAML cannot hold this character"),
        ("x", "a.yml", "[x]: 1", "expected a plain key"),
        ("x: text", "a.yml", "x: hêtre".encode("cp1252"), "a.yml:1:4: error: the file does not say how"),
        ("x: text, y", "a.csv", "ель,1".encode("cp1251"), "a.csv:1:1: error: the file does not say how"),
        ("key year, x", "a.yml", "3:\nx: 1", "nothing stands under this key"),
        ("x, y", "a.csv", "1,2\n3,4,5", "a.csv:2:5: error: this row has 3 values"),
        ("x: row of kinds, y, z = 0", "a.csv", "1.5, 2, 0", "is a column missing?"),
        ("x", "a.xls", "PK", "save it as CSV"),
        ("x: row of knids", "a.csv", "", "no data called 'knids' is declared above"),
        ("x, count", "a.csv", "", "this data already has a 'count'"),
    ],
)
def test_a_fault_is_named_at_its_place(read, columns, name, text, message):
    with pytest.raises(lsys.ModelError) as caught:
        read(f'{KINDS}\ndata t({columns}) from "{name}"', {**FIR_AND_OAK, name: text})
    assert message in str(caught.value)


def test_the_name_and_the_folder_that_a_user_gives_are_checked(read):
    with pytest.raises(lsys.Error, match="no data called 'kind'; did you mean 'kinds'"):
        read(KINDS, {"kinds/notes.txt": ""}, data={"kind": "kinds"})
    with pytest.raises(lsys.ModelError, match=r"has no \.yml"):
        read(KINDS, {})


@pytest.mark.parametrize(
    ("path", "is_stale"),
    [("Map_Files/a.csv", False), ("../Map_Files/a.csv", False), ("Map Files/a.csv", True), ("C:\\old\\A.csv", True)],
)
def test_a_named_file_is_found_from_the_users_folder(read, path, is_stale):
    files = {"far/m.l": f"{MAPS}\naxiom: A", "Map_Files/a.csv": "1,2", "Events/e.yml": f"- map: {path}\n- map: none"}
    arrays, warnings = read("", files, model="far/m.l", data={"t": "Events/e.yml"})
    assert (arrays["t.map"], arrays["points.file"], arrays["points.y"]) == ([1, -1], [1], [2])
    assert ["so 'Map_Files/a.csv' is read" in Path(message).as_posix() for message in warnings] == [True] * is_stale


@pytest.mark.parametrize(
    ("events", "path", "message"),
    [
        ("Events/e.yml", "a.csv", "it could be"),
        ("Events/e.yml", "nnoe", "did you mean 'none'?"),
        ("Events/e.yml", "../private.txt", "outside the model's folder"),
        ("Events/deeper/e.yml", "../../one/a.csv", "outside the model's folder"),
    ],
)
def test_a_named_file_must_be_certain_and_allowed(read, events, path, message):
    files = {"far/m.l": f"{MAPS}\naxiom: A", events: f"map: {path}"}
    files |= dict.fromkeys(("one/a.csv", "two/a.csv", "private.txt"), "1,2")
    with pytest.raises(lsys.ModelError) as caught:
        read("", files, model="far/m.l", data={"t": events})
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("top", "events"), [(".", "Events/project/e.yml"), ("work", "Events/e.yml"), ("work", "Events/a/b/e.yml")]
)
def test_a_named_file_outside_the_allowed_folders_is_not_called_missing(folder, top, events):
    write({"far/m.l": f"{MAPS}\naxiom: A", f"{top}/Maps/a.csv": "1,2", f"{top}/{events}": "map: Maps/a.csv"})
    data = {"t": f"{top}/{events}"}
    with pytest.raises(lsys.ModelError, match=r"'Maps/a\.csv' exists, but a data file may name files only") as caught:
        lsys.load("far/m.l", data=data)
    advised = str(caught.value).rpartition("--allow-folder ")[2].strip('"\n')
    assert Path(advised).samefile(top)
    assert lsys.load("far/m.l", data=data, allow_folders=[advised]).warnings == ()


def test_an_allowed_folder_may_be_far_above_the_one_from_which_paths_start(folder):
    write({"far/m.l": f"{MAPS}\naxiom: A", "work/Maps/a.csv": "1,2", "work/Events/a/e.yml": "map: Maps/a.csv"})
    assert lsys.load("far/m.l", data={"t": "work/Events/a/e.yml"}, allow_folders=["."]).warnings == ()


def test_a_given_file_whose_name_is_too_long_is_an_error(folder):
    with pytest.raises(lsys.ModelError, match="n: error: "):
        lsys.parse("data d(x)\naxiom: A", data={"d": "n" * 300})


def test_a_checkpoint_and_a_sweep_carry_the_files_that_data_names(folder):
    model = f"{MAPS}\nstart: {{ total = 0; }}\nendeach: {{ total += points.y[1]; }}\nderivation length: 3\naxiom: A"
    write({"far/m.l": model, "Maps/a.csv": "1,2\n3,4", "Events/e.yml": "map: Maps/a.csv"})
    write({"s.toml": 'model = "far/m.l"\n[data]\nt = "Events/e.yml"'})
    assert np.array_equal(lsys.sweep("s.toml", workers=1).summary["total"], [12])
    lsys.load("far/m.l", data={"t": "Events/e.yml"}).start().step().save("one.lsys")
    Path("Maps/a.csv").unlink()
    assert lsys.restore("one.lsys").finish().globals["total"] == 12


def test_a_checkpoint_goes_on_with_the_rows_that_its_release_read(folder):
    """Release 0.1 took two of three plants for notes, and read a row of totals as a third day."""
    lsys.restore(FIXTURES / "misread-table.lsys", out=folder).save("again.lsys")
    assert str(lsys.restore("again.lsys").finish().string) == "N(1,1,3,62)N(1,1,3,62)A"


def test_a_models_own_data_cannot_name_files_outside_its_folder(folder):
    (folder / "theirs").mkdir()
    (folder / "private.csv").write_text("x\n1\n")
    (folder / "theirs/list.csv").write_text("map,n\nprivate.csv,1\n")
    (folder / "theirs/m.l").write_text('data points(x)\ndata maps(map: file of points, n) from "list.csv"\naxiom: A')
    with pytest.raises(lsys.ModelError, match=r"'private\.csv' exists, but a data file may name files only"):
        lsys.load("theirs/m.l")
    assert lsys.load("theirs/m.l", data={"maps": "theirs/list.csv"}).warnings == ()


def test_a_default_cannot_hold_a_list_in_its_list():
    with pytest.raises(lsys.ModelError, match="1:8: error: a column's default is a number or a list of numbers"):
        lsys.parse("data d(v = (1, (2, 3)))\naxiom: A")
