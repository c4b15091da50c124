"""Puts a scene's pieces into a PyVista plotter: one actor for all the cells that are drawn alike."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from lsys.geometry.circles import unit
from lsys.geometry.facets import groups
from lsys.turtle.formats.textures import Texture, is_cut_out
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, PieceKind, in_32_bits, line_widths
from lsys.view.lighting import Lighting


def batches(pieces: Iterable[Piece], scene: Scene) -> list[Piece]:
    if scene.staging.mode == "flat":
        pieces = [piece if piece.form in (PieceKind.LINE, PieceKind.FLAT) else _faceted(piece) for piece in pieces]
    return [part for piece in pieces for part in _drawn_alike(piece, scene)]


def _faceted(piece: Piece) -> Piece:
    """With points of its own for each triangle, and one normal."""
    corners, uv = piece.points[piece.cells], None if piece.uv is None else piece.uv[piece.cells].reshape(-1, 2)
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).repeat(3, axis=0)
    cells = np.arange(len(normals)).reshape(-1, 3)
    return Piece(piece.form, corners.reshape(-1, 3), normals, uv, cells, piece.tags)


def _drawn_alike(piece: Piece, scene: Scene) -> Iterator[Piece]:
    """Parts that have one line width, and are wholly opaque or wholly not."""
    keys = [scene.materials["opacity"][piece.tags["colour"] % len(scene.materials)] < 1]
    if piece.form == PieceKind.LINE:
        piece.tags["width"] = line_widths(piece)
        keys.append(piece.tags["width"])
    for rows in groups(*keys):
        yield piece if len(rows) == len(piece.cells) else piece.part(rows)


def mesh_of(piece: Piece, points: NDArray[Any]) -> pv.PolyData:
    cells = pv.CellArray.from_regular_cells(piece.cells)
    return pv.PolyData(points, lines=cells) if piece.form == PieceKind.LINE else pv.PolyData(points, faces=cells)


def add_shaded(
    plotter: Any, piece: Piece, points: NDArray[Any], scene: Scene, lighting: Lighting, pixel: float
) -> list[Any]:
    """Add a batch with its light already in its colours, and give its actors. `pixel` is the width of a line of 1."""
    number = piece.tags["texture"][0]
    texture = scene.textures[number - 1] if number else None
    is_wire = piece.form == PieceKind.LINE or scene.staging.mode == "wireframe"
    sides, actors = [lighting.of_points(piece, is_back=False)], []
    if piece.form != PieceKind.CLOSED and not is_wire:
        back = lighting.of_points(piece, is_back=True)
        sides += [] if np.array_equal(back, sides[0]) else [back]
    for rgba, hidden in zip(sides, ("back", "front"), strict=False):
        mesh = mesh_of(piece, points)
        if texture and piece.uv is not None:
            mesh.active_texture_coordinates = in_32_bits(piece.uv)
            rgba[:, :3] = 255 if texture.is_decal else rgba[:, :3]
        mesh.point_data["rgba"] = rgba if rgba[:, 3].min() < 255 else rgba[:, :3]
        actor = plotter.add_mesh(
            mesh,
            scalars="rgba",
            rgb=True,
            lighting=False,
            style="wireframe" if is_wire else "surface",
            line_width=pixel * (piece.tags["width"][0] if piece.form == PieceKind.LINE else 1),
            culling=hidden if len(sides) == 2 else False,
            reset_camera=False,
            render=False,
        )
        if texture:
            actor.texture = _image(texture)
        actors.append(actor)
    return actors


def _image(texture: Texture) -> pv.Texture:
    pixels, alpha = texture.pixels.copy(), texture.pixels[..., 3]
    if is_cut_out(texture):
        pixels[..., 3] = np.where(alpha > 127, 255, 0)
    image = pv.Texture(pixels)  # type: ignore[no-untyped-call, unused-ignore]
    image.repeat, image.interpolate = True, texture.smooth
    return image
