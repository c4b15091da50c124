"""Binary PLY, with a colour at each vertex."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lsys.io.output import replacing
from lsys.turtle.formats.palette import rgb_of
from lsys.view.exports.mesh_parts import parts_of
from lsys.view.exports.exported_scene import Subject

_VERTEX = np.dtype([("position", "<f4", 3), ("normal", "<f4", 3), ("rgb", "u1", 3), ("alpha", "u1")])
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])


def write(subject: Subject, path: Path) -> None:
    scene, parts = subject.scene, parts_of(subject.scene, path)
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    edges = sum(len(part.cells) for part in parts if part.finish.is_line)
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {starts[-1]}",
        *(f"property float {name}" for name in ("x", "y", "z", "nx", "ny", "nz")),
        *(f"property uchar {name}" for name in ("red", "green", "blue", "alpha")),
        f"element face {sum(len(part.cells) for part in parts) - edges}",
        "property list uchar int vertex_indices",
        *([f"element edge {edges}", "property int vertex1", "property int vertex2"] if edges else []),
        "end_header\n",
    ]
    with replacing(path) as draft, draft.open("wb") as file:
        file.write("\n".join(header).encode())
        for part in parts:
            vertices, material = np.empty(len(part.points), _VERTEX), scene.materials[part.finish.colour]
            vertices["position"], vertices["normal"] = part.points, part.normals
            vertices["rgb"], vertices["alpha"] = rgb_of(material["diffuse"]), rgb_of(material["opacity"])
            file.write(vertices.tobytes())
        for part, start in zip(parts, starts, strict=False):
            if not part.finish.is_line:
                faces = np.empty(len(part.cells), _FACE)
                faces["count"], faces["corners"] = 3, part.cells + start
                file.write(faces.tobytes())
        for part, start in zip(parts, starts, strict=False):
            if part.finish.is_line:
                file.write((part.cells + start).astype("<i4").tobytes())
