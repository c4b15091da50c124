"""Warns of productions of animals that are valid, but cannot do what their authors meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

from lsys.errors import Diagnostic, warning
from lsys.language import syntax as tree
from lsys.language.animal_words import AnimalField, Event
from lsys.language.program import EventRules, Program, Rule

_TIMER_INDEX = AnimalField.TIMER - len(AnimalField)  # from the end of an animal's fields


def find_animal_warnings(program: Program, section: EventRules) -> Iterator[Diagnostic]:
    yield from _unstarted_timers(program, section)
    for rule in section.rules:
        yield from _repeated_organ(rule)


def _repeated_organ(rule: Rule) -> Iterator[Diagnostic]:
    """Warn of `Leaf(area) < Larva(...) --> Leaf(area - 1) Larva(...)`, which has a `<` too many."""
    if rule.left and rule.successor and rule.successor[0].code == rule.left[-1]:
        module = rule.text.successor[0]
        hint = "to change the organ, leave out the '<', in a production under 'on timer' or another event"
        yield warning(module.at, f"this adds a second {module.name}, and leaves the first as it is", hint)


def _unstarted_timers(program: Program, section: EventRules) -> Iterator[Diagnostic]:
    """One warning for each kind. A kind that is never made gets none, as an option may have left it out."""
    if section.event != Event.TIMER:
        return
    products = list(program.axiom)
    for rule in program.rules:
        # A timer cannot start itself.
        is_timer_rule = any(rule is other for other in section.rules)
        products += [product for product in rule.successor if not is_timer_rule or product.code != rule.predecessor[-1]]

    first_rules = {rule.predecessor[-1]: rule for rule in reversed(section.rules) if rule.library_depth is None}
    for code, rule in first_rules.items():
        timers = [product.arguments[_TIMER_INDEX] for product in products if product.code == code]
        if timers and not any(map(_starts_timer, timers)):
            name = program.alphabet[code].name
            hint = f"give it one when it is made, as in {name}(timer = 0)"
            yield warning(rule.text.at, f"this event never happens: no {name} is given a timer", hint)


def _starts_timer(value: tree.Expression) -> bool:
    if isinstance(value, tree.Number):
        return math.isfinite(value.value)
    is_kept = isinstance(value, tree.Name) and tree.is_kept_field(value.name)
    return not is_kept
