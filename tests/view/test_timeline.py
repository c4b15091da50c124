"""Going back and forth in a derivation, and where modules came from."""

from contextlib import ExitStack, closing
from random import Random

import numpy as np
import pytest

import lsys
from lsys.engine.codegen import origins
from lsys.view.window.frame import Frame
from lsys.view.window.timeline import Timeline, TimelineSettings

from support.driving import example
from support.generated_models_shared import generated

pytestmark = pytest.mark.filterwarnings("ignore::lsys.ModelWarning")


def state(run):
    tables = {name: rows.to_numpy().tobytes() for name, rows in run.tables.items()}
    return str(run.string), {name: np.array(v).tobytes() for name, v in run.globals.items()}, tables, run.firings


def assert_any_order_gives_the_same(model, settings, visits=12):
    plain = model.start(settings.seed, steps=settings.steps)
    expected = [state(plain)]
    while not plain.finished:
        expected.append(state(plain.step()))
    with closing(Timeline(model, settings)) as timeline:
        for step in Random(1).choices(range(len(expected)), k=visits):
            assert timeline.seek(step)
            assert state(timeline.run) == expected[step]
            assert timeline.snapshot_bytes <= settings.budget


@pytest.mark.parametrize("mode", ["classic", "extended"])
@pytest.mark.parametrize("seed", range(10))
def test_generated_models_replay_exactly(mode, seed):
    _, model = generated(mode, seed)
    assert_any_order_gives_the_same(model, TimelineSettings(seed or None))


@pytest.mark.parametrize("budget", [1, 30_000, 10**9])
def test_any_budget_gives_the_same_steps(budget):
    assert_any_order_gives_the_same(example("insects/crossing"), TimelineSettings(3, 35, budget=budget), visits=5)


@pytest.mark.parametrize("name", ["field", "flight", "light"])
def test_servers_go_back_too(name):
    assert_any_order_gives_the_same(example(f"environments/{name}"), TimelineSettings(steps=7), visits=6)


@pytest.fixture
def open_timeline():
    """As `Timeline`, but the timeline is closed after the test."""
    with ExitStack() as opened:
        yield lambda model, settings: opened.enter_context(closing(Timeline(model, settings)))


def test_going_back_replays_only_from_the_nearest_snapshot(open_timeline, monkeypatch):
    timeline = open_timeline(lsys.parse("derivation length: 1000\naxiom: A(0)\nA(n) --> A(n+1)"), TimelineSettings())
    timeline.seek(1000)
    taken, step = [], lsys.Run.step
    monkeypatch.setattr(lsys.Run, "step", lambda run: taken.append(step(run)))
    timeline.seek(503)
    assert str(timeline.run.string) == "A(503)"
    assert len(taken) == 3  # one of 256 snapshots in every fourth step


def test_a_replay_reads_files_again_writes_none_and_prints_nothing(folder, capsys):
    (folder / "rain.txt").write_text("3 1 4 1 5 9")
    for writing in ("", 'g = fopen("log.txt", "a"); fprintf(g, "x"); fclose(g);'):
        text = f"""start: {{ f = fopen("rain.txt", "r"); mm = 0; }}
            starteach: {{ fscanf(f, "%f", &mm); printf("day\\n"); if (Q == 3) {{ {writing} }} }}
            derivation length: 6\naxiom: A(0)\nA(sum) --> A(sum + mm)"""
        with closing(Timeline(lsys.parse(text.replace("    ", "")), TimelineSettings())) as timeline:
            for step, total in ((6, 23), (1, 3), (5, 14), (4, 9), (0, 0), (6, 23)):
                timeline.seek(step)
                assert str(timeline.run.string) == f"A({total})"
        assert capsys.readouterr().err == "day\n" * 6
    assert [path.name for path in folder.iterdir()] == ["rain.txt"]


def test_a_step_that_fails_ends_the_timeline(open_timeline):
    timeline = open_timeline(
        lsys.parse("derivation length: 9\naxiom: A(3)\nA(n) --> A(n-1+0/n)"), TimelineSettings(strict=True)
    )
    with pytest.raises(lsys.ModelError, match="in step 4"):
        timeline.seek(9)
    assert timeline.seek(9)
    assert (timeline.last, str(timeline.run.string)) == (3, "A(0)")


ORIGINS = """\
derivation length: 3
axiom: K A(0) [X] S
A(n) : n < 2 --> B A(n+1) D
X --> % Y
B > A(n) : n == 2 --> C
decomposition
maximum depth: 3
D --> E G H
G --> I J
homomorphism
K --> F F
"""


def test_each_module_knows_the_step_and_line_that_wrote_it(open_timeline):
    timeline = open_timeline(lsys.parse(ORIGINS), TimelineSettings())
    for step in (3, 1, 3):
        timeline.seek(step)
    frame, lines = Frame.of(timeline.run), {rule.number: rule.text.at.line for rule in timeline.model.program.rules}
    made = [(step, lines.get(rule)) for step, rule in map(origins.read, frame.origins.tolist())]
    assert str(frame.string) == "KBCA(2)EIJHEIJH[]S"
    pieces = [(2, 8), (2, 9), (2, 9), (2, 8), (1, 8), (1, 9), (1, 9), (1, 8)]
    assert made == [(0, None), (1, 3), (3, 5), (2, 3), *pieces, *[(0, None)] * 3]
    assert frame.describe(3).splitlines() == [
        "A",
        "  p0 = 2",
        "module 4 of 15",
        "  after   KBC",
        "  before  EIJH...",
        "made in step 2 by <model>:3",
        "  A(n) : n < 2 --> B A(n+1) D",
    ]
    assert frame.describe(0).endswith("from the axiom")


@pytest.mark.parametrize("seed", range(20, 32))
def test_a_modules_origin_has_it_in_its_successor(open_timeline, seed):
    _, model = generated("extended", seed)
    timeline = open_timeline(model, TimelineSettings())
    timeline.seek(timeline.last)
    program, machine = timeline.model.program, timeline.derivation.machine
    successors = {rule.number: rule.successor for rule in program.rules} | {-1: program.axiom}
    for code, origin in zip(machine.arrays().types.tolist(), machine.origins.tolist(), strict=True):
        assert code in [product.code for product in successors[origins.read(origin)[1]]]
