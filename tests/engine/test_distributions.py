"""`poisson`, `exponential`, `gamma` and `von_mises`, against SciPy's distributions."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lsys

from support.driving import derive
from support.oracle_arithmetic import Stream

NAMES = ("poisson", "exponential", "gamma", "von_mises")
LEAST_P_VALUE = 1e-4
both_streams = pytest.mark.parametrize("seed", [None, 1])


@cache
def sampler(name, arguments, count):
    call = f"{name}({', '.join(map(repr, arguments))})"
    return lsys.parse(
        f"table draws(value)\nstart: {{ for (i = 0; i < {count}; i++) {{ record draws({call}); }} }}\naxiom: A"
    )


def sample(name, *arguments, seed=None, count=100_000):
    return sampler(name, arguments, count).start(seed, strict=True).tables["draws"]["value"].to_numpy()


def assert_follows(values, distribution, edges):
    """A chi-squared test on the classes that end at `edges`, and the class above them."""
    edges = np.unique(edges)
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = len(values) * np.diff([0, *distribution.cdf(edges), 1])
    assert stats.chisquare(observed, expected).pvalue > LEAST_P_VALUE


def quantiles(distribution):
    return distribution.ppf([0.001, *np.linspace(0.02, 0.98, 25), 0.999])


@both_streams
@pytest.mark.parametrize("mean", [0.01, 1, 9.99, 10, 33.3, 100, 1e4, 1e9])
def test_poisson(mean, seed):
    values = sample("poisson", mean, seed=seed)
    assert (values == np.floor(values)).all()
    assert_follows(values, stats.poisson(mean), quantiles(stats.poisson(mean)))


@both_streams
def test_exponential(seed):
    distribution = stats.expon(scale=2.5)
    assert_follows(sample("exponential", 2.5, seed=seed), distribution, quantiles(distribution))


@both_streams
@pytest.mark.parametrize("shape", [0.001, 0.3, 0.999, 1, 2.5, 100, 1e6])
def test_gamma(shape, seed):
    distribution = stats.gamma(shape, scale=3)
    edges = np.maximum(
        quantiles(distribution), 1e-300
    )  # half of the smallest shape's values are too small for a double
    assert_follows(sample("gamma", shape, 3, seed=seed), distribution, edges)


@both_streams
@pytest.mark.parametrize("concentration", [1e-9, 0.3, 2, 30])
def test_von_mises(concentration, seed):
    distribution = stats.vonmises(concentration)
    angles = np.radians(sample("von_mises", 170, concentration, seed=seed) - 170)
    assert np.abs(angles).max() <= math.pi
    assert_follows(angles, distribution, np.linspace(-2.8, 2.8, 25) / max(1, math.sqrt(concentration)))


@both_streams
@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (("poisson", 1e18), stats.norm(1e18, 1e9)),
        (("gamma", 1e18, 1), stats.norm(1e18, 1e9)),
        (("von_mises", 0, 0), stats.uniform(-180, 360)),
        (("von_mises", 0, 1e8), stats.norm(0, math.degrees(1e-4))),
        (("von_mises", 0, 1e300), stats.norm(0, math.degrees(1e-150))),
    ],
)
def test_extreme_parameters_give_the_limiting_distribution(call, limit, seed):
    assert_follows(sample(*call, seed=seed), limit, quantiles(limit))


@pytest.mark.parametrize("call", [("poisson", 0), ("exponential", 0), ("gamma", 0, 2), ("gamma", 2, 0)])
def test_a_mean_of_zero_gives_zero(call):
    assert not sample(*call, count=100).any()


@settings(max_examples=30)
@given(name=st.sampled_from(NAMES), parameter=st.floats(0, 1e306), seed=st.none() | st.integers(0, 99))
def test_any_parameter_gives_a_number(name, parameter, seed):
    arguments = {"von_mises": (180, parameter), "gamma": (parameter, 1)}.get(name, (parameter,))
    values = sample(name, *arguments, seed=seed, count=200)
    assert np.isfinite(values).all()
    assert (values >= 0).all()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("poisson", [3]), ("poisson", [110]), ("exponential", [2]), ("gamma", [0.4, 2]), ("von_mises", [10, 2])],
)
def test_without_a_seed_the_numbers_are_those_of_the_textbook_method(name, arguments):
    draw = getattr(Stream(), name)
    expected = [draw(*arguments) for _ in range(2000)]
    assert sample(name, *arguments, count=2000) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "call", ["poisson(-1)", "poisson(exp(999))", "exponential(-1)", "gamma(-1, 1)", "gamma(1, -1)", "von_mises(0, -1)"]
)
def test_an_argument_out_of_range_gives_nan_and_a_located_warning(call):
    with pytest.warns(lsys.ModelWarning, match=r"(?s):2:9: .*gives NaN.*outside the range"):
        assert derive("A", f"A --> B({call})") == "B(nan)"


def test_an_event_that_has_an_infinite_mean_wait_never_happens():
    assert derive("A", "A --> B(exponential(exp(999)), von_mises(7, exp(999)))") == "B(inf,7)"


@pytest.mark.parametrize("name", NAMES)
def test_a_model_can_still_use_the_name_for_its_own_things(name):
    assert derive("A", f"function {name}(a, b, c) {{ return a + b + c; }}", f"A --> B({name}(1, 2, 3))") == "B(6)"
    assert derive("A", f"start: {{ {name} = 2; }}", f"A --> B({name})") == "B(2)"
    assert derive(f"{name}(1)", f"module {name}(x)", f"{name}(x) --> {name}(x + 1)") == f"{name}(2)"
