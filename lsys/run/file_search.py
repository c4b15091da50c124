"""Finds all the files that a model may use, so that they can be stored with the model.

Loading does not read all of them. It misses the files that `fopen` or a program will read, and the files that are
included only with other values of the macros. So every quoted text is tried as the name of a file.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Error, Location
from lsys.io.data_files import files_of
from lsys.io.text_files import read_bytes, source_from_text
from lsys.run.recipe import Recipe

_COMMENT_OR_NAME = re.compile(
    r"""
      //[^\n]*                                      # comments are matched so that the names in them are skipped
    | /\*.*?(?:\*/|\Z)
    | \#\s*include\s*<(?P<header>[^>\n]+)>
    | (?P<include>\#\s*include\s*)?
      "(?P<quoted>(?:[^"\\\n]|\\.)*)"
      (?P<write_mode>\s*,\s*"[wa][tb]?"\s*\))?      # as in fopen("out.txt", "w")
    """,
    re.VERBOSE | re.DOTALL,
)
_SEARCHED_SUFFIXES = (".l", ".h", ".v", ".e")  # files of these types can name other files


class _UnsearchedText(NamedTuple):
    """A text that may name files, and the folder that the text is in."""

    text: str
    folder: Path


class _FileMention(NamedTuple):
    """A piece of text that may be the name of a file or of a folder."""

    name: str
    is_in_library: bool  # as in `#include <name>`
    is_included: bool  # as in `#include "name"`


def find_model_files(recipe: Recipe, texts: Iterable[str]) -> dict[Path, bytes]:
    """The contents of all the files that a model may use. `texts` are values that the model's macros may be given.

    A file that loading has read has the contents that it had then.
    """
    contents = {path: data for path, data in recipe.contents.items() if data is not None}
    contents.setdefault(recipe.main, recipe.source.text.encode())

    given = (recipe.main, recipe.files.view, recipe.files.env)
    searched = {path for path in contents if path in given or _can_name_files(path)}
    waiting = [_UnsearchedText("\n".join(texts), recipe.folders.home)]
    for path in searched:
        text = _decode(contents[path])
        if path == recipe.files.env:
            text = _quote_words(text)  # a `.e` file names files without quotes
        waiting.append(_UnsearchedText(text, path.parent))

    while waiting:
        unsearched = waiting.pop()
        for mention in _mentions_in(unsearched.text):
            for path in _files_meant(mention, unsearched.folder, recipe):
                if path not in contents:
                    try:
                        contents[path] = read_bytes(path)
                    except Error:
                        continue
                if path not in searched and (mention.is_included or _can_name_files(path)):
                    searched.add(path)
                    waiting.append(_UnsearchedText(_decode(contents[path]), path.parent))
    return contents


def _can_name_files(path: Path) -> bool:
    return path.suffix.lower() in _SEARCHED_SUFFIXES


def _decode(data: bytes) -> str:
    """A file's text. Without their zero bytes, ASCII names in UTF-16 and UTF-32 files can be read as UTF-8."""
    text = data.replace(b"\0", b"").decode(errors="replace")
    return source_from_text(text, name="").text


def _quote_words(text: str) -> str:
    return "\n".join(f'"{word}"' for word in text.split())


def _mentions_in(text: str) -> set[_FileMention]:
    """The headers and the quoted texts, except the names of files that are opened for writing."""
    mentions = set()
    for match in _COMMENT_OR_NAME.finditer(text):
        quoted = match["quoted"] or ""
        is_name = bool(quoted.strip("./\\ "))  # a full stop in a message does not mean the model's folder
        if match["header"]:
            mentions.add(_FileMention(match["header"], is_in_library=True, is_included=False))
        elif is_name and not match["write_mode"]:
            mentions.add(_FileMention(quoted, is_in_library=False, is_included=bool(match["include"])))
    return mentions


def _files_meant(mention: _FileMention, folder: Path, recipe: Recipe) -> Iterator[Path]:
    """The existing, allowed files that a name may stand for. `folder` holds the text that has the name."""
    folders = recipe.folders
    at = Location(recipe.source, start=0)  # for errors, which are not shown
    base_folders = {folders.library} if mention.is_in_library else {folder, folders.home}
    for base_folder in base_folders:
        with suppress(Error):
            named = folders.find(mention.name, at, base_folder)
            for path in files_of(named, folders, at):
                if os.path.isfile(path):
                    yield path
