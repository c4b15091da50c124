"""The settings that grids and sampled designs choose."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsys.experiment import designs
from lsys.experiment.config import read_plan
from lsys.experiment.plan import Range


def settings(folder, parameters, **keys):
    (folder / "m.l").write_text("axiom: A(X, Y)")
    return read_plan({"model": "m.l", "parameters": parameters, **keys}).settings


@pytest.mark.parametrize(
    ("span", "values"),
    [
        ({"from": 0.1, "to": 0.4, "by": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        ({"from": -0.3, "to": 0.5, "by": 0.3}, [-0.3, 0, 0.3]),
        ({"from": -0.1, "to": 0.2, "count": 4}, [-0.1, 0, 0.1, 0.2]),
        ({"from": 0.001, "to": 10, "count": 5, "log": True}, [0.001, 0.01, 0.1, 1, 10]),
        ({"from": 1, "to": 3, "count": 9, "whole": True}, [1, 2, 3]),
    ],
)
def test_a_grid_has_clean_decimals(folder, span, values):
    assert settings(folder, {"X": span}) == [(value,) for value in values]


@given(st.integers(2, 40), st.integers(0, 2**63 - 1))
def test_a_latin_hypercube_uses_each_part_of_each_range_once(samples, seed):
    x, y = zip(*designs.latin_hypercube([Range(-1, 3), Range(1, 1000, log=True)], samples, seed), strict=True)
    assert sorted(int((value + 1) / 4 * samples) for value in x) == list(range(samples))
    assert sorted(int(math.log10(value) / 3 * samples) for value in y) == list(range(samples))


def test_whole_numbers_are_equally_likely_at_the_ends():
    assert Counter(designs.latin_hypercube([Range(-1, 2, whole=True)], 40, 1)) == {
        (-1,): 10,
        (0,): 10,
        (1,): 10,
        (2,): 10,
    }


def test_a_sobol_sample_swaps_one_value_at_a_time():
    blocks = np.reshape(designs.sobol_sample([Range(0, 1)] * 3, 16, 1), (16, 5, 3))
    for a, b, *mixed in blocks:
        assert (a != b).all()
        assert (np.array(mixed) == np.where(np.eye(3), b, a)).all()
    assert (np.arange(16) == np.sort(blocks[:, :2] * 16, axis=0).astype(int).T).all()


@pytest.mark.parametrize("design", ["latin", "sobol"])
def test_samples_follow_the_seed_and_are_the_same_at_each_listed_value(folder, design):
    parameters = {"X": {"from": 0, "to": 1}, "Y": [5, 6]}
    first, again, other = (settings(folder, parameters, design=design, samples=4, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    half = len(first) // 2
    assert first == [(x, y) for y in (5, 6) for x, _ in first[:half]]
