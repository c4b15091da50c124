"""Writes VTK's XML PolyData, with the modules' fields as cell arrays.

VTK's own writer is not used. It needs every array in memory at once, and does not escape names such as `&.p0`.
"""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import packed
from lsys.geometry.meshes import Piece, PieceKind
from lsys.io.output import replacing
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.colouring import drawn_modules
from lsys.view.exports.exported_scene import ExportedScene, nothing_drawn_error
from lsys.view.exports.markup import escape_markup, replace_unprintable
from lsys.view.fields import field_values, list_columns

_BLOCK_BYTES = 1 << 20  # that are compressed together
_COMPRESSION_LEVEL = 1  # the fastest
_TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}  # by NumPy's letter for the kind of number
_FILE_START = (
    b'<?xml version="1.0"?>\n'
    b'<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" '
    b'header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
    b"<PolyData>\n"
)
_FILE_END = b"</PolyData>\n</VTKFile>\n"


def write_vtp(exported: ExportedScene, path: Path) -> None:
    pieces = pieces_of(exported.scene)
    if not pieces:
        raise nothing_drawn_error(path)
    with replacing(path) as draft, draft.open("wb") as file:
        write_polydata(file, exported, pieces)


def write_polydata(file: BinaryIO, exported: ExportedScene, pieces: Sequence[Piece]) -> None:
    """Write the content of a `.vtp`. `pieces` may be empty. Its lines must come first, as VTK's cells do."""
    alphabet = packed(exported.string).alphabet
    module_names = list(dict.fromkeys(module_type.name for module_type in alphabet))
    file.write(_FILE_START)
    _write_field_data(file, exported.scene, module_names)
    file.write(_piece_tag(pieces).encode())
    _write_points(file, pieces)
    _write_cells(file, "Lines", pieces, corners_per_cell=2)
    _write_cells(file, "Polys", pieces, corners_per_cell=3)
    if pieces:
        _write_point_data(file, pieces)
        _write_cell_data(file, exported, pieces, module_names)
    file.write(b"</Piece>\n")
    file.write(_FILE_END)


def _write_field_data(file: BinaryIO, scene: Scene, module_names: list[str]) -> None:
    """Write the arrays that belong to no point or cell: the names of the modules, and the labels."""
    file.write(b"<FieldData>\n")
    _write_strings(file, "module_names", module_names)
    if len(scene.labels):
        _write_strings(file, "label_text", scene.labels["text"].tolist())
        _write_array(file, "label_position", scene.labels["position"])
    file.write(b"</FieldData>\n")


def _piece_tag(pieces: Sequence[Piece]) -> str:
    """The opening tag of VTK's one "Piece", which holds all of our pieces."""
    points = sum(len(piece.points) for piece in pieces)
    lines = sum(len(piece.cells) for piece in pieces if piece.form == PieceKind.LINE)
    triangles = sum(len(piece.cells) for piece in pieces if piece.form != PieceKind.LINE)
    return f'<Piece NumberOfPoints="{points}" NumberOfLines="{lines}" NumberOfPolys="{triangles}">\n'


def _write_points(file: BinaryIO, pieces: Sequence[Piece]) -> None:
    no_points = np.zeros((0, 3))
    points = np.vstack([no_points, *(piece.points for piece in pieces)])
    file.write(b"<Points>\n")
    _write_array(file, "Points", points)
    file.write(b"</Points>\n")


def _write_cells(file: BinaryIO, tag: str, pieces: Sequence[Piece], corners_per_cell: int) -> None:
    """Write either the lines or the triangles."""
    corners = _joined_corners(pieces, corners_per_cell)
    cell_ends = np.arange(corners_per_cell, len(corners) + 1, corners_per_cell, dtype=np.int32)
    file.write(f"<{tag}>\n".encode())
    _write_array(file, "connectivity", corners)
    _write_array(file, "offsets", cell_ends)
    file.write(f"</{tag}>\n".encode())


def _joined_corners(pieces: Sequence[Piece], corners_per_cell: int) -> NDArray[np.int32]:
    """The corners of all the cells of one size, with the points numbered through all the pieces."""
    corners: list[NDArray[Any]] = [np.zeros(0, np.int32)]
    first_point = 0
    for piece in pieces:
        if piece.cells.shape[1] == corners_per_cell:
            corners.append(piece.cells.ravel() + first_point)
        first_point += len(piece.points)
    return np.concatenate(corners, dtype=np.int32)


def _write_point_data(file: BinaryIO, pieces: Sequence[Piece]) -> None:
    file.write(b'<PointData Normals="Normals">\n')
    _write_array(file, "Normals", np.vstack([piece.normals for piece in pieces]))
    if any(piece.uv is not None for piece in pieces):
        _write_array(file, "uv", np.vstack([_uv_or_zeros(piece) for piece in pieces]))
    file.write(b"</PointData>\n")


def _uv_or_zeros(piece: Piece) -> NDArray[Any]:
    if piece.uv is None:
        return np.zeros((len(piece.points), 2))
    return piece.uv


def _write_cell_data(file: BinaryIO, exported: ExportedScene, pieces: Sequence[Piece], module_names: list[str]) -> None:
    """Write each cell's colour and tags, and the type and fields of the module that drew the cell."""
    scene = exported.scene
    tags = {}
    for name in ("colour", "owner", "texture"):
        tags[name] = np.concatenate([piece.tags[name] for piece in pieces])
    material_rows = tags["colour"] % len(scene.materials)
    file.write(b"<CellData>\n")
    _write_array(file, "rgb", scene.palette[material_rows])
    _write_array(file, "opacity", rgb_of(scene.materials["opacity"])[material_rows])
    for name, values in tags.items():
        _write_array(file, name, values)
    _write_module_arrays(file, exported, tags["owner"], module_names)
    file.write(b"</CellData>\n")


def _write_module_arrays(
    file: BinaryIO, exported: ExportedScene, owners: NDArray[Any], module_names: list[str]
) -> None:
    """Write, for each cell, the number of its module's name and each of the module's fields.

    The owner of a cell of the background scene is -1. So such a cell gets the value that is appended to each array.
    """
    string = packed(exported.string)
    number_of_name = {name: number for number, name in enumerate(module_names)}
    number_of_type = np.array([number_of_name[module_type.name] for module_type in string.alphabet], np.int32)
    _write_array(file, "module", np.append(number_of_type[string.types], np.int32(0))[owners])
    is_drawn = drawn_modules(exported.scene, len(string))
    for name in list_columns(exported.string, is_drawn):
        values = np.append(field_values(exported.string, name), np.nan).astype(string.params.dtype)
        _write_array(file, name, values[owners])


def _write_array(file: BinaryIO, name: str, values: NDArray[Any]) -> None:
    """Write an array of numbers, of shape (tuples,) or (tuples, components)."""
    bits = 8 * values.itemsize
    type_name = f"{_TYPE_NAMES[values.dtype.kind]}{bits}"
    components = values.shape[1] if values.ndim > 1 else 1
    shape = f'NumberOfComponents="{components}" NumberOfTuples="{len(values)}"'
    little_endian = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    file.write(f'<DataArray type="{type_name}" Name="{escape_markup(name)}" {shape} format="binary">'.encode())
    _write_compressed(file, little_endian.ravel().view(np.uint8).data)
    file.write(b"</DataArray>\n")


def _write_strings(file: BinaryIO, name: str, texts: Sequence[str]) -> None:
    """Write an array of strings. A zero byte ends each string."""
    content = "".join(f"{replace_unprintable(text)}\0" for text in texts).encode()
    file.write(f'<Array type="String" Name="{name}" NumberOfTuples="{len(texts)}" format="binary">'.encode())
    _write_compressed(file, memoryview(content))
    file.write(b"</Array>\n")


def _write_compressed(file: BinaryIO, content: memoryview) -> None:
    """Write bytes in VTK's compressed form: a header of sizes and then the blocks, both in base 64."""
    blocks = []
    for start in range(0, len(content), _BLOCK_BYTES):
        blocks.append(zlib.compress(content[start : start + _BLOCK_BYTES], _COMPRESSION_LEVEL))
    partial_block_bytes = len(content) % _BLOCK_BYTES
    compressed_sizes = [len(block) for block in blocks]
    header = np.array([len(blocks), _BLOCK_BYTES, partial_block_bytes, *compressed_sizes], "<u8")
    file.write(base64.b64encode(header.tobytes()))
    file.write(base64.b64encode(b"".join(blocks)))
