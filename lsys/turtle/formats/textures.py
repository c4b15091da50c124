"""Images that are laid on shapes."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Location, error
from lsys.io.text_files import read_bytes
from lsys.language.preprocess.tokens import Fragment
from lsys.turtle.formats.view_commands import Values

_FORMATS = ("PNG", "SGI", "JPEG", "BMP", "GIF", "TIFF", "PPM", "TGA")  # Pillow would run a program for some others
_MOST_PIXELS = 8192**2  # a larger image is refused
_LONGEST_SIDE = 2048  # a larger image is scaled down
_IS_DECAL = {"modulate": False, "m": False, "decal": True, "d": True}
_IS_SMOOTH = {"linear": True, "l": True, "near": False, "nearest": False, "n": False}
# A pixel is translucent if its alpha is between these two.
_CLEAR_ALPHA = 25
_SOLID_ALPHA = 230
HALF_ALPHA = 127  # in a cut-out, a pixel with at most this alpha is a hole
_MOST_TRANSLUCENT_SHARE = 0.1  # of the pixels of a cut-out


class Texture(NamedTuple):
    """An image, and how it is laid on shapes."""

    pixels: NDArray[np.uint8]  # red, green, blue and alpha, in rows from the top
    is_decal: bool = False  # the image replaces the lit colour, and does not multiply it
    per_surface: bool = False  # one copy covers all the patches of a surface
    ratio: float = 1.0  # how much the image is stretched along a cylinder
    smooth: bool = False

    @property
    def repeats(self) -> float:
        """The number of copies along a cylinder that is as long as its circumference."""
        height, width, _ = self.pixels.shape
        return float(width / height / self.ratio)


class TextureCommand(NamedTuple):
    """What a `texture:` command of a view file says."""

    file_name: Fragment
    options: dict[str, Any]  # the fields of Texture that the command sets


def read_texture_command(values: Values) -> TextureCommand:
    """Read the subcommands of a `texture:` command."""
    at = values.at()
    file_name = None
    options: dict[str, Any] = {}
    for letter in values.subcommands("FESRHL"):
        if letter == "F":
            file_name = values.word("the name of an image")
        elif letter == "E":
            options["is_decal"] = values.choice(_IS_DECAL)
        elif letter == "S":
            options["per_surface"] = True
        elif letter == "R":
            options["ratio"] = values.number() or 1.0
        elif letter == "H":
            options["smooth"] = values.choice(_IS_SMOOTH)
        elif letter == "L":
            values.word("a filter")  # ignored: it is for images that are shown smaller, and those are always averaged
    if file_name is None:
        raise error(at, "expected the name of an image, as in F: leaf.png")
    return TextureCommand(file_name, options)


def read_texture(path: Path, asked_at: Location) -> Texture:
    """Read an image file. Errors are reported at `asked_at`, where the view file names the image."""
    from PIL import Image, UnidentifiedImageError  # slow to import, and most models have no texture

    data = read_bytes(path, asked_at)
    damage_errors = (OSError, ValueError, SyntaxError, EOFError, IndexError, TypeError, Image.DecompressionBombError)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise ValueError(f"it has more than {_MOST_PIXELS:,} pixels")
            rgba = image.convert("RGBA")
    except UnidentifiedImageError:
        raise error(asked_at, f"'{path.name}' is not an image", "PNG and SGI's RGB are the usual formats") from None
    except damage_errors as exception:
        raise error(asked_at, f"cannot read the image '{path.name}': {exception}") from None
    rgba.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return Texture(np.array(rgba))


def is_cut_out(texture: Texture) -> bool:
    """Whether nearly every pixel is either clear or solid, so that shapes need no sorting by depth."""
    alpha = texture.pixels[..., 3]
    is_translucent = (alpha > _CLEAR_ALPHA) & (alpha < _SOLID_ALPHA)
    return bool(np.mean(is_translucent) < _MOST_TRANSLUCENT_SHARE)


def solid_pixels(texture: Texture) -> NDArray[np.bool_]:
    """Which pixels are no holes. A cut-out is divided at half opacity; elsewhere only clear pixels are holes."""
    most_hole_alpha = HALF_ALPHA if is_cut_out(texture) else _CLEAR_ALPHA
    return texture.pixels[..., 3] > most_hole_alpha
