"""The events of animals in a trace, and how `--trace` and `--why` write them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lsys.engine.codegen.trace_events import TraceEvent, TraceKind
from lsys.engine.event_frame import EventCase, event_cases
from lsys.engine.module_string import PackedString
from lsys.language.animal_words import GROUND_MODULE, LOWER, AnimalField
from lsys.language.program import Program


class AnimalEvent(NamedTuple):
    """One event, or one animal's turn in a step, with all that was tried in it."""

    start: TraceEvent  # of the kind EVENT
    trace: list[TraceEvent]
    cases: Sequence[EventCase]  # of the whole model

    @property
    def case(self) -> EventCase:
        return self.cases[self.start.rule]

    def describe(self) -> str:
        """The time and the name of the event."""
        return f"{self.start.values[0]:>10.7g} s  {self.case.event.name.lower():<7}"

    def animals(self, program: Program) -> str:
        """The animals as the productions saw them."""
        return spell_modules(program, [program.animal_codes[kind] for kind in self.case.kinds], self.start.values[1:])


def split_trace(
    trace: Sequence[TraceEvent], program: Program, sections: Mapping[int, str]
) -> tuple[list[TraceEvent], list[AnimalEvent]]:
    """The plant's part of a trace, and the animals' events. `sections` has the section of each production."""
    cases = event_cases(program.fauna) if program.fauna else []
    of_plant: list[TraceEvent] = []
    events = []
    current = of_plant
    for item in trace:
        if item.kind == TraceKind.EVENT:
            current = []
            events.append(AnimalEvent(item, current, cases))
        elif item.kind == TraceKind.EVENT_ENDS:
            current = of_plant
        elif item.kind == TraceKind.WAY or sections[item.rule] != "homomorphism":
            current.append(item)
    return of_plant, events


def organ_name(plant: PackedString, position: int) -> str:
    return plant.excerpt(position, position + 1) if position >= 0 else GROUND_MODULE


def spell_modules(program: Program, codes: Sequence[int], params: Sequence[float]) -> str:
    """Modules in cpfg's notation. An animal's many fields are written by name, and only the more telling ones."""
    if set(codes).isdisjoint(program.animal_codes):
        return PackedString(program.alphabet, np.array(codes, np.intp), np.array(params)).text()
    words = []
    offset = 0
    for code in codes:
        module_type = program.alphabet[code]
        values = params[offset : offset + module_type.width]
        offset += module_type.width
        if code in program.animal_codes:
            words.append(f"{module_type.name}({', '.join(_telling_fields(module_type.fields, values))})")
        else:
            words.append(spell_modules(program, [code], values))
    return " ".join(words)


def _telling_fields(names: Sequence[str], values: Sequence[float]) -> list[str]:
    own_count = len(names) - len(AnimalField)
    built_in = values[own_count:]
    parts = [f"id = {built_in[AnimalField.ID]:.0f}" if built_in[AnimalField.ID] > 0 else "new"]
    parts += [f"{name} = {value:g}" for name, value in zip(names[:own_count], values, strict=False)]
    parts.append(f"speed = {built_in[AnimalField.SPEED]:g}")
    if math.isfinite(built_in[AnimalField.TIMER]):
        parts.append(f"timer = {built_in[AnimalField.TIMER]:g}")
    if built_in[AnimalField.SIDE] == LOWER:
        parts.append("side = LOWER")
    return parts
