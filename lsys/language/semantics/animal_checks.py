"""Checks the form of productions that name animals, and where a model uses the animals' actions and senses."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

from lsys.errors import Report, error
from lsys.language import syntax as tree
from lsys.language.animal_words import ACTIONS, ANIMAL_FUNCTIONS, ANIMAL_SENSES, GROUND_MODULE, Event
from lsys.language.program import EventRules, Program
from lsys.language.semantics.checks import reachable_nodes

_ONLY_IN_EVENT = {"cross": Event.CONTACT}
_ORGAN_HINT = "add it to the option 'on' of walk"


def rewrites_animals(production: tree.Production, animals: Collection[str]) -> bool:
    return any(module.name in animals for module in production.predecessor)


def check_animal_production(
    production: tree.Production, event: Event, animals: Collection[str], organs: Collection[str]
) -> None:
    """Check a production of an event, or a main production whose predecessor has an animal."""
    predecessor = production.predecessor
    has_organ = event != Event.STEP and predecessor[0].name not in animals
    rewritten = predecessor[1:] if has_organ else predecessor
    _check_rewritten_animals(production, rewritten, event, animals)
    for module in (*production.left, *production.right):
        if module.name in animals:
            hint = f"use count_on_organ({module.name}), or a production under 'on meeting'"
            raise error(module.at, "an animal's context is the plant, and cannot be another animal", hint)

    if has_organ:
        _check_rewritten_organ(production, organs)
    elif production.left:
        _check_is_organ(production.left[-1], production.left, organs)
    if production.right and event in (Event.FORK, Event.CONTACT):
        _check_is_organ(production.right[0], production.right, organs)


def _check_rewritten_animals(
    production: tree.Production, rewritten: Sequence[tree.Module], event: Event, animals: Collection[str]
) -> None:
    wanted = 2 if event == Event.MEETING else 1
    if len(rewritten) == wanted and all(module.name in animals for module in rewritten):
        return
    at = production.predecessor[0].at
    if event == Event.STEP:
        hint = "write the organ as a context, or change both under 'on timer'"
        raise error(at, "in a step, a production rewrites one animal and nothing else", hint)
    if not rewritten:
        hint = "to go back to the main productions, add the line: on step"
        raise error(at, f"a production under 'on {event.name.lower()}' must rewrite an animal", hint)
    what = "two animals" if event == Event.MEETING else "one animal"
    raise error(at, f"a production under 'on {event.name.lower()}' rewrites {what}", "their organ may stand before")


def _check_rewritten_organ(production: tree.Production, organs: Collection[str]) -> None:
    organ = production.predecessor[0]
    if organ.name not in organs:
        raise error(organ.at, f"'{organ.name}' is neither an animal nor an organ that animals walk on", _ORGAN_HINT)
    kept = production.successor[:1]
    if (
        not kept
        or kept[0].name != organ.name
        or (not organ.declared and len(kept[0].arguments) != len(organ.arguments))
    ):
        message = f"an event can change the fields of {organ.name}, but the successor must start with it"
        raise error(organ.at, message, "remove or replace an organ in a main production")


def _check_is_organ(module: tree.Module, context: Sequence[tree.Module], organs: Collection[str]) -> None:
    """Check the module of a context that is compared with an organ."""
    if module.name in organs:
        return
    if module.name != GROUND_MODULE:
        raise error(module.at, f"this context can never match: animals do not walk on '{module.name}'", _ORGAN_HINT)
    if len(context) > 1:
        raise error(module.at, f"{GROUND_MODULE} has no neighbours, so it must be the whole context")


def check_does_not_match_ground(production: tree.Production) -> None:
    for module in (*production.left, *production.right):
        if module.name == GROUND_MODULE:
            raise error(module.at, "this context can never match: there is no ground", "give walk ground = on")


def check_no_animal_is_matched(section: tree.Section, animals: Collection[str], where: str) -> None:
    """Check the productions of a section that cannot rewrite animals. `where` names the section."""
    for production in section.productions:
        for module in (*production.left, *production.predecessor, *production.right):
            if module.name in animals:
                raise error(module.at, f"{where} can make animals, but cannot match them", "use a main production")


def check_drawing_of_animals(homomorphism: tree.Section, animals: Collection[str]) -> None:
    for production in homomorphism.productions:
        matched = (*production.left, *production.predecessor, *production.right)
        for module in matched:
            if module.name in animals and len(matched) > 1:
                raise error(
                    module.at, "an animal is drawn by itself, without a context", "keep what it needs in a field"
                )


def check_calls(program: Program, report: Report) -> None:
    """Check that each action and each sense is used only where it has a meaning."""
    functions = {name: function.text for name, function in program.functions.items()}
    sections = program.fauna.sections if program.fauna else ()
    animal_nodes = {id(node) for section in sections for rule in section.rules for node in rule.nodes()}
    function_nodes = {id(node) for function in functions.values() for node in tree.walk(*function.body)}
    plant_nodes = [node for node in program.nodes() if id(node) not in animal_nodes and id(node) not in function_nodes]
    for call in _builtin_calls(plant_nodes, functions):
        if call.name in ACTIONS or call.name in ANIMAL_SENSES:
            with report.recovering():
                raise error(call.at, f"'{call.name}' can be used only in a production that rewrites an animal")

    drawing_nodes = [node for system in program.systems for rule in system.homomorphism.rules for node in rule.nodes()]
    for call in _builtin_calls(drawing_nodes, functions):
        if call.name != "count":
            with report.recovering():
                raise error(call.at, f"a homomorphism cannot use '{call.name}'", "keep its value in a field")
    for section in sections:
        _check_calls_in_event(section, report, functions)


def check_constants_are_not_assigned(program: Program, report: Report) -> None:
    """Constants such as UPPER are stored as data is, so an assignment would change them for the whole model."""
    constants = {name for name in program.data if "." not in name}
    for node in program.nodes():
        if isinstance(node, tree.Assignment) and node.target.name in constants:
            with report.recovering():
                raise error(node.target.at, f"'{node.target.name}' is a constant", "give this variable another name")


def _check_calls_in_event(section: EventRules, report: Report, functions: Mapping[str, tree.Declaration]) -> None:
    nodes = [node for rule in section.rules for node in rule.nodes()]
    for call in _builtin_calls(nodes, functions):
        event = _ONLY_IN_EVENT.get(call.name, section.event)
        if event != section.event:
            with report.recovering():
                raise error(call.at, f"'{call.name}' can be used only under 'on {event.name.lower()}'")
    if section.event != Event.FORK:
        return
    # These parts run for each way, and before one is chosen.
    for rule in section.rules:
        tested = tree.walk(*rule.text.before, rule.text.condition, rule.text.weight)
        for call in _builtin_calls(tested, functions):
            if call.name in ACTIONS:
                with report.recovering():
                    raise error(call.at, f"at a fork, '{call.name}' must be in the block after the condition")


def _builtin_calls(nodes: Iterable[tree.Statement], functions: Mapping[str, tree.Declaration]) -> list[tree.Call]:
    """The calls of actions and senses that these nodes can reach."""
    calls = [node for node in reachable_nodes(nodes, functions) if isinstance(node, tree.Call)]
    return [call for call in calls if call.name in ANIMAL_FUNCTIONS and call.name not in functions]
