"""One step of a derivation, as the viewer shows it and answers questions about it."""

from __future__ import annotations

import textwrap
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen import origins
from lsys.engine.module_string import ModuleString, PackedString, packed
from lsys.language.animal_words import FIELD_NAMES
from lsys.language.program import Program
from lsys.language.sequences import AT_GROUPS, PREFIXES
from lsys.run.run import Run, derivation_of
from lsys.turtle.scene import Scene
from lsys.view.fields import field_names
from lsys.view.ground import walked_ground_level
from lsys.view.strays import is_animal

# Limits on the description of a module.
_LINE_WIDTH = 64
_EXCERPT_WIDTH = _LINE_WIDTH - len("  before  ")
_NEIGHBOURS = 4  # modules on each side
_MOST_FIELDS = 16
_BUILT_IN_FIELDS_ON_A_LINE = 3
_MOST_PRODUCTION_LINES = 5


class Frame(NamedTuple):
    """A step's string and scene, with the origin of each module. A position is an index into the string."""

    step: int
    scene: Scene
    string: ModuleString
    origins: NDArray[np.int64]  # for each module, the step and production that wrote it, as `origins.read` takes them
    program: Program
    time: float  # on the model's clock, if it has one
    ground_level: float | None  # as `walked_ground_level` gives it

    @classmethod
    def of(cls, run: Run) -> Frame:
        """The present step of a run whose code keeps origins."""
        derivation = derivation_of(run)
        return cls(
            step=run.steps_done,
            scene=run.scene(),
            string=run.string,
            origins=derivation.origins(),
            program=derivation.model.program,
            time=derivation.machine.now,
            ground_level=walked_ground_level(derivation.model),
        )

    def name_at(self, position: int) -> str:
        return packed(self.string).type_at(position).name

    def describe(self, position: int) -> str:
        """Several lines about a module: its name, its fields, its place in the string and the rule that made it."""
        string = packed(self.string)
        end = self._end_of_command(position)
        lines = [
            "".join(self.name_at(part) for part in range(position, end)),
            *_describe_fields(string, end - 1),
            f"module {position + 1:,} of {len(string):,}",
            f"  after   {_text_before(string, position)}",
            f"  before  {_text_from(string, end)}",
            *self._describe_origin(position),
        ]
        return "\n".join(lines)

    def _end_of_command(self, position: int) -> int:
        """The position just after the turtle command that starts here.

        A command such as `@O(1)` or `@Gs` is several modules, of which the last has the parameters.
        """
        name = self.name_at(position)
        # With `tuple`, a name must equal one of the characters and cannot match as a substring.
        if name not in tuple(PREFIXES) or position + 1 == len(self.string):
            length = 1
        elif name == "@" and self.name_at(position + 1) in tuple(AT_GROUPS):
            length = 3
        else:
            length = 2
        return min(position + length, len(self.string))

    def _describe_origin(self, position: int) -> list[str]:
        """Lines that give the step in which a module was made, and the production's place and text."""
        origin = origins.read(int(self.origins[position]))
        if origin.rule < 0:
            return ["from the axiom"]
        rule = next(rule for rule in self.program.rules if rule.number == origin.rule)
        location = rule.text.at
        file_name = PurePath(location.source.name).name
        one_line = " ".join(location.words.split())
        wrapped = textwrap.wrap(one_line, _LINE_WIDTH, max_lines=_MOST_PRODUCTION_LINES, placeholder=" ...")
        return [f"made in step {origin.step} by {file_name}:{location.line}", *(f"  {line}" for line in wrapped)]


def _describe_fields(string: PackedString, position: int) -> list[str]:
    """A line for each of a module's first parameters. An animal's built-in fields follow, with several on a line."""
    module_type = string.type_at(position)
    offset = string.offsets[position]
    fields = [f"{name} = {string.params[offset + index]:g}" for index, name in enumerate(field_names(module_type))]
    own_count = len(fields) - len(FIELD_NAMES) if is_animal(module_type) else len(fields)
    lines = [f"  {field}" for field in fields[: min(own_count, _MOST_FIELDS)]]
    if own_count > _MOST_FIELDS:
        lines.append("  ...")
    for first in range(own_count, len(fields), _BUILT_IN_FIELDS_ON_A_LINE):
        lines.append("  " + ", ".join(fields[first : first + _BUILT_IN_FIELDS_ON_A_LINE]))
    return lines


def _text_before(string: PackedString, position: int) -> str:
    """The text of the few modules that come before a position."""
    text = string.excerpt(position - _NEIGHBOURS, position)
    shown = text[-_EXCERPT_WIDTH:] or "the start"
    has_more = position > _NEIGHBOURS or len(text) > _EXCERPT_WIDTH
    return f"...{shown}" if has_more else shown


def _text_from(string: PackedString, position: int) -> str:
    """The text of the few modules that start at a position."""
    text = string.excerpt(position, position + _NEIGHBOURS)
    shown = text[:_EXCERPT_WIDTH] or "the end"
    has_more = position + _NEIGHBOURS < len(string) or len(text) > _EXCERPT_WIDTH
    return f"{shown}..." if has_more else shown
