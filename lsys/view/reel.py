"""The steps of one derivation, kept on disk until it is known what camera and colours suit them all."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from lsys.engine.string import ModuleString
from lsys.language.diagnostics import Error
from lsys.run.run import Run
from lsys.turtle.scene import Scene
from lsys.view.camera import box_of, skeleton_box
from lsys.view.colouring import BY_MODULE, Legend, drawn_values, recoloured
from lsys.view.picture import is_blank


class Frame(NamedTuple):
    step: int
    scene: Scene
    string: ModuleString


class Reel:
    """Its frames come back recoloured, if that is asked for, and `legend` holds for all of them."""

    def __init__(self, file: IO[bytes], colour_by: str | None) -> None:
        self._file, self._colour_by = file, colour_by
        self.steps: list[int] = []
        self.box = np.empty((0, 3))  # around the skeletons of all the frames
        self.is_blank = True
        self.legend: Legend | None = None
        self._range = np.empty(0)  # of the values that are drawn

    def add(self, run: Run) -> None:
        frame = Frame(run.steps_done, run.scene(), run.string)
        try:
            pickle.dump(frame, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as fault:
            reason = str(fault.strerror).lower()
            raise Error(f"cannot keep step {frame.step} on disk: {reason}; set TMPDIR to a folder with room") from None
        self.steps.append(frame.step)
        self.box = box_of(np.vstack([self.box, skeleton_box(frame.scene)]))
        self.is_blank &= is_blank(frame.scene)
        if self._colour_by == BY_MODULE:
            self._widen_key(recoloured(frame.scene, frame.string, BY_MODULE)[1])
        elif self._colour_by:
            self._range = box_of(np.append(self._range, drawn_values(frame.scene, frame.string, self._colour_by)))
            span = (float(self._range[0]), float(self._range[1])) if len(self._range) else None
            self.legend = recoloured(frame.scene, frame.string, self._colour_by, span)[1]

    def _widen_key(self, new: Legend) -> None:
        old = self.legend or new
        colours = dict(zip(old.names + new.names, [*old.colours, *new.colours], strict=True))
        self.legend = new._replace(names=tuple(colours), colours=np.array([*colours.values()], np.uint8).reshape(-1, 3))

    def uncoloured(self) -> Iterator[Frame]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in self.steps)

    def __iter__(self) -> Iterator[Frame]:
        for frame in self.uncoloured():
            if self._colour_by and self.legend:
                yield frame._replace(scene=recoloured(frame.scene, frame.string, self._colour_by, self.legend.span)[0])
            else:
                yield frame
