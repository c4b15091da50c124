"""A step that visits only a list of modules gives what one that visits all does."""

from random import Random

import pytest

import lsys
from lsys.engine.runtime import active_set
from lsys.run.model import loaded_model_of

from support.oracle import Oracle
from support.oracle_strings import spelled

SYMBOLS = ["A", "A", "A", "B(1)", "B(2)", "C(1,2)", "+", "/(3)", "S(1)", "T"]
PATTERNS = ["A", "B(x{})", "C(x{0},y{0})", "S(x{})", "T"]


def tree(random, size):
    parts = (
        f"[{tree(random, size // 3)}]" if size and random.random() < 0.15 else random.choice(SYMBOLS)
        for _ in range(size)
    )
    return " ".join(parts)


def model(random):
    def side(most, start):
        return " ".join(random.choice(PATTERNS).format(start + n) for n in range(random.randint(1, most)))

    lines = [f"axiom: {random.choice(['', ']', '['])} {tree(random, 25)} {random.choice(['', '['])}", "ignore: + /"]
    for _ in range(5):
        left, right = random.choice([(1, 0), (0, 1), (1, 1), (1, 0), (0, 1)])
        head = random.choice([side(2, 0), side(1, 0), side(1, 0), "+", "[", "]"])
        successor = (
            f"{head} {head}"
            if head == "+"
            else head + "T"
            if head in "[]"
            else tree(random, 2) + "%" * (random.random() < 0.1)
        )
        entering = "[" * (random.random() < 0.15)
        before, after = f"{side(2, 10)} <" if left else "", f"> {entering}{side(2, 20)}" if right else ""
        lines.append(f"{before} {head} {after} --> {successor}")
    return "\n".join(lines)


@pytest.fixture
def lists(monkeypatch):
    """Has every type that can sleep do so, and notes whether each step had a list."""
    for name in ("LEAST_SIZE", "LEAST_WORK", "SPARSENESS", "RARITY"):
        monkeypatch.setattr(active_set, name, 0)
    monkeypatch.setattr(active_set, "BUDGET_SHARE", 100)
    made = []
    before_step = active_set.ActiveSet.before_step

    def noting(*arguments):
        made.append(before_step(*arguments))
        return made[-1]

    monkeypatch.setattr(active_set.ActiveSet, "before_step", noting)
    return made


@pytest.mark.parametrize("seed", range(20))
def test_sleeping_types_wake_wherever_the_oracle_rewrites_them(lists, seed):
    text = model(Random(seed))
    run, oracle = lsys.parse(text).start(), Oracle(text)
    for _ in range(3):
        oracle.step()
        assert str(run.step().string) == spelled(oracle.string), text
    assert lists == [True] * 3


def test_a_list_that_would_be_long_is_given_up(lists, monkeypatch):
    monkeypatch.setattr(active_set, "BUDGET_SHARE", 0.25)
    run = lsys.parse(f"axiom: S [{'A' * 500}] A\nS < A --> B").start()
    assert str(run.step().string) == f"S[B{'A' * 499}]B"
    assert lists == [False]


def test_a_signal_runs_along_a_long_stem_by_lists():
    stem = "decomposition\nmaximum depth: 20\nD(n) : n --> D(n - 1) D(n - 1)\nD(n) --> I(0) [L]"
    model = lsys.parse(f"axiom: S D(13)\nS < I(x) --> I(Q) S\nS : Q > 1 --> *\n{stem}")
    assert model.start(steps=1000).finish().string.records("I")["p0"].tolist() == [*range(2, 1001), *[0] * 7193]
    assert loaded_model_of(model).executable.has_active_scan
