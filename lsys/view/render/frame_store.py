"""Keeps the steps of one derivation on disk, until it is known what camera and colours suit them all."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from lsys.engine.module_string import ModuleString
from lsys.errors import Error
from lsys.run.run import Run
from lsys.turtle.scene import Scene
from lsys.view.bounds import bounding_box, skeleton_box
from lsys.view.colouring import Colouring, Legend
from lsys.view.framing import is_blank
from lsys.view.strays import without_strays


class StoredFrame(NamedTuple):
    """One step of a derivation, or one moment within a step."""

    step: int
    scene: Scene
    string: ModuleString


class FrameStore:
    """A list of frames in a temporary file. Add all the frames first, and then read them as often as needed.

    With `colour_by`, iteration gives recoloured frames, and `legend` holds for all of them.
    """

    def __init__(self, file: IO[bytes], colour_by: str | None) -> None:
        self._file = file
        self._colouring = Colouring(colour_by) if colour_by else None
        self.steps: list[int] = []
        self.times: list[float] = []  # on the model's clock; empty if the model has none
        self.box = np.empty((0, 3))  # around the `skeleton_box` of every frame, without its strays
        self.is_blank = True  # no frame draws anything

    @property
    def legend(self) -> Legend | None:
        return self._colouring.legend if self._colouring else None

    def add(self, run: Run, time: float | None) -> None:
        """Store the run as it is now. `time` is None if the model has no clock."""
        frame = StoredFrame(run.steps_done, run.scene(), run.string)
        try:
            pickle.dump(frame, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            reason = str(error.strerror).lower()
            raise Error(f"cannot keep step {frame.step} on disk: {reason}; set TMPDIR to a folder with room") from None
        self.steps.append(frame.step)
        if time is not None:
            self.times.append(time)
        framed = without_strays(frame.scene, frame.string)
        self.box = bounding_box(np.vstack([self.box, skeleton_box(framed)]))
        if not is_blank(frame.scene):
            self.is_blank = False
        if self._colouring:
            self._colouring.include(frame.scene, frame.string)

    def in_own_colours(self) -> Iterator[StoredFrame]:
        """Read the frames, one at a time, without recolouring them."""
        self._file.seek(0)
        return (pickle.load(self._file) for _ in self.steps)

    def __iter__(self) -> Iterator[StoredFrame]:
        for frame in self.in_own_colours():
            if self._colouring:
                yield frame._replace(scene=self._colouring.recoloured(frame.scene, frame.string))
            else:
                yield frame
