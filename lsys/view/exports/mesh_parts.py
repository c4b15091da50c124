"""Splits a scene into parts that have one material each, as mesh formats require."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.geometry.circles import unit_rows
from lsys.geometry.facets import group_rows
from lsys.geometry.meshes import Piece, PieceKind, in_32_bits
from lsys.turtle.formats.textures import Texture
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.exports.exported_scene import nothing_drawn_error

_NO_TEXTURE = 0


class Appearance(NamedTuple):
    """What a part looks like. Each appearance becomes one material in the exported file."""

    colour: int  # a row of the scene's materials
    texture_number: int  # counted from 1, or 0 for no texture
    is_line: bool

    @property
    def name(self) -> str:
        """The material's name in the file, such as `colour-2-texture-1`."""
        kind = "line" if self.is_line else "colour"
        name = f"{kind}-{self.colour}"
        if self.texture_number > _NO_TEXTURE:
            name += f"-texture-{self.texture_number}"
        return name

    def texture(self, scene: Scene) -> Texture | None:
        if self.texture_number == _NO_TEXTURE:
            return None
        return scene.textures[self.texture_number - 1]

    def material(self, scene: Scene) -> Any:
        """The material, as a record of `palette.MATERIAL` with intensities from 0 to 1."""
        material = scene.materials[self.colour].copy()
        for field in ("ambient", "diffuse", "emitted", "specular", "opacity"):
            material[field] = np.nan_to_num(material[field]).clip(0, 1)
        texture = self.texture(scene)
        if texture and texture.is_decal:
            # A decal replaces the colour. Mesh formats multiply the texture by the colour, so the colour must be white.
            material["diffuse"] = 1
            material["emitted"] = 0
        return material


class MeshPart(NamedTuple):
    """Lines or triangles that have one appearance. Every point belongs to some cell."""

    appearance: Appearance
    points: NDArray[np.float32]
    normals: NDArray[np.float32]  # of unit length
    uv: NDArray[np.float32] | None  # measured from the texture's lower left corner
    cells: NDArray[np.uint32]  # for each line two rows of `points`, or for each triangle three


def mesh_parts_of(scene: Scene, path: Path) -> list[MeshPart]:
    """Split a scene into parts, with the lines first. `path` is the file to name in an error."""
    pieces = pieces_of(scene)
    if not pieces:
        raise nothing_drawn_error(path)
    largest_coordinate = max(np.abs(piece.points).max() for piece in pieces)
    if largest_coordinate > np.finfo(np.float32).max:
        raise error(str(path), "the scene is too large for this format's 32-bit coordinates", "a .vtp has 64 bits")
    parts: list[MeshPart] = []
    for piece in pieces:
        parts.extend(_split_by_colour(piece, scene))
    return parts


def _split_by_colour(piece: Piece, scene: Scene) -> Iterator[MeshPart]:
    """Yield a part for each colour of a piece. `Piece.part` is not used, as it reads every point for each colour."""
    colours = piece.tags["colour"] % len(scene.materials)
    texture_number = int(piece.tags["texture"][0])
    uv = piece.uv
    if uv is None or scene.textures[texture_number - 1] is None:
        texture_number = _NO_TEXTURE
        uv = None
    new_rows = np.empty(len(piece.points), np.int64)  # where each point is in the current part
    for rows in group_rows(colours):
        cells = piece.cells[rows]
        used = _distinct_points(cells, scratch=new_rows)
        new_rows[used] = np.arange(len(used))
        normals = unit_rows(np.nan_to_num(piece.normals[used], posinf=0, neginf=0))
        yield MeshPart(
            appearance=Appearance(
                colour=int(colours[rows[0]]), texture_number=texture_number, is_line=piece.form == PieceKind.LINE
            ),
            points=piece.points[used].astype(np.float32),
            normals=normals.astype(np.float32),
            uv=None if uv is None else in_32_bits(uv[used]),
            cells=new_rows[cells].astype(np.uint32),
        )


def _distinct_points(cells: NDArray[Any], scratch: NDArray[np.int64]) -> NDArray[Any]:
    """The points that the cells use, each once, found without sorting. `scratch` has an entry for every point.

    Each corner writes its own serial number to its point's entry. Exactly one corner of each point reads it back.
    """
    serial_numbers = np.arange(cells.size).reshape(cells.shape)
    scratch[cells] = serial_numbers
    points: NDArray[Any] = cells[scratch[cells] == serial_numbers]
    return points


def encode_png(pixels: NDArray[np.uint8]) -> bytes:
    from PIL import Image  # slow to import, and only a scene with textures needs it

    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG")
    return file.getvalue()
