"""A finished sweep, as Python sees it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from lsys.errors import counted, error
from lsys.experiment import sensitivity
from lsys.experiment.manifest import Manifest
from lsys.experiment.result_files import SUMMARY
from lsys.io.stored_formats import reporting_damage
from lsys.run.bundle import Permissions
from lsys.run.derivation import check_whole_number
from lsys.run.model import Model
from lsys.run.run import Run


class Sweep:
    """The results of an experiment, from `lsys.sweep` or `lsys.load_sweep`."""

    __module__ = "lsys"

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self._manifest = folder, manifest
        self.summary = _read(folder / SUMMARY)
        """A row for each run: its number, setting, replicate, seed, parameters, final globals, steps and error."""

    def __repr__(self) -> str:
        return f"<Sweep of {counted(len(self.summary), 'run')} in {self.folder}>"

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Each table's rows from all runs that did not fail, with their `run`, `replicate` and parameters."""
        return _Tables(self._table_files, self.summary[["run", "replicate", *self._manifest.plan.parameters]])

    @property
    def _table_files(self) -> dict[str, Path]:
        return {path.stem: path for path in sorted((self.folder / "tables").glob("[!.]*.parquet"))}

    @cached_property
    def sensitivity(self) -> pd.DataFrame | None:
        """The indices of each response for each parameter, or None if the design gives none."""
        return sensitivity.indices(self._manifest.plan, self.summary)

    def start(
        self,
        run: int,
        *,
        out: str | PathLike[str] | None = None,
        allow_folders: Iterable[str | PathLike[str]] = (),
        allow_programs: bool = False,
    ) -> Run:
        """That run again, at its axiom, with the model as the sweep had it. `out` is by default the sweep's folder."""
        plan, bundle, seeds, _ = self._manifest
        values = self._manifest.values(run := check_whole_number(run, "a run's number"))
        model = bundle.unpack(Permissions(tuple(map(Path, allow_folders)), allow_programs)).load(values)
        return Model(model).start(seeds[run], steps=plan.steps, strict=plan.strict, out=out or self.folder)


class _Tables(Mapping[str, pd.DataFrame]):
    def __init__(self, files: Mapping[str, Path], runs: pd.DataFrame) -> None:
        self._files, self._runs = files, runs

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self) or 'none'}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        return _read(self._files[name]).merge(self._runs, "left", "run", suffixes=("_", ""))


def _read(path: Path) -> pd.DataFrame:
    with reporting_damage(path, "table"):
        return pd.read_parquet(path)


def load_sweep(folder: str | PathLike[str]) -> Sweep:
    """The results that `lsys sweep` wrote to this folder."""
    manifest = Manifest.read(folder := Path(folder))
    if not (folder / SUMMARY).exists():
        raise error(str(folder), "this sweep is not finished", f"resume it with: lsys sweep {folder}")
    return Sweep(folder, manifest)
