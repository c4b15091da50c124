"""Makes users' text safe to put in HTML and XML."""

from __future__ import annotations

import html
import re

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REPLACEMENT_CHARACTER = "\ufffd"


def replace_unprintable(text: str) -> str:
    """Replace each character that XML or UTF-8 cannot hold."""
    return _NOT_IN_XML.sub(_REPLACEMENT_CHARACTER, text)


def escape_markup(text: str) -> str:
    """Escape text for the content of an element, or the value of an attribute, in HTML or XML."""
    escaped = html.escape(replace_unprintable(text))
    # In an attribute, an XML parser would turn these three characters into spaces.
    return escaped.replace("\n", "&#10;").replace("\r", "&#13;").replace("\t", "&#9;")
