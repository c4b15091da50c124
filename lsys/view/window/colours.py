"""What the window is coloured by."""

from __future__ import annotations

import numpy as np

from lsys.language.diagnostics import UsageError
from lsys.turtle.scene import Scene
from lsys.view.colouring import BY_MODULE, Legend, drawn_modules, drawn_values, recoloured
from lsys.view.fields import columns_of
from lsys.view.window.frame import Frame


class Colours:
    """A field's scale only widens while one model is shown, so that steps can be compared."""

    def __init__(self, by: str | None) -> None:
        self.by = by
        self._span = np.inf, -np.inf
        self._program: object = None

    def choose_next(self, frame: Frame, way: int, picked: int | None) -> None:
        """Among the fields of the picked module, or else all."""
        size = len(frame.string)
        own = [] if picked is None else columns_of(frame.string, np.arange(size) == picked)
        choices = [None, *(own or [BY_MODULE, *columns_of(frame.string, drawn_modules(frame.scene, size))])]
        place = choices.index(self.by) if self.by in choices else 0
        self.by, self._span = choices[(place + way) % len(choices)], (np.inf, -np.inf)

    def apply(self, frame: Frame) -> tuple[Scene, Legend | None]:
        if self._program is not frame.program:
            self._span, self._program = (np.inf, -np.inf), frame.program
        if self.by not in (None, BY_MODULE):
            try:
                values = drawn_values(frame.scene, frame.string, str(self.by))
            except UsageError:  # an edit has removed the field
                self.by = None
            else:
                self._span = float(values.min(initial=self._span[0])), float(values.max(initial=self._span[1]))
        if self.by is None:
            return frame.scene, None
        return recoloured(frame.scene, frame.string, self.by, self._span if self._span[0] <= self._span[1] else None)
