"""Writes binary PLY, with a colour at each vertex."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.io.output import replacing
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.scene import Scene
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.exports.mesh_parts import MeshPart, mesh_parts_of

# These records must match the properties that `_header` declares.
_VERTEX = np.dtype([("position", "<f4", 3), ("normal", "<f4", 3), ("rgb", "u1", 3), ("alpha", "u1")])
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])


def write_ply(exported: ExportedScene, path: Path) -> None:
    """Write all the vertices, then the triangles as faces, and then the lines as edges."""
    parts = mesh_parts_of(exported.scene, path)
    first_points = np.cumsum([0, *(len(part.points) for part in parts)])
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(_header(parts).encode())
        for part in parts:
            file.write(_vertices(part, exported.scene).tobytes())
        for part, first_point in zip(parts, first_points, strict=False):
            if not part.appearance.is_line:
                file.write(_faces(part.cells + first_point).tobytes())
        for part, first_point in zip(parts, first_points, strict=False):
            if part.appearance.is_line:
                edges = (part.cells + first_point).astype("<i4")
                file.write(edges.tobytes())


def _header(parts: list[MeshPart]) -> str:
    vertex_count = sum(len(part.points) for part in parts)
    face_count = sum(len(part.cells) for part in parts if not part.appearance.is_line)
    edge_count = sum(len(part.cells) for part in parts if part.appearance.is_line)
    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {vertex_count}"]
    lines += [f"property float {name}" for name in ("x", "y", "z", "nx", "ny", "nz")]
    lines += [f"property uchar {name}" for name in ("red", "green", "blue", "alpha")]
    lines += [f"element face {face_count}", "property list uchar int vertex_indices"]
    if edge_count:
        lines += [f"element edge {edge_count}", "property int vertex1", "property int vertex2"]
    lines.append("end_header")
    return "\n".join(lines) + "\n"


def _vertices(part: MeshPart, scene: Scene) -> NDArray[np.void]:
    material = scene.materials[part.appearance.colour]
    vertices = np.empty(len(part.points), _VERTEX)
    vertices["position"] = part.points
    vertices["normal"] = part.normals
    vertices["rgb"] = rgb_of(material["diffuse"])
    vertices["alpha"] = rgb_of(material["opacity"])
    return vertices


def _faces(triangles: NDArray[Any]) -> NDArray[np.void]:
    faces = np.empty(len(triangles), _FACE)
    faces["count"] = 3
    faces["corners"] = triangles
    return faces
