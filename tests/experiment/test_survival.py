import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsys import survival
from lsys.errors import UsageError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def leukaemia():
    """Weeks in remission, from Freireich et al. 1963, Blood 21: 699-716."""
    treated = [6, 6, 6, 7, 10, 13, 16, 22, 23]
    treated_and_cut_off = [6, 9, 10, 11, 17, 19, 20, 25, 32, 32, 34, 35]
    placebo = [1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23]
    rows = [("placebo", weeks, True) for weeks in placebo]
    rows += [("6-MP", weeks, True) for weeks in treated]
    rows += [("6-MP", weeks, False) for weeks in treated_and_cut_off]
    return pd.DataFrame(rows, columns=["drug", "weeks", "relapsed"])


def test_the_leukaemia_trial_has_its_published_curve(leukaemia):
    curves = survival(leukaemia, "weeks", "relapsed", by="drug", curve=True)
    drops = curves.query("drug == '6-MP' and events > 0")
    assert drops["time"].tolist() == [6, 7, 10, 13, 16, 22, 23]
    assert drops["at_risk"].tolist() == [21, 17, 15, 12, 11, 7, 6]
    assert drops["survival"].round(3).tolist() == [0.857, 0.807, 0.753, 0.690, 0.627, 0.538, 0.448]
    assert drops["survival_low"].round(4).tolist()[:2] == [0.6197, 0.5631]
    assert drops["survival_high"].round(4).tolist()[:2] == [0.9516, 0.9228]
    assert curves.iloc[0].tolist() == ["6-MP", 0, 21, 0, 1, 1, 1]


def test_the_leukaemia_trial_has_its_published_medians_and_means(leukaemia):
    summary = survival(leukaemia, "weeks", "relapsed", by="drug").set_index("drug").round(2)
    np.testing.assert_array_equal(summary.loc["6-MP"], [21, 9, 23, 13, math.nan, 23.29, 2.83, 35])
    np.testing.assert_array_equal(summary.loc["placebo"], [21, 21, 8, 4, 11, 8.67, 1.38, 35])
    shorter = survival(leukaemia, "weeks", "relapsed", by="drug", end=23).round(2)
    assert shorter.loc[0, ["restricted_mean", "restricted_mean_se"]].tolist() == [17.91, 1.55]


def test_exponential_times_that_are_cut_off_at_random_give_the_closed_forms():
    random = np.random.default_rng(1)
    found = random.exponential(10, 20_000)
    lost = random.exponential(20, 20_000)
    searches = pd.DataFrame({"time": np.minimum(found, lost), "seen": found < lost})
    result = survival(searches, "time", "seen", end=15).iloc[0]
    assert result["median_low"] < 10 * math.log(2) < result["median_high"] < 1.06 * result["median_low"]
    assert result["restricted_mean"] == pytest.approx(10 * (1 - math.exp(-1.5)), abs=3 * result["restricted_mean_se"])


@pytest.mark.parametrize("not_found", [math.nan, math.inf, pd.NA, 11])
def test_with_one_cut_off_the_restricted_mean_is_the_mean_time_spent(not_found):
    searches = pd.DataFrame({"time": pd.array([0, 3, 3, 10, not_found, not_found], dtype="Float64")})
    spent = np.array([0, 3, 3, 10, 10, 10])
    result = survival(searches, "time", end=10).iloc[0]
    assert result[["n", "events", "median"]].tolist() == [6, 4, 3]
    assert result["restricted_mean"] == pytest.approx(spent.mean())
    assert result["restricted_mean_se"] == pytest.approx(spent.std() / math.sqrt(6))


def exact_curve(searches):
    """The share still searching after each of the times 0 to 9, by Efron's rule.

    A search that is cut off hands its weight on, in equal parts, to the searches that last longer.
    """
    ordered = sorted(searches, key=lambda search: (search[0], not search[1]))
    weight = Fraction(1, len(ordered))
    shares = [Fraction(1)] * 10
    for index, (time, seen) in enumerate(ordered):
        later = len(ordered) - index - 1
        if seen:
            shares[time:] = [share - weight for share in shares[time:]]
        elif later:
            weight += weight / later
    return shares


@settings(max_examples=50)
@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 9), st.booleans()), min_size=1, max_size=25))
def test_each_group_agrees_with_exact_fractions(rows):
    table = pd.DataFrame(rows, columns=["group", "time", "seen"], index=[0] * len(rows))
    summary = survival(table, "time", "seen", by="group")
    assert summary["group"].tolist() == sorted(set(table["group"]))
    for result in summary.itertuples():
        searches = [(time, seen) for group, time, seen in rows if group == result.group]
        shares = exact_curve(searches)
        median = next((time for time, share in enumerate(shares) if share <= Fraction(1, 2)), math.nan)
        assert result.n == len(searches)
        assert result.median == pytest.approx(median, nan_ok=True)
        assert result.restricted_mean == pytest.approx(float(sum(shares[: int(result.restricted_to)])))
        assert math.isnan(median) or result.median_low <= median
        assert not result.median_high < median


def test_means_are_restricted_to_a_time_that_the_groups_reach():
    table = pd.DataFrame({"group": list("aabbc"), "time": [2, 4, 1, 9, 3], "seen": [1.0, 0.0, 1.0, 0.0, 1.0]})
    common = survival(table, "time", "seen", by="group")
    assert common["restricted_to"].tolist() == [4, 4, 4]
    assert common["restricted_mean"].tolist() == [3, 2.5, 3]
    later = survival(table, "time", "seen", by="group", end=9)
    np.testing.assert_array_equal(later["restricted_mean"], [math.nan, 5, 3])


def test_if_nobody_finds_the_prey_there_is_no_median():
    result = survival(pd.DataFrame({"time": [math.nan] * 3}), "time", end=5)
    np.testing.assert_array_equal(result.iloc[0], [3, 0, math.nan, math.nan, math.nan, 5, 0, 5])


@pytest.mark.parametrize("curve", [False, True])
def test_an_empty_table_gives_the_same_columns_and_no_rows(leukaemia, curve):
    empty = survival(leukaemia.iloc[:0], "weeks", "relapsed", by="drug", curve=curve)
    full = survival(leukaemia, "weeks", "relapsed", by="drug", curve=curve)
    assert empty.columns.tolist() == full.columns.tolist()
    assert len(empty) == 0


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"table": "runs.csv"}, "data frame"),
        ({}, {"time": "tim"}, "no column 'tim'; did you mean 'time'"),
        ({}, {"seen": 60}, "seen must be the name of one column"),
        ({}, {"by": 3}, "by must be a column's name"),
        ({}, {"end": 0}, "greater than 0"),
        ({}, {"end": math.nan}, "finite number"),
        ({}, {"end": "time"}, "finite number"),
        ({}, {"curve": "no"}, "True or False"),
        ({"time": ["1", "2"]}, {}, "'time' must hold numbers"),
        ({"time": [1, -1]}, {}, "negative times"),
        ({"time": [1, -math.inf]}, {"end": 5}, "negative times"),
        ({"time": [1, None]}, {}, "pass end="),
        ({"time": [None, 1]}, {"end": 5}, "no time in a row where 'seen'"),
        ({"seen": [1, 2]}, {}, "only True or 1"),
        ({"seen": ["yes", "no"]}, {}, "only True or 1"),
        ({"seen": [1, None]}, {}, "'seen' has missing"),
        ({"crop": ["a", None]}, {"by": "crop"}, "'crop' has missing"),
        ({"n": 1}, {"by": "n"}, "name of a result"),
    ],
)
def test_a_wrong_call_is_explained(changes, arguments, message):
    table = pd.DataFrame({"time": [1, 2], "seen": [1, 0]} | changes)
    with pytest.raises(UsageError, match=message):
        survival(**{"table": table, "time": "time", "seen": "seen"} | arguments)
