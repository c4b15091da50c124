"""A flat scene as an SVG drawing of lines, polygons, circles and text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsys.engine.spans import spans
from lsys.errors import error
from lsys.geometry.circles import unit
from lsys.geometry.shapes import back_colours
from lsys.io.output import replacing
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import FARTHEST, is_placed
from lsys.view.camera import Camera, camera_for
from lsys.view.exports.svg_legend import Key, hex_of, key_of
from lsys.view.exports.plane import TOLERANCE, facing
from lsys.view.exports.exported_scene import Subject, nothing_drawn
from lsys.view.exports.text_arrays import Texts, escaped, filled, in_groups, texts_of, write_texts
from lsys.view.lighting import Lighting

_SIDE, _MARGIN = 1000, 20  # in pixels
_CPFG_PIXEL = 2  # widths and fonts were chosen for a window of half that side


class _Marks(NamedTuple):
    elements: Texts
    depth: NDArray[Any]  # of each one's nearest point, rising towards the eye
    order: NDArray[Any]


def write(subject: Subject, path: Path) -> None:
    with np.errstate(all="ignore"):
        scene = _drawable(subject.scene)
        points, reach = _skeleton(scene)
        if not len(points):
            raise nothing_drawn(path)
        camera = camera_for(scene, [])
        axes, depth = facing(points, camera.axes)
        if depth > TOLERANCE:
            message = f"SVG is for flat models, and the depth of this one is {depth:.1%} of its size"
            raise error(str(path), message, "use .png for a picture, or .html for one that can be turned")
        sheet = _Sheet(scene, camera, axes, points, reach)
        marks = [*sheet.segments(), *sheet.rounds(), sheet.polygons(), sheet.facets()]
    depths, order = np.concatenate([m.depth for m in marks]), np.concatenate([m.order for m in marks])
    if not scene.staging.z_buffer:
        depths = np.zeros(len(order))
    elif scene.staging.from_file:  # in cpfg the first shape wins where two coincide
        order = -order
    key = key_of(subject.legend) if subject.legend else Key("", 0, 0)
    width, height = sheet.size[0] + key.width, max(sheet.size[1], key.height)
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">'
            f'\n<title>{escaped(path.stem)}</title>\n<rect width="{width}" height="{height}" '
            f'fill="{hex_of(scene.background)}"/>\n<g stroke-linecap="{"round" if scene.thin_lines else "butt"}" '
            'stroke-linejoin="round" fill-rule="evenodd">\n'.encode()
        )
        write_texts(file, pa.concat_arrays([m.elements for m in marks]).take(np.lexsort([order, depths.round(2)])))
        file.write(f"</g>\n<g {_font(scene)}>\n".encode())
        write_texts(file, sheet.labels())
        legend = f'<g transform="translate({sheet.size[0]})">{key.markup}</g>\n' if key.markup else ""
        file.write(f"</g>\n{legend}</svg>\n".encode())


def _drawable(scene: Scene) -> Scene:
    """Without a background scene, and without shapes that are not at a finite place."""
    shapes = scene.shapes

    def near(*columns: NDArray[Any]) -> Any:
        return is_placed(np.column_stack(columns))

    def finite(rows: NDArray[np.void]) -> NDArray[np.void]:
        return rows.compress(near(*(rows[name] for name in rows.dtype.names or () if rows[name].dtype == np.float64)))

    faults, first = np.append(0, np.cumsum(~near(shapes.vertices))), shapes.polygons["first"]
    shapes = replace(
        shapes,
        segments=finite(shapes.segments),
        spheres=finite(shapes.spheres),
        discs=finite(shapes.discs),
        polygons=shapes.polygons[faults[first + shapes.polygons["count"]] == faults[first]],
        facets=shapes.facets[
            near(shapes.nodes["position"])[shapes.facets["nodes"]].all(axis=1) & (shapes.facets["owner"] >= 0)
        ],
    )
    return replace(scene, shapes=shapes, labels=finite(scene.labels))


def _corners(scene: Scene) -> NDArray[np.float64]:
    """Of one polygon after another."""
    rows = spans(scene.shapes.polygons["first"], scene.shapes.polygons["count"])
    corners: NDArray[np.float64] = scene.shapes.vertices[rows]
    return corners


def _skeleton(scene: Scene) -> tuple[NDArray[Any], NDArray[Any]]:
    """The points that must lie in a plane, and how far the drawing reaches around each."""
    shapes, is_wide = scene.shapes, not scene.thin_lines
    exact = np.vstack([_corners(scene), shapes.nodes["position"][shapes.facets["nodes"].ravel()]])
    exact = np.vstack([exact, scene.labels["position"]])
    clouds = [(shapes.segments[end], shapes.segments[f"{end}_radius"] * is_wide) for end in ("start", "end")]
    clouds += [(rounds["centre"], rounds["radius"]) for rounds in (shapes.spheres, shapes.discs)]
    clouds.append((exact, np.zeros(len(exact))))
    return np.vstack([points for points, _ in clouds]), np.abs(np.concatenate([reach for _, reach in clouds]))


def _font_size(scene: Scene) -> float:
    return min(max(scene.staging.font.size, 2), 100) * _CPFG_PIXEL


def _font(scene: Scene) -> str:
    font, family = scene.staging.font, "sans-serif"
    if any(name in font.family for name in ("courier", "mono", "fixed", "typewriter")):
        family = "monospace"
    elif any(name in font.family for name in ("times", "roman", "schoolbook", "palatino")):
        family = "serif"
    style = ' font-weight="bold"' * font.bold + ' font-style="italic"' * font.italic
    return f'font-family="{family}" font-size="{_font_size(scene):g}" xml:space="preserve"{style}'


def _short(*columns: NDArray[Any]) -> list[NDArray[Any]]:
    return [values.round(3) + 0.0 for values in columns]


class _Sheet:
    """Places shapes on the page, where y runs down."""

    def __init__(self, scene: Scene, camera: Camera, axes: Any, points: NDArray[Any], reach: NDArray[Any]) -> None:
        self._scene, self._axes = scene, axes * [[1], [-1], [1]]
        seen = points @ self._axes.T
        self._low, high = (seen - reach[:, None]).min(axis=0), (seen + reach[:, None]).max(axis=0)
        self._scale = _SIDE / max(float((high - self._low)[:2].max()), 1 / FARTHEST)
        self._start = np.array([_MARGIN, _MARGIN + _font_size(scene) * bool(len(scene.labels)), 0])
        ends = self._placed(scene.labels["position"])[:, :2]
        ends[:, 0] += 0.62 * _font_size(scene) * np.array([len(text) for text in scene.labels["text"]]).clip(0, 400)
        corner = np.vstack([((high - self._low) * self._scale + self._start)[:2], ends]).max(axis=0)
        self.size = [round(side) + _MARGIN for side in corner]
        self._lighting, materials = Lighting(scene, camera), scene.materials
        self._rgb = rgb_of(materials["diffuse"] + materials["emitted"] * self._lighting.is_on)
        self._paints = texts_of(
            [
                f'"{hex_of(rgb)}"' + f' opacity="{opacity:.3f}"' * bool(opacity < 1)
                for rgb, opacity in zip(self._rgb, materials["opacity"], strict=True)
            ]
        )

    def _placed(self, points: NDArray[Any]) -> NDArray[np.float64]:
        placed: NDArray[np.float64] = (points @ self._axes.T - self._low) * self._scale + self._start
        return placed

    def _paint(self, colours: NDArray[Any]) -> Texts:
        return self._paints.take(colours % len(self._paints))

    def segments(self) -> Iterator[_Marks]:
        """Lines, and a polygon for each segment that tapers."""
        scene, segments = self._scene, self._scene.shapes.segments
        start, end = self._placed(segments["start"]), self._placed(segments["end"])
        radii = np.abs([segments["start_radius"], segments["end_radius"]]) * self._scale
        if scene.thin_lines:
            pixels = (2 * segments["start_radius"]).round().clip(1, 64)
            radii[:] = pixels * _CPFG_PIXEL / 2 if scene.staging.from_file else 0.5
        depth = np.maximum(start[:, 2], end[:, 2]) + radii.max(axis=0) * (scene.staging.line_style == "cylinder")
        rows = radii[0] == radii[1]
        numbers = _short(*start[rows, :2].T, *end[rows, :2].T, 2 * radii[0, rows])
        template = '<line x1="{}" y1="{}" x2="{}" y2="{}" stroke-width="{}" stroke={}/>\n'
        yield _Marks(
            filled(template, *numbers, self._paint(segments["colour"][rows])), depth[rows], segments["order"][rows]
        )
        rows = ~rows
        start, end, (first, last) = start[rows], end[rows], radii[:, rows, None]
        across = unit(np.cross(end - start, [0, 0, 1]))
        corners = (start + first * across, end + last * across, end - last * across, start - first * across)
        numbers = _short(*(values for corner in corners for values in corner[:, :2].T))
        template = '<polygon points="{},{} {},{} {},{} {},{}" fill={}/>\n'
        yield _Marks(
            filled(template, *numbers, self._paint(segments["colour"][rows])), depth[rows], segments["order"][rows]
        )

    def rounds(self) -> Iterator[_Marks]:
        """Circles; and arcs for the discs that are tilted or have a hole."""
        discs = self._scene.shapes.discs
        normals = unit(discs["normal"]) @ self._axes.T
        is_plain = (np.abs(normals[:, 2]) > 1 - 1e-6) & (discs["hole_radius"] == 0)
        for rounds, bulges in ((self._scene.shapes.spheres, True), (discs[is_plain], False)):
            (x, y, z), radius = self._placed(rounds["centre"]).T, np.abs(rounds["radius"]) * self._scale
            circles = filled(
                '<circle cx="{}" cy="{}" r="{}" fill={}/>\n', *_short(x, y, radius), self._paint(rounds["colour"])
            )
            yield _Marks(circles, z + radius * bulges, rounds["order"])
        discs, normals = discs[~is_plain], normals[~is_plain]
        x, y, z = self._placed(discs["centre"]).T
        outlines = []
        for name in ("radius", "hole_radius"):
            long, short = _short(*np.abs([discs[name], discs[name] * normals[:, 2]]) * self._scale)
            outlines.append(filled("M0,{}A{},{} 0 0 0 0,-{}A{},{} 0 0 0 0,{}Z", *[long, short, long] * 2, long))
        place = _short(x, y, np.degrees(np.arctan2(normals[:, 1], normals[:, 0])))
        template = '<path transform="translate({},{}) rotate({})" d="{}{}" fill={}/>\n'
        yield _Marks(filled(template, *place, *outlines, self._paint(discs["colour"])), z, discs["order"])

    def polygons(self) -> _Marks:
        shapes, polygons = self._scene.shapes, self._scene.shapes.polygons
        counts, (x, y, z) = polygons["count"], self._placed(_corners(self._scene)).T
        owners, following = np.arange(len(counts)).repeat(counts), np.arange(1, len(x) + 1)
        following[np.cumsum(counts) - 1] -= counts
        is_front = np.bincount(owners, x * y[following] - y * x[following], len(counts)) >= 0  # clockwise
        colours = np.where(is_front, polygons["colour"], back_colours(shapes.pens[polygons["pen"]], polygons["colour"]))
        outlines = in_groups(filled("{},{}", *_short(x, y)), counts)
        elements = filled('<polygon points="{}" fill={}/>\n', outlines, self._paint(colours))
        return _Marks(elements, np.bincount(owners, z, len(counts)) / counts, polygons["order"])

    def facets(self) -> _Marks:
        """A thin edge of the same colour hides the seams between neighbours."""
        facets = self._scene.shapes.facets
        corners = self._placed(self._scene.shapes.nodes["position"][facets["nodes"]])
        is_front = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] <= 0
        colours = np.where(is_front, facets["colour"], facets["back_colour"]) % len(self._rgb)
        edges = texts_of([hex_of(rgb) for rgb in self._rgb]).take(colours)
        template = '<polygon points="{},{} {},{} {},{}" fill={} stroke="{}" stroke-width="0.5"/>\n'
        elements = filled(template, *_short(*corners[..., :2].reshape(-1, 6).T), self._paint(colours), edges)
        return _Marks(elements, corners[..., 2].mean(axis=1), facets["order"])

    def labels(self) -> Texts:
        labels = self._scene.labels
        texts, which = np.unique(labels["text"], return_inverse=True)
        x, y, _ = self._placed(labels["position"]).T
        words = texts_of([escaped(text) for text in texts]).take(which)
        template = '<text x="{}" y="{}" fill="rgb({},{},{})">{}</text>\n'
        return filled(template, *_short(x, y), *self._lighting.of_labels().T, words)
