"""A field whose options change from step to step."""

import math

import numpy as np
import pytest

import lsys
from lsys.environment.field import initial_maps, quantity
from lsys.run import snapshot
from lsys.run.run import derivation_of

from support.driving import start

# There is a query in steps 1, 4, 7 and so on, and none in the steps between.
NOW_AND_THEN = ("?E(_, _) A(n) --> A(1)", "A(n) : n == 2 --> ?E(0, 0) A(0)", "A(n) --> A(n + 1)")


def array(name, values):
    return f"define: {{ array {name}[{len(values)}] = {{{', '.join(map(repr, values.tolist()))}}}; }}"


@pytest.mark.parametrize("seed", range(3))
def test_production_and_decay_follow_their_equation_also_in_steps_without_queries(seed):
    productions, decays = np.random.default_rng(seed).uniform(0.1, 2, (2, 7))
    line = "environment e: field(cells = (1, 1), initial = 3, production = p[Q - 1], decay = d[Q - 1])"
    run = start("?E(0, 0) A(0)", line, array("p", productions), array("d", decays), *NOW_AND_THEN).step(7)
    expected = [3]
    for production, decay in zip(productions, decays, strict=True):
        steady = production / decay
        expected.append(steady + (expected[-1] - steady) * math.exp(-decay))
    table = run.tables["e"]
    assert table["total"].tolist() == pytest.approx(expected[1::3], rel=1e-12)
    assert table["produced"].sum() == pytest.approx(productions.sum(), rel=1e-12)


def test_a_pulse_moves_by_the_sum_of_the_winds_and_spreads_by_the_sum_of_the_diffusions():
    line = "environment e: field(cells = (101, 1), corner = -50.5, wind = (3.3 - Q, 0), diffusion = Q / 2)"
    run = start("@M(0, 0, -50) ?E(0, 0, 1)", line, "?E(_, _, _) --> ?E(0, 0, 0)").step(4)
    (amounts,) = run.environments["e"].amounts()
    x = np.arange(-50, 51)
    mean = amounts @ x
    assert mean == pytest.approx(2.3 + 1.3 + 0.3 - 0.7)
    assert amounts @ (x - mean) ** 2 == pytest.approx(2 * (0.5 + 1 + 1.5 + 2))


def test_an_expression_that_never_changes_gives_the_same_as_its_constant():
    options = "production = 2{0}, decay = 0.1{0}, cap = 5{0}, diffusion = 0.3{0}, wind = (0.4{0}, 1), spread = 0.2{0}"
    tables = []
    for suffix in ("", " + 0 * Q"):
        line = f'environment e: field(cells = (4, 3), boundary = "open", initial = 9, {options.format(suffix)})'
        tables.append(start("?E(0, 0) A(0)", line, *NOW_AND_THEN).step(7).tables["e"])
    assert tables[0].equals(tables[1])


@pytest.mark.usefixtures("folder")
def test_a_run_that_is_resumed_or_taken_back_between_queries_equals_an_unbroken_one():
    line = "environment e: field(cells = (3, 1), initial = 9, production = Q, cap = 4 * Q, wind = (0.1 * Q, 0))"
    unbroken = start("?E(0, 0) A(0)", line, *NOW_AND_THEN).step(7).tables["e"]
    for steps in (0, 3):
        run = start("?E(0, 0) A(0)", line, *NOW_AND_THEN).step(steps)
        run.save("run.lsys")
        saved = snapshot.take(derivation_of(run))
        assert run.step(7 - steps).tables["e"].equals(unbroken)
        assert lsys.restore("run.lsys").step(7 - steps).tables["e"].equals(unbroken)
        snapshot.restore(derivation_of(run), saved)
        assert run.step(7 - steps).tables["e"].equals(unbroken)


def test_a_change_repeats_only_the_work_that_it_affects(folder, monkeypatch):
    np.save(folder / "map.npy", np.array([[1.0, 3.0]]))
    options = 'cells = (2, 1), decay = ("map.npy", 1e-30), production = ("map.npy", Q > 2 ? 10 : 1), wind = (Q, 0)'
    run = start("?E(0, 0)", f"environment e: field({options})").step()

    work = []
    for module, name in [(initial_maps, "_read_npy"), (quantity, "_Survival"), (quantity, "_ProductionAndDecay")]:
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, call=original, name=name, **k: work.append(name) or call(*a, **k))
    assert run.step(4).tables["e"]["produced"].tolist() == [4, 4, 40, 40, 40]
    assert work == ["_ProductionAndDecay"]


@pytest.mark.usefixtures("folder")
def test_a_map_whose_factor_changes_is_checked_at_load():
    with pytest.raises(lsys.ModelError, match="there is no such file"):
        lsys.parse('environment e: field(cells = (2, 1), production = ("rain.csv", Q))\naxiom: ?E(0, 0)')
