"""Surfaces: those of files, which `~` places, and the bicubic patches that `@PS`, `@PC` and `@PD` make."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.circles import unit
from lsys.geometry.facets import FacetMesh, cofactors, grid_cells, groups, repeated, spread
from lsys.geometry.shapes import back_colours
from lsys.turtle.commands import Op
from lsys.turtle.formats.surface_files import DEFAULT_STEPS, Surface
from lsys.turtle.formats.view_file import View
from lsys.turtle.marks import Trail

# The Bezier, B-spline and cardinal bases: row k has each control point's coefficient of t^k.
_BASES = np.array(
    [
        np.array([[1, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]),
        np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6,
        np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2,
    ]
)
_INSET = 1e-3  # normals are taken this far inside a patch, whose edge may have shrunk to a point


def _sampled(controls: NDArray[Any], basis: NDArray[Any], rows: int, columns: int) -> tuple[NDArray[Any], ...]:
    """Each patch's grid of points and of normals, and the parameters and cells that all patches share."""

    def weights(steps: int, inset: float, is_slope: bool = False) -> NDArray[Any]:
        powers = np.vander(np.linspace(0, 1, steps + 1).clip(inset, 1 - inset), 4, increasing=True)
        blend: NDArray[Any] = (powers[:, :3] * [1, 2, 3]) @ basis[1:] if is_slope else powers @ basis
        return blend

    def grid(down: NDArray[Any], along: NDArray[Any]) -> NDArray[Any]:
        blended: NDArray[Any] = np.moveaxis(down @ np.moveaxis(controls, 3, 1) @ along.T, 1, 3)
        return blended.reshape(len(controls), (rows + 1) * (columns + 1), 3)

    down = grid(weights(rows, _INSET, True), weights(columns, _INSET))
    along = grid(weights(rows, _INSET), weights(columns, _INSET, True))
    uv = np.indices((rows + 1, columns + 1)).reshape(2, -1).T / [rows, columns]
    points = grid(weights(rows, 0), weights(columns, 0))
    return points, unit(np.cross(along, down)), uv, grid_cells(rows, columns)[:, ::-1]


def _template(surface: Surface) -> tuple[NDArray[Any], ...]:
    """Points, normals, places in the texture, and cells."""
    if len(surface.patches):
        points, normals, uv, cells = _sampled(surface.patches, _BASES[0], *surface.steps)
        cells = repeated(cells, len(uv), len(points)).reshape(-1, 3)
        return points.reshape(-1, 3), normals.reshape(-1, 3), np.tile(uv, (len(points), 1)), cells
    points, normals, uv = np.split(surface.triangles, [3, 6], axis=2)
    faces = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])[:, None]
    normals = unit(np.where(normals.any(axis=2, keepdims=True), normals, faces))
    cells = np.arange(3 * len(points)).reshape(-1, 3)
    cells = np.where((faces * normals).sum(axis=(1, 2))[:, None] < 0, cells[:, ::-1], cells)
    return points.reshape(-1, 3), normals.reshape(-1, 3), uv.reshape(-1, 2), cells


def _covers_surface(view: View) -> NDArray[np.bool_]:
    """By texture number."""
    return np.array([False, *(bool(texture and texture.per_surface) for texture in view.textures)])


def _tags(trail: Trail, rows: NDArray[Any]) -> dict[str, Any]:
    colour, pens = trail.marks["colour"][rows, None], trail.pens[rows, None]
    order = trail.marks["order"][rows, None]
    back = back_colours(pens, colour)
    return {"colour": colour, "back_colour": back, "order": order, "texture": pens["texture"], "is_surface": True}


def placed_surfaces(
    trail: Trail, names: Sequence[str], view: View, budget: Budget, lacks: set[str]
) -> Iterator[FacetMesh]:
    """`names` are those of the module types."""
    placed = trail.rows(Op.SURFACE)
    for group in groups(trail.marks["code"][placed]):
        rows = placed[group]
        name = names[trail.marks["code"][rows[0]]]
        if name in view.surfaces:
            yield _copies(trail, rows, view.surfaces[name], view, budget)
        else:
            lacks.add(f"~{name} (there is no such surface)")


def _copies(trail: Trail, rows: NDArray[Any], surface: Surface, view: View, budget: Budget) -> FacetMesh:
    given = int(trail.counts[rows[0]])
    sizes = trail.values[rows][:, [0, 1, 2] if given >= 3 else [0, 0, 0]] if given else np.ones(3)
    sizes = sizes * trail.marks["scale"][rows, None]
    rows, sizes = rows[sizes.all(axis=1)], sizes[sizes.all(axis=1)]
    (down, along), patches, triangles = surface.steps, len(surface.patches), len(surface.triangles)
    nodes, facets = patches * (down + 1) * (along + 1) + 3 * triangles, patches * 2 * down * along + triangles
    budget.spend_on_sheets(nodes * (len(rows) + 1), facets * (len(rows) + 1))
    points, normals, uv, cells = _template(surface)
    marks, tags = trail.marks[rows], _tags(trail, rows)
    if 0 < surface.texture <= len(view.textures) and view.textures[surface.texture - 1]:
        tags["texture"] = np.full((len(rows), 1), surface.texture)
    if patches:
        uv = np.where(_covers_surface(view)[tags["texture"]][..., None], spread(points[:, :2], 0), uv)
        is_lit = view.staging.mode in ("flat", "shaded", "shadows")
        if is_lit and view.palette is not None and view.palette["is_mapped"].all():
            for side, own in zip(("colour", "back_colour"), surface.patch_colours.T, strict=True):
                own = own.repeat(len(cells) // patches)
                tags[side] = np.where(own != 0, own, tags[side])
    axes = np.stack([marks["left"], marks["heading"], marks["up"]], axis=1) * sizes[..., None]
    positions = points @ axes + marks["position"][:, None]
    return FacetMesh.of(positions, unit(normals @ cofactors(axes)), uv, repeated(cells, len(points), len(rows)), **tags)


def _latest(keys: NDArray[Any], times: NDArray[Any], wanted: NDArray[Any], before: NDArray[Any]) -> NDArray[Any]:
    """For each wanted key, the last of the events' `times` that has it and is earlier than `before`; or else 0."""
    events = np.sort(np.append(keys.astype(np.int64) << 31 | times, -1))
    found = events[np.searchsorted(events, wanted.astype(np.int64) << 31 | before) - 1]
    return np.where(found >> 31 == wanted, found & (2**31 - 1), 0)


def defined_patches(trail: Trail, view: View, budget: Budget, lacks: set[str]) -> Iterator[FacetMesh]:
    """A patch's control points outlast the branch that sets them."""
    drawn = trail.rows(Op.PATCH)
    if not len(drawn):
        return
    budget.spend(2000 * len(drawn) + 100 * len(trail.marks))
    ids = np.unique(trail.values[:, 0], return_inverse=True)[1]
    starts, setters = trail.rows(Op.NEW_PATCH), trail.rows(Op.PATCH_POINT)
    places = trail.values[setters, 1:3]
    usable = (trail.counts[setters] >= 3) & ((places > -1) & (places < 4)).all(axis=1)
    setters, slots = setters[usable], places[usable].astype(np.int64) @ [4, 1]
    started = _latest(ids[starts], starts, ids[drawn], drawn)
    controls = _latest(16 * ids[setters] + slots, setters, 16 * ids[drawn, None] + np.arange(16), drawn[:, None])
    whole = (controls > started[:, None]).all(axis=1)
    if not whole.all():
        lacks.add("@PD (a control point has not been set)")
    drawn, controls, kinds = drawn[whole], controls[whole], trail.values[started[whole], 1]
    kinds = np.where((kinds >= 1) & (kinds <= len(_BASES)), kinds, 1).astype(np.int64) - 1
    steps = np.where(trail.counts[drawn, None] >= 3, trail.values[drawn, 1:3], DEFAULT_STEPS)
    steps = np.floor(np.fmin(np.fmax(steps, 1), 2**30))
    budget.spend_on_sheets((steps + 1).prod(axis=1).sum(), 2 * steps.prod(axis=1).sum())
    for group in groups(kinds, *steps.T):
        corners, tags = trail.marks["position"][controls[group]].reshape(-1, 4, 4, 3), _tags(trail, drawn[group])
        points, normals, uv, cells = _sampled(corners, _BASES[kinds[group[0]]], *map(int, steps[group[0]]))
        uv = np.where(_covers_surface(view)[tags["texture"]][..., None], spread(points[..., :2], 1), uv)
        yield FacetMesh.of(points, normals, uv, repeated(cells, points.shape[1], len(points)), **tags)
