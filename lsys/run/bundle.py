"""A model with all its files, which can be stored, or sent to a machine that has none of them.

The headers of the library are among them, so a stored model means the same after the library has changed.
"""

from __future__ import annotations

import base64
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from lsys.language.data_files import files_of
from lsys.language.diagnostics import Error, Location, Report
from lsys.language.files import Folders, naming_from, read_bytes, read_source, source_from_text
from lsys.language.limits import Limits
from lsys.protocol.programs import Terms
from lsys.run.companions import Companions
from lsys.run.loading import build
from lsys.run.model import Model
from lsys.run.recipe import Recipe
from lsys.turtle.view_file import PaletteFile

_OWN, _LIBRARY = "model", "library"
TEXT_FILE = "parsed.l"  # for a model that was given as text
_NAMED = re.compile(r'"([^"\n]{1,255})"(?!\s*,\s*"[wa])|#\s*include\s*<([^>\n]+)>')


class Permissions(NamedTuple):
    """They are the user's to give each time, and are never stored."""

    allow_folders: tuple[Path, ...] = ()
    allow_programs: bool = False
    isolate: bool = False


class Bundle(NamedTuple):
    files: Mapping[str, bytes]  # by paths that start with model/ or library/
    executable: tuple[str, ...]
    model: str
    view: str | None
    env: str | None
    palettes: tuple[tuple[str, int, bool], ...]
    data: Mapping[str, list[str]]  # files or folders
    defines: Mapping[str, float | str]
    limits: Mapping[str, float | str]  # those that are not the default

    @classmethod
    def of(cls, model: Model, values: Iterable[str] = ()) -> Bundle:
        """`values` are further texts that its macros may be given."""
        recipe = model._recipe
        main = recipe.path or recipe.folders.home / TEXT_FILE
        contents = {path: data for path, data in recipe.contents.items() if data is not None}
        contents.setdefault(main, recipe.source.text.encode())
        _add_named_files(contents, recipe, [*values, *map(str, recipe.defines.values())])
        library = _absolute(recipe.folders.library)
        own = [_absolute(path).parent for path in contents if not _absolute(path).is_relative_to(library)]
        root = os.path.commonpath(own or [library])

        def name(path: Path) -> str:
            folder, top = (_LIBRARY, str(library)) if _absolute(path).is_relative_to(library) else (_OWN, root)
            return (folder / _absolute(path).relative_to(top)).as_posix()

        view, palettes, env, _, data = recipe.files
        return cls(
            files=dict(sorted((name(path), data) for path, data in contents.items())),
            executable=tuple(sorted({name(path) for path in contents if os.access(path, os.X_OK)})),
            model=name(main),
            view=name(view) if view else None,
            env=name(env) if env else None,
            palettes=tuple((name(path), bank, is_materials) for path, bank, is_materials in palettes),
            data={key: list(map(name, paths)) for key, paths in data.items()},
            defines={key: value if isinstance(value, str) else float(value) for key, value in recipe.defines.items()},
            limits={key: n for key, n in recipe.terms.limits._asdict().items() if n != getattr(Limits(), key)},
        )

    def own_files(self) -> dict[str, bytes]:
        """Without the library's."""
        return {name.removeprefix(f"{_OWN}/"): data for name, data in self.files.items() if name.startswith(_OWN)}

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "files": {name: _encoded(data) for name, data in self.files.items()}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Bundle:
        """Raises KeyError, TypeError, AttributeError or ValueError if it is not what `to_json` gave."""
        files = {_checked(name): _decoded(content) for name, content in stored["files"].items()}
        palettes = tuple((name, range(16).index(bank), bool(kind)) for name, bank, kind in stored["palettes"])
        named = tuple(stored["executable"]), stored["model"], stored["view"], stored["env"]
        if not files.keys() >= {*named[0], named[1], *filter(None, named[2:]), *(name for name, _, _ in palettes)}:
            raise ValueError("a file is missing")
        data = {
            key: [name if name == _OWN else _checked(name) for name in names] for key, names in stored["data"].items()
        }
        return cls(files, *named, palettes, data, dict(stored["defines"]), dict(stored["limits"]))

    def unpack(self, permissions: Permissions) -> Unpacked:
        return Unpacked(self, permissions)


class Unpacked:
    """A bundle's files in a temporary folder, which lasts as long as this and the models loaded from it."""

    def __init__(self, bundle: Bundle, permissions: Permissions) -> None:
        self._bundle, self._permissions = bundle, permissions
        self._folder = tempfile.TemporaryDirectory(prefix="lsys-")
        self._root = Path(self._folder.name)
        try:
            for name, data in bundle.files.items():
                (path := self._root / name).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
                path.chmod(0o700 if name in bundle.executable else 0o600)
        except OSError as fault:
            raise Error(f"cannot unpack the model's files in {self._root}: {fault.strerror}") from None

    def load(
        self,
        defines: Mapping[str, float | str] | None = None,
        varied: tuple[str, ...] = (),
        limits: Mapping[str, float | str] | None = None,
    ) -> Model:
        """`defines` and `limits` are added to the bundle's own."""
        bundle, root, (allowed, *consents) = self._bundle, self._root, self._permissions
        path = root / bundle.model
        files = Companions(
            root / bundle.view if bundle.view else None,
            tuple(PaletteFile(root / name, *kind) for name, *kind in bundle.palettes),  # type: ignore[arg-type]
            root / bundle.env if bundle.env else None,
            data={key: [root / name for name in names] for key, names in bundle.data.items()},
        )
        folders = Folders(path.parent, (root / _OWN, *allowed), root / _LIBRARY)
        terms = Terms(Limits.read({**bundle.limits, **(limits or {})}), *consents)
        defines = {**bundle.defines, **(defines or {})}
        with naming_from(root / _OWN):
            contents = {path: bundle.files[bundle.model]}
            return build(
                Recipe(read_source(path), path, files, folders, defines, terms, contents, varied, self), Report()
            )


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _add_named_files(contents: dict[Path, bytes], recipe: Recipe, values: Iterable[str]) -> None:
    """Loading does not read what `fopen` or a program will, or what only other values of the macros include."""
    home, at = recipe.folders.home, Location(recipe.source, 0)
    waiting = [(home, "\n".join(values))]
    waiting += [(path.parent, _text_of(path, data, recipe)) for path, data in contents.items()]
    while waiting:
        folder, text = waiting.pop()
        for name, place in _names_in(text, folder, recipe.folders):
            with suppress(Error):
                for path in files_of(recipe.folders.find(name, at, place), recipe.folders, at):
                    if path not in contents and os.path.isfile(path):
                        contents[path] = read_bytes(path)
                        waiting.append((path.parent, _text_of(path, contents[path], recipe)))


def _text_of(path: Path, data: bytes, recipe: Recipe) -> str:
    """Of a file that may name others. Each word of a `.e` file may be a name."""
    if path != recipe.path and path.suffix.lower() not in (".l", ".h", ".v", ".e"):
        return ""
    text = source_from_text(data.replace(b"\0", b"").decode(errors="replace"), "").text
    return " ".join(f'"{word}"' for word in text.split()) if path == recipe.files.env else text


def _names_in(text: str, folder: Path, folders: Folders) -> Iterator[tuple[str, Path]]:
    for quoted, header in set(_NAMED.findall(text)):
        if header or quoted.strip("./\\ "):  # a full stop in a message does not stand for the model's folder
            yield from (
                (quoted or header, place) for place in ({folder, folders.home} if quoted else {folders.library})
            )


def _encoded(data: bytes) -> dict[str, str]:
    with suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return {"text": data.decode()}
    return {"base64": base64.b64encode(data).decode()}


def _decoded(content: Mapping[str, str]) -> bytes:
    return content["text"].encode() if "text" in content else base64.b64decode(content["base64"], validate=True)


def _checked(name: str) -> str:
    """People send each other these, so no name may lead out of the folder, on any system."""
    for parts in (PurePosixPath(name).parts, PureWindowsPath(name).parts):
        is_inside = len(parts) > 1 and parts[0] in (_OWN, _LIBRARY) and ".." not in parts
        if not is_inside or "\0" in name or (os.name == "nt" and ":" in name):
            raise ValueError(f"{name!r} cannot be a file of the model")
    return name
