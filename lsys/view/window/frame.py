"""One step of a derivation, as the viewer shows it and answers questions about it."""

from __future__ import annotations

import textwrap
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen import origins
from lsys.engine.module_string import ModuleString, packed
from lsys.language.program import Program
from lsys.language.sequences import AT_GROUPS, PREFIXES
from lsys.run.run import Run, derivation_of
from lsys.turtle.scene import Scene
from lsys.view.fields import field_names

_NEIGHBOURS, _WIDTH, _MOST_FIELDS = 4, 64, 16


class Frame(NamedTuple):
    step: int
    scene: Scene
    string: ModuleString
    origins: NDArray[np.int64]
    program: Program

    @classmethod
    def of(cls, run: Run) -> Frame:
        return cls(
            run.steps_done,
            run.scene(),
            run.string,
            derivation_of(run).machine.origins,
            derivation_of(run).model.program,
        )

    def name_at(self, position: int) -> str:
        return self.program.alphabet[packed(self.string).types[position]].name

    def describe(self, position: int) -> str:
        """The module, its fields, its place in the string and the production that made it."""
        string, alphabet, end = self.string, self.program.alphabet, self._end_of_command(position)
        kind, start = alphabet[packed(string).types[end - 1]], packed(string).offsets[end - 1]
        fields = [
            f"  {name} = {packed(string).params[start + index]:g}" for index, name in enumerate(field_names(kind))
        ]
        before, after = (
            packed(string).excerpt(position - _NEIGHBOURS, position),
            packed(string).excerpt(end, end + _NEIGHBOURS),
        )
        has_more = position > _NEIGHBOURS or len(before) > _WIDTH - 10
        goes_on = end + _NEIGHBOURS < len(string) or len(after) > _WIDTH - 10
        lines = [
            "".join(map(self.name_at, range(position, end))),
            *fields[:_MOST_FIELDS],
            *["  ..."] * (len(fields) > _MOST_FIELDS),
            f"module {position + 1:,} of {len(string):,}",
            f"  after   {'...' * has_more}{before[10 - _WIDTH :] or 'the start'}",
            f"  before  {after[: _WIDTH - 10] or 'the end'}{'...' * goes_on}",
        ]
        step, number = origins.read(int(self.origins[position]))
        if number < 0:
            return "\n".join([*lines, "from the axiom"])
        at = next(rule for rule in self.program.rules if rule.number == number).text.at
        production = textwrap.wrap(" ".join(at.words.split()), _WIDTH, max_lines=5, placeholder=" ...")
        made = f"made in step {step} by {PurePath(at.source.name).name}:{at.line}"
        return "\n".join([*lines, made, *(f"  {line}" for line in production)])

    def _end_of_command(self, position: int) -> int:
        """A turtle command such as `@O(1)` is several modules, of which the last has the parameters."""
        end, name = position + 1, self.name_at(position)
        if name in tuple(PREFIXES) and end < len(self.string):
            end += 1 + (name == "@" and self.name_at(end) in tuple(AT_GROUPS))
        return min(end, len(self.string))
