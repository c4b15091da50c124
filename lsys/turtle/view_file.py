"""cpfg's view files (`.v`): the turtle's defaults and tropisms."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lsys.language.diagnostics import Report, counted, error
from lsys.language.files import Folders, read_source
from lsys.language.splines import Curve, Graph
from lsys.language.tokens import Expanded, Fragment
from lsys.turtle.spline_files import read_contour, read_graphs

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class Defaults(NamedTuple):
    """What a turtle command does without a parameter, and where the turtle starts."""

    angle: float = 45.0
    width: float = 1.0
    width_step: float = 0.0
    colour: float = 128.0
    colour_step: float = 1.0
    scale: float = 1.0
    scale_step: float = 1.0
    # The older form of tropism, which `_` controls.
    bending: float = 0.0
    bending_step: float = 0.0
    bend_towards: tuple[float, float, float] = (0.0, 1.0, 0.0)
    tapered: bool = True
    past_cut: bool = True


class Tropism(NamedTuple):
    direction: tuple[float, float, float]  # its length is the intensity
    angle: float  # in radians, from the direction
    elasticity: float
    step: float
    is_torque: bool


@dataclass
class View:
    defaults: Defaults = field(default_factory=Defaults)
    tropisms: list[Tropism] = field(default_factory=list)
    pixel_lines: bool | None = None  # whether widths are in pixels; None if the file does not say
    has_box: bool = False
    graphs: list[Graph] = field(default_factory=list)
    names_graphs: bool = False  # only a function set gives the model macros for them
    curves: list[Curve] = field(default_factory=list)


class PaletteFile(NamedTuple):
    path: Path
    bank: int  # it fills the indexes from 256 times this
    is_materials: bool  # and not a colour map

    @classmethod
    def named(cls, path: Path) -> PaletteFile:
        return cls(path, 0, path.suffix.lower() == ".mat")


_NUMBERS = {
    "angle increment": "angle",
    "initial line width": "width",
    "line width increment": "width_step",
    "initial color": "colour",
    "color increment": "colour_step",
    "initial scale": "scale",
    "scale multiplier": "scale_step",
    "initial elasticity": "bending",
    "elasticity increment": "bending_step",
}
_SWITCHES = {"tapered lines": "tapered", "interpretation past %": "past_cut"}


def read_view(text: Expanded | None, palettes: Sequence[PaletteFile], folders: Folders, report: Report) -> View:
    """`text` is the view file, if there is one. The files that it names are sought in `folders.home`."""
    view, unused = View(), {}
    for name, value in _entries(text, report) if text else ():
        with report.recovering():
            key = " ".join(name.lower().split())
            if key in ("function", "function set", "curve"):
                _add_splines(view, key, value, folders)
            elif not _apply(view, key, value):
                unused[str(name)] = name
    report.raise_errors()
    if unused:
        report.warn(next(iter(unused.values())).at(), f"these view commands are not supported: {', '.join(unused)}")
    return view


def _entries(text: Expanded, report: Report) -> Iterator[tuple[Fragment, Fragment]]:
    for line in re.finditer(r"(?m)^[ \t]*(\S[^:\n]*?)[ \t]*(?:(:)[ \t]*(.*?))?[ \t]*$", text.text):
        if line[2]:
            yield Fragment.of(text, *line.span(1)), Fragment.of(text, *line.span(3))
        else:
            report.warn(text.locate(*line.span(1)), "this line has no ':', and is ignored")


def _add_splines(view: View, name: str, value: Fragment, folders: Folders) -> None:
    words = re.fullmatch(r"(\S+)(?:\s+(\d{1,5}))?", value)
    if not words:
        raise error(value.at(), "expected the name of a file, and perhaps a number of samples")
    at = value.at(0, len(words[1]))
    source = read_source(folders.find(words[1], at), at)
    if name == "curve":
        view.curves.append(Curve.measured(read_contour(source).spline, max(int(words[2] or 100), 2)))
    else:
        view.names_graphs = name == "function set"
        view.graphs = (view.graphs if name == "function" else []) + read_graphs(source, int(words[2] or 0))


def _apply(view: View, name: str, value: Fragment) -> bool:
    change: dict[str, object] = {}
    if name in _NUMBERS:
        number = _numbers(value, 1)[0]
        change[_NUMBERS[name]] = number or 1.0 if "scale" in name else number
        if name == "initial line width":
            view.pixel_lines = bool(re.search(r"\sp", value.lower()))
    elif name in _SWITCHES:
        if value.lower() not in ("on", "off"):
            raise error(value.at(), "expected 'on' or 'off'")
        change[_SWITCHES[name]] = value.lower() == "on"
    elif name == "angle factor":
        if not (parts := _numbers(value, 1)[0]):
            raise error(value.at(), "the angle factor cannot be 0")
        change["angle"] = 360 / parts
    elif name == "tropism direction":
        change["bend_towards"] = _direction(value)
    elif name in ("tropism", "torque"):
        view.tropisms.append(_tropism(value, name == "torque"))
    elif name == "box":
        view.has_box = True
    elif name == "line style":
        view.pixel_lines = value.lower() in ("pixel", "1")
    else:
        return False
    view.defaults = view.defaults._replace(**change)  # type: ignore[arg-type]
    return True


def _numbers(value: Fragment, count: int) -> list[float]:
    """The first `count` words as numbers."""
    words = re.split(r"[\s,]+", value.strip())[:count]
    if len(words) < count or not all(_NUMBER.fullmatch(word) and math.isfinite(float(word)) for word in words):
        raise error(value.at(), f"expected {counted(count, 'number')}")
    if count == 1 and re.fullmatch(r"[-+]?\d+,\d+", value.strip()):
        raise error(value.at(), "expected one number", "the decimal mark is a point")
    return [float(word) for word in words]


def _direction(value: Fragment, length: float = 1.0) -> tuple[float, float, float]:
    x, y, z = _numbers(value, 3)
    if not (size := math.hypot(x, y, z)):
        raise error(value.at(), "a direction cannot be 0 0 0")
    factor = length / size
    return x * factor, y * factor, z * factor


def _tropism(value: Fragment, is_torque: bool) -> Tropism:
    labels = list(re.finditer(r"(?<![\w.])([A-Za-z]+)\s*:?", value))
    parts = {}
    for label, end in zip(labels, [*(label.start() for label in labels[1:]), len(value)], strict=False):
        if label[1][0].upper() not in "TAIES":
            raise error(value.at(label.start(), len(label[1])), "expected T:, A:, I:, E: or S:")
        parts[label[1][0].upper()] = Fragment.of(value.whole, value.offset + label.end(), value.offset + end)
    if "T" not in parts:
        raise error(value.at(), "expected a direction, as in T: 0 -1 0")
    angle, elasticity, step = (_numbers(parts[key], 1)[0] if key in parts else 0.0 for key in "AES")
    intensity = 1.0
    if "I" in parts:  # cpfg keeps it within the length that the direction was written with
        written = math.hypot(*_numbers(parts["T"], 3))
        intensity = max(-written, min(_numbers(parts["I"], 1)[0], written))
    return Tropism(_direction(parts["T"], intensity), math.radians(angle), elasticity, step, is_torque)
