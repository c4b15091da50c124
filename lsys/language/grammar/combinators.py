"""What the grammars are built from, with pyparsing, and how a statement is read with one."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import pyparsing as pp

from lsys.errors import Location, error
from lsys.language.grammar.statements import ARROW
from lsys.language.grammar.syntax_errors import explain
from lsys.language.preprocess.tokens import Fragment
from lsys.limits import Limits, how_to_raise


class Sign(NamedTuple):
    text: str
    at: Location


class When(pp.ParseElementEnhance):
    """`element` if `start` comes next, again and again if it `repeats`. Opt and ZeroOrMore would spend an exception."""

    def __init__(self, start: str, element: pp.ParserElement, repeats: bool = False) -> None:
        super().__init__(element)
        self._ahead, self._repeats = re.compile(rf"[ \t\r\n]*(?={start})").match, repeats

    def parseImpl(self, instring: str, loc: int, do_actions: bool = True) -> tuple[int, Any]:  # noqa: N802
        parts: list[Any] = []
        while ahead := self._ahead(instring, loc):
            loc, found = cast(Any, super()).parseImpl(instring, ahead.end(), do_actions)
            parts.extend(found)
            if not self._repeats:
                break
        return loc, pp.ParseResults(parts)


def token(pattern: str, name: str, make: Callable[[str, Location], object] = Sign) -> pp.ParserElement:
    def action(text: str, start: int, found: pp.ParseResults) -> list[object]:
        return [make(found[0], cast(Fragment, text).at(start, len(found[0])))]

    return pp.Regex(pattern).set_name(name).set_parse_action(action)


def node(element: pp.ParserElement, make: Callable[..., object]) -> pp.ParserElement:
    """`element`, with its parts replaced by `make(*parts)`."""
    return element.copy().add_parse_action(lambda _text, _start, parts: [make(*parts)])


def mark(text: str) -> pp.ParserElement:
    return pp.Literal(text).set_name(f"'{text}'").suppress()


def gathered(element: pp.ParserElement) -> pp.ParserElement:
    return node(element, lambda *parts: parts)


def listed(item: pp.ParserElement) -> pp.ParserElement:
    return item + When(",", mark(",") - item, repeats=True)


def parenthesised(item: pp.ParserElement) -> pp.ParserElement:
    return gathered(mark("(") - pp.Opt(listed(item)) - mark(")").set_name("',' or ')'"))


def keyword(word: str, followed_by: str = "") -> pp.ParserElement:
    """cpfg models may use our keywords as variables, so each is known by what follows it."""
    return token(rf"{word}\b(?=\s*{followed_by})" if followed_by else rf"{word}\b", f"'{word}'")


def read(element: pp.ParserElement, text: Fragment, limits: Limits, code: bool = True) -> Any:
    """What `element` makes of the whole of `text`. `code` is false where brackets and braces start out as modules."""
    _check_nesting(text, limits, code)
    try:
        return element.parse_with_tabs().parse_string(text, parse_all=True)[0]
    except pp.ParseBaseException as fault:
        raise explain(text, fault.loc, fault.msg) from None
    except RecursionError:
        raise error(text.at(), "this statement is nested too deeply") from None


def _check_nesting(text: Fragment, limits: Limits, code: bool) -> None:
    depth, past_arrow = 0, False
    for found in re.finditer(rf'"(?:[^"\\\n]|\\.)*"|{ARROW}|[][(){{}}:]', text):
        if found[0] in ("-->", "-o>"):
            code, past_arrow = False, True
        elif found[0] == ":":
            code = code or (not depth and not past_arrow)
        elif found[0] in "()" or (found[0] in "[]{}" and (code or depth)):
            depth += 1 if found[0] in "([{" else -1
            if depth > limits.nesting:
                message = f"brackets nest more than {limits.nesting} deep"
                raise error(text.at(found.start(), 1), message, how_to_raise("nesting"))
