"""C macros: definition and expansion."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from lsys.errors import Source, counted, error
from lsys.language.preprocess.tokens import Token, solid
from lsys.limits import Limits, how_to_raise

_WORD = re.compile(r"[A-Za-z_]\w*")


class Macro(NamedTuple):
    parameters: tuple[str, ...] | None
    body: tuple[Token, ...]

    @classmethod
    def read(cls, name: Token, rest: Sequence[Token]) -> Macro:
        """The macro defined by the tokens that follow its name."""
        if not rest or rest[0].text != "(":
            return cls(None, tuple(_trimmed(rest)))
        close = next((i for i, token in enumerate(rest) if token.text == ")"), 0)
        listed = solid(rest[1:close])
        names, commas = listed[::2], listed[1::2]
        if not close or any(t.kind != "name" for t in names) or any(t.text != "," for t in commas):
            raise error(
                rest[0].at, f"expected the parameter names of '{name.text}'", "for a value, put a space before '('"
            )
        return cls(tuple(token.text for token in names), tuple(_trimmed(rest[close + 1 :])))


def _trimmed(tokens: Sequence[Token]) -> Sequence[Token]:
    marks = [i for i, token in enumerate(tokens) if token.kind not in ("space", "newline")]
    return tokens[marks[0] : marks[-1] + 1] if marks else ()


class Macros:
    """The macros in force, with a budget for the text that they make."""

    def __init__(self, limits: Limits) -> None:
        self.defined: dict[str, Macro] = {}
        self.headers: set[Source] = set()  # of the library, whose text a model's `#define speed 2` must leave alone
        self.of_headers: set[str] = set()  # the names that they define or test, which alone are macros in them
        self._limits = limits
        self._made = 0

    def charge(self, tokens: int, cause: Token) -> None:
        self._made += tokens
        if self._made > self._limits.expansion:
            message = f"macros and includes expand to more than {self._limits.expansion:,} tokens"
            raise error((cause.use or cause).at, message, how_to_raise("expansion"))

    def expand(self, tokens: Sequence[Token], depth: int = 0) -> list[Token]:
        done: list[Token] = []
        waiting = list(reversed(tokens))
        while waiting:
            token = waiting.pop()
            macro = self.defined.get(token.text) if token.kind == "name" and token.text not in token.spent else None
            if macro and token.text not in self.of_headers and token.source in self.headers:
                macro = None
            arguments = _take_arguments(token, macro, waiting) if macro else None
            if macro is None or arguments is None:
                done.append(token)
                continue
            if depth > self._limits.nesting:
                raise error(token.at, f"macro calls nest more than {depth - 1} deep", how_to_raise("nesting"))
            # The space keeps the expansion from running into the text after it.
            waiting.append(token._replace(kind="space", text=" "))
            waiting += reversed(self._substitute(token, macro, arguments, depth))
        return done

    def _substitute(self, name: Token, macro: Macro, arguments: dict[str, Sequence[Token]], depth: int) -> list[Token]:
        use, spent = name.use or name, name.spent | {name.text}
        made: list[Token] = []
        body = macro.body
        marks = [i for i, token in enumerate(body) if token.kind != "space"]
        gluing, position = False, 0
        for number, index in enumerate(marks):
            token = body[index]
            before = body[marks[number - 1]].text if number else ""
            after = body[marks[number + 1]].text if number + 1 < len(marks) else ""
            spaces, position = body[position:index], index + 1
            if token.text == "##" and before and after:
                gluing = True
                continue
            if token.text == "#" and after in arguments:
                continue
            if token.text not in arguments:
                new: Sequence[Token] = [token._replace(use=use)]
            elif before == "#":
                new = [token._replace(kind="string", text=_quoted(arguments[token.text]), use=use)]
            elif "##" in (before, after):
                new = arguments[token.text]
            else:
                new = self.expand(arguments[token.text], depth + 1)
            self.charge(len(new) + len(spaces), name)
            if gluing and made and new:
                text = made.pop().text + new[0].text
                self.charge(len(text), name)
                new = [token._replace(kind="name" if _WORD.fullmatch(text) else "other", text=text, use=use), *new[1:]]
            elif not gluing:
                made += spaces
            made += (t._replace(spent=t.spent | spent) if t.kind == "name" else t for t in new)
            gluing = False
        self.charge(len(spent), name)
        return made


def _quoted(tokens: Sequence[Token]) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", "".join(token.text for token in tokens)) + '"'


def _take_arguments(name: Token, macro: Macro, waiting: list[Token]) -> dict[str, Sequence[Token]] | None:
    """Remove a call's arguments from the reversed list `waiting`. None if the name is not followed by a call."""
    if macro.parameters is None:
        return {}
    opening = next((i for i in reversed(range(len(waiting))) if waiting[i].kind != "space"), None)
    if opening is None or waiting[opening].text != "(":
        return None
    del waiting[opening:]
    arguments: list[list[Token]] = [[]]
    level = 1
    while waiting:
        token = waiting.pop()
        level += (token.text == "(") - (token.text == ")")
        if level == 0:
            break
        if level == 1 and token.text == ",":
            arguments.append([])
        else:
            arguments[-1].append(token._replace(kind="space", text=" ") if token.kind == "newline" else token)
    else:
        raise error(name.at, f"the call of macro '{name.text}' is never closed", "a ')' is missing")
    if not macro.parameters and len(arguments) == 1 and not solid(arguments[0]):
        return {}
    if len(arguments) != len(macro.parameters):
        takes = counted(len(macro.parameters), "argument")
        raise error(name.at, f"macro '{name.text}' takes {takes}, not {len(arguments)}")
    return {parameter: _trimmed(argument) for parameter, argument in zip(macro.parameters, arguments, strict=True)}
