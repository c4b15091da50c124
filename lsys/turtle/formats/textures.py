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
_MOST_PIXELS, _LONGEST_SIDE = 8192**2, 2048


class Texture(NamedTuple):
    pixels: NDArray[np.uint8]  # red, green, blue and alpha, in rows from the top
    is_decal: bool = False  # it replaces the lit colour, and does not multiply it
    per_surface: bool = False  # one copy covers all the patches of a surface
    ratio: float = 1.0  # how much it is stretched along a cylinder
    smooth: bool = False

    @property
    def repeats(self) -> float:
        """Copies along a cylinder that is as long as its circumference."""
        return float(self.pixels.shape[1] / self.pixels.shape[0] / self.ratio)


def texture_options(values: Values) -> tuple[Fragment, dict[str, Any]]:
    """The file that a `texture:` command names, and the fields of Texture that it sets."""
    at, name = values.at(), None
    options: dict[str, Any] = {}
    for letter in values.parts("FESRHL"):
        if letter == "F":
            name = values.word("the name of an image")
        elif letter == "E":
            options["is_decal"] = values.choice({"modulate": False, "m": False, "decal": True, "d": True})
        elif letter == "S":
            options["per_surface"] = True
        elif letter == "R":
            options["ratio"] = values.number() or 1.0
        elif letter == "H":
            options["smooth"] = values.choice({"linear": True, "l": True, "near": False, "nearest": False, "n": False})
        else:
            values.word("a filter")  # for images that are shown smaller, which are always averaged
    if name is None:
        raise error(at, "expected the name of an image, as in F: leaf.png")
    return name, options


def read_texture(path: Path, asked_at: Location) -> Texture:
    from PIL import Image, UnidentifiedImageError

    data = read_bytes(path, asked_at)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise ValueError(f"it has more than {_MOST_PIXELS:,} pixels")
            coloured = image.convert("RGBA")
    except UnidentifiedImageError:
        raise error(asked_at, f"'{path.name}' is not an image", "PNG and SGI's RGB are the usual formats") from None
    except (OSError, ValueError, SyntaxError, EOFError, IndexError, TypeError, Image.DecompressionBombError) as fault:
        raise error(asked_at, f"cannot read the image '{path.name}': {fault}") from None
    coloured.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return Texture(np.array(coloured))


def is_cut_out(texture: Texture) -> bool:
    """Whether nearly every pixel is either clear or solid, so that shapes need no sorting by depth."""
    alpha = texture.pixels[..., 3]
    return bool(np.mean((alpha > 25) & (alpha < 230)) < 0.1)
