"""The user's choice of what the viewer colours a scene by."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lsys.errors import UsageError
from lsys.language.program import Program
from lsys.turtle.scene import Scene
from lsys.view.colouring import BY_MODULE, Colouring, Legend, drawn_modules
from lsys.view.fields import list_columns
from lsys.view.window.frame import Frame


class ColouredScene(NamedTuple):
    """A scene as the viewer shows it."""

    scene: Scene
    legend: Legend | None  # None for the model's own colours


class ColourChoice:
    """Colours frames `by` a field, by BY_MODULE, or with None in the model's own colours.

    The legend only widens while one model is shown, so that steps can be compared.
    """

    def __init__(self, by: str | None) -> None:
        self._program: Program | None = None  # the model that the legend is for
        self._choose(by)

    def _choose(self, by: str | None) -> None:
        """Make a choice, and start a new legend."""
        self._by = by
        self._colouring = Colouring(by) if by else None

    def choose_next(self, frame: Frame, direction: int, picked: int | None) -> None:
        """Take the next choice if `direction` is 1, or the previous one if it is -1."""
        choices = _choices(frame, picked)
        current = choices.index(self._by) if self._by in choices else 0
        self._choose(choices[(current + direction) % len(choices)])

    def apply(self, frame: Frame) -> ColouredScene:
        """Colour the frame's scene, and widen the legend to hold it."""
        if self._program is not frame.program:
            self._program = frame.program
            self._choose(self._by)
        colouring = self._colouring
        if not colouring:
            return ColouredScene(frame.scene, legend=None)
        try:
            colouring.include(frame.scene, frame.string)
        except UsageError:  # an edit has removed the field
            self._choose(None)
            return ColouredScene(frame.scene, legend=None)
        return ColouredScene(colouring.recoloured(frame.scene, frame.string), colouring.legend)


def _choices(frame: Frame, picked: int | None) -> list[str | None]:
    """What the frame can be coloured by. If the module at the position `picked` has fields, only those are offered."""
    size = len(frame.string)
    if picked is not None:
        picked_fields = list_columns(frame.string, np.arange(size) == picked)
        if picked_fields:
            return [None, *picked_fields]
    drawn_fields = list_columns(frame.string, drawn_modules(frame.scene, size))
    return [None, BY_MODULE, *drawn_fields]
