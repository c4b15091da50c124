"""life-history.l against published sums, numerical integration, SciPy's distributions and the Euler-Lotka equation."""

import math
import re
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import lsys

from support.paths import ROOT

HOUR = 3600
DAY = 24 * HOUR
CONSTANT_WEATHER = "function temperature(time) { return 20; }"
APHID_RATE = "function rate_of(process, temperature) { return linear_rate(temperature, 5.1, 30); }"
DEGREE_DAYS_A_DAY = 20 - 5.1


def model(*lines, days=100, step=DAY):
    head = [f"#define WEATHER_DAYS {days}", "#include <life-history.l>", f"#define STEP {step}", "clock: step = STEP"]
    return lsys.parse("\n".join([*head, *lines]))


def values_of(expressions, *lines, days=100):
    records = " ".join(f"record results({expression});" for expression in expressions)
    run = model(*lines, "table results(value)", f"start: {{ {records} }}", "axiom: A", days=days).start(strict=True)
    return run.tables["results"]["value"].to_numpy()


# Thresholds and sums from the coefficients in the R package devRate.
PUBLISHED_SUMS = {
    "pea aphid": (5.1, 105),
    "Aphidius ervi": (6.0, 197),
    "seven-spot ladybird": (12.4, 199.7),
    "Helicoverpa egg": (10.5, 50),
    "Helicoverpa larva": (11.2, 250),
    "Helicoverpa pupa": (13.8, 166.7),
}


@pytest.mark.parametrize(("temperature", "days", "step"), [(12, 320, 40 * DAY), (17.5, 49, 7 * DAY), (25, 20, DAY)])
def test_animals_of_several_species_develop_in_their_published_sums(temperature, days, step):
    thresholds, sums = np.transpose(list(PUBLISHED_SUMS.values()))
    animals = [f"Young({k}, timer = time_needed({k}, 0, {total}))" for k, total in enumerate(sums, start=1)]
    run = model(
        f"define: {{ array lower[7] = {{0, {', '.join(map(str, thresholds))}}}; }}",
        f"function temperature(time) {{ return {temperature}; }}",
        "function rate_of(species, temperature) { return linear_rate(temperature, lower[species], 30); }",
        "animal Young(species)",
        'environment soil: walk(on = "F")',
        "table adults(species, day)",
        f"axiom: F {' '.join(animals)}",
        "on timer",
        "Young(species, ...) : * { record adults(species, now() / DAY); } --> *",
        days=days,
        step=step,
    ).start(strict=True)
    adults = run.step(days * DAY // step).tables["adults"]
    expected = {k + 1: sums[k] / (temperature - lower) for k, lower in enumerate(thresholds) if lower < temperature}
    assert dict(zip(adults["species"], adults["day"], strict=True)) == pytest.approx(expected, rel=1e-9)


def sine_course(minimum, maximum, time):
    return (minimum + maximum) / 2 - (maximum - minimum) / 2 * np.cos(2 * np.pi * (time / DAY - 3 / 24))


def integrated_degree_days(minimum, maximum, lower, upper, start=0, end=DAY):
    times = np.linspace(start, end, 20_001)
    rates = np.clip(sine_course(minimum, maximum, times), lower, upper) - lower
    return integrate.trapezoid(rates, times) / DAY


ONE_DAY = """
table results(sine, mean, day, part, needed, regained)
function daily_minimum(time) { return minimum; }
function daily_maximum(time) { return maximum; }
function rate_of(process, temperature) { return linear_rate(temperature, lower, upper); }
start: {
    minimum = 0; maximum = 0; lower = 0; upper = 0; from = 0; to = 0;
    fscanf(fopen("case.txt", "r"), "%f %f %f %f %f %f", &minimum, &maximum, &lower, &upper, &from, &to);
    part = accumulated(1, from, to);
    needed = time_needed(1, from, part / 2);
    record results(sine_degree_days(minimum, maximum, lower, upper), mean_degree_days(minimum, maximum, lower, upper),
        accumulated(1, 0, DAY), part, needed, accumulated(1, from, from + needed));
}
axiom: A
"""
ordered_temperatures = st.lists(st.integers(-100, 450).map(lambda tenths: tenths / 10), min_size=2, max_size=2).map(
    sorted
)


@pytest.fixture(scope="module")
def one_day(tmp_path_factory):
    """A function that gives the results for a day. The model reads its numbers from a file, so it is compiled once."""
    folder = tmp_path_factory.mktemp("one-day")
    (folder / "day.l").write_text(f"#define WEATHER_DAYS 1\n#include <life-history.l>\nclock: step = DAY\n{ONE_DAY}")
    loaded = lsys.load(folder / "day.l")

    def results(*numbers):
        (folder / "case.txt").write_text(" ".join(map(str, numbers)))
        return loaded.start(strict=True).tables["results"].iloc[0]

    return results


@settings(max_examples=100)
@given(
    extremes=ordered_temperatures,
    thresholds=ordered_temperatures,
    hours=st.lists(st.integers(0, 24), min_size=2, max_size=2).map(sorted),
)
def test_degree_days_equal_numerical_integration(one_day, extremes, thresholds, hours):
    start, end = HOUR * np.array(hours)
    results = one_day(*extremes, *thresholds, start, end)
    whole_day = integrated_degree_days(*extremes, *thresholds)
    assert results["sine"] == pytest.approx(whole_day, abs=1e-6)
    assert results["day"] == pytest.approx(whole_day, abs=1e-4)
    assert results["part"] == pytest.approx(integrated_degree_days(*extremes, *thresholds, start, end), abs=1e-4)
    assert results["mean"] == pytest.approx(np.clip(np.mean(extremes), *thresholds) - thresholds[0])


@settings(max_examples=50)
@given(
    extremes=ordered_temperatures,
    thresholds=ordered_temperatures,
    times=st.lists(st.floats(0, DAY), min_size=2, max_size=2).map(sorted),
)
def test_the_time_needed_is_the_inverse_of_what_accumulates(one_day, extremes, thresholds, times):
    results = one_day(*extremes, *thresholds, *times)
    assert 0 <= results["needed"] <= times[1] - times[0] + 1e-6
    assert results["regained"] == pytest.approx(results["part"] / 2, abs=1e-12)


def test_a_sum_is_reached_at_dusk_and_not_after_the_cold_night():
    weather = "function temperature(time) { return time % DAY < 18 * HOUR ? 21.1 : 0; }"
    calls = [
        "time_needed(1, 0, accumulated(1, 0, DAY))",
        "time_needed(1, 20 * HOUR, 2)",
        "time_needed(1, 20 * HOUR, 0)",
    ]
    assert values_of(calls, weather, APHID_RATE) / HOUR == pytest.approx([18, 4 + 3, 0])


@pytest.mark.parametrize("minutes", [10, 60, 1440])
def test_logged_temperatures_are_summed_row_by_row_and_never_read_beyond_the_last(minutes):
    logged = np.random.default_rng(minutes).uniform(0, 35, 2 * 1440 // minutes).round(1)
    total = (logged.clip(5.1, 30) - 5.1).sum() * minutes / 1440
    results = values_of(
        ["accumulated(1, 0, 2 * DAY)", f"time_needed(1, 0, {total + 0.001})", "time_needed(1, 3 * DAY, 1)"],
        f"define: {{ array logged[{len(logged)}] = {{{', '.join(map(str, logged))}}}; }}",
        f"function temperature(time) {{ return logged[floor(time / MINUTE / {minutes})]; }}",
        APHID_RATE,
        days=2,
    )
    assert results == pytest.approx([total, math.inf, math.inf])


def test_an_hourly_table_can_be_used_up_to_its_last_hour(folder):
    logged = np.random.default_rng(1).uniform(0, 35, 24).round(1)
    rows = [f"2024-04-01 {hour:02}:00,{value}" for hour, value in enumerate(logged)]
    (folder / "logger.csv").write_text("\n".join(["time,air", *rows]))
    lines = [
        "#define WEATHER_DAYS 1",
        "#include <life-history.l>",
        'clock: step = DAY, start = "2024-04-01"',
        'data weather(time: date, air) from "logger.csv"',
        "function temperature(time) { return weather.air(time); }",
        APHID_RATE,
        "start: { total = accumulated(1, 0, DAY); wait = time_needed(1, 0, 100); }",
        "axiom: A",
    ]
    (folder / "logged.l").write_text("\n".join(lines))
    results = lsys.load("logged.l").start(strict=True).step().globals
    assert results["total"] == pytest.approx((logged.clip(5.1, 30) - 5.1).mean())
    assert results["wait"] == math.inf


def briere(temperature, a, lower, upper):
    return a * temperature * (temperature - lower) * np.sqrt(np.maximum(upper - temperature, 0)) * (temperature > lower)


def lactin(temperature, rho, upper, delta, shift):
    return np.maximum(np.exp(rho * temperature) - np.exp(rho * upper - (upper - temperature) / delta) + shift, 0)


# Brachycaudus schwartzi, from Satar and Yokomi 2002.
REARING_TEMPERATURES = np.array([15, 20, 22.5, 25, 27.5, 30, 32.5])
REARING_DAYS = np.array([19.9, 11.0, 7.9, 6.9, 7.4, 7.6, 9.5])


@pytest.mark.parametrize(("formula", "guess"), [(briere, [1e-4, 10, 36]), (lactin, [0.09, 39, 10, -0.1])])
def test_a_fitted_rate_gives_the_rearing_times_and_the_manuals_residuals(formula, guess):
    fitted = optimize.least_squares(
        lambda parameters: formula(REARING_TEMPERATURES, *parameters) * REARING_DAYS - 1, guess, x_scale="jac"
    ).x
    rate = f"{formula.__name__}_rate(temperature, {', '.join(map(str, fitted))})"
    results = values_of(
        [*(f"time_needed(1, {30 * k} * DAY, 1) / DAY" for k in range(7)), "accumulated(1, 210 * DAY, 211 * DAY)"],
        f"define: {{ array rearing[7] = {{{', '.join(map(str, REARING_TEMPERATURES))}}}; }}",
        "function temperature(time) {",
        "    return time < 210 * DAY ? rearing[floor(time / DAY / 30)] : 20 - 25 * cos(360 * (time / DAY - 3 / 24)); }",
        f"function rate_of(process, temperature) {{ return {rate}; }}",
        days=211,
    )
    days = results[:-1]
    assert days == pytest.approx(REARING_DAYS, rel=0.09)
    manual = (ROOT / "docs/life-history.md").read_text(encoding="utf-8")
    cells = " | ".join(f"{value:.1f}" for value in days)
    assert re.search(rf"`{formula.__name__}_rate\(.*\)` \| {cells} \|", manual)

    times = np.linspace(0, DAY, 100_001)  # of a day that passes both thresholds
    assert results[-1] == pytest.approx(formula(sine_course(-5, 45, times), *fitted).mean(), rel=1e-3)


def test_stage_durations_are_gamma_distributed():
    run = model(
        CONSTANT_WEATHER,
        APHID_RATE,
        "table stages(varied, fixed)",
        "function days(variation) { return time_needed(1, 0, stage_length(105, variation)) / DAY; }",
        "start: { for (i = 0; i < 20000; i++) { record stages(days(0.25), days(0)); } }",
        "axiom: A",
    ).start(seed=1)
    stages = run.tables["stages"]
    mean = 105 / DEGREE_DAYS_A_DAY
    assert stats.kstest(stages["varied"], stats.gamma(16, scale=mean / 16).cdf).pvalue > 0.001
    assert stages["fixed"].to_numpy() == pytest.approx(mean)


@pytest.mark.parametrize("step", [2 * HOUR, 4 * DAY])
def test_chances_and_counts_per_step_do_not_depend_on_the_step(step):
    run = model(
        "function daily_minimum(time) { return 2; }",
        "function daily_maximum(time) { return 24; }",
        "function rate_of(process, temperature) { return linear_rate(temperature, 5.1, 30) / 10; }",
        "start: { survival = 1; eggs = 0; carried = 0; }",
        "starteach: {",
        "    survival *= 1 - chance_of(1, now(), now() + STEP);",
        "    ripe = carried + accumulated(1, now(), now() + STEP);",
        "    eggs += floor(ripe); carried = ripe - floor(ripe); }",
        "axiom: A",
        step=step,
    ).start()
    totals = run.step(8 * DAY // step).globals
    amount = 8 * integrated_degree_days(2, 24, 5.1, 30) / 10
    assert totals["survival"] == pytest.approx(math.exp(-amount), rel=1e-4)
    assert totals["eggs"] == math.floor(amount)


# A schedule in degree-days. A constant hazard acts at all ages, and an adult also dies of age.
NYMPH_TIME = stats.gamma(1 / 0.3**2, scale=105 * 0.3**2)
ADULT_LIFE = stats.gamma(1 / 0.4**2, scale=200 * 0.4**2)
FECUNDITY = 0.03
HAZARD = 0.002
SCHEDULE = f"""
{CONSTANT_WEATHER}
{APHID_RATE}
function nymph_time() {{ return stage_length(105, 0.3); }}
function adult_life() {{ return stage_length(200, 0.4); }}
function birth_interval() {{ return exponential(1 / {FECUNDITY}); }}
function accident() {{ return exponential(1 / {HAZARD}); }}
module Founders(number)
start: {{ births = 0; }}
"""
# `due` and `dies` are thermal times.
PLAIN_POPULATION = """
module Nymph(due, dies), Adult(due, dies)
starteach: { heat = accumulated(1, 0, now() + STEP); }
axiom: Founders(1000)
decomposition
maximum depth: 1e4
Founders(number) : number > 0 --> Nymph(nymph_time(), accident()) Founders(number - 1)
Nymph(due, dies) : dies <= min(due, heat) --> *
Nymph(due, dies) : due <= heat --> Adult(due + birth_interval(), min(dies, due + adult_life()))
Adult(due, dies) : dies <= min(due, heat) --> *
Adult(due, dies) : due <= heat { births += 1; }
    --> Adult(due + birth_interval(), dies) Nymph(due + nymph_time(), due + accident())
"""
# `life` is what will be left when the timer rings.
ANIMAL_POPULATION = """
animal Nymph(life), Adult(life)
environment soil: walk(on = "F")
#define WAITS life = life - wait, timer = time_needed(1, now(), min(wait, life))
axiom: F Founders(1000)
on timer
Nymph(life, ...) : life <= 0 --> *
Nymph(life = left, ...) : * { life = min(left, adult_life()); wait = birth_interval(); } --> Adult(WAITS)
Adult(life, ...) : life <= 0 --> *
Adult(life, ...) : * { births += 1; wait = birth_interval(); } --> Adult(WAITS, ...) Founders(1)
decomposition
maximum depth: 1e4
Founders(number) : number > 0 { life = accident(); wait = nymph_time(); } --> Nymph(WAITS) Founders(number - 1)
Founders(_) --> *
"""


@cache
def euler_lotka_rate():
    """The intrinsic rate of increase, per day."""
    ages = np.arange(0, 1500.0, 0.5)
    is_adult = 0.5 * np.convolve(NYMPH_TIME.pdf(ages), ADULT_LIFE.sf(ages + 0.25))[: len(ages)]
    maternity = FECUNDITY * is_adult * np.exp(-HAZARD * ages)
    per_degree_day = optimize.brentq(lambda r: integrate.trapezoid(np.exp(-r * ages) * maternity, ages) - 1, 0, 1)
    return per_degree_day * DEGREE_DAYS_A_DAY


@cache
def births_until(population, step):
    """The births until days 16, 32 and 48."""
    run = model(SCHEDULE, population, step=step).start(seed=1, strict=True)
    return [run.step(16 * DAY // step).globals["births"] for _ in range(3)]


@pytest.mark.parametrize("step", [6 * HOUR, 16 * DAY])
@pytest.mark.parametrize("population", [PLAIN_POPULATION, ANIMAL_POPULATION], ids=["modules", "animals"])
def test_a_population_grows_at_the_euler_lotka_rate(population, step):
    earlier, later = (after - before for before, after in pairwise(births_until(population, step)))
    assert math.log(later / earlier) / 16 == pytest.approx(euler_lotka_rate(), rel=0.02)


def test_animals_have_the_same_births_at_any_step():
    assert births_until(ANIMAL_POPULATION, 6 * HOUR) == births_until(ANIMAL_POPULATION, 16 * DAY)


SWAPPED_WEATHER = "function daily_minimum(time) { return 9; }\nfunction daily_maximum(time) { return 3; }"
NEGATIVE_RATE = "function rate_of(process, temperature) { return temperature - 25; }"


@pytest.mark.parametrize(
    ("call", "lines", "message"),
    [
        ("accumulated(1, 0, DAY)", [APHID_RATE], "there is no weather: define"),
        ("accumulated(1, 0, DAY)", [CONSTANT_WEATHER], "process 1 has no rate"),
        ("accumulated(1, 0, DAY)", [SWAPPED_WEATHER, APHID_RATE], "the minimum of 9 is above the maximum of 3"),
        ("accumulated(1, 0, DAY)", [CONSTANT_WEATHER, NEGATIVE_RATE], r"rate_of\(1, 20\) gives -5"),
        ("accumulated(1, 0, 101 * DAY)", [CONSTANT_WEATHER, APHID_RATE], "no weather 101 days after the start"),
        ("time_needed(1, -DAY, 1)", [CONSTANT_WEATHER, APHID_RATE], "1 days before the clock's start"),
        ("time_needed(9, 0, 1)", [CONSTANT_WEATHER, APHID_RATE], "which is 8, not 9"),
        ("sine_degree_days(5, 20, 30, 10)", [], "the lower threshold of 30 is above"),
        ("stage_length(-1, 0.1)", [], "cannot have the mean -1"),
    ],
)
def test_a_mistake_is_an_error_in_the_model(call, lines, message):
    with pytest.raises(lsys.ModelError, match=message) as caught:
        values_of([call], *lines)
    assert "life-history.l" not in str(caught.value).partition(" error: ")[0]


def test_a_run_cannot_go_beyond_the_weather():
    run = model("axiom: A", days=3).start().step(3)
    with pytest.raises(lsys.ModelError, match="has gone on for 4 days, but WEATHER_DAYS is 3"):
        run.step()


def test_the_days_of_weather_must_be_given():
    with pytest.raises(lsys.ModelError, match="#define WEATHER_DAYS 100"):
        lsys.parse("#include <life-history.l>\nclock: step = DAY\naxiom: A")
