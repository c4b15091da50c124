"""Models with animals obey the laws of movement. `pytest -n0 -rP` prints the figures of docs/movement-laws.md."""

import math
from pathlib import Path

import numpy as np
import pytest

import lsys

MODELS = Path(__file__).parent / "models"
SEED = 1
TOLERANCE = 0.02


def finished(name, **defines):
    return lsys.load(MODELS / name, defines=defines).start(seed=SEED, strict=True).finish()


def assert_law_holds(samples, expected):
    """Compare the mean of independent samples with a law. They must be so many that a miss is not chance."""
    measured = np.mean(samples)
    standard_error = np.std(samples, ddof=1) / math.sqrt(len(samples))
    print(
        f"expected {expected:.5g}, measured {measured:.5g}, difference {measured / expected - 1:+.2%}, "
        f"standard error {standard_error / expected:.2%}"
    )
    assert 3 * standard_error < TOLERANCE * expected
    assert measured == pytest.approx(expected, rel=TOLERANCE)


# Correlated random walks


def walks(groups, *, walkers, steps, interval):
    """Positions on the ground as complex numbers, by group, walker and time.

    A group is (stride, deviation, lengths).
    """
    axiom = " ".join(
        f"Group({number}, {stride}, {deviation}, {lengths})"
        for number, (stride, deviation, lengths) in enumerate(groups)
    )
    run = finished("law-correlated-walk.l", GROUPS=axiom, WALKERS=walkers, SECONDS=steps, INTERVAL=interval)
    tracks = run.tables["tracks"].sort_values(["group", "animal", "time"])
    positions = tracks["x"].to_numpy() + 1j * tracks["z"].to_numpy()
    return positions.reshape(len(groups), walkers, -1)


def distances(positions, rows):
    """For each walker, the straight distances between all of its positions that are so many rows apart."""
    return np.abs(positions[:, rows:] - positions[:, :-rows])


WALKS = [(1, 30, "EQUAL"), (2, 80, "EQUAL"), (1.5, 40, "EXPONENTIAL")]


@pytest.fixture(scope="module")
def short_walks():
    return dict(zip(WALKS, walks(WALKS, walkers=50, steps=12_000, interval=5), strict=True))


@pytest.mark.parametrize("steps", [5, 20])
@pytest.mark.parametrize(("stride", "deviation", "lengths"), WALKS)
def test_mean_squared_displacement_is_that_of_kareiva_and_shigesada(short_walks, stride, deviation, lengths, steps):
    cosine = math.exp(-(math.radians(deviation) ** 2) / 2)
    mean_square = {"EQUAL": stride**2, "EXPONENTIAL": 2 * stride**2}[lengths]
    persistence = cosine / (1 - cosine) * (steps - (1 - cosine**steps) / (1 - cosine))
    expected = steps * mean_square + 2 * stride**2 * persistence

    squares = distances(short_walks[stride, deviation, lengths], rows=steps // 5) ** 2
    assert_law_holds(squares.mean(axis=1), expected)


# Byers 2001, Ecology 82: 1680, table 1: the step in m, the deviation of turns, and the distance after 1,000 steps.
BYERS = {
    "Pieris rapae": (2.56, 48.06, 172.44),
    "Pterostichus melanarius": (1.28, 44.68, 92.62),
    "Hylobius abietis": (0.0872, 23.99, 11.71),
    "Eleodes extricata": (0.04, 53.75, 2.42),
}


@pytest.fixture(scope="module")
def long_walks():
    groups = [(stride, deviation, "EQUAL") for stride, deviation, _ in BYERS.values()]
    return dict(zip(BYERS, walks(groups, walkers=3, steps=2_000_000, interval=250), strict=True))


@pytest.mark.parametrize("insect", BYERS)
def test_mean_distance_after_1000_steps_is_that_of_byers(long_walks, insect):
    _, _, expected = BYERS[insect]
    stretches = long_walks[insect][:, 1:].reshape(60, -1)  # each of 100,000 steps; a few long walks are quickest
    assert_law_holds(distances(stretches, rows=4).mean(axis=1), expected)


# Walks on blades

CHORD_WALKERS = 200
CHORD_PATH = 1200


@pytest.fixture(scope="module")
def chord_run():
    return finished("law-mean-chord.l", WALKERS=CHORD_WALKERS, SECONDS=CHORD_PATH)


def assert_mean_chord_holds(run, *, blade, area, perimeter):
    """Walkers start evenly spread, so the expected number of edges is just their path over the mean chord."""
    walkers = run.string.records("Walker")
    edges = walkers["edges"][walkers["blade"] == blade]
    batches = edges.reshape(CHORD_WALKERS // 5, 5).mean(axis=1)  # a ratio of small counts would be biased
    assert_law_holds(CHORD_PATH / batches, math.pi * area / perimeter)


@pytest.mark.parametrize(
    ("blade", "area", "perimeter"),
    [
        pytest.param(1, 9 * 12 / 2, 9 + 12 + 15, id="convex"),
        pytest.param(2, 6 * 6 - 2 * 4, 4 * 6 + 2 * 4, id="concave"),
        pytest.param(3, math.pi * (5.25**2 - 2.75**2), 2 * math.pi * (5.25 + 2.75), id="ring"),
        pytest.param(4, 4 * 9, 2 * (4 + 9), id="folded"),
    ],
)
def test_mean_chord_is_that_of_cauchy(chord_run, blade, area, perimeter):
    assert_mean_chord_holds(chord_run, blade=blade, area=area, perimeter=perimeter)


def test_mean_chord_on_an_eaten_leaf_is_that_of_cauchy(chord_run):
    shapes = chord_run.scene().shapes
    area = 0.0
    perimeter = 0.0
    for polygon in shapes.polygons[-3:]:  # two halves and the midrib
        corners = shapes.vertices[polygon["first"] : polygon["first"] + polygon["count"]].astype(float)
        next_corners = np.roll(corners, -1, axis=0)
        area += np.linalg.norm(np.cross(corners, next_corners).sum(axis=0)) / 2
        perimeter += np.linalg.norm(next_corners - corners, axis=1).sum()
    perimeter -= 4 * 10  # each of the midrib's long sides was counted twice, and is no edge
    assert_mean_chord_holds(chord_run, blade=5, area=area, perimeter=perimeter)


LOOKS = 2000
CUTS = [pytest.param(0, id="halves"), pytest.param(1, id="fan"), pytest.param(2, id="patchwork")]


@pytest.fixture(scope="module")
def looks():
    return finished("law-even-cover.l", WALKERS=100, LOOKS=LOOKS).globals


@pytest.mark.parametrize("cut", CUTS)
def test_equal_squares_get_equal_time_however_a_blade_is_cut(looks, cut):
    for square in range(6):
        assert_law_holds(looks["in_square"][cut, :, square] / LOOKS, 1 / 6)


@pytest.mark.parametrize("cut", CUTS)
def test_the_margin_gets_time_by_its_area_however_a_blade_is_cut(looks, cut):
    assert_law_holds(looks["in_margin"][cut] / LOOKS, 1 - (5.5 * 3.5) / (6 * 4))


# Predators and prey

SPEED = 2


def hunt(**defines):
    """The string at the end of a run of law-predation.l."""
    return finished("law-predation.l", SPEED=SPEED, **defines).string


def share_inside(reach, side):
    """The edge effect: the mean share of a circle, round a random point of a square, that is in the square."""
    return 1 - 4 * reach / (math.pi * side) + reach**2 / (math.pi * side**2)


@pytest.mark.parametrize(
    ("prey_speed", "factor"),
    [pytest.param(0, 2, id="resting"), pytest.param(SPEED, 8 / math.pi, id="as-fast")],
)
def test_encounters_follow_from_speed_reach_and_density(prey_speed, factor):
    side = 100
    reach = 1
    prey = 100
    predators = 100
    seconds = 350
    string = hunt(
        PREDATORS=predators,
        PREY=prey,
        PREY_SPEED=prey_speed,
        FATE="SPARED",
        SIDE=side,
        ARENAS=40,
        REACH=reach,
        SECONDS=seconds,
    )
    expected = factor * reach * SPEED * prey / side**2 * share_inside(reach, side)
    assert_law_holds(string.records("Arena")["met"] / (predators * seconds), expected)


@pytest.mark.parametrize(("density", "predators"), [(0.01, 200), (0.04, 50), (0.16, 30)])
def test_the_disc_equation_of_holling_emerges(density, predators):
    """The arena is large, as a predator that turns at an edge searches again what it has just cleared.

    Each predator has about 200 meals or more, so the one that is unfinished at the end hardly counts.
    """
    side = 600
    reach = 0.25
    handling = 25
    seconds = 25_000
    string = hunt(
        PREDATORS=predators,
        PREY=round(density * side**2),
        PREY_SPEED=0,
        FATE="REPLACED",
        SIDE=side,
        ARENAS=1,
        REACH=reach,
        HANDLING=handling,
        SECONDS=seconds,
    )
    attack_rate = 2 * reach * SPEED
    expected = attack_rate * density / (1 + attack_rate * handling * density)
    assert_law_holds(string.records("Predator")["meals"] / seconds, expected)


def test_depletion_is_that_of_rogers():
    """The prey walk, and so stay mixed. The attack rate therefore has the mean speed of one relative to the other."""
    side = 100
    reach = 0.15
    handling = 15
    predators = 40
    prey = 400
    seconds = 750
    prey_speed = SPEED / 4
    string = hunt(
        PREDATORS=predators,
        PREY=prey,
        PREY_SPEED=prey_speed,
        FATE="REMOVED",
        SIDE=side,
        ARENAS=30,
        REACH=reach,
        HANDLING=handling,
        SECONDS=seconds,
    )
    directions = np.exp(2j * math.pi * np.arange(360) / 360)
    relative_speed = np.abs(SPEED - prey_speed * directions).mean()
    attack_rate = 2 * reach * relative_speed * share_inside(reach, side)
    expected = 0.0
    for _ in range(100):  # the unknown is on both sides of the equation, so iterate
        search_time = predators * seconds - handling * expected
        expected = prey * (1 - math.exp(-attack_rate / side**2 * search_time))
    assert_law_holds(string.records("Arena")["met"], expected)
