"""Programs that `.e` files name: what they are sent, who may start them, and that none is left behind."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import lsys

from support.driving import command, derive, failure, start

MOCK = Path(__file__).parent / "servers" / "vlab_mock.py"
CPFG = os.environ.get("LSYS_CPFG", "")
pytestmark = pytest.mark.usefixtures("folder")


def e_file(reply, *lines):
    Path("mock").write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{MOCK}" "$@"\n')
    Path("mock").chmod(0o755)
    Path("m.e").write_text("\n".join([f"executable: ./mock {reply}", *lines, ""]))
    Path("m.l").write_text("derivation length: 1\naxiom: ?E(0)\n")
    return "m.e"


def heard(axiom, *lines, settings=()):
    """What the program is sent in one step, without the ids, which are lsys's own choice."""
    derive(axiom, *lines, env=e_file("ID_E(0)", *settings))
    return re.sub(r"(?m)^\d+ E", "E", Path("heard").read_text()).removesuffix("Control: 5 0\nControl: 8 0\n")


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (ProcessLookupError, FileNotFoundError) as fault:
        return isinstance(fault, ProcessLookupError)


def assert_nothing_is_left():
    eventually(lambda: all(is_gone(int(pid)) for pid in Path("pids").read_text().split()))
    assert not Path(Path("settings").read_text()).parent.exists()


def test_the_turtle_is_sent_in_the_files_formats_and_in_cpfgs_order():
    settings = (
        "turtle scale factor: %g",
        "turtle line width: W:%g",
        "turtle up: %+.0f %.1e",
        "turtle position:P:%.2f %lf",
    )
    got = heard("F(2)!(0.3)@D(2)?E(0.5,1e7)L(1)", settings=[*settings, "following module: no"])
    assert got.replace("-0", "+0", 1) == "E(0.5,1e+07)\n P:0.00 2.000000\n +0 0.0e+00\n W:0.3\n 2\n"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_position_beyond_32_bits_is_sent_as_infinite_without_a_warning():
    assert heard("f(3e38)f(3e38)?E(1)", settings=["turtle position: %g %g"]).split() == ["E(1)", "0", "inf"]


def test_the_following_module_is_cut_as_cpfg_cuts_it():
    got = heard("?E(1)L(1,2)?E(2)@O(3)?E(3)?E(4)[?E(5)@Gs?E(6)~l(2)]?E(7)")
    assert got.split() == ["E(1)L(1,2)", "E(2)@O(3)", "E(3)?", "E(4)[", "E(5)@G", "E(6)~l(2)", "E(7)"]


def test_the_polygons_of_interpreted_modules_are_sent():
    drawing = "homomorphism", "Y(x) --> [{.f(x)@M(1,2,3)f}]", "Y --> [{fff}]"
    got = heard("?E(1)Y?E(2)Y(4)?E(3)Z", *drawing, settings=["interpreted modules: Y(1), Z"])
    assert got == "E(1)Y\nE(2)Y(4)\nDbegin\npolygon\n0 0 0\n0 4 0\n1 3 3\nDend\nE(3)Z\nDbegin\nDend\n"


@pytest.mark.parametrize(("axiom", "derived"), [("H?E(1)LH", "H?E(7)LH"), ("H", "H")])
def test_a_query_that_the_homomorphism_makes_is_sent_but_not_answered(axiom, derived):
    assert derive(axiom, "homomorphism", "H --> ?E(5)K", "L --> F", env=e_file("ID_E(7)")) == derived
    sent = re.findall(r"E.*", Path("heard").read_text())
    assert sent == (["E(5)K", "E(1)L", "E(5)K"] if "L" in axiom else ["E(5)K"])


def test_a_built_in_server_also_sees_the_queries_that_the_homomorphism_makes():
    Path("m.e").write_text("executable: honda81 m.spec\nturtle position: %g %g %g\n")
    Path("m.spec").write_text("radius: 1\n")
    assert derive("H?E(0.5)@M(9,0,0)?E(0.5)", "homomorphism", "H --> ?E(1)", env="m.e") == "H?E(0)@M(9,0,0)?E(1)"


@pytest.mark.parametrize(
    ("reply", "derived"), [("E(7)", "7,2,3"), ("E(,8)", "1,8,3"), ("E(-1e-3,,inf)", "-0.001,2,inf")]
)
def test_parameters_that_a_reply_leaves_out_stay(reply, derived):
    assert derive("?E(1,2,3)", env=e_file(f"ID_{reply}")) == f"?E({derived})"


@pytest.mark.parametrize("manner", ["", "late"])
@pytest.mark.parametrize("count", [100, 20_001])
def test_chunks_go_both_ways_without_deadlock(manner, count):
    lines = "N(n) : n > 1 --> N(floor(n/2))N(n-floor(n/2))", "N(n) --> ?E(0)"
    run = start(
        "A", f"A --> N({count})", "decomposition", "maximum depth: 30", *lines, env=e_file(f"{manner} ID_E(ID)")
    )
    assert len(set(run.step(3).string.records("?E")["p0"]) - {0}) == count
    flags = re.findall(r"Control: (.*)", Path("heard").read_text())
    chunks = [] if count == 100 else ["1 0", *["0 0"] * 199]
    assert flags == [*chunks, f"{4 if chunks else 5} 1", *chunks, f"{4 if chunks else 5} 2"]


def test_a_program_that_was_meant_for_files_may_print(capsys):
    assert derive("?E(0)", env=e_file("working|ID_E(1)", "communication type: files")) == "?E(1)"
    assert capsys.readouterr().err == "working\n"


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("die", "status 1, without answering"),
        ("ID_E(-nan)", "query 1 is NaN"),
        ("ID_E(1,2)", "more parameters than the query's 1"),
        ("ID_E(1.2.3)", "no number"),
        ("99_E(1)", "the id 99"),
        ("hello", "the program wrote 'hello\\n'"),
    ],
)
def test_a_failure_is_located_and_leaves_no_process(reply, words):
    run = start("?E(0)", env=e_file(reply))
    with pytest.raises(lsys.ModelError, match=rf"m.e:1:13: error: environment 'mock', in step 1: .*{re.escape(words)}"):
        run.step()
    assert_nothing_is_left()


def test_a_program_that_hangs_meets_the_limit():
    assert "no answer came in 1 second" in failure("axiom: ?E(0)", env=e_file("hang"), limits={"server_seconds": 1})


@pytest.mark.parametrize("line", ["turtle up: %s", "turtle up: %g %g %g %g", "interpreted modules: Leaf"])
def test_a_line_that_cannot_be_obeyed_is_located(line):
    assert failure("axiom: A", env=e_file("ID_E(1)", line)).startswith("m.e:2:")


def test_a_file_found_through_specifications_needs_consent():
    e_file("ID_E(1)")
    Path("specifications").write_text("model:\n\tcpfg -e m.e m.l\n")
    refused = command("derive", "m.l")
    assert refused.returncode == 1
    assert "would run a program: ./mock 'ID_E(1)'" in refused.stderr
    assert "--allow-programs" in refused.stderr
    lsys.load("m.l", env="m.e", allow_programs=True)
    assert not Path("pids").exists()
    assert command("derive", "m.l", "--allow-programs").stdout == "?E(1)\n"
    assert_nothing_is_left()


def test_naming_a_file_allows_no_other_program_and_a_refusal_starts_nothing():
    message = failure('environment e: program(command = ("touch", "a b"))\naxiom: A', env=e_file("ID_E(1)"))
    assert "would run a program: touch 'a b'" in message
    assert not Path("pids").exists()


def test_a_server_that_fails_to_start_takes_the_others_along():
    failure('environment e: program(command = "false")\naxiom: A', env=e_file("ID_E(1)"), allow_programs=True)
    assert_nothing_is_left()


def test_a_closed_run_keeps_its_results_and_takes_no_step(monkeypatch):
    monkeypatch.setattr("lsys.protocol.process._SECONDS_TO_EXIT", 0.1)
    with start("?E(0)", env=e_file("linger")) as run:
        run.step()
    assert_nothing_is_left()
    assert str(run.string) == "?E(0)"
    with pytest.raises(lsys.Error, match="closed"):
        run.step()


def test_a_dropped_run_ends_its_program():
    start("?E(0)", env=e_file("ID_E(1)")).step()
    assert Path("heard").read_text().endswith("Control: 8 0\n")
    assert_nothing_is_left()


def test_a_fault_in_the_model_ends_its_program():
    run = start("?E(0)A", "A --> A(1/0)", env=e_file("ID_E(1)"), strict=True)
    with pytest.raises(lsys.ModelError):
        run.step()
    assert_nothing_is_left()


def test_pythons_exit_ends_the_program_gently_and_a_forks_does_not():
    script = "import os, lsys\nrun = lsys.load('m.l', env='m.e').start()\nif os.fork(): os.wait(); run.step()"
    e_file("ID_E(1)")
    subprocess.run([sys.executable, "-c", script], check=True)
    assert Path("heard").read_text().endswith("Control: 5 0\nControl: 8 0\n")
    assert_nothing_is_left()


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_no_process_outlives_an_interrupted_or_killed_lsys(blow, status):
    line = [sys.executable, "-P", "-m", "lsys", "derive", "m.l", "--env", e_file("hang")]
    with subprocess.Popen(line, stderr=subprocess.PIPE) as process:
        eventually(lambda: Path("heard").exists() and "Control" in Path("heard").read_text())
        process.send_signal(blow)
        assert not process.communicate()[1].strip()
    assert process.returncode == status
    assert_nothing_is_left()


@pytest.mark.skipif(not CPFG, reason="set LSYS_CPFG to the path of cpfg")
@pytest.mark.parametrize("kind", ["files", "memory"])
def test_vlabs_own_honda81_agrees_with_the_built_in_one(kind):
    Path("original").symlink_to(Path(CPFG).with_name("honda81"))
    Path("m.spec").write_text("radius: 0.4\n")
    strings = []
    for name in ("honda81", "./original"):
        Path("m.e").write_text(
            f"executable: {name} m.spec\r\ncommunication type: {kind}\r\nturtle position: P:%g %g %g\r\n"
        )
        strings.append(derive("A", "A --> AA[@M(ran(9),0,ran(9))?E(ran(1))]", steps=10, env="m.e"))
    assert strings[0] == strings[1]
    assert "?E(0)" in strings[0]
