"""cpfg's view files (`.v`): the turtle's defaults and tropisms, and the files that it draws from."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lsys.errors import Location, Report, Source, error, suggestion
from lsys.io.text_files import Folders, read_source
from lsys.language.preprocess.tokens import Expanded, Fragment
from lsys.language.splines import Curve, Graph
from lsys.turtle.formats.picture_settings import STAGING_COMMANDS, LineStyle, PictureSettings, staged
from lsys.turtle.formats.spline_files import MOST_SAMPLES, Contour, read_contour, read_graphs
from lsys.turtle.formats.view_commands import Triple, Values, commands_in

if TYPE_CHECKING:
    from lsys.turtle.formats.palette import Palette
    from lsys.turtle.formats.scenery_file import Prop
    from lsys.turtle.formats.surface_files import Surface
    from lsys.turtle.formats.textures import Texture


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
    bend_towards: Triple = (0.0, 1.0, 0.0)
    tapered: bool = True
    past_cut: bool = True


class Tropism(NamedTuple):
    direction: Triple  # its length is the intensity
    angle: float  # in radians, from the direction
    elasticity: float
    step: float
    is_torque: bool


@dataclass
class View:
    defaults: Defaults = field(default_factory=Defaults)
    tropisms: list[Tropism] = field(default_factory=list)
    staging: PictureSettings = field(default_factory=PictureSettings)
    palette: Palette | None = None
    back_colour: float | None = None  # None if both sides of a surface have one colour
    back_colour_step: float = 1.0
    twisted_cylinders: bool = False
    graphs: list[Graph] = field(default_factory=list)
    names_graphs: bool = False  # only a function set gives the model macros for them
    curves: list[Curve] = field(default_factory=list)
    contours: dict[int, Contour] = field(default_factory=dict)
    surfaces: dict[str, Surface] = field(default_factory=dict)
    textures: list[Texture | None] = field(default_factory=list)  # None for one whose file is missing
    scenery: list[Prop] = field(default_factory=list)

    @property
    def has_box(self) -> bool:
        return self.staging.box is not None


class PaletteFile(NamedTuple):
    path: Path
    bank: int  # it fills the indexes from 256 times this
    is_materials: bool  # and not a colour map

    @classmethod
    def named(cls, path: Path) -> PaletteFile:
        return cls(path, 0, path.suffix.lower() == ".mat")


_NUMBERS = {
    "angle increment": "angle",
    "line width increment": "width_step",
    "initial scale": "scale",
    "scale multiplier": "scale_step",
    "initial elasticity": "bending",
    "elasticity increment": "bending_step",
}
_SWITCHES = {"tapered lines": "tapered", "interpretation past %": "past_cut"}
_TURTLE = (
    *_NUMBERS,
    *_SWITCHES,
    *("angle factor", "initial line width", "initial color", "color increment"),
    *("tropism", "torque", "tropism direction", "twist of cylinders"),
)
_SPLINES = ("function", "function set", "curve")
_SURFACES = ("surface", "line", "tsurface")
# These concern cpfg's window and its exports, are ignored by cpfg too, or ask for what is always done.
_IDLE = (
    *("min zoom", "max zoom", "generate on view change", "interpretation step", "environment display"),
    *("rayshade objects", "rayshade scale", "ps linecap", "shadow map"),
    *("ambient light", "background color", "cue range", "antialiasing", "concave polygons"),
)
_KNOWN = (*_TURTLE, *STAGING_COMMANDS, *_SPLINES, *_SURFACES, "contour", "texture", "background scene", *_IDLE)
_WIDTH_STYLES: dict[str, LineStyle] = {"p": "pixel", "s": "cylinder", "": "polygon"}


def read_view(text: Expanded | None, palettes: Sequence[PaletteFile], folders: Folders, report: Report) -> View:
    """`text` is the view file, if there is one. The files that it names are sought in `folders.home`."""
    reader = _Reader(folders, report)
    if text:
        reader.read(text)
    if palettes:
        from lsys.turtle.formats.palette import read_palette

        with report.recovering():
            reader.view.palette = read_palette(palettes)
    report.raise_errors()
    return reader.view


class _Reader:
    def __init__(self, folders: Folders, report: Report) -> None:
        self.view, self._folders, self._report = View(), folders, report
        self._own_textures: dict[str, Texture] = {}  # those that a surface names by their files

    def read(self, text: Expanded) -> None:
        view = self.view
        view.staging = PictureSettings(from_file=True, line_style="pixel", sides=8)
        unsupported: dict[str, Location] = {}
        for key, name, values in commands_in(text, _KNOWN, self._report):
            if key not in _KNOWN:
                unsupported.setdefault(key, name.at())
            elif key not in _IDLE:
                with self._report.recovering():
                    if lack := self._obey(key, values):
                        unsupported.setdefault(lack, name.at())
                    elif rest := values.rest():
                        self._report.warn(rest.at(), f"this is more than '{key}' takes, and is ignored")
        for name_of_surface, texture in self._own_textures.items():
            view.textures.append(texture)
            view.surfaces[name_of_surface] = view.surfaces[name_of_surface]._replace(texture=len(view.textures))
        if unsupported:
            first, at = next(iter(unsupported.items()))
            message = f"these view commands are not supported: {', '.join(unsupported)}"
            self._report.warn(at, message, "" if ":" in first else suggestion(first, _KNOWN, 0.8))

    def _obey(self, key: str, values: Values) -> str | None:
        """Gives what is not supported, if anything."""
        if key in STAGING_COMMANDS:
            try:
                self.view.staging = staged(self.view.staging, key, values)
            except LookupError as lack:
                return str(lack)
        elif key in ("tropism", "torque"):
            at, tropism = values.at(), _tropism(values, key == "torque")
            if any(tropism.direction):
                self.view.tropisms.append(tropism)
            else:
                self._report.warn(at, f"a {key} of intensity 0 is left out, as in cpfg", "later ones move up a number")
        elif key in _TURTLE:
            _set_turtle(self.view, key, values)
        elif key in _SPLINES:
            self._add_splines(key, values)
        elif key in _SURFACES:
            self._add_surface(key, values)
        elif key == "contour":
            number = int(values.number())
            if source := self._source(values.word("the name of a contour file")):
                self.view.contours[number] = read_contour(source)
        elif key == "texture":
            self._add_texture(values)
        else:
            self._add_scenery(values)
        return None

    def _path(self, name: Fragment) -> Path | None:
        """Of a file that only drawing needs. As in cpfg, a model runs without it."""
        path = self._folders.find(name, name.at())
        if os.path.lexists(path):
            return path
        self._report.warn(name.at(), f"there is no file '{name}', so the model is drawn without it")
        return None

    def _source(self, name: Fragment) -> Source | None:
        path = self._path(name)
        return read_source(path, name.at()) if path else None

    def _add_splines(self, key: str, values: Values) -> None:
        view, name = self.view, values.word("the name of a file, and perhaps a number of samples")
        at, samples = values.at(), int(values.optional_number() or 0)
        if samples > MOST_SAMPLES:
            raise error(at, f"expected at most {MOST_SAMPLES:,} samples")
        source = read_source(self._folders.find(name, name.at()), name.at())
        if key == "curve":
            view.curves.append(Curve.measured(read_contour(source).spline, max(samples or 100, 2)))
        else:
            view.names_graphs = key == "function set"
            view.graphs = (view.graphs if key == "function" else []) + read_graphs(source, max(samples, 0))

    def _add_surface(self, key: str, values: Values) -> None:
        from lsys.turtle.formats.surface_files import read_patches, read_triangles

        at, letter = values.at(), values.take(r"\S(?=\s)")
        if letter is None:
            raise error(at, "expected one character, a file and a scale, as in: l leaf.s 1")
        name, scale = values.word("the name of a surface file"), values.number()
        numbers = [int(n) for _ in range(3 * (key != "tsurface")) if (n := values.optional_number()) is not None]
        image = values.word("a file") if key != "tsurface" and values.take(r"(?=\S+\.\w)") is not None else None
        if letter in self.view.surfaces:
            self._report.warn(at, f"there is already a surface '{letter}', so this one is ignored")
        elif source := self._source(name):
            surface = (read_triangles if key == "tsurface" else read_patches)(source, scale if scale > 0 else 1.0)
            if len(numbers) >= 2:
                rows, columns = (min(max(n, 0), 2**30) or old for n, old in zip(numbers, surface.steps, strict=False))
                surface = surface._replace(steps=(rows, columns))
            if len(numbers) % 2:
                surface = surface._replace(texture=min(max(numbers[-1], 0), 2**30))
            self.view.surfaces[str(letter)] = surface
            if image and (path := self._path(image)):
                from lsys.turtle.formats.textures import read_texture

                self._own_textures[str(letter)] = read_texture(path, image.at())

    def _add_texture(self, values: Values) -> None:
        from lsys.turtle.formats.textures import read_texture, texture_options

        name, options = texture_options(values)
        path = self._path(name)
        self.view.textures.append(read_texture(path, name.at())._replace(**options) if path else None)

    def _add_scenery(self, values: Values) -> None:
        from lsys.turtle.formats.scenery_file import read_scenery

        while True:
            if source := self._source(values.word("the name of a file")):
                self.view.scenery += read_scenery(source, self._folders, self._report)
            if values.take(r"(?=[^\s,;])") is None:
                return


def _set_turtle(view: View, key: str, values: Values) -> None:
    change: dict[str, Any] = {}
    if key in _NUMBERS:
        number = values.number()
        change[_NUMBERS[key]] = number or 1.0 if "scale" in key else number
    elif key in _SWITCHES:
        change[_SWITCHES[key]] = values.switch()
    elif key == "angle factor":
        at, parts = values.at(), values.number()
        if not parts:
            raise error(at, "the angle factor cannot be 0")
        change["angle"] = 360 / parts
    elif key == "initial line width":
        change["width"] = values.number()
        style = values.take(r"[ps][a-z]*") or ""
        view.staging = view.staging._replace(line_style=_WIDTH_STYLES[style[:1].lower()])
    elif key == "initial color":
        change["colour"], back = float(int(values.number())), values.optional_number()
        view.back_colour = view.back_colour if back is None else back
    elif key == "color increment":
        change["colour_step"], back = float(int(values.number())), values.optional_number()
        view.back_colour_step = view.back_colour_step if back is None else back
    elif key == "tropism direction":
        change["bend_towards"] = _resized(values.direction(), 1.0)
    else:
        view.twisted_cylinders = values.switch()
    view.defaults = view.defaults._replace(**change)


def _resized(vector: Triple, length: float) -> Triple:
    x, y, z = (part / math.hypot(*vector) * length for part in vector)
    return x, y, z


def _tropism(values: Values, is_torque: bool) -> Tropism:
    at, direction, numbers = values.at(), None, {}
    for letter in values.parts("TAIES"):
        if letter == "T":
            direction = values.direction()
        else:
            numbers[letter] = values.number()
    if direction is None:
        raise error(at, "expected a direction, as in T: 0 -1 0")
    written = math.hypot(*direction)  # cpfg keeps the intensity within the length that the direction was written with
    intensity = max(-written, min(numbers["I"], written)) if "I" in numbers else 1.0
    angle, elasticity, step = (numbers.get(letter, 0.0) for letter in "AES")
    return Tropism(_resized(direction, intensity), math.radians(angle), elasticity, step, is_torque)
