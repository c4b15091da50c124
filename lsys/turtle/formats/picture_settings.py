"""The part of a view file that concerns only pictures: the camera, lights, styles and font."""

from __future__ import annotations

import re
from typing import Any, Literal, NamedTuple

from lsys.errors import error
from lsys.turtle.formats.view_commands import Triple, Values

LineStyle = Literal["pixel", "polygon", "cylinder"]
MOST_LIGHTS = 8


class ViewLight(NamedTuple):
    """OpenGL's light, in the model's coordinates."""

    place: Triple = (0.0, 0.0, 1.0)
    is_distant: bool = False  # and `place` is the direction towards it
    ambient: Triple = (1.0, 1.0, 1.0)
    diffuse: Triple = (1.0, 1.0, 1.0)
    specular: Triple = (1.0, 1.0, 1.0)
    spot_direction: Triple = (0.0, 0.0, -1.0)
    spot_exponent: float = 0.0
    spot_cutoff: float = 180.0  # degrees from the direction
    attenuation: Triple = (1.0, 0.0, 0.0)  # constant, linear and quadratic


class Font(NamedTuple):
    family: str = "courier"
    size: float = 12.0  # in pixels
    bold: bool = True
    italic: bool = False


class PictureSettings(NamedTuple):
    """Without a view file, a picture is framed and lit to suit its scene."""

    from_file: bool = False
    viewpoint: Triple = (0.0, 0.0, 1.0)
    target: Triple = (0.0, 0.0, 0.0)
    twist: float = 0.0  # in tenths of a degree
    perspective: bool = False
    viewing_angle: float = 45.0
    zoom: float = 1.0
    box: tuple[tuple[float, ...], ...] | None = None  # the range of each of x, y and z
    front: float = -1e5
    back: float = 1e5
    z_buffer: bool = True
    line_style: LineStyle | None = None
    sides: int = 12
    mode: str | None = None
    lights: tuple[ViewLight, ...] = ()
    light_direction: Triple | None = None
    # How a colour map's index varies with the light.
    shade_range: float = 10.0
    surface_ambient: float = 0.15
    surface_diffuse: float = 0.75
    font: Font = Font()


_NUMBERS = {
    "twist": "twist",
    "front distance": "front",
    "back distance": "back",
    "diffuse reflection": "shade_range",
    "surface ambient": "surface_ambient",
    "surface diffuse": "surface_diffuse",
}
_POINTS = {"viewpoint": "viewpoint", "view reference point": "target"}
_STYLES = ("pixel", "polygon", "cylinder")
_MODES = ("wireframe", "filled", "flat", "interpolated", "shaded", "fast", "shadows")
_SHADE_MODES = {2: "interpolated", 3: "shaded", 4: "wireframe", 5: "wireframe", 6: "shaded", 7: "wireframe"}
STAGING_COMMANDS = (
    *_NUMBERS,
    *_POINTS,
    *("projection", "viewing angle", "scale factor", "box", "z buffer", "line style", "contour sides"),
    *("polygonization level", "render mode", "shade mode", "light", "light direction", "font", "winfont"),
)


def staged(staging: PictureSettings, key: str, values: Values) -> PictureSettings:
    """`staging` after one of STAGING_COMMANDS. Raises LookupError for a style or mode that there is not."""
    if key == "light":
        if len(staging.lights) == MOST_LIGHTS:
            raise LookupError(f"more than {MOST_LIGHTS} lights")
        return staging._replace(lights=(*staging.lights, _light(values)))
    name, value = _setting(key, values)
    return staging._replace(**{name: value})


def _setting(key: str, values: Values) -> tuple[str, Any]:
    if key in _NUMBERS:
        return _NUMBERS[key], values.number()
    if key in _POINTS:
        return _POINTS[key], values.triple()
    match key:
        case "projection":
            return "perspective", values.choice({"parallel": False, "perspective": True})
        case "viewing angle":
            return "viewing_angle", min(max(values.number(), 0.01), 179.0)
        case "scale factor":
            return "zoom", abs(values.number()) or 1.0
        case "box":
            return "box", _box(values)
        case "z buffer":
            return "z_buffer", values.switch()
        case "line style":
            return "line_style", _named_or_numbered(key, values, _STYLES)
        case "contour sides":
            return "sides", int(min(max(values.number(), 3), 2**30))
        case "polygonization level":
            return "sides", max(2 ** int(min(max(values.number(), 0), 29) + 1), 3)
        case "render mode":
            return "mode", _named_or_numbered(key, values, _MODES)
        case "shade mode":
            mode = _SHADE_MODES.get(int(values.number()), "filled")
            values.optional_number()  # a tolerance for OpenGL's own splines
            return "mode", mode
        case "light direction":
            return "light_direction", values.direction()
        case "font":
            return "font", _x_font(values.rest() or "")
    family, size, style = values.word("the name of a font"), values.number(), (values.take("[bi]+") or "").lower()
    return "font", Font(family.lower(), size, "b" in style, "i" in style)


def _named_or_numbered(key: str, values: Values, names: tuple[str, ...]) -> str:
    word = values.word(" or ".join(names)).lower()
    for number, name in enumerate(names, 1):
        if word in (name, f"{name}s", str(number)):
            return name
    raise LookupError(f"{key}: {word}")


def _box(values: Values) -> tuple[tuple[float, ...], ...]:
    at = values.at()
    ranges = {axis: tuple(values.last_numbers(2)) for axis in values.parts("XYZ")}
    if not ranges:
        raise error(at, "expected ranges, as in x: -1,1 y: 0,2 z: -1,1")
    return tuple(ranges.get(axis, (0.0, 1.0)) for axis in "XYZ")


def _light(values: Values) -> ViewLight:
    light = ViewLight()
    for letter in values.parts("OVADSPT"):
        change: dict[str, Any]
        if letter in "OV":
            change = {"place": values.triple(), "is_distant": letter == "V"}
        elif letter == "P":
            *direction, exponent, cutoff = values.last_numbers(5)
            change = {"spot_direction": tuple(direction), "spot_exponent": exponent, "spot_cutoff": cutoff}
        else:
            change = {{"A": "ambient", "D": "diffuse", "S": "specular", "T": "attenuation"}[letter]: values.triple()}
        light = light._replace(**change)
    return light


def _x_font(name: str) -> Font:
    """From a name of the form -foundry-family-weight-slant-width-style-pixels-decipoints-..., or a plain one."""
    fields = [*name.strip().lower().split("-"), *[""] * 9]
    if fields[0]:
        return Font(family=fields[0], bold="bold" in fields)
    sizes = [int(size) / unit for size, unit in ((fields[7], 1), (fields[8], 10)) if re.fullmatch("[0-9]{1,4}", size)]
    return Font(fields[2], next(filter(None, sizes), 12.0), "bold" in fields[3], fields[4] in ("i", "o"))
