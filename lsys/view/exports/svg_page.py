"""Works out the size of an SVG drawing, and where each point of a scene goes in it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.spans import spans
from lsys.geometry.meshes import FARTHEST
from lsys.turtle.scene import Scene

_LONGER_SIDE = 1000  # pixels, without margins
_MARGIN = 20  # pixels
# Models choose their line widths and fonts for cpfg's window, whose side is half as long.
PIXELS_PER_CPFG_PIXEL = 2
_SMALLEST_FONT = 2  # in cpfg's pixels
_LARGEST_FONT = 100
_LETTER_WIDTH = 0.62  # an estimate, as a share of the font size
_LONGEST_LABEL = 400  # letters; the page does not grow for more


class Anchors(NamedTuple):
    """The points that fix a scene's shapes: ends, centres and corners. In a flat scene they lie in one plane."""

    points: NDArray[Any]
    radii: NDArray[Any]  # how far the drawing extends around each point


def anchors_of(scene: Scene) -> Anchors:
    """Collect the anchors of all the shapes and labels."""
    shapes = scene.shapes
    segments = shapes.segments
    facet_corners = shapes.nodes["position"][shapes.facets["nodes"].ravel()]
    corners = np.vstack([polygon_corners(scene), facet_corners, scene.labels["position"]])
    points = [segments["start"], segments["end"], shapes.spheres["centre"], shapes.discs["centre"], corners]
    if scene.thin_lines:  # their widths are in pixels, and not in the scene's units
        segment_radii = np.zeros(2 * len(segments))
    else:
        segment_radii = np.concatenate([segments["start_radius"], segments["end_radius"]])
    radii = [segment_radii, shapes.spheres["radius"], shapes.discs["radius"], np.zeros(len(corners))]
    return Anchors(points=np.vstack(points), radii=np.abs(np.concatenate(radii)))


def polygon_corners(scene: Scene) -> NDArray[np.float64]:
    """The corners of all the polygons, one polygon after another."""
    polygons = scene.shapes.polygons
    corners: NDArray[np.float64] = scene.shapes.vertices[spans(polygons["first"], polygons["count"])]
    return corners


def font_size_of(scene: Scene) -> float:
    """The size of the labels, in pixels of the page."""
    cpfg_size = min(max(scene.picture_settings.font.size, _SMALLEST_FONT), _LARGEST_FONT)
    return cpfg_size * PIXELS_PER_CPFG_PIXEL


class SvgPage:
    """A page that just holds a scene. On the page x runs right, y down and z towards the eye, all in pixels."""

    def __init__(self, scene: Scene, plane_axes: NDArray[np.float64], anchors: Anchors) -> None:
        """The rows of `plane_axes` are right, up and towards the eye."""
        self.axes = plane_axes * [[1], [-1], [1]]
        along_axes = anchors.points @ self.axes.T
        radii = anchors.radii[:, None]
        self._low = (along_axes - radii).min(axis=0)
        extent = (along_axes + radii).max(axis=0) - self._low
        longer_side = max(float(extent[:2].max()), 1 / FARTHEST)  # never zero, even for a single point
        self.scale = _LONGER_SIDE / longer_side  # pixels for a unit of the scene

        top_margin: float = _MARGIN
        if len(scene.labels):
            top_margin += font_size_of(scene)  # a label stands above its point
        self._origin = np.array([_MARGIN, top_margin, 0])

        far_corner = (extent * self.scale + self._origin)[:2]
        right, bottom = np.vstack([far_corner, self._label_ends(scene)]).max(axis=0)
        self.width: int = round(right) + _MARGIN
        self.height: int = round(bottom) + _MARGIN

    def project(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Convert points from the scene's coordinates to the page's."""
        projected: NDArray[np.float64] = (points @ self.axes.T - self._low) * self.scale + self._origin
        return projected

    def _label_ends(self, scene: Scene) -> NDArray[np.float64]:
        """Estimate the x and y of the right end of each label."""
        lengths = np.array([len(text) for text in scene.labels["text"]]).clip(0, _LONGEST_LABEL)
        ends = self.project(scene.labels["position"])[:, :2]
        ends[:, 0] += _LETTER_WIDTH * font_size_of(scene) * lengths
        return ends
