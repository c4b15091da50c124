"""Warns of productions under `on timer` for a kind of animal whose timer is never started."""

from __future__ import annotations

import math
from collections.abc import Iterator

from lsys.errors import Diagnostic, warning
from lsys.language import syntax as tree
from lsys.language.animal_words import AnimalField, Event
from lsys.language.program import EventRules, Program


def find_unstarted_timers(program: Program, section: EventRules) -> Iterator[Diagnostic]:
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
        timers = [
            product.arguments[AnimalField.TIMER - len(AnimalField)] for product in products if product.code == code
        ]
        if timers and not any(map(_starts_timer, timers)):
            name = program.alphabet[code].name
            hint = f"give it one when it is made, as in {name}(timer = 0)"
            yield warning(rule.text.at, f"this event never happens: no {name} is given a timer", hint)


def _starts_timer(value: tree.Expression) -> bool:
    if isinstance(value, tree.Number):
        return math.isfinite(value.value)
    is_kept = isinstance(value, tree.Name) and value.name[0].isdigit()  # by `...`
    return not is_kept
