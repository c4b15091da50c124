"""The light server against closed forms."""

import _thread
import math
import threading
import time

import numpy as np
import pytest
from scipy.integrate import quad

from lsys.environment.light import illumination, paths, ray_casting, solar

from support.driving import failure, start

SUN = "sun = (0,-1,0)"
SHAPES = (
    "homomorphism",
    # A square of side s, centred on the turtle, across its heading: level, until the turtle turns.
    "L(s) --> [&(90) g(-s/2) +(90) g(-s/2) {.f(s) -(90) f(s) -(90) f(s)}]",
    "S(s) --> [&(90) @c(s)]",
    "K(s) --> [&(90) g(-s/2) +(90) g(-s/2) {.f(s) -(90) f(s) -(90) f(s)}]",
)
PLACINGS = [(0, 1), (10_000, 1), (0, 0.001), (0, 1000), (10_000, 0.001)]


def lit(axiom, options, *lines, seed=None):
    """The answers, by query and parameter, and the balance, which always holds."""
    environment = f"environment sun: light({options})"
    run = start(axiom, "precision: double", environment, *lines, *SHAPES, seed=seed).step()
    balance = run.tables["sun"]
    assert list(balance["absorbed"] + balance["escaped"]) == pytest.approx(list(balance["emitted"]), rel=1e-9)
    answers = np.array(run.string.records("?E").tolist())
    return answers[:, 0] if answers.shape[1] == 1 else answers, balance


def near(expected):
    return pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize(("shift", "scale"), PLACINGS)
@pytest.mark.parametrize("tilt", [0, 30, 60, 85, 150])
def test_a_tilted_leaf_follows_the_cosine_law(tilt, shift, scale):
    powers, _ = lit(f"@M({shift},{shift},{-shift})/(25)+({tilt})?E(0)L({2 * scale})", f"{SUN}, irradiance = 500")
    assert powers == near([500 * (2 * scale) ** 2 * abs(math.cos(math.radians(tilt)))])


def test_irradiance_is_measured_across_a_slanting_beam():
    assert lit("?E(0)L(1)", "sun = (3,-4,0), reflectance = 0.2, transmittance = 0.1")[0] == near([0.8 * 0.7])


@pytest.mark.parametrize(("shift", "scale"), PLACINGS)
def test_stacked_leaves_each_pass_on_their_transmittance(shift, scale):
    axiom = f"@M({shift},{shift},{shift})" + f"?E(0)L({scale})f({-scale / 10_000})" * 4
    powers, _ = lit(axiom, f"{SUN}, transmittance = 0.5")
    assert powers == near(scale**2 * 0.5 * 0.5 ** np.arange(4))


def test_light_goes_back_and_forth_between_two_layers():
    r, t = 0.3, 0.4
    down = t / (1 - r * r)
    options = f"{SUN}, reflectance = {r}, transmittance = {t}, tile = (-0.5,-0.5,0.5,0.5), bounces = 30"
    assert lit("?E(0)L(1)f(-3)?E(0)L(1)", options)[0] == near([(1 - r - t) * (1 + r * down), (1 - r - t) * down])


def test_light_that_is_left_after_the_last_bounce_counts_as_escaped():
    powers, balance = lit("?E(0)L(1)f(-0.001)?E(0)L(1)", f"{SUN}, transmittance = 0.25, bounces = 0")
    assert (powers[0], powers[1], balance["untraced"][0]) == (near(0.75), 0, near(0.25))


@pytest.mark.parametrize(("shift", "scale"), PLACINGS)
@pytest.mark.parametrize(("inner", "outer"), [(20, 20), (10, 40), (0, 60)])
def test_a_floor_under_a_spot_lamp_gets_all_its_power(inner, outer, shift, scale):
    lamp = f"spots = (({shift},{scale},0), (0,-2,0), 200, {inner}, {outer})"
    powers, balance = lit(f"@M({shift},0,0)?E(0)L({4 * scale})", lamp)
    assert (powers[0], balance["emitted"][0]) == pytest.approx((200, 200))


def test_a_spot_lamp_is_even_within_its_inner_angle_and_then_fades():
    inner, outer, seen = (math.cos(math.radians(angle)) for angle in (20, 40, 30))
    axiom = f"?E(0)S({2 * math.tan(math.radians(10))})f(-1e-4)?E(0)S({2 * math.tan(math.radians(30))})"
    powers, _ = lit(axiom, "spots = ((0,1,0), (0,-1,0), 1, 20, 40)")
    whole = 1 - (inner + outer) / 2
    centre = (1 - math.cos(math.radians(10))) / whole
    assert np.cumsum(powers) == near([centre, 1 - (seen - outer) ** 2 / 2 / (inner - outer) / whole])


def test_a_point_lamp_gives_each_face_of_a_cube_a_sixth_and_a_globe_around_it_all():
    assert lit("?E(0)L(2)", "points = ((0,1,0), 60)")[0] == near([10])
    assert lit("?E(0)@O(3)", "points = ((0,1,0), 60), reflectance = 0.5, bounces = 40")[0] == near([60])


@pytest.mark.parametrize(("shift", "scale"), PLACINGS)
@pytest.mark.parametrize("gap", [0.5, 1, 2])
def test_the_view_factor_of_parallel_plates(gap, shift, scale):
    x = 1 / gap
    root = math.sqrt(1 + x * x)
    terms = math.log((1 + x * x) / math.sqrt(1 + 2 * x * x)) + 2 * x * root * math.atan(x / root) - 2 * x * math.atan(x)
    axiom = f"@M({shift},0,{shift})K({scale})f({-gap * scale})?E(0)L({scale})"
    powers, _ = lit(axiom, f'{SUN}, materials = ("K", 0, 1), rays = 300000')
    assert powers == near([scale**2 * 2 / (math.pi * x * x) * terms])


def canopy(source, index, shift=0, scale=1):
    """The share of the light that a periodic canopy of random leaves intercepts."""
    side, leaves = math.sqrt(index / 40_000) * scale, 40_000
    lines = (
        "decomposition",
        "maximum depth: 30",
        "N(n) : n > 1 --> N(floor(n/2)) N(n - floor(n/2))",
        f"N(n) --> [@M({shift} + ran({scale}), ran({scale}), ran({scale})) "
        f"/(ran(360)) &(acos(ran(2) - 1)) ?E(0)L({side})]",
    )
    light = f"environment sun: light({source}, tile = ({shift}, 0, {shift + scale}, {scale}))"
    run = start(f"N({leaves})", "precision: double", light, *lines, *SHAPES).step(2)
    return run.string.records("?E")["p0"].sum() / scale**2


@pytest.mark.parametrize(("zenith", "shift", "scale"), [(0, 0, 1), (35, 10_000, 1), (70, 0, 0.001), (50, 0, 1000)])
def test_a_periodic_random_canopy_follows_beers_law(zenith, shift, scale):
    sine, cosine = math.sin(math.radians(zenith)), math.cos(math.radians(zenith))
    absorbed = canopy(f"sun = ({0.6 * sine}, {-cosine}, {0.8 * sine})", 2, shift, scale)
    assert absorbed / cosine == near(1 - math.exp(-0.5 * 2 / cosine))


@pytest.mark.parametrize(("sky", "radiance"), [("uniform", lambda _: 1), ("overcast", lambda c: 3 * (1 + 2 * c) / 7)])
def test_a_periodic_random_canopy_under_a_sky(sky, radiance):
    expected, _ = quad(lambda cosine: 2 * cosine * radiance(cosine) * (1 - math.exp(-0.5 * 1.5 / cosine)), 0, 1)
    assert canopy(f'sky = "{sky}"', 1.5) == near(expected)


@pytest.mark.parametrize(("sky", "wall"), [("uniform", 0.5), ("overcast", (3 * math.pi + 8) / (14 * math.pi))])
def test_a_sky_lights_level_and_upright_leaves(sky, wall):
    options = f'sky = "{sky}", sky_irradiance = 10'
    assert lit("?E(0)L(1)", options)[0] == near([10])
    assert lit("/(30)+(90)?E(0)L(1)", options)[0] == near([2 * 10 * wall])


@pytest.mark.parametrize(
    ("shape", "outline", "area"),
    [
        ("@O(2)", math.pi, 4 * math.pi),
        ("[+(90)!(0.5)F(3)]", 1.5, 1.5 * math.pi),
        ("[!(0.5)F(3)]", math.pi / 16, 1.5 * math.pi),
        ("[+(60)!(0.5)F(3)]", 1.5 * math.sin(math.pi / 3) + math.pi / 32, 1.5 * math.pi),
        ("[+(90)!(2)F(3)!(1)]", 4.5, 1.5 * math.pi * math.hypot(3, 0.5)),
        ("[!(2)F(3)!(0)]", math.pi, math.pi * math.hypot(3, 1)),
        ("[&(90)!(0.5)@bc(2)]", math.pi, math.pi),
        ("[&(90){.f(2)+(90)f+(90)f-(90)f+(90)f}]", 3, 3),
    ],
)
def test_a_shape_absorbs_by_its_outline_and_knows_its_area(shape, outline, area):
    run = start("/(20)?E(0,0)A", f"environment sun: light({SUN}, areas = on)", "homomorphism", f"A --> {shape}")
    assert run.step().string.records("?E").tolist() == [(near(outline), pytest.approx(area, rel=1e-5))]


def test_a_lit_sphere_reflects_as_lamberts_does():
    """Five sixths of what it reflects goes back towards the side of the sun."""
    powers, _ = lit(
        "@O(0.02)f(0.5)?E(0)S(2000)", 'spots = ((0,0.4,0), (0,-1,0), 1, 1.4, 1.4), reflectance = 1, sensors = "S"'
    )
    assert powers == pytest.approx([5 / 6], rel=0.03)


def test_shapes_that_ask_nothing_cast_shade_and_sensors_cast_none():
    axiom = "?E(0)S(2)f(-1)K(1)f(-1)?E(0)S(2)?E(0)L(2)f(5)S(9)"
    powers, balance = lit(axiom, f'{SUN}, sensors = "S"')
    assert powers == near([math.pi, math.pi - 1, 3])
    assert (balance["by_others"][0], balance["absorbed"][0]) == (near(1), near(4))


def test_the_ground_reflects_and_is_met_after_what_lies_on_it():
    options = f'{SUN}, ground = 0, ground_reflectance = 0.3, tile = (0,0,5,5), sensors = "S", rays = 400000'
    powers, balance = lit("@M(1,1,1)?E(0)S(2)@M(3,-1,3)?E(0)L(1)", options)
    assert (powers[0], powers[1], balance["by_ground"][0]) == (near(1.3 * math.pi), 0, near(0.7 * 25))
    assert lit("?E(0)L(1)", f"{SUN}, ground = 0, ground_margin = 1")[0] == near([1])


def test_each_waveband_has_its_own_sources_and_materials():
    options = f'{SUN}, irradiance = (10, 20), sky = "uniform", sky_irradiance = (0, 5), reflectance = (0.1, 0.5),'
    options += ' materials = ((7, 0.2, (0, 0.4)), ("K", 0, 0))'
    powers, balance = lit("?E(0,0)L(1)@M(1,0,0);(7)?E(0,0)L(1)@M(2,0,0)?E(0,0)K(1)", options)
    assert powers == near(np.array([[9, 12.5], [8, 10], [10, 25]]))
    assert balance["waveband"].tolist() == [1, 2]


@pytest.mark.parametrize(("shift", "scale"), PLACINGS)
def test_coincident_leaves_share_their_light_and_one_of_no_area_gets_none(shift, scale):
    axiom = f"@M({shift},0,0)+(60)?E(0)L({scale})?E(0)L({scale})/(90)?E(0)L({scale})?E(0)L(0)?E(0)"
    powers, _ = lit(axiom, f"{SUN}, rays = 1000000")
    assert (powers[:3], list(powers[3:])) == (near([scale**2 / 6] * 3), [0, 0])


def test_shapes_that_are_not_finite_are_left_out():
    assert lit("?E(0)L(1)f(exp(999))?E(0)L(1)@O(exp(999))", SUN)[0].tolist() == [near(1), 0]
    assert lit("?E(0)A", SUN)[0].tolist() == [0]


def test_results_follow_the_seed_and_not_the_threads():
    axiom, options = "?E(0)L(1)f+(30)?E(0)L(1)@O(0.4)", 'sky = "overcast", reflectance = 0.3, threads = '
    one, many, other = (lit(axiom, options + str(n), seed=seed)[0].tolist() for n, seed in ((1, 5), (3, 5), (3, 6)))
    assert one == many != other


@pytest.mark.parametrize(
    ("latitude", "date", "elevation"),
    [(0, "03-20", 90), (52, "06-21", 61.44), (52, "12-21", 14.56), (-33, "12-21", 80.44)],
)
def test_the_noon_sun_stands_at_the_co_latitude_plus_the_declination(latitude, date, elevation):
    powers, _ = lit("?E(0)L(1)", f'latitude = {latitude}, date = "{date}", hour = 12')
    assert powers == near([math.sin(math.radians(elevation))])


def test_the_sun_rises_in_the_east_crosses_the_south_and_sets():
    morning, noon = (solar.beam_direction(45, 80, hour) for hour in (6, 12))
    assert np.array([morning, noon]) == pytest.approx(np.array([[-1, 0, 0], [0, -0.707, -0.707]]), abs=0.01)
    light = 'environment sun: light(latitude = 0, date = "03-20", hour = 0, hours_per_step = 4, rays = 1000)'
    day = start("?E(0)L(1)", light, *SHAPES).step(6).tables["sun"]["absorbed"]
    assert list(day) == pytest.approx([0, 0, 0.5, 1, 0.5, 0], abs=0.005)


def test_a_clock_differs_from_a_sundial_by_longitude_and_the_equation_of_time():
    """The sun is 16.4 minutes fast on 3 November, and 14.2 slow on 11 February."""
    assert solar.solar_hour(307, 12, 15, 1) == pytest.approx(12 + 16.4 / 60, abs=0.01)
    assert solar.solar_hour(42, 12, 7.5, 0) == pytest.approx(12.5 - 14.2 / 60, abs=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "give a sun, a sky or a lamp"),
        ('sky = "uniform", irradiance = 5', "sky_irradiance"),
        (f"{SUN}, reflectance = 0.6, transmittance = 0.6", "more than 1"),
        (f"{SUN}, irradiance = (1, 2), reflectance = (0, 0, 0)", "each of 3 wavebands"),
        (f"{SUN}, irradiance = (1, 2)", "?E(power1, power2)"),
        (f'{SUN}, sensors = "Lief"', "did you mean 'Leaf'?"),
        ('latitude = 5, date = "21/06", hour = 3', "month and day"),
        ("spots = ((0,1,0), (0,-1,0), 1, 50, 40)", "inner <= outer"),
        (f"{SUN}, tile = (0, 0, 1e-9, 1e-9)", "as wide as the tile"),
    ],
)
def test_wrong_options_are_explained(options, words):
    message = failure(f"environment sun: light({options})\nmodule Leaf\naxiom: ?E(0)Leaf@O")
    assert message.startswith("<model>:1:")
    assert words in message


def test_random_scenes_agree_with_a_brute_force_caster():
    random = np.random.default_rng(1)
    corners = random.uniform(0, 1, (60, 1, 3)) + random.uniform(-0.25, 0.25, (60, 3, 3))
    axiom = "".join("?E(0){" + "".join(f"@M({x},{y},{z})." for x, y, z in leaf) + "}" for leaf in corners)
    powers, _ = lit(axiom, f"{SUN}, rays = 4000000")
    count = 500_000
    ranks = np.arange(count) + 0.5
    lattice = np.array([ranks / count, ranks * (math.sqrt(5) - 1) / 2 % 1]) * 1.5 - 0.25
    top, topmost = np.full(count, -np.inf), np.full(count, len(corners))
    for index, (a, b, c) in enumerate(corners):
        u, v = np.linalg.inv(np.array([b - a, c - a])[:, ::2].T) @ (lattice - a[::2, None])
        height = a[1] + u * (b - a)[1] + v * (c - a)[1]
        above = (u >= 0) & (v >= 0) & (u + v <= 1) & (height > top)
        top[above], topmost[above] = height[above], index
    expected = np.bincount(topmost, minlength=len(corners) + 1)[:-1] * 1.5**2 / count
    assert powers == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("height", [30, 1000, 100_000])
def test_a_far_lamp_follows_the_inverse_square_law(height):
    powers, balance = lit("?E(0)L(1)", f"points = ((0,{height},0), 60)")
    assert powers == near([60 / (4 * math.pi * height**2)])
    assert balance["emitted"][0] == pytest.approx(60, rel=1e-9)


@pytest.mark.parametrize(
    ("angle", "share"), [(10, 1), (30, (3**0.5 / 2 - 0.5) / (math.cos(math.pi / 9) - 0.5)), (70, 0)]
)
def test_a_small_globe_samples_a_spot_lamps_beam(angle, share):
    powers, _ = lit(f"+({angle})f(100)?E(0)@O(2)", "spots = ((0,0,0), (0,1,0), 1, 20, 60)")
    on_axis = 1 / (2 * math.pi * (1 - (math.cos(math.pi / 9) + 0.5) / 2))
    assert powers == near([share * on_axis * math.pi / 100**2])


@pytest.mark.parametrize("source", [SUN, 'sky = "uniform"', 'sky = "overcast"'])
@pytest.mark.parametrize("ground", ["", ", ground = -1"])
def test_small_leaves_and_sensors_far_apart_get_their_light(source, ground):
    axiom = "?E(0)L(1) @M(5000,0,0)?E(0)L(2) @M(0,0,5000)?E(0)K(1) @M(900,0,900)?E(0)K(1)f(0.0001)L(3)"
    powers, balance = lit(axiom, f'{source}, sensors = "K"{ground}')
    assert powers[:3] == near([1, 4, 1])
    assert powers[3] < 1e-3
    assert balance["by_others"][0] == near(9)


@pytest.mark.parametrize("source", ["sun = (1,-2,1)", 'sky = "overcast"', "points = ((3,9,3), 1)"])
def test_aiming_changes_only_the_noise(source, monkeypatch):
    axiom = "".join(f"@M({x},1,{x})+(20)?E(0)L(1)f(0.4)?E(0)S(1)f(0.4)?E(0)K(1)?E(0)@O(0.7)" for x in (0, 8))
    options = f'{source}, sensors = "K", reflectance = 0.3, transmittance = 0.3, ground = 0, ground_reflectance = 0.4'
    aimed, balance = lit(axiom, f"{options}, rays = 2000000")
    monkeypatch.setattr(illumination, "_FEWEST_RAYS_TO_AIM", math.inf)
    plain, plain_balance = lit(axiom, f"{options}, rays = 2000000")
    assert not np.array_equal(aimed, plain)
    assert aimed == pytest.approx(plain, rel=0.08)
    assert aimed.sum() == pytest.approx(plain.sum(), rel=0.02)
    assert balance["by_ground"][0] == near(plain_balance["by_ground"][0])


TILE = "tile = (-0.5,-0.5,0.5,0.5)"


@pytest.fixture
def stacks(monkeypatch):
    """The working spaces of all searches, which count the tiles that rays cross."""
    made = []

    def new_stack():
        made.append(ray_casting.new_stack())
        return made[-1]

    monkeypatch.setattr(illumination, "new_stack", new_stack)
    return made


@pytest.mark.parametrize(
    "source",
    [
        'latitude = 0, date = "03-20", hour = 6',
        "sun = (1,-1e-3,0)",
        "sun = (1,-1.1e-4,0)",
        "sun = (1,-1e-300,1)",
        "spots = ((0,0.5,0.3), (1,0,0), 1, 0.001, 0.001)",
    ],
)
def test_level_rays_cross_a_bounded_number_of_tiles(source, stacks):
    lit("!(0.01)?E(0)F(1)", f"{source}, {TILE}, rays = 20000")
    assert 0 < sum(stack.work[ray_casting.CROSSED_TILES] for stack in stacks) < 300 * 20_000


@pytest.mark.parametrize("slope", [1e-2, 1e-3, 2e-4])
def test_a_low_sun_along_a_row_of_stems_is_shared_by_their_width(slope):
    powers, balance = lit("!(0.2)?E(0)F(1)", f"sun = (1,{-slope},0), {TILE}, ground = 0")
    emitted = slope / math.hypot(1, slope)
    assert balance["emitted"][0] == pytest.approx(emitted, rel=1e-9)
    assert (powers[0], balance["by_ground"][0]) == near((0.2 * emitted, 0.8 * emitted))


def test_a_low_sun_keeps_all_its_rays_if_they_soon_meet_a_shape(monkeypatch):
    scene = ("!(0.2)?E(0)F(1)?E(0)F(1)", f"sun = (1,-1e-3,0.37), {TILE}, reflectance = 0.5")
    powers, _ = lit(*scene)
    monkeypatch.setattr(illumination, "_MOST_MEAN_TILES", math.inf)
    assert lit(*scene)[0].tolist() == powers.tolist()


def test_every_ray_is_traced_once_although_the_kernel_pauses(monkeypatch):
    places = []

    def trace_rays(job, batch, place, stack, tallies):
        places.append(place)
        return paths.trace_rays(job, batch, place, stack, tallies)

    monkeypatch.setattr(illumination, "trace_rays", trace_rays)
    _, balance = lit("?E(0)L(1)" * 2000, "points = ((0,1,0), 1), rays = 30011")
    assert max(places) > 0
    assert balance["emitted"][0] == 1


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_is_prompt_although_each_ray_is_slow(threads):
    lit("?E(0)L(1)", SUN)  # compiles the kernels
    options = f"points = ((0,0,0), 1), reflectance = 1, bounces = 1000, threads = {threads}"
    run = start("?E(0)@O(1)" * 500, f"environment sun: light({options})")  # a batch of rays takes minutes
    timer = threading.Timer(1, _thread.interrupt_main)
    started = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run.step()
    finally:
        timer.cancel()
    assert time.monotonic() - started < 10
