"""Makes a sweep the one writer of its folder, with the `ResultWriter` that owns all output."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from lsys.experiment.manifest import Manifest
from lsys.io.output import ResultWriter, reporting_write_errors
from lsys.io.provenance import FileDigest, Provenance, read_record

# To the writer, all sweeps are one model. The manifest decides whether two sweeps are the same experiment.
_MODEL_NAME = "a sweep"
_MODEL_SHA256 = hashlib.sha256(b"lsys sweep").hexdigest()


class ClaimedFolder(NamedTuple):
    """A sweep's folder, which no other run or sweep can write to."""

    path: Path
    writer: ResultWriter
    has_locks: bool  # whether the folder's file system has them
    provenance: Provenance

    def write_manifest(self, manifest: Manifest) -> None:
        """Write and record the manifest. A writer of its own settles that now, and not when the last run has ended."""
        with closing(_new_writer(self.provenance)) as writer:
            manifest.write(self.path, writer)


@contextmanager
def claiming(folder: Path, manifest: Manifest, inputs: tuple[Path, ...]) -> Iterator[ClaimedFolder]:
    """Claim an existing folder for the block, or raise an error at once. `inputs` are never replaced."""
    plan = manifest.plan
    details = {"experiment": Path(plan.name).name, "model": plan.model.name, "seed": plan.seed}
    provenance = Provenance(model=_MODEL_NAME, sha256=_MODEL_SHA256, path=None, details=details, inputs=inputs)
    with _new_writer(provenance).writing() as writer:
        with reporting_write_errors(folder):
            has_locks = writer.claim(folder)
        yield ClaimedFolder(folder, writer, has_locks=has_locks, provenance=provenance)


def _new_writer(provenance: Provenance) -> ResultWriter:
    writer = ResultWriter(provenance)
    # Each file of a sweep is complete when it appears, and has all the rows of the file that it replaces. So it is a
    # finished result even if the sweep is then interrupted.
    writer.is_finished = True
    return writer


def recorded_files(folder: Path) -> dict[str, FileDigest]:
    """The files that the folder's record says that sweeps have written, by their paths from the folder."""
    files: dict[str, FileDigest] = {}
    for run in read_record(folder) or []:
        if run.sha256 == _MODEL_SHA256:
            files.update(run.files)
    return files
