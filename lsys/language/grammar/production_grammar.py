"""The grammar of modules and productions."""

from __future__ import annotations

import re
from typing import NamedTuple, cast

import pyparsing as pp

from lsys.errors import error
from lsys.language import syntax as tree
from lsys.language.grammar.code_grammar import ATOM, NO_ARROW, WORD, block, expression, name_or_number
from lsys.language.grammar.combinators import Sign, When, gathered, mark, node, parenthesised, token
from lsys.language.grammar.statements import ARROW
from lsys.language.preprocess.tokens import Fragment


class SymbolRun(NamedTuple):
    """Symbols written without a space, and the arguments of the last. Which modules they spell is decided later."""

    text: Fragment
    arguments: tuple[tree.Argument, ...]
    open_ended: bool


class Conditional(NamedTuple):
    before: tree.Block = ()
    condition: tree.Expression | None = None
    after: tree.Block = ()


def _word(text: str, start: int, parts: pp.ParseResults) -> list[SymbolRun]:
    whole = cast(Fragment, text)
    start = whole.index(parts[0], start)
    given = list(parts[1]) if len(parts) > 1 else []
    for early in given[:-1]:
        if isinstance(early, Sign):
            raise error(early.at, "'...' must come last")
    open_ended = bool(given) and isinstance(given[-1], Sign)
    spelling = Fragment.of(whole.whole, whole.offset + start, whole.offset + start + len(parts[0]))
    return [SymbolRun(spelling, tuple(given[: len(given) - open_ended]), open_ended)]


def _atoms(text: str, start: int, found: pp.ParseResults) -> list[tuple[tree.Argument, ...]]:
    at = cast(Fragment, text).at
    atoms = (name_or_number(a[0], at(start + a.start(), len(a[0]))) for a in re.finditer(ATOM, found[0]))
    return [tuple(tree.Argument(None, atom) for atom in atoms)]


# Likewise for most modules' arguments. The axiom of a digitised plant has tens of thousands.
_atom_list = pp.Regex(rf"\( *(?:{ATOM})(?: *, *(?:{ATOM}))* *\)").set_parse_action(_atoms)
_argument = (
    token(r"\.\.\.", "'...'")
    | node(token(rf"{WORD}(?=\s*=(?!=))", "a field", tree.Name) - mark("=") - expression, tree.Argument)
    | node(expression, lambda value: tree.Argument(None, value))
).set_name("an expression")
_symbols = pp.Regex(rf"({NO_ARROW}[!-'+-9;=?-~])+")
_module = (_symbols + When(r"\(", _atom_list | parenthesised(_argument))).set_parse_action(_word).set_name("a module")
modules = gathered(pp.OneOrMore(_module)).set_name("a module")
_modules_or_none = (modules | gathered(mark("*"))).set_name("a module or '*'")
symbol_list = gathered(pp.OneOrMore(_symbols.copy().set_parse_action(_word))).set_name("symbols, without parameters")

_condition = (node(mark("*"), lambda: None) | expression).set_name("a condition or '*'")
_conditional = mark(":") - (
    node(block + pp.Opt(_condition + pp.Opt(block)), Conditional)
    | node(_condition + pp.Opt(block), lambda *parts: Conditional((), *parts))
).set_name("a condition, a block or '*'")
# Gives: the first modules, those after `<` or None, those after `>`, a Conditional, the successor, the weight or None.
production = gathered(
    _modules_or_none
    + pp.Opt(mark("<") - modules, default=None)
    + pp.Opt(mark(">") - _modules_or_none, default=())
    + pp.Opt(_conditional, default=Conditional())
    - pp.Regex(ARROW).set_name("'-->'").suppress()
    - _modules_or_none
    + pp.Opt(mark(":") - expression, default=None)
)
