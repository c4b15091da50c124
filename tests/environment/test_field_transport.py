"""Wind, diffusion and spread against their formulas."""

import numpy as np
import pytest
from scipy.linalg import expm

import lsys
from lsys.environment.field.field import Field

MODEL = lsys.parse("environment air\naxiom: ?E(0,0)")


def after(steps, initial, **options):
    server = Field((initial.shape[-1], *initial.shape[:-1]), initial=initial, **options)
    MODEL.start(environments={"air": server}).step(steps)
    return server.amounts()


def pulse(*shape):
    amounts = np.zeros(shape)
    amounts[tuple(count // 2 for count in shape)] = 1
    return amounts


def moments(amounts, dimension, cell_size=1):
    """The mean and variance of the distance from where the pulse began."""
    offsets = (np.indices(amounts.shape)[dimension] - amounts.shape[dimension] // 2) * cell_size
    mean = (offsets * amounts).sum()
    return mean, ((offsets - mean) ** 2 * amounts).sum()


@pytest.mark.parametrize("boundary", ["closed", "open", "periodic"])
@pytest.mark.parametrize("diffusion", [1e-4, 0.2, 3, 20])
def test_a_pulse_spreads_with_variance_2dt(diffusion, boundary):
    amounts = after(3, pulse(101, 401), cell_size=(0.5, 2), diffusion=diffusion, boundary=boundary)
    assert amounts.sum() == pytest.approx(1, abs=1e-11)
    assert moments(amounts, 1, 0.5) == pytest.approx((0, 2 * diffusion * 3), rel=1e-8, abs=1e-10)
    assert moments(amounts, 0, 2) == pytest.approx((0, 2 * diffusion * 3), rel=1e-8, abs=1e-10)


def test_wind_carries_the_centroid_and_adds_no_variance_to_enough_diffusion():
    amounts = after(4, pulse(41, 45, 49), wind=(2.3, -0.5, 1), diffusion=0.2)
    for dimension, speed in ((2, 2.3), (0, -0.5), (1, 1)):
        assert moments(amounts, dimension) == pytest.approx((4 * speed, 2 * 0.2 * 4))


def test_wind_alone_smears_only_by_the_part_of_a_cell_that_it_covers():
    amounts = after(10, pulse(61, 61), wind=(-1.25, 2))
    assert moments(amounts, 1) == pytest.approx((-12.5, 10 * 0.25 * 0.75))
    assert moments(amounts, 0) == pytest.approx((20, 0))


@pytest.mark.parametrize(
    ("boundary", "wind", "expected"),
    [
        ("closed", 2, [0, 0, 1, 9]),
        ("closed", -1e9, [10, 0, 0, 0]),
        ("open", 2, [0, 0, 1, 2]),
        ("periodic", -9, [2, 3, 4, 1]),
        (("closed", "open"), 1, [0, 1, 2, 3]),
        (("closed", "open"), -1, [3, 3, 4, 0]),
    ],
)
def test_wind_at_a_side(boundary, wind, expected):
    amounts = after(1, np.array([[1, 2, 3, 4]]), wind=(wind, 0), boundary=(boundary, "closed"))
    assert amounts.tolist() == [expected]


def test_each_quantity_may_have_its_own_wind():
    line = 'field(cells = (3, 3), quantities = ("a", "b"), initial = 1, wind = ((9, 9), (0, 0)))'
    air = lsys.parse(f"environment air: {line}\naxiom: ?E(0,0)").start().step().environments["air"]
    assert (air.amounts("a")[2, 2], air.amounts("b")[2, 2]) == (9, 1)


@pytest.mark.parametrize("sides", ["closed", "periodic", "open", ("closed", "open"), ("open", "closed")])
@pytest.mark.parametrize(("cells", "diffusion"), [(2, 0.1), (3, 30), (20, 2), (110, 90)])
def test_diffusion_equals_the_matrix_exponential_of_exchange_between_neighbours(cells, diffusion, sides):
    low, high = sides if isinstance(sides, tuple) else (sides, sides)
    beyond = 5 + int(8 * diffusion**0.5)  # an open side has empty cells behind it
    before, length = beyond * (low == "open"), cells + beyond * [low, high].count("open")
    links = np.roll(np.eye(length), 1, axis=1) if low == "periodic" else np.eye(length, k=1)
    links = links + links.T
    exact = expm(diffusion * (links - np.diag(links.sum(axis=0))))[before : before + cells, before : before + cells]
    initial = np.random.default_rng(0).random((1, cells))
    amounts = after(1, initial, diffusion=diffusion, boundary=(sides, "closed"))
    assert amounts[0] == pytest.approx(exact @ initial[0], abs=1e-10)


@pytest.mark.parametrize("boundary", ["closed", "periodic"])
def test_enormous_diffusion_mixes_evenly_in_one_step(boundary):
    assert after(1, pulse(4, 5), diffusion=1e100, cell_size=1e-100, boundary=boundary) == pytest.approx(1 / 20)


@pytest.mark.parametrize("diffusion", [4e7, 6e7, 1e30])
def test_enormous_diffusion_leaves_the_peak_of_a_gaussian_on_an_open_grid(diffusion):
    amounts = after(1, pulse(3, 3), diffusion=diffusion, boundary="open")
    assert amounts * 4 * np.pi * diffusion == pytest.approx(1)


@pytest.mark.parametrize(("neighbourhood", "count"), [("von Neumann", 4), ("Moore", 8)])
@pytest.mark.parametrize("boundary", ["closed", "open", "periodic"])
def test_a_spread_of_a_half_is_the_flow_rule_of_bandini_and_pavesi(neighbourhood, count, boundary):
    initial = np.random.default_rng(0).random((4, 5))
    expected = initial / 2
    for z, x in np.ndindex(4, 5):
        for dz, dx in [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)][:count]:
            if boundary == "periodic" or (0 <= z + dz < 4 and 0 <= x + dx < 5):
                expected[z, x] += initial[(z + dz) % 4, (x + dx) % 5] / (2 * count)
            elif boundary == "closed":
                expected[z, x] += initial[z, x] / (2 * count)
    assert after(1, initial, spread=0.5, neighbourhood=neighbourhood, boundary=boundary) == pytest.approx(expected)
