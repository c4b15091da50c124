"""Loads a `data` line without compiling a model."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import lsys
from lsys.run.model import loaded_model_of

START = datetime(2024, 1, 1)


class Loaded(NamedTuple):
    columns: dict
    labels: list
    warnings: list
    summary: list

    def rows(self):
        return list(zip(*self.columns.values(), strict=True))

    def dates(self, column="day"):
        return [str(START + timedelta(seconds=seconds)).removesuffix(" 00:00:00") for seconds in self.columns[column]]


def load_table(columns, content=None, after="", *, name="t.csv", encoding="utf-8", axiom="A"):
    """What `data t(columns) from name after` reads. The file is first written, in the current folder."""
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    clock = f'clock: step = 86400, start = "{START.date()}"'
    model = lsys.parse(f'{clock}\ndata t({columns}) from "{name}" {after}\naxiom: {axiom}')
    loaded = loaded_model_of(model)
    arrays = {name.removeprefix("t."): list(array.values) for name, array in loaded.program.data.items()}
    [count] = arrays.pop("count")
    del arrays["file"]
    return Loaded(
        columns=arrays if count else {name: [] for name in arrays},
        labels=list(loaded.hints.labels.get("t", ())),
        warnings=list(model.warnings),
        summary=list(loaded.data_summary),
    )
