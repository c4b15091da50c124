"""The input that every writer takes, and the error for a scene that draws nothing."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from lsys.engine.module_string import ModuleString
from lsys.errors import ModelError, error
from lsys.turtle.scene import Scene
from lsys.view.colouring import Legend
from lsys.view.framing import HOW_TO_DRAW


class ExportedScene(NamedTuple):
    """A scene to export, with the string that drew it and the legend of its colours."""

    scene: Scene
    string: ModuleString  # a shape's `owner` is a position in this string
    legend: Legend | None = None


def nothing_drawn_error(path: Path | str) -> ModelError:
    return error(str(path), "there is nothing to export, as the string draws no shape at a finite place", HOW_TO_DRAW)
