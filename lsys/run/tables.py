"""A run's tables as pandas data frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from lsys.engine.runtime.table_store import TableStore

if TYPE_CHECKING:
    import pandas as pd


class Tables(Mapping[str, "pd.DataFrame"]):
    """A live view of a run's tables, by name. A table's data frame is made anew each time it is asked for."""

    def __init__(self, current_stores: Callable[[], Mapping[str, TableStore]]) -> None:
        self._current_stores = current_stores

    def __iter__(self) -> Iterator[str]:
        return iter(self._current_stores())

    def __len__(self) -> int:
        return len(self._current_stores())

    def __contains__(self, name: object) -> bool:
        return name in self._current_stores()

    def __repr__(self) -> str:
        names = ", ".join(self) or "none"
        return f"<tables: {names}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        import pandas as pd  # slow to import, and many runs make no data frame

        store = self._current_stores()[name]
        return pd.DataFrame(store.columns(), copy=False)
