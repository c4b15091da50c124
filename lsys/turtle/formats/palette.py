"""Palettes: the colours that colour indexes stand for. `<colours.l>` names the default colours."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.io.text_files import read_bytes

BANK = 256  # the number of colours that one file fills
# Intensities are from 0 to 1. A colour map's entry has only `diffuse`, and is shaded by changing the index.
MATERIAL = np.dtype(
    [
        ("ambient", np.float32, 3),
        ("diffuse", np.float32, 3),
        ("emitted", np.float32, 3),
        ("specular", np.float32, 3),
        ("shininess", np.float32),
        ("opacity", np.float32),
        ("is_mapped", np.bool_),  # whether it is an entry of a colour map
    ]
)
Palette = NDArray[np.void]  # of MATERIAL, by colour index

# A material in a `.mat` file.
_FILE_MATERIAL = np.dtype(
    [
        ("index", np.uint8),
        ("transparency", np.uint8),
        ("ambient", np.uint8, 3),
        ("diffuse", np.uint8, 3),
        ("emitted", np.uint8, 3),
        ("specular", np.uint8, 3),
        ("shininess", np.uint8),
    ]
)
_UNSET_GREY = 200 / 255
# How a plain colour becomes a material.
_AMBIENT_SHARE = 0.42
_SPECULAR_SHARE = 0.1
_SHININESS = 30

_RAMP_STEPS = 16
_PALEST = 0.85  # the share of white in the last colour of a ramp
# Index 16 k starts ramp k, which grows paler over 16 steps.
_RAMPS = (
    "#5b3a1e",  # brown
    "#d7191c",  # red
    "#f07d10",  # orange
    "#f2c511",  # yellow
    "#7a8b1e",  # olive
    "#86c232",  # lime
    "#14532d",  # forest
    "#3a8f35",  # green: the turtle's first colour
    "#128a86",  # teal
    "#1f62c9",  # blue
    "#6a2c9e",  # purple
    "#d6338f",  # pink
    "#c2a36b",  # tan
    "#6e6e6e",  # grey
    "#101010",  # black
)


def _default_colours() -> NDArray[np.uint8]:
    """256 rows of red, green and blue. Row 0 is white, and rows 1 to 15 repeat the starts of the ramps."""
    white = [255, 255, 255]
    starts = np.array([list(bytes.fromhex(colour.removeprefix("#"))) for colour in _RAMPS], np.float64)
    paleness = np.linspace(0, _PALEST, _RAMP_STEPS)[None, :, None]
    ramps = starts[:, None, :] * (1 - paleness) + 255 * paleness
    return np.vstack([white, starts, ramps.reshape(-1, 3)]).round().astype(np.uint8)


def default_palette() -> Palette:
    """The palette of a model that has no palette file."""
    return materials_of(_default_colours())


def materials_of(rgb: NDArray[Any]) -> Palette:
    """Opaque, slightly glossy materials for rows of red, green and blue from 0 to 255."""
    colours = rgb / 255
    palette = np.zeros(len(rgb), MATERIAL)
    palette["ambient"] = _AMBIENT_SHARE * colours
    palette["diffuse"] = colours
    palette["specular"] = _SPECULAR_SHARE * colours
    palette["shininess"] = _SHININESS
    palette["opacity"] = 1
    return palette


def rgb_of(intensities: NDArray[Any]) -> NDArray[np.uint8]:
    """Intensities from 0 to 1 as bytes from 0 to 255. Other values are clipped, and NaN gives 0."""
    clipped = np.clip(np.nan_to_num(intensities), 0, 1)
    rgb: NDArray[np.uint8] = (clipped * 255).round().astype(np.uint8)
    return rgb


def grey_banks(count: int) -> Palette:
    """So many banks of grey, as rows for files to fill. Colour 0, the background, is black."""
    banks = np.zeros((count, BANK), MATERIAL)
    banks["diffuse"] = _UNSET_GREY
    banks["opacity"] = 1
    banks["is_mapped"] = True
    banks["diffuse"][0, 0] = 0
    return banks


def read_colour_map(path: Path, bank: Palette) -> None:
    """Fill a bank from a `.map` file, which has a red, a green and a blue byte for each colour."""
    data = np.frombuffer(read_bytes(path), np.uint8)
    if len(data) != 3 * BANK:
        raise error(str(path), f"a colour map has {3 * BANK} bytes, but this file has {len(data):,}")
    bank["diffuse"] = data.reshape(BANK, 3) / 255


def read_materials(path: Path, bank: Palette) -> None:
    """Fill a bank from a `.mat` file. The colours that the file leaves out are white."""
    data = read_bytes(path)
    if len(data) % _FILE_MATERIAL.itemsize:
        message = f"a material has {_FILE_MATERIAL.itemsize} bytes, but this file has {len(data):,}"
        raise error(str(path), message, "is it cut short, or not vlab's?")
    materials = np.frombuffer(data, _FILE_MATERIAL)
    indexes = materials["index"]
    bank["diffuse"] = 1
    bank["is_mapped"] = False
    for name in ("ambient", "diffuse", "emitted", "specular"):
        bank[name][indexes] = materials[name] / 255
    bank["opacity"][indexes] = 1 - materials["transparency"] / 255
    bank["shininess"][indexes] = materials["shininess"]
