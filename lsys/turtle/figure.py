"""The turtle's interface for Python: the queries, readings, shapes and labels of one string.

The turtle walks the string that the homomorphism has made, called the drawn string here. Callers give and get
positions in the derived string, and `Figure` converts between the two.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.string_forms import Drawing, StringArrays
from lsys.geometry.budget import Budget
from lsys.geometry.facets import FacetMesh, joined
from lsys.geometry.quaternions import quaternions
from lsys.geometry.shapes import POINT, SEGMENT, Shapes
from lsys.language.alphabet import Alphabet
from lsys.turtle.commands import CommandTable, Op
from lsys.turtle.draw_commands import Canvas, allocate_canvas, unused_canvas
from lsys.turtle.formats.picture_settings import LineStyle
from lsys.turtle.formats.view_file import View
from lsys.turtle.marks import MarkTable, build_mark_table, first_pen, is_tube_kind, parameter_table
from lsys.turtle.scanning import QUERY, CommandCounts, find_queries
from lsys.turtle.steering import TURTLE
from lsys.turtle.tropisms import tropism_array
from lsys.turtle.walk import Readings, Stacks, WalkSettings, allocate_stacks, walk

_CHUNK_MODULES = 1 << 17  # so many modules stay in the processor's cache
_FEW_SIDES = 6  # a prism with so few sides shows which way the turtle has rolled
_STYLES_WITHOUT_TUBES = ("pixel", "polygon")  # these show a generalised cylinder as its axis
_GENEROUS_STACK_SHARE = 1 / 8  # of the spare memory, which a stack that is larger than needed may take
# Estimates of memory, with the temporary arrays.
_QUATERNION_BYTES = 400
_LABEL_BYTES = 300
_LABEL_PARAMETER_BYTES = 80


class Turtle:
    """What the turtle knows of a model: all that stays the same from one string to the next."""

    def __init__(self, alphabet: Alphabet, view: View) -> None:
        self.commands = CommandTable.of(alphabet)
        self.view = view
        self.names = [kind.name for kind in alphabet]  # by code
        self.bracket_codes = alphabet.named("[")
        self.has_subsystems = bool(alphabet.where(lambda kind: kind.opens_subsystem))
        self._question_mark_codes = alphabet.where(lambda kind: kind.name == "?" and not kind.arity)

        surface_ends = np.zeros((len(self.names), 3))
        for code, name in enumerate(self.names):
            if name in view.surfaces:
                surface_ends[code] = view.surfaces[name].end
        self.walk_settings = WalkSettings(
            commands=self.commands,
            defaults=view.defaults,
            tropisms=tropism_array(view.tropisms),
            surface_ends=surface_ends,
        )

    @cached_property
    def solid_parts(self) -> dict[int, NDArray[np.void]]:
        """The solid rectangles of each texture that has holes, by the texture's number."""
        # Imported late, because most models have no texture and then start sooner.
        from lsys.geometry.masks import solid_rectangles
        from lsys.turtle.formats.textures import solid_pixels

        parts = {}
        for number, texture in enumerate(self.view.textures, start=1):
            if texture is not None and not solid_pixels(texture).all():
                parts[number] = solid_rectangles(solid_pixels(texture))
        return parts

    def queries(self, string: StringArrays, spare: int) -> NDArray[np.void]:
        """The string's `?P ?H ?L ?U ?Q ?E`, with the dtype QUERY. `spare` is the memory that is left, in bytes."""
        most_queries = _count_modules(string.types, self._question_mark_codes)
        found = Budget(spare).allocate(most_queries, QUERY)
        count = find_queries(string.types, self.commands, found)
        return found[:count]


class _CurvedShapes(NamedTuple):
    """The shapes that are drawn from the marks, after the walk."""

    meshes: list[FacetMesh]  # surfaces, and solid generalised cylinders
    tube_axes: NDArray[np.void]  # segments, for generalised cylinders that are drawn as lines


class Skeleton(NamedTuple):
    """The axes of a figure's stems, in whatever style they are shown. Orders are positions in the drawn string."""

    string: StringArrays  # the drawn string
    commands: CommandTable
    segments: NDArray[np.void]  # of `F` and `G`
    curve_segments: NDArray[np.void]  # the strips of generalised cylinders that are tubes or lines
    curve_starts: NDArray[np.int32]  # for each of those, the order of the control point at which its span starts
    open_spans: NDArray[np.int32]  # the orders of the spans that sweep an open contour, and so are no tubes
    has_widths: bool  # false if stems are shown as lines


class Figure:
    """One string as the turtle sees it. A method raises MemoryError if it would need more than `spare` bytes."""

    def __init__(self, turtle: Turtle, drawing: Drawing, spare: int) -> None:
        self._turtle = turtle
        self._string = drawing.string
        self._starts = drawing.starts  # None if the drawn string is the derived string
        self._spare = spare
        if drawing.starts is not None:
            self._spare -= drawing.string.types.nbytes + drawing.string.params.nbytes
        self.budget = Budget(self._spare)  # for what is drawn
        self.unsupported: set[str] = set()  # what could not be drawn, among the shapes and labels asked for so far

    @cached_property
    def counts(self) -> CommandCounts:
        return CommandCounts.of(self._string.types, self._turtle.commands)

    def hidden(self, queries: NDArray[np.void]) -> NDArray[np.bool_]:
        """Which of the queries the homomorphism has rewritten."""
        if self._starts is None:
            return np.zeros(len(queries), np.bool_)
        letters = queries["position"] + 1
        hidden: NDArray[np.bool_] = self._starts[letters + 1] == self._starts[letters]
        return hidden

    def read(self, positions: NDArray[Any], ops: NDArray[Any]) -> NDArray[np.float64]:
        """For each query's Op, its vector when the turtle reaches the module at its position. Positions are sorted.

        If a quaternion is asked for, all rows have a fourth column.
        """
        budget = Budget(self._spare)
        drawn_positions = positions if self._starts is None else self._starts[positions]
        vectors = budget.allocate(len(positions), POINT)
        readings = Readings(positions=np.array(drawn_positions, np.int32), ops=np.array(ops, np.int32), vectors=vectors)
        self._walk(self._stacks_for_reading(budget), readings, unused_canvas())

        wants_quaternion = ops == Op.ORIENTATION
        if wants_quaternion.any():
            budget.spend(_QUATERNION_BYTES * len(positions))
            vectors = np.pad(vectors, ((0, 0), (0, 1)))
            vectors[wants_quaternion] = self._read_quaternions(positions[wants_quaternion])
        return vectors

    @cached_property
    def shapes(self) -> Shapes:
        """Everything that is drawn. A shape's owner is the position of the module that the shape stands for."""
        canvas = self._canvas
        filled = canvas.filled[0]
        table = self._mark_table
        if table is None:
            pens = first_pen(self._turtle.view)
            curved = _CurvedShapes(meshes=[], tube_axes=np.empty(0, SEGMENT))
        else:
            pens = table.pens
            with np.errstate(all="ignore"):
                curved = self._curved_shapes(table)

        mesh = joined(curved.meshes)
        mesh.facets["owner"] = mesh.facets["order"]
        curved.tube_axes["owner"] = curved.tube_axes["order"]
        segments = canvas.segments[: filled["segments"]]
        if len(curved.tube_axes):
            self.budget.spend(segments.nbytes + curved.tube_axes.nbytes)
            segments = np.concatenate([segments, curved.tube_axes])

        shapes = Shapes(
            segments=segments,
            spheres=canvas.spheres[: filled["spheres"]],
            discs=canvas.discs[: filled["discs"]],
            polygons=canvas.polygons[: filled["polygons"]],
            vertices=canvas.vertices[: filled["vertices"]],
            facets=mesh.facets,
            nodes=mesh.nodes,
            pens=pens,
        )
        if self._starts is not None:
            for array in (shapes.segments, shapes.spheres, shapes.discs, shapes.polygons, shapes.facets):
                array["owner"] = self.derived_positions(array["owner"])
        return shapes

    @property
    def line_style(self) -> LineStyle:
        """The view's line style. Without one, a string that sets widths is shown with cylinders."""
        style = self._turtle.view.picture_settings.line_style
        if style is not None:
            return style
        return "cylinder" if self.counts.of_ops(Op.WIDEN, Op.NARROW) > 0 else "pixel"

    def skeleton(self) -> Skeleton:
        """A shape's owner is as in `shapes`."""
        from lsys.turtle.cylinders import Tubes

        view = self._turtle.view
        curves = np.empty(0, SEGMENT)
        starts = np.empty(0, np.int32)
        is_open = np.empty(0, np.bool_)
        table = self._mark_table
        if table is not None and len(table.control_points):
            with np.errstate(all="ignore"):
                tubes = Tubes(table, view, self.budget)
                curves = tubes.segments()
            curves["owner"] = self.derived_positions(curves["order"])
            starts = tubes.span_starts()
            is_open = tubes.has_open_contour() & (view.picture_settings.line_style not in _STYLES_WITHOUT_TUBES)
        return Skeleton(
            string=self._string,
            commands=self._turtle.commands,
            segments=self.shapes.segments[: self._canvas.filled[0]["segments"]],
            curve_segments=curves[~is_open],
            curve_starts=starts[~is_open],
            open_spans=curves["order"][is_open],
            has_widths=self.line_style != "pixel" or (len(curves) > 0 and view.picture_settings.line_style is None),
        )

    def with_holes(self, shapes: Shapes) -> Shapes:
        """Some of this figure's shapes, without the parts that the clear pixels of textures hide in a picture."""
        view = self._turtle.view
        if not (view.textures and self._turtle.solid_parts):
            return shapes
        from lsys.geometry.holes import cut_holes  # most models have no holes, and then start sooner

        cuts_segments = view.picture_settings.line_style == "cylinder"  # lines and ribbons show no texture
        return cut_holes(shapes, self._turtle.solid_parts, Budget(self.budget.spare), cuts_segments=cuts_segments)

    def labels(self, texts: Sequence[str]) -> NDArray[np.void]:
        """The labels of `@L`, with the dtype LABEL. `texts` are the model's string constants."""
        from lsys.turtle.labels import LABEL, label_texts  # only pictures need them, so a run starts sooner

        table = self._mark_table if self.counts.of_ops(Op.LABEL) else None
        if table is None:
            return np.empty(0, LABEL)
        rows = table.rows(Op.LABEL)
        marks = table.marks[rows]
        arities = table.arities[rows]
        columns = int(arities.max(initial=1))
        self.budget.spend(len(rows) * (_LABEL_BYTES + _LABEL_PARAMETER_BYTES * columns))
        values = parameter_table(self._string.params, marks["offset"], arities, columns)

        text_numbers = values[:, 0]
        has_text = (arities > 0) & (text_numbers >= 0) & (text_numbers < len(texts))
        if not has_text.all():
            self.unsupported.add("@L (its first parameter is no string)")
        marks = marks[has_text]
        labels = np.empty(len(marks), LABEL)
        labels["position"] = marks["position"]
        labels["colour"] = marks["colour"]
        labels["owner"] = self.derived_positions(marks["order"])
        labels["text"] = label_texts(values[has_text], texts, self.budget)
        return labels

    def derived_positions(self, drawn_positions: NDArray[Any]) -> NDArray[Any]:
        """For modules of the drawn string, the positions of the derived modules that they come from."""
        if self._starts is None:
            return drawn_positions
        return np.searchsorted(self._starts, drawn_positions, side="right") - 1

    def _read_quaternions(self, positions: NDArray[Any]) -> NDArray[np.float64]:
        axis_ops = np.tile([Op.HEADING, Op.LEFT, Op.UP], len(positions))
        axes = self.read(positions.repeat(3), axis_ops)
        return quaternions(axes.reshape(-1, 3, 3))

    def _walk(self, stacks: Stacks, readings: Readings, canvas: Canvas) -> None:
        walk(self._string.types, self._string.params, self._turtle.walk_settings, stacks, readings, canvas)

    def _exact_stacks(self, budget: Budget) -> Stacks:
        """Stacks that are sized from the counts of the string's commands."""
        return allocate_stacks(
            self._turtle.walk_settings,
            branch_depth=self.counts.deepest_branch,
            subsystem_depth=self.counts.of_ops(Op.ENTER_SUBSYSTEM),
            budget=budget,
        )

    def _stacks_for_reading(self, budget: Budget) -> Stacks:
        """Stacks for a walk that draws nothing, with a row for every `[` if memory allows.

        Counting the brackets is quicker than finding their deepest nesting, and rows that are never used cost nothing.
        """
        turtle = self._turtle
        if not turtle.has_subsystems:
            brackets = _count_modules(self._string.types, turtle.bracket_codes)
            if brackets * TURTLE.itemsize < _GENEROUS_STACK_SHARE * self._spare:
                return allocate_stacks(turtle.walk_settings, branch_depth=brackets, subsystem_depth=0, budget=budget)
        return self._exact_stacks(budget)

    @cached_property
    def _canvas(self) -> Canvas:
        """The shapes and marks of a walk that draws."""
        marks_steps = self.counts.needs_step_marks or self._turtle.view.picture_settings.sides <= _FEW_SIDES
        canvas = allocate_canvas(self.counts, marks_steps, self.budget)
        no_readings = Readings(positions=np.empty(0, np.int32), ops=np.empty(0, np.int32), vectors=np.empty(0, POINT))
        self._walk(self._exact_stacks(self.budget), no_readings, canvas)
        return canvas

    @cached_property
    def _mark_table(self) -> MarkTable | None:
        """The marks of the walk that draws, or None if no command has left a mark."""
        marks = self._canvas.marks[: self._canvas.filled[0]["marks"]]
        if len(marks) == 1:  # only the mark for the start of the string
            return None
        turtle = self._turtle
        return build_mark_table(marks, self._string.params, turtle.commands.arities, turtle.view, self.budget)

    def _curved_shapes(self, table: MarkTable) -> _CurvedShapes:
        # Imported late, because most models have no curved shapes and then start sooner.
        from lsys.turtle.cylinders import Tubes
        from lsys.turtle.surfaces import defined_patches, placed_surfaces

        view = self._turtle.view
        self._note_unknown_commands(table)
        self._note_unknown_numbers(table)
        meshes = [
            *placed_surfaces(table, self._turtle.names, view, self.budget, self.unsupported),
            *defined_patches(table, view, self.budget, self.unsupported),
        ]
        tube_axes = np.empty(0, SEGMENT)
        if len(table.control_points):
            tubes = Tubes(table, view, self.budget)
            if view.picture_settings.line_style in _STYLES_WITHOUT_TUBES:
                tube_axes = tubes.segments()
            else:
                meshes += tubes.meshes(self.unsupported)
        return _CurvedShapes(meshes, tube_axes)

    def _note_unknown_commands(self, table: MarkTable) -> None:
        """Add the spelling of each command that lsys does not support to `unsupported`."""
        names = self._turtle.names
        types = self._string.types
        marks = table.marks[table.rows(Op.UNSUPPORTED)]
        second_codes = types[np.minimum(marks["order"] + 1, len(types) - 1)]
        code_pairs = np.unique(np.column_stack([second_codes, marks["code"]]), axis=0)
        for second, last in code_pairs.tolist():
            if names[last] == "%":
                self.unsupported.add("% with a parameter")
            elif second == last:
                self.unsupported.add(f"@{names[last]}")
            else:
                self.unsupported.add(f"@{names[second]}{names[last]}")

    def _note_unknown_numbers(self, table: MarkTable) -> None:
        """Add the first texture and the first kind of tube that do not exist to `unsupported`."""
        textures = table.values[table.rows(Op.TEXTURE), 0]
        unknown_textures = textures[textures >= len(self._turtle.view.textures) + 1]
        if len(unknown_textures):
            self.unsupported.add(f"@Tx({unknown_textures[0]:g}) (there is no such texture)")
        kinds = table.values[table.rows(Op.BEGIN_TUBE), 0]
        unknown_kinds = kinds[~is_tube_kind(kinds)]
        if len(unknown_kinds):
            self.unsupported.add(f"{{({unknown_kinds[0]:g}) (the types are 1 to 4)")


def _count_modules(types: NDArray[Any], codes: Sequence[int]) -> int:
    """How many of a string's modules have one of these codes."""
    count = 0
    for start in range(0, len(types), _CHUNK_MODULES):
        chunk = types[start : start + _CHUNK_MODULES]
        for code in codes:
            count += int(np.count_nonzero(chunk == code))
    return count
