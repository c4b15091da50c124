"""A run's tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.machine import Machine
from lsys.protocol.exchange import Records

if TYPE_CHECKING:
    import pandas as pd


class Tables(Mapping[str, "pd.DataFrame"]):
    """Makes a table's data frame when it is asked for."""

    def __init__(self, machine: Machine, records: Records) -> None:
        self._declared, self._machine, self._records = machine.program.tables, machine, records

    def __iter__(self) -> Iterator[str]:
        return iter([*self._declared, *self._records])

    def __len__(self) -> int:
        return len(self._declared) + len(self._records)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self) or 'none'}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns(name), copy=True)

    def columns(self, name: str) -> dict[str, NDArray[Any]]:
        """Valid until the next step."""
        if name in self._records:
            batches = self._records[name]
            steps = np.repeat([step for step, _ in batches], [len(next(iter(rows.values()))) for _, rows in batches])
            return {"step": steps} | {key: np.concatenate([rows[key] for _, rows in batches]) for key in batches[0][1]}
        fields = [field.name for field in self._declared[name].fields]
        steps, *values = self._machine.rows(list(self._declared).index(name)).reshape(-1, 1 + len(fields)).T
        return {"step": steps.astype(np.int64), **dict(zip(fields, values, strict=True))}
