"""Text for whole arrays at once, and users' text made safe for markup."""

from __future__ import annotations

import html
import re
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Texts = Any  # an Arrow array of large strings

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With a replacement character for each that XML or UTF-8 cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def escaped(text: str) -> str:
    """For the content of an element, or an attribute's value, in HTML or XML."""
    return html.escape(printable(text)).replace("\n", "&#10;").replace("\r", "&#13;").replace("\t", "&#9;")


def texts_of(values: Any) -> Texts:
    """Numbers take the shortest form that reads back the same."""
    return (values if isinstance(values, pa.Array) else pa.array(values)).cast(pa.large_string())


def filled(template: str, *columns: Any) -> Texts:
    """For each row of the columns, the template with a value in place of each `{}`."""
    first, *rest = (_scalar(words) for words in template.split("{}"))
    parts = [part for column, words in zip(columns, rest, strict=True) for part in (texts_of(column), words)]
    return pc.binary_join_element_wise(first, *parts, _scalar(""))


def in_groups(texts: Texts, counts: NDArray[Any]) -> Texts:
    """Each run of so many texts as one, with spaces between."""
    lists = pa.LargeListArray.from_arrays(np.append(0, np.cumsum(counts)), texts)
    return pc.binary_join(lists, _scalar(" "))


def write_texts(file: BinaryIO, texts: Texts) -> None:
    if len(texts):
        _, offsets, characters = texts.buffers()
        start, end = np.frombuffer(offsets, np.int64)[[texts.offset, texts.offset + len(texts)]]
        file.write(memoryview(characters)[start:end])


def _scalar(words: str) -> Any:
    return pa.scalar(words, pa.large_string())
