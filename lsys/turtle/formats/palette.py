"""The colours that a colour index stands for. `<colours.l>` names the default ones."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.io.text_files import read_bytes

BANK = 256
# Intensities are from 0 to 1. A colour map's entry has only `diffuse`, and is shaded by changing the index.
MATERIAL = np.dtype(
    [
        *((name, np.float32, 3) for name in ("ambient", "diffuse", "emitted", "specular")),
        ("shininess", np.float32),
        ("opacity", np.float32),
        ("is_mapped", np.bool_),
    ]
)
Palette = NDArray[np.void]  # of MATERIAL, by colour index

_RECORD = 15  # bytes in a `.mat` file: index, transparency, the four colours of MATERIAL, and shininess
_UNSET_GREY = 200 / 255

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
    bases = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMPS], np.float64)
    paleness = np.linspace(0, 0.85, 16)[None, :, None]
    ramps = bases[:, None, :] * (1 - paleness) + 255 * paleness
    return np.vstack([[255, 255, 255], bases, ramps.reshape(-1, 3)]).round().astype(np.uint8)


def default_palette() -> Palette:
    return materials_of(_default_colours())


def materials_of(rgb: NDArray[Any]) -> Palette:
    palette, colours = np.zeros(len(rgb), MATERIAL), rgb / 255
    palette["ambient"], palette["diffuse"], palette["specular"] = 0.42 * colours, colours, 0.1 * colours
    palette["shininess"], palette["opacity"] = 30, 1
    return palette


def rgb_of(intensities: NDArray[Any]) -> NDArray[np.uint8]:
    rgb: NDArray[np.uint8] = (np.clip(np.nan_to_num(intensities), 0, 1) * 255).round().astype(np.uint8)
    return rgb


def read_palette(files: Sequence[tuple[Path, int, bool]]) -> Palette:
    """From each file's path, its bank, and whether it holds materials. A bank with no file is grey."""
    banks = np.zeros((max(bank for _, bank, _ in files) + 1, BANK), MATERIAL)
    banks["diffuse"], banks["opacity"], banks["is_mapped"] = _UNSET_GREY, 1, True
    banks["diffuse"][0, 0] = 0
    for path, bank, is_materials in files:
        (_fill_materials if is_materials else _fill_map)(banks[bank], np.frombuffer(read_bytes(path), np.uint8), path)
    return banks.reshape(-1)


def _fill_map(bank: Palette, data: NDArray[np.uint8], path: Path) -> None:
    if len(data) != 3 * BANK:
        raise error(str(path), f"a colour map has {3 * BANK} bytes, but this file has {len(data):,}")
    bank["diffuse"] = data.reshape(BANK, 3) / 255


def _fill_materials(bank: Palette, data: NDArray[np.uint8], path: Path) -> None:
    if len(data) % _RECORD:
        message = f"a material has {_RECORD} bytes, but this file has {len(data):,}"
        raise error(str(path), message, "is it cut short, or not vlab's?")
    records = data.reshape(-1, _RECORD)
    index = records[:, 0]
    bank["diffuse"], bank["is_mapped"] = 1, False
    for name, start in (("ambient", 2), ("diffuse", 5), ("emitted", 8), ("specular", 11)):
        bank[name][index] = records[:, start : start + 3] / 255
    bank["opacity"][index], bank["shininess"][index] = 1 - records[:, 1] / 255, records[:, 14]
