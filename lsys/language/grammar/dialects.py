"""Recognises the models of other L-system programs, so that their authors are not shown a page of syntax errors."""

from __future__ import annotations

import re

from lsys.errors import Location, Source, error

_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_SIGNS = {
    "an lpfg model, in C++": r"#\s*include\s*.lpfgall\.h|n?produce\b[^\n]*;|module +\w+ *\((?:float|int|double)\b",
    "an L-Py model, in Python": (
        r"(?:from +[\w.]+ +)?import +[\w.*]+(?:[ ,]+[\w.]+)* *$|def +\w+\(.*\) *:|(?:production|interpretation) *: *$"
        r"|n?produce +\S[^\n;]*$"
    ),
}


def reject_other_dialects(source: Source) -> None:
    """For a file that could not be loaded. A cpfg model that happens to look like these is never looked at."""
    if source.name.endswith(".py"):
        raise error(source.name, "this is a Python script, not a model", "run it with python")
    text = _COMMENT.sub(lambda comment: re.sub(r"[^\n]", " ", comment[0]), source.text)
    for dialect, sign in _SIGNS.items():
        if found := re.search(rf"(?m)^(?:[^\n]{{0,200}}?[:{{])?[ \t]*({sign})", text):
            at = Location(source, found.start(1), len(found[1]))
            raise error(at, f"this is {dialect}", "lsys runs cpfg's language, in which a production is 'A(x) --> B(x)'")
