"""The texts that `@L` puts in a picture."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.language.printf import render

LABEL = np.dtype([("position", np.float64, 3), ("text", object), ("colour", np.int32), ("owner", np.int32)])


def written(values: NDArray[np.float64], formats: Sequence[str], budget: Budget) -> NDArray[np.object_]:
    """For each row, the format that its first value numbers, filled with the others. Equal rows are done once."""
    different, which = np.unique(values, axis=0, return_inverse=True)
    texts = []
    for number, *rest in different.tolist():
        texts.append(render(formats[int(number)], rest))
        budget.spend(4 * len(texts[-1]))
    return np.array(texts, object)[which.reshape(-1)]
