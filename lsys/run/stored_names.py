"""The names under which a model's files are stored. They lead to each other as the files did, and tell no more."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath

from lsys.errors import error
from lsys.io.text_files import Folders

OWN, LIBRARY = "model", "library"


class StoredNames:
    """A folder outside the model's own is given a number, unless the files or the macros' `texts` spell its name."""

    def __init__(self, contents: Mapping[Path, bytes], folders: Folders, texts: Iterable[str]) -> None:
        self._contents = [*contents.values(), *(text.encode(errors="replace") for text in texts)]
        self._home, self._library = _absolute(folders.home), _absolute(folders.library)
        own = [path for path in contents if not _absolute(path).is_relative_to(self._library)]
        passed = (folder for path in own for folder in path.parents if folder.is_relative_to(folders.home))
        self._folders = {_absolute(folder) for folder in (*passed, *(path.parent for path in own))}
        is_one_tree = len({folder.anchor for folder in self._folders}) == 1  # and not on several drives
        self._names = {self._library: LIBRARY}
        if is_one_tree:
            self._names[Path(os.path.commonpath(list(self._folders)))] = OWN
        stored: dict[str, bytes] = {}
        for path, data in sorted(contents.items(), key=lambda item: _absolute(item[0])):
            if stored.setdefault(self.of(path), data) != data:
                message = "a symbolic link and '..' give this file the name of another, so the model cannot be stored"
                raise error(str(path), message, "name it without '..'")

    def of(self, path: Path) -> str:
        """Of a file, or of a folder that holds some."""
        path = _absolute(path)
        return self._folder(path) if path in self._folders else f"{self._folder(path.parent)}/{path.name}"

    def _folder(self, path: Path) -> str:
        if path not in self._names:
            above = self._folder(path.parent) if path.name else OWN
            is_inside = path.parent.is_relative_to(self._home) or path.is_relative_to(self._library)
            name = path.name if path.name and (is_inside or self._is_spelt(path.name)) else self._unused()
            self._names[path] = f"{above}/{name}"
        return self._names[path]

    def _unused(self) -> str:
        taken = {part for folder in self._folders for part in folder.parts}
        taken.update(name.rpartition("/")[2] for name in self._names.values())
        return next(name for number in count(1) if (name := f"folder-{number}") not in taken)

    def _is_spelt(self, name: str) -> bool:
        """In any case, encoding and spacing, as a data file may have it."""
        words = re.findall(rb"[a-z0-9]+", os.fsencode(name).lower())
        return any(all(word in text for word in words) for text in self._texts)

    @cached_property
    def _texts(self) -> list[bytes]:
        return [data.replace(b"\0", b"").lower() for data in self._contents]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def check_stored_name(name: str) -> str:
    """People send each other these, so no name may lead out of the folder, on any system."""
    for parts in (PurePosixPath(name).parts, PureWindowsPath(name).parts):
        is_inside = len(parts) > 1 and parts[0] in (OWN, LIBRARY) and ".." not in parts
        if not is_inside or b"\0" in os.fsencode(name) or (os.name == "nt" and ":" in name):
            raise ValueError(f"{name!r} cannot be a file of the model")
    return name
