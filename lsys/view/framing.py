"""Chooses one camera and one ground for all the scenes of a picture or film."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.formats.view_commands import Triple
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.bounds import outer_points, outer_shapes, skeleton_points
from lsys.view.camera import Camera, camera_axes, fit_camera, is_eye_fitted, orbit_viewpoint, outline_points
from lsys.view.colouring import SHAPE_KINDS
from lsys.view.ground import GroundPatch, floor_area, ground_patch_under, may_have_ground

HOW_TO_DRAW = "a homomorphism can give its modules shapes, as in 'A --> F'"
NOTHING_FINITE = "no shape has a finite position"

# The ground is fitted to the points that lie farthest along these directions: up, and eight level directions.
_BEARINGS = np.radians(np.arange(0, 180, 22.5))
_LEVEL_DIRECTIONS = np.column_stack([np.cos(_BEARINGS), np.zeros(len(_BEARINGS)), np.sin(_BEARINGS)])
_GROUND_DIRECTIONS = np.vstack([[0, 1, 0], _LEVEL_DIRECTIONS])

_TOWARDS_EYE = 2  # the row in a camera's axes
_LEAST_SHARE_SHOWN = 0.5  # of a model's points; a view file's camera that shows fewer gets a warning


class Shot(NamedTuple):
    """All that is needed to draw one frame."""

    scene: Scene
    camera: Camera
    ground: GroundPatch | None


class Framing(NamedTuple):
    """A view that suits a series of scenes, in a picture of any size."""

    settings: PictureSettings  # as the view file has them
    viewpoint: Triple  # after any turn by an azimuth or elevation; ribbons face this point
    axes: NDArray[np.float64]  # the camera's
    points: NDArray[np.float64]  # a picture that shows these points shows everything
    ground: GroundPatch | None

    @property
    def natural_size(self) -> tuple[int, int]:
        """The width and height in pixels that suit the scenes."""
        return fit_camera(self.settings, self.axes, self.points).size

    def shot(self, scene: Scene, size: tuple[int, int]) -> Shot:
        """The shot of one of the scenes, for a picture of this width and height."""
        settings = scene.picture_settings._replace(viewpoint=self.viewpoint)
        camera = fit_camera(self.settings, self.axes, self.points, size)
        return Shot(replace(scene, picture_settings=settings), camera, self.ground)


def is_blank(scene: Scene) -> bool:
    """Whether the scene has no shapes and no labels."""
    has_shapes = any(len(getattr(scene.shapes, kind)) for kind in SHAPE_KINDS)
    return not has_shapes and not len(scene.labels)


def framing_of(
    scenes: Iterable[Scene],
    box: NDArray[Any],
    azimuth: float | None = None,
    elevation: float | None = None,
    ground_level: float | None = None,
) -> Framing | None:
    """The framing that shows all the scenes, or None if no shape has a finite position.

    `box` is around the `skeleton_box` of every scene. The scenes come from one run, so they share one view file.
    Without a `ground_level`, the ground is under their lowest point.
    """
    points = np.empty((0, 3))
    largest_floor = 0.0
    for scene in scenes:
        axes = camera_axes(scene.picture_settings, box, azimuth=azimuth, elevation=elevation)
        settings = orbit_viewpoint(scene.picture_settings, azimuth=azimuth, elevation=elevation)
        is_seen_from_above = axes[_TOWARDS_EYE, 1] >= 0  # from below, a ground would hide the scene
        has_ground = may_have_ground(scene, box) and is_seen_from_above
        directions = np.vstack([axes, _GROUND_DIRECTIONS]) if has_ground else axes

        fitted_directions = directions
        if not is_eye_fitted(scene.picture_settings):
            # The line of sight needs no fitting, and along it every shape of a flat figure is outermost.
            fitted_directions = np.delete(directions, _TOWARDS_EYE, axis=0)
        shapes = outer_shapes(scene, fitted_directions, with_floor=has_ground)
        pieces = pieces_of(replace(scene, shapes=shapes, picture_settings=settings))

        points = np.vstack([points, outline_points(scene, pieces, directions)])
        points = outer_points(points, directions)
        largest_floor = max(largest_floor, floor_area(pieces)) if has_ground else 0

    if not len(points):
        return None
    ground = ground_patch_under(points, largest_floor, ground_level) if has_ground else None
    if ground:
        rim = ground.points()[-1]
        points = np.vstack([points, rim])
    framing = Framing(
        settings=scene.picture_settings, viewpoint=settings.viewpoint, axes=axes, points=points, ground=ground
    )
    _warn_if_mostly_hidden(scene, framing)
    return framing


def _warn_if_mostly_hidden(scene: Scene, framing: Framing) -> None:
    """Warn if a view file places a camera in perspective so that most of the scene is outside the picture."""
    settings = framing.settings
    if not settings.perspective or is_eye_fitted(settings):
        return
    points = skeleton_points(scene)
    if not len(points):
        return
    camera = fit_camera(settings, framing.axes, framing.points)
    pixels = camera.to_pixels(points)
    is_shown = ((pixels >= 0) & (pixels <= camera.size)).all(axis=1)
    if is_shown.mean() < _LEAST_SHARE_SHOWN:
        logging.getLogger("lsys").warning(
            "warning: most of the model is outside the view file's camera. Change 'viewpoint' or "
            "'view reference point', or remove both so that lsys places the camera."
        )
