"""The ground under a scene that has no view file, with the scene's soft shadow on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.facets import grid_cells
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, PieceKind
from lsys.view.camera import box_of, is_flat, skeleton_box

NEAR_FLOOR = 0.04  # of the scene's height
_SOIL, _SHADE = np.array([232, 226, 208]), np.array([158, 154, 132])
_RINGS, _SPOKES = 40, 128
_BORDER = 1.08
_ROUND_ENOUGH = 1.15  # a row or a square stand reaches farther than this past the ellipse within its bounds
_LEAST_OWN_GROUND = 0.08  # of the area that the scene stands over
_CELLS = 96  # across the map of the shadow
_BLURS = (1.3, 3.0, 5.0)  # in those cells, for shapes that are low, higher and highest
_DEPTHS = (0.9, 0.6, 0.4)  # the weight of their shadows
_MOST_TRIANGLES = 30_000  # of a piece; a sample stands for more
# Weights of a triangle's corners, for points that lie evenly over it.
_SAMPLES = (np.array([(a, b, 3 - a - b) for a in range(4) for b in range(4 - a)]) + 1 / 3) / 4


class GroundPatch(NamedTuple):
    """A level superellipse."""

    centre: NDArray[np.float64]
    radii: NDArray[np.float64]  # along x and z
    power: float  # 2 for an ellipse; higher ones have fuller corners

    def points(self) -> NDArray[np.float64]:
        """By ring, from the centre outwards, and by spoke."""
        angles = np.arange(_SPOKES + 1) % _SPOKES * (2 * np.pi / _SPOKES)
        rim = np.column_stack([np.cos(angles), np.zeros(len(angles)), np.sin(angles)])
        rim[:, ::2] *= self.radii / np.linalg.norm(rim, self.power, axis=1, keepdims=True)
        points: NDArray[np.float64] = self.centre + np.linspace(0, 1, _RINGS + 1)[:, None, None] * rim
        return points


def plot_for(scene: Scene, pieces: Sequence[Piece]) -> GroundPatch | None:
    """None for a flat figure, and for a scene with a view file or a ground of its own."""
    if not pieces or not takes_ground(scene, skeleton_box(scene)):
        return None
    return plot_under(np.vstack([piece.points for piece in pieces]), floor_area(pieces))


def takes_ground(scene: Scene, box: NDArray[Any]) -> bool:
    return not scene.staging.from_file and not is_flat(box).any()


def floor_area(pieces: Sequence[Piece]) -> float:
    """The area of the level faces that lie at the bottom of the scene, or where the turtle starts."""
    if not pieces:
        return 0.0
    low, high = min(piece.points[:, 1].min() for piece in pieces), max(piece.points[:, 1].max() for piece in pieces)
    area, near = 0.0, NEAR_FLOOR * (high - low)
    for piece in pieces:
        if piece.form != PieceKind.LINE:
            heights = piece.points[:, 1]
            is_low = (heights <= low + near) | (np.abs(heights) <= near)
            corners = piece.points[piece.cells[is_low[piece.cells].all(axis=1)]]
            normals = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
            area += normals[normals[:, 1] > 50 * (normals[:, 0] + normals[:, 2]), 1].sum() / 2
    return float(area)


def plot_under(points: NDArray[Any], floor: float) -> GroundPatch | None:
    """None if a `floor` of that area is ground enough."""
    low, high = box_of(points)
    size, centre = high - low, (low + high) / 2
    if floor >= _LEAST_OWN_GROUND * size[0] * size[2]:
        return None
    radii = np.maximum(size[::2], 0.3 * size.max()) / 2
    x, z = (((points[:, axis] - centre[axis]) / radius) ** 2 for axis, radius in zip((0, 2), radii, strict=True))
    power, reach = 2, (x + z).max() ** (1 / 2)
    if reach >= _ROUND_ENOUGH:
        power, reach = 6, (x * x * x + z * z * z).max() ** (1 / 6)
    centre[1] = low[1] - 1e-3 * size.max()
    return GroundPatch(centre, radii * max(reach, 1) * _BORDER, power)


def ground_on(plot: GroundPatch, scene: Scene, pieces: Sequence[Piece]) -> Piece:
    """Its colours are not the palette's: the tag `paint` has the RGB of each corner of each cell."""
    points, cells = plot.points().reshape(-1, 3), grid_cells(_RINGS, _SPOKES)[:, ::-1]
    paint = _SOIL + (_SHADE - _SOIL) * _shadow(plot, pieces, points)[:, None]
    paint *= 0.25 + 0.75 * scene.background.mean() / 255  # it does not glare on a dark background
    tags: dict[str, NDArray[Any]] = {
        name: np.full(len(cells), -(name == "owner"), np.int32)
        for name in ("colour", "back_colour", "owner", "order", "texture")
    }
    tags["paint"] = paint.round().astype(np.uint8)[cells]
    return Piece(PieceKind.SURFACE, points, np.tile([0.0, 1.0, 0.0], (len(points), 1)), None, cells, tags)


def _shadow(plot: GroundPatch, pieces: Sequence[Piece], points: NDArray[Any]) -> NDArray[np.float64]:
    """From 0 to 1 at each point: Beer's law for the area above it, which is spread more the higher it is."""
    cell = 2 * plot.radii.max() / _CELLS
    layers, middle = np.zeros((len(_BLURS), _CELLS, _CELLS)), (_CELLS - 1) / 2
    for piece in pieces:
        if piece.form != PieceKind.LINE:
            stride = len(piece.cells) // _MOST_TRIANGLES | 1
            corners = (piece.points[piece.cells[::stride]] - plot.centre) / cell
            areas = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 1]) * stride / 2
            x, y, z = np.moveaxis(_SAMPLES @ corners, 2, 0)
            layer = np.digitize(y, (_CELLS / 12, _CELLS / 3))
            column, row = ((along + middle).round().clip(0, _CELLS - 1).astype(np.intp) for along in (x, z))
            np.add.at(layers, (layer, column, row), areas[:, None] / len(_SAMPLES))
    x, _, z = ((points - plot.centre) / cell + middle).T
    above = np.zeros(len(points))
    for areas, blur, depth in zip(layers, _BLURS, _DEPTHS, strict=True):
        across, along = (np.exp(-(((at[:, None] - np.arange(_CELLS)) / blur) ** 2) / 2) for at in (x, z))
        above += depth * np.vecdot(across @ areas, along) / (2 * np.pi * blur**2)
    shadow: NDArray[np.float64] = 1 - np.exp(-np.nan_to_num(above))
    return shadow
