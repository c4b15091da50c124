"""One camera and one ground for all the scenes of a picture or film."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import pieces_of
from lsys.view.bounds import outer_shapes
from lsys.view.camera import Camera, axes_for, extremes, fitted, outline, turned
from lsys.view.ground import GroundPatch, floor_area, plot_under, takes_ground

HOW_TO_DRAW = "a homomorphism can give its modules shapes, as in 'A --> F'"
NOTHING_FINITE = "no shape has a finite position"
_BEARINGS = np.radians(np.arange(0, 180, 22.5))
_UP_AND_AROUND = np.vstack([[0, 1, 0], np.column_stack([np.cos(_BEARINGS), 0 * _BEARINGS, np.sin(_BEARINGS)])])


class Shot(NamedTuple):
    """All that is needed to draw a frame."""

    scene: Scene
    camera: Camera
    plot: GroundPatch | None


class Framing(NamedTuple):
    staging: PictureSettings
    axes: NDArray[np.float64]
    points: NDArray[np.float64]  # a picture that shows these shows everything
    plot: GroundPatch | None

    @property
    def natural_size(self) -> tuple[int, int]:
        return fitted(self.staging, self.axes, self.points).size

    def shot(self, scene: Scene, size: tuple[int, int]) -> Shot:
        scene = replace(scene, staging=scene.staging._replace(viewpoint=self.staging.viewpoint))
        return Shot(scene, fitted(self.staging, self.axes, self.points, size), self.plot)


def is_blank(scene: Scene) -> bool:
    shapes = scene.shapes
    kinds = shapes.segments, shapes.spheres, shapes.discs, shapes.polygons, shapes.facets, scene.labels
    return not any(map(len, kinds))


def framing_of(
    scenes: Iterable[Scene], box: NDArray[Any], azimuth: float | None = None, elevation: float | None = None
) -> Framing | None:
    """`box` is around the skeletons of all the scenes. None if no shape has a finite position."""
    points, floor = np.empty((0, 3)), 0.0
    for scene in scenes:
        axes, staging = axes_for(scene.staging, box, azimuth, elevation), turned(scene.staging, azimuth, elevation)
        has_ground = takes_ground(scene, box) and axes[2, 1] >= 0  # from below, it would hide the scene
        directions = np.vstack([axes, _UP_AND_AROUND]) if has_ground else axes
        # The line of sight needs no fitting, and along it every shape of a flat figure is outermost.
        outer = outer_shapes(scene, np.delete(directions, 2, axis=0), with_floor=has_ground)
        pieces = pieces_of(replace(scene, shapes=outer, staging=staging))
        points = extremes(np.vstack([points, outline(scene, pieces, directions)]), directions)
        floor = max(floor, floor_area(pieces)) if has_ground else 0
    if not len(points):
        return None
    plot = plot_under(points, floor) if has_ground else None
    return Framing(staging, axes, np.vstack([points, plot.points()[-1]]) if plot else points, plot)
