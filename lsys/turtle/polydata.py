"""A scene as one PyVista mesh."""

from __future__ import annotations

import numpy as np
import pyvista as pv

from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import pieces_of


def to_polydata(scene: Scene) -> pv.PolyData:
    pieces, mesh = pieces_of(scene), pv.PolyData()
    if pieces:
        starts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
        cells = [piece.cells + start for piece, start in zip(pieces, starts, strict=False)]
        by_size = ([some for some in cells if some.shape[1] == size] for size in (2, 3))
        lines, faces = (pv.CellArray.from_regular_cells(np.vstack(some)) if some else None for some in by_size)
        mesh = pv.PolyData(np.vstack([piece.points for piece in pieces]), faces=faces, lines=lines)
        mesh.point_data["Normals"] = np.vstack([piece.normals for piece in pieces])
        mesh.point_data.active_normals_name = "Normals"
        tags = {n: np.concatenate([piece.tags[n] for piece in pieces]) for n in ("colour", "owner", "texture")}
        mesh.cell_data["rgb"] = scene.palette[tags["colour"] % len(scene.materials)]
        mesh.cell_data.update(tags)
        if tags["texture"].any():
            mesh.active_texture_coordinates = np.vstack(
                [np.zeros((len(piece.points), 2)) if piece.uv is None else piece.uv for piece in pieces]
            )
    if len(scene.labels):
        mesh.field_data["label_position"] = np.ascontiguousarray(scene.labels["position"])
        mesh.field_data["label_text"] = np.char.decode(
            np.char.encode(scene.labels["text"].astype(str), "ascii", "backslashreplace")  # all that VTK's arrays take
        )
    return mesh
