"""Turns what an option gives for one quantity into a value for each cell."""

from __future__ import annotations

import io
import warnings
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import counted, error
from lsys.io.text_files import read_bytes

if TYPE_CHECKING:
    from PIL.Image import Image

LARGEST = 1e100
"""Of any number that a field is given, so that no sum or product of them overflows."""

_IMAGES = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".bmp": "BMP",
    ".gif": "GIF",
}


def numbers(value: object, least: float = 0.0, most: float = LARGEST) -> NDArray[np.float64]:
    given = np.asarray(value)
    if given.dtype.kind not in "biuf" or np.ma.is_masked(value):
        raise ValueError("it must hold only numbers")
    values = given.astype(np.float64)
    if (wrong := ~((values >= least) & (values <= most))).any():
        place = f" at {np.argwhere(wrong)[0].tolist()}" if values.ndim > 1 else ""
        raise ValueError(f"{values[wrong][0]:g}{place} is not from {least:g} to {most:g}")
    return values


@dataclass
class Maps:
    """Reads values for a grid whose arrays have `shape`. What it gives broadcasts to that shape."""

    shape: tuple[int, ...]
    stretch: bool = False
    terrain: NDArray[np.intp] | None = None

    def values(self, given: object) -> NDArray[np.float64]:
        """`given` is a number, a map, a map and its factor, or a number for each type of terrain."""
        if not isinstance(given, tuple):
            return self._map(given)
        if len(given) == 1:
            return self.values(given[0])
        if len(given) == 2 and isinstance(given[0], str | Path | np.ndarray):
            return numbers(self._map(given[0]) * numbers(given[1]))
        if self.terrain is None:
            raise ValueError("a list for one quantity is a value for each type of terrain, but there is no `terrain`")
        if self.terrain.max() >= len(given):
            count = counted(len(given), "value")
            raise ValueError(f"it has {count}, but the types of terrain run from 0 to {self.terrain.max()}")
        return numbers(given)[self.terrain]

    def types(self, given: object, legend: tuple[str, ...]) -> NDArray[np.intp]:
        """A terrain map. A pixel has the type of the nearest colour in `legend`."""
        is_image = isinstance(given, str | Path) and Path(given).suffix.lower() in _IMAGES
        if is_image != bool(legend):
            raise ValueError('an image, and nothing else, needs the colour of each type: legend = ("blue", "#80c040")')
        if legend:
            from PIL import ImageColor
            from scipy.spatial import KDTree

            colours = [ImageColor.getrgb(colour)[:3] for colour in legend]
            pixels = np.asarray(self._image(Path(str(given))).convert("RGB"))
            return np.asarray(KDTree(colours).query(pixels)[1], np.intp)
        values = numbers(self._map(given), most=10**6)
        if (broken := values[values % 1 != 0]).size:
            raise ValueError(f"types are whole numbers from 0, but one is {broken[0]:g}")
        return values.astype(np.intp)

    def _map(self, given: object) -> NDArray[np.float64]:
        if not isinstance(given, str | Path):
            return self._fitted(given)
        path = Path(given)
        suffix = path.suffix.lower()
        if suffix in (".xls", ".xlsx", ".ods", ".npz"):
            raise error(str(path), "a map cannot be read from this kind of file", "save it as CSV, .npy or PNG")
        if suffix != ".npy" and suffix not in _IMAGES:
            from .map_text import read_table

            return read_table(path, self.shape[-2], self.shape[-1], LARGEST)
        try:
            return self._fitted(_array(path) if suffix == ".npy" else _brightness(self._image(path)))
        except ValueError as fault:
            raise error(str(path), str(fault)) from None

    def _fitted(self, given: object) -> NDArray[np.float64]:
        if self.stretch and (values := np.asarray(given)).ndim == 2 and values.size:
            nearest = (
                (2 * np.arange(new) + 1) * old // (2 * new)
                for old, new in zip(values.shape, self.shape[-2:], strict=True)
            )
            given = values[np.ix_(*nearest)]
        if np.shape(np.asarray(given)) not in ((), self.shape, self.shape[-2:]):
            order = "(z, x)" if len(self.shape) == 2 else "(y, z, x)"
            raise ValueError(f"the array has shape {np.asarray(given).shape}, but the grid's {order} is {self.shape}")
        return numbers(given)

    def _image(self, path: Path) -> Image:
        from PIL import Image, ImageOps

        data, (rows, columns) = io.BytesIO(read_bytes(path)), self.shape[-2:]
        try:
            with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
                image: Image.Image = Image.open(data, formats=sorted(set(_IMAGES.values())))
            if image.width * image.height == rows * columns or self.stretch:
                image.load()
                image = ImageOps.exif_transpose(image)
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            raise error(str(path), "this image is damaged, too large or of another format") from None
        if self.stretch:
            image = image.resize((columns, rows), Image.Resampling.NEAREST)
        if image.size != (columns, rows):
            message = f"the image is {image.width} pixels wide and {image.height} high"
            raise error(str(path), f"{message}, but the grid has {columns} cells along x and {rows} along z")
        if image.has_transparency_data and np.asarray(image.convert("RGBA"))[..., 3].min() < 255:
            raise error(str(path), "the image has clear pixels, which have no value", "fill its background")
        return image


def _array(path: Path) -> NDArray[Any]:
    try:
        return np.lib.format.read_array(io.BytesIO(read_bytes(path)), allow_pickle=False)
    except (ValueError, MemoryError, OverflowError, SyntaxError, TokenError):
        raise ValueError("this is not a whole array of numbers as numpy.save writes it") from None


def _brightness(image: Image) -> NDArray[Any]:
    """From 0 for black to 1 for white. An image of 32-bit numbers has no white, and gives its own values."""
    if image.mode in ("F", "I"):
        return np.asarray(image)
    grey, white = (image, 65535) if image.mode.startswith("I;16") else (image.convert("L"), 255)
    return np.asarray(grey, np.float64) / white
