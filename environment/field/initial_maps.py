"""Turns what an option gives for one quantity into a value for each cell: from a number, an array, or a file."""

from __future__ import annotations

import io
import warnings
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
"""The largest number that a field accepts, so that no sum or product of its numbers overflows."""

_LARGEST_TERRAIN_TYPE = 10**6
_NUMERIC_KINDS = "biuf"  # NumPy's letters for booleans, signed and unsigned integers, and floats
_UNREADABLE_SUFFIXES = (".xls", ".ods", ".npz")
_IMAGE_FORMATS = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".bmp": "BMP",
    ".gif": "GIF",
}
_WHITE_IN_8_BITS = 255
_WHITE_IN_16_BITS = 65535
_OPAQUE = 255


def checked_numbers(given: object, *, least: float = 0.0, most: float = LARGEST) -> NDArray[np.float64]:
    """A number or an array as floats. Raises ValueError unless all values are numbers from `least` to `most`."""
    array = np.asarray(given)
    if array.dtype.kind not in _NUMERIC_KINDS or np.ma.is_masked(given):
        raise ValueError("it must hold only numbers")
    values = array.astype(np.float64)
    is_wrong = ~((values >= least) & (values <= most))
    if is_wrong.any():
        place = f" at {np.argwhere(is_wrong)[0].tolist()}" if values.ndim > 1 else ""
        raise ValueError(f"{values[is_wrong][0]:g}{place} is not from {least:g} to {most:g}")
    return values


class MapReader:
    """Reads values for a grid whose arrays have `shape`. The arrays that it gives broadcast to that shape.

    With `stretch`, an image or an array of another size is fitted to the grid.
    """

    def __init__(self, shape: tuple[int, ...], *, stretch: bool) -> None:
        self._shape = shape
        self._rows = shape[-2]  # along z
        self._columns = shape[-1]  # along x
        self._stretch = stretch
        self._terrain: NDArray[np.intp] | None = None
        self._kept_files: dict[Path, NDArray[np.float64]] | None = None

    def keep_files(self) -> None:
        """From now on, read each file only once. This is for a map whose factor changes from step to step."""
        if self._kept_files is None:
            self._kept_files = {}

    def read_values(self, given: object) -> NDArray[np.float64]:
        """The values for a number, a map, a map and its factor, or a number for each type of terrain."""
        if not isinstance(given, tuple):
            return self._read_map(given)
        if len(given) == 1:
            return self.read_values(given[0])
        if len(given) == 2 and isinstance(given[0], str | Path | np.ndarray):
            source, factor = given
            return checked_numbers(self._read_map(source) * checked_numbers(factor))
        return self._values_by_terrain(given)

    def _values_by_terrain(self, by_type: tuple[object, ...]) -> NDArray[np.float64]:
        if self._terrain is None:
            raise ValueError("a list for one quantity is a value for each type of terrain, but there is no `terrain`")
        last_type = self._terrain.max()
        if last_type >= len(by_type):
            count = counted(len(by_type), "value")
            raise ValueError(f"it has {count}, but the types of terrain run from 0 to {last_type}")
        return checked_numbers(by_type)[self._terrain]

    def read_terrain(self, given: object, legend: tuple[str, ...]) -> None:
        """Read the map of terrain types that `read_values` then uses. An image needs a `legend` of colours."""
        is_image = isinstance(given, str | Path) and Path(given).suffix.lower() in _IMAGE_FORMATS
        if is_image != bool(legend):
            raise ValueError('an image, and nothing else, needs the colour of each type: legend = ("blue", "#80c040")')
        if is_image:
            self._terrain = self._types_by_colour(Path(str(given)), legend)
            return
        types = checked_numbers(self._read_map(given), most=_LARGEST_TERRAIN_TYPE)
        fractions = types[types % 1 != 0]
        if fractions.size:
            raise ValueError(f"types are whole numbers from 0, but one is {fractions[0]:g}")
        self._terrain = types.astype(np.intp)

    def _types_by_colour(self, path: Path, legend: tuple[str, ...]) -> NDArray[np.intp]:
        """For each pixel, the number of the nearest colour in `legend`."""
        # Pillow and SciPy are slow to import.
        from PIL import ImageColor
        from scipy.spatial import KDTree

        colours = [ImageColor.getrgb(colour)[:3] for colour in legend]  # without alpha
        pixels = np.asarray(self._read_image(path).convert("RGB"))
        _, nearest = KDTree(colours).query(pixels)
        return np.asarray(nearest, np.intp)

    def _read_map(self, given: object) -> NDArray[np.float64]:
        """The values of a number, an array or a file."""
        if not isinstance(given, str | Path):
            return self._fit_to_grid(given)
        path = Path(given)
        if self._kept_files is None:
            return self._read_file(path)
        if path not in self._kept_files:
            self._kept_files[path] = self._read_file(path)
        return self._kept_files[path]

    def _read_file(self, path: Path) -> NDArray[np.float64]:
        """The values of a file. A file with an unknown suffix is read as text."""
        suffix = path.suffix.lower()
        if suffix in _UNREADABLE_SUFFIXES:
            raise error(str(path), "a map cannot be read from this kind of file", "save it as CSV, .xlsx, .npy or PNG")
        if suffix != ".npy" and suffix not in _IMAGE_FORMATS:
            from .map_text import read_text_map  # most fields have no text map

            return read_text_map(path, rows=self._rows, columns=self._columns, largest=LARGEST)
        try:
            values = _read_npy(path) if suffix == ".npy" else _brightness(self._read_image(path))
            return self._fit_to_grid(values)
        except ValueError as problem:
            raise error(str(path), str(problem)) from None

    def _fit_to_grid(self, given: object) -> NDArray[np.float64]:
        """Check a number or an array, after stretching it if that is allowed. One layer may stand for all layers."""
        array = np.asarray(given)
        if self._stretch and array.ndim == 2 and array.size:
            old_rows, old_columns = array.shape
            rows = _nearest_indexes(old_count=old_rows, new_count=self._rows)
            columns = _nearest_indexes(old_count=old_columns, new_count=self._columns)
            return checked_numbers(array[np.ix_(rows, columns)])
        if array.shape not in ((), self._shape, (self._rows, self._columns)):
            order = "(z, x)" if len(self._shape) == 2 else "(y, z, x)"
            raise ValueError(f"the array has shape {array.shape}, but the grid's {order} is {self._shape}")
        return checked_numbers(given)  # not `array`, which has lost the mask of a masked array

    def _read_image(self, path: Path) -> Image:
        """An opaque image with a pixel for each cell."""
        from PIL.Image import Resampling  # Pillow is slow to import

        image = self._decode_image(path)
        size = (self._columns, self._rows)
        if self._stretch:
            image = image.resize(size, Resampling.NEAREST)
        if image.size != size:
            found = f"the image is {image.width} pixels wide and {image.height} high"
            wanted = f"the grid has {self._columns} cells along x and {self._rows} along z"
            raise error(str(path), f"{found}, but {wanted}")
        if image.has_transparency_data:
            alpha = np.asarray(image.convert("RGBA").getchannel("A"))
            if alpha.min() < _OPAQUE:
                raise error(str(path), "the image has clear pixels, which have no value", "fill its background")
        return image

    def _decode_image(self, path: Path) -> Image:
        """Open an image and turn it upright. An image that cannot fit the grid is not decoded, as it may be huge."""
        from PIL import Image, ImageOps  # Pillow is slow to import

        data = io.BytesIO(read_bytes(path))
        try:
            with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
                image: Image.Image = Image.open(data, formats=sorted(set(_IMAGE_FORMATS.values())))
            # Turning the image upright may swap its sides, so only the number of pixels can be compared yet.
            if self._stretch or image.width * image.height == self._rows * self._columns:
                image.load()
                image = ImageOps.exif_transpose(image)
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            raise error(str(path), "this image is damaged, too large or of another format") from None
        return image


def _nearest_indexes(*, old_count: int, new_count: int) -> NDArray[np.int64]:
    """For each cell of a stretched line, the index of the old cell that holds its centre."""
    doubled_centres = 2 * np.arange(new_count) + 1
    return doubled_centres * old_count // (2 * new_count)


def _read_npy(path: Path) -> NDArray[Any]:
    try:
        return np.lib.format.read_array(io.BytesIO(read_bytes(path)), allow_pickle=False)
    except (ValueError, MemoryError, OverflowError, SyntaxError, TokenError):  # a damaged header can raise any of these
        raise ValueError("this is not a whole array of numbers as numpy.save writes it") from None


def _brightness(image: Image) -> NDArray[Any]:
    """Each pixel's brightness, from 0 for black to 1 for white.

    An image of 32-bit numbers has no white, and gives its own values.
    """
    if image.mode in ("F", "I"):
        return np.asarray(image)
    if image.mode.startswith("I;16"):
        return np.asarray(image, np.float64) / _WHITE_IN_16_BITS
    return np.asarray(image.convert("L"), np.float64) / _WHITE_IN_8_BITS
