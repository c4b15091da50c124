"""Turns shapes into lines and triangles. Each kind of shape is a template of cells that NumPy repeats."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import band_cells, circles_around, closed_circle_angles, disc_mesh, unit_rows
from lsys.geometry.facets import fan_cells, grid_cells, group_rows, repeated
from lsys.geometry.shapes import Shapes, back_colours, cut_polygons

FARTHEST = 1e150  # beyond this a coordinate counts as not finite, as its square could overflow
_LARGEST_32_BIT_COORDINATE = 1e6
_WIDEST_LINE = 64  # pixels
_SMALLEST_RIBBON_SINE = 1e-3  # a ribbon that points more nearly than this at the eye gets no width
_FACET_TAGS = ("colour", "back_colour", "owner", "order", "texture")

# Round shapes get fewer sides when there are many of them, within these limits.
_FEWEST_SPHERE_SIDES = 4
_MOST_SPHERE_SIDES = 20
_FEWEST_DISC_SIDES = 6
_MOST_DISC_SIDES = 40
_FEWEST_CYLINDER_SIDES = 3
MOST_CYLINDER_SIDES = 64
_DISC_POINTS_PER_SIDE = 2  # on the rim and at the hole
_CYLINDER_POINTS_PER_SIDE = 4  # at each end, one for the wall and one for the cap


class PieceKind(Enum):
    """What the cells of a piece stand for, which decides how they are lit."""

    LINE = auto()
    CLOSED = auto()  # its inside is never seen
    TUBE = auto()
    FLAT = auto()
    DISC = auto()
    SURFACE = auto()


class Piece(NamedTuple):
    """A mesh whose cells have one kind and one texture. A triangle's corners run anticlockwise on its front."""

    form: PieceKind
    points: NDArray[Any]
    normals: NDArray[Any]
    uv: NDArray[Any] | None  # None without a texture
    cells: NDArray[Any]
    tags: dict[str, NDArray[Any]]  # by cell: each of _FACET_TAGS; for lines also `width`, and for polygons also `up`

    def part(self, rows: NDArray[Any]) -> Piece:
        """Some of the cells, with only the points that they need."""
        cells = self.cells[rows]
        is_used = np.zeros(len(self.points), np.bool_)
        is_used[cells] = True
        new_numbers = np.cumsum(is_used) - 1
        return Piece(
            form=self.form,
            points=self.points[is_used],
            normals=self.normals[is_used],
            uv=None if self.uv is None else self.uv[is_used],
            cells=new_numbers[cells],
            tags={name: values[rows] for name, values in self.tags.items()},
        )


class SegmentStyle(NamedTuple):
    """How segments are shown. If they are neither lines nor ribbons, they are cylinders."""

    as_lines: bool
    as_ribbons: bool  # flat, and facing the eye
    widths_in_pixels: bool  # of lines; otherwise every line is one pixel wide
    has_caps: bool  # whether cylinders without a texture are closed at their ends
    towards_eye: NDArray[np.float64]  # a unit vector


def is_placed(points: NDArray[Any]) -> NDArray[np.bool_]:
    """For each row of coordinates, whether they are all finite."""
    return np.asarray((np.abs(points) < FARTHEST).all(axis=1))


def in_32_bits(coordinates: NDArray[Any]) -> NDArray[Any]:
    """The coordinates in single precision, made finite and small enough for OpenGL and for mesh formats."""
    bounded = np.nan_to_num(coordinates).clip(-_LARGEST_32_BIT_COORDINATE, _LARGEST_32_BIT_COORDINATE)
    single: NDArray[np.float32] = bounded.astype(np.float32)
    return single


def line_widths(lines: Piece) -> NDArray[Any]:
    """The width of each line, as a whole number of cpfg's pixels."""
    return round_line_widths(lines.tags["width"])


def round_line_widths(widths: NDArray[Any]) -> NDArray[Any]:
    """The nearest widths that a line can be drawn with."""
    at_least_one = np.fmax(widths.round(), 1)  # unlike `clip`, `fmax` replaces NaN
    rounded: NDArray[Any] = np.fmin(at_least_one, _WIDEST_LINE)
    return rounded


def mesh_shapes(shapes: Shapes, style: SegmentStyle, point_budget: int) -> list[Piece]:
    """All the shapes as pieces, with the lines first. Cells whose coordinates are not finite are left out.

    To keep each kind of round shape near `point_budget` points, the shapes get fewer sides.
    If that is not enough, the thinnest segments become lines.
    """
    pieces = []
    with np.errstate(all="ignore"):
        for piece in _all_pieces(shapes, style, point_budget):
            is_finite = piece.points.min(initial=0) > -FARTHEST and piece.points.max(initial=0) < FARTHEST
            if not is_finite:
                is_cell_placed = is_placed(piece.points)[piece.cells].all(axis=1)
                piece = piece.part(is_cell_placed)
            if len(piece.cells):
                pieces.append(piece)
    return pieces


def _all_pieces(shapes: Shapes, style: SegmentStyle, point_budget: int) -> Iterator[Piece]:
    yield from _segment_pieces(shapes, style, point_budget)
    yield _sphere_piece(shapes, point_budget)
    yield _disc_piece(shapes, point_budget)
    yield from _polygon_pieces(shapes)
    yield from _facet_pieces(shapes)


def _repeat_template(
    form: PieceKind,
    records: NDArray[np.void],
    all_pens: NDArray[np.void],
    *,
    points: NDArray[Any],
    normals: NDArray[Any],
    cells: NDArray[Any],
    uv: NDArray[Any] | None = None,
) -> Piece:
    """A piece with the same cells for each of the shapes in `records`.

    `points` has the shape (shapes, points, 3), and the normals are broadcast to that. Without `uv` there is no texture.
    """
    pens = all_pens[["has_back", "back_colour", "texture"]].take(records["pen"])
    tags = {
        "colour": records["colour"],
        "owner": records["owner"],
        "order": records["order"],
        "back_colour": back_colours(pens, records["colour"]),
        "texture": np.zeros_like(pens["texture"]) if uv is None else pens["texture"],
    }
    return Piece(
        form=form,
        points=points.reshape(-1, 3),
        normals=np.broadcast_to(normals, points.shape).astype(np.float32, order="C").reshape(-1, 3),
        uv=None if uv is None else uv.reshape(-1, 2),
        cells=repeated(cells, nodes=points.shape[1], copies=len(records)).reshape(-1, cells.shape[1]),
        tags={name: values.repeat(len(cells)) for name, values in tags.items()},
    )


def _segment_pieces(shapes: Shapes, style: SegmentStyle, point_budget: int) -> Iterator[Piece]:
    segments = shapes.segments
    if style.as_lines:
        yield _line_piece(segments, shapes.pens, style)
        return

    most_cylinders = point_budget // (_CYLINDER_POINTS_PER_SIDE * _FEWEST_CYLINDER_SIDES)
    excess = len(segments) - most_cylinders
    if excess > 0:
        thinnest = np.argpartition(segments["start_radius"], excess - 1)[:excess]
        is_thin = np.zeros(len(segments), np.bool_)
        is_thin[thinnest] = True
        yield _line_piece(segments.compress(is_thin), shapes.pens, style)
        segments = segments.compress(~is_thin)

    if style.as_ribbons:
        yield _ribbon_piece(segments, shapes.pens, style.towards_eye)
        return

    affordable_sides = point_budget / _CYLINDER_POINTS_PER_SIDE / max(len(segments), 1)
    pens = shapes.pens[segments["pen"]]
    sides = np.minimum(pens["sides"], int(min(MOST_CYLINDER_SIDES, affordable_sides)))
    for rows in group_rows(sides, pens["texture"]):
        yield _cylinder_piece(segments[rows], shapes.pens, sides=int(sides[rows[0]]), has_caps=style.has_caps)


def _line_piece(segments: NDArray[np.void], all_pens: NDArray[np.void], style: SegmentStyle) -> Piece:
    ends = np.stack([segments["start"], segments["end"]], axis=1)
    lines = _repeat_template(
        PieceKind.LINE, segments, all_pens, points=ends, normals=style.towards_eye, cells=np.array([[0, 1]])
    )
    lines.tags["width"] = 2 * segments["start_radius"] if style.widths_in_pixels else np.ones(len(segments))
    return lines


def _ribbon_piece(segments: NDArray[np.void], all_pens: NDArray[np.void], towards_eye: NDArray[Any]) -> Piece:
    """Segments as flat quadrilaterals that face the eye."""
    spines = segments["end"] - segments["start"]
    across = np.cross(unit_rows(spines), towards_eye)
    has_width = np.linalg.norm(across, axis=1, keepdims=True) > _SMALLEST_RIBBON_SINE
    across = unit_rows(across) * has_width  # zero where the ribbon has no width
    return _repeat_template(
        PieceKind.FLAT,
        segments,
        all_pens,
        points=_points_around_ends(segments, spokes=np.stack([across, -across], axis=1)),
        normals=unit_rows(np.cross(across, spines))[:, None],
        cells=grid_cells(rows=1, columns=1),
    )


def _points_around_ends(segments: NDArray[np.void], spokes: NDArray[Any]) -> NDArray[Any]:
    """The points in the directions of each segment's unit spokes: first around its start, and then around its end."""
    around_start = segments["start"][:, None] + spokes * segments["start_radius"][:, None, None]
    around_end = segments["end"][:, None] + spokes * segments["end_radius"][:, None, None]
    return np.hstack([around_start, around_end])


def _cylinder_piece(segments: NDArray[np.void], all_pens: NDArray[np.void], sides: int, has_caps: bool) -> Piece:
    """Segments that have the same texture, as cylinders or cut-off cones with so many sides."""
    pens = all_pens[segments["pen"]]
    spines = segments["end"] - segments["start"]
    axes = unit_rows(spines)
    spokes = _cylinder_spokes(axes, lefts=pens["left"], sides=sides)
    points = _points_around_ends(segments, spokes)
    cells = grid_cells(rows=1, columns=sides)

    # The normals lean towards the narrower end.
    lengths = np.linalg.norm(spines, axis=1)[:, None, None]
    narrowing = (segments["start_radius"] - segments["end_radius"])[:, None, None]
    ring_normals = unit_rows(spokes * lengths + axes[:, None] * narrowing)
    normals = np.hstack([ring_normals, ring_normals])

    uv = _cylinder_uv(pens, sides) if pens["texture"][0] else None
    if uv is not None or not has_caps:
        return _repeat_template(PieceKind.TUBE, segments, all_pens, points=points, normals=normals, cells=cells, uv=uv)

    # The caps have their own copies of the two rings of points, because their normals differ from the wall's.
    ring_size = sides + 1
    start_cap = 2 * ring_size + fan_cells(sides)
    end_cap = 3 * ring_size + fan_cells(sides)[:, ::-1]
    end_normals = np.broadcast_to(axes[:, None], spokes.shape)
    return _repeat_template(
        PieceKind.CLOSED,
        segments,
        all_pens,
        points=np.hstack([points, points]),
        normals=np.hstack([normals, -end_normals, end_normals]),
        cells=np.vstack([cells, start_cap, end_cap]),
    )


def _cylinder_spokes(axes: NDArray[Any], lefts: NDArray[Any], sides: int) -> NDArray[Any]:
    """`sides + 1` unit vectors around each axis. They start and end at the turtle's left, where that was recorded."""
    up = np.cross(lefts, axes)
    is_recorded = np.linalg.norm(up, axis=1, keepdims=True) > 0.5  # the length is about 1 if so, and 0 if not
    any_perpendicular = circles_around(axes, sides=1)[:, 0]
    up = np.where(is_recorded, unit_rows(up), any_perpendicular)
    left = np.cross(axes, up)
    angles = closed_circle_angles(sides)[:, None]
    spokes: NDArray[Any] = left[:, None] * np.cos(angles) + up[:, None] * np.sin(angles)
    return spokes


def _cylinder_uv(pens: NDArray[np.void], sides: int) -> NDArray[Any]:
    """The texture coordinates of cylinders, as an array of shape (cylinders, 2 ends, sides + 1, 2)."""
    at_end = pens["along"] % 1
    along = at_end[:, None] - pens["last_step"][:, None] * [1, 0]  # at the start and at the end
    around = np.linspace(0, 1, sides + 1)
    return np.stack(np.broadcast_arrays(around, along[..., None]), axis=3)


def _sphere_piece(shapes: Shapes, point_budget: int) -> Piece:
    spheres = shapes.spheres
    affordable_sides = (point_budget / max(len(spheres), 1)) ** 0.5
    sides = int(np.clip(affordable_sides, _FEWEST_SPHERE_SIDES, _MOST_SPHERE_SIDES))
    axis = np.array([[0.0, 1.0, 0.0]])
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, sides // 2 + 1)[:, None, None]
    rings = circles_around(axis, sides) * np.cos(latitudes) + axis * np.sin(latitudes)
    unit_sphere = rings.reshape(-1, 3)
    return _repeat_template(
        PieceKind.CLOSED,
        spheres,
        shapes.pens,
        points=spheres["centre"][:, None] + unit_sphere * spheres["radius"][:, None, None],
        normals=unit_sphere,
        cells=band_cells(rings=len(latitudes), sides=sides),
    )


def _disc_piece(shapes: Shapes, point_budget: int) -> Piece:
    discs = shapes.discs
    affordable_sides = point_budget / _DISC_POINTS_PER_SIDE / max(len(discs), 1)
    mesh = disc_mesh(discs, sides=int(np.clip(affordable_sides, _FEWEST_DISC_SIDES, _MOST_DISC_SIDES)))
    normals = unit_rows(discs["normal"])[:, None]
    return _repeat_template(PieceKind.DISC, discs, shapes.pens, points=mesh.points, normals=normals, cells=mesh.cells)


def _polygon_pieces(shapes: Shapes) -> Iterator[Piece]:
    """A piece for the polygons of each texture. As in cpfg, a polygon's corners run clockwise on its front."""
    triangle_counts = shapes.polygons["count"] - 2
    polygons = shapes.polygons.repeat(triangle_counts)  # each triangle's polygon
    corners = cut_polygons(shapes)["corners"][:, ::-1]
    normals = unit_rows(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))[:, None]
    textures = shapes.pens["texture"][polygons["pen"]]
    uv = _polygon_uv(corners, polygons, triangle_counts) if textures.any() else None
    for rows in group_rows(textures):
        piece = _repeat_template(
            PieceKind.FLAT,
            polygons[rows],
            shapes.pens,
            points=corners[rows],
            normals=normals[rows],
            cells=np.array([[0, 1, 2]]),
            uv=uv[rows] if uv is not None and textures[rows[0]] else None,
        )
        piece.tags["up"] = polygons["up"][rows]
        yield piece


def _polygon_uv(corners: NDArray[Any], polygons: NDArray[np.void], triangle_counts: NDArray[Any]) -> NDArray[Any]:
    """The texture coordinates of the corners of triangles. `polygons` holds each triangle's polygon.

    One copy of the texture covers a polygon's bounding box, upright to the turtle at the polygon's first corner.
    """
    sideways = np.cross(polygons["up"], polygons["heading"])
    flat = corners @ np.stack([sideways, polygons["heading"]], axis=2)
    first_triangles = np.cumsum(triangle_counts) - triangle_counts
    low = np.minimum.reduceat(flat.min(axis=1), first_triangles).repeat(triangle_counts, axis=0)
    high = np.maximum.reduceat(flat.max(axis=1), first_triangles).repeat(triangle_counts, axis=0)
    size = np.where(high > low, high - low, 1)
    uv: NDArray[Any] = (flat - low[:, None]) / size[:, None]
    return uv


def _facet_pieces(shapes: Shapes) -> Iterator[Piece]:
    """The facets, split by texture, into surfaces and tubes, and into the model and its background scene."""
    facets = shapes.facets
    whole = Piece(
        form=PieceKind.TUBE,
        points=shapes.nodes["position"],
        normals=shapes.nodes["normal"],
        uv=shapes.nodes["uv"],
        cells=facets["nodes"],
        tags={name: facets[name] for name in _FACET_TAGS},
    )
    is_background = facets["owner"] < 0
    for rows in group_rows(facets["texture"], facets["is_surface"], is_background):
        first = facets[rows[0]]
        piece = whole.part(rows)
        if first["is_surface"]:
            piece = piece._replace(form=PieceKind.SURFACE)
        if not first["texture"]:
            piece = piece._replace(uv=None)
        yield piece
