"""Tells which production rewrote which module, and why a chosen one did not apply."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

import numpy as np

from lsys.engine.codegen.trace_events import TraceEvent, TraceKind
from lsys.engine.compiler import Executable
from lsys.engine.module_string import ModuleString, excerpt, pieces
from lsys.errors import UsageError, counted
from lsys.language.alphabet import END
from lsys.language.program import Program, Rule
from lsys.run.model import Model
from lsys.run.run import Run


class Tracer:
    """`places` choose productions, as "LINE" or "FILE:LINE". Unless `everything`, only they are reported on."""

    def __init__(self, model: Model, places: Sequence[str], everything: bool) -> None:
        self._model, self._program, self._everything = model, model._program, everything
        self._rules = {rule.number: rule for rule in self._program.rules}
        self._chosen = {rule.number: rule for place in places for rule in _rules_at(self._program, place)}
        self._kinds = {
            rule.number: kind
            for system in self._program.systems
            for kind in ("growth", "decomposition", "homomorphism")
            for rule in getattr(system, kind).rules
        }
        self._places = {number: _place(rule) for number, rule in self._rules.items()}

    def start(self, seed: int | None, steps: int | None, strict: bool) -> Run:
        return self._model._start(Executable(self._program, self._chosen), seed, steps, strict, {}, None)

    def step(self, run: Run, say: Callable[[str], None]) -> None:
        """If the step fails, what it did up to then is still told."""
        say(f"step {run.steps_done + 1}")
        run._answer()
        source = run._machine.string()
        try:
            run._rewrite()
        finally:
            self._report(run, source, ("growth", "decomposition"), say)

    def draw(self, run: Run, say: Callable[[str], None]) -> None:
        say("homomorphism")
        with run._showing("homomorphism"):
            source = run._machine.string()
            run._machine.take_events()
            run._machine.draw(for_turtle=False)
        self._report(run, source, ("homomorphism",), say)

    def _report(self, run: Run, source: ModuleString, kinds: Sequence[str], say: Callable[[str], None]) -> None:
        by_position = defaultdict(list)
        for event in run._machine.take_events():
            if self._kinds[event.rule] in kinds:
                by_position[event.position].append(event)
        chosen = [rule for number, rule in self._chosen.items() if self._kinds[number] in kinds]
        candidates = {rule.number: _namesakes(source, rule) for rule in chosen}
        for position in sorted({*by_position, *(p for positions in candidates.values() for p in positions)}):
            events = by_position[position]
            lines = [line for event in events if (line := self._describe(event, events, source))]
            for rule in chosen:
                if position in candidates[rule.number] and all(event.rule != rule.number for event in events):
                    lines.append(
                        self._refusal(
                            rule, excerpt(source, position, position + 1), self._untried(rule, source, position, events)
                        )
                    )
            for line in lines:
                say(f"  {position + 1:>4}  {line}")
        for rule in chosen:
            if not candidates[rule.number] and not any(
                e.rule == rule.number for es in by_position.values() for e in es
            ):
                name = self._program.alphabet[rule.predecessor[0]].name
                say(f"        {self._places[rule.number]} is not tried: the string has no {name}")

    def _describe(self, event: TraceEvent, siblings: Sequence[TraceEvent], source: ModuleString) -> str:
        rule, alphabet = self._rules[event.rule], self._program.alphabet
        kind = self._kinds[rule.number]
        if event.kind == TraceKind.APPLIED:
            if not self._everything and rule.number not in self._chosen:
                return ""
            size = sum(alphabet[code].width for code in rule.predecessor)
            before = self._spell(rule.predecessor, event.values[:size])
            after = self._spell([product.code for product in rule.successor], event.values[size:])
            note = "" if kind == "growth" else f", {kind}"
            indent = "  " * (event.depth + (kind == "decomposition"))
            return f"{indent}{before} --> {after or '*'}   [{self._places[rule.number]}{note}]"
        in_source = source._types[event.position] == rule.predecessor[0] and event.depth == 0
        is_own = in_source and (
            kind != "decomposition"
            or not any(self._kinds[e.rule] == "growth" and e.kind == TraceKind.APPLIED for e in siblings)
        )
        subject = (
            excerpt(source, event.position, event.position + 1)
            if is_own
            else f"a new {alphabet[rule.predecessor[0]].name}"
        )
        if event.kind == TraceKind.HELD:
            if any(other.kind == TraceKind.APPLIED and other.rule == rule.number for other in siblings):
                return ""
            reason = f"it holds, with weight {event.values[0]:g}, but is not the one chosen"
        elif event.kind == TraceKind.TOO_DEEP:
            reason = f"the {kind} has reached its maximum depth"
        elif event.kind == TraceKind.REFUSED:
            values = (
                f"{name.name} = {value:.9g}" for name, value in zip(rule.tested_names(), event.values, strict=True)
            )
            reason = f"its condition is false, with {', '.join(values)}".removesuffix(", with ")
        else:
            reason = self._mismatch(rule, *map(int, event.values))
        return self._refusal(rule, subject, reason)

    def _refusal(self, rule: Rule, subject: str, reason: str) -> str:
        return f"{subject}: not {self._places[rule.number]}, because {reason}"

    def _mismatch(self, rule: Rule, number: int, found: int) -> str:
        alphabet = self._program.alphabet
        sought, met = alphabet[(*rule.left, *rule.predecessor, *rule.right)[number]], alphabet[found]
        part = "left context" if number < len(rule.left) else "predecessor"
        part = "right context" if number >= len(rule.left) + len(rule.predecessor) else part
        if sought.name == met.name:
            wanted = counted(sought.arity, "parameter")
            return f"its {part} needs {sought.name} with {wanted} and finds it with {met.arity}"
        edge = "the start of the string" if part == "left context" else "the end of the string"
        return f"its {part} needs {sought.name} and finds {edge if found == END else met.name}"

    def _untried(self, rule: Rule, source: ModuleString, position: int, events: Sequence[TraceEvent]) -> str:
        wanted, met = (self._program.alphabet[code] for code in (rule.predecessor[0], source._types[position]))
        if met != wanted:
            return f"it needs {counted(wanted.arity, 'parameter')}"
        if first := next((event for event in events if event.kind == TraceKind.APPLIED), None):
            return f"{self._places[first.rule]} applies first"
        return "the module is part of an earlier predecessor, is cut off, or follows another L-system"

    def _spell(self, codes: Sequence[int], params: Sequence[float]) -> str:
        return "".join(pieces(ModuleString(self._program.alphabet, np.array(codes, np.intp), np.array(params))))


def _place(rule: Rule) -> str:
    return f"{PurePath(rule.text.at.source.name).name}:{rule.text.at.line}"


def _rules_at(program: Program, place: str) -> Iterator[Rule]:
    file, _, line = place.rpartition(":")
    name = PurePath(file or program.at.source.name).name
    rules = [rule for rule in program.rules if PurePath(rule.text.at.source.name).name == name]
    found = False
    for rule in rules if line.isdecimal() and len(line) < 10 else ():
        at = rule.text.at
        if at.line <= int(line) <= at.line + at.source.text.count("\n", at.start, at.start + at.length):
            found = True
            yield rule
    if not found:
        lines = ", ".join(str(rule.text.at.line) for rule in rules[:40]) or "none"
        raise UsageError(f"there is no production at '{place}'; those in {name} start at lines: {lines}")


def _namesakes(source: ModuleString, rule: Rule) -> set[int]:
    """The positions of the modules that have the name with which the predecessor starts."""
    codes = source._alphabet.named(source._alphabet[rule.predecessor[0]].name)
    return set(np.flatnonzero(np.isin(source._types, codes)).tolist())
