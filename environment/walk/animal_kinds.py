"""Tells the kernel about a model's kinds of animal, and which events have productions."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lsys.engine.event_frame import EventCase, event_cases
from lsys.language import syntax as tree
from lsys.language.animal_words import TRACK_COLUMNS, AnimalField, Event
from lsys.language.program import Parameter, Program
from lsys.language.semantics.checks import reachable_nodes
from lsys.protocol.habitat import WalkOptions

from .world import World
from .world_records import AT_CORNER, AT_NODE, AT_STEM_END, AT_TRIANGLE_SIDE, KIND, MODULE_TYPE, NONE, PAIR

_OBSERVING_CALLS = ("count_on_organ", "count_on_plant", "stop")
_EVENTS_BY_END = {
    AT_STEM_END: (Event.EDGE, Event.FORK),
    AT_TRIANGLE_SIDE: (Event.EDGE,),
    AT_CORNER: (),
    AT_NODE: (Event.FORK,),
}


def share_kinds(world: World, program: Program, options: WalkOptions) -> None:
    fauna = program.fauna
    assert fauna
    cases = event_cases(fauna)
    logged = [Event[name.upper()] for name in options.logged_events]

    kinds = np.zeros(len(fauna.kinds), KIND)
    kinds["code"] = fauna.codes
    kinds["own_fields"] = [kind.own_fields for kind in fauna.kinds]
    kinds["is_followed"] = [not options.followed or kind.name in options.followed for kind in fauna.kinds]
    kinds["cases"] = NONE
    for number, case in enumerate(cases):
        if case.event != Event.MEETING:
            kinds["cases"][case.kinds[0], case.event] = number
    logs_contacts = kinds["is_followed"] & (Event.CONTACT in logged)
    kinds["seeks_contacts"] = (kinds["cases"][:, Event.CONTACT] != NONE) | logs_contacts
    pairs = _list_pairs(cases, kinds)
    kinds["is_in_grid"] = (kinds["end_pair"] > kinds["first_pair"]) | program.calls_any({"neighbours"})
    if not _events_observe_animals(program):
        kinds["private_ends"] = [_private_ends(kind, logged) for kind in kinds]

    module_types = np.zeros(len(program.alphabet), MODULE_TYPE)
    module_types["width"] = [module_type.width for module_type in program.alphabet]
    module_types["kind"] = NONE
    module_types["kind"][fauna.codes] = range(len(kinds))

    record = world.record
    record["kind_count"] = len(kinds)
    record["organ_type_count"] = len(fauna.organs)
    record["shown_width"] = record["own_width"] + len(AnimalField)
    record["logged_events"] = sum({1 << event for event in logged})
    record["least_cell_size"] = pairs["reach"].max(initial=0)
    world.share("kinds", kinds)
    world.share("pairs", pairs)
    world.share("module_types", module_types)
    world.share("shown", np.zeros((2, record["shown_width"])))
    world.share("track_fields", _track_fields(program))
    record["track_width"] = world["track_fields"].shape[1]


def _events_observe_animals(program: Program) -> bool:
    """Whether an event can count the animals on an organ or a plant, or stop the run while they are on their way."""
    assert program.fauna
    functions = {name: function.text for name, function in program.functions.items()}
    sections = [section for section in program.fauna.sections if section.event != Event.STEP]
    rules = [rule for section in sections for rule in section.rules]
    if rules:
        rules += program.systems[0].decomposition.rules
    nodes = reachable_nodes([node for rule in rules for node in rule.nodes()], functions)
    return any(isinstance(node, tree.Call) and node.name in _OBSERVING_CALLS for node in nodes)


def _private_ends(kind: np.void, logged: list[Event]) -> int:
    """The bits of the ends of legs at which no production can apply to this kind, and nothing is logged."""
    if kind["is_in_grid"]:
        return 0
    bits = 0
    for end, events in _EVENTS_BY_END.items():
        is_logged = kind["is_followed"] and any(event in logged for event in events)
        if not is_logged and all(kind["cases"][event] == NONE for event in events):
            bits |= 1 << end
    return bits


def _list_pairs(cases: list[EventCase], kinds: NDArray[np.void]) -> NDArray[np.void]:
    """For each kind in turn, the kinds that it can meet. Fills in where each kind's pairs are."""
    meetings = {(case.reach, *case.kinds): number for number, case in enumerate(cases) if case.event == Event.MEETING}
    reaches = sorted({case.reach for case in cases if case.event == Event.MEETING})
    rows: list[tuple[float, int, int, int]] = []
    for kind in range(len(kinds)):
        kinds["first_pair"][kind] = len(rows)
        for reach in reaches:
            for other in range(len(kinds)):
                case = meetings.get((reach, kind, other), NONE)
                reverse_case = meetings.get((reach, other, kind), NONE)
                if case != NONE or reverse_case != NONE:
                    rows.append((reach, other, case, reverse_case))
        kinds["end_pair"][kind] = len(rows)
    return np.array(rows, PAIR)


def _track_fields(program: Program) -> NDArray[np.int32]:
    """For each kind and each column of the table `tracks`, the index of the kind's own field, or NONE."""
    assert program.fauna
    table = program.tables.get("tracks")
    columns = ["step", *(table.field_names if table else TRACK_COLUMNS)]
    indexes = np.full((len(program.fauna.kinds), len(columns)), NONE, np.int32)
    for row, kind in enumerate(program.fauna.kinds):
        for index, field in enumerate(program.alphabet[kind.code].fields[: kind.own_fields]):
            if field in columns:
                indexes[row, columns.index(field)] = index
    return indexes


def reads_heading(program: Program) -> bool:
    """Whether any production can read a heading. That is the only field which takes long to work out."""
    for rule in program.rules:
        matched = (*rule.left, *rule.predecessor, *rule.right)
        for node in rule.nodes():
            place = rule.names.get(node.name) if isinstance(node, tree.Name) else None
            if not isinstance(place, Parameter) or matched[place.module] not in program.animal_codes:
                continue
            if program.alphabet[matched[place.module]].fields[place.field] == "heading":
                return True
    return False
