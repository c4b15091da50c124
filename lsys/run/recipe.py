"""What a model is made from."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Source
from lsys.io.text_files import Folders
from lsys.protocol.programs import Terms
from lsys.run.companions import Companions

TEXT_FILE = "parsed.l"  # what a model that was given as text is stored as


class Recipe(NamedTuple):
    source: Source
    path: Path | None  # None for a model that was given as text
    files: Companions
    folders: Folders
    defines: Mapping[str, float | str]
    terms: Terms
    contents: Mapping[Path, bytes | None]  # of the files that loading read, as they were then
    varied: tuple[str, ...] = ()  # macros that are compiled as variables, to which each run gives its own values
    holder: object = None  # of a temporary folder that has the files

    @property
    def main(self) -> Path:
        return self.path or self.folders.home / TEXT_FILE
