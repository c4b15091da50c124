"""A string as the turtle sees it. Allocates what the kernels need, and speaks in positions of the derived string."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.machine import Drawing, StringArrays
from lsys.geometry.budget import Budget
from lsys.geometry.facets import FacetMesh, joined
from lsys.geometry.shapes import DISC, POLYGON, SEGMENT, SPHERE, Shapes
from lsys.language.alphabet import Alphabet
from lsys.turtle.commands import Commands, Op
from lsys.turtle.draw_commands import MARK, TALLY, Canvas
from lsys.turtle.formats.view_file import View
from lsys.turtle.marks import Trail, first_pen, follow, parameters
from lsys.turtle.scanning import QUERY, find_queries, survey
from lsys.turtle.steering import TROPISM, TURTLE
from lsys.turtle.walk import Readings, Stacks, walk

_POINT = np.dtype((np.float64, 3))
_PIECE = 1 << 17
_FEW_SIDES = 6  # a prism of so few shows which way the turtle has rolled
_NEED_MOVES = [Op.BEGIN_TUBE, Op.FIRST_KNOT, Op.KNOT, Op.LAST_KNOT, Op.SIDES, Op.TEXTURE]


class Turtle:
    """What stays the same for all of a model's strings."""

    def __init__(self, alphabet: Alphabet, view: View) -> None:
        self.commands, self.view, self.names = Commands.of(alphabet), view, [kind.name for kind in alphabet]
        self.tropisms = np.array([tuple(tropism) for tropism in view.tropisms], TROPISM)
        self.surface_ends = np.array([view.surfaces[n].end if n in view.surfaces else (0.0,) * 3 for n in self.names])
        self._question_marks = alphabet.where(lambda kind: kind.name == "?" and not kind.arity)
        self.brackets = alphabet.named("[")
        self.has_subsystems = bool(alphabet.where(lambda kind: kind.opens_subsystem))

    def queries(self, string: StringArrays, spare: int) -> NDArray[np.void]:
        """The string's `?P ?H ?L ?U ?Q ?E`, with dtype QUERY."""
        (found,) = Budget(spare).allocate((_count(string.types, self._question_marks), QUERY))
        return found[: find_queries(string.types, self.commands, found)]


class Figure:
    """One string after its homomorphism. A method raises MemoryError if it would need more than `spare` bytes."""

    def __init__(self, turtle: Turtle, drawing: Drawing, spare: int) -> None:
        self._turtle, self._string, self._starts = turtle, drawing.string, drawing.starts
        self._spare = spare - sum(array.nbytes for array in drawing.string) * (drawing.starts is not None)
        self.budget = Budget(self._spare)  # for what is drawn
        self.lacks: set[str] = set()  # what could not be drawn, as far as it has been asked for

    @cached_property
    def _survey(self) -> tuple[NDArray[np.int64], int]:
        counts = np.zeros(len(Op), np.int64)
        return counts, survey(self._string.types, self._turtle.commands, counts)

    @property
    def counts(self) -> NDArray[np.int64]:
        """Of each Op."""
        return self._survey[0]

    def _depths(self, draws: bool) -> tuple[int, int]:
        """Room for branches and sub-L-systems. Counting brackets is quicker than a survey, and spare room is free."""
        if not draws and not self._turtle.has_subsystems:
            brackets = _count(self._string.types, self._turtle.brackets)
            if 8 * brackets * TURTLE.itemsize < self._spare:
                return brackets + 1, 1
        return self._survey[1] + 1, int(self.counts[Op.ENTER]) + 1

    def hidden(self, queries: NDArray[np.void]) -> NDArray[np.bool_]:
        """Which of the queries the homomorphism has rewritten."""
        if self._starts is None:
            return np.zeros(len(queries), np.bool_)
        letters = queries["position"] + 1
        hidden: NDArray[np.bool_] = self._starts[letters + 1] == self._starts[letters]
        return hidden

    def read(self, positions: NDArray[Any], ops: NDArray[Any]) -> NDArray[np.float64]:
        """For each query Op, its vector as the turtle reaches the module at the position. Positions are sorted.

        If a quaternion is asked for, all rows have a fourth column.
        """
        places, budget = positions if self._starts is None else self._starts[positions], Budget(self._spare)
        (vectors,) = budget.allocate((len(places), _POINT))
        self._walk(Readings(np.array(places, np.int32), np.array(ops, np.int32), vectors), budget, draws=False)
        if (asked := ops == Op.ORIENTATION).any():
            budget.spend(400 * len(places))
            axes = self.read(positions[asked].repeat(3), np.tile([Op.HEADING, Op.LEFT, Op.UP], int(asked.sum())))
            vectors = np.pad(vectors, ((0, 0), (0, 1)))
            vectors[asked] = _quaternions(axes.reshape(-1, 3, 3))
        return vectors

    @cached_property
    def shapes(self) -> Shapes:
        """Everything drawn. A shape's owner is the position of the module that it stands for."""
        canvas, trail = self._canvas, self._trail
        names = ("segments", "spheres", "discs", "polygons", "vertices")
        segments, *others, vertices = (getattr(canvas, name)[: canvas.tally[0][name]] for name in names)
        with np.errstate(all="ignore"):
            sheets, axes = self._curved(trail) if trail else ([], segments[:0])
        nodes, facets = joined(sheets)
        for made in (facets, axes):
            made["owner"] = made["order"]
        if len(axes):
            self.budget.spend(segments.nbytes + axes.nbytes)
            segments = np.concatenate([segments, axes])
        if self._starts is not None:
            for array in (segments, *others, facets):
                array["owner"] = self._owners(array["owner"])
        spheres, discs, polygons = others
        pens = trail.pens if trail else first_pen(self._turtle.view)
        return Shapes(segments, spheres, discs, polygons, vertices, facets, nodes, pens)

    def labels(self, texts: Sequence[str]) -> NDArray[np.void]:
        """With dtype LABEL. `texts` are the model's strings."""
        from lsys.turtle.labels import LABEL, written

        if not (self.counts[Op.LABEL] and self._trail):
            return np.empty(0, LABEL)
        rows = self._trail.rows(Op.LABEL)
        marks, counts = self._trail.marks[rows], self._trail.counts[rows]
        width = int(counts.max(initial=1))
        self.budget.spend(len(rows) * (300 + 80 * width))
        values = parameters(self._string.params, marks["offset"], counts, width)
        usable = (counts > 0) & (values[:, 0] >= 0) & (values[:, 0] < len(texts))
        if not usable.all():
            self.lacks.add("@L (its first parameter is no string)")
        labels, marks = np.empty(int(usable.sum()), LABEL), marks[usable]
        labels["position"], labels["colour"] = marks["position"], marks["colour"]
        labels["owner"], labels["text"] = self._owners(marks["order"]), written(values[usable], texts, self.budget)
        return labels

    def _owners(self, positions: NDArray[Any]) -> NDArray[Any]:
        return positions if self._starts is None else np.searchsorted(self._starts, positions, side="right") - 1

    @cached_property
    def _canvas(self) -> Canvas:
        none = np.empty(0, np.int32)
        return self._walk(Readings(none, none, np.empty((0, 3))), self.budget, draws=True)

    @cached_property
    def _trail(self) -> Trail | None:
        marks, turtle = self._canvas.marks[: self._canvas.tally[0]["marks"]], self._turtle
        if len(marks) == 1:
            return None
        return follow(marks, self._string.params, turtle.commands.arities, turtle.view, self.budget)

    def _curved(self, trail: Trail) -> tuple[list[FacetMesh], NDArray[np.void]]:
        """The sheets of surfaces and generalised cylinders, and the segments of those that are drawn as lines."""
        from lsys.turtle.cylinders import Tubes
        from lsys.turtle.surfaces import defined_patches, placed_surfaces

        view, axes = self._turtle.view, np.empty(0, SEGMENT)
        self._note_lacks(trail)
        sheets = [
            *placed_surfaces(trail, self._turtle.names, view, self.budget, self.lacks),
            *defined_patches(trail, view, self.budget, self.lacks),
        ]
        if len(trail.knots):
            tubes = Tubes(trail, view, self.budget)
            if view.staging.line_style in ("pixel", "polygon"):
                axes = tubes.segments()
            else:
                sheets += tubes.sheets(self.lacks)
        return sheets, axes

    def _note_lacks(self, trail: Trail) -> None:
        marks, names, types = trail.marks[trail.rows(Op.UNSUPPORTED)], self._turtle.names, self._string.types
        second = types[np.minimum(marks["order"] + 1, len(types) - 1)]
        for middle, last in np.unique(np.column_stack([second, marks["code"]]), axis=0).tolist():
            sequence = "@" + names[middle] * (middle != last) + names[last]
            self.lacks.add("% with a parameter" if names[last] == "%" else sequence)
        textures, kinds = (trail.values[trail.rows(op), 0] for op in (Op.TEXTURE, Op.BEGIN_TUBE))
        if len(unknown := textures[textures >= len(self._turtle.view.textures) + 1]):
            self.lacks.add(f"@Tx({unknown[0]:g}) (there is no such texture)")
        if len(unknown := kinds[~((kinds >= 1) & (kinds < 5))]):
            self.lacks.add(f"{{({unknown[0]:g}) (the types are 1 to 4)")

    def _walk(self, readings: Readings, budget: Budget, draws: bool) -> Canvas:
        turtle, counts = self._turtle, self.counts if draws else np.zeros(len(Op), np.int64)
        branches, systems = self._depths(draws)
        polygons = counts[Op.BEGIN_POLYGON] + counts[Op.BEGIN_TUBE]
        corners = counts[[Op.DRAW_EDGE, Op.MOVE_EDGE, Op.VERTEX]].sum() if polygons else 0
        marks_moves = bool(counts[_NEED_MOVES].any() or turtle.view.staging.sides <= _FEW_SIDES)
        moves = counts[Op.DRAW_EDGE : Op.MOVE + 1].sum() + counts[Op.VERTEX]
        *drawn, turtles, elasticities, scales = budget.allocate(
            (counts[Op.DRAW_EDGE] + counts[Op.DRAW], SEGMENT),
            (counts[Op.SPHERE], SPHERE),
            (counts[Op.DISC : Op.FACING_RING + 1].sum(), DISC),
            (polygons, POLYGON),
            (corners, _POINT),
            (polygons, POLYGON),
            (corners, _POINT),
            (1 + counts[Op.BEGIN_TUBE : Op.UNSUPPORTED + 1].sum() + moves * marks_moves, MARK),
            (branches, TURTLE),
            (branches, np.dtype((np.float64, (len(turtle.tropisms) + 1,)))),
            (systems, np.dtype(np.float64)),
        )
        start, heading, left, up = turtle.view.defaults, (0, 1, 0), (-1, 0, 0), (0, 0, -1)
        turtles[0] = (
            (0, 0, 0),
            heading,
            left,
            up,
            heading,
            up,
            start.width,
            start.scale,
            start.colour,
            start.bending,
            0,
        )
        elasticities[0, :-1], scales[0] = turtle.tropisms["elasticity"], start.scale
        stacks = Stacks(turtles, elasticities, scales, np.full((len(turtle.commands.widths), 3), np.nan))
        canvas = Canvas._make([*drawn, np.zeros(1, TALLY), marks_moves])
        canvas.marks[:1], canvas.tally["marks"] = np.zeros(1, MARK), 1
        ends = turtle.surface_ends
        walk(*self._string, turtle.commands, start, turtle.tropisms, ends, stacks, readings, canvas, draws)
        return canvas


def _count(types: NDArray[Any], codes: Sequence[int]) -> int:
    """In pieces that stay in the cache."""
    pieces = (types[start : start + _PIECE] for start in range(0, len(types), _PIECE))
    return sum(int(np.count_nonzero(piece == code)) for piece in pieces for code in codes)


def _quaternions(axes: NDArray[Any]) -> NDArray[np.float64]:
    """Shoemake's (x, y, z, w) for each matrix. The turtle's axes are left-handed, so their length is not always 1."""
    (hx, hy, hz), (lx, ly, lz), (ux, uy, uz) = axes.transpose(1, 2, 0)
    w2, x2, y2, zero = (1 + hx + ly + uz) / 4, -(ly + uz) / 2, (1 - uz) / 2, np.zeros(len(axes))
    with np.errstate(all="ignore"):
        by_w = np.array([lz - uy, ux - hz, hy - lx, 4 * w2]) / (4 * np.sqrt(w2))
        by_x = np.array([2 * x2, hy, hz, zero]) / (2 * np.sqrt(x2))
        by_y = np.array([zero, 2 * y2, lz, zero]) / (2 * np.sqrt(y2))
    by_z = np.array([zero, zero, zero + 1, zero])
    return np.transpose(np.select([w2 > 1e-10, x2 > 1e-10, y2 > 1e-10], [by_w, by_x, by_y], by_z))
