"""A model with all its files, which can be stored, or sent to a machine that has none of them.

The headers of the library are among them, so a stored model means the same after the library has changed.
"""

from __future__ import annotations

import base64
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from lsys.errors import Error, Report
from lsys.io.text_files import Folders, naming_from, read_source
from lsys.limits import Limits
from lsys.protocol.programs import Terms
from lsys.run.companions import Companions
from lsys.run.file_search import gather
from lsys.run.loading import build
from lsys.run.model import Model
from lsys.run.recipe import Recipe
from lsys.run.stored_names import LIBRARY, OWN, StoredNames, checked
from lsys.turtle.formats.view_file import PaletteFile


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
        texts = [*values, *map(str, recipe.defines.values())]
        contents = gather(recipe, texts)
        name = StoredNames(contents, recipe.folders, texts).of
        view, palettes, env, _, data = recipe.files
        return cls(
            files=dict(sorted((name(path), data) for path, data in contents.items())),
            executable=tuple(sorted({name(path) for path in contents if os.access(path, os.X_OK)})),
            model=name(recipe.main),
            view=name(view) if view else None,
            env=name(env) if env else None,
            palettes=tuple((name(path), bank, is_materials) for path, bank, is_materials in palettes),
            data={key: list(map(name, paths)) for key, paths in data.items()},
            defines={key: value if isinstance(value, str) else float(value) for key, value in recipe.defines.items()},
            limits={key: n for key, n in recipe.terms.limits._asdict().items() if n != getattr(Limits(), key)},
        )

    def own_files(self) -> dict[str, bytes]:
        """Without the library's."""
        return {name.removeprefix(f"{OWN}/"): data for name, data in self.files.items() if name.startswith(OWN)}

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "files": {name: _encoded(data) for name, data in self.files.items()}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Bundle:
        """Raises KeyError, TypeError, AttributeError or ValueError if it is not what `to_json` gave."""
        files = {checked(name): _decoded(content) for name, content in stored["files"].items()}
        palettes = tuple((name, range(16).index(bank), bool(kind)) for name, bank, kind in stored["palettes"])
        named = tuple(stored["executable"]), stored["model"], stored["view"], stored["env"]
        if not files.keys() >= {*named[0], named[1], *filter(None, named[2:]), *(name for name, _, _ in palettes)}:
            raise ValueError("a file is missing")
        data = {
            key: [name if name == OWN else checked(name) for name in names] for key, names in stored["data"].items()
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

    def without_folder(self, message: str) -> str:
        """The temporary folder differs from worker to worker, and would mean nothing to the reader."""
        return message.replace(f"{self._root / OWN}{os.sep}", "").replace(f"{self._root}{os.sep}", "")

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
            tuple(PaletteFile(root / name, bank, is_materials) for name, bank, is_materials in bundle.palettes),
            root / bundle.env if bundle.env else None,
            data={key: [root / name for name in names] for key, names in bundle.data.items()},
        )
        folders = Folders(path.parent, (root / OWN, *allowed), root / LIBRARY)
        terms = Terms(Limits.read({**bundle.limits, **(limits or {})}), *consents)
        defines = {**bundle.defines, **(defines or {})}
        with naming_from(root / OWN):
            contents = {path: bundle.files[bundle.model]}
            return build(
                Recipe(read_source(path), path, files, folders, defines, terms, contents, varied, self), Report()
            )


def _encoded(data: bytes) -> dict[str, str]:
    with suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return {"text": data.decode()}
    return {"base64": base64.b64encode(data).decode()}


def _decoded(content: Mapping[str, str]) -> bytes:
    return content["text"].encode() if "text" in content else base64.b64decode(content["base64"], validate=True)
