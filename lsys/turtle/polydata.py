"""Joins the pieces and labels of a scene into one PyVista mesh."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from lsys.geometry.meshes import Piece


def to_polydata(pieces: Sequence[Piece], palette: NDArray[np.uint8], labels: NDArray[np.void]) -> pv.PolyData:
    """One mesh of all the pieces, with the labels as field data. Pieces of lines must come first, as they do in VTK."""
    mesh = _joined_pieces(pieces, palette) if pieces else pv.PolyData()
    if len(labels):
        # VTK's arrays take only ASCII.
        ascii_texts = np.char.encode(labels["text"].astype(str), "ascii", "backslashreplace")
        mesh.field_data["label_position"] = np.ascontiguousarray(labels["position"])
        mesh.field_data["label_text"] = np.char.decode(ascii_texts)
    return mesh


def _joined_pieces(pieces: Sequence[Piece], palette: NDArray[np.uint8]) -> pv.PolyData:
    cells = []
    first_point = 0
    for piece in pieces:
        cells.append(piece.cells + first_point)
        first_point += len(piece.points)
    points = np.vstack([piece.points for piece in pieces])
    mesh = pv.PolyData(points, faces=_cell_array(cells, corners=3), lines=_cell_array(cells, corners=2))
    mesh.point_data["Normals"] = np.vstack([piece.normals for piece in pieces])
    mesh.point_data.active_normals_name = "Normals"

    tags = {}
    for name in ("colour", "owner", "texture"):
        tags[name] = np.concatenate([piece.tags[name] for piece in pieces])
    mesh.cell_data["rgb"] = palette[tags["colour"] % len(palette)]
    mesh.cell_data.update(tags)
    if tags["texture"].any():
        mesh.active_texture_coordinates = np.vstack([_uv_or_zeros(piece) for piece in pieces])
    return mesh


def _cell_array(cells_by_piece: Sequence[NDArray[Any]], corners: int) -> pv.CellArray | None:
    """The cells that have so many corners, or None if there are no such cells."""
    chosen = [cells for cells in cells_by_piece if cells.shape[1] == corners]
    if not chosen:
        return None
    return pv.CellArray.from_regular_cells(np.vstack(chosen))


def _uv_or_zeros(piece: Piece) -> NDArray[Any]:
    if piece.uv is None:
        return np.zeros((len(piece.points), 2))
    return piece.uv
