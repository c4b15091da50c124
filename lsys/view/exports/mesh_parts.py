"""A scene cut into parts of one material each, as mesh formats want it."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.geometry.circles import unit
from lsys.geometry.facets import groups
from lsys.turtle.formats.textures import Texture
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, PieceKind, in_32_bits, pieces_of
from lsys.view.exports.exported_scene import nothing_drawn


class Finish(NamedTuple):
    """What a part looks like."""

    colour: int  # a row of the scene's materials
    texture: int  # its number, or 0
    is_line: bool

    @property
    def name(self) -> str:
        return f"{'line' if self.is_line else 'colour'}-{self.colour}" + f"-texture-{self.texture}" * (self.texture > 0)

    def image(self, scene: Scene) -> Texture | None:
        return scene.textures[self.texture - 1] if self.texture else None

    def material(self, scene: Scene) -> Any:
        """A record of `palette.MATERIAL` with intensities from 0 to 1. It is white under a texture that replaces it."""
        material, image = scene.materials[self.colour].copy(), self.image(scene)
        for name in ("ambient", "diffuse", "emitted", "specular", "opacity"):
            material[name] = np.nan_to_num(material[name]).clip(0, 1)
        if image and image.is_decal:
            material["diffuse"], material["emitted"] = 1, 0
        return material


class Part(NamedTuple):
    finish: Finish
    points: NDArray[np.float32]
    normals: NDArray[np.float32]  # of unit length
    uv: NDArray[np.float32] | None  # from the texture's lower left corner
    cells: NDArray[np.uint32]  # of two points or three


def parts_of(scene: Scene, path: Path) -> list[Part]:
    """Lines come first. Every point belongs to some cell. `path` is the file to name in an error."""
    pieces = pieces_of(scene)
    if not pieces:
        raise nothing_drawn(path)
    if max(np.abs(piece.points).max() for piece in pieces) > np.finfo(np.float32).max:
        raise error(str(path), "the scene is too large for this format's 32-bit coordinates", "a .vtp has 64 bits")
    return [part for piece in pieces for part in _by_colour(piece, scene)]


def _by_colour(piece: Piece, scene: Scene) -> Iterator[Part]:
    """`Piece.part` would pass over all the points for each colour."""
    colours, number = piece.tags["colour"] % len(scene.materials), int(piece.tags["texture"][0])
    is_textured = piece.uv is not None and scene.textures[number - 1] is not None
    slots = np.empty(len(piece.points), np.int64)
    for rows in groups(colours):
        corners = piece.cells[rows]
        serials = np.arange(corners.size).reshape(corners.shape)
        slots[corners] = serials
        used = corners[slots[corners] == serials]  # each point once
        slots[used] = np.arange(len(used))
        yield Part(
            Finish(int(colours[rows[0]]), number * is_textured, piece.form == PieceKind.LINE),
            piece.points[used].astype(np.float32),
            unit(np.nan_to_num(piece.normals[used], posinf=0, neginf=0)).astype(np.float32),
            in_32_bits(piece.uv[used]) if piece.uv is not None and is_textured else None,
            slots[corners].astype(np.uint32),
        )


def png_of(pixels: NDArray[np.uint8]) -> bytes:
    from PIL import Image

    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()
