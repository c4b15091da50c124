"""A source of light, as the options describe it."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class SourceKind(IntEnum):
    BEAM = 0
    UNIFORM = 1
    OVERCAST = 2
    LAMP = 3


class LightSource(NamedTuple):
    kind: SourceKind
    strengths: NDArray[np.float64]  # by waveband: a lamp's power, or else an irradiance
    place: tuple[float, float, float] = (0.0, 0.0, 0.0)
    direction: tuple[float, float, float] = (0.0, -1.0, 0.0)
    inner: float = -1.0  # cosines of a lamp's angles
    outer: float = -1.0
