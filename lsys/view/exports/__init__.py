"""Scenes as files for other programs: meshes, drawings and web pages. None of this needs OpenGL."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from lsys.errors import UsageError, error

if TYPE_CHECKING:
    from lsys.engine.module_string import ModuleString
    from lsys.turtle.scene import Scene
    from lsys.view.colouring import Legend

# Each of these modules has a function `write`, which takes a `Subject` and a path.
_WRITERS = {
    ".glb": "gltf",
    ".gltf": "gltf",
    ".html": "web_page",
    ".obj": "obj",
    ".ply": "ply",
    ".pvd": "series",
    ".svg": "svg",
    ".vtp": "vtp",
}
SUFFIXES = tuple(_WRITERS)


def write(scene: Scene, string: ModuleString, path: str | os.PathLike[str], legend: Legend | None = None) -> None:
    """Write in the format that the suffix names. A `.pvd` gets this one frame; `write_series` gives it many."""
    from lsys.view.exports.exported_scene import Subject

    path = Path(path)
    if path.suffix.lower() not in _WRITERS:
        raise UsageError(f"cannot export to '{path}': the name must end in one of {', '.join(SUFFIXES)}")
    with _exporting(path):
        import_module(f"{__name__}.{_WRITERS[path.suffix.lower()]}").write(Subject(scene, string, legend), path)


def write_series(frames: Iterable[tuple[int, Scene, ModuleString]], path: str | os.PathLike[str]) -> None:
    """Write a `.pvd`, and a folder beside it with a `.vtp` for each step. Frames are taken one at a time."""
    from lsys.view.exports.series import write_frames

    path = Path(path)
    if path.suffix.lower() != ".pvd":
        raise UsageError(f"cannot write a time series to '{path}': the name must end in .pvd")
    with _exporting(path):
        write_frames(frames, path)


@contextmanager
def _exporting(path: Path) -> Iterator[None]:
    if os.path.isdir(path):
        raise error(str(path), "cannot write this file: it is a folder")
    try:
        yield
    except MemoryError:
        raise error(str(path), "there is not enough memory to export this scene", "try an earlier step") from None
