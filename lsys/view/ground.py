"""Makes the ground under a scene that has no view file, with the scene's soft shadow on it.

The ground is added by lsys. A floor is a level surface that the model draws, and a large floor replaces the ground.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.facets import grid_cells
from lsys.geometry.meshes import Piece, PieceKind
from lsys.run.loaded_model import LoadedModel
from lsys.turtle.scene import Scene
from lsys.view.bounds import NEAR_FLOOR, bounding_box, flat_axes, skeleton_box

_SOIL_RGB = np.array([232, 226, 208])
_SHADOW_RGB = np.array([158, 154, 132])

# The ground's mesh.
_RINGS = 40
_SPOKES = 128

# The ground's shape. Lengths are shares of the longest side of the scene's box.
_NARROWEST = 0.3
_GAP_BELOW_SCENE = 1e-3
_BORDER = 1.08  # the radius of the ground divided by the radius that would just hold the scene
_ROUND_ENOUGH = 1.15  # a row or a square stand reaches farther than this past the ellipse within its box

_LEAST_FLOOR = 0.08  # that replaces the ground; a share of the area that the scene stands over
_LEVEL_RATIO = 50  # a face is level if the y of its normal is so many times the x and z together


class _ShadowLayer(NamedTuple):
    """How the shapes at some heights cast their shadow. Higher shapes cast a wider and fainter shadow."""

    blur: float  # the standard deviation of a Gaussian, in cells of the shadow map
    weight: float


_MAP_CELLS = 96  # along each side of the shadow map
_MAP_MIDDLE = (_MAP_CELLS - 1) / 2
_SHADOW_LAYERS = (
    _ShadowLayer(blur=1.3, weight=0.9),
    _ShadowLayer(blur=3.0, weight=0.6),
    _ShadowLayer(blur=5.0, weight=0.4),
)
_LAYER_BOUNDARIES = (_MAP_CELLS / 12, _MAP_CELLS / 3)  # heights, in cells
_MOST_TRIANGLES = 30_000  # in a piece with many more, a sample of the triangles casts the shadow

# Barycentric coordinates of ten points that lie evenly over a triangle.
_TRIANGLE_LATTICE = np.array([(a, b, 3 - a - b) for a in range(4) for b in range(4 - a)])
_TRIANGLE_SAMPLES = (_TRIANGLE_LATTICE + 1 / 3) / 4


class GroundPatch(NamedTuple):
    """The shape of the ground: a level superellipse."""

    centre: NDArray[np.float64]
    radii: NDArray[np.float64]  # along x and z
    power: float  # 2 for an ellipse; a higher power gives fuller corners

    def points(self) -> NDArray[np.float64]:
        """The points of the ground's mesh, of shape (rings, spokes, 3). The rings go from the centre outwards."""
        spokes = np.arange(_SPOKES + 1) % _SPOKES  # the first spoke is repeated, to close each ring
        angles = spokes * (2 * np.pi / _SPOKES)
        rim = np.column_stack([np.cos(angles), np.zeros(len(angles)), np.sin(angles)])
        rim[:, ::2] *= self.radii / np.linalg.norm(rim, ord=self.power, axis=1, keepdims=True)
        ring_scales = np.linspace(0, 1, _RINGS + 1)
        points: NDArray[np.float64] = self.centre + ring_scales[:, None, None] * rim
        return points


def walked_ground_level(model: LoadedModel) -> float | None:
    """The height of the ground on which the model's animals walk, or None if they have no such ground."""
    if any(service.walk and service.walk.has_ground for service in model.services):
        return 0.0
    return None


def ground_patch_for(scene: Scene, pieces: Sequence[Piece], level: float | None = None) -> GroundPatch | None:
    """The ground for one scene. None for a flat figure, and for a scene with a view file or a large floor."""
    if not pieces or not may_have_ground(scene, skeleton_box(scene)):
        return None
    points = np.vstack([piece.points for piece in pieces])
    return ground_patch_under(points, floor_area(pieces), level)


def may_have_ground(scene: Scene, box: NDArray[Any]) -> bool:
    """Whether the scene has no view file, and its box is not flat."""
    return not scene.picture_settings.from_file and not flat_axes(box).any()


def floor_area(pieces: Sequence[Piece]) -> float:
    """The area of the level faces that lie at the bottom of the scene, or at the height where the turtle starts."""
    if not pieces:
        return 0.0
    bottom = min(piece.points[:, 1].min() for piece in pieces)
    top = max(piece.points[:, 1].max() for piece in pieces)
    tolerance = NEAR_FLOOR * (top - bottom)

    area = 0.0
    for piece in pieces:
        if piece.form == PieceKind.LINE:
            continue
        heights = piece.points[:, 1]
        point_is_low = (heights <= bottom + tolerance) | (np.abs(heights) <= tolerance)
        low_cells = piece.cells[point_is_low[piece.cells].all(axis=1)]
        x, y, z = _doubled_projected_areas(piece.points[low_cells]).T
        is_level = y > _LEVEL_RATIO * (x + z)
        area += y[is_level].sum() / 2
    return float(area)


def _doubled_projected_areas(corners: NDArray[Any]) -> NDArray[Any]:
    """Twice the area of each triangle as seen along x, y and z. `corners` has the shape (triangles, 3, 3)."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas: NDArray[Any] = np.abs(normals)
    return areas


def ground_patch_under(points: NDArray[Any], floor: float, level: float | None) -> GroundPatch | None:
    """A ground that lies just under the height `level`, or without that just under all the points.

    None if a floor whose area is `floor` is large enough.
    """
    low, high = bounding_box(points)
    sides = high - low
    if floor >= _LEAST_FLOOR * sides[0] * sides[2]:
        return None
    centre = (low + high) / 2
    if level is None:
        level = low[1]
    centre[1] = level - _GAP_BELOW_SCENE * sides.max()
    radii = np.maximum(sides[::2], _NARROWEST * sides.max()) / 2

    # `reach` is the factor by which the radii must grow for the superellipse to hold all the points.
    x_squared = ((points[:, 0] - centre[0]) / radii[0]) ** 2
    z_squared = ((points[:, 2] - centre[2]) / radii[1]) ** 2
    power = 2
    reach = (x_squared + z_squared).max() ** (1 / power)
    if reach >= _ROUND_ENOUGH:
        power = 6
        sixth_powers = x_squared * x_squared * x_squared + z_squared * z_squared * z_squared
        reach = sixth_powers.max() ** (1 / power)
    return GroundPatch(centre=centre, radii=radii * max(reach, 1) * _BORDER, power=power)


def ground_piece(ground: GroundPatch, scene: Scene, pieces: Sequence[Piece]) -> Piece:
    """The ground's mesh, with the shadow of `pieces` on it.

    The colours are not in the palette: the tag `paint` has the RGB of each corner of each cell.
    """
    points = ground.points().reshape(-1, 3)
    cells = grid_cells(_RINGS, _SPOKES)[:, ::-1]  # reversed, so that the front faces up
    rgb = _SOIL_RGB + (_SHADOW_RGB - _SOIL_RGB) * _shadow_at(points, ground, pieces)[:, None]
    rgb *= 0.25 + 0.75 * scene.background.mean() / 255  # so that the ground does not glare on a dark background

    tags: dict[str, NDArray[Any]] = {}
    for name in ("colour", "back_colour", "order", "texture"):
        tags[name] = np.zeros(len(cells), np.int32)
    tags["owner"] = np.full(len(cells), -1, np.int32)  # no module draws the ground
    tags["paint"] = rgb.round().astype(np.uint8)[cells]
    normals = np.tile([0.0, 1.0, 0.0], (len(points), 1))
    return Piece(form=PieceKind.SURFACE, points=points, normals=normals, uv=None, cells=cells, tags=tags)


def is_ground(piece: Piece) -> bool:
    """Whether the piece came from `ground_piece`."""
    return "paint" in piece.tags


def _shadow_at(points: NDArray[Any], ground: GroundPatch, pieces: Sequence[Piece]) -> NDArray[np.float64]:
    """The depth of the shadow, from 0 to 1, at points on the ground: Beer's law for the blurred area above them."""
    cell_size = 2 * ground.radii.max() / _MAP_CELLS
    area_maps = _area_maps(pieces, ground.centre, cell_size)
    x, _, z = ((points - ground.centre) / cell_size + _MAP_MIDDLE).T

    area_above = np.zeros(len(points))
    for area_map, layer in zip(area_maps, _SHADOW_LAYERS, strict=True):
        # A Gaussian blur can be done along x and then along z.
        blurred_along_x = _gaussian_weights(x, layer.blur) @ area_map
        blurred = np.vecdot(blurred_along_x, _gaussian_weights(z, layer.blur))
        area_above += layer.weight * blurred / (2 * np.pi * layer.blur**2)
    shadow: NDArray[np.float64] = 1 - np.exp(-np.nan_to_num(area_above))
    return shadow


def _area_maps(pieces: Sequence[Piece], centre: NDArray[Any], cell_size: float) -> NDArray[np.float64]:
    """The area of the triangles above each cell of the shadow map, in cells. The shape is (layers, x, z)."""
    area_maps = np.zeros((len(_SHADOW_LAYERS), _MAP_CELLS, _MAP_CELLS))
    for piece in pieces:
        if piece.form == PieceKind.LINE:
            continue
        # Triangles come in pairs, and an odd stride samples both halves of a pair.
        stride = (len(piece.cells) // _MOST_TRIANGLES) | 1
        corners = (piece.points[piece.cells[::stride]] - centre) / cell_size
        areas = _doubled_projected_areas(corners)[:, 1] * stride / 2
        x, y, z = np.moveaxis(_TRIANGLE_SAMPLES @ corners, source=2, destination=0)
        layers = np.digitize(y, _LAYER_BOUNDARIES)
        np.add.at(area_maps, (layers, _nearest_cell(x), _nearest_cell(z)), areas[:, None] / len(_TRIANGLE_SAMPLES))
    return area_maps


def _nearest_cell(offsets: NDArray[Any]) -> NDArray[np.intp]:
    """The index along one side of the shadow map for each offset, in cells, from the map's middle."""
    indexes: NDArray[np.intp] = (offsets + _MAP_MIDDLE).round().clip(0, _MAP_CELLS - 1).astype(np.intp)
    return indexes


def _gaussian_weights(positions: NDArray[Any], blur: float) -> NDArray[np.float64]:
    """For each position along one side of the shadow map, the weight of each cell. A weight is at most 1."""
    distances = (positions[:, None] - np.arange(_MAP_CELLS)) / blur
    weights: NDArray[np.float64] = np.exp(-(distances**2) / 2)
    return weights
