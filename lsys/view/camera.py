"""Where a scene is seen from, and how much of it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit
from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, is_placed, towards_viewpoint

_LONG_SIDE, _SHORTEST_SIDE, _SQUARE_SIDE = 1600, 800, 1200
_MARGIN, _LEAST_MARGIN = 1.08, 1.02
_AZIMUTH, _ELEVATION = 8, 28
_CPFG_WINDOW = 500  # pixels across a window for which widths and fonts were chosen


class Camera(NamedTuple):
    """Its own coordinates are about 1 across the picture, as OpenGL works in 32 bits. It looks along their -z."""

    axes: NDArray[np.float64]  # right, up and towards the eye
    origin: NDArray[np.float64]  # the eye in perspective, and otherwise the middle of the picture
    unit: float  # half the picture's height; in perspective, the distance to the point that is looked at
    angle: float | None  # in degrees from bottom to top; None for a parallel projection
    size: tuple[int, int]

    @property
    def pixel(self) -> float:
        """The size here of one of cpfg's pixels."""
        return max(self.size) / _CPFG_WINDOW

    def seen(self, points: NDArray[Any]) -> NDArray[np.float64]:
        seen: NDArray[np.float64] = (points - self.origin) @ self.axes.T / self.unit
        return seen

    def pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Columns, and rows from the top. NaN for a point behind the eye."""
        seen = self.seen(points)
        flat = seen[:, :2]
        if self.angle is not None:
            flat = flat / np.where(seen[:, 2:] < 0, -seen[:, 2:] * math.tan(math.radians(self.angle) / 2), np.nan)
        pixels: NDArray[np.float64] = np.divide(self.size, 2) + flat * [1, -1] * self.size[1] / 2
        return pixels


def camera_for(scene: Scene, pieces: Sequence[Piece]) -> Camera:
    axes = axes_for(scene.staging, skeleton_box(scene))
    return fitted(scene.staging, axes, outline(scene, pieces, axes))


def outline(scene: Scene, pieces: Sequence[Piece], directions: NDArray[Any]) -> NDArray[np.float64]:
    """The points that lie farthest each way along each direction. A background scene is not counted."""
    places = scene.labels["position"]
    clouds = [*(piece.points for piece in own_pieces(pieces)), places[is_placed(places)]]
    return np.vstack([np.empty((0, 3)), *(extremes(cloud, directions) for cloud in clouds)])


def own_pieces(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Without the background scene, unless that is all there is."""
    return [piece for piece in pieces if piece.tags["owner"][0] >= 0] or pieces


def last_order(pieces: Sequence[Piece]) -> int:
    """Of the model's last shape. Where shapes coincide, their share of this decides which is in front."""
    return max((int(p.tags["order"].max(initial=1, where=p.tags["owner"] >= 0)) for p in pieces), default=1)


def extremes(points: NDArray[Any], directions: NDArray[Any]) -> NDArray[Any]:
    reaches = (points @ direction for direction in directions if len(points))
    return points[[row for reach in reaches for row in (reach.argmin(), reach.argmax())]]


def fitted(
    staging: PictureSettings, axes: NDArray[Any], points: NDArray[Any], size: tuple[int, int] | None = None
) -> Camera:
    """One that shows all the points, unless a view file says what to show. Without a `size`, it takes one to suit."""
    if staging.perspective:
        distance = (math.dist(staging.viewpoint, staging.target) or 1.0) / staging.zoom
        eye = staging.target + distance * axes[2]
        return Camera(axes, eye, distance, staging.viewing_angle, size or (_SQUARE_SIDE, _SQUARE_SIDE))
    if staging.box:
        points = np.array(list(itertools.product(*staging.box)))
    seen = points @ axes.T if len(points) else np.zeros((1, 3))
    low, high = seen.min(axis=0), seen.max(axis=0)
    width, height, _ = high - low + 1e-3 * ((high - low).max() or 1)
    suited = (max(_SHORTEST_SIDE, round(_LONG_SIDE * side / max(width, height))) for side in (width, height))
    columns, rows = size or suited
    margin = _LEAST_MARGIN / staging.zoom if staging.from_file else _MARGIN
    return Camera(
        axes, (low + high) / 2 @ axes, margin * max(height, width * rows / columns) / 2, None, (columns, rows)
    )


def skeleton_box(scene: Scene) -> NDArray[np.float64]:
    """The lowest and highest x, y and z of the shapes, without their thickness. It has no rows if there are none."""
    shapes = scene.shapes
    centres = [shapes.segments["start"], shapes.segments["end"], shapes.spheres["centre"], shapes.discs["centre"]]
    clouds = [*centres, shapes.vertices, shapes.nodes["position"], scene.labels["position"]]
    return box_of(np.vstack([box_of(cloud) for cloud in clouds]))


def box_of(points: NDArray[Any]) -> NDArray[np.float64]:
    """Of those that are at a finite place."""
    if not len(points):
        return points
    columns = np.ascontiguousarray(points.T)  # NumPy is slow along a short axis
    box = np.array([columns.min(axis=-1), columns.max(axis=-1)])
    return box if is_placed(box).all() else box_of(points[is_placed(points)])


def is_flat(box: NDArray[Any]) -> NDArray[np.bool_]:
    """Along each of x, y and z."""
    spread = np.ptp(box, axis=0) if len(box) else np.zeros(3)
    flat: NDArray[np.bool_] = spread <= 1e-6 * spread.max()
    return flat


def axes_for(
    staging: PictureSettings, box: NDArray[Any], azimuth: float | None = None, elevation: float | None = None
) -> NDArray[np.float64]:
    """A flat figure is seen face on, and any other from a little above. Angles that are given, in degrees, prevail."""
    if staging.from_file:
        return _axes_of(turned(staging, azimuth, elevation))
    flat = is_flat(box)
    usual = (0, 0) if flat[2] else (90, 0) if flat[0] else (0, 60) if flat[1] else (_AZIMUTH, _ELEVATION)
    return _axes_at(usual[0] if azimuth is None else azimuth, usual[1] if elevation is None else elevation)


def turned(staging: PictureSettings, azimuth: float | None, elevation: float | None) -> PictureSettings:
    """With its viewpoint moved around the point that is looked at."""
    if azimuth is None and elevation is None:
        return staging
    x, y, z = towards_viewpoint(staging)
    azimuth = math.degrees(math.atan2(x, z)) if azimuth is None else azimuth
    elevation = math.degrees(math.atan2(y, math.hypot(x, z))) if elevation is None else elevation
    towards_eye = _axes_at(azimuth, min(max(elevation, -89.99), 89.99))[2]  # at a pole, the azimuth would be lost
    x, y, z = staging.target + (math.dist(staging.viewpoint, staging.target) or 1.0) * towards_eye
    return staging._replace(viewpoint=(x, y, z))


def _axes_of(staging: PictureSettings) -> NDArray[np.float64]:
    towards_eye = towards_viewpoint(staging)
    right = np.cross([0.0, 1.0, 0.0], towards_eye)
    right = unit(right) if right.any() else np.array([1.0, 0.0, 0.0])
    twist = math.radians(staging.twist / 10)
    right = right * math.cos(twist) + np.cross(towards_eye, right) * math.sin(twist)
    return np.array([right, np.cross(towards_eye, right), towards_eye])


def _axes_at(azimuth: float, elevation: float) -> NDArray[np.float64]:
    around, above = math.radians(azimuth), math.radians(elevation)
    towards_eye = np.array([math.sin(around) * math.cos(above), math.sin(above), math.cos(around) * math.cos(above)])
    right = np.array([math.cos(around), 0, -math.sin(around)])
    return np.array([right, np.cross(towards_eye, right), towards_eye])
