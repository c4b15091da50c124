"""A slow oracle for meetings: it moves hunters and prey by small steps of time, and looks at every pair in each step.

It has no queue, no grid and no triangles. A step is cut short at a timer, at a wall and at a meeting, whose time is
found by bisection. The animals behave as those of `MODEL` in test_meeting_oracle.py.
"""

from __future__ import annotations

import cmath
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

NOTICING_REACH = 1.0
CATCHING_REACH = 0.25
RIVALS_REACH = 0.5
SAME_TIME = 1e-5  # the turtle turns with the value of pi that cpfg has
_BISECTIONS = 50


@dataclass(eq=False)
class Stepper:
    """An animal. On a plane its place and direction are complex numbers, and on a stem their real parts."""

    id: int
    is_hunter: bool
    place: complex
    direction: complex
    pace: float  # its speed, unless it is eating
    side: int = 1
    flips: bool = False  # at every edge
    bend: float = 0.0  # degrees to its left, at each timer
    period: float = math.inf
    handling: float = 1.0
    due: float = math.inf
    is_eating: bool = False

    @property
    def velocity(self):
        return 0 if self.is_eating else self.pace * self.direction


class Plane:
    """A flat blade whose outline runs anticlockwise as seen from above. With no outline, it is the ground."""

    def __init__(self, outline=()):
        self.walls = list(itertools.pairwise([*outline, *outline[:1]]))

    def position(self, place):
        return place.real, place.imag

    def next_wall(self, animal):
        """The distance to the wall ahead, and the direction in which the animal will leave that."""
        nearest = (math.inf, animal.direction)
        for start, end in self.walls:
            place = (animal.place - start) / (end - start)
            direction = animal.direction / (end - start)
            if direction.imag < 0 and place.imag > -1e-12:
                length = max(place.imag, 0) / -direction.imag
                if length < nearest[0] and -1e-12 <= (place + length * direction).real <= 1 + 1e-12:
                    nearest = (length, direction.conjugate() * (end - start))
        return nearest

    def turn(self, animal):
        animal.direction *= cmath.rect(1, math.radians(animal.bend) * animal.side)


class Shoot:
    """A chain of stems with no width, through these points of a plane. A place is the walk from its foot."""

    def __init__(self, nodes):
        self.nodes = nodes
        self.places = [0, *itertools.accumulate(abs(end - start) for start, end in itertools.pairwise(nodes))]

    def position(self, place):
        stem = sum(node < place.real for node in self.places[1:-1])
        share = (place.real - self.places[stem]) / (self.places[stem + 1] - self.places[stem])
        point = self.nodes[stem] + share * (self.nodes[stem + 1] - self.nodes[stem])
        return point.real, point.imag

    def next_wall(self, animal):
        """Nodes count as walls that do not change the direction, so the path within a step is straight."""
        ahead = [(node - animal.place.real) * animal.direction.real for node in self.places]
        lengths = [length for length in ahead if length > 1e-12]
        is_at_end = len(lengths) <= 1
        return min(lengths, default=0.0), -animal.direction if is_at_end else animal.direction

    def turn(self, animal):
        if abs(animal.bend) > 90:
            animal.direction = -animal.direction


class Meeting(NamedTuple):
    time: float
    ids: tuple[int, int]  # the smaller first
    reach: float
    is_catch: bool = False


def _reaches(one, other):
    if one.is_hunter and other.is_hunter:
        return (RIVALS_REACH,)
    return (NOTICING_REACH, CATCHING_REACH) if one.is_hunter or other.is_hunter else ()


class SteppedScene:
    """`meetings` lists all that have happened. Simultaneous ones take place in the order of `rank(meeting)`."""

    def __init__(self, surface, animals, rank):
        self.surface = surface
        self.animals = list(animals)
        self.rank = rank
        self.now = 0.0
        self.meetings = []
        self._within_reach = set()

    def run(self, duration, time_step):
        self._meet_now()
        while self.now < duration:
            self._step(min(time_step, duration - self.now))
        return self

    def _pairs(self):
        for one, other in itertools.combinations(self.animals, 2):
            for reach in _reaches(one, other):
                yield one, other, reach

    def _offset(self, one, other, delay=0.0):
        positions = [self.surface.position(animal.place + delay * animal.velocity) for animal in (one, other)]
        return complex(*positions[1]) - complex(*positions[0])

    def _step(self, duration):
        walls = {animal: self.surface.next_wall(animal) for animal in self.animals if animal.velocity}
        delays = {animal: length / animal.pace for animal, (length, _) in walls.items()}
        duration = min(duration, *delays.values(), *(animal.due - self.now for animal in self.animals))
        for one, other, reach in self._pairs():
            if one.side == other.side and (one, other, reach) not in self._within_reach:
                duration = self._time_to_reach(one, other, reach, duration)

        self.now += duration
        for animal in self.animals:
            animal.place += duration * animal.velocity
        self._meet_now()
        for animal in list(self.animals):
            if animal.velocity and delays.get(animal, math.inf) <= duration:
                animal.direction = walls[animal][1]
                animal.side *= -1 if animal.flips else 1
            if animal.due <= self.now + 1e-12:
                self._ring(animal)
        self._meet_now()

    def _time_to_reach(self, one, other, reach, duration):
        """When a pair first comes within reach in a step, or else the step's duration."""
        start = self._offset(one, other)
        if abs(start) > reach + duration * (one.pace + other.pace):
            return duration
        change = self._offset(one, other, duration) - start
        if change == 0:
            return duration
        early = 0.0
        late = duration * min(max(-(start / change).real, 0), 1)  # when they are nearest
        if abs(self._offset(one, other, late)) > reach:
            return duration
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if abs(self._offset(one, other, middle)) <= reach:
                late = middle
            else:
                early = middle
        return late

    def _ring(self, animal):
        animal.due = self.now + animal.period
        if animal.is_eating:
            animal.is_eating = False
            # It meets again all that are within reach. Rivals are different, as a production has applied to them.
            self._within_reach = {pair for pair in self._within_reach if animal not in pair or pair[2] == RIVALS_REACH}
        else:
            self.surface.turn(animal)

    def _meet_now(self):
        before = self._within_reach
        self._within_reach = {
            (one, other, reach)
            for one, other, reach in self._pairs()
            if one.side == other.side and abs(self._offset(one, other)) <= reach * (1 + 1e-9)
        }
        new = {
            Meeting(self.now, (one.id, other.id), reach): (one, other)
            for one, other, reach in self._within_reach - before
        }
        for meeting in sorted(new, key=self.rank):
            if all(animal in self.animals for animal in new[meeting]):
                self._meet(meeting, *new[meeting])

    def _meet(self, meeting, one, other):
        hunter, prey = (one, other) if one.is_hunter else (other, one)
        is_catch = meeting.reach == CATCHING_REACH and not hunter.is_eating
        self.meetings.append(meeting._replace(is_catch=is_catch))
        if is_catch:
            self.animals.remove(prey)
            hunter.is_eating = True
            hunter.due = self.now + hunter.handling
