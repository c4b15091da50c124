"""The steps of one derivation, kept on disk until it is known what camera and colours suit them all."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from lsys.engine.module_string import ModuleString
from lsys.errors import Error
from lsys.run.run import Run
from lsys.turtle.scene import Scene
from lsys.view.camera import box_of, skeleton_box
from lsys.view.colouring import Colouring, Legend
from lsys.view.framing import is_blank


class StoredFrame(NamedTuple):
    step: int
    scene: Scene
    string: ModuleString


class FrameStore:
    """Its frames come back recoloured, if that is asked for, and `legend` holds for all of them."""

    def __init__(self, file: IO[bytes], colour_by: str | None) -> None:
        self._file, self._colouring = file, Colouring(colour_by) if colour_by else None
        self.steps: list[int] = []
        self.box = np.empty((0, 3))  # around the skeletons of all the frames
        self.is_blank = True

    @property
    def legend(self) -> Legend | None:
        return self._colouring.legend if self._colouring else None

    def add(self, run: Run) -> None:
        frame = StoredFrame(run.steps_done, run.scene(), run.string)
        try:
            pickle.dump(frame, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as fault:
            reason = str(fault.strerror).lower()
            raise Error(f"cannot keep step {frame.step} on disk: {reason}; set TMPDIR to a folder with room") from None
        self.steps.append(frame.step)
        self.box = box_of(np.vstack([self.box, skeleton_box(frame.scene)]))
        self.is_blank &= is_blank(frame.scene)
        if self._colouring:
            self._colouring.include(frame.scene, frame.string)

    def uncoloured(self) -> Iterator[StoredFrame]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in self.steps)

    def __iter__(self) -> Iterator[StoredFrame]:
        for frame in self.uncoloured():
            if self._colouring:
                yield frame._replace(scene=self._colouring.recoloured(frame.scene, frame.string))
            else:
                yield frame
