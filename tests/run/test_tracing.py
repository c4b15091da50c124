import pytest

import lsys
from lsys.run.derivation import RunSettings
from lsys.run.model import loaded_model_of
from lsys.run.tracing import Tracer

from support.driving import command, example, start


def traced(*lines, why=(), steps=1):
    tracer, said = Tracer(loaded_model_of(lsys.parse("\n".join(lines))), why, everything=not why), []
    run = tracer.start(RunSettings())
    for _ in range(steps):
        tracer.step(run, said.append)
    return [" ".join(line.replace("<model>:", "").split()) for line in said]


def test_a_trace_names_each_module_its_production_and_its_successor():
    lines = "axiom: A(1)BC", "A(x) --> A(x + 1)M(x)", "BC --> *", "decomposition", "M(x) --> I(2 * x)"
    assert traced(*lines, steps=2) == [
        "step 1",
        "1 A(1) --> A(2)M(1) [2]",
        "1 M(1) --> I(2) [5, decomposition]",
        "2 BC --> * [3]",
        "step 2",
        "1 A(2) --> A(3)M(2) [2]",
        "1 M(2) --> I(4) [5, decomposition]",
    ]


@pytest.mark.parametrize(
    ("axiom", "reason"),
    [
        ("B(1)C", "its left context needs A and finds the start of the string"),
        ("XB(1)C", "its left context needs A and finds X"),
        ("A(7)B(1)C", "its left context needs A with 0 parameters and finds it with 1"),
        ("A[B(1)]C", "its right context needs C and finds ]"),
        ("AB(2)C", "its condition is false, with x = 2"),
        ("AB(1,2)C", "it needs 1 parameter"),
        ("AB(9)C", "2 applies first"),
        ("A%B(1)C", "the module is part of an earlier predecessor, is cut off, or follows another L-system"),
        ("AC", "the string has no B"),
    ],
)
def test_why_a_production_does_not_apply(axiom, reason):
    _, line = traced(f"axiom: {axiom}", "B(x) : x > 8 --> Y", "A < B(x) > C : x < 2\n\t--> X", why=["4"])
    assert line.endswith(reason)


def test_why_tells_of_a_production_that_lost_the_draw():
    assert traced("seed: 1", "axiom: A", "A --> B : 1", "A --> C : 0", why=["4"])[1].endswith("not the one chosen")


def test_tracing_does_not_change_the_result():
    tracer = Tracer(loaded_model_of(example("insects/crossing")), [], everything=True)
    run = tracer.start(RunSettings(seed=3))
    for _ in range(60):
        tracer.step(run, len)
    assert str(run.string()) == str(example("insects/crossing").start(3).step(60).string)


def test_firings_count_the_fibonacci_numbers():
    run = start("A", "A --> AB", "B --> A", "homomorphism", "A --> F").step(6)
    run.homomorphism()
    assert run.firings == (("<model>", 2, "A --> AB", 1 + 1 + 2 + 3 + 5 + 8), ("<model>", 3, "B --> A", 12))


def test_the_command_line_ends_a_trace_with_the_string(folder):
    (folder / "m.l").write_text("derivation length: 1\naxiom: A\nA --> B\nhomomorphism\nB --> F")
    done = command("derive", "m.l", "--trace", "--counts", "--homomorphism")
    assert [" ".join(line.split()) for line in done.stdout.splitlines()] == [
        "step 1",
        "1 A --> B [m.l:3]",
        "homomorphism",
        "1 B --> F [m.l:5, homomorphism]",
        "1 m.l:3 A --> B",
        "F",
    ]
    assert command("derive", "m.l", "--why", "2").returncode == 2
