"""A run's tables as pandas sees them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lsys.engine.machine import Machine
from lsys.language.program import Program


class Tables(Mapping[str, pd.DataFrame]):
    """Makes a table's data frame when it is asked for."""

    def __init__(self, program: Program, machine: Machine) -> None:
        self._declared, self._machine = program.tables, machine

    def __iter__(self) -> Iterator[str]:
        return iter(self._declared)

    def __len__(self) -> int:
        return len(self._declared)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self) or 'none'}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        columns = ["step", *(field.name for field in self._declared[name].fields)]
        rows = self._machine.rows(list(self._declared).index(name)).reshape(-1, len(columns))
        return pd.DataFrame(rows, columns=columns, copy=True).astype({"step": np.int64})
