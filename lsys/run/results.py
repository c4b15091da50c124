"""Writes a run's results. A file appears whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lsys.engine.string import ModuleString, pieces
from lsys.language.diagnostics import error

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` if the block succeeds."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as fault:
        raise error(str(path), f"cannot write this file: {str(fault.strerror or fault).lower()}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def prepare_folder(folder: Path) -> None:
    """Called before a run, so that a long one does not end with nowhere to write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise error(str(folder), f"cannot make this folder: {str(fault.strerror).lower()}") from None
    if not os.access(folder, os.W_OK):
        raise error(str(folder), "cannot write to this folder")


def write_string(string: ModuleString, path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(pieces(string))
        file.write("\n")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Each column is written in the shortest form that loses nothing: as integers, 32-bit or 64-bit numbers."""
    forms: dict[str, type] = {}
    is_plain = True
    for name in table.columns:
        if (values := table[name].to_numpy()).dtype.kind not in "biuf":
            is_plain = False
            continue
        is_plain &= bool(np.isfinite(values).all())
        with np.errstate(over="ignore"):
            if ((np.abs(values) < 2**53) & (values == np.trunc(values))).all():
                forms[name] = np.int64
            elif (values == values.astype(np.float32)).all():
                forms[name] = np.float32
    with replacing(path) as draft:
        if is_plain:
            _write_quickly(table.astype(forms), draft)
        else:
            table.astype(forms).to_csv(draft, index=False, na_rep="NaN", lineterminator="\n")


def _write_quickly(table: pd.DataFrame, path: Path) -> None:
    """Arrow is ten times as fast as pandas, but has its own ways with text and NaN."""
    import pyarrow as pa
    from pyarrow import csv

    with path.open("wb") as file:
        file.write(",".join(table.columns).encode() + b"\n")
        csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, csv.WriteOptions(include_header=False))
