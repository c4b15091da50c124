"""The field server's queries, balance, options and state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lsys
from lsys.environment.field.field import Field

from support.driving import failure, start


def field(options, axiom, *lines):
    return start(axiom, "precision: double", f"environment soil: field({options})", *lines)


def answers(options, axiom, column):
    return field(options, axiom).step().string.records("?E")[f"p{column}"].tolist()


def given_field(server, axiom, *lines):
    return start(axiom, "precision: double", "environment soil", *lines, environments={"soil": server})


def at(*points, query="0,0"):
    return "".join(f"@M{point}?E({query})" for point in points)


def test_a_module_reads_the_cell_that_it_stands_in():
    server = Field((3, 2), cell_size=(2, 0.1), corner=(-2, 0.2), initial=np.array([[1, 2, 3], [4, 5, 6]]))
    places = (-2, 0, 0.2), (0, 9, 0.25), (3.9, 0, 0.3), (4, 0, 0.4), (-2.1, 0, 0.2), (0, 0, 0.41)
    assert given_field(server, at(*places)).step().string.records("?E")["p1"].tolist() == [1, 2, 6, 6, 0, 0]


def test_a_periodic_grid_has_no_outside():
    server = Field((3, 1), boundary="periodic", initial=np.array([[1, 2, 3]]))
    run = given_field(server, at((-0.5, 0, 7), (3, 0, 0), (301.5, 0, -4))).step()
    assert run.string.records("?E")["p1"].tolist() == [3, 1, 2]


def test_the_gradient_of_a_ramp_is_its_slope_everywhere():
    y, z, x = np.indices((3, 4, 5))
    server = Field((5, 3, 4), cell_size=(0.5, 2, 4), initial=100 + 3 * x - 5 * y + 2 * z)
    run = given_field(server, at((0, 0, 0), (1, 3, 5), (2.5, 6, 16), query="0,0,0,0,0,9,9,9")).step()
    assert run.string.records("?E")[["p5", "p6", "p7"]].tolist() == [(6, -2.5, 0.5)] * 3


def test_the_gradient_on_the_ground_is_level_and_wraps_with_the_grid():
    server = Field((4, 1), boundary="periodic", quantities=("a", "b"), initial=(7, np.array([[1, 2, 3, 8]])))
    run = given_field(server, "?E(1,0,0,0,0,9,9,9)?E(0,0,0,0,0,9,9,9)").step()
    assert str(run.string) == "?E(1,1,0,0,0,-3,0,0)?E(0,7,0,0,0,0,0,0)"


def test_queries_of_different_lengths_go_together():
    run = field("cells = (1, 1), initial = 4", "?E(0,0)?E(0,0,1)?E(0,0,0,3,0)?E(0,0,0,0,9,9)").step(2)
    assert str(run.string) == "?E(0,2)?E(0,2,1)?E(0,2,0,3,2)?E(0,2,0,0,0,0)"


@pytest.mark.parametrize(("held", "shares"), [(100, [1, 3, 4]), (8, [1, 3, 4]), (2, [0.25, 0.75, 1]), (0, [0, 0, 0])])
def test_a_shortage_is_shared_in_proportion_to_what_is_asked(held, shares):
    axiom = "?E(0,0,0,1,0)?E(0,0,0,3,0)?E(0,0,50,4,0)"
    assert answers(f"cells = (1, 1), initial = {held}", axiom, 4) == shares


def test_order_in_the_string_changes_no_bit():
    random = np.random.default_rng(1)
    modules = np.array(
        [
            f"@M({x},0,0)?E(0,0,{a:.17f},{b:.17f},0)"
            for x, (a, b) in zip([0, 1, 2] * 20, random.random((60, 2)), strict=True)
        ]
    )
    results = []
    for order in (np.arange(60), random.permutation(60)):
        run = field("cells = (3, 1), initial = 1", "".join(modules[order])).step(2)
        results.append((run.string.records("?E")[np.argsort(order)].tolist(), run.tables["soil"].to_numpy().tolist()))
    assert results[0] == results[1]


def test_outside_the_grid_nothing_is_got_and_what_is_added_is_lost():
    run = field("cells = (2, 2), initial = 1", at((5, 0, 0), query="0,9,3,1,9,9,9,9")).step()
    assert str(run.string).endswith("?E(0,0,3,1,0,0,0,0)")
    assert run.tables["soil"].loc[0, ["total", "added", "drawn", "lost", "outside"]].tolist() == [4, 3, 0, 3, 1]


def test_decay_is_exponential_and_production_settles_against_it():
    run = field(
        'cells = (2, 1), quantities = ("a", "b"), initial = (5, 0), production = (0, 3), decay = 0.2', "?E(0,0)"
    )
    table, time = run.step(200).tables["soil"], np.arange(1, 201)
    assert table["total"][table["quantity"] == 0].tolist() == pytest.approx(2 * 5 * np.exp(-0.2 * time), rel=1e-12)
    assert table["total"][table["quantity"] == 1].tolist() == pytest.approx(2 * 3 / 0.2 * (1 - np.exp(-0.2 * time)))
    assert table.iloc[-1][["produced", "decayed"]].tolist() == pytest.approx([6, 6])


def test_a_cap_holds_from_the_start_and_what_it_removes_is_counted():
    server = Field((2, 1), initial=4, production=3, cap=np.array([[1, 8]]))
    run = given_field(server, "?E(0,0)").step(2)
    assert server.amounts().tolist() == [[1, 8]]
    assert run.tables["soil"]["spilled"].tolist() == [3, 5]


sides = st.sampled_from(["closed", "open", "periodic", ("closed", "open"), ("open", "closed")])
rates = st.sampled_from([0, 1e-9, 0.3, 7, 5000, 1e12, 1e100])


@settings(max_examples=80)
@given(st.sampled_from([(1, 1), (5, 3), (130, 2), (3, 4, 2)]), st.data())
def test_any_coefficients_keep_amounts_positive_and_the_balance_closed(wanderers, cells, data):
    random, shape = np.random.default_rng(data.draw(st.integers(0, 99))), (*cells[1:], cells[0])
    cap = data.draw(st.sampled_from(["none", 3 * random.random(shape)]))
    server = Field(
        cells,
        boundary=tuple(data.draw(sides) for _ in cells),
        initial=5 * random.random(shape) * (random.random(shape) < 0.5),
        production=random.random(shape) * data.draw(st.booleans()),
        decay=data.draw(rates),
        cap=cap,
        diffusion=data.draw(rates),
        wind=tuple(data.draw(rates) * data.draw(st.sampled_from([-1, 1])) for _ in cells),
        spread=data.draw(st.sampled_from([0, 0.5, 1])),
        neighbourhood=data.draw(st.sampled_from(["von Neumann", "Moore"])),
    )
    before, run = server.amounts().sum(), wanderers.start(1, environments={"soil": server})
    for _ in range(3):
        run.step()
        assert (server.amounts() >= 0).all()
        assert isinstance(cap, str) or (server.amounts() <= cap).all()
    table = run.tables["soil"]
    change = table.added - table.drawn + table.produced - table.decayed - table.spilled - table.lost
    assert table.total.tolist() == pytest.approx((before + change.cumsum()).tolist(), abs=1e-9)
    assert table.drawn.sum() == pytest.approx(run.globals["eaten"], abs=1e-12)
    assert table.added.sum() == pytest.approx(run.globals["left"], abs=1e-12)


@pytest.fixture(scope="module")
def wanderers():
    return lsys.parse(f"""
precision: double
environment soil
start: {{ eaten = 0; left = 0; }}
axiom: {"@M(0,0,0)?E(0,0,1,1,0)" * 12}
@M(x,y,z) --> @M(ran(4) - 0.5, ran(2), ran(2))
?E(q,a,add,ask,got) : * {{ eaten += got; left += add; }} --> ?E(0,0,ran(1),ran(2),0)
""")


BUSY = "cells = (9, 7), initial = 1, production = 0.1, decay = 0.05, diffusion = 0.3, wind = (0.4, 0), cap = 3"


def test_steps_without_queries_are_caught_up():
    watched = field(BUSY, "?E(0,0)").step(6)
    late = field(BUSY, "A", "A : Q == 5 --> ?E(0,0)").step(6)
    assert str(late.string) == str(watched.string)
    assert (late.environments["soil"].amounts() == watched.environments["soil"].amounts()).all()
    assert late.tables["soil"]["step"].tolist() == [6]
    assert late.tables["soil"]["decayed"].sum() == pytest.approx(watched.tables["soil"]["decayed"].sum())


def test_save_restore_and_continue_equals_an_unbroken_run():
    query = "?E(0,0,2,1.5,0,0,0,0)"
    unbroken = field(BUSY, f"@M(3,0,3){query}").step(4)
    state = unbroken.environments["soil"].save_state()
    unbroken.step(5)
    resumed = field(BUSY, "@M(3,0,3)A", f"A : Q == 4 --> {query}").step(4)
    resumed.environments["soil"].restore_state(state)
    assert str(resumed.step(5).string) == str(unbroken.string)
    assert (resumed.environments["soil"].amounts() == unbroken.environments["soil"].amounts()).all()
    assert resumed.tables["soil"].equals(unbroken.tables["soil"][4:].reset_index(drop=True))


def test_a_state_of_another_grid_is_refused():
    with pytest.raises(ValueError, match="not of a field with these cells"):
        Field((2, 2)).restore_state(Field((2, 3)).save_state())


def test_one_field_cannot_serve_two_runs():
    given_field(server := Field((2, 2)), "?E(0,0)").step()
    with pytest.raises(lsys.ModelError, match="each run needs a Field of its own"):
        given_field(server, "?E(0,0)").step()


def test_python_gets_a_copy_of_a_grid_by_name():
    server = Field((2, 1), quantities=("water", "nitrogen"), initial=(1, 2))
    server.amounts("nitrogen")[:] = 0
    assert server.amounts("nitrogen").tolist() == [[2, 2]]
    with pytest.raises(lsys.Error, match="one of 'water', 'nitrogen', not 'salt'"):
        server.amounts("salt")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("?E(0)", "query 2 has 1 parameter, but must have the first two or more of ?E(quantity, amount, add"),
        ("?E(0,0,0,0,0,0,0,0,0)", "query 2 has 9 parameters"),
        ("?E(2,0)", "query 2 is about quantity 2, not one of 0 (water), 1 (salt)"),
        ("?E(0.5,0)", "quantity 0.5"),
        ("?E(0,0,-1)", "query 2 adds -1"),
        ("?E(0,0,0,-1,0)", "query 2 asks for -1"),
        ("?E(0,0,0,1)", "ends before the `got`"),
    ],
)
def test_a_wrong_query_is_explained(query, message):
    declaration = 'environment soil: field(cells = (2, 2), quantities = ("water", "salt"))'
    assert message in failure(f"{declaration}\naxiom: ?E(0,0){query}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("cells = 5", "`cells` must be whole numbers from 1: (x, z) on the ground"),
        ("cells = (5, 0)", "`cells` must be whole numbers from 1"),
        ("cells = (1e6, 1e6, 1e9)", "cannot be more than 20,000,000"),
        ("cells = (2, 2), cell_size = 0", "`cell_size`: 0 is not from 1e-100"),
        ("cells = (2, 2), corner = (0, 0, 0)", "`corner` has 3 values, but needs one for all, or one for each of x, z"),
        ('cells = (2, 2), boundary = (("open", "periodic"), "open")', "`boundary` of x: if one side is periodic"),
        ("cells = (2, 2), diffusion = -1", "`diffusion`: -1 is not from 0"),
        ("cells = (2, 2), diffusion = (1, 2)", "`diffusion`: it must be one number"),
        ("cells = (2, 2), spread = 1.5", "`spread`: 1.5 is not from 0 to 1"),
        ("cells = (2, 2), wind = (1, 0, 0)", "`wind`: on this grid it must be (x, z)"),
        ("cells = (2, 2), wind = 1", "`wind`: on this grid it must be (x, z)"),
        ('cells = (2, 2), cap = ("none", 2)', '"none" is for a whole quantity'),
        ("cells = (2, 2), cap = (1, 2)", "there is no `terrain`"),
        ('cells = (2, 2), quantities = ("a", "a")', "a name of its own"),
        ('cells = (2, 2), quantities = ("a", "b"), decay = (1, -1)', "`decay` of b: -1 is not from 0"),
        ('cells = (2, 2), quantities = ("a", "b"), decay = (1, 2, 3)', "one for each of a, b"),
    ],
)
def test_a_wrong_option_is_reported_at_load(options, message):
    with pytest.raises(lsys.ModelError, match="<model>:1:") as caught:
        lsys.parse(f"environment soil: field({options})\naxiom: A")
    assert message in str(caught.value)


def test_in_the_example_wasps_find_the_plant_more_often_with_the_wind():
    landed = []
    for wind in (0.25, 0):
        model = lsys.load("environments/field", {"WIND": wind})
        assert model.warnings == ()
        landed.append(len(model.start(1, strict=True).finish().tables["landings"]))
    assert landed[0] >= 3
    assert landed[1] < landed[0]


def test_cell_queries_balance_and_lose_what_is_added_outside():
    server = 'environment soil: field(queries = "cell", cells = (2, 2, 2), initial = 3, production = 1)'
    run = lsys.parse(f"{server}\naxiom: ?E(0,1,0,-1) ?E(0,1,0,-9) ?E(1,0,1,2) ?E(5,0,0,7)").start().step()
    assert run.string.records("?E")["p3"].tolist() == pytest.approx([0.4, 3.6, 6, 0])
    row = run.tables["soil"].iloc[0]
    assert row[["total", "added", "drawn", "produced", "lost", "outside"]].tolist() == [30, 9, 4, 8, 7, 1]
    with pytest.raises(lsys.ModelError, match="4 parameters: x, y, z, and one for each quantity"):
        lsys.parse(f"{server}\naxiom: ?E(0,0)").start().step()


def test_a_map_of_another_size_is_stretched_on_request():
    soil = Field(cells=(4, 1), initial=np.array([[1, 2], [3, 4], [5, 6]]), stretch=True)
    assert soil.amounts().tolist() == [[3, 3, 4, 4]]
