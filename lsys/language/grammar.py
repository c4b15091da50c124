"""The pyparsing grammar of expressions, blocks, modules and declarations.

Operators are read as a flat list and grouped afterwards, which keeps parsing linear in the length of the text.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import pyparsing as pp

from lsys.language import syntax as tree
from lsys.language.diagnostics import Location, error
from lsys.language.limits import Limits, how_to_raise
from lsys.language.statements import ARROW
from lsys.language.syntax_errors import explain
from lsys.language.tokens import Fragment

_ORDERINGS = ("<", "<=", ">", ">=")
_LEVELS = (("||",), ("&&",), ("==", "!="), _ORDERINGS, ("+", "-"), ("*", "/", "%"), ("^",))
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_LONGEST_CHAIN = 2000
_WORD = r"[A-Za-z_][A-Za-z_0-9]*"
_NUMERAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ATOM = rf"{_WORD}|-?{_NUMERAL}"
_NO_ARROW = rf"(?!{ARROW})"


class Sign(NamedTuple):
    text: str
    at: Location


class Word(NamedTuple):
    """Symbols written without a space, and the arguments of the last. Which modules they spell is decided later."""

    text: Fragment
    arguments: tuple[tree.Argument, ...]
    open_ended: bool


class Conditional(NamedTuple):
    before: tree.Block = ()
    condition: tree.Expression | None = None
    after: tree.Block = ()


class _When(pp.ParseElementEnhance):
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


def _token(pattern: str, name: str, make: Callable[[str, Location], object] = Sign) -> pp.ParserElement:
    def action(text: str, start: int, found: pp.ParseResults) -> list[object]:
        return [make(found[0], cast(Fragment, text).at(start, len(found[0])))]

    return pp.Regex(pattern).set_name(name).set_parse_action(action)


def _node(element: pp.ParserElement, make: Callable[..., object]) -> pp.ParserElement:
    """`element`, with its parts replaced by `make(*parts)`."""
    return element.copy().add_parse_action(lambda _text, _start, parts: [make(*parts)])


def _mark(text: str) -> pp.ParserElement:
    return pp.Literal(text).set_name(f"'{text}'").suppress()


def _tuple(element: pp.ParserElement) -> pp.ParserElement:
    return _node(element, lambda *parts: parts)


def _list(item: pp.ParserElement) -> pp.ParserElement:
    return item + _When(",", _mark(",") - item, repeats=True)


def _parenthesised(item: pp.ParserElement) -> pp.ParserElement:
    return _tuple(_mark("(") - pp.Opt(_list(item)) - _mark(")").set_name("',' or ')'"))


def _text(text: str, start: int, found: pp.ParseResults) -> list[tree.Text]:
    fragment = cast(Fragment, text)
    value = re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), found[0][1:-1])
    return [tree.Text(value, fragment.at(start, len(found[0])), fragment.offset + start)]


def _name_or_number(spelling: str, at: Location) -> tree.Expression:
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


_name = _token(_WORD, "a name", tree.Name)
_string = pp.Regex(r'"([^"\\\n]|\\.)*"').set_name("a string").set_parse_action(_text)
# cpfg passes over a backslash here, which macros that end their lines with two of them leave behind.
_prefix = _token(rf"{_NO_ARROW}[-+!]", "a sign") | _mark("\\")
_INFIX = rf"{_NO_ARROW}(\|\||&&|[=!<>]=|<>|[<>]|[-+*/%^](?!=))"
_infix = _token(_INFIX, "an operator", lambda sign, at: Sign(sign.replace("<>", "!="), at))

expression = pp.Forward()
expression.set_name("an expression")
_subscript = _node(_mark("[") - _list(expression) - _mark("]"), lambda *parts: list(parts))
_dotted = _token(rf"{_WORD}(?:\.{_WORD})?", "a name", tree.Name)  # as in species.height
_variable = _node(_dotted + _When(r"\[", _subscript, repeats=True), _reference)
_address = _node(_token("&", "'&'") - _variable, lambda sign, name: tree.Operation("&", (name,), sign.at))
_arguments = _parenthesised((expression | _address).set_name("an expression"))
_atom = (
    _token(rf"{_NUMERAL}|{_WORD}(?:\.{_WORD})?\b(?!\s*[(\[]|\.[A-Za-z_])", "an expression", _name_or_number)
    | _node(_dotted + (_arguments | pp.OneOrMore(_subscript)), _reference)
    | _mark("(") - expression - _mark(")")
    | _string
).set_name("an expression")
_operand = (_atom | pp.OneOrMore(_prefix) - _atom).set_name("an expression")
_choice = _token(r"\?", "'?'") - expression - _mark(":") - expression
# Most expressions are one name or number, which this reads several times as fast.
_lone_atom = _token(rf"(?:{_ATOM})(?=\s*[,;)\]}}])", "an expression", _name_or_number)
expression <<= _lone_atom | _node(
    _operand + _When(_INFIX, _infix - _operand, repeats=True) + _When(r"\?", _choice), _grouped
)


def _keyword(word: str, followed_by: str = "") -> pp.ParserElement:
    """cpfg models may use our keywords as variables, so each is known by what follows it."""
    return _token(rf"{word}\b(?=\s*{followed_by})" if followed_by else rf"{word}\b", f"'{word}'")


def _assignment(target: tree.Name, sign: Sign, value: tree.Expression | None = None) -> tree.Assignment:
    return tree.Assignment(target, sign.text[0].strip("="), value or tree.Number(1, sign.at), sign.at)


def _if(*parts: Any) -> tree.If:
    otherwise: tree.Block = parts[-1] if len(parts) % 2 else ()
    for index in reversed(range(0, len(parts) - 1, 2)):
        otherwise = (tree.If(parts[index], parts[index + 1], otherwise),)
    return cast(tree.If, otherwise[0])


block = pp.Forward()
block.set_name("a block in braces")
_end = _mark(";")
_test = _mark("(") - expression - _mark(")")
_change = _node(
    _variable + (_token(r"[-+*/%^]?=(?!=)", "'='") - expression | _token(r"(\+\+|--)(?=\s*[;)])", "'++'")),
    _assignment,
)
_branch = _keyword("if").suppress() - _test - block
_else = _keyword("else").suppress()
_changes = _tuple(pp.Opt(_list(_change)))
_plain_change = pp.Regex(rf"(?!(if|while|do)\b)(?={_WORD}\s*[-+*/%^]?=(?!=))").suppress() + _change - _end
_statement = (
    _plain_change  # the commonest, so that it need not wait for all the keywords to fail
    | _node(_branch + pp.ZeroOrMore(_else + _branch) + pp.Opt(_else - block), _if)
    | _node(_keyword("while") - _test - block, lambda k, test, body: tree.Loop((), test, (), body, True, k.at))
    | _node(
        _keyword("do") - block - _keyword("while").suppress() - _test - pp.Opt(_end),
        lambda k, body, test: tree.Loop((), test, (), body, False, k.at),
    )
    | _node(
        _keyword("for", r"\(") - _mark("(") - _changes - _end - expression - _end - _changes - _mark(")") - block,
        lambda k, setup, test, advance, body: tree.Loop(setup, test, advance, body, True, k.at),
    )
    | _node(
        _keyword("record", "[A-Za-z_]") - _name - _arguments - _end,
        lambda _, table, values: tree.Record(table.name, values, table.at),
    )
    | _change - _end
    | _node(_keyword("(break|continue)", ";") - _end, lambda k: tree.Jump(k.text, None, k.at))
    | _node(_keyword("return") - pp.Opt(expression) - _end, lambda k, value=None: tree.Jump(k.text, value, k.at))
    | expression - _end
    | _end
)
block <<= _tuple(_mark("{") - pp.ZeroOrMore(_statement) - _mark("}").set_name("a statement or '}'"))


def _word(text: str, start: int, parts: pp.ParseResults) -> list[Word]:
    whole = cast(Fragment, text)
    start = whole.index(parts[0], start)
    given = list(parts[1]) if len(parts) > 1 else []
    for early in given[:-1]:
        if isinstance(early, Sign):
            raise error(early.at, "'...' must come last")
    open_ended = bool(given) and isinstance(given[-1], Sign)
    spelling = Fragment.of(whole.whole, whole.offset + start, whole.offset + start + len(parts[0]))
    return [Word(spelling, tuple(given[: len(given) - open_ended]), open_ended)]


def _atoms(text: str, start: int, found: pp.ParseResults) -> list[tuple[tree.Argument, ...]]:
    at = cast(Fragment, text).at
    atoms = (_name_or_number(a[0], at(start + a.start(), len(a[0]))) for a in re.finditer(_ATOM, found[0]))
    return [tuple(tree.Argument(None, atom) for atom in atoms)]


# Likewise for most modules' arguments. The axiom of a digitised plant has tens of thousands.
_atom_list = pp.Regex(rf"\( *(?:{_ATOM})(?: *, *(?:{_ATOM}))* *\)").set_parse_action(_atoms)
_argument = (
    _token(r"\.\.\.", "'...'")
    | _node(_token(rf"{_WORD}(?=\s*=(?!=))", "a field", tree.Name) - _mark("=") - expression, tree.Argument)
    | _node(expression, lambda value: tree.Argument(None, value))
).set_name("an expression")
_symbols = pp.Regex(rf"({_NO_ARROW}[!-'+-9;=?-~])+")
_module = (_symbols + _When(r"\(", _atom_list | _parenthesised(_argument))).set_parse_action(_word).set_name("a module")
modules = _tuple(pp.OneOrMore(_module)).set_name("a module")
_modules_or_none = (modules | _tuple(_mark("*"))).set_name("a module or '*'")
symbol_list = _tuple(pp.OneOrMore(_symbols.copy().set_parse_action(_word))).set_name("symbols, without parameters")

_condition = (_node(_mark("*"), lambda: None) | expression).set_name("a condition or '*'")
_conditional = _mark(":") - (
    _node(block + pp.Opt(_condition + pp.Opt(block)), Conditional)
    | _node(_condition + pp.Opt(block), lambda *parts: Conditional((), *parts))
).set_name("a condition, a block or '*'")
# Gives: the first modules, those after `<` or None, those after `>`, a Conditional, the successor, the weight or None.
production = _tuple(
    _modules_or_none
    + pp.Opt(_mark("<") - modules, default=None)
    + pp.Opt(_mark(">") - _modules_or_none, default=())
    + pp.Opt(_conditional, default=Conditional())
    - pp.Regex(ARROW).set_name("'-->'").suppress()
    - _modules_or_none
    + pp.Opt(_mark(":") - expression, default=None)
)

_fields = _parenthesised(_name)
declarations = _tuple(
    _list(_node(_name + pp.Opt(_fields, default=()), lambda name, fields: tree.Declaration(name.name, fields, name.at)))
    + pp.Opt(_end)
)


def _module_declaration(name: tree.Name, fields: tuple[tuple[tree.Name, tree.Expression | None], ...]) -> object:
    names, defaults = tuple(field for field, _ in fields), tuple(default for _, default in fields)
    return tree.Declaration(name.name, names, name.at, defaults=defaults)


_defaulted = _parenthesised(_tuple(_name + pp.Opt(_mark("=") - expression, default=None)))
module_declarations = _tuple(_list(_node(_name + pp.Opt(_defaulted, default=()), _module_declaration)) + pp.Opt(_end))
_field_of = _name - _mark("(") - _name - _mark(")")
_to_host = _keyword("to").suppress() - _field_of + pp.Opt(_end)
attachment = _node(_mark("[") - _field_of - _mark("]") - _to_host, partial(tree.Attachment, takes_branch=True)) | _node(
    _field_of - _to_host, partial(tree.Attachment, takes_branch=False)
)
function = _node(_name - _fields - block, lambda name, fields, body: tree.Declaration(name.name, fields, name.at, body))


def _is_list(text: str, start: int, _: pp.ParseResults) -> bool:
    """Whether the parenthesis at `start` holds a comma of its own, as a vector does and an expression does not."""
    depth = 0
    for mark in re.compile("[(),]").finditer(text, start):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth == 0 or (depth == 1 and mark[0] == ","):
            break
    return depth > 0


_opens_list = pp.FollowedBy("(").add_condition(_is_list)
_option_value = pp.Forward()
_option_value <<= (
    _node(_opens_list + _mark("(") - _list(_option_value) - _mark(")"), lambda *values: list(values)) | expression
).set_name("a value")
_option = _node(_name - _mark("=") - _option_value, tree.Option)
environment = _node(
    _name + pp.Opt(_mark(":") - _name + pp.Opt(_parenthesised(_option))) + pp.Opt(_end),
    lambda name, server=None, options=(): tree.EnvironmentDeclaration(name.name, server, options, name.at),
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


_choice_of_column = _tuple(
    _keyword("(row|file)") - _keyword("of").suppress() - _name
    | _keyword("(number|text)") + pp.Opt(pp.NoMatch(), default=None)
    | _string - _mark("=") - expression
).set_name('number, text, row of DATA, file of DATA or "word" = value')
_data_column = _node(
    pp.Opt(_keyword("key", "[A-Za-z_]"), default=None)
    + _tuple(_name + _When(r"\|", _mark("|") - _name, repeats=True))
    + pp.Opt(_mark(":") - (_parenthesised(_choice_of_column) | _tuple(_choice_of_column)), default=())
    + pp.Opt(_mark("=") - _option_value, default=None),
    _column,
)
data = _node(
    _name
    - _parenthesised(_data_column)
    + pp.Opt(_keyword("from").suppress() - _tuple(_list(_string)), default=())
    + pp.Opt(_keyword("ignoring").suppress() - _tuple(_list(_name | _string)), default=())
    + pp.Opt(_end),
    _data,
)

_defined = _tuple(_variable + pp.Opt(_mark("=") - _tuple(_mark("{") - _list(expression) - _mark("}")), default=()))
_definition = _node(
    _keyword("(array|external)") - _list(_defined) - _end,
    lambda kind, *items: [tree.Definition(target, values, kind.text == "external") for target, values in items],
)
definitions = _node(
    _mark("{") - pp.ZeroOrMore(_definition) - _mark("}").set_name("'array', 'external' or '}'"),
    lambda *groups: [definition for group in groups for definition in group],
)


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
    for mark in re.finditer(rf'"(?:[^"\\\n]|\\.)*"|{ARROW}|[][(){{}}:]', text):
        if mark[0] in ("-->", "-o>"):
            code, past_arrow = False, True
        elif mark[0] == ":":
            code = code or (not depth and not past_arrow)
        elif mark[0] in "()" or (mark[0] in "[]{}" and (code or depth)):
            depth += 1 if mark[0] in "([{" else -1
            if depth > limits.nesting:
                message = f"brackets nest more than {limits.nesting} deep"
                raise error(text.at(mark.start(), 1), message, how_to_raise("nesting"))
