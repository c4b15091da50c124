"""A scene as lines and triangles. Each kind of shape is a template that NumPy repeats."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import bands, circles_around, disc_mesh, unit
from lsys.geometry.facets import grid_cells, groups, repeated
from lsys.geometry.shapes import Shapes, back_colours, cut_polygons
from lsys.turtle.formats.picture_settings import PictureSettings
from lsys.turtle.scene import Scene

FARTHEST = 1e150  # beyond this a place counts as not finite, as its square could overflow
_POINT_BUDGET = 6_000_000
_MOST_SIDES = 64
_WIDEST_LINE = 64
_TAGS = ("colour", "back_colour", "owner", "order", "texture")


class PieceKind(Enum):
    LINE = auto()
    CLOSED = auto()  # its inside is never seen
    TUBE = auto()
    FLAT = auto()
    DISC = auto()
    SURFACE = auto()


class Piece(NamedTuple):
    """Cells of one form and one texture. A triangle's corners run anticlockwise as seen from its front."""

    form: PieceKind
    points: NDArray[Any]
    normals: NDArray[Any]
    uv: NDArray[Any] | None  # None without a texture
    cells: NDArray[Any]
    tags: dict[str, NDArray[Any]]  # each of _TAGS for each cell; and for lines the `width`, for polygons the `up`

    def part(self, rows: NDArray[Any]) -> Piece:
        """Some of the cells, with only the points that they need."""
        used = np.zeros(len(self.points), np.bool_)
        used[self.cells[rows]] = True
        cells, uv = (np.cumsum(used) - 1)[self.cells[rows]], None if self.uv is None else self.uv[used]
        tags = {name: values[rows] for name, values in self.tags.items()}
        return Piece(self.form, self.points[used], self.normals[used], uv, cells, tags)


def is_placed(points: NDArray[Any]) -> NDArray[np.bool_]:
    """For each row, whether it is at a finite place."""
    return np.asarray((np.abs(points) < FARTHEST).all(axis=1))


def in_32_bits(coordinates: NDArray[Any]) -> NDArray[Any]:
    """Finite, and small enough for OpenGL and mesh formats."""
    bounded: NDArray[np.float32] = np.nan_to_num(coordinates).clip(-1e6, 1e6).astype(np.float32)
    return bounded


def line_widths(lines: Piece) -> NDArray[Any]:
    """In whole pixels of cpfg's."""
    widths: NDArray[Any] = np.fmin(np.fmax(lines.tags["width"].round(), 1), _WIDEST_LINE)
    return widths


def towards_viewpoint(staging: PictureSettings) -> NDArray[np.float64]:
    away = np.subtract(staging.viewpoint, staging.target)
    return unit(away) if np.linalg.norm(away) > 0 else np.array([0.0, 0.0, -1.0])


def pieces_of(scene: Scene, budget: int = _POINT_BUDGET) -> list[Piece]:
    """Lines come first. Cells that are not at a finite place are left out.

    To keep each kind of round shape near `budget` points they get fewer sides, and then the thinnest segments none.
    """
    pieces = []
    with np.errstate(all="ignore"):
        for piece in _pieces(scene, budget):
            if not -FARTHEST < piece.points.min(initial=0) <= piece.points.max(initial=0) < FARTHEST:
                piece = piece.part(is_placed(piece.points)[piece.cells].all(axis=1))
            if len(piece.cells):
                pieces.append(piece)
    return pieces


def _pieces(scene: Scene, budget: int) -> Iterator[Piece]:
    shapes = scene.shapes
    yield from _segments(scene, budget)
    sides = int(np.clip((budget / max(len(shapes.spheres), 1)) ** 0.5, 4, 20))
    axis, spheres = np.array([[0.0, 1.0, 0.0]]), shapes.spheres
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, sides // 2 + 1)[:, None, None]
    ball = (circles_around(axis, sides) * np.cos(latitudes) + axis * np.sin(latitudes)).reshape(-1, 3)
    points = spheres["centre"][:, None] + ball * spheres["radius"][:, None, None]
    yield _copies(PieceKind.CLOSED, shapes, spheres, points, ball, bands(len(latitudes), sides))
    points, cells = disc_mesh(shapes.discs, int(np.clip(budget / 2 / max(len(shapes.discs), 1), 6, 40)))
    yield _copies(PieceKind.DISC, shapes, shapes.discs, points, unit(shapes.discs["normal"])[:, None], cells)
    yield from _polygons(shapes)
    facets, nodes = shapes.facets, shapes.nodes
    whole = Piece(
        PieceKind.TUBE, nodes["position"], nodes["normal"], nodes["uv"], facets["nodes"], {n: facets[n] for n in _TAGS}
    )
    for rows in groups(facets["texture"], facets["is_surface"], facets["owner"] < 0):
        first, piece = facets[rows[0]], whole.part(rows)
        yield piece._replace(
            form=PieceKind.SURFACE if first["is_surface"] else PieceKind.TUBE, uv=piece.uv if first["texture"] else None
        )


def _copies(
    form: PieceKind,
    shapes: Shapes,
    own: NDArray[np.void],
    points: NDArray[Any],
    normals: Any,
    cells: Any,
    uv: Any = None,
) -> Piece:
    """The same cells, over points of shape (shapes, points, 3), for each of `own`."""
    pens = shapes.pens[["has_back", "back_colour", "texture"]].take(own["pen"])
    tags = {name: own[name] for name in ("colour", "owner", "order")}
    tags |= {"back_colour": back_colours(pens, own["colour"]), "texture": pens["texture"] * (uv is not None)}
    return Piece(
        form,
        points.reshape(-1, 3),
        np.broadcast_to(normals, points.shape).astype(np.float32, order="C").reshape(-1, 3),
        None if uv is None else uv.reshape(-1, 2),
        repeated(cells, points.shape[1], len(own)).reshape(-1, cells.shape[1]),
        {name: values.repeat(len(cells)) for name, values in tags.items()},
    )


def _lines(scene: Scene, segments: NDArray[np.void]) -> Piece:
    ends = np.stack([segments["start"], segments["end"]], axis=1)
    lines = _copies(PieceKind.LINE, scene.shapes, segments, ends, towards_viewpoint(scene.staging), np.array([[0, 1]]))
    in_pixels = scene.thin_lines and scene.staging.from_file
    return lines._replace(
        tags=lines.tags | {"width": 2 * segments["start_radius"] if in_pixels else np.ones(len(ends))}
    )


def _segments(scene: Scene, budget: int) -> Iterator[Piece]:
    shapes, staging, segments = scene.shapes, scene.staging, scene.shapes.segments
    if scene.thin_lines:
        yield _lines(scene, segments)
        return
    if (spare := len(segments) - budget // 12) > 0:
        is_thin = np.zeros(len(segments), np.bool_)
        is_thin[np.argpartition(segments["start_radius"], spare - 1)[:spare]] = True
        yield _lines(scene, segments.compress(is_thin))
        segments = segments.compress(~is_thin)
    most_sides, eye = int(min(_MOST_SIDES, budget / 4 / max(len(segments), 1))), towards_viewpoint(staging)
    if staging.line_style == "polygon":
        across = np.cross(unit(segments["end"] - segments["start"]), eye)
        across = unit(across) * (np.linalg.norm(across, axis=1, keepdims=True) > 1e-3)
        normals = unit(np.cross(across, segments["end"] - segments["start"]))[:, None]
        edges = _around(segments, np.stack([across, -across], axis=1))
        yield _copies(PieceKind.FLAT, shapes, segments, edges, normals, grid_cells(1, 1))
    else:
        pens = shapes.pens[segments["pen"]]
        for rows in groups(sides := np.minimum(pens["sides"], most_sides), pens["texture"]):
            yield _cylinders(shapes, segments[rows], int(sides[rows[0]]), capped=not staging.from_file)


def _around(segments: NDArray[np.void], spokes: NDArray[Any]) -> NDArray[Any]:
    return np.hstack(
        [segments[end][:, None] + spokes * segments[f"{end}_radius"][:, None, None] for end in ("start", "end")]
    )


def _cylinders(shapes: Shapes, segments: NDArray[np.void], sides: int, capped: bool) -> Piece:
    """cpfg leaves their ends open. A seam runs along the turtle's left side, where that has been recorded."""
    pens, reach = shapes.pens[segments["pen"]], segments["end"] - segments["start"]
    axes = unit(reach)
    up = np.cross(pens["left"], axes)
    up = np.where(np.linalg.norm(up, axis=1, keepdims=True) > 0.5, unit(up), circles_around(axes, 1)[:, 0])
    angles = (np.arange(sides + 1) % sides * (2 * np.pi / sides))[:, None]
    circles = np.cross(axes, up)[:, None] * np.cos(angles) + up[:, None] * np.sin(angles)
    narrowing = (segments["start_radius"] - segments["end_radius"])[:, None, None]
    sloped = unit(circles * np.linalg.norm(reach, axis=1)[:, None, None] + axes[:, None] * narrowing)
    points, normals, cells = _around(segments, circles), np.hstack([sloped, sloped]), grid_cells(1, sides)
    if pens["texture"][0]:
        along = (pens["along"] % 1)[:, None] - pens["last_step"][:, None] * [1, 0]
        uv = np.stack(np.broadcast_arrays(np.linspace(0, 1, sides + 1), along[..., None]), axis=3)
        return _copies(PieceKind.TUBE, shapes, segments, points, normals, cells, uv)
    if not capped:
        return _copies(PieceKind.TUBE, shapes, segments, points, normals, cells)
    flat = np.broadcast_to(axes[:, None], circles.shape)
    fan = np.column_stack([np.zeros(sides - 2, np.int64), np.arange(1, sides - 1), np.arange(2, sides)])
    cells = np.vstack([cells, 2 * (sides + 1) + fan, 3 * (sides + 1) + fan[:, ::-1]])
    return _copies(
        PieceKind.CLOSED, shapes, segments, np.hstack([points, points]), np.hstack([normals, -flat, flat]), cells
    )


def _polygons(shapes: Shapes) -> Iterator[Piece]:
    """As in cpfg, the front is the side from which the corners run clockwise."""
    counts = shapes.polygons["count"] - 2
    polygons, corners = shapes.polygons.repeat(counts), cut_polygons(shapes)["corners"][:, ::-1]
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))[:, None]
    textures, uv = shapes.pens["texture"][polygons["pen"]], None
    if textures.any():  # one copy covers a polygon, upright to the turtle at its first corner
        places = corners @ np.stack([np.cross(polygons["up"], polygons["heading"]), polygons["heading"]], axis=2)
        low = np.minimum.reduceat(places.min(axis=1), np.cumsum(counts) - counts).repeat(counts, axis=0)
        high = np.maximum.reduceat(places.max(axis=1), np.cumsum(counts) - counts).repeat(counts, axis=0)
        uv = (places - low[:, None]) / np.where(high > low, high - low, 1)[:, None]
    for rows in groups(textures):
        own_uv = uv[rows] if uv is not None and textures[rows[0]] else None
        piece = _copies(
            PieceKind.FLAT, shapes, polygons[rows], corners[rows], normals[rows], np.array([[0, 1, 2]]), own_uv
        )
        yield piece._replace(tags=piece.tags | {"up": polygons["up"][rows]})
