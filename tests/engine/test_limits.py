"""Limits hold for arrays, on any thread and in stored models; and a parameter that loses digits is warned of."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsys
from lsys.engine import compiler
from lsys.engine.runtime import parallel_step
from lsys.run.model import loaded_model_of

from support.driving import command, failure


def arrays(count, size):
    return "define: { array " + ",\n".join(f"a{number}[{size}]" for number in range(count)) + "; }\naxiom: A"


@pytest.mark.parametrize(("count", "size", "limits", "line"), [(6, 1e7, {"memory": "10M"}, 1), (60, 1e7, {}, 25)])
def test_the_array_that_passes_the_memory_limit_is_named(count, size, limits, line):
    """An element takes 8 bytes. So 25 arrays of 80 MB, with the two predefined variables, pass 2,000 MB."""
    message = failure(arrays(count, size), limits=limits)
    assert message.startswith(f"<model>:{line}:")
    assert message.count("arrays outgrow the memory limit") == 1


def test_arrays_leave_less_room_for_the_string():
    growing = "\nA --> AA"  # step 21 holds 1 MB and writes 2 MB
    assert lsys.parse("axiom: A" + growing, limits={"memory": "10M"}).start().step(21).size == 2**21
    message = failure(arrays(1, 1e6) + growing, steps=21, limits={"memory": "10M"})
    assert "outgrows the memory limit of 10 MB (in step 21), of which the model's arrays take 8 MB" in message


RECURSION = """
import sys, threading, lsys
names = [f"v{i}" for i in range(300)]
body = " ".join(f"{name} = x + {i};" for i, name in enumerate(names))
function = f"function f(x) {{ {body} if (x > 0) {{ return f(x - 1) + {' + '.join(names)}; }} return 0; }}"
model = lsys.parse(function + "\\naxiom: A(1)\\nA(x) --> A(900) B(f(x))")
def go():
    run = model.start().step()
    try:
        run.step()
    except lsys.ModelError as error:
        print(error)
for size in (2**18, 2**21, 2**24):
    threading.stack_size(size)
    thread = threading.Thread(target=go)
    thread.start()
    thread.join()
"""


def test_recursion_is_stopped_within_the_stack_of_its_own_thread():
    done = subprocess.run([sys.executable, "-c", RECURSION], capture_output=True, text=True)
    assert done.returncode == 0
    assert done.stdout.count("deep, and fill the stack (in step 2)") == 3


@pytest.mark.usefixtures("folder")
def test_the_receiver_of_a_checkpoint_is_told_of_each_limit_that_it_raises(caplog):
    lsys.parse("axiom: A", limits={"loop_turns": "1G", "memory": "1M"}).start().save("sent.lsys")
    told = "warning: this stored model raises the limit 'loop_turns' from 100,000,000 to 1,000,000,000"
    assert command("derive", "sent.lsys").stderr.splitlines() == [told]
    lsys.restore("sent.lsys", limits={"loop_turns": 5})
    assert caplog.messages == []
    lsys.restore("sent.lsys")
    assert caplog.messages == [told]


def warnings_of(text, steps=1, strict=False):
    with warnings.catch_warnings(action="ignore"):
        return lsys.parse(text).start(strict=strict).step(steps).warnings


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("axiom: A(20240101)", "1:10"),
        (f"axiom: A({'1,' * 20}-20240101)", "1:50"),
        ("start: { tag = 20240101; }\naxiom: A(tag) A(tag + 2)", "2:10"),
        ("define: { array tags[1] = {20240101}; }\naxiom: A\nA --> B(tags[0])", "3:9"),
        ("axiom: A(16777216) A(16777216)\nA(x) --> A(x + 1)", "2:14"),
        ("axiom: A(1)\nA(x) : * { x = 20240101; } --> A(x)", "2:34"),
        ("module Plant(id = 20240101)\naxiom: Plant", "1:19"),
    ],
)
def test_a_whole_number_that_a_parameter_cannot_hold_gives_one_warning_even_when_strict(text, place):
    (warning,) = warnings_of(text, steps=3, strict=True)
    assert warning.startswith(f"<model>:{place}: warning: this whole number is rounded")
    assert "precision: double" in warning
    assert "times" not in warning
    assert warnings_of(f"precision: double\n{text}", steps=3) == ()


STORING = lsys.parse("start: { x = 0; }\naxiom: A\nA --> B(x)")


@given(st.integers(-(2**26), 2**26) | st.integers(-(2**52), 2**52), st.sampled_from([0, 0, 0.5]))
def test_the_warning_comes_only_if_a_whole_number_changes(whole, fraction):
    value = whole + fraction
    run = STORING.start()
    slot = loaded_model_of(STORING).program.globals["x"].slot
    run._machine.variables[slot] = value
    with warnings.catch_warnings(action="ignore"):
        run.step()
    assert bool(run.warnings) == (fraction == 0 and float(np.float32(value)) != value)


def test_the_second_threads_rounding_is_warned_of(monkeypatch):
    monkeypatch.setattr(compiler, "cores", lambda: 2)
    monkeypatch.setattr(parallel_step.ParallelStep, "choose_split", lambda _, size: size // 2)
    (warning,) = warnings_of("axiom: A(1) A(1) A(1) A(16777216)\nA(x) --> A(x + 1)")
    assert warning.startswith("<model>:2:14")


@pytest.mark.usefixtures("folder")
def test_a_resumed_run_does_not_warn_of_rounding_again():
    with warnings.catch_warnings(action="ignore"):
        lsys.parse("axiom: A(20240101)\nA(x) --> A(20240103)").start().save("a.lsys")
    (warning,) = lsys.restore("a.lsys").step(2).warnings
    assert ":1:10: warning: this whole number is rounded" in warning
