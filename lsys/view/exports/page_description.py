"""Describes a scene for the script of a web page.

The description is JSON. The large arrays are compressed together in one block, and the JSON says where each array is.
`page.js` and `renderer.js` read the keys that are written here.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lsys.engine.module_string import packed
from lsys.geometry.facets import group_rows
from lsys.geometry.meshes import Piece, PieceKind, in_32_bits, is_placed, line_widths
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.formats.textures import is_cut_out
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.camera import camera_for, facing_camera, last_order, own_pieces
from lsys.view.colouring import drawn_modules
from lsys.view.exports.exported_scene import ExportedScene, nothing_drawn_error
from lsys.view.exports.markup import replace_unprintable
from lsys.view.fields import field_values, list_columns
from lsys.view.lighting import Lighting
from lsys.view.strays import without_strays

_COMPRESSION_LEVEL = 3
_ALIGNMENT = 8  # bytes; a typed array of JavaScript must start at a multiple of the size of its items
_LARGEST_INT8 = 127
_LARGEST_UINT16 = 65535
_LARGEST_COORDINATE = 1e6  # a background scene may lie far outside the model's bounding box
_LEAST_UPRIGHT_COSINE = 0.3  # between the camera's up and the world's y, for the scene to turn about that y


class PackedArray(NamedTuple):
    """Where an array is in the page's block of data. In JSON this becomes a list of three items."""

    type_name: str  # NumPy's name
    byte_offset: int  # before compression
    length: int  # in items


class ArrayPacker:
    """Compresses arrays, one after another, into one block of data."""

    def __init__(self) -> None:
        self._compressor = zlib.compressobj(_COMPRESSION_LEVEL)
        self._compressed: list[bytes] = []
        self._byte_count = 0

    def add(self, values: NDArray[Any], dtype: DTypeLike) -> PackedArray:
        """Convert an array to `dtype`, and add it to the block."""
        little_endian = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
        place = PackedArray(little_endian.dtype.name, byte_offset=self._byte_count, length=little_endian.size)
        padding = bytes(-little_endian.nbytes % _ALIGNMENT)
        self._compressed.append(self._compressor.compress(little_endian.tobytes()))
        self._compressed.append(self._compressor.compress(padding))
        self._byte_count += little_endian.nbytes + len(padding)
        return place

    def finish(self) -> bytes:
        """The whole block. No array can be added afterwards."""
        return b"".join([*self._compressed, self._compressor.flush()])


class _PageSpace(NamedTuple):
    """The coordinates that the script uses. They run along the camera's axes, and the model lies between -1 and 1.

    WebGL works in 32 bits, which would not be enough for a small model that is far from the origin.
    """

    axes: NDArray[np.float64]  # the camera's right, up and towards the eye
    centre: NDArray[np.float64]  # of the model's bounding box, along those axes
    unit: float  # half of the box's longest side
    half_sides: NDArray[np.float64]  # of the box, in the page's coordinates

    def convert(self, points: NDArray[Any]) -> NDArray[Any]:
        """Convert points from the scene's coordinates to the page's."""
        converted: NDArray[Any] = (points @ self.axes.T - self.centre) / self.unit
        return converted.clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE)

    def vertical(self) -> list[float]:
        """The axis about which a sideways drag turns the scene: the world's y, if the camera is roughly upright."""
        world_y = self.axes[:, 1]
        if world_y[1] > _LEAST_UPRIGHT_COSINE:
            return [float(component) for component in world_y]
        return [0, 1, 0]


class _DrawBatch(NamedTuple):
    """Cells that the script draws with one call of WebGL."""

    piece: Piece
    is_translucent: bool


def describe_scene(
    exported: ExportedScene, pieces: Sequence[Piece], packer: ArrayPacker, name_in_errors: str
) -> dict[str, Any]:
    """Describe a scene's mesh, textures and labels, and add their arrays to `packer`."""
    scene = exported.scene
    framed = without_strays(scene, exported.string)
    framed_pieces = pieces if framed is scene else pieces_of(facing_camera(framed))
    camera = camera_for(framed, framed_pieces)
    lighting = Lighting(scene, camera)
    space = _fit_page_space(framed, framed_pieces, camera.axes, name_in_errors)
    describer = _BatchDescriber(scene, lighting, space, packer, final_order=last_order(pieces))
    batches = [describer.describe(batch) for batch in _split_by_opacity(pieces, scene)]
    batches.sort(key=lambda batch: bool(batch["isClear"]))  # translucent shapes must be drawn last
    return {
        "batches": batches,
        "textures": _describe_textures(scene, pieces, packer),
        "isLit": not lighting.is_painted_on,
        # Where two shapes coincide, cpfg shows the first.
        "firstWins": scene.picture_settings.from_file and scene.picture_settings.z_buffer,
        "extent": space.half_sides.tolist(),
        "reach": describer.largest_coordinate,
        "upright": space.vertical(),
        "labels": _describe_labels(scene, lighting, space, packer),
    }


def _fit_page_space(
    scene: Scene, pieces: Sequence[Piece], axes: NDArray[np.float64], name_in_errors: str
) -> _PageSpace:
    """Fit the page's coordinates to the bounding box of the model's shapes and labels."""
    label_points = scene.labels["position"]
    point_sets = [piece.points for piece in own_pieces(pieces)]
    point_sets.append(label_points[is_placed(label_points)])
    along_axes = [points @ axes.T for points in point_sets if len(points)]
    if not along_axes:
        raise nothing_drawn_error(name_in_errors)
    low = np.min([points.min(axis=0) for points in along_axes], axis=0)
    high = np.max([points.max(axis=0) for points in along_axes], axis=0)
    sides = high - low
    unit = (sides.max() / 2) or 1.0
    return _PageSpace(axes=axes, centre=(low + high) / 2, unit=unit, half_sides=sides / 2 / unit)


def _split_by_opacity(pieces: Sequence[Piece], scene: Scene) -> Iterator[_DrawBatch]:
    """Split each piece into its opaque cells and its translucent cells."""
    for piece in pieces:
        material_rows = piece.tags["colour"] % len(scene.materials)
        is_translucent = scene.materials["opacity"][material_rows] < 1
        texture_number = piece.tags["texture"][0]
        texture = scene.textures[texture_number - 1] if texture_number else None
        if texture is not None and not is_cut_out(texture):
            is_translucent[:] = True
        for rows in group_rows(is_translucent):
            is_whole_piece = len(rows) == len(piece.cells)
            part = piece if is_whole_piece else piece.part(rows)
            yield _DrawBatch(part, is_translucent=bool(is_translucent[rows[0]]))


class _BatchDescriber:
    """Describes batches, and packs the arrays that become the inputs of `vertex.glsl`."""

    def __init__(
        self, scene: Scene, lighting: Lighting, space: _PageSpace, packer: ArrayPacker, final_order: int
    ) -> None:
        """`final_order` is the `order` of the last shape that the model draws."""
        self.largest_coordinate = 1.0  # of the batches so far; the script sets its range of depths by this
        self._scene = scene
        self._lighting = lighting
        self._space = space
        self._packer = packer
        self._final_order = final_order

    def describe(self, batch: _DrawBatch) -> dict[str, Any]:
        piece = batch.piece
        return {
            "arrays": self._pack_arrays(piece),
            "texture": int(piece.tags["texture"][0]),
            "isClear": batch.is_translucent,
            "isRound": piece.form in (PieceKind.CLOSED, PieceKind.TUBE),
        }

    def _pack_arrays(self, piece: Piece) -> dict[str, PackedArray]:
        pack = self._packer.add
        points = self._space.convert(piece.points)
        self.largest_coordinate = max(self.largest_coordinate, float(np.abs(points).max()))
        normals = np.nan_to_num(piece.normals @ self._space.axes.T).clip(-1, 1)
        module_ids = piece.tags["owner"] + 1  # so that 0 can mean no module
        lateness = (piece.tags["order"] / self._final_order).clip(0, 1)
        arrays = {
            "position": pack(points, np.float32),
            "normal": pack((normals * _LARGEST_INT8).round(), np.int8),
            "owner": pack(_cells_to_points(piece, module_ids), np.uint32),
            "lateness": pack(_cells_to_points(piece, lateness * _LARGEST_UINT16), np.uint16),
            "front": pack(self._point_colours(piece, is_back=False), np.uint8),
            "back": pack(self._point_colours(piece, is_back=True), np.uint8),
        }
        if piece.form == PieceKind.LINE:  # lines need no cells, because each pair of points is one line
            arrays["width"] = pack(_cells_to_points(piece, line_widths(piece)), np.uint8)
        else:
            arrays["cells"] = pack(piece.cells, np.uint32)
        if piece.uv is not None:
            arrays["uv"] = pack(in_32_bits(piece.uv), np.float32)
        return arrays

    def _point_colours(self, piece: Piece, is_back: bool) -> NDArray[np.uint8]:
        """The RGBA of each point, for one side of a piece. Light that turns with the camera is left to the shader."""
        if self._lighting.is_painted_on:
            return self._lighting.point_colours(piece, is_back)
        palette = np.column_stack([self._scene.palette, rgb_of(self._scene.materials["opacity"])])
        cell_colours = piece.tags["back_colour" if is_back else "colour"]
        rgba: NDArray[np.uint8] = palette[_cells_to_points(piece, cell_colours) % len(palette)]
        return rgba


def _cells_to_points(piece: Piece, cell_values: NDArray[Any]) -> NDArray[Any]:
    """Give each point the value of a cell that uses the point."""
    point_values = np.zeros(len(piece.points), cell_values.dtype)
    point_values[piece.cells] = cell_values[:, None]
    return point_values


def _describe_textures(scene: Scene, pieces: Sequence[Piece], packer: ArrayPacker) -> dict[int, Any]:
    """Describe the textures that are in use, by their numbers."""
    used_numbers = {int(piece.tags["texture"][0]) for piece in pieces}
    textures = {}
    for number, texture in enumerate(scene.textures, start=1):
        if texture and number in used_numbers:
            height, width, _ = texture.pixels.shape
            textures[number] = {
                "pixels": packer.add(texture.pixels[::-1], np.uint8),  # WebGL wants the bottom row first
                "size": [width, height],
                "isDecal": texture.is_decal,
                "isCutOut": is_cut_out(texture),
                "isSmooth": texture.smooth,
            }
    return textures


def _describe_labels(scene: Scene, lighting: Lighting, space: _PageSpace, packer: ArrayPacker) -> dict[str, Any]:
    """Describe the labels that are at a finite place."""
    points = scene.labels["position"]
    is_shown = is_placed(points)
    return {
        "positions": packer.add(space.convert(points[is_shown]), np.float32),
        "colours": packer.add(lighting.label_colours()[is_shown], np.uint8),
        "texts": scene.labels["text"][is_shown].tolist(),
    }


def describe_modules(exported: ExportedScene, packer: ArrayPacker) -> dict[str, Any]:
    """Describe the names and fields of the modules that draw something, for the page to show after a click.

    Each array of `positions` holds positions in the string, in rising order.
    """
    string = packed(exported.string)
    is_drawn = drawn_modules(exported.scene, len(string))
    fields = []
    for name in list_columns(exported.string, is_drawn):
        values = field_values(exported.string, name)
        positions = np.flatnonzero(is_drawn & ~np.isnan(values))
        fields.append(
            {
                "name": name,
                "positions": packer.add(positions, np.uint32),
                "values": packer.add(values[positions], string.params.dtype),
            }
        )
    return {
        "names": [replace_unprintable(module_type.name) for module_type in string.alphabet],
        "positions": packer.add(np.flatnonzero(is_drawn), np.uint32),
        "types": packer.add(string.types[is_drawn], np.uint16),
        "fields": fields,
    }
