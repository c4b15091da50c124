"""Puts a scene's pieces into a PyVista plotter. A batch is a piece whose cells can all be drawn by one VTK actor."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows
from lsys.geometry.facets import group_rows
from lsys.geometry.meshes import Piece, PieceKind, in_32_bits, line_widths
from lsys.turtle.formats.textures import HALF_ALPHA, Texture, is_cut_out
from lsys.turtle.scene import Scene
from lsys.view.lighting import Lighting

_OPAQUE = 255
_WHITE = 255


class _SideColours(NamedTuple):
    """The colours with which one actor draws a batch."""

    rgba: NDArray[np.uint8]  # a row for each point
    culling: str | bool  # the side that the actor leaves out: "back", "front", or False for neither


def split_into_batches(pieces: Iterable[Piece], scene: Scene) -> list[Piece]:
    """Split the pieces into batches. In the render mode "flat", curved pieces also lose their smooth normals."""
    batches: list[Piece] = []
    for piece in pieces:
        if scene.picture_settings.mode == "flat" and piece.form not in (PieceKind.LINE, PieceKind.FLAT):
            piece = _flat_shaded(piece)
        batches.extend(_split_by_style(piece, scene))
    return batches


def _flat_shaded(piece: Piece) -> Piece:
    """A copy of the piece in which each triangle has its own three points, all with the triangle's normal."""
    corners = piece.points[piece.cells]
    triangle_normals = unit_rows(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    points = corners.reshape(-1, 3)
    return piece._replace(
        points=points,
        normals=triangle_normals.repeat(3, axis=0),
        uv=None if piece.uv is None else piece.uv[piece.cells].reshape(-1, 2),
        cells=np.arange(len(points)).reshape(-1, 3),
    )


def _split_by_style(piece: Piece, scene: Scene) -> Iterator[Piece]:
    """Split a piece into parts that have one line width, and that are either wholly opaque or wholly translucent."""
    opacities = scene.materials["opacity"][piece.tags["colour"] % len(scene.materials)]
    keys = [opacities < 1]
    if piece.form == PieceKind.LINE:
        piece.tags["width"] = line_widths(piece)
        keys.append(piece.tags["width"])
    for rows in group_rows(*keys):
        if len(rows) == len(piece.cells):
            yield piece
        else:
            yield piece.part(rows)


def polydata_of(piece: Piece, points: NDArray[Any]) -> pv.PolyData:
    """A VTK mesh of the piece's cells. `points` are the piece's points in the plotter's coordinates."""
    cells = pv.CellArray.from_regular_cells(piece.cells)
    if piece.form == PieceKind.LINE:
        return pv.PolyData(points, lines=cells)
    return pv.PolyData(points, faces=cells)


def add_prelit_batch(
    plotter: Any, batch: Piece, points: NDArray[Any], scene: Scene, lighting: Lighting, *, line_scale: float
) -> list[Any]:
    """Add a batch whose light is painted into its colours, so that VTK's own lights have no effect. Return its actors.

    `points` are in the plotter's coordinates. `line_scale` is the width in pixels of a line whose width is 1.
    """
    texture_number = batch.tags["texture"][0]
    texture = scene.textures[texture_number - 1] if texture_number else None
    is_wireframe = batch.form == PieceKind.LINE or scene.picture_settings.mode == "wireframe"
    line_width = batch.tags["width"][0] if batch.form == PieceKind.LINE else 1

    actors = []
    for side in _side_colours(batch, lighting, is_wireframe):
        actor = plotter.add_mesh(
            _coloured_mesh(batch, points, side.rgba, texture),
            scalars="rgba",
            rgb=True,
            lighting=False,
            style="wireframe" if is_wireframe else "surface",
            line_width=line_scale * line_width,
            culling=side.culling,
            reset_camera=False,
            render=False,
        )
        if texture:
            actor.texture = _vtk_texture(texture)
        actors.append(actor)
    return actors


def _side_colours(batch: Piece, lighting: Lighting, is_wireframe: bool) -> list[_SideColours]:
    """One set of colours for the batch, or two if its back can be seen and differs from its front."""
    front = lighting.point_colours(batch, is_back=False)
    if batch.form != PieceKind.CLOSED and not is_wireframe:
        back = lighting.point_colours(batch, is_back=True)
        if not np.array_equal(back, front):
            return [_SideColours(front, culling="back"), _SideColours(back, culling="front")]
    return [_SideColours(front, culling=False)]


def _coloured_mesh(batch: Piece, points: NDArray[Any], rgba: NDArray[np.uint8], texture: Texture | None) -> pv.PolyData:
    """A mesh with the point array "rgba", and with texture coordinates if the batch has a texture."""
    mesh = polydata_of(batch, points)
    if texture and batch.uv is not None:
        mesh.active_texture_coordinates = in_32_bits(batch.uv)
        if texture.is_decal:
            rgba[:, :3] = _WHITE  # VTK multiplies the texture by this colour, and a decal keeps its own colours
    is_translucent = rgba[:, 3].min() < _OPAQUE
    mesh.point_data["rgba"] = rgba if is_translucent else rgba[:, :3]
    return mesh


def _vtk_texture(texture: Texture) -> pv.Texture:
    """The texture as VTK takes it. A cut-out's pixels are made fully clear or fully opaque."""
    pixels = texture.pixels.copy()
    if is_cut_out(texture):
        alpha = texture.pixels[..., 3]
        pixels[..., 3] = np.where(alpha > HALF_ALPHA, _OPAQUE, 0)
    image = pv.Texture(pixels)  # type: ignore[no-untyped-call, unused-ignore]
    image.repeat = True
    image.interpolate = texture.smooth
    return image
