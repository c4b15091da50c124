"""A string as the turtle sees it. Allocates what the kernels need, and speaks in positions of the derived string."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.machine import Arrays, Drawing
from lsys.language.alphabet import Alphabet
from lsys.turtle.commands import Commands, Op
from lsys.turtle.drawing import TALLY, Canvas
from lsys.turtle.reading import QUERY, find_queries, survey
from lsys.turtle.shapes import DISC, POLYGON, SEGMENT, SPHERE, Shapes
from lsys.turtle.steering import TROPISM, TURTLE
from lsys.turtle.view_file import View
from lsys.turtle.walk import Readings, Stacks, walk

_POINT = np.dtype((np.float64, 3))


class Turtle:
    """What stays the same for all of a model's strings."""

    def __init__(self, alphabet: Alphabet, view: View) -> None:
        self.commands, self.defaults = Commands.of(alphabet), view.defaults
        self.tropisms = np.array([tuple(tropism) for tropism in view.tropisms], TROPISM)
        self._question_marks = alphabet.where(lambda kind: kind.name == "?" and not kind.arity)

    def queries(self, string: Arrays, spare: int) -> NDArray[np.void]:
        """The string's `?P ?H ?L ?U ?E`, with dtype QUERY."""
        most = sum(int(np.count_nonzero(string.types == code)) for code in self._question_marks)
        (found,) = _allocate([(most, QUERY)], spare)
        return found[: find_queries(string.types, self.commands, found)]


class Figure:
    """One string after its homomorphism. A method raises MemoryError if it would need more than `spare` bytes."""

    def __init__(self, turtle: Turtle, drawing: Drawing, spare: int) -> None:
        self._turtle, self._string, self._starts = turtle, drawing.string, drawing.starts
        self._spare = spare - sum(array.nbytes for array in drawing.string) * (drawing.starts is not None)
        self.counts = np.zeros(len(Op), np.int64)
        self._deepest = survey(self._string.types, turtle.commands, self.counts)

    def hidden(self, queries: NDArray[np.void]) -> NDArray[np.bool_]:
        """Which of the queries the homomorphism has rewritten."""
        if self._starts is None:
            return np.zeros(len(queries), np.bool_)
        letters = queries["position"] + 1
        hidden: NDArray[np.bool_] = self._starts[letters + 1] == self._starts[letters]
        return hidden

    def read(self, positions: NDArray[Any], ops: NDArray[Any]) -> NDArray[np.float64]:
        """For each query Op, its vector as the turtle reaches the module at the position. Positions are sorted."""
        places = positions if self._starts is None else self._starts[positions]
        (vectors,) = _allocate([(len(places), _POINT)], self._spare)
        self._walk(Readings(np.array(places, np.int32), np.array(ops, np.int32), vectors), draws=False)
        return vectors

    @cached_property
    def shapes(self) -> Shapes:
        """Everything drawn. A shape's owner is the position of the module that it stands for."""
        none = np.empty(0, np.int32)
        canvas = self._walk(Readings(none, none, np.empty((0, 3))), draws=True)
        names = ("segments", "spheres", "discs", "polygons", "vertices")
        arrays = [getattr(canvas, name)[: canvas.tally[0][name]] for name in names]
        if self._starts is not None:
            for array in arrays[:-1]:
                array["owner"] = np.searchsorted(self._starts, array["owner"], side="right") - 1
        return Shapes(*arrays)

    def _walk(self, readings: Readings, draws: bool) -> Canvas:
        turtle, counts = self._turtle, self.counts * draws
        polygons = counts[Op.BEGIN_POLYGON]
        corners = counts[[Op.DRAW_EDGE, Op.MOVE_EDGE, Op.VERTEX]].sum() if polygons else 0
        *drawn, turtles, elasticities, scales = _allocate(
            [
                (counts[Op.DRAW_EDGE] + counts[Op.DRAW], SEGMENT),
                (counts[Op.SPHERE], SPHERE),
                (counts[Op.DISC : Op.FACING_RING + 1].sum(), DISC),
                (polygons, POLYGON),
                (corners, _POINT),
                (polygons, POLYGON),
                (corners, _POINT),
                (self._deepest + 1, TURTLE),
                (self._deepest + 1, np.dtype((np.float64, (len(turtle.tropisms) + 1,)))),
                (self.counts[Op.ENTER] + 1, np.dtype(np.float64)),
            ],
            self._spare,
        )
        start, heading, up = turtle.defaults, (0, 1, 0), (0, 0, -1)
        turtles[0] = (
            (0, 0, 0),
            heading,
            (-1, 0, 0),
            up,
            heading,
            up,
            start.width,
            start.scale,
            start.colour,
            start.bending,
        )
        elasticities[0, :-1], scales[0] = turtle.tropisms["elasticity"], start.scale
        stacks = Stacks(turtles, elasticities, scales, np.full((len(turtle.commands.widths), 3), np.nan))
        canvas = Canvas._make([*drawn, np.zeros(1, TALLY)])
        walk(*self._string, turtle.commands, start, turtle.tropisms, stacks, readings, canvas, draws)
        return canvas


def _allocate(requests: list[tuple[int, np.dtype[Any]]], spare: int) -> list[NDArray[Any]]:
    if sum(int(count) * dtype.itemsize for count, dtype in requests) > spare:
        raise MemoryError
    return [np.empty(count, dtype) for count, dtype in requests]
