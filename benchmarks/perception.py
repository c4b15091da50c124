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
from test_flight import COUNT, LAND, PROBE, SEE, check_probe, in_cone, is_blocked
from test_touch import ARRIVING, GONE, gaps_between

SAMPLE, GAP = 20, 0.1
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
    question: str
    offer: str = "?E(1, 1, id, ran(1))"
    organ_place: str = "ANYWHERE"
    animal_place: str = "ANYWHERE"
    scenery: str = ""
    body: str = "*"


def look(request, reach="1e30", view=360, kind=1):
    return f"?E({request}, {kind}, id, {reach}, {view}, 0, 0, 0, 0, 0, 0, 0)"


PERCH, ORIGIN, GROUND = "?E(2, 1, id, 0, 0, 0)", "@M(1, 1, 1)", "@M(ran(SIDE^1.5), 0, ran(SIDE^1.5))"
SCENES = {
    "touch, half ask": Scene("", "?E(id % 2, 0, id)"),
    "touch, all ask": Scene("", "?E(1, 0, id)"),
    "touch, all but one in 100 ask": Scene("", "?E(id % 100 > 0, 0, id)"),
    "sense": Scene(look(3)),
    "sense, 120 degrees": Scene(look(3, view=120)),
    "see, 120 degrees": Scene(look(4, view=120)),
    "see, one target in 100, range 10": Scene(look(4, 10, 120), "?E(1, id % 100, id, 0)"),
    "count, range 5, 100 degrees": Scene(look(5, 5, 100)),
    "probe, length 5": Scene("?E(6, 5, 0)"),
    "land, by id": Scene("?E(7, 1, ceil(ran(ORGANS)), 1e30, 0, id)", PERCH),
    "land, on any within 2": Scene("?E(7, 1, 0, 2, 0, id)", PERCH),
    "hard: no target of the kind": Scene(look(4, kind=2)),
    "hard: sense, 2 degrees": Scene(look(3, view=2)),
    "hard: one stray target": Scene(look(3), scenery="@M(1e30, 0, 0) ?E(1, 1, 0, 0)"),
    "hard: all in one spot": Scene(look(4), organ_place=ORIGIN),
    "hard: a swarm in one spot": Scene(look(4), animal_place="@M(-1, -1, -1)", body="@O(0.1)"),
    "hard: all behind a wall": Scene(
        look(4), animal_place="@M(ran(SIDE), ran(SIDE), -2)", scenery="@M(0, 0, -1) @c(9999)"
    ),
    "hard: count everything": Scene(look(5)),
    "hard: count overhead, on flat ground": Scene(
        "@R(0, 1, 0) " + look(5, view=179), organ_place=GROUND, animal_place=GROUND
    ),
    "hard: count, 100 degrees, no range": Scene(look(5, view=100)),
    "hard: probe, no end": Scene("?E(6, 1e30, 0)"),
    "hard: all land on one perch": Scene("?E(7, 1, 5, 1e30, 0, id)", PERCH),
    "hard: all land on any, from ten spots": Scene("?E(7, 1, 0, 1e30, 0, id)", PERCH, animal_place="@M(id % 10, 0, 0)"),
}


class Watched(lsys.Environment):
    """Times a server, and checks its answers when given an oracle."""

    def __init__(self, server):
        self.server, self.oracle, self.seconds = server, None, 0.0

    def respond(self, queries):
        started = time.process_time()
        answers = self.server.respond(queries)
        self.seconds = time.process_time() - started
        if self.oracle:
            self.oracle(queries, answers, np.random.default_rng(0))
        return answers


def as_balls(shapes):
    """The oracles' form of the triangles, segments and spheres, and their owners."""
    segments, spheres, triangles = shapes.segments, shapes.spheres, shapes.triangles
    ends = [np.column_stack([segments[end], segments[f"{end}_radius"]]) for end in ("start", "end", "end")]
    balls = np.column_stack([spheres["centre"], spheres["radius"]])[:, None].repeat(3, axis=1)
    flat = np.pad(triangles["corners"], ((0, 0), (0, 0), (0, 1)))
    owners = np.concatenate([part["owner"] for part in (segments, spheres, triangles)])
    return np.concatenate([np.stack(ends, axis=1), balls, flat]), owners


def check_touch(queries, answers, random):
    shapes, owners = as_balls(queries.shapes)
    shapes, responses = shapes[np.argsort(owners)], answers[:, 1]
    reached = np.flatnonzero(responses == ARRIVING)
    origins = answers[reached, 2].astype(int) - 1
    assert sorted(origins) == np.flatnonzero(responses == GONE).tolist()
    assert (gaps_between(shapes[origins[:SAMPLE]], shapes[reached[:SAMPLE]]) <= GAP + 1e-4).all()
    free = shapes[responses == 0]
    for refused in random.choice(np.flatnonzero(responses > ARRIVING), SAMPLE):
        near = free[np.linalg.norm(free[:, 0, :3] - shapes[refused, 0, :3], axis=1) < 2]
        assert (gaps_between(shapes[[refused] * len(near)], near) > GAP).all()


def check_flight(queries, answers, random):
    params, places = queries.params, queries.position
    (shapes, owners), walled = as_balls(queries.shapes), len(queries.scenery.discs) > 0
    distinct = np.unique(shapes, axis=0, return_index=True)[1]  # a swarm's bodies would keep the oracle for minutes
    shapes, owners = shapes[distinct], owners[distinct]
    for row in random.choice(np.flatnonzero(params[:, 0] > 2), SAMPLE):
        (request, kind, skip), eye, heading = params[row, :3], places[row], queries.heading[row]
        if request == PROBE:
            check_probe(eye, heading, min(params[row, 1], 1e4), min(answers[row, 2], 1e4), shapes)
            continue
        if request == LAND:
            reached = (params[:, 0] == 2) & (answers[:, 4] == ARRIVING)
            assert sorted(answers[reached, 5]) == sorted(params[answers[:, 4] == GONE, 5])
            within = in_cone(places, eye, heading, params[row, 3], 360)[0]
            suits = within[(params[within, 0] == 2) & ((params[within, 2] == skip) | (skip == 0))]
            taken = suits[reached[suits] & (answers[suits, 5] == params[row, 5])]
            assert len(taken) == 1 if answers[row, 4] == GONE else reached[suits].all()
            continue
        wanted = (params[:, 0] == 1) & (params[:, 1] == kind) & (params[:, 2] != skip)
        cones = (in_cone(places, eye, heading, *params[row, 3:5] * widening)[0] for widening in (1, 1 + 1e-6))
        within, nearly = (found[wanted[found]] for found in cones)
        if request == COUNT:  # the server allows for rounding at a cone's edge
            assert len(within) <= answers[row, 5] <= len(nearly)
            assert params[within, 3].sum() - 1e-6 <= answers[row, 6] <= params[nearly, 3].sum() + 1e-6
            continue
        noticed = (
            params[goal, 2]
            for goal in within[: 0 if walled else Flight.tries]
            if request != SEE or not is_blocked(eye, places[goal], shapes[(owners != row) & (owners != goal)])
        )
        assert answers[row, 5] == next(noticed, 0)


def measure(name, size, repeats):
    scene = SCENES[name]
    defines = {field.upper(): text for field, text in scene._asdict().items()}
    defines |= {"ORGANS": size, "ANIMALS": size if scene.question else 0, "SIDE": size ** (1 / 3)}
    text = "".join(f"#define {macro} {value}\n" for macro, value in defines.items()) + MODEL
    watched, times = Watched(Flight() if scene.question else Touch(GAP)), []
    for repeat in range(1 + repeats):
        watched.oracle = None
        run = lsys.parse(text).start(1, environments={"world": watched}).step()
        watched.oracle = None if repeat else check_flight if scene.question else check_touch
        started = time.process_time()
        run.step()
        times.append((watched.seconds, time.process_time() - started))
    server, step = (statistics.median(column) for column in zip(*times[1:], strict=True))
    measuring.row(name, f"{server:.2f} s", f"{step:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="time only the scenes whose names contain one of these")
    parser.add_argument("--size", type=int, default=100_000, help="the number of shapes, and of queries")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    logging.getLogger("lsys").setLevel(logging.ERROR)
    measuring.heading("Scene", "Server", "Step")
    for name in SCENES:
        if any(word in name for word in options.words):
            measure(name, options.size, options.repeats)


if __name__ == "__main__":
    main()
