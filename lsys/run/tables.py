"""A run's tables as pandas sees them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.engine.machine import Machine
from lsys.language.program import Program

_Rows = tuple[int, Mapping[str, NDArray[Any]]]  # a step, and columns that a server recorded in it


class Tables(Mapping[str, pd.DataFrame]):
    """Makes a table's data frame when it is asked for."""

    def __init__(self, program: Program, machine: Machine, records: Mapping[str, Sequence[_Rows]]) -> None:
        self._declared, self._machine, self._records = program.tables, machine, records

    def __iter__(self) -> Iterator[str]:
        return iter([*self._declared, *self._records])

    def __len__(self) -> int:
        return len(self._declared) + len(self._records)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self) or 'none'}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name in self._records:
            batches = self._records[name]
            steps = np.repeat([step for step, _ in batches], [len(next(iter(rows.values()))) for _, rows in batches])
            recorded = {column: np.concatenate([rows[column] for _, rows in batches]) for column in batches[0][1]}
            return pd.DataFrame({"step": steps, **recorded})
        columns = ["step", *(field.name for field in self._declared[name].fields)]
        rows = self._machine.rows(list(self._declared).index(name)).reshape(-1, len(columns))
        return pd.DataFrame(rows, columns=columns, copy=True).astype({"step": np.int64})
