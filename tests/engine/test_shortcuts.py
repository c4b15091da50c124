"""Contexts that pass many ignored modules and branches take shortcuts, and find what the oracle does."""

from random import Random

import pytest

import lsys
from lsys.engine.codegen import contexts

from support.oracle import Oracle
from support.oracle_strings import spelled

CONTEXTS = [
    "A(y) < I(x)",
    "B A(y) < I(x)",
    "I(x) > A(y)",
    "I(x) > [A(y)",
    "I(x) > [=]A(y)",
    "I(x) > =]A(y)",
    "I(x) > B A(y)",
]


def tree(random, size):
    def part():
        if size and random.random() < 0.15:
            return f"[{tree(random, random.randrange(size) // 2)}]"
        return random.choices(["I(0)", "+", "B", f"A({random.randrange(1000)})"], [20, 10, 1, 2])[0]

    return " ".join(part() for _ in range(size))


@pytest.mark.parametrize("seed", range(12))
def test_shortcuts_lead_where_the_oracle_goes(monkeypatch, seed):
    monkeypatch.setattr(contexts, "_HOPS_BEFORE_SHORTCUTS", 1 + seed % 5)
    monkeypatch.setattr(contexts, "_BLOCK_BITS", seed % 3 * 2)
    random = Random(seed)
    ends = [random.choice(["", "", "[", "]"]) for _ in range(2)]
    lines = ["ring lsystem" * (seed % 4 == 3), "ignore: I +", f"axiom: {ends[0]} {tree(random, 60)} {ends[1]} I(0) +"]
    lines += [f"{head} : x < {n + 1} --> I({n + 1}) + I(-y)" for n, head in enumerate(random.sample(CONTEXTS, 4))]
    text = "\n".join(lines)
    run, oracle = lsys.parse(text).start(), Oracle(text)
    for _ in range(2):
        oracle.step()
        assert str(run.step().string) == spelled(oracle.string), text
    assert sum(firing.times for firing in run.firings) > 20


@pytest.mark.parametrize("head", ["A < I", "I > A", "I > [A", "I > =]A"])
@pytest.mark.parametrize("unit", ["I", "I[B]"])
def test_half_a_million_ignored_modules_in_a_row_each_see_past_the_others(head, unit):
    """Module by module, this would take many minutes."""
    end = {"I > [A": "[A]]", "I > =]A": "]A"}.get(head, "A]")
    growth = f"decomposition\nmaximum depth: 30\nG(n) : n --> G(n - 1) G(n - 1)\nG(n) --> {unit}"
    run = lsys.parse(f"ignore: I\naxiom: A [ G(19) {end}\n{head} --> J\n{growth}").start().step(2)
    assert run.firings[0].times == (0 if (head, unit) == ("I > [A", "I[B]") else 2**19)
