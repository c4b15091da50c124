"""From the journal to a sweep's result files. They do not depend on where, or in what order, the runs were made."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lsys.errors import counted, error
from lsys.experiment.journal import Journal
from lsys.experiment.manifest import Manifest
from lsys.experiment.plan import END_COLUMNS, RUN_COLUMNS, Value
from lsys.experiment.work import Table
from lsys.io.output import prepare_folder, replacing
from lsys.io.spreadsheet import as_text

SUMMARY = "summary.parquet"  # written last, so a sweep that has it is finished
_NUMBERS_PER_GROUP = 1 << 19
_MOST_WARNINGS = 10


def write_outputs(manifest: Manifest, journal: Journal, folder: Path) -> None:
    for name, columns in journal.columns().items():
        prepare_folder(folder / "tables")
        _write_parquet(columns, journal.rows(name), folder / "tables" / f"{name}.parquet")
    for (run, name), pieces in groupby(journal.files(), key=lambda piece: piece[:2]):
        if PurePath(name).anchor or ".." in PurePath(name).parts:
            continue  # the run has written it in a folder that the user allowed
        prepare_folder((path := folder / "files" / str(run) / name).parent)
        with replacing(path) as draft, draft.open("wb") as file:
            file.writelines(data for _, _, data in pieces)
    summary = _summary(manifest, journal)
    write_csv(summary.assign(error=summary["error"].str.partition("\n")[0]), folder / "summary.csv")
    with replacing(folder / SUMMARY) as draft:
        summary.to_parquet(draft, index=False)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """No text in it can become a formula in a spreadsheet."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{str(name): table[name].map(_cell) for name in texts})
    with replacing(path) as draft:
        table.to_csv(draft, index=False, na_rep="NaN", lineterminator="\n", float_format=_number)


def _number(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def _cell(value: Any) -> str:
    try:
        float(text := str(value))
    except ValueError:
        return as_text(text)
    return text if text == text.strip() and text[-1].isdigit() else as_text(text)


def _summary(manifest: Manifest, journal: Journal) -> pd.DataFrame:
    plan, count = manifest.plan, len(manifest.seeds)
    runs = np.arange(count)
    columns: dict[str, Any] = dict(
        zip(RUN_COLUMNS, (runs, *np.divmod(runs, plan.replicates), manifest.seeds), strict=True)
    )
    for name, values in zip(plan.parameters, zip(*plan.settings, strict=True), strict=True):
        columns[name] = _column(values).repeat(plan.replicates)
    finals: dict[str, Any] = {}
    steps, errors, warnings = np.zeros(count, np.int64), [""] * count, Counter[str]()
    for outcome in journal.outcomes():
        steps[outcome.run], errors[outcome.run] = outcome.steps_done, outcome.error
        warnings.update(outcome.warnings)
        for name, value in outcome.globals.items():
            if name not in finals:
                finals[name] = np.full(count, np.nan)
            finals[name][outcome.run] = value
    for warning, times in warnings.most_common(_MOST_WARNINGS):
        logging.getLogger("lsys").warning("%s\n(in %s)", warning, counted(times, "run"))
    for name in list(finals):
        columns[_unlike(name, [*columns, *END_COLUMNS], finals)] = finals[name]
    return pd.DataFrame(columns | dict(zip(END_COLUMNS, (steps, errors), strict=True)))


def _unlike(name: str, reserved: Sequence[str], others: Iterable[str]) -> str:
    """For a model's global or column that is called as one of the sweep's own."""
    return name if name not in reserved else _unlike(f"{name}_", [*reserved, *others], ())


def _column(values: Sequence[Value]) -> Any:
    is_text = any(isinstance(value, str) for value in values)
    return np.array(list(map(str, values)), object) if is_text else np.array(values)


def _write_parquet(columns: Sequence[str], pieces: Iterable[tuple[int, Table]], path: Path) -> None:
    kinds = [(_unlike(name, ["run"], columns), pa.int64() if name == "step" else pa.float64()) for name in columns]
    schema = pa.schema([("run", pa.int64()), *kinds])
    try:
        with replacing(path) as draft, pq.ParquetWriter(draft, schema, compression="zstd") as writer:
            for rows in _groups(columns, pieces):
                writer.write_table(pa.table(list(map(np.ascontiguousarray, rows.T)), schema.names).cast(schema))
    except pa.ArrowException as fault:
        raise error(str(path), f"cannot write this file: {fault}") from None


def _groups(columns: Sequence[str], pieces: Iterable[tuple[int, Table]]) -> Iterator[Any]:
    """Rows of the run's number and `columns`, a few megabytes at a time."""
    group, size = [], 0
    for run, table in pieces:
        group.append(rows := np.full((len(table.rows), 1 + len(columns)), np.nan))
        rows[:, 0], rows[:, [1 + columns.index(name) for name in table.columns]] = run, table.rows
        if (size := size + rows.size) >= _NUMBERS_PER_GROUP:
            yield np.concatenate(group)
            group, size = [], 0
    if size:
        yield np.concatenate(group)
