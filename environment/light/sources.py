"""A source of light in one step, in the model's units."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class SourceKind(IntEnum):
    """The ways in which a source sends its light."""

    BEAM = 0  # parallel rays, as from the sun
    UNIFORM_SKY = 1
    OVERCAST_SKY = 2
    LAMP = 3


class LightSource(NamedTuple):
    """The sun, the sky or a lamp. With the default angles a lamp shines equally in all directions."""

    kind: SourceKind
    strengths: NDArray[np.float64]  # by waveband: a lamp's power, or else an irradiance
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)
    direction: tuple[float, float, float] = (0.0, -1.0, 0.0)
    inner_cosine: float = -1.0  # of the angle from a lamp's axis within which it has its full intensity
    outer_cosine: float = -1.0  # of the angle beyond which a lamp gives no light
    ray_claim: float = 1.0  # on the rays that are shared equally; less for a beam that is only a part of the sun
