"""A scene: all that a picture of one string needs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Report
from lsys.geometry.circles import unit_rows
from lsys.geometry.facets import FacetMesh, joined
from lsys.geometry.meshes import Piece, SegmentStyle, mesh_shapes
from lsys.geometry.shapes import Shapes
from lsys.language.program import Program
from lsys.turtle.formats.palette import Palette, default_palette, rgb_of
from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.formats.view_file import View

if TYPE_CHECKING:
    import pyvista

    from lsys.turtle.figure import Figure
    from lsys.turtle.formats.textures import Texture

_POINT_BUDGET = 6_000_000
_SUBSTITUTE_MODES = {"shadows": "shaded", "interpolated": "filled"}  # for render modes that are not supported


@dataclass(frozen=True)
class Scene:
    """The shapes and labels that the turtle has drawn for a string, with their colours and the picture's settings.

    A shape's `owner` is the position in the string of the module that drew it; `palette[colour]` is its RGB.
    """

    shapes: Shapes
    labels: NDArray[np.void]
    materials: Palette
    has_own_palette: bool  # from the model's files
    textures: tuple[Texture | None, ...]  # the first is number 1
    picture_settings: PictureSettings

    @property
    def palette(self) -> NDArray[np.uint8]:
        """A row of red, green and blue for each colour index."""
        return rgb_of(self.materials["diffuse"])

    @property
    def background(self) -> NDArray[np.uint8]:
        """The RGB of colour 0. If that is a material from the model's files, its emitted colour is used."""
        first = self.materials[0]
        if self.has_own_palette and not first["is_mapped"]:
            return rgb_of(first["emitted"])
        return rgb_of(first["diffuse"])

    @property
    def thin_lines(self) -> bool:
        """Whether the segments have no width in the model's own units, and so are shown as lines."""
        return self.picture_settings.line_style == "pixel"

    def to_pyvista(self) -> pyvista.PolyData:
        """The scene as one mesh, with the cell arrays `rgb`, `colour`, `owner` and `texture`."""
        from lsys.turtle.polydata import to_polydata  # PyVista is slow to import

        return to_polydata(pieces_of(self), palette=self.palette, labels=self.labels)


def compose_scene(figure: Figure, view: View, program: Program, report: Report) -> Scene:
    """The scene of a figure, with the view file's background scene. One warning names all that could not be drawn."""
    shapes = figure.shapes
    labels = figure.labels([text.value for text in program.texts])
    materials = default_palette() if view.palette is None else view.palette

    settings = view.picture_settings
    if settings.line_style is None:
        settings = settings._replace(line_style=figure.line_style)

    if view.scenery:
        from lsys.turtle.scenery import mesh_scenery  # few models have any, and the others start sooner

        with np.errstate(all="ignore"):
            scenery = mesh_scenery(view.scenery, first_colour=len(materials), budget=figure.budget)
        mesh = joined([FacetMesh(nodes=shapes.nodes, facets=shapes.facets), scenery.mesh])
        shapes = replace(shapes, nodes=mesh.nodes, facets=mesh.facets)
        materials = np.concatenate([materials, scenery.materials])

    unsupported = sorted(figure.unsupported)
    if settings.mode in _SUBSTITUTE_MODES:
        unsupported.append(f"render mode {settings.mode} ({_SUBSTITUTE_MODES[settings.mode]} is used)")
    if unsupported:
        report.warn(program.at.source.name, f"not supported, and left out of the drawing: {', '.join(unsupported)}")

    return Scene(
        shapes=shapes,
        labels=labels,
        materials=materials,
        has_own_palette=view.palette is not None,
        textures=tuple(view.textures),
        picture_settings=settings,
    )


def with_owners(scene: Scene, new_owners: NDArray[np.int64]) -> Scene:
    """The scene with each owner replaced by its item of `new_owners`. The arrays are changed in place."""
    shapes = scene.shapes
    for array in (shapes.segments, shapes.spheres, shapes.discs, shapes.polygons, shapes.facets, scene.labels):
        is_owned = array["owner"] >= 0  # the background scene has no owner
        array["owner"][is_owned] = new_owners[array["owner"][is_owned]]
    return scene


def pieces_of(scene: Scene, budget: int = _POINT_BUDGET) -> list[Piece]:
    """A scene's shapes as lines and triangles, with about `budget` points at most for each kind of round shape."""
    settings = scene.picture_settings
    style = SegmentStyle(
        as_lines=scene.thin_lines,
        as_ribbons=settings.line_style == "polygon",
        widths_in_pixels=scene.thin_lines and settings.from_file,
        has_caps=not settings.from_file,  # cpfg leaves the ends of cylinders open
        towards_eye=towards_viewpoint(settings),
    )
    return mesh_shapes(scene.shapes, style, budget)


def towards_viewpoint(picture_settings: PictureSettings) -> NDArray[np.float64]:
    """The unit vector from the point that is looked at towards the eye."""
    offset = np.subtract(picture_settings.viewpoint, picture_settings.target)
    if np.linalg.norm(offset) > 0:
        return unit_rows(offset)
    return np.array([0.0, 0.0, -1.0])
