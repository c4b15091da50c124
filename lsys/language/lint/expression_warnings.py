"""Warns of expressions and symbols that are valid, but are read otherwise than their authors are likely to think."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence

from lsys.errors import Diagnostic, ModelError, warning
from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.program import Parameter, Program, Rule, Variable
from lsys.language.semantics.checks import assigned


def find(program: Program) -> Iterator[Diagnostic]:
    yield from _stray_symbols(program.axiom_text)
    for rule in program.rules:
        yield from _stray_symbols(rule.text.successor)
        yield from _lost_assignments(rule)
        yield from () if program.double else _inexact(rule)
        if rule.text.condition and 0 < (_known(rule.text.condition) or 0) < 1:
            yield warning(rule.text.condition.at, "this condition always holds", "a weight goes after the successor")
    for node in program.nodes():
        if isinstance(node, tree.Operation) and node.doubtful and node.operator == "^":
            yield warning(node.at, "-a^b is read as (-a)^b", "write -(a^b), or (-a)^b if that is meant")
        elif isinstance(node, tree.Operation) and node.doubtful:
            yield warning(node.at, "a < b < c compares 0 or 1 with c", "write a < b && b < c")
    yield from _shared_counters(program)


def _stray_symbols(modules: Sequence[tree.Module]) -> Iterator[Diagnostic]:
    symbols = "".join(m.name if len(m.name) == 1 and not m.arguments else " " for m in modules)
    for digits in re.finditer(r"\d+", symbols):
        at = modules[digits.start()].at
        if at.body and at.body.source.text[at.body.start + at.body.length :].lstrip(" \t")[:1] in ("\n", "/", ""):
            yield warning(at, "this macro is a number, but stands where a module does", "give it another name")
        elif (
            symbols[digits.start() - 1 : digits.start()] in tuple("+-&^/\\")
            and re.search(r"^\d\d", digits[0])
            and digits[0].strip("01")
        ):
            yield warning(at, f"{digits[0]} is read as {len(digits[0])} modules", "a parameter goes in parentheses")
    for module in modules:
        if module.name == "#" and re.compile(r"# +[A-Za-z][a-z]{2}").match(module.at.source.text, module.at.start):
            yield warning(module.at, "this is read as modules", "comments are /* ... */ or //")


def _inexact(rule: Rule) -> Iterator[Diagnostic]:
    changed = assigned(*rule.parts())
    for node in rule.nodes():
        if not (isinstance(node, tree.Operation) and node.operator in ("==", "!=")):
            continue
        for name, other in (node.operands, node.operands[::-1]):
            is_stored = isinstance(name, tree.Name) and isinstance(rule.names[name.name], Parameter)
            value = _known(other) if is_stored else None
            if isinstance(name, tree.Name) and name.name not in changed and not _fits_32_bits(value or 0):
                message = f"'{name.name}' is stored in 32 bits, so it never equals {value:.12g}"
                yield warning(node.at, message, "compare with < or >, or add the line 'precision: double'")


def _lost_assignments(rule: Rule) -> Iterator[Diagnostic]:
    places = set(rule.names.values()) if any(module.open_ended for module in rule.text.successor) else set()
    for node in rule.nodes() if places else ():
        if isinstance(node, tree.Assignment):
            name, place = node.target.name, rule.names[node.target.name]
            if isinstance(place, Parameter) and place._replace(kept=True) in places:
                yield warning(node.target.at, f"'...' keeps '{name}' as it was", "set the field in the successor")


def _shared_counters(program: Program) -> Iterator[Diagnostic]:
    for text, names in program.functions.values():
        for node in tree.walk(*text.body):
            for name in assigned(*node.setup) if isinstance(node, tree.Loop) else ():
                place = names[name]
                if isinstance(place, Variable) and place.storage != "call" and isinstance(node, tree.Loop):
                    yield warning(node.at, f"this loop changes the global '{name}'", "give its counter another name")


def _known(node: tree.Expression) -> float | None:
    try:
        return constant(node)
    except ModelError:
        return None


def _fits_32_bits(value: float) -> bool:
    return abs(value) < 3e38 and struct.unpack("f", struct.pack("f", value)) == (value,)
