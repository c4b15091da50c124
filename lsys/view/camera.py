"""Chooses the direction from which a scene is seen, and how much of the scene is in the picture.

Angles are in degrees. An azimuth of 0 looks from +z and one of 90 from +x. An elevation of 90 looks from above.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows
from lsys.geometry.meshes import Piece, is_placed
from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.scene import Scene, towards_viewpoint
from lsys.view.bounds import flat_axes, outer_points, skeleton_box

# The size in pixels of a picture whose size is not given.
_LONG_SIDE = 1600
_SHORTEST_SIDE = 800
_PERSPECTIVE_SIZE = (1200, 1200)

# The size of the picture divided by the size of the scene.
_MARGIN = 1.08
_VIEW_FILE_MARGIN = 1.02

_PADDING = 1e-3  # added to each side of a scene, so that no side is 0; a share of the longest side
_LEAST_CLEARANCE = 0.1  # between a fitted eye and the scene; a share of the scene's longest side
_STEEPEST_ELEVATION = 89.99  # at a pole, the azimuth would be lost
_CPFG_WINDOW = 500  # pixels across the window for which a view file's line widths and fonts were chosen


class _ViewAngles(NamedTuple):
    """The direction from the scene to the eye."""

    azimuth: float
    elevation: float


class Camera(NamedTuple):
    """A projection of a scene onto a picture.

    In camera space, the picture is about 1 across, as OpenGL works in 32 bits, and the camera looks along -z.
    """

    axes: NDArray[np.float64]  # three rows: right, up and towards the eye
    origin: NDArray[np.float64]  # the eye in perspective, and otherwise the middle of the picture
    unit: float  # half the picture's height; in perspective, the distance to the point that is looked at
    viewing_angle: float | None  # from the bottom of the picture to the top; None for a parallel projection
    size: tuple[int, int]  # width and height in pixels

    @property
    def cpfg_pixel(self) -> float:
        """The size of one of cpfg's pixels, in this picture's pixels."""
        return max(self.size) / _CPFG_WINDOW

    def to_camera_space(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Convert points from the model's coordinates."""
        converted: NDArray[np.float64] = (points - self.origin) @ self.axes.T / self.unit
        return converted

    def to_pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """The column and the row, counted from the top, of each point. Both are NaN for a point behind the eye."""
        converted = self.to_camera_space(points)
        projected = converted[:, :2]
        if self.viewing_angle is not None:
            z = converted[:, 2:]
            half_heights = -z * math.tan(math.radians(self.viewing_angle) / 2)
            projected = projected / np.where(z < 0, half_heights, np.nan)
        _, height = self.size
        middle = np.divide(self.size, 2)
        pixels: NDArray[np.float64] = middle + projected * [1, -1] * height / 2
        return pixels


def camera_for(scene: Scene, pieces: Sequence[Piece]) -> Camera:
    """The camera that suits one scene, whose mesh is `pieces`."""
    axes = camera_axes(scene.picture_settings, skeleton_box(scene))
    return fit_camera(scene.picture_settings, axes, outline_points(scene, pieces, axes))


def is_eye_fitted(settings: PictureSettings) -> bool:
    """Whether a view file asks for perspective and does not place the eye, so that lsys chooses the eye's place.

    An eye at the default viewpoint, or on the point that it looks at, counts as not placed.
    """
    return settings.perspective and settings.viewpoint in (PictureSettings().viewpoint, settings.target)


def facing_camera(scene: Scene) -> Scene:
    """The scene with the viewpoint in the direction of `camera_for`'s camera, so that ribbons face that camera."""
    return replace(scene, picture_settings=orbit_viewpoint(scene.picture_settings, azimuth=None, elevation=None))


def outline_points(scene: Scene, pieces: Sequence[Piece], directions: NDArray[Any]) -> NDArray[np.float64]:
    """The outermost points, along each direction, of each piece and of the labels. A background scene is left out."""
    label_positions = scene.labels["position"]
    clouds = [piece.points for piece in own_pieces(pieces)]
    clouds.append(label_positions[is_placed(label_positions)])
    return np.vstack([outer_points(cloud, directions) for cloud in clouds])


def own_pieces(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """The pieces that the model's modules draw. If there are none, the pieces of the background scene."""
    owned = [piece for piece in pieces if piece.tags["owner"][0] >= 0]
    return owned or pieces


def last_order(pieces: Sequence[Piece]) -> int:
    """The tag `order` of the model's last shape, and at least 1.

    Where two shapes coincide, their orders as a share of this number decide which shape is in front.
    """
    last = 1
    for piece in pieces:
        is_owned = piece.tags["owner"] >= 0
        last = int(piece.tags["order"].max(initial=last, where=is_owned))
    return last


def fit_camera(
    settings: PictureSettings, axes: NDArray[Any], points: NDArray[Any], size: tuple[int, int] | None = None
) -> Camera:
    """A camera that shows all the points, unless a view file says what to show.

    Without a `size`, the picture takes a size that suits the points. `settings` are the view file's own, and not those
    of `orbit_viewpoint`: the direction of the camera comes from `axes`.
    """
    if settings.perspective and not is_eye_fitted(settings):
        distance = _viewing_distance(settings) / settings.zoom
        towards_eye = axes[2]
        return Camera(
            axes=axes,
            origin=settings.target + distance * towards_eye,
            unit=distance,
            viewing_angle=settings.viewing_angle,
            size=size or _PERSPECTIVE_SIZE,
        )
    if settings.box:
        points = np.array(list(itertools.product(*settings.box)))  # the eight corners
    if settings.perspective:
        return _fit_perspective_camera(settings, axes, points, size)
    return _fit_parallel_camera(settings, axes, points, size)


def _fit_perspective_camera(
    settings: PictureSettings, axes: NDArray[Any], points: NDArray[Any], size: tuple[int, int] | None
) -> Camera:
    """A camera in perspective that stands just far enough back to show the bounding box of the points.

    The camera looks at the view file's reference point if there is one, and otherwise at the middle of the box.
    """
    along_axes = points @ axes.T if len(points) else np.zeros((1, 3))
    low = along_axes.min(axis=0)
    high = along_axes.max(axis=0)
    has_target = settings.target != PictureSettings().target
    target = axes @ settings.target if has_target else (low + high) / 2

    longest_side = (high - low).max() or 1
    half_width, half_height, _ = np.maximum(high - target, target - low) + _PADDING * longest_side
    columns, rows = size or _size_to_suit(half_width, half_height)
    half_height_to_show = _MARGIN / settings.zoom * max(half_height, half_width * rows / columns)

    # The nearest face of the box looks largest, so that face must fit in the picture.
    clearance = half_height_to_show / math.tan(math.radians(settings.viewing_angle) / 2)
    clearance = max(clearance, _LEAST_CLEARANCE * longest_side)
    depth_before_target = max(high[2] - target[2], 0)
    distance = depth_before_target + clearance
    towards_eye = axes[2]
    return Camera(
        axes=axes,
        origin=target @ axes + distance * towards_eye,
        unit=distance,
        viewing_angle=settings.viewing_angle,
        size=(columns, rows),
    )


def _fit_parallel_camera(
    settings: PictureSettings, axes: NDArray[Any], points: NDArray[Any], size: tuple[int, int] | None
) -> Camera:
    """A camera with a parallel projection that has the points in the middle of the picture."""
    along_axes = points @ axes.T if len(points) else np.zeros((1, 3))
    low = along_axes.min(axis=0)
    high = along_axes.max(axis=0)
    sides = high - low
    width, height, _ = sides + _PADDING * (sides.max() or 1)

    columns, rows = size or _size_to_suit(width, height)
    height_to_show = max(height, width * rows / columns)
    margin = _VIEW_FILE_MARGIN / settings.zoom if settings.from_file else _MARGIN
    middle = (low + high) / 2
    return Camera(
        axes=axes,
        origin=middle @ axes,
        unit=margin * height_to_show / 2,
        viewing_angle=None,
        size=(columns, rows),
    )


def _size_to_suit(width: float, height: float) -> tuple[int, int]:
    """The size in pixels of a picture of a scene that is so wide and so high."""
    longer = max(width, height)
    columns = max(_SHORTEST_SIDE, round(_LONG_SIDE * width / longer))
    rows = max(_SHORTEST_SIDE, round(_LONG_SIDE * height / longer))
    return columns, rows


def _viewing_distance(settings: PictureSettings) -> float:
    """The distance from the viewpoint to the point that is looked at, or 1 if they are the same point."""
    return math.dist(settings.viewpoint, settings.target) or 1.0


def camera_axes(
    settings: PictureSettings, box: NDArray[Any], azimuth: float | None = None, elevation: float | None = None
) -> NDArray[np.float64]:
    """The `axes` of a camera for a scene within `box`. An angle that is given replaces the view file's or default."""
    if settings.from_file:
        return _view_file_axes(orbit_viewpoint(settings, azimuth=azimuth, elevation=elevation))
    default = _default_angles(box)
    if azimuth is None:
        azimuth = default.azimuth
    if elevation is None:
        elevation = default.elevation
    return _axes_at(azimuth=azimuth, elevation=elevation)


def _default_angles(box: NDArray[Any]) -> _ViewAngles:
    """An upright flat figure is seen face on, a level one from high above, and any other from a little above."""
    is_flat_in_x, is_flat_in_y, is_flat_in_z = flat_axes(box)
    if is_flat_in_z:
        return _ViewAngles(azimuth=0, elevation=0)
    if is_flat_in_x:
        return _ViewAngles(azimuth=90, elevation=0)
    if is_flat_in_y:
        return _ViewAngles(azimuth=0, elevation=60)
    return _ViewAngles(azimuth=8, elevation=28)


def orbit_viewpoint(settings: PictureSettings, azimuth: float | None, elevation: float | None) -> PictureSettings:
    """The settings with the viewpoint moved around the point that is looked at. An angle that is None stays.

    An eye that lsys places starts from +z.
    """
    if is_eye_fitted(settings):
        x, y, z = settings.target
        settings = settings._replace(viewpoint=(x, y, z + 1))
    if azimuth is None and elevation is None:
        return settings
    x, y, z = towards_viewpoint(settings)
    if azimuth is None:
        azimuth = math.degrees(math.atan2(x, z))
    if elevation is None:
        elevation = math.degrees(math.atan2(y, math.hypot(x, z)))
    elevation = min(max(elevation, -_STEEPEST_ELEVATION), _STEEPEST_ELEVATION)
    towards_eye = _axes_at(azimuth=azimuth, elevation=elevation)[2]
    x, y, z = settings.target + _viewing_distance(settings) * towards_eye
    return settings._replace(viewpoint=(x, y, z))


def _view_file_axes(settings: PictureSettings) -> NDArray[np.float64]:
    """The axes of a camera at the view file's viewpoint, with the file's twist about the line of sight."""
    towards_eye = towards_viewpoint(settings)
    right = np.cross([0.0, 1.0, 0.0], towards_eye)
    looks_vertically = not right.any()
    right = np.array([1.0, 0.0, 0.0]) if looks_vertically else unit_rows(right)
    twist = math.radians(settings.twist / 10)  # a view file gives tenths of a degree
    right = right * math.cos(twist) + np.cross(towards_eye, right) * math.sin(twist)
    up = np.cross(towards_eye, right)
    return np.array([right, up, towards_eye])


def _axes_at(azimuth: float, elevation: float) -> NDArray[np.float64]:
    """The axes of an upright camera that looks from these angles."""
    around = math.radians(azimuth)
    above = math.radians(elevation)
    towards_eye = np.array([math.sin(around) * math.cos(above), math.sin(above), math.cos(around) * math.cos(above)])
    right = np.array([math.cos(around), 0, -math.sin(around)])
    up = np.cross(towards_eye, right)
    return np.array([right, up, towards_eye])
