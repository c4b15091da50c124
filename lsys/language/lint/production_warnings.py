"""Warns of productions that are valid, but cannot do what their authors meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from lsys.errors import Diagnostic, counted, warning
from lsys.language import syntax as tree
from lsys.language.lint import expression_warnings
from lsys.language.program import BRANCH_END, Program, Rule, RuleSet, System


def find(program: Program, has_server: bool) -> list[Diagnostic]:
    found = [] if has_server else list(_unanswered(program))
    made = set(program.first_uses)
    for system in map(_without_libraries, program.systems):
        for rule_set in (system.growth, system.decomposition, system.homomorphism):
            context_owner = program.systems[0] if rule_set is system.homomorphism else system
            for rule in rule_set.rules:
                found += list(_never_made(program, rule, made))[:1] or _hidden(context_owner, rule)[:1]
            if rule_set is not system.growth or rule_set.seed is None:
                found += _shadowed(rule_set, could_be_weighted=rule_set is system.growth)
            else:
                found += _unrivalled(rule_set)
        found += _too_shallow(system)
    return [*found, *_unbalanced(program), *expression_warnings.find(program)]


def _without_libraries(system: System) -> System:
    """A library's productions are meant to give way to the model's, and have a depth of their own."""

    def own(rule_set: RuleSet) -> RuleSet:
        rules = tuple(rule for rule in rule_set.rules if rule.library_depth is None)
        return rule_set._replace(
            rules=rules, by_head={r.predecessor[0]: rule_set.by_head[r.predecessor[0]] for r in rules}
        )

    return system._replace(
        growth=own(system.growth), decomposition=own(system.decomposition), homomorphism=own(system.homomorphism)
    )


def _modules(rule: Rule) -> list[tuple[int, tree.Module]]:
    codes, text = (*rule.left, *rule.predecessor, *rule.right), rule.text
    return list(zip(codes, (*text.left, *text.predecessor, *text.right), strict=True))


def _unanswered(program: Program) -> Iterator[Diagnostic]:
    for products in (program.axiom, *(rule.successor for rule in program.rules)):
        names = [program.alphabet[product.code] for product in products]
        for before, kind, product in zip(names, names[1:], products[1:], strict=False):
            if before[:2] == ("?", 0) and kind.name == "E":
                hint = "add an 'environment' line, or pass --env FILE.e"
                yield warning(program.first_uses[product.code], "no environment will answer ?E", hint)
                return


def _never_made(program: Program, rule: Rule, made: set[int]) -> Iterator[Diagnostic]:
    """A name that is not made at all is often an option that is switched off, so only a wrong count is reported."""
    for code, module in _modules(rule):
        if code != BRANCH_END and code not in made:
            others = sorted(program.alphabet[c].arity for c in program.alphabet.named(module.name) if c in made)
            if others:
                wanted = counted(program.alphabet[code].arity, "parameter")
                message = f"this production can never match: no '{module.name}' with {wanted} is ever made"
                yield warning(module.at, message, f"'{module.name}' is made with {' or '.join(map(str, others))}")


def _hidden(system: System, rule: Rule) -> list[Diagnostic]:
    found, never = [], "this production can never match"
    for number, (code, module) in enumerate(_modules(rule)):
        on_left = number < len(rule.left)
        if on_left and module.name in ("[", "]"):
            found.append(warning(module.at, f"{never}: a left context passes over brackets", "leave the bracket out"))
        elif code in system.ignored and (on_left or number >= len(rule.left) + len(rule.predecessor)):
            hint = "take it out of 'ignore:', or add it to 'consider:'"
            found.append(warning(module.at, f"{never}: contexts pass over '{module.name}'", hint))
    return found


def _shadowed(rule_set: RuleSet, could_be_weighted: bool) -> Iterator[Diagnostic]:
    """A production is shadowed by an earlier one that has no condition and asks for no more than it does."""
    certain: dict[int, list[Rule]] = {}
    for rule in rule_set.rules:
        earlier = certain.setdefault(rule.predecessor[0], [])
        if first := next((other for other in earlier if _covers(other, rule)), None):
            message = f"this production can never apply: the one at line {first.text.at.line} always comes first"
            hint = "put the more particular one first"
            hint += "; weights need a 'seed:' line" * bool(could_be_weighted and rule.text.weight)
            yield warning(rule.text.at, message, hint)
        elif rule.text.condition is None:
            earlier.append(rule)


def _covers(general: Rule, particular: Rule) -> bool:
    def starts(part: Sequence[int], whole: Sequence[int]) -> bool:
        return whole[: len(part)] == part

    if not starts(general.left[::-1], particular.left[::-1]):
        return False
    if general.predecessor == particular.predecessor:
        return starts(general.right, particular.right)
    return not general.right and starts(general.predecessor, particular.predecessor)


def _unrivalled(rule_set: RuleSet) -> Iterator[Diagnostic]:
    for rule in rule_set.rules:
        if rule.text.weight and len(rule_set.by_head[rule.predecessor[0]]) == 1:
            hint = "for a chance, add a production that keeps the module, with the remaining weight"
            yield warning(rule.text.weight.at, "no other production competes, so this one is always chosen", hint)


def _too_shallow(system: System) -> Iterator[Diagnostic]:
    """cpfg models often count on one round only, so only a loop with a condition or a declared module is reported."""
    grown = system.growth.by_head
    for rule_set in (system.decomposition, system.homomorphism):
        heads = set() if rule_set.states_depth else set(rule_set.by_head)
        for rule in rule_set.rules:
            for (code, _), module in zip(rule.successor, rule.text.successor, strict=True):
                loops = rule_set is system.decomposition and rule.text.condition and code == rule.predecessor[0]
                if code in heads and ((loops and code not in grown) or module.declared):
                    yield warning(
                        module.at, f"this {module.name} is not rewritten again", "add a 'maximum depth:' line"
                    )
                    heads = set()


def _unbalanced(program: Program) -> Iterator[Diagnostic]:
    """A bracket that one production opens may be closed by another."""

    def opened(codes: Iterable[int]) -> int:
        return sum({"[": 1, "]": -1}.get(program.alphabet[code].name, 0) for code in codes)

    changes = [
        (opened(p.code for p in rule.successor) - opened(rule.predecessor), rule.text.at) for rule in program.rules
    ]
    changes = [(change, at) for change, at in changes if change]
    if len({change > 0 for change, _ in changes}) == 1 and not opened(product.code for product in program.axiom):
        for change, at in changes:
            yield warning(
                at, "this production's brackets do not balance", f"a '{']' if change > 0 else '['}' is missing"
            )
