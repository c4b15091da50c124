"""Reads the columns of a user's data frame that the arguments of `movement` and `survival` name."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lsys.errors import UsageError, suggestion


def named_columns(table: pd.DataFrame, given: str | Sequence[str] | None, *, argument: str) -> list[str]:
    """The column names that an argument gives, without repeats. The table must have each once."""
    if given is None:
        return []
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise UsageError(f"{argument} must be a column's name, or a list of names")
    known = [str(column) for column in table.columns]
    for name in names:
        if name not in table:
            hint = suggestion(name, known) or f"pass {argument}= with one of: {', '.join(known)}"
            raise UsageError(f"the table has no column '{name}'; {hint}")
        if known.count(name) > 1:
            raise UsageError(f"the table has several columns called '{name}'")
    return list(dict.fromkeys(names))


def named_column(table: pd.DataFrame, given: object, *, argument: str) -> str:
    """The one column name that an argument gives. The table must have it once."""
    if not isinstance(given, str):
        raise UsageError(f"{argument} must be the name of one column")
    return named_columns(table, given, argument=argument)[0]


def refuse_result_names(columns: list[str], result_columns: Collection[str]) -> None:
    """Check that columns which are copied to a result do not have the name of one of its own columns."""
    for name in columns:
        if name in result_columns:
            raise UsageError(f"the column '{name}' has the name of a result; rename it")


def refuse_missing_values(table: pd.DataFrame, columns: list[str]) -> None:
    for column in columns:
        if table[column].hasnans:
            raise _missing_values_error(column)


def read_numbers(table: pd.DataFrame, columns: list[str]) -> NDArray[np.float64]:
    """The columns as an array, with NaN for each value that is missing or infinite."""
    for column in columns:
        if len(table) and table[column].dtype.kind not in "iuf":  # signed, unsigned or floating-point
            raise UsageError(f"the column '{column}' must hold numbers, not {table[column].dtype}")
    values = table[columns].astype(np.float64).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def read_finite_numbers(table: pd.DataFrame, column: str) -> NDArray[np.float64]:
    """A column in which no value may be missing or infinite."""
    values = read_numbers(table, [column])[:, 0]
    if np.isnan(values).any():
        raise _missing_values_error(column)
    return values


def _missing_values_error(column: str) -> UsageError:
    return UsageError(f"the column '{column}' has missing or infinite values; drop those rows first")
