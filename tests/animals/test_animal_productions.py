"""Animals as modules: their fields, their successors, and their place in the string."""

import numpy as np
import pytest

import lsys

HEADER = """
clock: step = 10
module Stem(load), Leaf(area), Gall(size), Brood(count)
animal Bug(age = 0), Wasp(eggs = 2), Mummy
environment crop: walk(on = ("Stem", "Leaf"), ground = on, events = on)
"""
FOOTER = """
decomposition
maximum depth: 1e6
Brood(count) : count >= 1 --> Bug(age = -count) Brood(count - 1)
Brood(_) --> *
homomorphism
Stem(_) --> F(10)
Leaf(_) --> [{ . +(30) f(2) -(60) f(2) -(120) f(2) }]
"""


def run_of(text, steps=1, seed=1):
    return lsys.parse(HEADER + text + FOOTER).start(seed).step(steps)


def names(run):
    """The string without parameters."""
    string = lsys.engine.module_string.packed(run.string)
    return " ".join(string.type_at(position).name for position in range(len(string)))


def test_an_animal_stands_after_the_organ_that_it_has_walked_to():
    run = run_of("axiom: Stem(0) Bug(along = 5, speed = 1) Stem(0) [Leaf(1)]", steps=0)
    assert names(run) == "Stem Bug Stem [ Leaf ]"
    assert names(run.step()) == "Stem Stem Bug [ Leaf ]"
    [bug] = run.string.records("Bug")
    assert (bug["id"], bug["along"], bug["y"], bug["walked"], bug["organ"], bug["plant"]) == (1, 5, 15, 10, 2, 1)
    assert run.size == len(run.string)


def test_the_plant_s_productions_do_not_see_animals():
    run = run_of("""
axiom: Stem(1) Bug Stem(0) Bug [Leaf(1) Bug]
Stem(load = below) < Stem(load) > [Leaf(area)] --> Stem(below + area)
[Leaf(area)] --> [Leaf(area + 1)]
""")
    assert run.string.records("Stem")["load"].tolist() == [1, 2]
    assert run.string.records("Leaf")["area"].tolist() == [2]
    assert names(run) == "Stem Bug Stem Bug [ Leaf Bug ]"


def test_a_context_that_names_an_animal_reads_the_oldest_on_the_organ():
    run = run_of("""
axiom: Stem(0) Wasp Bug(7) Bug(8) Stem(0) Stem(0) Wasp Stem(0)
Stem(_) > Bug(age) Stem(_) --> Stem(age)
Stem(_) Bug(age) < Stem(_) --> Stem(-age)
""")
    assert run.string.records("Stem")["load"].tolist() == [7, -7, 0, 0]


def test_an_animal_s_contexts_are_the_plant_as_it_was():
    run = run_of(
        """
axiom: Wasp Stem(3) [Leaf(5) Bug] Stem(4) Bug Stem(6)
Stem(load) < Leaf(area) --> Leaf(0)
Stem(load) Leaf(area) < Bug(_) --> Bug(10 * load + area)
Bug(_) > Stem(load) --> Bug(load)
Ground < Wasp(_) --> Wasp(9)
""",
        steps=1,
    )
    assert run.string.records("Bug")["age"].tolist() == [35, 6]
    assert run.string.records("Wasp")["eggs"].tolist() == [9]


def test_newborns_start_where_their_parent_is_and_get_new_ids():
    run = run_of("""
axiom: Stem(0) Bug(along = 1, speed = 0.5, timer = 4)
on timer
Bug(age) : age == 0 --> Bug(age = 1, ...) Bug(age = 5, ...) Brood(2)
""")
    bugs = run.string.records("Bug")
    assert bugs[["id", "age"]].tolist() == [(1, 1), (2, 5), (3, -2), (4, -1)]
    assert bugs["y"].tolist() == [6, 6, 3, 3]  # the copy has its parent's speed, and the brood rests
    assert bugs["walked"].tolist() == [5, 3, 0, 0]
    births = run.tables["events"].query("event == 0")
    assert births[["time", "animal", "other"]].to_numpy().tolist() == [[0, 1, 0], [4, 2, 1], [4, 3, 1], [4, 4, 1]]


def test_an_animal_that_becomes_another_kind_keeps_its_id_and_place():
    run = run_of("""
axiom: Stem(0) Wasp(along = 0, speed = 1) Bug(along = 6)
on meeting(1)
Wasp(eggs) Bug(_) --> Wasp(eggs - 1) Mummy(timer = 100)
""")
    [mummy] = run.string.records("Mummy")
    assert (mummy["id"], mummy["y"], mummy["timer"]) == (2, 6, 95)
    assert run.string.records("Wasp")[["id", "eggs", "speed"]].tolist() == [(1, 1, 1)]
    assert run.tables["events"]["event"].isin([0, 1]).sum() == 2  # the two releases, and no death


def test_two_animals_that_both_become_other_kinds_are_paired_in_order():
    run = run_of("""
animal Spent
axiom: Stem(0) Wasp(along = 0, speed = 1) Bug(along = 6)
on meeting(1)
Wasp(_) Bug(_) --> Spent Mummy
""")
    assert run.string.records("Spent")[["id", "y"]].tolist() == [(1, 5)]
    assert run.string.records("Mummy")[["id", "y"]].tolist() == [(2, 6)]


@pytest.mark.parametrize("growth", ["", "Leaf(area) --> Leaf(area) Stem(0)"])
def test_an_animal_that_a_main_production_flips_meets_those_on_the_other_side(growth):
    run = run_of(f"""
axiom: Stem(0) &(70) Leaf(1) Wasp(along = 1) Bug(along = 1, side = LOWER)
{growth}
Wasp(...) : * {{ flip(); }} --> Wasp(...)
on meeting(0.5)
Wasp(...) Bug(_) --> Wasp(...)
""")
    assert len(run.string.records("Bug")) == 0


def test_an_animal_after_the_module_ground_is_on_the_ground():
    run = run_of("axiom: Stem(0) [Ground @M(3, 0, 4) Bug] Wasp")
    assert run.string.records("Bug")[["organ", "x", "y", "z"]].tolist() == [(0, 3, 0, 4)]
    assert run.string.records("Wasp")["organ"].tolist() == [1]


@pytest.mark.parametrize("pitch", [60, 90, 120])
def test_climbers_reach_both_sides_of_a_leaf_without_a_stalk(pitch):
    run = run_of(
        f"""
axiom: Stem(0) Brood(1000) [&({pitch}) Leaf(1)]
Bug(age) : age < 0 --> Bug(0, speed = 1)
on fork
Bug(_) > Leaf(_) --> Bug(1, speed = 0)
""",
        steps=2,
    )
    bugs = run.string.records("Bug")
    assert (bugs["organ"] == 2).all()
    assert np.mean(bugs["side"] > 0) == pytest.approx(0.5, abs=0.05)


def test_an_event_changes_its_organ_at_once_and_can_leave_a_module():
    run = run_of("""
axiom: Stem(0) [Leaf(8) Bug(timer = 1) Bug(timer = 2)] Stem(0) Wasp
on timer
Leaf(area) Bug(_) --> Leaf(area / 2) Bug(area) Gall(area)
""")
    assert run.string.records("Bug")["age"].tolist() == [8, 4]
    assert names(run) == "Stem [ Leaf Bug Bug Gall Gall ] Stem Wasp"
    assert run.string.records("Gall")["size"].tolist() == [8, 4]
    assert run.step().string.records("Wasp")["organ"].tolist() == [3]


def test_all_main_productions_see_the_counts_of_the_step_s_start():
    run = run_of("""
start: { all = 0; }
endeach: { all = count(Bug) + 100 * count_on_plant(Bug, 2); }
axiom: [Stem(0) Bug Bug Bug [Leaf(0) Bug]] [f(5) +(90) f(30) Stem(0) Bug]
Bug(_) : count_on_organ(Bug) > 1 --> Bug(count_on_organ(Bug)) Bug(count(Bug))
Stem(_) --> Stem(count_on_plant(Bug))
[Leaf(_)] --> [Leaf(count_on_organ(Bug) + 10 * here())]
""")
    assert sorted(run.string.records("Bug")["age"]) == [0, 0, 3, 3, 3, 5, 5, 5]
    assert run.string.records("Stem")["load"].tolist() == [4, 1]
    assert run.string.records("Leaf")["area"].tolist() == [21]
    assert run.globals["all"] == 108


def test_weights_choose_among_the_productions_of_an_event_and_among_ways():
    run = run_of(
        """
axiom: Stem(0) Brood(4000) [+(40) Stem(1)] [-(40) Stem(2)] Stem(3)
Bug(age) : age < 0 --> Bug(0, speed = 1, timer = 0)
on timer
Bug(_) --> Bug(1) : 1
Bug(_) --> Bug(2) : 3
on fork
Bug(age) > Stem(load) : { tried = load; } load < 3 --> Bug(age + 10 * tried) : 2 * load
""",
        steps=2,
    )
    ages = run.string.records("Bug")["age"]
    assert np.mean(ages % 10 == 2) == pytest.approx(3 / 4, abs=0.03)
    assert np.bincount((ages // 10).astype(int)) / 4000 == pytest.approx([1 / 7, 2 / 7, 4 / 7], abs=0.03)
    assert (run.string.records("Bug")["organ"] == np.where(ages < 10, 4, ages // 10 + 1)).all()


@pytest.mark.parametrize("production", ["Bug(_) --> Bug(1) : 0", "Bug(_) : * { turn(180); } --> Bug(1)"])
def test_an_animal_can_turn_back_at_a_fork(production):
    run = run_of(f"axiom: Stem(0) Bug(along = 6, speed = 1) Stem(0)\non fork\n{production}")
    assert run.string.records("Bug")[["y", "heading"]].tolist() == [(4, 180)]


def test_stop_in_an_event_ends_the_run_at_that_moment():
    run = run_of(
        """
start: { ended = 0; }
end: { ended = now(); }
axiom: [Stem(0) Bug(along = 0, speed = 0.25)] [+(90) f(5) -(90) Stem(0) Wasp(along = 0, speed = 0.5)]
on edge
Wasp(_) : * { stop(); } --> Wasp(0)
""",
        steps=50,
    )
    assert (run.steps_done, run.globals["ended"]) == (2, 20)
    assert run.string.records("Bug")["walked"].tolist() == [5]


def test_an_animal_of_the_axiom_waits_for_its_organ_to_grow():
    run = run_of("axiom: A Bug(along = 2, speed = 0.5)\nA --> Stem(0)")
    assert run.string.records("Bug")[["y", "organ"]].tolist() == [(7, 1)]


def test_a_library_can_have_animals_and_events():
    run = run_of("""
library
axiom: Wasp(timer = 1)
on timer
Wasp(eggs) --> Wasp(eggs + 1, timer = 3)
endlibrary
axiom: Stem(0)
""")
    assert run.string.records("Wasp")["eggs"].tolist() == [6]


class Sensor(lsys.Environment):
    """Answers with the height and the heading of the turtle, times the query's first parameter."""

    def respond(self, queries):
        factors = queries.params[:, 0]
        return np.column_stack([factors, factors * queries.position[:, 1], queries.heading[:, 1]])


def test_animals_ask_servers_at_their_own_places():
    model = lsys.parse("""
clock: step = 1
animal Moth(gain = 2, level = 0, rising = 0) ?E.air(gain, level, rising), Fly(level = 0) ?E(1, level, 0)
environment crop: walk(on = "F")
environment air
axiom: F(10) Moth(along = 1, speed = 1) Fly(along = 7) Moth(3, along = 4, heading = 180) ?E.air(1, 0, 0)
""")
    run = model.start(environments={"air": Sensor()}).step(2)
    moths = run.string.records("Moth")
    assert np.allclose(moths[["level", "rising"]].tolist(), [(4, 1), (12, -1)])
    assert run.string.records("Fly")["level"].tolist() == [7]
    assert run.string.records("?E.air").tolist() == [(1, 10, 1)]


def test_an_animal_under_a_leaf_is_in_its_shade():
    model = lsys.parse("""
clock: step = 1
module Leaf
animal Mite(lit = -1) ?E.sun(lit)
environment crop: walk(on = "Leaf")
environment sun: light(sun = (0, -1, 0), sensors = "Mite", rays = 20000)
axiom: f(1) &(90) Leaf Mite(along = 2) Mite(along = 2, side = LOWER)
homomorphism
Leaf --> { . +(45) f(3) -(90) f(3) -(90) f(3) }
Mite(...) --> ^(90) f(0.3) @O(0.5)
""")
    above, below = model.start(1).step().string.records("Mite")["lit"]
    assert above > 0
    assert below < 0.2 * above
