"""The sun that follows the clock, a station's radiation, and the scene that `light` keeps between steps."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.integrate import quad

import lsys
from lsys.environment.light import daylight, kept_scene, solar
from lsys.environment.light.daylight import ClockedSun, StationRadiation
from lsys.environment.light.sun_path import SolarSite, sun_path
from lsys.run.run import derivation_of

from support.driving import failure, start

HOUR = 3600
DAY = 24 * HOUR
SQUARE = ("homomorphism", "L --> [&(90) {. f(1) -(90) f(1) -(90) f(1)}]")
MIDSUMMER = 173  # 2024-06-21


def powers(axiom, options, *, step, steps=1, date="2024-06-21"):
    """What the shapes absorb in each step, on the latitude 52 degrees north."""
    clock = f'clock: step = {step}, start = "{date}"'
    run = start(axiom, clock, f"environment sun: light(latitude = 52, rays = 20000, {options})", *SQUARE)
    return run.step(steps).tables["sun"]["absorbed"].to_numpy()


def day_mean(function, latitude, day):
    """The mean over a day of a function of the direction of sunlight, which counts as 0 at night."""

    def at(hour):
        direction = solar.beam_direction(latitude, day, hour)
        return function(np.array(direction)) if direction[1] < 0 else 0

    tilt = solar.declination(day, 12)
    half_day = math.degrees(math.acos(np.clip(-math.tan(math.radians(latitude)) * math.tan(tilt), -1, 1))) / 15
    return quad(at, 0, 24, points=[12 - half_day, 12 + half_day], epsabs=1e-4, limit=200)[0] / 24


def site(latitude, start):
    return SolarSite(latitude, longitude=None, utc_offset=None, start=start)


@pytest.mark.parametrize(
    ("axiom", "area_across_beam"),
    [
        ("?E(0) L", lambda beam: abs(beam[1])),
        ("+(90) ?E(0) L", lambda beam: abs(beam[0])),
        ("?E(0) @O(2)", lambda _: math.pi),
    ],
)
def test_a_day_gives_the_integral_over_the_suns_path_with_daily_and_hourly_steps(axiom, area_across_beam):
    expected = 800 * day_mean(area_across_beam, latitude=52, day=MIDSUMMER)
    assert powers(axiom, "irradiance = 800", step=DAY) == pytest.approx([expected], rel=0.005)
    assert powers(axiom, "irradiance = 800", step=HOUR, steps=24).mean() == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_the_beams_of_any_steps_give_a_tilted_leaf_the_days_integral(seed):
    random = np.random.default_rng(seed)
    latitude = random.uniform(-80, 80)
    date = datetime(2023, 1, 1) + timedelta(days=int(random.integers(730)))
    normal = random.normal(size=3)
    normal /= np.linalg.norm(normal)
    expected = day_mean(lambda beam: abs(beam @ normal), latitude, date.timetuple().tm_yday)
    for steps in (1, 7, 24):
        sun = ClockedSun(site(latitude, date), DAY / steps)
        total = 0
        for step in range(1, steps + 1):
            for beam in sun.beams(step, irradiance=np.ones(1)):
                total += beam.strengths[0] * abs(normal @ beam.direction) / np.linalg.norm(beam.direction)
        assert total / steps == pytest.approx(expected, abs=0.002)


def test_the_radiation_above_the_atmosphere_is_that_of_the_daily_formula():
    latitude = math.radians(-20)
    day = 246
    tilt = solar.declination(day, 12)
    sunset = math.acos(-math.tan(latitude) * math.tan(tilt))
    mean_sine = (
        sunset * math.sin(latitude) * math.sin(tilt) + math.cos(latitude) * math.cos(tilt) * math.sin(sunset)
    ) / math.pi
    expected = 1361 * (1 + 0.033 * math.cos(2 * math.pi * day / 365)) * mean_sine
    path = sun_path(site(-20, datetime(2023, 9, 3)), start=0, end=DAY)
    assert path.above_atmosphere == pytest.approx(expected, rel=1e-4)


def test_a_step_of_a_year_has_few_beams_and_the_mean_of_its_days():
    place = site(52, datetime(2023, 7, 1))
    year = sun_path(place, start=0, end=365 * DAY)
    days = [sun_path(place, start=day * DAY, end=(day + 1) * DAY).level_share for day in range(2, 365, 5)]
    assert len(year.beams) < 400
    assert -year.beams[:, 1].sum() == pytest.approx(np.mean(days), rel=0.001)


def test_a_short_step_has_the_sun_of_its_date_hour_and_longitude():
    place = "longitude = 5, utc_offset = 2"
    by_clock = powers("+(50) ?E(0) L", place, step=2, date="2024-03-01 09:29:59")
    by_hour = powers("+(50) ?E(0) L", f'{place}, date = "2024-03-01", hour = 9.5', step=2)
    assert by_clock == pytest.approx(by_hour, rel=1e-9)


@pytest.mark.parametrize("diffuse", ["", ", sky_irradiance = 80", ", sky_irradiance = 260"])
def test_level_ground_gets_the_global_irradiance(diffuse):
    assert powers("?E(0) L", f"global_irradiance = 250 / Q{diffuse}", step=DAY, steps=2) == pytest.approx(
        [250, 125], rel=0.005
    )


def test_a_daily_mean_gives_the_same_energy_with_hourly_steps_and_dark_nights():
    options = f"global_irradiance = 250, sky_irradiance = 100, mean_over = {DAY}"
    across_beam = (250 - 100) / day_mean(lambda beam: -beam[1], latitude=52, day=MIDSUMMER)
    expected = 100 + across_beam * day_mean(lambda beam: abs(beam[0]), latitude=52, day=MIDSUMMER)
    hourly = powers("+(90) ?E(0) L", options, step=HOUR, steps=24)
    assert powers("+(90) ?E(0) L", options, step=DAY) == pytest.approx([expected], rel=0.01)
    assert hourly.mean() == pytest.approx(expected, rel=0.01)
    assert not hourly[:3].any()


def test_a_stations_hourly_rows_give_a_level_leaf_their_sum_with_daily_and_hourly_steps(folder):
    totals = [max(0, -700 * solar.beam_direction(52, MIDSUMMER, hour + 0.5)[1]) for hour in range(24)]
    rows = [f"2024-06-21 {hour:02}:00,{total:.1f},{total / 4:.1f}" for hour, total in enumerate(totals)]
    (folder / "station.csv").write_text("\n".join(["time,total,diffuse", *rows]))
    lines = [
        'clock: step = STEP, start = "2024-06-21"',
        'data weather(time: date, total, diffuse) from "station.csv"',
        "environment sun: light(latitude = 52, rays = 20000, global_irradiance = weather.total(now(), now() + STEP),",
        "    sky_irradiance = weather.diffuse(now(), now() + STEP))",
        f"derivation length: {DAY} / STEP",
        "axiom: ?E(0) L",
    ]
    (folder / "leaf.l").write_text("\n".join([*lines, *SQUARE]))
    for step in (DAY, HOUR):
        run = lsys.load("leaf.l", {"STEP": step}).start(strict=True).finish()
        assert run.tables["sun"]["absorbed"].mean() == pytest.approx(np.mean(totals), rel=0.005)


@pytest.mark.parametrize(
    ("step", "clearness", "share"),
    [(DAY, 0.05, 1), (DAY, 0.27, 0.908), (DAY, 0.5, 0.6), (DAY, 0.8, 0.23), (HOUR, 0.1, 0.991), (HOUR, 0.5, 0.65915)],
)
def test_the_diffuse_share_follows_the_published_lines(step, clearness, share):
    place = site(52, datetime(2024, 6, 21, 12))
    total = clearness * sun_path(place, start=12 * HOUR, end=12 * HOUR + step).above_atmosphere
    light = ClockedSun(place, step).daylight(1, StationRadiation(np.array([total]), diffuse=None, period=None))
    assert light.sky_irradiance == pytest.approx([share * total])


@pytest.mark.parametrize("share", [daylight.daily_diffuse_share, daylight.hourly_diffuse_share])
def test_the_diffuse_share_has_no_jumps(share):
    assert np.abs(np.diff([share(clearness) for clearness in np.linspace(0, 1.2, 1201)])).max() < 0.01


def test_direct_light_around_sunrise_reaches_the_ground_without_a_huge_beam():
    sun = ClockedSun(site(52, datetime(2024, 6, 21, 3)), step_seconds=600)
    for step in range(1, 13):
        light = sun.daylight(step, StationRadiation(np.array([10.0]), diffuse=np.zeros(1), period=None))
        level = [beam.strengths[0] * -beam.direction[1] / np.linalg.norm(beam.direction) for beam in light.beams]
        assert sum(level) + light.sky_irradiance[0] == pytest.approx(10)
        assert sum(beam.strengths[0] for beam in light.beams) < 160


@pytest.mark.parametrize(
    ("clock", "options", "message"),
    [
        ("step = 60", "latitude = 52", "or latitude alone, and a clock that has a start"),
        (None, "sun = (0, -1, 0), global_irradiance = Q", "global_irradiance needs a latitude and a clock"),
        (None, "latitude = 52, irradiance = 1, global_irradiance = 1", "not both"),
        (None, "latitude = 52, mean_over = 60", "mean_over needs a global_irradiance"),
        (None, "latitude = 52, global_irradiance = 1, mean_over = 0", "at least 1 second"),
        (None, "latitude = 52, global_irradiance = 2e7 * Q", "= 20000000: without sky_irradiance, global_irradiance"),
        (None, 'latitude = 52, model_clock = ("2024-01-01", 1)', "has no option 'model_clock'"),
        (None, "sun = (0, -Q, 0), irradiance = -Q, rays = Q", "in step 1: irradiance = -1: no irradiance"),
    ],
)
def test_wrong_options_are_explained(clock, options, message):
    clock = clock or 'step = 60, start = "2024-06-21"'
    assert message in failure(f"clock: {clock}\nenvironment sun: light({options})\naxiom: ?E(0)")


@pytest.fixture
def builds(monkeypatch):
    """The steps in which a scene is built."""
    steps = []
    build = kept_scene.build_scene
    monkeypatch.setattr(kept_scene, "build_scene", lambda q, options: steps.append(q.step) or build(q, options))
    return steps


def test_the_scene_is_built_only_when_it_changes_and_gives_the_same_as_a_new_one(builds):
    lines = [
        "precision: double",
        "environment sun: light(sun = (0.1 * Q, -1, 0), reflectance = 0.05 * Q, rays = 2000,"
        '  materials = (("K", 0.5, 0.01 * Q), (7, 0, 0.9)), ground = Q < 12 ? -1 : -2)',
        "A --> A B",  # moves the shapes along the string, and draws nothing
        "M(x) : Q == 2 --> M(x + 0.1)",
        "L : Q == 4 --> K",  # the same shape, with another material
        ";(c) : Q == 6 --> ;(7)",
        "N : Q == 8 --> ?E(0) N",
        *SQUARE,
        "K --> L",
        "M(x) --> f(x)",
        "N --> @Gs f(1) @Ge",
        "maximum depth: 2",
    ]
    axiom = "A ?E(0) L M(1) ;(3) ?E(0) @O(0.5) f(1) !(0.2) N"
    kept = start(axiom, *lines).step(13)
    assert builds == [1, 3, 5, 7, 9, 12]

    rebuilt = start(axiom, *lines)
    for _ in range(13):
        derivation_of(rebuilt.step()).machine.cache.shrink_to(0)
    assert len(builds) == 6 + 13
    assert kept.tables["sun"].equals(rebuilt.tables["sun"])
    assert kept.string.records("?E").tobytes() == rebuilt.string.records("?E").tobytes()


@pytest.mark.parametrize(("memory", "expected"), [(10**7, [1]), (400_000, [1, 2, 3])])
def test_the_scene_is_kept_only_if_the_memory_limit_leaves_room(builds, memory, expected):
    lines = "environment sun: light(sun = (0, -1, 0), rays = 10)", "homomorphism", "maximum depth: 20"
    branching = "T(n) : n > 0 --> T(n - 1) T(n - 1)", "T(n) --> f(1) @O(1)"
    start("?E(0) T(11)", *lines, *branching, limits={"memory": memory}).step(3)
    assert builds == expected


def test_a_kept_scene_makes_way_for_a_growing_string():
    lines = "environment sun: light(sun = (0, -1, 0), rays = 10)", "?E(_) --> *", "A(x) --> A(x) A(x)"
    run = start("?E(0) @O(1) A(0)", *lines, limits={"memory": 10**6}).step()
    cache = derivation_of(run).machine.cache
    cache.put("scene", "kept", byte_size=800_000)
    run.step(15)
    assert cache.take("scene") is None
