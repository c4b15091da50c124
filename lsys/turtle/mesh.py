"""Shapes as one PyVista mesh. Each kind of shape is a template that NumPy repeats."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from lsys.turtle.circles import bands, circles_around, disc_mesh, unit
from lsys.turtle.scene import Scene

_POINT_BUDGET = 6_000_000  # round shapes get fewer sides when there are many


class _Patch(NamedTuple):
    """The same cells, over points of shape (shapes, points, 3), for each of `shapes`."""

    shapes: NDArray[np.void]
    points: NDArray[Any]
    normals: NDArray[Any]
    cells: NDArray[np.int64]


def to_polydata(scene: Scene) -> pv.PolyData:
    points, normals, tags = [np.empty((0, 3))], [np.empty((0, 3))], [np.empty((0, 2), np.int32)]
    cells: dict[int, list[NDArray[Any]]] = {2: [], 3: []}
    total = 0
    for patch in _patches(scene):  # lines first, as VTK numbers its cells
        finite = np.isfinite(patch.points).all(axis=(1, 2))
        count, size = int(finite.sum()), patch.points.shape[1]
        if not count:
            continue
        starts = total + size * np.arange(count)
        cells[patch.cells.shape[1]].append((starts[:, None, None] + patch.cells).reshape(-1, patch.cells.shape[1]))
        points.append(patch.points[finite].reshape(-1, 3))
        normals.append(np.broadcast_to(patch.normals, patch.points.shape)[finite].reshape(-1, 3))
        tags.append(
            np.column_stack([patch.shapes["colour"], patch.shapes["owner"]])[finite].repeat(len(patch.cells), 0)
        )
        total += count * size
    if not total:
        return pv.PolyData()
    lines, faces = (pv.CellArray.from_regular_cells(np.vstack(cells[n])) if cells[n] else None for n in (2, 3))
    mesh = pv.PolyData(np.vstack(points), faces=faces, lines=lines)
    mesh.point_data["Normals"] = np.vstack(normals).astype(np.float32)
    mesh.point_data.active_normals_name = "Normals"
    colour, owner = np.vstack(tags).T
    mesh.cell_data["rgb"] = scene.palette[colour % len(scene.palette)]
    mesh.cell_data["colour"], mesh.cell_data["owner"] = colour, owner
    return mesh


def _patches(scene: Scene) -> Iterator[_Patch]:
    shapes = scene.shapes
    segments = shapes.segments
    sides = int(min(12, _POINT_BUDGET / 4 / max(len(segments), 1)))
    with np.errstate(invalid="ignore", over="ignore"):
        if scene.thin_lines or sides < 3:
            ends = np.stack([segments["start"], segments["end"]], axis=1)
            yield _Patch(segments, ends, np.array([0.0, 0.0, 1.0]), np.array([[0, 1]]))
        else:
            yield _tubes(segments, sides)
        yield _spheres(shapes.spheres, int(np.clip((_POINT_BUDGET / max(len(shapes.spheres), 1)) ** 0.5, 4, 20)))
        yield _discs(shapes.discs, int(np.clip(_POINT_BUDGET / 2 / max(len(shapes.discs), 1), 6, 40)))
        corners = shapes.triangles["corners"]
        normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
        yield _Patch(shapes.triangles, corners, normals[:, None], np.array([[0, 1, 2]]))


def _tubes(segments: NDArray[np.void], sides: int) -> _Patch:
    axes = unit(segments["end"] - segments["start"])
    circles = circles_around(axes, sides)
    rings = [segments[end][:, None] + circles * segments[f"{end}_radius"][:, None, None] for end in ("start", "end")]
    flat = np.broadcast_to(axes[:, None], circles.shape)
    fan = np.column_stack([np.zeros(sides - 2, np.int64), np.arange(1, sides - 1), np.arange(2, sides)])
    cells = np.vstack([bands(2, sides), 2 * sides + fan[:, ::-1], 3 * sides + fan])
    return _Patch(segments, np.hstack(rings * 2), np.hstack([circles, circles, -flat, flat]), cells)


def _spheres(spheres: NDArray[np.void], sides: int) -> _Patch:
    axis = np.array([[0.0, 1.0, 0.0]])
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, sides // 2 + 1)[:, None, None]
    template = (circles_around(axis, sides) * np.cos(latitudes) + axis * np.sin(latitudes)).reshape(-1, 3)
    points = spheres["centre"][:, None] + template * spheres["radius"][:, None, None]
    return _Patch(spheres, points, template, bands(len(latitudes), sides))


def _discs(discs: NDArray[np.void], sides: int) -> _Patch:
    points, cells = disc_mesh(discs, sides)
    return _Patch(discs, points, unit(discs["normal"])[:, None], cells)
