"""Settings from a CSV file, with a column for each #define and a row for each setting."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from lsys.errors import error, suggestion
from lsys.experiment.designs import Setting
from lsys.experiment.name_checks import NAME, Names, reject_column_name
from lsys.experiment.plan import Value, as_value
from lsys.io.delimited import Row
from lsys.io.spreadsheet import TRUTHS, NamedTable, number, read_named_table

_MISSING = ("na", "n/a", "nan", "null", "none", "inf")


def read_settings(path: Path, names: Names, taken: Collection[str]) -> tuple[tuple[str, ...], list[Setting]]:
    """The parameters and their rows. `taken` are the names that the experiment sets in other ways."""
    sheet = read_named_table(path, names.mentioned)
    assert sheet.header is not None
    parameters: list[str] = []
    for column, written in enumerate(sheet.header.cells):
        name, at = names.spelt(written), sheet.header.place(column)
        reject_column_name(name, at)
        names.check_name(name, at)
        if name in taken or name in parameters:
            raise error(at, f"'{name}' is also set {'by the experiment' if name in taken else 'by another column'}")
        parameters.append(name)
    if not sheet.rows:
        raise error(sheet.header.at, "there are no settings under this header")
    return tuple(parameters), list(zip(*(_column(sheet, n, names) for n in range(len(parameters))), strict=True))


def _column(sheet: NamedTable, column: int, names: Names) -> list[Value]:
    cells, values = sheet.texts(column), dict[str, Value]()
    for cell, row in zip(cells, sheet.rows, strict=True):
        if cell not in values:
            values[cell] = _value(row, column, names)
    return [values[cell] for cell in cells]


def _value(row: Row, column: int, names: Names) -> Value:
    """Text must be a macro's name or a string. Anything else is more likely a slip than a value."""
    cell = row.cells[column]
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell
    if cell.lower() in TRUTHS or not (cell[:1].isalpha() or cell.startswith("_")):
        return as_value(number(row, column))
    name = names.spelt(cell)
    if name in names.macros:
        return name
    if cell.lower() in _MISSING:
        raise row.fault(column, f"'{cell}' is not a value that a run can have", "give a value, or delete the row")
    if NAME.fullmatch(cell) and not names.complete:
        return name
    hint = suggestion(cell, names.macros) or "other text can be listed under [parameters]"
    raise row.fault(column, f"'{cell[:60]}' is neither a number nor a name that the model defines", hint)
