"""A derived string as a picture's worth of shapes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Report
from lsys.geometry.facets import FacetMesh, joined
from lsys.geometry.shapes import Shapes
from lsys.language.program import Program
from lsys.turtle.commands import Op
from lsys.turtle.formats.palette import Palette, default_palette, rgb_of
from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.formats.view_file import View

if TYPE_CHECKING:
    import pyvista

    from lsys.turtle.figure import Figure
    from lsys.turtle.formats.textures import Texture

_STAND_INS = {"shadows": "shaded", "interpolated": "filled"}


@dataclass(frozen=True)
class Scene:
    """A shape's `owner` is the position in the string of the module that drew it; `palette[colour]` is its RGB."""

    shapes: Shapes
    labels: NDArray[np.void]
    materials: Palette
    has_own_palette: bool  # from the model's files
    textures: tuple[Texture | None, ...]  # the first is number 1
    staging: PictureSettings

    @property
    def palette(self) -> NDArray[np.uint8]:
        return rgb_of(self.materials["diffuse"])

    @property
    def background(self) -> NDArray[np.uint8]:
        first = self.materials[0]
        return rgb_of(first["emitted" if self.has_own_palette and not first["is_mapped"] else "diffuse"])

    @property
    def thin_lines(self) -> bool:
        """Whether the segments have no width in the model's own units, and so are shown as lines."""
        return self.staging.line_style == "pixel"

    def to_pyvista(self) -> pyvista.PolyData:
        """One mesh, with the cell arrays `rgb`, `colour`, `owner` and `texture`."""
        from lsys.turtle.polydata import to_polydata

        return to_polydata(self)


def compose(figure: Figure, view: View, program: Program, report: Report) -> Scene:
    shapes, labels = figure.shapes, figure.labels([text.value for text in program.texts])
    staging, materials = view.staging, default_palette() if view.palette is None else view.palette
    if staging.line_style is None:
        staging = staging._replace(line_style="cylinder" if figure.counts[[Op.WIDEN, Op.NARROW]].any() else "pixel")
    if view.scenery:
        from lsys.turtle.scenery import scenery_of

        with np.errstate(all="ignore"):
            scenery, more = scenery_of(view.scenery, len(materials), figure.budget)
        nodes, facets = joined([FacetMesh(shapes.nodes, shapes.facets), scenery])
        shapes, materials = replace(shapes, nodes=nodes, facets=facets), np.concatenate([materials, more])
    lacks = sorted(figure.lacks)
    if staging.mode in _STAND_INS:
        lacks.append(f"render mode {staging.mode} ({_STAND_INS[staging.mode]} is used)")
    if lacks:
        report.warn(program.at.source.name, f"not supported, and left out of the drawing: {', '.join(lacks)}")
    return Scene(shapes, labels, materials, view.palette is not None, tuple(view.textures), staging)
