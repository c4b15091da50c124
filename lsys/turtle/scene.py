"""A derived string as a picture's worth of shapes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lsys.turtle.shapes import Shapes

if TYPE_CHECKING:
    import pyvista


@dataclass(frozen=True)
class Scene:
    """A shape's `owner` is the position in the string of the module that drew it; `palette[colour]` is its RGB."""

    shapes: Shapes
    palette: NDArray[np.uint8]
    thin_lines: bool  # the segments have no width in the model's own units, so they are shown as lines

    def to_pyvista(self) -> pyvista.PolyData:
        """One mesh, with the cell arrays `rgb`, `colour` and `owner`."""
        from lsys.turtle.mesh import to_polydata

        return to_polydata(self)
