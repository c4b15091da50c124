"""What insects.l cannot do as the model asks, it says."""

import re

import pytest

import lsys
from lsys.io.text_files import LIBRARY

pytestmark = pytest.mark.filterwarnings("ignore::lsys.ModelWarning")


def messages(run):
    """The line and the text of each warning."""
    found = [re.match(r".*?:(\d+):\d+: warning: (.*)", warning) for warning in run.warnings]
    return [(int(match[1]), match[2]) for match in found]


MISTAKES = """#include <insects.l>
/* Each kind of insect does one thing. */
axiom: Site(STEM, 9) [Insect(kind = 1, along = 3)] Release(1, 2, 0) Release(1, 3, 0) Release(1, 4, 0) A Site(STEM, 4)
A --> Release(2.9, 5, 0) Release(1.5, 5, 0) [Insect(kind = 6, site = 2)]
Insect(...) : kind == 1 && Q == 2 --> Insect(...) Release(1, 7, 0) [Insect(kind = 8, along = 5)]
Insect(...) : kind == 2 --> Insect(site = 777, ...)
Insect(...) : kind == 3 && Q == 2 --> Insect(site = 2, along = 1, ...)
Insect(...) : kind == 4 && Q == 2 --> Insect(...) [Insect(...)]
"""


@pytest.fixture(scope="module")
def mistaken_run():
    return lsys.parse(MISTAKES).start().step(4)


@pytest.mark.parametrize(
    ("line", "start"),
    [
        (4, "Release rounds the count 2.9 down"),
        (4, "site = 2 is ignored"),
        (6, "there is no site 777"),
        (7, "along = 1 is ignored"),
        (8, "two insects have the id 4"),
    ],
)
def test_a_mistake_is_warned_of_once_at_its_line(mistaken_run, line, start):
    ((found_line, text),) = [message for message in messages(mistaken_run) if message[1][:12] == start[:12]]
    assert found_line == line
    assert text.startswith(start)
    assert "times)" not in text


@pytest.mark.parametrize(("kind", "along"), [(1, 3), (2, 0), (7, 3), (8, 5)])
def test_a_new_insect_starts_where_the_model_says_or_else_at_its_parent(mistaken_run, kind, along):
    insects = mistaken_run.string.records("Insect")
    assert insects["along"][insects["kind"] == kind].tolist() == [along]


@pytest.mark.parametrize(("precision", "last_ids"), [("", [2, 4, 6]), ("precision: double", [1, 2, 3])])
def test_ids_stay_distinct_beyond_32_bits(precision, last_ids):
    """The library is changed to start as if it had made nearly 2^24 insects."""
    library = (LIBRARY / "insects.l").read_text().replace("_insects = 0;", "_insects = 2^24 - 2;")
    run = lsys.parse(f"{library}\n{precision}\naxiom: Site(STEM, 1) Release(5, 1, 0)").start().step(2)
    assert [int(number) - 2**24 for number in run.string.records("Insect")["id"]] == [-1, 0, *last_ids]
    skips = ["ids skip numbers" in text for _, text in messages(run)]
    assert skips == ([] if precision else [True])


# A predator walks 10 in a step, from the base. The derivation length Z chooses the case, so one compilation serves all.
HUNT = """#define INSECTS_REACH 0.1
#include <insects.l>
#define PREDATOR [Insect(kind = 2, speed = 10)]
#define PREY(place, stage) [Insect(kind = 1, along = place, state = stage)]
module Case(number)
start: { asked = 0; }
function notices(kind, state, other_kind, other_state) {
    asked += 1;
    return kind != other_kind && state + other_state < 5;
}
axiom: Case(Z)
Case(number) : number == 3 --> Site(STEM, 99) PREDATOR PREY(1, 0) PREY(9, 0)
Case(number) : number == 4 --> Site(STEM, 99) PREY(1, 0) PREDATOR PREY(9, 0)
Case(number) : number == 5 --> Site(STEM, 99) PREY(1, 1) PREY(9, 2) PREDATOR
Case(number) : number == 6 --> Site(STEM, 5) PREY(1, 0) PREDATOR Site(STEM, 99) PREY(4, 0)
Case(number) : number == 7 --> Site(STEM, 99) PREDATOR PREY(1, 0) PREY(11, 0)
Case(number) : number == 8 --> Site(STEM, 99) PREDATOR PREY(9, 7) PREY(1, 0)
Case(number) : number == 9 --> Site(STEM, 99) PREDATOR PREY(1, 0) PREY(9, 0)
Insect(...) : kind == 1 && met() --> Gone
Insect(...) : met() && Z == 9 --> Insect(state = 1, ...)
"""


@pytest.fixture(scope="module")
def hunt():
    return lsys.parse(HUNT)


@pytest.mark.parametrize(
    ("case", "warns"),
    [
        pytest.param(3, True, id="the predator is first in the string"),
        pytest.param(4, True, id="the predator is between its prey"),
        pytest.param(5, True, id="the predator is last, and the prey differ in state"),
        pytest.param(6, True, id="the prey are on two sites"),
        pytest.param(7, False, id="the second prey is reached in the next step"),
        pytest.param(8, False, id="the predator does not notice the second prey"),
        pytest.param(9, False, id="the predator stops to eat"),
    ],
)
def test_a_meeting_that_cannot_be_reported_is_warned_of(hunt, case, warns):
    run = hunt.start(steps=case).finish()
    found = ["depend on the length of a step" in text and "animals" in text for _, text in messages(run)]
    assert found == ([True] if warns else [])


def test_the_search_for_missed_meetings_does_not_ask_the_model(hunt):
    assert hunt.start(steps=3).finish().globals["asked"] == 1


def test_a_warning_is_not_given_again_after_a_checkpoint(mistaken_run, tmp_path):
    mistaken_run.save(tmp_path / "saved.lsys")
    assert messages(lsys.restore(tmp_path / "saved.lsys").step(2)) == messages(mistaken_run)
