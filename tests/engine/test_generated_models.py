"""lsys against the oracle, on generated models; and the oracle against cpfg's recorded results."""

import re
from functools import cache
from random import Random

import numpy as np
import pytest

import lsys
from lsys.run.model import loaded_model_of

from support.generated_models import classic_model, extended_model
from support.oracle import Oracle
from support.oracle_strings import same_string, spelled
from support.paths import CASES

pytestmark = pytest.mark.filterwarnings("ignore::lsys.ModelWarning")

GENERATORS = {"classic": classic_model, "extended": extended_model}


@cache
def generated(mode, seed):
    """The text and its model. Compiling is most of the work, so the tests share them."""
    text = GENERATORS[mode](Random(seed)).text
    return text, lsys.parse(text)


def model_of(result):
    return (CASES / f"{result.name.split('.')[0]}.l").read_text()


def assert_close(actual, expected, what):
    np.testing.assert_allclose(np.ravel(actual), np.ravel(expected), rtol=1e-9, atol=1e-12, err_msg=what)


def assert_same_state(run, oracle):
    assert (run.steps_done, run.finished) == (oracle.steps_done, oracle.finished)
    for actual, expected in ((run.string, oracle.string), (run.homomorphism(), oracle.homomorphism())):
        assert same_string(str(actual), spelled(expected)), f"step {run.steps_done}:\n{actual}\n{spelled(expected)}"
    assert run.globals.keys() == oracle.globals.keys()
    for name, expected in oracle.globals.items():
        assert_close(run.globals[name], expected, name)
    for name, expected in oracle.tables.items():
        assert_close(run.tables[name].to_numpy(), expected, name)


def assert_agrees_with_oracle(text, model):
    print(text)
    run, oracle = model.start(), Oracle(text)
    assert_same_state(run, oracle)
    while not oracle.finished:
        run.step()
        oracle.step()
        assert_same_state(run, oracle)


@pytest.mark.parametrize(
    "result",
    [result for result in sorted(CASES.glob("*.str")) if not re.search(r"\?[PHLUE]", model_of(result))],
    ids=lambda result: result.name,
)
def test_oracle_gives_cpfgs_recorded_string(result):
    oracle = Oracle(model_of(result)).finish()
    assert same_string(spelled(oracle.homomorphism() if ".homo." in result.name else oracle.string), result.read_text())


@pytest.mark.parametrize("seed", range(41))
@pytest.mark.parametrize("mode", GENERATORS)
def test_plain_code_agrees_with_oracle(mode, seed):
    assert_agrees_with_oracle(*generated(mode, seed))


@pytest.mark.parametrize("seed", range(41, 56))
@pytest.mark.parametrize("mode", GENERATORS)
def test_optimised_code_agrees_with_oracle(mode, seed):
    text, model = generated(mode, seed)
    loaded_model_of(model).executable.optimise()
    assert_agrees_with_oracle(text, model)


@pytest.mark.parametrize(
    ("seed", "run_seed"), [(seed, Random(seed).getrandbits(32) if seed % 3 else None) for seed in range(25)]
)
def test_looking_at_a_run_does_not_change_it(seed, run_seed):
    text, model = generated("extended", seed)
    print(text)
    watched, unwatched = model.start(run_seed), model.start(run_seed).finish()
    while not watched.finished:
        assert (str(watched.string), str(watched.homomorphism())) == (str(watched.string), str(watched.homomorphism()))
        watched.step()
    assert str(watched.string) == str(unwatched.string)
    assert str(watched.homomorphism()) == str(unwatched.homomorphism())
    np.testing.assert_equal(dict(watched.globals), dict(unwatched.globals))
    assert all(watched.tables[name].equals(unwatched.tables[name]) for name in watched.tables)


@pytest.mark.parametrize("mode", GENERATORS)
def test_many_generated_productions_are_applied(mode):
    applied = []
    for seed in range(25):
        oracle = Oracle(GENERATORS[mode](Random(seed)).text).finish()
        applied += [id(production) in oracle.fired for production in oracle.file.systems[0].growth.productions]
    assert np.mean(applied) > 0.45
