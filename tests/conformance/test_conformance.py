"""The models in cases/, against the strings that cpfg derived from them."""

import hashlib
import json
import math
import re

import pytest

import lsys
from lsys.run.model import loaded_model_of

from support.paths import CASES, ROOT

WORKLOADS = ROOT / "benchmarks" / "workloads"


def shape_and_numbers(text):
    text = "".join(text.split())
    numbers = [float(n) for group in re.findall(r"\(([^)]*)\)", text) for n in group.split(",")]
    return re.sub(r"\([^)]*\)", lambda m: "(" + "," * m[0].count(",") + ")", text), numbers


def load(path):
    view, env = (other if other.exists() else None for other in map(path.with_suffix, (".v", ".e")))
    return lsys.load(path, view=view, env=env)


@pytest.mark.parametrize("optimised", [False, True], ids=["plain", "optimised"])
@pytest.mark.parametrize("expected", sorted(CASES.glob("*.str")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore:.*expr-numbers.l.* whole number is rounded")  # as cpfg rounds it
def test_case_gives_cpfgs_string(expected, optimised):
    model = load(CASES / f"{expected.name.split('.')[0]}.l")
    if optimised:
        loaded_model_of(model).executable.optimise()
    run = model.start().finish()
    shape, numbers = shape_and_numbers(str(run.homomorphism() if ".homo." in expected.name else run.string))
    wanted_shape, wanted_numbers = shape_and_numbers(expected.read_text())
    assert shape == wanted_shape
    assert numbers == pytest.approx(wanted_numbers, rel=2e-5, abs=2e-6)


@pytest.mark.parametrize("name", ["flow", "walkers", "crowding"])
def test_workload_gives_cpfgs_digest(name):
    wanted = json.loads((WORKLOADS / "digests.json").read_text())[name]
    shape, numbers = shape_and_numbers(str(load(WORKLOADS / f"{name}.l").start().finish().string))
    assert hashlib.sha256(shape.encode()).hexdigest()[:16] == wanted["shape"]
    assert sum(math.asinh(n) * (1 + i % 7) for i, n in enumerate(numbers)) == pytest.approx(wanted["sum"], rel=1e-6)
