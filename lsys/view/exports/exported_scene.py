"""What is exported."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from lsys.engine.module_string import ModuleString
from lsys.errors import ModelError, error
from lsys.turtle.scene import Scene
from lsys.view.colouring import Legend
from lsys.view.framing import HOW_TO_DRAW


class Subject(NamedTuple):
    scene: Scene
    string: ModuleString  # which the shapes' `owner` indexes
    legend: Legend | None = None


def nothing_drawn(path: Path | str) -> ModelError:
    return error(str(path), "there is nothing to export, as the string draws no shape at a finite place", HOW_TO_DRAW)
