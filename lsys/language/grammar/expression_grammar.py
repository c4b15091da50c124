"""The grammar of expressions and blocks.

Operators are read as a flat list and grouped afterwards, which keeps parsing linear in the length of the text.
"""

from __future__ import annotations

import re
from typing import Any, cast

import pyparsing as pp

from lsys.errors import Location, error
from lsys.language import syntax as tree
from lsys.language.grammar.combinators import Sign, When, gathered, keyword, listed, mark, node, parenthesised, token
from lsys.language.grammar.statements import ARROW
from lsys.language.preprocess.tokens import Fragment

_ORDERINGS = ("<", "<=", ">", ">=")
_LEVELS = (("||",), ("&&",), ("==", "!="), _ORDERINGS, ("+", "-"), ("*", "/", "%"), ("^",))
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_LONGEST_CHAIN = 2000
WORD = r"[A-Za-z_][A-Za-z_0-9]*"
_NUMERAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
ATOM = rf"{WORD}|-?{_NUMERAL}"
NO_ARROW = rf"(?!{ARROW})"


def _text(text: str, start: int, found: pp.ParseResults) -> list[tree.Text]:
    fragment = cast(Fragment, text)
    value = re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), found[0][1:-1])
    return [tree.Text(value, fragment.at(start, len(found[0])), fragment.offset + start)]


def name_or_number(spelling: str, at: Location) -> tree.Expression:
    return tree.Name(spelling, at) if spelling[0].isidentifier() else tree.Number(float(spelling), at)


def _reference(name: tree.Name, *rest: Any) -> tree.Expression:
    if rest and isinstance(rest[0], list):
        return name._replace(subscripts=tuple(subscript for bracket in rest for subscript in bracket))
    return tree.Call(name.name, rest[0], name.at) if rest else name


def _grouped(*parts: Any) -> tree.Expression:
    """The tree of a flat list of signs and operands, which may end in `? then otherwise`."""
    if len(parts) == 1:
        return cast(tree.Expression, parts[0])
    if len(parts) > 2 * _LONGEST_CHAIN:
        at = next(part.at for part in parts if isinstance(part, Sign))
        raise error(at, f"this expression has more than {_LONGEST_CHAIN:,} operators", "split it into statements")
    waiting = list(reversed(parts))

    def operand() -> tree.Expression:
        part = waiting.pop()
        if not isinstance(part, Sign):
            return cast(tree.Expression, part)
        value = operand()
        if part.text == "-" and isinstance(value, tree.Number):
            return tree.Number(-value.value, part.at)
        return value if part.text == "+" else tree.Operation(part.text, (value,), part.at)

    def climb(above: int) -> tree.Expression:
        before = "negation" if isinstance(waiting[-1], Sign) and waiting[-1].text == "-" else ""
        value = operand()
        while waiting and _PRECEDENCE.get(waiting[-1].text, 0) > above:
            sign = waiting.pop()
            doubtful = (before, sign.text) == ("negation", "^") or (before in _ORDERINGS and sign.text in _ORDERINGS)
            value = tree.Operation(sign.text, (value, climb(_PRECEDENCE[sign.text])), sign.at, doubtful)
            before = sign.text
        return value

    value = climb(0)
    return tree.Operation("?", (value, waiting[1], waiting[0]), waiting[2].at) if waiting else value


identifier = token(WORD, "a name", tree.Name)
string = pp.Regex(r'"([^"\\\n]|\\.)*"').set_name("a string").set_parse_action(_text)
# cpfg passes over a backslash here, which macros that end their lines with two of them leave behind.
_prefix = token(rf"{NO_ARROW}[-+!]", "a sign") | mark("\\")
_INFIX = rf"{NO_ARROW}(\|\||&&|[=!<>]=|<>|[<>]|[-+*/%^](?!=))"
_infix = token(_INFIX, "an operator", lambda sign, at: Sign(sign.replace("<>", "!="), at))

expression = pp.Forward()
expression.set_name("an expression")
_subscript = node(mark("[") - listed(expression) - mark("]"), lambda *parts: list(parts))
_dotted = token(rf"{WORD}(?:\.{WORD})?", "a name", tree.Name)  # as in species.height
variable = node(_dotted + When(r"\[", _subscript, repeats=True), _reference)
_address = node(token("&", "'&'") - variable, lambda sign, name: tree.Operation("&", (name,), sign.at))
_arguments = parenthesised((expression | _address).set_name("an expression"))
_atom = (
    token(rf"{_NUMERAL}|{WORD}(?:\.{WORD})?\b(?!\s*[(\[]|\.[A-Za-z_])", "an expression", name_or_number)
    | node(_dotted + (_arguments | pp.OneOrMore(_subscript)), _reference)
    | mark("(") - expression - mark(")")
    | string
).set_name("an expression")
_operand = (_atom | pp.OneOrMore(_prefix) - _atom).set_name("an expression")
_choice = token(r"\?", "'?'") - expression - mark(":") - expression
# Most expressions are one name or number, which this reads several times as fast.
_lone_atom = token(rf"(?:{ATOM})(?=\s*[,;)\]}}])", "an expression", name_or_number)
expression <<= _lone_atom | node(
    _operand + When(_INFIX, _infix - _operand, repeats=True) + When(r"\?", _choice), _grouped
)


def _assignment(target: tree.Name, sign: Sign, value: tree.Expression | None = None) -> tree.Assignment:
    return tree.Assignment(target, sign.text[0].strip("="), value or tree.Number(1, sign.at), sign.at)


def _if(*parts: Any) -> tree.If:
    otherwise: tree.Block = parts[-1] if len(parts) % 2 else ()
    for index in reversed(range(0, len(parts) - 1, 2)):
        otherwise = (tree.If(parts[index], parts[index + 1], otherwise),)
    return cast(tree.If, otherwise[0])


block = pp.Forward()
block.set_name("a block in braces")
semicolon = mark(";")
_test = mark("(") - expression - mark(")")
_change = node(
    variable + (token(r"[-+*/%^]?=(?!=)", "'='") - expression | token(r"(\+\+|--)(?=\s*[;)])", "'++'")),
    _assignment,
)
_branch = keyword("if").suppress() - _test - block
_else = keyword("else").suppress()
_changes = gathered(pp.Opt(listed(_change)))
_for_head = mark("(") - _changes - semicolon - expression - semicolon - _changes - mark(")")
_plain_change = pp.Regex(rf"(?!(if|while|do)\b)(?={WORD}\s*[-+*/%^]?=(?!=))").suppress() + _change - semicolon
_statement = (
    _plain_change  # the commonest, so that it need not wait for all the keywords to fail
    | node(_branch + pp.ZeroOrMore(_else + _branch) + pp.Opt(_else - block), _if)
    | node(keyword("while") - _test - block, lambda k, test, body: tree.Loop((), test, (), body, True, k.at))
    | node(
        keyword("do") - block - keyword("while").suppress() - _test - pp.Opt(semicolon),
        lambda k, body, test: tree.Loop((), test, (), body, False, k.at),
    )
    | node(
        keyword("for", r"\(") - _for_head - block,
        lambda k, setup, test, advance, body: tree.Loop(setup, test, advance, body, True, k.at),
    )
    | node(
        keyword("record", "[A-Za-z_]") - identifier - _arguments - semicolon,
        lambda _, table, values: tree.Record(table.name, values, table.at),
    )
    | _change - semicolon
    | node(keyword("(break|continue)", ";") - semicolon, lambda k: tree.Jump(k.text, None, k.at))
    | node(keyword("return") - pp.Opt(expression) - semicolon, lambda k, value=None: tree.Jump(k.text, value, k.at))
    | expression - semicolon
    | semicolon
)
block <<= gathered(mark("{") - pp.ZeroOrMore(_statement) - mark("}").set_name("a statement or '}'"))
