"""The warnings about data files. A folder may hold hundreds of files with the same mistake, so they are limited."""

from __future__ import annotations

from collections import Counter

from lsys.errors import Location, Report, suggestion
from lsys.io.data_files import quote_for_message
from lsys.language.semantics.data_tables import DataTable

_MAX_WARNINGS_PER_TOPIC = 20


class DataWarnings:
    """Adds warnings to a report, up to a limit for each topic."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._counts: Counter[str] = Counter()

    def has_room(self, topic: str) -> bool:
        return self._counts[topic] < _MAX_WARNINGS_PER_TOPIC

    def warn(self, at: Location | str, message: str, hint: str = "", *, topic: str) -> None:
        if not self.has_room(topic):
            return
        self._counts[topic] += 1
        if not self.has_room(topic):
            message += "; further ones like this are not listed"
        self._report.warn(at, message, hint)

    def wrong_case(self, at: Location, written: str, declared: str) -> None:
        self.warn(at, f"'{written}' is in the wrong case, and is read as '{declared}'", topic=f"key {written}")

    def unknown_key(self, at: Location, key: str, table: DataTable) -> None:
        """Warn of a key or a heading that no column has."""
        spellings = table.columns_by_spelling
        message = f"the model's '{table.name}' has no key {quote_for_message(key)}, so it has no effect"
        longer_names = [name for name in spellings if name.lower().startswith(key.lower())]
        hint = suggestion(key, spellings) or suggestion(key, longer_names, cutoff=0)
        self.warn(at, message, hint or 'to allow any other keys, add: ignoring "*"', topic=f"key {key}")
