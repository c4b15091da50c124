"""A model's files and its numeric macros, as the author changes them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from lsys.io.text_files import noting_files
from lsys.run.model import Model, loaded_model_of

_Stamp = tuple[int, int, int] | None


class Knob(NamedTuple):
    """A macro that is one number."""

    name: str
    value: float
    is_whole: bool
    is_turned: bool  # by a slider, away from the file's or the command line's value
    written: float  # in the file

    @property
    def span(self) -> tuple[float, float]:
        """It doubles when the slider is taken to its end."""
        reach = max(2 * abs(self.written), 10 * self.is_whole) or 1.0
        while reach <= 1.01 * abs(self.value):
            reach *= 2
        return -reach * (min(self.value, self.written) < 0), reach


class WatchedModel:
    """`load` reads the model with the given macros. `defines` are those of the command line."""

    def __init__(self, load: Callable[[Mapping[str, str]], Model], defines: Mapping[str, str]) -> None:
        self._load, self._defines = load, defines
        self._numbers: Mapping[str, str] = {}
        self._turned: dict[str, str] = {}
        self._stamps: dict[Path, _Stamp] = {}
        self._glimpse: dict[Path, _Stamp] = {}

    def load(self) -> Model:
        """A slider's value gives way to a new one in the file."""
        read: dict[Path, bytes | None] = {}
        before = _stamps_of(self._stamps)
        try:
            with noting_files(read):
                # Without the sliders first: the file may no longer have their macros.
                model = self._load(self._defines) if before != self._stamps or not self._turned else None
                if model:
                    numbers = loaded_model_of(model).hints.numbers
                    self._turned = {n: v for n, v in self._turned.items() if numbers.get(n) == self._numbers[n]}
                    self._numbers = numbers
                return self._load({**self._defines, **self._turned}) if self._turned or not model else model
        finally:
            self._stamps = _stamps_of(read) | before

    def have_changed(self) -> bool:
        """True once the files differ from those loaded and are as they were at the last call: saving has ended."""
        glimpse, self._glimpse = self._glimpse, _stamps_of(self._stamps)
        return self._stamps != self._glimpse == glimpse

    @property
    def knobs(self) -> list[Knob]:
        knobs = []
        for name, written in self._numbers.items():
            try:
                value = float(self._turned.get(name) or self._defines.get(name, written))
            except ValueError:  # the command line has made it something else
                continue
            is_whole = written.lstrip("-").isdecimal() and value.is_integer()
            if abs(value) + abs(float(written)) < 1e300:
                knobs.append(Knob(name, value, is_whole, name in self._turned, float(written)))
        return knobs

    def turn(self, knob: Knob, value: float | None) -> None:
        """None gives the file's value back."""
        if value is None:
            self._turned.pop(knob.name, None)
        else:
            self._turned[knob.name] = str(round(value)) if knob.is_whole else f"{value:.3g}"


def _stamps_of(paths: Iterable[Path]) -> dict[Path, _Stamp]:
    stamps: dict[Path, _Stamp] = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        except (OSError, ValueError):
            stamps[path] = None
    return stamps
