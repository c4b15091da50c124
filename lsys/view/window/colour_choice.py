"""What the window is coloured by."""

from __future__ import annotations

import numpy as np

from lsys.errors import UsageError
from lsys.turtle.scene import Scene
from lsys.view.colouring import BY_MODULE, Colouring, Legend, drawn_modules
from lsys.view.fields import columns_of
from lsys.view.window.frame import Frame


class Colours:
    """The legend only widens while one model is shown, so that steps can be compared."""

    def __init__(self, by: str | None) -> None:
        self._program: object = None
        self._choose(by)

    def _choose(self, by: str | None) -> None:
        self.by, self._colouring = by, Colouring(by) if by else None

    def choose_next(self, frame: Frame, way: int, picked: int | None) -> None:
        """Among the fields of the picked module, or else all."""
        size = len(frame.string)
        own = [] if picked is None else columns_of(frame.string, np.arange(size) == picked)
        choices = [None, *(own or [BY_MODULE, *columns_of(frame.string, drawn_modules(frame.scene, size))])]
        place = choices.index(self.by) if self.by in choices else 0
        self._choose(choices[(place + way) % len(choices)])

    def apply(self, frame: Frame) -> tuple[Scene, Legend | None]:
        if self._program is not frame.program:
            self._program = frame.program
            self._choose(self.by)
        if not (colouring := self._colouring):
            return frame.scene, None
        try:
            colouring.include(frame.scene, frame.string)
        except UsageError:  # an edit has removed the field
            self._choose(None)
            return frame.scene, None
        return colouring.recoloured(frame.scene, frame.string), colouring.legend
