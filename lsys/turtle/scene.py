"""A derived string as a picture's worth of shapes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lsys.language.diagnostics import Report
from lsys.language.program import Program
from lsys.turtle.commands import Op
from lsys.turtle.palette import default_palette
from lsys.turtle.shapes import Shapes
from lsys.turtle.view_file import View

if TYPE_CHECKING:
    import pyvista

    from lsys.turtle.figure import Figure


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


def compose(figure: Figure, view: View, program: Program, report: Report) -> Scene:
    if figure.counts[Op.UNDRAWN]:
        message = "surfaces, generalised cylinders and labels are not supported, and are not drawn"
        report.warn(program.at.source.name, message)
    thin = view.pixel_lines
    if thin is None:
        thin = not figure.counts[[Op.WIDEN, Op.NARROW]].any()
    return Scene(figure.shapes, default_palette(), thin)
