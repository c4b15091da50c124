"""A step that two threads share gives what one thread does."""

from random import Random

import pytest
from test_active_set import model

import lsys
from lsys.engine import compiler
from lsys.engine.eligibility import allows_parallel_step
from lsys.engine.runtime import parallel_step
from lsys.run.model import loaded_model_of

from support.oracle import Oracle
from support.oracle_strings import spelled


@pytest.fixture
def joins(monkeypatch):
    """Splits every step that can be, and notes whether the second thread's half was taken."""
    monkeypatch.setattr(compiler, "cores", lambda: 2)
    monkeypatch.setattr(parallel_step.ParallelStep, "choose_split", lambda _, size: max(size // 2, 1))
    taken, join = [], parallel_step.ParallelStep.join
    monkeypatch.setattr(
        parallel_step.ParallelStep, "join", lambda *arguments: taken.append(join(*arguments)) or taken[-1]
    )
    return taken


def test_two_threads_give_the_oracles_strings(joins):
    texts = (
        text
        for seed in range(1000)
        if allows_parallel_step(loaded_model_of(lsys.parse(text := model(Random(seed)))).program)
    )
    for text in (next(texts) for _ in range(12)):
        run, oracle = lsys.parse(text).start(), Oracle(text)
        for _ in range(3):
            oracle.step()
            assert str(run.step().string) == spelled(oracle.string), text
    assert sum(joins) > 12


def test_blocks_run_once_and_firings_add_up(joins):
    text = """start: { k = 0; ends = 0; }\nstarteach: { k += 1; }\nendeach: { ends += 1; }
        axiom: A(1) B A(2) B A(3) A(4) B
        function twice(x) { y = 2 * x; return y; }
        A(x) : * { z = twice(x); z += k; } --> D(z)\ndecomposition\nD(z) --> A(z)"""
    run = lsys.parse(text).start().step(2)
    assert str(run.string) == "A(8)BA(12)BA(16)A(20)B"
    assert (dict(run.globals), [firing.times for firing in run.firings]) == ({"k": 2, "ends": 2}, [8, 8])
    assert joins == [True, True]


def test_a_second_thread_that_warns_or_runs_out_of_room_leaves_its_half_to_the_other_thread(joins):
    with pytest.warns(lsys.ModelWarning):
        run = lsys.parse("axiom: A(1) A(2) A(0) A(0)\nA(x) --> B(4 / x)").start().step()
    assert str(run.string) == "B(4)B(2)B(4)B(4)"
    assert "(2 times)" in run.warnings[0]
    growing = "axiom: A(1) A(19)\ndecomposition\nmaximum depth: 20\nA(n) : n --> A(n - 1) A(n - 1)"
    assert lsys.parse(growing).start().step().size == 2 + 2**19
    assert joins == [False, False]


def test_a_fault_in_the_second_half_is_located(joins):
    with pytest.raises(lsys.ModelError, match="2:12: error: this loop has not ended"):
        lsys.parse("axiom: B B A(1) A(1)\nA(x) : * { while (x) { } } --> B", limits={"loop_turns": 1000}).start().step()


@pytest.mark.parametrize(
    "lines",
    [
        "A --> B(ran(1))",
        "A : * { n += 1; } --> B(n)",
        "A : n == 0 { n = 1; } --> B",
        "A(x) : * { if (x) { n = x; } } --> B(n)",
        "start: { g = 0; }\nA : * { g = 1; } --> B",
        "start: { g = 0; }\nfunction f() { g = 1; }\nfunction h() { return f(); }\nA --> B(h())",
        "define: { array g[2]; }\nA : * { g[0] = 1; } --> B",
        "table t(x)\nA : * { record t(1); } --> B",
        "A : * { stop(); } --> B",
        "A A --> B",
        "A --> %",
        "seed: 1\nA --> B",
        "decomposition\nA --> B(nran(0, 1))",
    ],
)
def test_a_step_whose_order_matters_is_never_split(lines):
    assert not allows_parallel_step(loaded_model_of(lsys.parse(f"axiom: A A(1)\n{lines}")).program)
