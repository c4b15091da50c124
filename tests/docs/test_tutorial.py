"""The tutorial's models and commands, and the page of traps, do what the manual says."""

import math
import re
import runpy
import shlex
import subprocess
import sys
import warnings

import numpy as np
import pytest

import lsys

from support.driving import example, needs_opengl
from support.paths import ROOT

LADDER = ROOT / "examples" / "tutorial"
NAMES = [path.stem for path in sorted(LADDER.glob("*.l"))]
Shade = runpy.run_path(str(LADDER / "08-shade.py"))["Shade"]


def blocks(page, pattern):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        pytest.param(*found.groups(""), id=f"{page}:{text.count(chr(10), 0, found.start()) + 1}")
        for found in re.finditer(pattern, text, re.DOTALL)
    ]


def finished(name, steps=None, **defines):
    servers = {"light": Shade()} if name == "08-shade" else None
    return example(f"tutorial/{name}", **defines).start(steps=steps, strict=True, environments=servers).finish()


@pytest.mark.parametrize(
    ("text", "derived", "messages"),
    blocks("traps.md", r"```lsys-trap\n(.*?)```(?:\s*```derived\n(.*?)\n```)?(?:\s*```warning\n(.*?)```)?"),
)
def test_a_trap_derives_and_warns_as_shown(text, derived, messages):
    with warnings.catch_warnings(action="ignore", category=lsys.ModelWarning):
        model = lsys.parse(text)
        assert str(model.start().finish().string) == derived
    assert re.findall(r"warning: (.*)", "\n".join(map(str, model.warnings))) == messages.splitlines()


@pytest.mark.parametrize("section", blocks("tutorial.md", r"(```console\n.*?)(?=\n## |\Z)"))
def test_the_commands_of_a_section_print_what_is_shown(section, folder):
    """A line of `...` stands for any lines, and `cat` shows a file that the reader has typed."""
    for typed, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$`].*\n)*)", section):
        program, *arguments = shlex.split(typed)
        if program == "cat":
            (folder / arguments[0]).write_text(shown)
            continue
        line = [sys.executable, "-u", *{"lsys": ["-P", "-m", "lsys"], "python": []}[program], *arguments]
        done = subprocess.run(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=300)
        needs_opengl(done.stdout)
        expected = "".join(r"(?:.*\n)*" if part == "..." else re.escape(part) + "\n" for part in shown.splitlines())
        assert done.returncode == 0, done.stdout
        assert re.fullmatch(expected, done.stdout), done.stdout
        if program == "python":
            assert (folder / arguments[0]).with_suffix(".png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", NAMES)
def test_a_model_is_in_the_tutorial_and_draws_without_a_warning(name):
    assert f"tutorial/{name}" in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    assert re.match(r"/\* [A-Z].*\.\n", (LADDER / f"{name}.l").read_text(encoding="utf-8"))
    assert example(f"tutorial/{name}").warnings == ()
    run = finished(name)
    assert not run.warnings
    assert len(run.scene().shapes.segments) + len(run.scene().shapes.triangles) > 10


def test_the_first_rule_adds_one_node_in_each_step():
    assert str(finished("01-first-rule").string) == "I[L]/(180)" * 7 + "A"


def test_forks_double_the_buds_and_keep_the_cross_section():
    buds = finished("02-branching").string.records("A")
    assert len(buds) == 2**9
    assert buds["p0"].sum() == pytest.approx(2 * (0.85 + 0.7) ** 9, rel=1e-5)
    assert (buds["p1"] ** 2).sum() == pytest.approx(0.4**2, rel=1e-5)


def test_leaves_are_a_plastochron_apart_in_age():
    string = finished("03-growth").string
    assert string.records("Leaf")["age"].tolist() == [29 - 2 * node for node in range(14)]
    assert str(string).endswith("Flower")


@pytest.mark.parametrize("steps", [12, 14, 17, 20])
def test_buds_flower_in_the_order_of_their_distance_from_the_base(steps):
    """The signal is given in step 10, takes a step for each internode, and one more to reach the bud."""
    branches = [node + along for node in range(1, 9) for along in range(1, math.ceil((10 - node) / 2) + 1)]
    expected = sum(10 + internodes + 1 <= steps for internodes in [*branches, 9])
    assert str(finished("04-signal", steps).string).count("Flower") == expected


def test_the_mean_number_of_buds_is_that_of_a_branching_process():
    model, generations, replicates = example("tutorial/05-chance"), 4, 200
    runs = [model.start(seed, steps=generations + 1).finish() for seed in range(replicates)]
    living = [str(run.string).count("Bud") for run in runs]
    mean, variance = 2 * 0.5 + 0.4, 4 * 0.5 + 0.4 - 1.4**2  # of the buds that one bud leaves
    spread = math.sqrt(5 * variance * mean ** (generations - 1) * (mean**generations - 1) / (mean - 1))
    assert np.mean(living) == pytest.approx(5 * mean**generations, abs=4 * spread / math.sqrt(replicates))
    assert runs[0].tables["census"]["living"].iloc[-1] == living[0]


def test_no_two_survivors_overlapped_when_they_last_asked():
    run = finished("06-thinning")
    places = re.findall(r"@M\(([^,]+),0,([^,]+)\)\?E\([^)]+\)Plant\(([^,]+),([^,]+)\)", str(run.string))
    x, z, radius, rate = np.array(places, dtype=float).T
    asked = radius - rate
    gaps = np.hypot(x - x[:, None], z - z[:, None]) - asked - asked[:, None]
    assert gaps[np.triu_indices(len(x), 1)].min() > 0
    assert 10 < len(x) == run.tables["stand"]["living"].iloc[-1] < 300


@pytest.mark.parametrize(("tough", "left"), [(4, [4, 4, 4, 4, 6, 10, 10, 10]), (6, [6, 6, 6, 6, 6, 6, 6, 10])])
def test_the_caterpillar_takes_its_28_square_centimetres_from_the_lowest_leaves(tough, left):
    run = finished("07-caterpillar", TOUGH=tough)
    assert run.string.records("Leaf")["area"].tolist() == left
    assert run.string.records("Larva")["eaten"].tolist() == [run.tables["meals"]["eaten"].sum()] == [28]


def test_the_server_dims_the_light_once_for_each_query_overhead():
    model = lsys.parse("environment light\naxiom: ?E(0) f ?E(0) f ?E(0) @M(5, 0, 0) ?E(0)")
    string = model.start(environments={"light": Shade()}).step().string
    assert str(string) == "?E(0.81)f?E(0.9)f?E(1)@M(5,0,0)?E(1)"


def test_every_bud_forks_every_year_unless_shade_stops_it():
    assert len(finished("08-shade", 9, FORKING=0).string.records("Bud")) == 2**9
    assert len(finished("08-shade", 9).string.records("Bud")) < 2**9
