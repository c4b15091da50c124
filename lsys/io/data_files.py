"""Finds the files of a model's data."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from lsys.errors import Location, Report, error
from lsys.io.text_files import Folders

YAML_SUFFIXES = (".yml", ".yaml")

_DATA_SUFFIXES = (*YAML_SUFFIXES, ".csv", ".tsv")
_SKIPPED_PREFIXES = (".", "~$")  # hidden files, and the lock files of Microsoft Office
_MAX_FILES_SEARCHED = 50_000
_MAX_QUOTED_CHARACTERS = 100


def files_of(path: Path, folders: Folders, at: Location | str) -> list[Path]:
    """The files that a path stands for: the file itself, or the data files directly in a folder.

    A folder's files are sorted by name, ignoring case.
    """
    if not os.path.isdir(path):
        return [path]
    try:
        names = sorted(os.listdir(path), key=lambda name: (name.lower(), name))
    except OSError as caught:
        raise error(at, f"cannot read '{path}': {str(caught.strerror).lower()}") from None
    files = [path / name for name in names if _has_data_suffix(name) and not name.startswith(_SKIPPED_PREFIXES)]
    if not files:
        raise error(at, f"the folder '{path}' has no {', '.join(_DATA_SUFFIXES)} file")
    return [folders.admit(file, at) for file in files]


def _has_data_suffix(name: str) -> bool:
    return name.lower().endswith(_DATA_SUFFIXES)


def normalise_name(name: str) -> str:
    """A name without the differences that arise when people type it again: case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", " ", name).strip().casefold()


def quote_for_message(text: str) -> str:
    """Text from a file in quotes, shortened and without control characters, so that a message stays readable."""
    shortened = text[:_MAX_QUOTED_CHARACTERS]
    printable = "".join(character if character.isprintable() else "?" for character in shortened)
    return f"'{printable}'"


def find_referenced_file(
    name: str, *, referrer: Path, user_gave_referrer: bool, folders: Folders, at: Location, report: Report, hint: str
) -> Path:
    """The file that another data file, `referrer`, refers to as `name`.

    Such paths go out of date when files are moved. So if no file has the path, the allowed folders are searched for
    the file whose path ends most like it. `user_gave_referrer` says that the user chose `referrer`, and not the model.
    `hint` is for the error if the search finds nothing.
    """
    wanted = name.replace("\\", "/")

    # People keep each kind of file in a folder of its own, work in the folder above, and write paths from there.
    folder_above = Path(os.path.abspath(referrer)).parent.parent
    if user_gave_referrer and _has_data_suffix(wanted) and _is_current_folder(folder_above):
        folders = folders._replace(others=(*folders.others, Path()))

    roots = (folders.home, *folders.others)
    enclosing_folders = Path(os.path.abspath(referrer)).parent.parents  # from `folder_above` upwards
    base_folders = [referrer.parent, *roots]
    for folder in enclosing_folders:
        if any(folder.is_relative_to(os.path.abspath(root)) for root in roots):
            base_folders.append(folder)
    for folder in base_folders:
        if os.path.isfile(folder / wanted):
            return folders.find(wanted, at, folder)

    candidates = _search_by_path_ending(wanted, roots)
    message = f"there is no file {quote_for_message(name)}"
    if not candidates:
        _report_forbidden_file(wanted, base_folders=[Path.cwd(), *enclosing_folders], at=at)
        raise error(at, message, hint or "correct the path, or allow its folder with --allow-folder")
    if len(candidates) > 1:
        raise error(at, message, f"it could be {candidates[0]} or {candidates[1]}")
    found = candidates[0]
    report.warn(at, f"{message}, so '{_relative_if_inside(found, folder_above)}' is read")
    return folders.admit(found, at)


def _report_forbidden_file(wanted: str, base_folders: Sequence[Path], at: Location) -> None:
    """Raise an error that names the rule, if a file that no allowed folder has does exist under a base folder."""
    for folder in base_folders:
        if os.path.isfile(folder / wanted):
            shown_folder = os.curdir if _is_current_folder(folder) else f'"{folder}"'
            message = (
                f"{quote_for_message(wanted)} exists, but a data file may name files only under its own folder, "
                "the model's folder and the allowed folders"
            )
            raise error(at, message, f"if you trust the model and its data, pass --allow-folder {shown_folder}")


def _is_current_folder(folder: Path) -> bool:
    return os.path.realpath(folder) == os.path.realpath(os.curdir)


def _relative_if_inside(path: Path, folder: Path) -> Path:
    absolute = Path(os.path.abspath(path))
    if absolute.is_relative_to(folder):
        return absolute.relative_to(folder)
    return path


def _search_by_path_ending(wanted: str, roots: Sequence[Path]) -> list[Path]:
    """The files under `roots` that have the wanted file name, and share the most last parts with the wanted path."""
    wanted_parts = [normalise_name(part) for part in wanted.split("/")]
    shared_parts: dict[Path, int] = {}
    for path in islice(_files_under(roots), _MAX_FILES_SEARCHED):
        if normalise_name(path.name) == wanted_parts[-1]:
            shared_parts[path] = _count_shared_last_parts(path, wanted_parts)

    most_shared = max(shared_parts.values(), default=0)
    best_by_real_path = {}  # roots may overlap, so one file may have been found by several paths
    for path, count in shared_parts.items():
        if count == most_shared:
            best_by_real_path[Path(os.path.realpath(path))] = path
    return sorted(best_by_real_path.values())


def _count_shared_last_parts(path: Path, wanted_parts: Sequence[str]) -> int:
    count = 0
    for part, wanted_part in zip(reversed(path.parts), reversed(wanted_parts), strict=False):
        if normalise_name(part) != wanted_part:
            break
        count += 1
    return count


def _files_under(roots: Sequence[Path]) -> Iterator[Path]:
    """All the files under `roots`, in a fixed order. Hidden folders are skipped."""
    for root in roots:
        for folder, subfolders, names in os.walk(root):
            # `os.walk` visits the folders that remain in this list.
            subfolders[:] = sorted(subfolder for subfolder in subfolders if not subfolder.startswith("."))
            for name in sorted(names):
                yield Path(folder, name)
