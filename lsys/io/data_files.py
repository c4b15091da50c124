"""Finds the files of a model's data."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path

from lsys.errors import Location, Report, error
from lsys.io.records import YAML
from lsys.io.text_files import Folders

_SUFFIXES = (*YAML, ".csv", ".tsv")
_MOST_SEARCHED = 50_000
_LONGEST_QUOTE = 100


def files_of(path: Path, folders: Folders, at: Location | str) -> list[Path]:
    """The file, or the data files directly in the folder, by their names in any case."""
    if not os.path.isdir(path):
        return [path]
    try:
        names = sorted(os.listdir(path), key=lambda name: (name.lower(), name))
    except OSError as fault:
        raise error(at, f"cannot read '{path}': {str(fault.strerror).lower()}") from None
    found = [path / name for name in names if name.lower().endswith(_SUFFIXES) and not name.startswith((".", "~$"))]
    if not found:
        raise error(at, f"the folder '{path}' has no {', '.join(_SUFFIXES)} file")
    return [folders.admit(file, at) for file in found]


def loosely(name: str) -> str:
    """A name without the differences that creep in when people type it again."""
    return re.sub(r"[\s_-]+", " ", name).strip().casefold()


def quoted(text: str) -> str:
    """A file's text for a message, which it must not swamp or garble."""
    return "'" + "".join(c if c.isprintable() else "?" for c in text[:_LONGEST_QUOTE]) + "'"


def find_named(
    name: str, beside: Path, folders: Folders, at: Location, report: Report, hint: str, is_users: bool
) -> Path:
    """A file that a data file names. Such paths go stale, so one that leads nowhere is sought by its last parts.

    `is_users` says that the user named `beside`, and not the model.
    """
    wanted, above = name.replace("\\", "/"), Path(os.path.abspath(beside)).parent.parent
    # People keep each kind of file in a folder of its own, work in the one above, and write paths from there.
    if is_users and wanted.lower().endswith(_SUFFIXES) and os.path.realpath(above) == os.path.realpath(os.curdir):
        folders = folders._replace(others=(*folders.others, Path()))
    roots = (folders.home, *folders.others)
    is_allowed = any(above.is_relative_to(os.path.abspath(root)) for root in roots)
    for folder in (beside.parent, *roots, *[above] * is_allowed):
        if os.path.isfile(folder / wanted):
            return folders.find(wanted, at, folder)
    parts = [loosely(part) for part in reversed(wanted.split("/"))]
    alike: dict[Path, int] = {}
    for path in islice(_files_under(roots), _MOST_SEARCHED):
        if loosely(path.name) == parts[0]:
            alike[path] = len(list(takewhile(bool, map(str.__eq__, parts, map(loosely, reversed(path.parts))))))
    best = sorted({Path(os.path.realpath(path)): path for path in alike if alike[path] == max(alike.values())}.values())
    if len(best) != 1:
        hint = hint or "correct the path, or allow its folder with --allow-folder"
        raise error(at, f"there is no file {quoted(name)}", f"it could be {best[0]} or {best[1]}" if best else hint)
    found = Path(os.path.abspath(best[0]))
    shown = found.relative_to(above) if found.is_relative_to(above) else best[0]
    report.warn(at, f"there is no file {quoted(name)}, so '{shown}' is read")
    return folders.admit(best[0], at)


def _files_under(roots: tuple[Path, ...]) -> Iterator[Path]:
    for root in roots:
        for folder, others, names in os.walk(root):
            others[:] = sorted(other for other in others if not other.startswith("."))
            yield from (Path(folder, name) for name in sorted(names))
