"""Makes an SVG element for each shape and label of a flat scene."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows
from lsys.geometry.meshes import round_line_widths
from lsys.geometry.shapes import back_colours
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.scene import Scene
from lsys.view.exports.markup import escape_markup
from lsys.view.exports.svg_legend import hex_colour
from lsys.view.exports.svg_page import PIXELS_PER_CPFG_PIXEL, SvgPage, polygon_corners
from lsys.view.exports.text_arrays import TextArray, format_rows, join_groups, to_text_array
from lsys.view.lighting import Lighting

_X = 0
_Y = 1
_Z = 2
_DECIMALS = 3  # of a pixel
_THIN_LINE_RADIUS = 0.5  # pixels
_FACE_ON_COSINE = 1 - 1e-6  # a disc that is tilted less than this is drawn as a circle

# `paint` is a colour in quotes, followed by an opacity attribute if the colour needs one.
_LINE = '<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke-width="{width}" stroke={paint}/>\n'
_POLYGON = '<polygon points="{points}" fill={paint}/>\n'
_FACET = '<polygon points="{points}" fill={paint} stroke="{edge_colour}" stroke-width="0.5"/>\n'
_CIRCLE = '<circle cx="{x}" cy="{y}" r="{radius}" fill={paint}/>\n'
_RING = '<path transform="translate({x},{y}) rotate({degrees})" d="{outline}{hole}" fill={paint}/>\n'
_ELLIPSE = "M0,{major}A{minor},{major} 0 0 0 0,-{major}A{minor},{major} 0 0 0 0,{major}Z"  # two arcs of a path
_LABEL = '<text x="{x}" y="{y}" fill="rgb({red},{green},{blue})">{text}</text>\n'


class ShapeElements(NamedTuple):
    """The elements for the shapes of one kind, with what decides which shape covers which."""

    markup: TextArray
    depth: NDArray[Any]  # in pixels, rising towards the eye
    order: NDArray[Any]  # in which the turtle drew the shapes


class _PageSegments(NamedTuple):
    """Segments, with their ends and radii in the page's coordinates."""

    start: NDArray[Any]
    end: NDArray[Any]
    start_radius: NDArray[Any]
    end_radius: NDArray[Any]
    depth: NDArray[Any]
    colour: NDArray[Any]
    order: NDArray[Any]

    def select(self, rows: NDArray[np.bool_]) -> _PageSegments:
        return _PageSegments(*(values[rows] for values in self))


class ElementMaker:
    """Turns a scene's shapes into SVG elements on a page."""

    def __init__(self, scene: Scene, page: SvgPage, lighting: Lighting) -> None:
        self._scene = scene
        self._page = page
        self._lighting = lighting
        materials = scene.materials
        emission = 1.0 if lighting.is_on else 0.0
        colours = [hex_colour(rgb) for rgb in rgb_of(materials["diffuse"] + materials["emitted"] * emission)]
        paints = [_paint_text(colour, opacity) for colour, opacity in zip(colours, materials["opacity"], strict=True)]
        self._hex_colours = to_text_array(colours)
        self._paints = to_text_array(paints)

    def shapes(self) -> list[ShapeElements]:
        """The elements for all the shapes, one kind after another."""
        segments = self._project_segments()
        tapers = segments.start_radius != segments.end_radius
        discs = self._scene.shapes.discs.copy()
        disc_normals = unit_rows(discs["normal"]) @ self._page.axes.T
        colours_of_backs = back_colours(self._scene.shapes.pens[discs["pen"]], discs["colour"])
        discs["colour"] = np.where(disc_normals[:, _Z] >= 0, discs["colour"], colours_of_backs)
        is_circle = (np.abs(disc_normals[:, _Z]) > _FACE_ON_COSINE) & (discs["hole_radius"] == 0)
        return [
            self._lines(segments.select(~tapers)),
            self._trapezoids(segments.select(tapers)),
            self._circles(self._scene.shapes.spheres, are_spheres=True),
            self._circles(discs[is_circle], are_spheres=False),
            self._rings(discs[~is_circle], disc_normals[~is_circle]),
            self._polygons(),
            self._facets(),
        ]

    def labels(self) -> TextArray:
        """The elements for the labels."""
        labels = self._scene.labels
        # Many labels have the same text, so each distinct text is escaped only once.
        distinct_texts, text_rows = np.unique(labels["text"], return_inverse=True)
        texts = to_text_array([escape_markup(text) for text in distinct_texts]).take(text_rows)
        x, y, _ = self._page.project(labels["position"]).T
        red, green, blue = self._lighting.label_colours().T
        return format_rows(_LABEL, x=_rounded(x), y=_rounded(y), red=red, green=green, blue=blue, text=texts)

    def _paint(self, colours: NDArray[Any]) -> TextArray:
        return self._paints.take(colours % len(self._paints))

    def _project_segments(self) -> _PageSegments:
        scene = self._scene
        segments = scene.shapes.segments
        start = self._page.project(segments["start"])
        end = self._page.project(segments["end"])
        radii = np.abs([segments["start_radius"], segments["end_radius"]]) * self._page.scale
        if scene.thin_lines and scene.picture_settings.from_file:
            cpfg_widths = round_line_widths(2 * segments["start_radius"])
            radii[:] = cpfg_widths * PIXELS_PER_CPFG_PIXEL / 2
        elif scene.thin_lines:
            radii[:] = _THIN_LINE_RADIUS
        depth = np.maximum(start[:, _Z], end[:, _Z])
        if scene.picture_settings.line_style == "cylinder":
            depth = depth + radii.max(axis=0)  # its surface is nearer to the eye than its axis
        start_radius, end_radius = radii
        return _PageSegments(
            start=start,
            end=end,
            start_radius=start_radius,
            end_radius=end_radius,
            depth=depth,
            colour=segments["colour"],
            order=segments["order"],
        )

    def _lines(self, segments: _PageSegments) -> ShapeElements:
        """A line for each segment whose width is constant."""
        markup = format_rows(
            _LINE,
            x1=_rounded(segments.start[:, _X]),
            y1=_rounded(segments.start[:, _Y]),
            x2=_rounded(segments.end[:, _X]),
            y2=_rounded(segments.end[:, _Y]),
            width=_rounded(2 * segments.start_radius),
            paint=self._paint(segments.colour),
        )
        return ShapeElements(markup, depth=segments.depth, order=segments.order)

    def _trapezoids(self, segments: _PageSegments) -> ShapeElements:
        """A polygon for each segment that tapers."""
        start = segments.start
        end = segments.end
        towards_eye = [0, 0, 1]
        across = unit_rows(np.cross(end - start, towards_eye))
        start_offset = segments.start_radius[:, None] * across
        end_offset = segments.end_radius[:, None] * across
        corners = np.stack([start + start_offset, end + end_offset, end - end_offset, start - start_offset], axis=1)
        points = _point_lists(corners.reshape(-1, 3), corner_counts=np.full(len(corners), 4))
        markup = format_rows(_POLYGON, points=points, paint=self._paint(segments.colour))
        return ShapeElements(markup, depth=segments.depth, order=segments.order)

    def _circles(self, shapes: NDArray[np.void], are_spheres: bool) -> ShapeElements:
        """A circle for each sphere, or for each disc that faces the eye and has no hole."""
        x, y, z = self._page.project(shapes["centre"]).T
        radius = np.abs(shapes["radius"]) * self._page.scale
        paint = self._paint(shapes["colour"])
        markup = format_rows(_CIRCLE, x=_rounded(x), y=_rounded(y), radius=_rounded(radius), paint=paint)
        depth = z + radius if are_spheres else z
        return ShapeElements(markup, depth=depth, order=shapes["order"])

    def _rings(self, discs: NDArray[np.void], normals: NDArray[Any]) -> ShapeElements:
        """A path of two ellipses for each disc that is tilted or has a hole. `normals` are along the page's axes."""
        x, y, z = self._page.project(discs["centre"]).T
        tilt_cosines = normals[:, _Z]
        minor_axis_degrees = np.degrees(np.arctan2(normals[:, _Y], normals[:, _X]))
        markup = format_rows(
            _RING,
            x=_rounded(x),
            y=_rounded(y),
            degrees=_rounded(minor_axis_degrees),
            outline=self._ellipses(discs["radius"], tilt_cosines),
            hole=self._ellipses(discs["hole_radius"], tilt_cosines),
            paint=self._paint(discs["colour"]),
        )
        return ShapeElements(markup, depth=z, order=discs["order"])

    def _ellipses(self, radii: NDArray[Any], tilt_cosines: NDArray[Any]) -> TextArray:
        """The path of each tilted circle, around the origin and with its minor axis along x."""
        major = np.abs(radii) * self._page.scale
        minor = np.abs(radii * tilt_cosines) * self._page.scale
        return format_rows(_ELLIPSE, major=_rounded(major), minor=_rounded(minor))

    def _polygons(self) -> ShapeElements:
        """A polygon for each of the scene's polygons, in the colour of the side that faces the eye."""
        shapes = self._scene.shapes
        polygons = shapes.polygons
        counts = polygons["count"]
        corners = self._page.project(polygon_corners(self._scene))
        x, y, z = corners.T
        polygon_of_corner = np.arange(len(polygons)).repeat(counts)
        next_corner = np.arange(1, len(corners) + 1)
        last_corners = np.cumsum(counts) - 1
        next_corner[last_corners] -= counts

        # This is the shoelace formula. As y runs down, the area is positive if the corners run clockwise.
        cross_products = x * y[next_corner] - y * x[next_corner]
        double_areas = np.bincount(polygon_of_corner, weights=cross_products, minlength=len(polygons))
        shows_front = double_areas >= 0
        colours_of_backs = back_colours(shapes.pens[polygons["pen"]], polygons["colour"])
        colours = np.where(shows_front, polygons["colour"], colours_of_backs)

        markup = format_rows(_POLYGON, points=_point_lists(corners, counts), paint=self._paint(colours))
        mean_depth = np.bincount(polygon_of_corner, weights=z, minlength=len(polygons)) / counts
        return ShapeElements(markup, depth=mean_depth, order=polygons["order"])

    def _facets(self) -> ShapeElements:
        """A triangle for each facet. A thin edge of the same colour hides the seams between neighbours."""
        shapes = self._scene.shapes
        facets = shapes.facets
        corners = self._page.project(shapes.nodes["position"][facets["nodes"]])
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        shows_front = normals[:, _Z] <= 0  # the page is a mirror image, because its y runs down
        colours = np.where(shows_front, facets["colour"], facets["back_colour"]) % len(self._hex_colours)
        markup = format_rows(
            _FACET,
            points=_point_lists(corners.reshape(-1, 3), corner_counts=np.full(len(facets), 3)),
            paint=self._paint(colours),
            edge_colour=self._hex_colours.take(colours),
        )
        return ShapeElements(markup, depth=corners[..., _Z].mean(axis=1), order=facets["order"])


def _paint_text(colour: str, opacity: float) -> str:
    if opacity < 1:
        return f'"{colour}" opacity="{opacity:.3f}"'
    return f'"{colour}"'


def _point_lists(corners: NDArray[Any], corner_counts: NDArray[Any]) -> TextArray:
    """The `points` attribute of each polygon. `corners` holds the corners of one polygon after another."""
    pairs = format_rows("{x},{y}", x=_rounded(corners[:, _X]), y=_rounded(corners[:, _Y]))
    return join_groups(pairs, corner_counts)


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    """Round numbers for printing. Adding zero turns -0.0 into 0.0."""
    rounded: NDArray[Any] = values.round(_DECIMALS) + 0.0
    return rounded
