"""Which modules a run of symbols spells: one for each character, except for declared names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from lsys.errors import Report, error, suggestion
from lsys.language.grammar.production_grammar import SymbolRun
from lsys.language.sequences import SEQUENCE
from lsys.language.syntax import Module


class Speller:
    def __init__(self, modules: Collection[str], environments: Collection[str], report: Report) -> None:
        self._modules, self._environments, self._report = modules, environments, report
        addresses = _longest_first(f"E.{name}" for name in environments)
        self._piece = re.compile(
            rf"(?P<query>\??(?:{addresses}))"
            rf"|(?P<stray>\?E\.[A-Za-z_]\w*{'' if environments else '(?!)'})"
            rf"|(?P<sequence>{SEQUENCE})"
            rf"|(?P<declared>{_longest_first(modules)})"
            r"|."
        )

    def spell(self, words: Iterable[SymbolRun]) -> tuple[Module, ...]:
        return tuple(module for word in words for module in self._modules_of(word))

    def _modules_of(self, word: SymbolRun) -> list[Module]:
        modules = []
        undeclared = list(word.text)
        for piece in self._piece.finditer(word.text):
            names, start = list(piece[0]), piece.start()
            if piece["stray"]:
                name, at = piece[0][3:], word.text.at(start + 3, len(piece[0]) - 3)
                raise error(at, f"no environment called '{name}' is declared", suggestion(name, self._environments))
            if piece["declared"] or piece["query"]:
                names = ["?", piece[0][1:]] if piece[0][0] == "?" else [piece[0]]
            if piece.lastgroup:
                undeclared[start : piece.end()] = " " * len(piece[0])
            for name in names:
                modules.append(Module(name, (), False, bool(piece["declared"]), word.text.at(start, len(name))))
                start += len(name)
        if self._modules:
            self._warn_of_misspelling(word, "".join(undeclared))
        modules[-1] = modules[-1]._replace(arguments=word.arguments, open_ended=word.open_ended)
        return modules

    def _warn_of_misspelling(self, word: SymbolRun, undeclared: str) -> None:
        """A mistyped name is valid as a row of one-letter modules, and would otherwise pass in silence."""
        for name in re.finditer(r"(?<![?@~.\w])[A-Za-z][a-z_0-9]{2,}|[A-Z][a-z_0-9]{2,}", word.text):
            if undeclared[name.start() : name.end()].strip():
                self._report.warn(
                    word.text.at(name.start(), len(name[0])),
                    f"'{name[0]}' is not a declared module, so it is read as several modules",
                    suggestion(name[0], self._modules) or f"to make it one, add the line: module {name[0]}",
                )


def _longest_first(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
