"""Writes a flat scene as an SVG drawing of lines, polygons, circles and text.

`svg_page` works out where things go on the page, and `svg_elements` makes an element for each shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsys.errors import error
from lsys.geometry.meshes import is_placed
from lsys.geometry.shapes import Shapes
from lsys.io.output import replacing
from lsys.turtle.scene import Scene
from lsys.view.camera import camera_for
from lsys.view.exports.exported_scene import ExportedScene, nothing_drawn_error
from lsys.view.exports.markup import escape_markup
from lsys.view.exports.plane import fit_plane
from lsys.view.exports.svg_elements import ElementMaker, ShapeElements
from lsys.view.exports.svg_legend import SvgLegend, draw_svg_legend, hex_colour
from lsys.view.exports.svg_page import SvgPage, anchors_of, font_size_of
from lsys.view.exports.text_arrays import TextArray, write_texts
from lsys.view.framing import is_blank
from lsys.view.lighting import Lighting
from lsys.view.strays import without_animals, without_strays

_DEPTH_DECIMALS = 2  # of a pixel; shapes whose depths agree to so many decimals are in one plane
_MONOSPACE_WORDS = ("courier", "mono", "fixed", "typewriter")
_SERIF_WORDS = ("times", "roman", "schoolbook", "palatino")


def write_svg(exported: ExportedScene, path: Path) -> None:
    """Write a drawing of a scene, seen face on. A scene that is not flat is an error."""
    with np.errstate(all="ignore"):
        scene = _drawable_part(without_strays(exported.scene, exported.string))
        anchors = anchors_of(scene)
        if not len(anchors.points):
            raise nothing_drawn_error(path)
        # Animals stand out from a flat plant, so the plant alone chooses the plane.
        plant = without_animals(scene, exported.string)
        if is_blank(plant):
            plant = scene
        camera = camera_for(plant, [])
        plant_anchors = anchors if plant is scene else anchors_of(plant)
        plane = fit_plane(plant_anchors.points, camera.axes)
        if plane.is_too_deep:
            message = f"SVG is for flat models, and the depth of this one is {plane.relative_depth:.1%} of its size"
            raise error(str(path), message, "use .png for a picture, or .html for one that can be turned")
        page = SvgPage(scene, plane.axes, anchors)
        maker = ElementMaker(scene, page, Lighting(scene, camera))
        shapes = maker.shapes()
    legend = draw_svg_legend(exported.legend)
    line_cap = "round" if scene.thin_lines else "butt"
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(_header(scene, page, legend, title=path.stem).encode())
        file.write(f'<g stroke-linecap="{line_cap}" stroke-linejoin="round" fill-rule="evenodd">\n'.encode())
        write_texts(file, _back_to_front(shapes, scene))
        file.write(b"</g>\n")
        file.write(f"<g {_font_attributes(scene)}>\n".encode())
        write_texts(file, maker.labels())
        file.write(b"</g>\n")
        if legend.markup:
            file.write(f'<g transform="translate({page.width})">{legend.markup}</g>\n'.encode())
        file.write(b"</svg>\n")


def _header(scene: Scene, page: SvgPage, legend: SvgLegend, title: str) -> str:
    """The opening tag, the title and the background. The legend stands to the right of the page."""
    width = page.width + legend.width
    height = max(page.height, legend.height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">\n'
        f"<title>{escape_markup(title)}</title>\n"
        f'<rect width="{width}" height="{height}" fill="{hex_colour(scene.background)}"/>\n'
    )


def _back_to_front(shapes: Sequence[ShapeElements], scene: Scene) -> TextArray:
    """Sort the elements of all the shapes. SVG has no z-buffer: a later element covers an earlier one."""
    depths = np.concatenate([group.depth for group in shapes])
    order = np.concatenate([group.order for group in shapes])
    if not scene.picture_settings.z_buffer:
        depths = np.zeros(len(order))
    elif scene.picture_settings.from_file:
        order = -order  # where two shapes coincide, cpfg shows the first
    by_depth_then_order = np.lexsort([order, depths.round(_DEPTH_DECIMALS)])
    return pa.concat_arrays([group.markup for group in shapes]).take(by_depth_then_order)


def _font_attributes(scene: Scene) -> str:
    font = scene.picture_settings.font
    if any(word in font.family for word in _MONOSPACE_WORDS):
        family = "monospace"
    elif any(word in font.family for word in _SERIF_WORDS):
        family = "serif"
    else:
        family = "sans-serif"
    attributes = f'font-family="{family}" font-size="{font_size_of(scene):g}" xml:space="preserve"'
    if font.bold:
        attributes += ' font-weight="bold"'
    if font.italic:
        attributes += ' font-style="italic"'
    return attributes


def _drawable_part(scene: Scene) -> Scene:
    """The scene without its background scene, and without the shapes that are not at a finite place."""
    shapes = scene.shapes
    drawable = replace(
        shapes,
        segments=_finite_records(shapes.segments),
        spheres=_finite_records(shapes.spheres),
        discs=_finite_records(shapes.discs),
        polygons=_finite_polygons(shapes),
        facets=_drawable_facets(shapes),
    )
    return replace(scene, shapes=drawable, labels=_finite_records(scene.labels))


def _finite_records(records: NDArray[np.void]) -> NDArray[np.void]:
    """The records in which every coordinate and radius is finite."""
    names = records.dtype.names or ()
    float_fields = [records[name] for name in names if records[name].dtype == np.float64]
    return records.compress(is_placed(np.column_stack(float_fields)))


def _finite_polygons(shapes: Shapes) -> NDArray[Any]:
    """The polygons in which every corner is at a finite place."""
    bad_vertices_before = np.append(0, np.cumsum(~is_placed(shapes.vertices)))
    starts = shapes.polygons["first"]
    ends = starts + shapes.polygons["count"]
    polygons: NDArray[Any] = shapes.polygons[bad_vertices_before[ends] == bad_vertices_before[starts]]
    return polygons


def _drawable_facets(shapes: Shapes) -> NDArray[Any]:
    """The facets that a module drew, and in which every corner is at a finite place."""
    node_is_finite = is_placed(shapes.nodes["position"])
    is_finite = node_is_finite[shapes.facets["nodes"]].all(axis=1)
    has_owner = shapes.facets["owner"] >= 0
    facets: NDArray[Any] = shapes.facets[is_finite & has_owner]
    return facets
