"""A run's tables as pandas sees them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from lsys.engine.runtime.table_store import TableStore

if TYPE_CHECKING:
    import pandas as pd


class Tables(Mapping[str, "pd.DataFrame"]):
    """Makes a table's data frame when it is asked for."""

    def __init__(self, ledgers: Callable[[], Mapping[str, TableStore]]) -> None:
        self._ledgers = ledgers

    def __iter__(self) -> Iterator[str]:
        return iter(self._ledgers())

    def __len__(self) -> int:
        return len(self._ledgers())

    def __contains__(self, name: object) -> bool:
        return name in self._ledgers()

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self) or 'none'}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._ledgers()[name].columns(), copy=False)
