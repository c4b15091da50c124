"""The part of a view file that concerns only pictures: the camera, lights, styles and font."""

from __future__ import annotations

import re
from typing import Any, Literal, NamedTuple

from lsys.errors import error
from lsys.turtle.formats.view_commands import Triple, Values

LineStyle = Literal["pixel", "polygon", "cylinder"]
MOST_LIGHTS = 8  # as in OpenGL


class UnsupportedSettingError(Exception):
    """A known view command asks for something that lsys does not have. The message says what."""


class ViewLight(NamedTuple):
    """A light of a view file, as OpenGL defines lights, in the model's coordinates."""

    place: Triple = (0.0, 0.0, 1.0)
    is_distant: bool = False  # if so, `place` is the direction towards the light
    ambient: Triple = (1.0, 1.0, 1.0)
    diffuse: Triple = (1.0, 1.0, 1.0)
    specular: Triple = (1.0, 1.0, 1.0)
    spot_direction: Triple = (0.0, 0.0, -1.0)
    spot_exponent: float = 0.0
    spot_cutoff: float = 180.0  # degrees from the direction
    attenuation: Triple = (1.0, 0.0, 0.0)  # constant, linear and quadratic


class Font(NamedTuple):
    """The font of labels."""

    family: str = "courier"
    size: float = 12.0  # in pixels
    bold: bool = True
    italic: bool = False


class PictureSettings(NamedTuple):
    """The camera, lights, styles and font. Without a view file, a picture is framed and lit to suit its scene."""

    from_file: bool = False  # whether the model has a view file
    viewpoint: Triple = (0.0, 0.0, 1.0)
    target: Triple = (0.0, 0.0, 0.0)  # the point that is looked at
    twist: float = 0.0  # in tenths of a degree
    perspective: bool = False
    viewing_angle: float = 45.0  # in degrees
    zoom: float = 1.0
    box: tuple[tuple[float, ...], ...] | None = None  # the range of each of x, y and z
    front: float = -1e5  # the distances of the clipping planes
    back: float = 1e5
    z_buffer: bool = True
    line_style: LineStyle | None = None  # None if the string decides, by whether it sets a width
    sides: int = 12  # of cylinders
    mode: str | None = None  # the render mode, if the view file gives one
    lights: tuple[ViewLight, ...] = ()
    light_direction: Triple | None = None
    # How a colour map's index varies with the light.
    shade_range: float = 10.0
    surface_ambient: float = 0.15
    surface_diffuse: float = 0.75
    font: Font = Font()


# View commands, with the field of PictureSettings that each sets.
_NUMBER_FIELDS = {
    "twist": "twist",
    "front distance": "front",
    "back distance": "back",
    "diffuse reflection": "shade_range",
    "surface ambient": "surface_ambient",
    "surface diffuse": "surface_diffuse",
}
_POINT_FIELDS = {"viewpoint": "viewpoint", "view reference point": "target"}
PICTURE_COMMANDS = (
    *_NUMBER_FIELDS,
    *_POINT_FIELDS,
    "projection",
    "viewing angle",
    "scale factor",
    "box",
    "z buffer",
    "line style",
    "contour sides",
    "polygonization level",
    "render mode",
    "shade mode",
    "light",
    "light direction",
    "font",
    "winfont",
)
# A view file may also give these by their numbers, from 1.
_LINE_STYLES = ("pixel", "polygon", "cylinder")
_RENDER_MODES = ("wireframe", "filled", "flat", "interpolated", "shaded", "fast", "shadows")
# The render mode for each number of the older `shade mode`. Any other number means "filled".
_SHADE_MODES = {2: "interpolated", 3: "shaded", 4: "wireframe", 5: "wireframe", 6: "shaded", 7: "wireframe"}
# Subcommands of `light`, with the field of ViewLight that each sets.
_LIGHT_TRIPLE_FIELDS = {"A": "ambient", "D": "diffuse", "S": "specular", "T": "attenuation"}
# The first fields of the name of an X11 font, which have a `-` before each.
_X_FONT_FIELDS = ("foundry", "family", "weight", "slant", "width", "style", "pixels", "decipoints")

_NARROWEST_VIEW = 0.01  # degrees
_WIDEST_VIEW = 179.0
_FEWEST_SIDES = 3
_MOST_SIDES = 2**30
_HIGHEST_POLYGONIZATION_LEVEL = 29  # which gives _MOST_SIDES


def read_picture_setting(settings: PictureSettings, key: str, values: Values) -> PictureSettings:
    """The settings after one of PICTURE_COMMANDS. May raise UnsupportedSettingError."""
    change: dict[str, Any] = {}
    if key in _NUMBER_FIELDS:
        change[_NUMBER_FIELDS[key]] = values.number()
    elif key in _POINT_FIELDS:
        change[_POINT_FIELDS[key]] = values.triple()
    elif key == "projection":
        change["perspective"] = values.choice({"parallel": False, "perspective": True})
    elif key == "viewing angle":
        change["viewing_angle"] = _clipped(values.number(), least=_NARROWEST_VIEW, most=_WIDEST_VIEW)
    elif key == "scale factor":
        change["zoom"] = abs(values.number()) or 1.0
    elif key == "box":
        change["box"] = _read_box(values)
    elif key == "z buffer":
        change["z_buffer"] = values.switch()
    elif key == "line style":
        change["line_style"] = _read_name_or_number(key, values, _LINE_STYLES)
    elif key == "contour sides":
        change["sides"] = int(_clipped(values.number(), least=_FEWEST_SIDES, most=_MOST_SIDES))
    elif key == "polygonization level":
        level = _clipped(values.number(), least=0, most=_HIGHEST_POLYGONIZATION_LEVEL)
        change["sides"] = max(2 ** int(level + 1), _FEWEST_SIDES)
    elif key == "render mode":
        change["mode"] = _read_name_or_number(key, values, _RENDER_MODES)
    elif key == "shade mode":
        change["mode"] = _SHADE_MODES.get(int(values.number()), "filled")
        values.optional_number()  # ignored: a tolerance for OpenGL's own splines
    elif key == "light":
        if len(settings.lights) == MOST_LIGHTS:
            raise UnsupportedSettingError(f"more than {MOST_LIGHTS} lights")
        change["lights"] = (*settings.lights, _read_light(values))
    elif key == "light direction":
        change["light_direction"] = values.direction()
    elif key == "font":
        change["font"] = _x_font(values.rest() or "")
    elif key == "winfont":
        change["font"] = _read_windows_font(values)
    return settings._replace(**change)


def _clipped(number: float, least: float, most: float) -> float:
    return min(max(number, least), most)


def _read_name_or_number(key: str, values: Values, names: tuple[str, ...]) -> str:
    """Read one of the names, which may be given in the plural or by its number."""
    word = values.word(" or ".join(names)).lower()
    for number, name in enumerate(names, start=1):
        if word in (name, f"{name}s", str(number)):
            return name
    raise UnsupportedSettingError(f"{key}: {word}")


def _read_box(values: Values) -> tuple[tuple[float, ...], ...]:
    """Read the ranges of x, y and z. A range that is not given is from 0 to 1."""
    at = values.at()
    ranges = {}
    for axis in values.subcommands("XYZ"):
        ranges[axis] = tuple(values.numbers(2))
    if not ranges:
        raise error(at, "expected ranges, as in x: -1,1 y: 0,2 z: -1,1")
    return tuple(ranges.get(axis, (0.0, 1.0)) for axis in "XYZ")


def _read_light(values: Values) -> ViewLight:
    """Read the subcommands of a `light:` command."""
    fields: dict[str, Any] = {}
    for letter in values.subcommands("OVADSPT"):
        if letter in ("O", "V"):  # an origin, or a vector towards a distant light
            fields["place"] = values.triple()
            fields["is_distant"] = letter == "V"
        elif letter == "P":
            x, y, z, exponent, cutoff = values.numbers(5)
            fields["spot_direction"] = (x, y, z)
            fields["spot_exponent"] = exponent
            fields["spot_cutoff"] = cutoff
        else:
            fields[_LIGHT_TRIPLE_FIELDS[letter]] = values.triple()
    return ViewLight(**fields)


def _read_windows_font(values: Values) -> Font:
    """Read a family, a size, and perhaps the letters b for bold and i for italic."""
    family = values.word("the name of a font").lower()
    size = values.number()
    style = (values.take("[bi]+") or "").lower()
    return Font(family=family, size=size, bold="b" in style, italic="i" in style)


def _x_font(name: str) -> Font:
    """The font for an X11 name such as -adobe-courier-bold-r-normal--12-120, or a plain name such as courier-bold."""
    plain_family, *parts = name.strip().lower().split("-")
    if plain_family:
        return Font(family=plain_family, bold="bold" in (plain_family, *parts))
    fields = dict.fromkeys(_X_FONT_FIELDS, "")
    fields.update(zip(_X_FONT_FIELDS, parts, strict=False))
    size = _x_font_number(fields["pixels"]) or _x_font_number(fields["decipoints"]) / 10 or Font().size
    is_slanted = fields["slant"] in ("i", "o")  # italic or oblique
    return Font(family=fields["family"], size=size, bold="bold" in fields["weight"], italic=is_slanted)


def _x_font_number(field: str) -> float:
    """The number in a field of an X11 name, or 0 for anything else, such as `*`."""
    return float(field) if re.fullmatch("[0-9]{1,4}", field) else 0.0
