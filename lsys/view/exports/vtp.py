"""VTK's XML PolyData, with the modules' fields as cell arrays.

VTK's own writer needs every array in memory at once, and does not escape names such as `&.p0`.
"""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import packed
from lsys.io.output import replacing
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.scene_mesh import Piece, PieceKind, pieces_of
from lsys.view.colouring import drawn_modules
from lsys.view.exports.exported_scene import Subject, nothing_drawn
from lsys.view.exports.text_arrays import escaped, printable
from lsys.view.fields import column, columns_of

_BLOCK = 1 << 20  # bytes that are compressed together
_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
Arrays = Iterable[tuple[str, NDArray[Any]]]


def write(subject: Subject, path: Path) -> None:
    pieces = pieces_of(subject.scene)
    if not pieces:
        raise nothing_drawn(path)
    with replacing(path) as draft, draft.open("wb") as file:
        write_pieces(file, subject, pieces)


def write_pieces(file: BinaryIO, subject: Subject, pieces: Sequence[Piece]) -> None:
    """`pieces` has its lines first, which is the order of VTK's cells. There may be none."""
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
    lines = sum(len(piece.cells) for piece in pieces if piece.form == PieceKind.LINE)
    triangles = sum(len(piece.cells) for piece in pieces) - lines
    names = list(dict.fromkeys(kind.name for kind in packed(subject.string).alphabet))
    file.write(
        b'<?xml version="1.0"?>\n<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" '
        b'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<PolyData>\n<FieldData>\n'
    )
    _write_strings(file, "module_names", names)
    if len(labels := subject.scene.labels):
        _write_strings(file, "label_text", labels["text"].tolist())
        _write_array(file, "label_position", labels["position"])
    counts = f'NumberOfPoints="{starts[-1]}" NumberOfLines="{lines}" NumberOfPolys="{triangles}"'
    file.write(f"</FieldData>\n<Piece {counts}>\n".encode())
    points = np.vstack([np.zeros((0, 3)), *(piece.points for piece in pieces)])
    _write_section(file, "Points", "", [("Points", points)])
    del points
    for section, size in (("Lines", 2), ("Polys", 3)):
        own = (p.cells.ravel() + start for p, start in zip(pieces, starts, strict=False) if p.cells.shape[1] == size)
        corners = np.concatenate([np.zeros(0, np.int32), *own], dtype=np.int32)
        ends = np.arange(size, len(corners) + 1, size, dtype=np.int32)
        _write_section(file, section, "", [("connectivity", corners), ("offsets", ends)])
    if pieces:
        _write_section(file, "PointData", ' Normals="Normals"', _point_arrays(pieces))
        _write_section(file, "CellData", "", _cell_arrays(subject, pieces, names))
    file.write(b"</Piece>\n</PolyData>\n</VTKFile>\n")


def _point_arrays(pieces: Sequence[Piece]) -> Iterator[tuple[str, NDArray[Any]]]:
    yield "Normals", np.vstack([piece.normals for piece in pieces])
    if any(piece.uv is not None for piece in pieces):
        yield "uv", np.vstack([np.zeros((len(p.points), 2)) if p.uv is None else p.uv for p in pieces])


def _cell_arrays(subject: Subject, pieces: Sequence[Piece], names: list[str]) -> Iterator[tuple[str, NDArray[Any]]]:
    """One at a time. The owner of a background scene is -1, and so gets the value appended to each column."""
    scene, string = subject.scene, subject.string
    tags = {n: np.concatenate([piece.tags[n] for piece in pieces]) for n in ("colour", "owner", "texture")}
    rows, owners = tags["colour"] % len(scene.materials), tags["owner"]
    yield "rgb", scene.palette[rows]
    yield "opacity", rgb_of(scene.materials["opacity"])[rows]
    yield from tags.items()
    numbers = {name: number for number, name in enumerate(names)}
    of_types = np.array([numbers[kind.name] for kind in packed(string).alphabet], np.int32)
    yield "module", np.append(of_types[packed(string).types], np.int32(0))[owners]
    for name in columns_of(string, drawn_modules(scene, len(string))):
        yield name, np.append(column(string, name), np.nan).astype(packed(string).params.dtype)[owners]


def _write_section(file: BinaryIO, tag: str, attributes: str, arrays: Arrays) -> None:
    file.write(f"<{tag}{attributes}>\n".encode())
    for name, values in arrays:
        _write_array(file, name, values)
    file.write(f"</{tag}>\n".encode())


def _write_array(file: BinaryIO, name: str, values: NDArray[Any]) -> None:
    kind = f"{_TYPES[values.dtype.kind]}{8 * values.itemsize}"
    shape = f'NumberOfComponents="{values.shape[1] if values.ndim > 1 else 1}" NumberOfTuples="{len(values)}"'
    file.write(f'<DataArray type="{kind}" Name="{escaped(name)}" {shape} format="binary">'.encode())
    _write_bytes(file, np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel().view(np.uint8).data)
    file.write(b"</DataArray>\n")


def _write_strings(file: BinaryIO, name: str, texts: Sequence[str]) -> None:
    file.write(f'<Array type="String" Name="{name}" NumberOfTuples="{len(texts)}" format="binary">'.encode())
    _write_bytes(file, memoryview("".join(f"{printable(text)}\0" for text in texts).encode()))
    file.write(b"</Array>\n")


def _write_bytes(file: BinaryIO, content: memoryview) -> None:
    """The header gives the number of blocks, their size, that of a partial last one, and each compressed size."""
    blocks = [zlib.compress(content[start : start + _BLOCK], 1) for start in range(0, len(content), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(content) % _BLOCK, *map(len, blocks)], "<u8")
    file.write(base64.b64encode(header.tobytes()))
    file.write(base64.b64encode(b"".join(blocks)))
