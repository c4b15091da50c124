"""Formats whole arrays as text with Arrow, because a Python loop over millions of shapes would be slow."""

from __future__ import annotations

from string import Formatter
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

TextArray = Any  # an Arrow array of large strings


def to_text_array(values: Any) -> TextArray:
    """Convert numbers or strings to text. A number takes the shortest form that reads back as the same number."""
    if not isinstance(values, pa.Array):
        values = pa.array(values)
    return values.cast(pa.large_string())


def format_rows(template: str, **columns: Any) -> TextArray:
    """Fill in the template once for each row of the columns. `{name}` stands for the value in the column `name`."""
    texts = {name: to_text_array(values) for name, values in columns.items()}
    parts = []
    for literal, name, _, _ in Formatter().parse(template):
        parts.append(_text_scalar(literal))
        if name is not None:
            parts.append(texts[name])
    separator = _text_scalar("")
    return pc.binary_join_element_wise(*parts, separator)


def join_groups(texts: TextArray, group_sizes: NDArray[Any]) -> TextArray:
    """Join each group of consecutive texts into one text, with spaces between them."""
    offsets = np.append(0, np.cumsum(group_sizes))
    groups = pa.LargeListArray.from_arrays(offsets, texts)
    return pc.binary_join(groups, _text_scalar(" "))


def write_texts(file: BinaryIO, texts: TextArray) -> None:
    """Write the texts one after another. Arrow already holds them like that, so no copy is needed."""
    if not len(texts):
        return
    _, offset_buffer, characters = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)
    start = offsets[texts.offset]
    end = offsets[texts.offset + len(texts)]
    file.write(memoryview(characters)[start:end])


def _text_scalar(text: str) -> Any:
    return pa.scalar(text, pa.large_string())
