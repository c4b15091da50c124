"""Warns of models that are valid, but unlikely to do what their authors meant."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.checks import assigned
from lsys.language.diagnostics import Diagnostic, Location, ModelError, counted
from lsys.language.program import BRANCH_END, Parameter, Program, Rule, RuleSet, System


def find(program: Program, has_server: bool) -> list[Diagnostic]:
    found = [] if has_server else list(_unanswered(program))
    made = set(program.first_uses)
    for system in program.systems:
        for rule_set in (system.growth, system.decomposition, system.homomorphism):
            context_owner = program.systems[0] if rule_set is system.homomorphism else system
            for rule in rule_set.rules:
                found += list(_never_made(program, rule, made))[:1] or _hidden(context_owner, rule)[:1]
                found += () if program.double else _inexact(rule)
            if rule_set is not system.growth or rule_set.seed is None:
                found += _shadowed(rule_set)
    return found


def _warning(at: Location, message: str, hint: str) -> Diagnostic:
    return Diagnostic("warning", at, message, hint)


def _modules(rule: Rule) -> list[tuple[int, tree.Module]]:
    codes, text = (*rule.left, *rule.predecessor, *rule.right), rule.text
    return list(zip(codes, (*text.left, *text.predecessor, *text.right), strict=True))


def _unanswered(program: Program) -> Iterator[Diagnostic]:
    for products in (program.axiom, *(rule.successor for rule in program.rules)):
        names = [program.alphabet[product.code] for product in products]
        for before, kind, product in zip(names, names[1:], products[1:], strict=False):
            if before[:2] == ("?", 0) and kind.name == "E":
                hint = "add an 'environment' line, or pass --env FILE.e"
                yield _warning(program.first_uses[product.code], "no environment will answer ?E", hint)
                return


def _never_made(program: Program, rule: Rule, made: set[int]) -> Iterator[Diagnostic]:
    """A name that is not made at all is often an option that is switched off, so only a wrong count is reported."""
    for code, module in _modules(rule):
        if code != BRANCH_END and code not in made:
            others = sorted(program.alphabet[c].arity for c in program.alphabet.named(module.name) if c in made)
            if others:
                wanted = counted(program.alphabet[code].arity, "parameter")
                message = f"this production can never match: no '{module.name}' with {wanted} is ever made"
                yield _warning(module.at, message, f"'{module.name}' is made with {' or '.join(map(str, others))}")


def _hidden(system: System, rule: Rule) -> list[Diagnostic]:
    found, never = [], "this production can never match"
    for number, (code, module) in enumerate(_modules(rule)):
        on_left = number < len(rule.left)
        if on_left and module.name in ("[", "]"):
            found.append(_warning(module.at, f"{never}: a left context passes over brackets", "leave the bracket out"))
        elif code in system.ignored and (on_left or number >= len(rule.left) + len(rule.predecessor)):
            hint = "take it out of 'ignore:', or add it to 'consider:'"
            found.append(_warning(module.at, f"{never}: contexts pass over '{module.name}'", hint))
    return found


def _shadowed(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """A production is shadowed by an earlier one that has no condition and asks for no more than it does."""
    certain: dict[int, list[Rule]] = {}
    for rule in rule_set.rules:
        earlier = certain.setdefault(rule.predecessor[0], [])
        if first := next((other for other in earlier if _covers(other, rule)), None):
            message = f"this production can never apply: the one at line {first.text.at.line} always comes first"
            hint = "put the more particular one first, or add a 'seed:' line to choose between them by weight"
            yield _warning(rule.text.at, message, hint)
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


def _inexact(rule: Rule) -> Iterator[Diagnostic]:
    changed = assigned(*rule.parts())
    for node in rule.nodes():
        if not (isinstance(node, tree.Operation) and node.operator in ("==", "!=")):
            continue
        for name, other in (node.operands, node.operands[::-1]):
            if (
                isinstance(name, tree.Name)
                and isinstance(rule.names[name.name], Parameter)
                and name.name not in changed
            ):
                value = _known(other)
                if value is not None and not _fits_32_bits(value):
                    message = f"'{name.name}' is stored in 32 bits, so it never equals {value:.12g}"
                    yield _warning(node.at, message, "compare with < or >, or add the line 'precision: double'")


def _known(node: tree.Expression) -> float | None:
    try:
        return constant(node)
    except ModelError:
        return None


def _fits_32_bits(value: float) -> bool:
    return abs(value) < 3e38 and struct.unpack("f", struct.pack("f", value)) == (value,)
