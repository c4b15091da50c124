"""Gives dates to a model's macros, from `-D`, from Python or from a sweep.

A model writes a date in one of two ways: as the time `date("2024-05-20")`, or as the string `"2024-05-20"`. A given
date takes the form of the macro's own definition. In a model without a calendar, the text 2024-05-20 is a subtraction.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Literal

from lsys.errors import Location, Report, error
from lsys.language.clock import CALENDAR_EXAMPLE
from lsys.language.grammar.statements import split_statements
from lsys.language.preprocess.macros import MacroValue, date_text
from lsys.language.preprocess.preprocessor import Preprocessor
from lsys.language.preprocess.tokens import PreprocessedText, Token, text_of, without_whitespace
from lsys.run.recipe import Recipe

_Form = Literal["time", "string"]
_Definitions = Mapping[str, Sequence[Sequence[Token]]]  # as in `Preprocessor.definitions`

_TIME_OF_DAY = r"([ T]\d\d?:.*)?"
_YEAR_FIRST = re.compile(rf"\d{{4}}-\d\d?-\d\d?{_TIME_OF_DAY}")
_ANY_ORDER = re.compile(rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}{_TIME_OF_DAY}")  # for most macros, this is arithmetic
_STRING = re.compile(r'"[^"]*"')
_BARE_DATE = re.compile(r"(?<![\w.])\d{4}-\d\d-\d\d(?![\w.])")
# A call of `date` or a macro's name, and perhaps an offset. The text has no spaces outside strings.
_TIME_WITH_OFFSET = re.compile(r"(date\([^()]*\)|(?P<name>\w+))(?P<offset>[-+].*)?")
_HOW_TO_WRITE = "write it as 2024-05-20 or 2024-05-20T06:30"


def defines_with_dates(recipe: Recipe, predefined: Mapping[str, int]) -> Mapping[str, MacroValue]:
    """The recipe's `defines`, with each date written as its macro needs it. `predefined` is for the preprocessor."""
    candidates = {name: value for name, value in recipe.defines.items() if _may_be_date(value)}
    if not candidates:
        return recipe.defines

    # This first reading only finds the clock and the definitions. The second reading gives any warnings.
    preprocessor = Preprocessor(recipe.defines, recipe.folders, recipe.terms.limits, Report(), predefined)
    has_calendar = _has_calendar(preprocessor.expand(recipe.source, recipe.folders.home))
    defines = dict(recipe.defines)
    for name, value in candidates.items():
        if name not in preprocessor.settable:
            continue  # this is reported as a name that the model does not use
        definitions = preprocessor.definitions.get(name)
        at = without_whitespace(definitions[0])[0].at if definitions else recipe.source.name
        if has_calendar:
            form = _form_of(name, preprocessor.definitions) if definitions else "time"
            if form == "string" and name in recipe.varied:
                raise error(at, "a string must be known before the run")
            defines[name] = _written_as(form, name, value, at)
        elif isinstance(value, date):
            message = f"'{name}' is given the date {date_text(name, value)}, but the model has no calendar"
            raise error(at, message, f"add a line such as: {CALENDAR_EXAMPLE}")
    return defines


def _may_be_date(value: MacroValue) -> bool:
    if isinstance(value, str):
        return _ANY_ORDER.fullmatch(value.strip().strip('"')) is not None or _is_formula_with_date(value)
    return isinstance(value, date)


def _is_formula_with_date(text: str) -> bool:
    """Whether a text such as `2024-05-20 + DAY` has more than a date, and the date is not in quotes."""
    return not _YEAR_FIRST.fullmatch(text.strip()) and _BARE_DATE.search(_STRING.sub("", text)) is not None


def _has_calendar(model: PreprocessedText) -> bool:
    clocks = [clause for clause in split_statements(model) if clause.keyword == "clock"]
    return any(re.search(r"\bstart\s*=", clause.body) for clause in clocks)


def _written_as(form: _Form | None, name: str, value: MacroValue, at: Location | str) -> MacroValue:
    """The text for a macro that may be given a date. `form` is None if the macro is not defined as a date."""
    text = date_text(name, value) if isinstance(value, date) else str(value).strip()
    if _is_formula_with_date(text):
        hint = 'within a formula, write a date as date("2024-05-20")'
        raise error(at, f"'{name}' is given {text}, in which the date would be a subtraction", hint)
    if form is None:
        if not _YEAR_FIRST.fullmatch(text):
            return value  # a string in quotes, or arithmetic such as 1000/10/2
        hint = f'for a date, write: #define {name} date("{text}"); for a subtraction, put spaces around each -'
        raise error(at, f"'{name}' is given the date {text}, but is not defined as a date", hint)

    text = text.strip('"')
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise error(at, f"'{name}' is given {text}, which is not a date", _HOW_TO_WRITE) from None
    string = f'"{date_text(name, moment)}"'
    return string if form == "string" else f"date({string})"


# The model's own definitions.


def _form_of(name: str, definitions: _Definitions) -> _Form | None:
    """How a macro is defined as a date, if any of its `#define` lines does that."""
    others = {other: lines for other, lines in definitions.items() if other != name}  # macros may refer in a circle
    for line in definitions.get(name, ()):
        _name, *body = without_whitespace(line)
        text = text_of(_without_outer_parentheses(body))
        if text.startswith('"') and _YEAR_FIRST.fullmatch(text.strip('"')):
            return "string"
        parts = _TIME_WITH_OFFSET.fullmatch(text)
        if parts is None:
            continue
        offset_names = re.findall(r"[A-Za-z_]\w*", parts["offset"] or "")
        if any(other == "date" or _form_of(other, others) for other in offset_names):
            continue  # the difference of two dates is a duration
        form = _form_of(parts["name"], others) if parts["name"] else "time"
        if form:
            return form
    return None


def _without_outer_parentheses(tokens: Sequence[Token]) -> Sequence[Token]:
    """The tokens without a pair of parentheses that encloses all of them."""
    depth = 0
    for token in tokens[:-1]:
        if token.text == "(":
            depth += 1
        elif token.text == ")":
            depth -= 1
        if depth == 0:
            return tokens
    return tokens[1:-1] if depth else tokens
