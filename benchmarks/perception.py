"""Times `flight` and `touch` on 100,000 queries among 100,000 shapes, and on scenes that are hard for a spatial index.

A time counts only after a sample of the answers has matched the tests' brute-force oracles. Times are of the processor:
of the server, with the turtle's walks and the drawing that it asks for, and of the whole step.
"""

import argparse
import logging
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

import measuring
import numpy as np

import lsys
from lsys.environment.flight.flight import Flight
from lsys.environment.touch.touch import Touch

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "environment"))
from test_flight import COUNT, LAND, PERCH, PROBE, SEE, SENSE, TARGET, check_probe, in_cone, is_blocked
from test_touch import ARRIVING, GONE, gaps_between

SAMPLE = 20  # answers that are checked
GAP = 0.1
LONGEST_CHECKED_PROBE = 1e4
# The positions of a query's parameters. docs/flight.md has those of `flight`.
TOUCH_RESPONSE = 1
TOUCH_ID = 2
REQUEST = 0
KIND = 1
ID = 2  # of a target, of the perch to land on, or of the targets to skip
AMOUNT = 3
RANGE = 3
VIEW = 4
FOUND_ID = 5
FOUND_COUNT = 5
FOUND_SUM = 6
PROBE_LENGTH = 1
PROBE_FREE = 2
LAND_RESPONSE = 4
LAND_ANIMAL = 5  # this model's own parameter, which names the animal that moves

# An organ is a triangle, a tapered segment or a sphere. There is one for each unit of volume.
MODEL = """
#define ANYWHERE @M(ran(SIDE), ran(SIDE), ran(SIDE))
#define ANY_WAY @R(nran(0, 1), nran(0, 1), nran(0, 1))
module Sow(first, count, animals), Organ(id), Animal
environment world
axiom: Sow(1, ORGANS, 0) Sow(1, ANIMALS, 1) SCENERY
decomposition
maximum depth: 40
Sow(first, count, animals) : count > 1
    --> Sow(first, floor(count / 2), animals) Sow(first + floor(count / 2), ceil(count / 2), animals)
Sow(id, count, animals) : count == 0 --> *
Sow(id, count, animals) : animals --> [ANIMAL_PLACE ANY_WAY QUESTION Animal]
Sow(id, count, animals) --> [ORGAN_PLACE ANY_WAY OFFER Organ(id)]
homomorphism
Organ(id) : id % 3 == 0 --> {. f(0.8) +(120) f(0.8)}
Organ(id) : id % 3 == 1 --> !(0.15) F(0.8) !(0.08)
Organ(id) --> @O(0.4)
Animal --> BODY
"""


class Scene(NamedTuple):
    """The macros of `MODEL`. A scene without a question has no animals, and uses `touch` in place of `flight`."""

    question: str
    offer: str = "?E(1, 1, id, ran(1))"
    organ_place: str = "ANYWHERE"
    animal_place: str = "ANYWHERE"
    scenery: str = ""
    body: str = "*"


def look(request, reach="1e30", view=360, kind=1):
    """The query for SENSE, SEE or COUNT."""
    return f"?E({request}, {kind}, id, {reach}, {view}, 0, 0, 0, 0, 0, 0, 0)"


PERCH_OFFER = "?E(2, 1, id, 0, 0, 0)"
ONE_SPOT = "@M(1, 1, 1)"
GROUND = "@M(ran(SIDE^1.5), 0, ran(SIDE^1.5))"
SCENES = {
    "touch, half ask": Scene(question="", offer="?E(id % 2, 0, id)"),
    "touch, all ask": Scene(question="", offer="?E(1, 0, id)"),
    "touch, all but one in 100 ask": Scene(question="", offer="?E(id % 100 > 0, 0, id)"),
    "sense": Scene(look(SENSE)),
    "sense, 120 degrees": Scene(look(SENSE, view=120)),
    "see, 120 degrees": Scene(look(SEE, view=120)),
    "see, one target in 100, range 10": Scene(look(SEE, reach=10, view=120), offer="?E(1, id % 100, id, 0)"),
    "count, range 5, 100 degrees": Scene(look(COUNT, reach=5, view=100)),
    "probe, length 5": Scene("?E(6, 5, 0)"),
    "land, by id": Scene("?E(7, 1, ceil(ran(ORGANS)), 1e30, 0, id)", offer=PERCH_OFFER),
    "land, on any within 2": Scene("?E(7, 1, 0, 2, 0, id)", offer=PERCH_OFFER),
    "hard: no target of the kind": Scene(look(SEE, kind=2)),
    "hard: sense, 2 degrees": Scene(look(SENSE, view=2)),
    "hard: one stray target": Scene(look(SENSE), scenery="@M(1e30, 0, 0) ?E(1, 1, 0, 0)"),
    "hard: all in one spot": Scene(look(SEE), organ_place=ONE_SPOT),
    "hard: a swarm in one spot": Scene(look(SEE), animal_place="@M(-1, -1, -1)", body="@O(0.1)"),
    "hard: all behind a wall": Scene(
        look(SEE), animal_place="@M(ran(SIDE), ran(SIDE), -2)", scenery="@M(0, 0, -1) @c(9999)"
    ),
    "hard: count everything": Scene(look(COUNT)),
    "hard: count overhead, on flat ground": Scene(
        "@R(0, 1, 0) " + look(COUNT, view=179), organ_place=GROUND, animal_place=GROUND
    ),
    "hard: count, 100 degrees, no range": Scene(look(COUNT, view=100)),
    "hard: probe, no end": Scene("?E(6, 1e30, 0)"),
    "hard: all land on one perch": Scene("?E(7, 1, 5, 1e30, 0, id)", offer=PERCH_OFFER),
    "hard: all land on any, from ten spots": Scene(
        "?E(7, 1, 0, 1e30, 0, id)", offer=PERCH_OFFER, animal_place="@M(id % 10, 0, 0)"
    ),
}


class TimedServer(lsys.Environment):
    """Times a server, and checks its answers when given an oracle."""

    def __init__(self, server):
        self.server = server
        self.oracle = None
        self.seconds = 0.0  # of the latest exchange

    def respond(self, queries):
        started = time.process_time()
        answers = self.server.respond(queries)
        self.seconds = time.process_time() - started
        if self.oracle:
            self.oracle(queries, answers, np.random.default_rng(0))
        return answers


class OracleShapes(NamedTuple):
    """Shapes in the form that the oracles take: each is the hull of three balls."""

    balls: np.ndarray  # (shapes, 3, 4): the x, y, z and radius of each ball
    owners: np.ndarray


def oracle_shapes(shapes):
    """Convert the segments, spheres and triangles."""
    starts = np.column_stack([shapes.segments["start"], shapes.segments["start_radius"]])
    ends = np.column_stack([shapes.segments["end"], shapes.segments["end_radius"]])
    segments = np.stack([starts, ends, ends], axis=1)
    spheres = np.column_stack([shapes.spheres["centre"], shapes.spheres["radius"]])[:, None].repeat(3, axis=1)
    triangles = np.pad(shapes.triangles["corners"], ((0, 0), (0, 0), (0, 1)))  # with radii of zero
    owners = np.concatenate([kind["owner"] for kind in (shapes.segments, shapes.spheres, shapes.triangles)])
    return OracleShapes(balls=np.concatenate([segments, spheres, triangles]), owners=owners)


def check_touch(queries, answers, random):
    """Check that those who moved touched their hosts, and that those who were refused touch no free host."""
    shapes = oracle_shapes(queries.shapes)
    balls = shapes.balls[np.argsort(shapes.owners)]  # one shape for each query
    responses = answers[:, TOUCH_RESPONSE]
    reached = np.flatnonzero(responses == ARRIVING)
    origins = answers[reached, TOUCH_ID].astype(int) - 1
    assert sorted(origins) == np.flatnonzero(responses == GONE).tolist()
    assert (gaps_between(balls[origins[:SAMPLE]], balls[reached[:SAMPLE]]) <= GAP + 1e-4).all()
    free = balls[responses == 0]
    for refused in random.choice(np.flatnonzero(responses > ARRIVING), SAMPLE):
        distances = np.linalg.norm(free[:, 0, :3] - balls[refused, 0, :3], axis=1)
        near = free[distances < 2]  # organs are too small to touch from farther away
        assert (gaps_between(balls[[refused] * len(near)], near) > GAP).all()


def check_flight(queries, answers, random):
    """Check the answers to a sample of the animals' questions."""
    shapes = oracle_shapes(queries.shapes)
    # A swarm's identical bodies would keep the oracle busy for minutes.
    _, distinct = np.unique(shapes.balls, axis=0, return_index=True)
    shapes = OracleShapes(balls=shapes.balls[distinct], owners=shapes.owners[distinct])
    is_question = queries.params[:, REQUEST] > PERCH
    for row in random.choice(np.flatnonzero(is_question), SAMPLE):
        request = queries.params[row, REQUEST]
        if request == PROBE:
            length = min(queries.params[row, PROBE_LENGTH], LONGEST_CHECKED_PROBE)
            free = min(answers[row, PROBE_FREE], LONGEST_CHECKED_PROBE)
            check_probe(queries.position[row], queries.heading[row], length, free, shapes.balls)
        elif request == LAND:
            check_landing(queries, answers, row)
        elif request == COUNT:
            check_count(queries, answers, row)
        else:
            assert answers[row, FOUND_ID] == nearest_noticed_id(queries, row, shapes)


def check_landing(queries, answers, row):
    """Check that an animal landed on one suitable perch, or else that every suitable perch was taken."""
    params = queries.params
    is_perch = params[:, REQUEST] == PERCH
    is_taken = is_perch & (answers[:, LAND_RESPONSE] == ARRIVING)
    has_left = answers[:, LAND_RESPONSE] == GONE
    assert sorted(answers[is_taken, LAND_ANIMAL]) == sorted(params[has_left, LAND_ANIMAL])
    in_reach, _ = in_cone(queries.position, queries.position[row], queries.heading[row], params[row, RANGE], view=360)
    wanted_id = params[row, ID]
    is_suitable = is_perch & ((params[:, ID] == wanted_id) | (wanted_id == 0))
    suitable = in_reach[is_suitable[in_reach]]
    if has_left[row]:
        holds_this_animal = is_taken[suitable] & (answers[suitable, LAND_ANIMAL] == params[row, LAND_ANIMAL])
        assert np.count_nonzero(holds_this_animal) == 1
    else:
        assert is_taken[suitable].all()


def targets_in_view(queries, row, widening=1):
    """The rows of the targets that a question is about, nearest first. `widening` multiplies its range and view."""
    params = queries.params
    reach = params[row, RANGE] * widening
    view = params[row, VIEW] * widening
    found, _ = in_cone(queries.position, queries.position[row], queries.heading[row], reach, view)
    is_target = params[:, REQUEST] == TARGET
    is_wanted = is_target & (params[:, KIND] == params[row, KIND]) & (params[:, ID] != params[row, ID])
    return found[is_wanted[found]]


def check_count(queries, answers, row):
    """Check a count and its sum. The server allows for rounding at a cone's edge, so each has two bounds."""
    fewest = targets_in_view(queries, row)
    most = targets_in_view(queries, row, widening=1 + 1e-6)
    amounts = queries.params[:, AMOUNT]
    assert len(fewest) <= answers[row, FOUND_COUNT] <= len(most)
    assert amounts[fewest].sum() - 1e-6 <= answers[row, FOUND_SUM] <= amounts[most].sum() + 1e-6


def nearest_noticed_id(queries, row, shapes):
    """The id that SENSE or SEE should answer with, which is 0 if the animal notices no target."""
    has_wall = len(queries.scenery.discs) > 0
    if has_wall:
        return 0
    needs_line_of_sight = queries.params[row, REQUEST] == SEE
    for target in targets_in_view(queries, row)[: Flight.tries]:
        obstacles = shapes.balls[(shapes.owners != row) & (shapes.owners != target)]
        if not needs_line_of_sight or not is_blocked(queries.position[row], queries.position[target], obstacles):
            return queries.params[target, ID]
    return 0


def model_text(scene, size):
    defines = {field.upper(): text for field, text in scene._asdict().items()}
    defines["ORGANS"] = size
    defines["ANIMALS"] = size if scene.question else 0
    defines["SIDE"] = size ** (1 / 3)
    return "".join(f"#define {macro} {value}\n" for macro, value in defines.items()) + MODEL


def measure(name, size, repeats):
    """Check the answers in one scene, then time the scene and print its row."""
    scene = SCENES[name]
    if scene.question:
        server = TimedServer(Flight())
        oracle = check_flight
    else:
        server = TimedServer(Touch(GAP))
        oracle = check_touch
    text = model_text(scene, size)
    second_step_seconds(text, server, oracle)
    server_times = []
    step_times = []
    for _ in range(repeats):
        step_times.append(second_step_seconds(text, server, oracle=None))
        server_times.append(server.seconds)
    measuring.print_row(name, f"{statistics.median(server_times):.2f} s", f"{statistics.median(step_times):.2f} s")


def second_step_seconds(text, server, oracle):
    """Run a model for two steps, and time the second. The oracle, if there is one, checks only that step."""
    server.oracle = None
    run = lsys.parse(text).start(seed=1, environments={"world": server}).step()
    server.oracle = oracle
    started = time.process_time()
    run.step()
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="time only the scenes whose names contain one of these")
    parser.add_argument("--size", type=int, default=100_000, help="the number of shapes, and of queries")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    logging.getLogger("lsys").setLevel(logging.ERROR)
    measuring.print_heading("Scene", "Server", "Step")
    for name in SCENES:
        if any(word in name for word in options.words):
            measure(name, options.size, options.repeats)


if __name__ == "__main__":
    main()
