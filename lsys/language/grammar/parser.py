"""Assembles a model's statements into its syntax tree."""

from __future__ import annotations

import re
from typing import Any

import pyparsing as pp

from lsys.errors import Report, error, suggestion
from lsys.language import syntax as tree
from lsys.language.grammar import (
    code_grammar,
    combinators,
    declaration_grammar,
    declarations,
    production_grammar,
    statements,
)
from lsys.language.grammar.spelling import Speller
from lsys.language.grammar.statements import Clause
from lsys.language.preprocess.tokens import Expanded
from lsys.limits import Limits

_BLOCKS = ("start", "starteach", "endeach", "end")
_SETTINGS = ("lsystem", "seed", "derivation length", "maximum depth", "consider", "ignore", "axiom", "define")
_LONE_WORDS = ("endlsystem", "homomorphism", "decomposition", "ring lsystem", "library", "endlibrary")


def parse(expanded: Expanded, limits: Limits, report: Report) -> tree.File:
    """The syntax tree. Faults that leave the rest of it sound are left in `report`."""
    clauses = _without_postscript(statements.split(expanded), report)
    parser = _Parser(limits, report)
    # Declarations come first, wherever they stand, because they decide how symbols are read.
    placed, declared = parser.find_libraries(clauses), declarations.Declarations(parser.file, limits)
    for clause, library in placed:
        if clause.keyword in declarations.KEYWORDS:
            with report.recovering():
                declared.add(clause, library)
    with report.recovering():
        declared.complete()
    report.raise_errors()
    speller = Speller(parser.file.modules, parser.file.environments, report)
    sound = True
    for clause, library in placed:
        if clause.keyword not in declarations.KEYWORDS:
            faults = len(report.errors)
            with report.recovering():
                parser.add(clause, speller) if library is None else parser.add_to_library(clause, speller, library)
            sound &= len(report.errors) == faults or bool(re.search(statements.ARROW, clause.whole))
    systems = parser.file.systems
    # A faulty production leaves the rest to be checked. After any other fault, further errors might be mere echoes.
    has_axiom = any(part.axiom for part in (*systems[:1], *parser.file.libraries))
    if not sound or not systems or not has_axiom:
        report.raise_errors()
    if not systems:
        raise error(expanded.locate(0, 1), "this file holds no model", "a model needs at least an 'axiom:' line")
    if systems[-1].label and parser.section is not None:
        with report.recovering():
            raise error(systems[-1].at, "this L-system has no 'endlsystem'", "is the file cut short?")
    if not has_axiom:
        raise error(systems[0].at, "this L-system has no axiom", "add a line such as 'axiom: A'")
    return parser.file


def _without_postscript(clauses: list[Clause], report: Report) -> list[Clause]:
    """Drop the notes and spare productions that authors keep after the last `endlsystem`."""
    bounds = [index for index, clause in enumerate(clauses) if clause.keyword in ("lsystem", "endlsystem")]
    if not bounds or clauses[bounds[-1]].keyword == "lsystem":
        return clauses
    if postscript := clauses[bounds[-1] + 1 :]:
        report.warn(postscript[0].whole.at(), "the text after 'endlsystem' is not part of the model")
    return clauses[: bounds[-1] + 1]


class _Parser:
    def __init__(self, limits: Limits, report: Report) -> None:
        self.file = tree.File()
        self.section: tree.Section | None = None  # None between systems
        self._limits, self._report = limits, report
        self._seen: set[tuple[str, int]] = set()
        self._library_sections: list[tree.Section] = []

    def _read(self, element: pp.ParserElement, clause: Clause) -> Any:
        return combinators.read(element, clause.rest, self._limits, code=clause.keyword not in ("", "axiom"))

    def find_libraries(self, clauses: list[Clause]) -> list[tuple[Clause, int | None]]:
        """The other clauses, each with the number of the library that it is in."""
        libraries, opened, placed = self.file.libraries, [], []
        for clause in clauses:
            if clause.keyword == "library":
                opened.append(len(libraries))
                libraries.append(tree.System(clause.whole.at()))
                self._library_sections.append(libraries[-1].growth)
            elif clause.keyword != "endlibrary":
                placed.append((clause, opened[-1] if opened else None))
            elif opened:
                opened.pop()
            else:
                raise error(clause.whole.at(), "'endlibrary' without 'library'")
        if opened:
            raise error(libraries[opened[-1]].at, "this library has no 'endlibrary'")
        return placed

    def add(self, clause: Clause, speller: Speller) -> None:
        if self.section is None:
            self.file.systems.append(tree.System(clause.whole.at()))
            self.section = self.file.systems[-1].growth
            if len(self.file.systems) > 1 and clause.keyword != "lsystem":
                raise error(clause.whole.at(), "expected 'lsystem:' after 'endlsystem'")
        system = self.file.systems[-1]
        if clause.keyword == "lsystem":
            self._label(system, clause)
        elif clause.keyword == "endlsystem":
            self.section = None
        else:
            self.section = self._extend(system, self.section, clause, speller)

    def add_to_library(self, clause: Clause, speller: Speller, library: int) -> None:
        if clause.keyword in ("lsystem", "endlsystem", "ringlsystem", "seed", "derivationlength", "consider"):
            raise error(clause.whole.at(), "only the model can say this, and not a library")
        sections = self._library_sections
        sections[library] = self._extend(self.file.libraries[library], sections[library], clause, speller)

    def _extend(self, system: tree.System, section: tree.Section, clause: Clause, speller: Speller) -> tree.Section:
        """Gives the section that the next production belongs to."""
        match clause.keyword:
            case "":
                section.productions.append(self._production(clause, speller))
            case "homomorphism" | "decomposition":
                section = system.homomorphism if clause.keyword == "homomorphism" else system.decomposition
                section.warnings = clause.one_of("", "warnings", "no warnings") == "warnings"
            case "ringlsystem":
                system.ring = clause.one_of("") == ""
            case "define":
                system.definitions += self._read(declaration_grammar.definitions, clause)
            case _:
                self._set(system, section, clause, speller)
        return section

    def _label(self, system: tree.System, clause: Clause) -> None:
        if system.label:
            raise error(clause.whole.at(), "expected 'endlsystem' before the next L-system")
        system.label, system.at = clause.rest.strip() or "0", clause.whole.at()
        self.section = system.growth

    def _set(self, system: tree.System, section: tree.Section, clause: Clause, speller: Speller) -> None:
        """A statement of which only the last counts."""
        keyword = clause.keyword
        kind = (keyword.replace("consider", "ignore"), id(section if keyword in ("seed", "maximumdepth") else system))
        if kind in self._seen:
            self._report.warn(clause.whole.at(0, clause.whole.index(":")), "this replaces an earlier line of its kind")
        self._seen.add(kind)
        if keyword in _BLOCKS:
            system.blocks.append((keyword, self._read(code_grammar.block, clause)))
        elif keyword == "axiom":
            system.axiom = speller.spell(self._read(production_grammar.modules, clause))
        elif keyword in ("ignore", "consider"):
            words = self._read(production_grammar.symbol_list, clause)
            system.listed = tuple(module.name for module in speller.spell(words))
            system.considers = keyword == "consider"
        elif keyword == "derivationlength":
            system.length, system.blocks_before_length = self._read(code_grammar.expression, clause), len(system.blocks)
        elif keyword == "seed":
            if section is system.decomposition:
                raise error(clause.whole.at(), "a decomposition cannot have a seed", "move this line above it")
            section.seed = self._read(code_grammar.expression, clause)
        elif section is system.growth:
            raise error(clause.whole.at(), "'maximum depth' belongs after 'decomposition' or 'homomorphism'")
        else:
            section.depth = self._read(code_grammar.expression, clause)

    def _production(self, clause: Clause, speller: Speller) -> tree.Production:
        text = clause.whole
        if not re.search(statements.ARROW, text):
            word = re.match(r"[A-Za-z][A-Za-z ]+(?=:|$)|[A-Za-z]{3,}", text)
            known = (*_SETTINGS, *_BLOCKS, *declarations.KEYWORDS, *_LONE_WORDS)
            if bare := re.match(rf"({'|'.join((*_SETTINGS, *_BLOCKS, 'precision'))})\b(?! *\w*:)", text, re.IGNORECASE):
                raise error(text.at(0, bare.end()), f"expected ':' after '{bare[0]}'")
            if word and (hint := suggestion(word[0], known)):
                raise error(text.at(0, word.end()), f"'{word[0].strip()}' is not a keyword", hint)
        elif block := re.match(r"[^:{]*(\{)[^{}:]*=[^{}]*;\s*\}\s*-->", text):
            raise error(text.at(block.start(1), 1), "a block needs a condition before it", "write ': *' for none")
        first, second, right, conditional, successor, weight = self._read(production_grammar.production, clause)
        left, predecessor = ((), first) if second is None else (first, second)
        if not predecessor:
            raise error(text.at(0, 1), "a production needs a predecessor")
        spell = speller.spell
        before, condition, after = conditional
        return tree.Production(
            spell(left), spell(predecessor), spell(right), before, condition, after, spell(successor), weight, text.at()
        )
