"""Chooses the names under which a model's files are stored in a checkpoint or in a sweep's results.

The stored files keep their places relative to each other, so that the paths in them still work. Beyond that, the
names reveal nothing about the user's folders.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

from lsys.errors import error
from lsys.io.text_files import Folders

# Every stored name starts with one of these two folders.
MODEL_FOLDER = "model"
LIBRARY_FOLDER = "library"


class StoredNames:
    """The stored name of each of a model's files. `texts` are values that the model's macros may be given.

    A folder outside the model's folder gets a name such as "folder-1", unless a file or a text mentions its real name.
    """

    def __init__(self, contents: Mapping[Path, bytes], folders: Folders, texts: Iterable[str]) -> None:
        self._contents = list(contents.values())
        self._contents += [text.encode(errors="replace") for text in texts]
        self._home = _absolute(folders.home)
        self._library = _absolute(folders.library)
        own_files = [path for path in contents if not _absolute(path).is_relative_to(self._library)]
        self._used_folders = _folders_used_by(own_files, folders.home)

        self._folder_names = {self._library: LIBRARY_FOLDER}  # is filled as names are asked for
        drives = {folder.anchor for folder in self._used_folders}
        if len(drives) == 1:
            common_folder = Path(os.path.commonpath(list(self._used_folders)))
            self._folder_names[common_folder] = MODEL_FOLDER
        self._name_all_files(contents)

    def of(self, path: Path) -> str:
        """The stored name of a file, or of a folder that holds files."""
        path = _absolute(path)
        if path in self._used_folders:
            return self._folder_name(path)
        return f"{self._folder_name(path.parent)}/{path.name}"

    def _name_all_files(self, contents: Mapping[Path, bytes]) -> None:
        """Name the files in sorted order, which fixes the folders' numbers. No two different files may share a name."""
        stored: dict[str, bytes] = {}
        for path in sorted(contents, key=_absolute):
            name = self.of(path)
            if name in stored and stored[name] != contents[path]:
                message = "a symbolic link and '..' give this file the name of another, so the model cannot be stored"
                raise error(str(path), message, "name it without '..'")
            stored[name] = contents[path]

    def _folder_name(self, folder: Path) -> str:
        """The stored name of a folder, with the names of the folders above it."""
        if folder not in self._folder_names:
            is_root = not folder.name  # a root is reached only if the files are on several drives
            parent_name = MODEL_FOLDER if is_root else self._folder_name(folder.parent)
            keeps_name = not is_root and self._keeps_real_name(folder)
            name = folder.name if keeps_name else self._unused_name()
            self._folder_names[folder] = f"{parent_name}/{name}"
        return self._folder_names[folder]

    def _keeps_real_name(self, folder: Path) -> bool:
        is_inside = folder.parent.is_relative_to(self._home) or folder.is_relative_to(self._library)
        return is_inside or self._is_mentioned(folder.name)

    def _unused_name(self) -> str:
        """The first of "folder-1", "folder-2" and so on that is neither a real nor a stored folder's name."""
        taken = {part for folder in self._used_folders for part in folder.parts}
        taken.update(name.rpartition("/")[2] for name in self._folder_names.values())
        number = 1
        while f"folder-{number}" in taken:
            number += 1
        return f"folder-{number}"

    def _is_mentioned(self, name: str) -> bool:
        """Whether one file or text has all the words of a name.

        Only the ASCII letters and digits are compared, because a data file may use another case, encoding or spacing.
        """
        words = re.findall(rb"[a-z0-9]+", os.fsencode(name).lower())
        return any(_has_all(text, words) for text in self._searchable_contents)

    @cached_property
    def _searchable_contents(self) -> list[bytes]:
        """The contents in lower case, and without the zero bytes of UTF-16 and UTF-32."""
        return [data.replace(b"\0", b"").lower() for data in self._contents]


def _has_all(text: bytes, words: Iterable[bytes]) -> bool:
    return all(word in text for word in words)


def _folders_used_by(files: Iterable[Path], home: Path) -> set[Path]:
    """The folder of each file, and the folders that the file's path passes through from `home`. All are absolute."""
    used = set()
    for path in files:
        used.add(_absolute(path.parent))
        used.update(_absolute(folder) for folder in path.parents if folder.is_relative_to(home))
    return used


def _absolute(path: Path) -> Path:
    """The absolute path without `..` parts. Symbolic links are not followed."""
    return Path(os.path.abspath(path))


def check_stored_name(name: str) -> str:
    """Return a name that was read from a stored model, or raise ValueError if the name is not safe.

    People send each other stored models, so no name may lead out of the folder, on any operating system.
    """
    is_inside = _stays_inside(PurePosixPath(name)) and _stays_inside(PureWindowsPath(name))
    has_windows_drive = os.name == "nt" and ":" in name
    if not is_inside or b"\0" in name.encode(errors="surrogateescape") or has_windows_drive:
        raise ValueError(f"{name!r} cannot be a file of the model")
    return name


def _stays_inside(path: PurePath) -> bool:
    return len(path.parts) > 1 and path.parts[0] in (MODEL_FOLDER, LIBRARY_FOLDER) and ".." not in path.parts
