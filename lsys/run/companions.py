"""Finds the view file, palettes and environment file that belong with a model."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Location, Report
from lsys.io.text_files import Folders, read_source
from lsys.turtle.formats.view_file import PaletteFile

# How many words follow each of cpfg's flags that is not about a file of ours.
_FLAG_WORDS = {
    **dict.fromkeys(("-w", "-wp", "-wpr", "-wr"), 2),
    **dict.fromkeys(("-wt", "-C", "-S", "-rmode", "-gls", "-ps", "-ray", "-str", "-strb", "-vv", "-obj"), 1),
}


class Companions(NamedTuple):
    view: Path | None = None
    palettes: tuple[PaletteFile, ...] = ()
    env: Path | None = None
    env_is_named: bool = False  # by the user, who thereby agrees to its program
    data: Mapping[str, Sequence[Path]] = {}  # that the user has given in place of the model's own


def find_companions(given: Companions, model: Path, folders: Folders, report: Report) -> Companions:
    """What the user has not given is taken from a vlab `specifications` file, or else from beside the model."""
    named = _specified(model, folders, report)
    view = given.view or named.view or _beside(model, (".v",), folders, report)
    palettes = given.palettes or named.palettes
    if not palettes and (palette := _beside(model, (".mat", ".map"), folders, report)):
        palettes = (PaletteFile.named(palette),)
    return given._replace(view=view, palettes=palettes, env=given.env or named.env)


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder / entry.name for entry in os.scandir(folder) if entry.is_file() and entry.name[0] != ".")
    except OSError:
        return []


def _beside(model: Path, suffixes: tuple[str, ...], folders: Folders, report: Report) -> Path | None:
    """The file of the model's name. Another name will do if it is the only one, and no other model's."""
    files = _files_in(model.parent)
    models = {file.stem.lower() for file in files if file.suffix.lower() == ".l"}
    offered = [file for suffix in suffixes for file in files if file.suffix.lower() == suffix]
    found = [file for file in offered if file.stem.lower() == model.stem.lower()][:1]
    found = found or [file for file in offered if file.stem.lower() not in models]
    if len(found) > 1:
        names = ", ".join(file.name for file in found)
        flag = "--view" if suffixes == (".v",) else "--palette"
        report.warn(str(model), f"any of {names} might belong with this model, so none is used", f"choose with {flag}")
    return folders.admit(found[0], str(model)) if len(found) == 1 else None


def _specified(model: Path, folders: Folders, report: Report) -> Companions:
    """From the first cpfg command that runs this model. The command is only read, never run."""
    path = model.parent / "specifications"
    if not os.path.isfile(path):
        return Companions()
    source = read_source(folders.admit(path, str(model)))
    for command in re.finditer(r"(?m)\bcpfg(?:\.exe)?[ \t]+([^;&|\n]*)", source.text):
        words = [
            (word[0].strip('"'), Location(source, command.start(1) + word.start(), len(word[0])))
            for word in re.finditer(r'"[^"]*"|\S+', command[1])
        ]
        flagged, plain = [], []
        while words:
            word, at = words.pop(0)
            if re.fullmatch(r"-[mM]\d{0,2}|-e", word) and words:
                flagged.append((word, *words.pop(0)))
            elif word.startswith("-"):
                del words[: _FLAG_WORDS.get(word, 0)]
            else:
                plain.append((word, at))
        if not plain or plain[0][0].lower() != model.name.lower():
            continue
        files = {}
        for flag, name, at in [*flagged, *(("view", *word) for word in plain[1:2])]:
            if os.path.isfile(file := folders.find(name, at)):
                files[flag] = file
            else:
                report.warn(at, f"there is no file '{name}', so the model is run without it")
        palettes = (
            PaletteFile(file, max(int(flag[2:] or 1) - 1, 0), flag[1] == "M")
            for flag, file in files.items()
            if flag[1] in "mM"
        )
        return Companions(files.get("view"), tuple(palettes), files.get("-e"))
    return Companions()
