"""Writes a run's results. A file appears whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lsys.errors import error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        raise error(str(path), f"cannot write this file: {str(fault.strerror or fault).lower()}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` if the block succeeds."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        with writing(path):
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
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
