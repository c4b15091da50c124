"""A folder's record of which files lsys wrote there, and from which model, seed, parameters and versions.

A file is known by its content. So a result that the user has edited, or that a killed run never recorded, counts as
a file that lsys did not write, and is never replaced.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lsys.errors import ModelError
from lsys.io.stored_formats import Format, reporting_damage

FORMAT = Format("lsys provenance", 1)
RECORD = ".lsys-provenance.json"


class Provenance(NamedTuple):
    """What a writer's files are made from."""

    model: str  # the name of the model's file
    sha256: str  # of the model's text
    path: Path | None  # of the model's file; None for a model that was stored, or given as text
    details: Mapping[str, Any]  # the seed, the parameters and so on, as JSON
    inputs: tuple[Path, ...] = ()  # the files that must never be replaced


class FileDigest(NamedTuple):
    """What tells one content from another."""

    size: int
    sha256: str

    @classmethod
    def of(cls, path: Path) -> FileDigest:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            return cls(size=file.tell(), sha256=sha256)


class RecordedRun(NamedTuple):
    """One entry of the record. The fields' names are the stored keys."""

    id: str
    model: str
    sha256: str
    path: str | None  # from the record's folder, so that a project can be moved
    finished: bool
    details: Mapping[str, Any]
    files: Mapping[str, FileDigest]  # by their paths from the record's folder

    def is_same_model(self, other: RecordedRun) -> bool:
        """A model stays the same when its file is edited, and also when it is moved or stored without a change."""
        is_same_file = self.path is not None and self.path == other.path
        return is_same_file or (self.model == other.model and self.sha256 == other.sha256)

    def is_other_replicate(self, earlier: RecordedRun) -> bool:
        """Whether this run is from a checkpoint or a sweep, and the earlier run had another seed or other macros.

        The checkpoints of all seeds have the same names, and so by default they resume into the same folder.
        """
        differs = any(self.details.get(key) != earlier.details.get(key) for key in ("seed", "defines"))
        return bool(self.details.get("from_stored_model")) and differs


def path_from(folder: Path, path: Path) -> str:
    """A path as the record has it."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # it is on another drive
        return path.as_posix()


def read_record(folder: Path) -> list[RecordedRun] | None:
    """The runs that have files in a folder. None if the record is damaged, a link, or from a later release."""
    path = folder / RECORD
    if not os.path.lexists(path):
        return []
    if path.is_symlink() or not path.is_file():
        return None
    try:
        with reporting_damage(path, "record"):
            stored = FORMAT.check(json.loads(path.read_bytes()), path)
            return [_run_from_json(run) for run in stored["runs"]]
    except ModelError:
        return None


def _run_from_json(stored: Mapping[str, Any]) -> RecordedRun:
    files = {name: FileDigest(**digest) for name, digest in stored["files"].items()}
    return RecordedRun(**{**stored, "details": dict(stored["details"]), "files": files})


def record_text(runs: Iterable[RecordedRun]) -> str:
    """The record of these runs. A run that has no files left is dropped."""
    stored = []
    for run in runs:
        if run.files:
            files = {name: digest._asdict() for name, digest in sorted(run.files.items())}
            stored.append({**run._asdict(), "files": files})
    return json.dumps({**FORMAT.heading(), "runs": stored}, indent=1) + "\n"
