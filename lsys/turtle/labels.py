"""The texts that `@L` puts in a picture."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.language.printf import render

LABEL = np.dtype([("position", np.float64, 3), ("text", object), ("colour", np.int32), ("owner", np.int32)])
_CHARACTER_BYTES = 4  # at most, in a Python string


def label_texts(values: NDArray[np.float64], formats: Sequence[str], budget: Budget) -> NDArray[np.object_]:
    """The text for each row of `@L`'s parameters. The first parameter numbers a format, and the others fill it."""
    distinct_rows, distinct_index = np.unique(values, axis=0, return_inverse=True)  # equal rows are formatted once
    texts = []
    for format_number, *arguments in distinct_rows.tolist():
        text = render(formats[int(format_number)], arguments)
        budget.spend(_CHARACTER_BYTES * len(text))
        texts.append(text)
    return np.array(texts, object)[distinct_index.reshape(-1)]
