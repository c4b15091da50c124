"""The colours that a colour index stands for. `<colours.l>` gives them names."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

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


def default_palette() -> NDArray[np.uint8]:
    """256 rows of red, green and blue. Row 0 is white, and rows 1 to 15 repeat the starts of the ramps."""
    bases = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMPS], np.float64)
    paleness = np.linspace(0, 0.85, 16)[None, :, None]
    ramps = bases[:, None, :] * (1 - paleness) + 255 * paleness
    return np.vstack([[255, 255, 255], bases, ramps.reshape(-1, 3)]).round().astype(np.uint8)
