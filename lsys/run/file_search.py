"""Finds all the files that a model may use.

Loading does not read what `fopen` or a program will, or what only other values of the macros include.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from lsys.errors import Error, Location
from lsys.io.data_files import files_of
from lsys.io.text_files import read_bytes, source_from_text
from lsys.run.recipe import Recipe

_NAMED = re.compile(
    r"""//[^\n]* | /\*.*?(?:\*/|\Z) | \#\s*include\s*<(?P<header>[^>\n]+)>
      | (?P<included>\#\s*include\s*)? "(?P<quoted>(?:[^"\\\n]|\\.)*)" (?P<written>\s*,\s*"[wa][tb]?"\s*\))?""",
    re.VERBOSE | re.DOTALL,
)
_NAMING_OTHERS = (".l", ".h", ".v", ".e")


def find_model_files(recipe: Recipe, texts: Iterable[str]) -> dict[Path, bytes]:
    """Those that loading read are as they were then. `texts` are values that the macros may be given."""
    contents = {path: data for path, data in recipe.contents.items() if data is not None}
    contents.setdefault(recipe.main, recipe.source.text.encode())
    given = recipe.main, recipe.files.view, recipe.files.env
    searched = {path for path in contents if path in given or path.suffix.lower() in _NAMING_OTHERS}
    waiting = [(recipe.folders.home, "\n".join(texts))]
    waiting += [(path.parent, _text_of(contents[path], path == recipe.files.env)) for path in searched]
    while waiting:
        for path, is_included in _files_named(*waiting.pop(), recipe):
            with suppress(Error):
                contents[path] = contents[path] if path in contents else read_bytes(path)
                if path not in searched and (is_included or path.suffix.lower() in _NAMING_OTHERS):
                    searched.add(path)
                    waiting.append((path.parent, _text_of(contents[path])))
    return contents


def _text_of(data: bytes, words_are_names: bool = False) -> str:
    text = source_from_text(data.replace(b"\0", b"").decode(errors="replace"), "").text
    return "\n".join(f'"{word}"' for word in text.split()) if words_are_names else text


def _files_named(folder: Path, text: str, recipe: Recipe) -> Iterator[tuple[Path, bool]]:
    """By a text that lies in this folder, each with whether it is included."""
    folders, at = recipe.folders, Location(recipe.source, 0)
    for header, included, quoted, written in set(_NAMED.findall(text)):
        if header or (quoted.strip("./\\ ") and not written):  # a full stop in a message is not the model's folder
            for place in {folders.library} if header else {folder, folders.home}:
                with suppress(Error):
                    paths = files_of(folders.find(header or quoted, at, place), folders, at)
                    yield from ((path, bool(included)) for path in paths if os.path.isfile(path))
