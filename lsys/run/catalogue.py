"""The shipped examples."""

from __future__ import annotations

import os
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

from lsys.errors import error, suggestion


def examples() -> dict[str, Path]:
    """Each example's file, by a name such as "insects/crossing"."""
    return _shipped("*/*.l")


def experiments() -> dict[str, Path]:
    """Likewise, the experiments."""
    return _shipped("*/*.toml")


def _shipped(pattern: str) -> dict[str, Path]:
    package = find_spec("lsys.examples")
    folders = package.submodule_search_locations or [] if package else []
    paths = (path for folder in folders for path in sorted(Path(folder).glob(pattern)))
    return {f"{path.parent.name}/{path.stem}": path for path in paths}


def locate(model: str | PathLike[str]) -> Path:
    """The file that a path or an example's name stands for. The user's own file comes first."""
    path = Path(model)
    try:
        if path.suffix or path.is_file():
            return path
    except (OSError, ValueError):
        return path
    shipped = examples()
    if path.as_posix() in shipped:
        return shipped[path.as_posix()]
    if path.is_dir():
        return path
    hint = f"did you mean '{path}.l'?" if os.path.isfile(f"{path}.l") else nearest(path.as_posix())
    raise error(str(path), "there is no such file or example", hint)


def nearest(name: str) -> str:
    """A hint for a name that is no example's."""
    containing = [f"did you mean '{known}'?" for known in examples() if name in known]
    return containing[0] if containing else suggestion(name, examples()) or "'lsys examples' lists the examples"
