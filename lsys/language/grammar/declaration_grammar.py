"""The grammar of declarations, and of the `define:` block."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import pyparsing as pp

from lsys.errors import error
from lsys.language import syntax as tree
from lsys.language.grammar.code_grammar import block, expression, identifier, semicolon, string, variable
from lsys.language.grammar.combinators import Sign, When, gathered, keyword, listed, mark, node, parenthesised


def _declaration(name: tree.Name, fields: tuple[tree.Name, ...], body: tree.Block = ()) -> tree.Declaration:
    return tree.Declaration(name.name, fields, name.at, body)


def _module_declaration(name: tree.Name, fields: tuple[tuple[tree.Name, tree.Expression | None], ...]) -> object:
    names, defaults = tuple(field for field, _ in fields), tuple(default for _, default in fields)
    return tree.Declaration(name.name, names, name.at, defaults=defaults)


_defaulted = parenthesised(gathered(identifier + pp.Opt(mark("=") - expression, default=None)))
_module = node(identifier + pp.Opt(_defaulted, default=()), _module_declaration)
modules = gathered(listed(_module) + pp.Opt(semicolon))
_fields = parenthesised(identifier)
tables = gathered(listed(node(identifier + pp.Opt(_fields, default=()), _declaration)) + pp.Opt(semicolon))
_field_of = identifier - mark("(") - identifier - mark(")")
_to_host = keyword("to").suppress() - _field_of + pp.Opt(semicolon)
attachment = node(mark("[") - _field_of - mark("]") - _to_host, partial(tree.Attachment, takes_branch=True)) | node(
    _field_of - _to_host, partial(tree.Attachment, takes_branch=False)
)
function = node(identifier - _fields - block, _declaration)


def _is_list(text: str, start: int, _: pp.ParseResults) -> bool:
    """Whether the parenthesis at `start` holds a comma of its own, as a vector does and an expression does not."""
    depth = 0
    for found in re.compile("[(),]").finditer(text, start):
        depth += (found[0] == "(") - (found[0] == ")")
        if depth == 0 or (depth == 1 and found[0] == ","):
            break
    return depth > 0


_opens_list = pp.FollowedBy("(").add_condition(_is_list)
_option_value = pp.Forward()
_option_value <<= (
    node(_opens_list + mark("(") - listed(_option_value) - mark(")"), lambda *values: list(values)) | expression
).set_name("a value")
_option = node(identifier - mark("=") - _option_value, tree.Option)
setup = node(
    identifier + pp.Opt(mark(":") - identifier + pp.Opt(parenthesised(_option))) + pp.Opt(semicolon),
    lambda name, subject=None, options=(): tree.Setup(name.name, subject, options, name.at),
)


def _column(
    key: Sign | None, names: tuple[tree.Name, ...], choices: tuple[tuple[Any, Any], ...], default: Any
) -> object:
    kinds = [choice for choice in choices if isinstance(choice[0], Sign)]
    if len(kinds) > 1:
        raise error(kinds[1][0].at, f"this column cannot take both '{kinds[0][0].text}' and '{kinds[1][0].text}'")
    kind, other = (kinds[0][0].text, kinds[0][1]) if kinds else ("" if choices else "number", None)
    words = tuple((word.value, value) for word, value in choices if isinstance(word, tree.Text))
    return tree.Column(names, bool(key), kind, other, words, default)


def _data(
    name: tree.Name, columns: tuple[tree.Column, ...], sources: tuple[tree.Text, ...], ignored: tuple[Any, ...]
) -> object:
    return tree.DataDeclaration(name.name, columns, sources, tuple(word[0] for word in ignored), name.at)


_choice_of_column = gathered(
    keyword("(row|file)") - keyword("of").suppress() - identifier
    | keyword("(number|text)") + pp.Opt(pp.NoMatch(), default=None)
    | string - mark("=") - expression
).set_name('number, text, row of DATA, file of DATA or "word" = value')
_data_column = node(
    pp.Opt(keyword("key", "[A-Za-z_]"), default=None)
    + gathered(identifier + When(r"\|", mark("|") - identifier, repeats=True))
    + pp.Opt(mark(":") - (parenthesised(_choice_of_column) | gathered(_choice_of_column)), default=())
    + pp.Opt(mark("=") - _option_value, default=None),
    _column,
)
data = node(
    identifier
    - parenthesised(_data_column)
    + pp.Opt(keyword("from").suppress() - gathered(listed(string)), default=())
    + pp.Opt(keyword("ignoring").suppress() - gathered(listed(identifier | string)), default=())
    + pp.Opt(semicolon),
    _data,
)

_defined = gathered(variable + pp.Opt(mark("=") - gathered(mark("{") - listed(expression) - mark("}")), default=()))
_definition = node(
    keyword("(array|external)") - listed(_defined) - semicolon,
    lambda kind, *items: [tree.Definition(target, values, kind.text == "external") for target, values in items],
)
definitions = node(
    mark("{") - pp.ZeroOrMore(_definition) - mark("}").set_name("'array', 'external' or '}'"),
    lambda *groups: [definition for group in groups for definition in group],
)
