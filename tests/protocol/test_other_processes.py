"""Servers that speak Arrow from a process of their own."""

import json
import re
import shutil
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

import lsys
from lsys.engine.module_string import packed
from lsys.protocol import registry

from support.driving import derive, failure, start
from support.paths import ROOT

SERVERS = Path(__file__).parent / "servers"
MANUAL = (ROOT / "docs" / "other-processes.md").read_text(encoding="utf-8")


def program(*words, options=""):
    return f"environment e: program(command = ({json.dumps(list(map(str, words)))[1:-1]}){options})"


def mock(behaviour, options=""):
    return program(sys.executable, SERVERS / "arrow_mock.py", behaviour, options=options)


@pytest.fixture
def _installed(monkeypatch):
    monkeypatch.syspath_prepend(SERVERS)
    for name in ("Nosy", "Faulty"):
        monkeypatch.setitem(registry.installed(), name.lower(), EntryPoint(name, f"python_servers:{name}", ""))


@pytest.mark.usefixtures("_installed", "folder")
def test_an_isolated_server_sees_answers_records_and_remembers_the_same(capfd):
    axiom = "F?E(1)Leaf(2)+(33)?E(2,3)?E(4)F!(0.3)?E(0)@O(2)@o(1)?E(0)T Leaf(1)?E(5)"
    lines = [
        "precision: double",
        "module Leaf(size)",
        'environment e: nosy(mixed = (("a", 1), ("b", 2)), flag = on, file = "soil.csv")',
        "homomorphism",
        "Leaf(size) --> {f(size)+f+f}",
        "T --> @Gs F @Gc + F @Ge",
    ]
    results = []
    for isolate in (False, True):
        with start(axiom, *lines, seed=5, isolate=isolate) as run:
            server = run.environments["e"]
            run.step(2)
            saved = server.save_state()
            run.step()
            server.restore_state(saved)
            answers = run.step().string.records("?E", 1).tobytes()
        state = {name: (array.dtype, array.shape, array.tobytes()) for name, array in saved.items()}
        results.append((answers, state, run.tables["e"].to_dict("list"), run.tables["e"].dtypes.tolist()))
    assert results[0][2] == results[1][2]
    assert results[0] == results[1]
    assert {"position", "following", "shapes_facets", "scenery_triangles"} < results[0][2].keys()
    assert capfd.readouterr().err.count("from Python\nfrom compiled code\n") == 4


@pytest.mark.parametrize("name", ["field", "flight", "light"])
def test_the_installed_servers_give_the_same_in_a_child(name):
    results = []
    for isolate in (False, True):
        with lsys.load(f"environments/{name}", isolate=isolate).start(seed=3) as run:
            string = run.step(4).string
            states = [array.tobytes() for server in run.environments.values() for array in server.save_state().values()]
        results.append(
            (str(string), packed(string).params.tobytes(), states, [t.to_dict("list") for t in run.tables.values()])
        )
    assert results[0] == results[1]


@pytest.mark.usefixtures("_installed")
def test_a_column_that_a_child_does_not_read_is_not_computed():
    drawing, options = ["homomorphism", "L --> F(1/0)"], {"isolate": True, "strict": True}
    assert derive("?E(7)L", "environment e: faulty()", *drawing, **options) == "?E(7)L"
    with pytest.raises(lsys.ModelError, match="division by zero"):
        derive("?E(7)L", 'environment e: faulty(fault = "looks")', *drawing, **options)


@pytest.mark.usefixtures("_installed")
@pytest.mark.parametrize("isolate", [False, True])
def test_a_bug_in_a_server_is_placed_in_its_code(isolate):
    message = failure('environment e: faulty(fault = "bug")\naxiom: ?E(0)', isolate=isolate)
    assert re.search(r"'e', in step 1: KeyError: 'missing' \(at .*python_servers.py:\d+, in respond\)", message)


@pytest.mark.usefixtures("_installed")
def test_lsys_outlives_an_isolated_server_that_crashes():
    assert "in step 1: the program was ended by signal" in failure(
        'environment e: faulty(fault = "crash")\naxiom: ?E(0)', isolate=True
    )


def test_the_manuals_python_server_runs_even_if_it_prints_on_import(folder):
    (folder / "height.py").write_text("print('hello')\n" + re.search(r"(?s)```py\n(.*?)```", MANUAL)[1])
    line = program(sys.executable, "height.py", options=", gain = 2")
    assert derive("F(3)?E(0)", line, allow_programs=True) == "F(3)?E(6)"
    message = failure("axiom: A\n" + line.replace("gain", "gian"), allow_programs=True)
    assert "'e', before step 1: 'Height' has no option 'gian'; did you mean 'gain'?" in message


def test_the_manuals_r_server_runs(folder):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(nanoarrow)"], check=False).returncode:
        pytest.skip("needs R with the package nanoarrow")
    (folder / "height.R").write_text(re.search(r"(?s)```r\n(.*?)```", MANUAL)[1])
    line = program("Rscript", "height.R", options=", gain = 2")
    assert derive("F(3)?E(0)F?E(0,5)", line, steps=3, allow_programs=True) == "F(3)?E(6)F?E(8,5)"


def test_a_server_without_lsys_gets_flat_tables():
    with start("F(3)?E(1,2)L?E(4)", mock("tables"), "homomorphism", "L --> {.f-(90)f}", allow_programs=True) as run:
        assert str(run.step().string) == "F(3)?E(2,3)L?E(0)"
        assert run.tables["e"].to_dict("list") == {"step": [1], "corners_3_x": [1], "owner": [0]}
        with pytest.raises(ValueError, match="does not say that it can save"):
            run.environments["e"].save_state()


def test_a_program_gets_the_other_options_as_one_row():
    line = mock("options", ', rate = 0.5, wet = on, kind = "clay", box = (1, 2), mixed = (1, "a")')
    row = {"rate": 0.5, "wet": 1.0, "kind": "clay", "box": [1.0, 2.0], "mixed": '[1.0, "a"]'}
    assert repr([row]) in failure(f"{line}\naxiom: ?E(0)", allow_programs=True)


def test_a_programs_seed_follows_the_runs():
    class Seed(lsys.Environment):
        def respond(self, queries):
            return queries.random.integers(2**31, size=1, dtype="int32")

    expected = derive("?E(0)", "environment e", steps=2, seed=4, environments={"e": Seed()})
    assert derive("?E(0)", mock("seed"), steps=2, seed=4, allow_programs=True) == expected


@pytest.mark.parametrize(
    ("behaviour", "words"),
    [
        ("die", "ended with status 3"),
        ("crash", "ended by signal 9"),
        ("garbage", "expected a message, but the program wrote"),
        ("no arrow", "holds no Arrow stream"),
        ("huge", "--limit memory=N"),
        ("short", "has shape (1, 1), but the queries have shape (2, 1)"),
        ("wide", "has shape (2, 3)"),
        ("text", "holds string, not numbers"),
        ("null", "query 1 is NaN"),
        ("misspelt", "did you mean 'position'?"),
        ("complain", "too dry"),
        ("flood", "no answer came in 1 second; if that is intended, raise it with --limit server_seconds=N"),
    ],
)
def test_a_failure_gives_the_server_the_step_and_its_last_words(behaviour, words):
    run = start("?E(0)?E(0)", mock(behaviour), allow_programs=True, limits={"output": 1000}).step()
    if behaviour == "flood":  # only now, as a busy machine may need longer than this to start Python
        process = run.environments["e"].process
        process.limits = process.limits._replace(server_seconds=1)
    with pytest.raises(lsys.ModelError) as caught:
        run.step()
    message = str(caught.value)
    assert message.startswith("<model>:2:13: error: environment 'e', in step 2: ")
    assert words in message
    assert "\n    my last words" in message
    assert len(message) < 1500


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("line", "words"),
    [
        (mock("newer"), "speaks version '2' of the protocol, and lsys speaks 1"),
        (program("no-such-program"), "there is no program 'no-such-program' on PATH"),
        (program("./data"), "permission denied"),
        (program("yes"), "not the protocol's greeting"),
        (program("echo", "$HOME", "*"), "\n    $HOME *"),
        ("environment e: program()", "needs the option 'command'"),
        ("environment e: program(command = 3)", "each in double quotes"),
    ],
)
def test_a_program_that_is_no_server_fails_before_the_first_step(line, words):
    Path("data").touch()
    assert words in failure(f"{line}\naxiom: ?E(0)", allow_programs=True, limits={"output": 1000})
