"""Words a syntax error, with a hint for the slips that newcomers make."""

from __future__ import annotations

import re

from lsys.errors import ModelError, error
from lsys.language.grammar.statements import ARROW
from lsys.language.preprocess.tokens import Fragment

_FOR_TEXT = {"=": "use == to compare", "and": "write &&", "or": "write ||", "AND": "write &&", "OR": "write ||"}
_FOR_STATEMENT = {
    r"^#": "comments are /* ... */ or //",
    r"\*\*": "a power is written a^b",
    r"\bnot\s": "write ! for 'not'",
    r"^\w+\s*(=|<-)[^>]*$": "a constant is written '#define NAME value'",
    r"^(var|let|int|float|double) [^>]*$": "a global needs no declaration, but is set in start: { name = 0; }",
    r"^(steps|iterations|generations|length)\s*:[^>]*$": "the number of steps is written 'derivation length: N'",
}


def explain(text: Fragment, place: int, complaint: str) -> ModelError:
    """From where pyparsing stopped and what it expected there."""
    if not re.search(ARROW, text) and (arrow := re.search(r"-+>|=+>", text)):
        return error(text.at(arrow.start(), len(arrow[0])), "the arrow of a production is -->")
    expected = complaint.removeprefix("Expected ")
    found = re.compile(rf"\s*({ARROW}|\w+|\S)").match(text, place)
    hint = next((hint for pattern, hint in _FOR_STATEMENT.items() if re.search(pattern, text)), "")
    hint = hint or "a ')' is missing" * (text.count("(") > text.count(")"))
    if not found:
        hint = "write * for an empty successor" if expected == "a module or '*'" else hint
        return error(text.at(len(text), 1), f"expected {expected}, but the statement ends here", hint)
    word, at = found[1], text.at(found.start(1), len(found[1]))
    if stray := next((c for c in word if not (c.isascii() and c.isprintable())), None):
        return error(at, f"the character U+{ord(stray):04X} cannot be used outside comments and strings")
    message = f"unexpected '{word}'" if expected == "end of text" else f"expected {expected}, found '{word}'"
    return error(at, message, f"a #define has no '{word}'" if at.body and word in "=;" else _FOR_TEXT.get(word, hint))
