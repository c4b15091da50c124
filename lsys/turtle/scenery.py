"""Turns the shapes of a background scene into facets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.circles import unit_rows
from lsys.geometry.facets import FacetMesh, cofactors, fan_cells, grid_cells, group_rows, joined, repeated
from lsys.turtle.formats.palette import MATERIAL, Palette
from lsys.turtle.formats.scenery_file import MATERIAL_NUMBERS, SceneryShape

_SIDES = 32  # of round shapes
_NO_OWNER = -1
_LAST_ORDER = 2**31 - 1  # so that the scenery is drawn after the model
_HIGHEST_SHININESS = 128  # OpenGL's limit
_UNIT_SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])


class MeshedScenery(NamedTuple):
    """A background scene that is ready to be added to a scene."""

    mesh: FacetMesh  # its facets have no owner
    materials: Palette  # to be appended to the scene's palette


class _LocalMeshes(NamedTuple):
    """Meshes of several shapes of one kind, each in its own coordinates."""

    points: NDArray[Any]  # (shapes, points, 3)
    normals: NDArray[Any]  # (shapes, points, 3), of any length
    cells: NDArray[Any]  # which all the shapes share


def mesh_scenery(shapes: Sequence[SceneryShape], first_colour: int, budget: Budget) -> MeshedScenery:
    """The facets and materials of a background scene. The facets' colours are numbered from `first_colour`."""
    distinct_materials, material_index = np.unique([shape.material for shape in shapes], axis=0, return_inverse=True)
    colours = first_colour + material_index.reshape(-1)
    kinds = np.array([shape.kind for shape in shapes])
    number_counts = np.array([len(shape.numbers) for shape in shapes])
    meshes = []
    for rows in group_rows(kinds, number_counts):
        alike = [shapes[row] for row in rows]
        meshes.append(_placed_mesh(alike, colours[rows], budget))
    return MeshedScenery(mesh=joined(meshes), materials=_palette_of(distinct_materials))


def _palette_of(numbers: NDArray[np.float64]) -> Palette:
    """The materials that rows of numbers of `material` commands describe."""
    given = np.ascontiguousarray(numbers, np.float64).view(MATERIAL_NUMBERS).reshape(-1)
    materials = np.zeros(len(given), MATERIAL)
    for name in ("ambient", "diffuse", "specular", "emitted"):
        materials[name] = given[name]
    materials["opacity"] = given["diffuse_alpha"].clip(0, 1)
    materials["shininess"] = given["shininess"].clip(0, _HIGHEST_SHININESS)
    return materials


def _placed_mesh(shapes: Sequence[SceneryShape], colours: NDArray[Any], budget: Budget) -> FacetMesh:
    """The facets, in the model's coordinates, of shapes that have the same kind and equally many numbers."""
    kind = shapes[0].kind
    numbers = np.array([shape.numbers for shape in shapes])
    most_round_nodes = _SIDES**2 if kind == "sphere" else 3 * _SIDES
    most_nodes = len(shapes) * max(most_round_nodes, 2 * numbers.shape[1])
    budget.spend_on_mesh(nodes=most_nodes, facets=2 * most_nodes)

    is_round = kind in ("sphere", "cone", "cylinder")
    local = _round_meshes(kind, numbers) if is_round else _flat_meshes(kind, numbers)
    matrices = np.array([shape.matrix for shape in shapes])
    axes = matrices[:, :3, :3].swapaxes(1, 2)  # transposed, because points are rows here
    translations = matrices[:, None, :3, 3]
    return FacetMesh.of(
        positions=local.points @ axes + translations,
        normals=unit_rows(local.normals @ cofactors(axes)),
        uv=0,
        cells=repeated(local.cells, nodes=local.points.shape[1], copies=len(shapes)),
        colour=colours[:, None],
        back_colour=colours[:, None],
        owner=_NO_OWNER,
        order=_LAST_ORDER,
    )


def _flat_meshes(kind: str, numbers: NDArray[Any]) -> _LocalMeshes:
    """The meshes of shapes that are made of flat faces. `numbers` has a row for each shape."""
    count = len(numbers)
    faces = _faces(kind, numbers)
    corners = faces.shape[2]
    next_corners = np.roll(faces, -1, axis=2)
    face_normals = np.cross(faces, next_corners).sum(axis=2, keepdims=True)  # Newell's method
    normals = face_normals.repeat(corners, axis=2)
    if kind == "polygonuv":
        # Each corner has its own normal, which is flipped if it points to the back.
        given = numbers.reshape(count, 1, -1, 6)[..., 3:]
        signs = np.where(np.vecdot(given, normals) < 0, -1, 1)
        normals = given * signs[..., None]
    cells = repeated(fan_cells(corners), nodes=corners, copies=faces.shape[1])
    return _LocalMeshes(
        points=faces.reshape(count, -1, 3), normals=normals.reshape(count, -1, 3), cells=cells.reshape(-1, 3)
    )


def _faces(kind: str, numbers: NDArray[Any]) -> NDArray[Any]:
    """The corners of flat-faced shapes, as an array of shape (shapes, faces, corners, 3)."""
    count = len(numbers)
    faces: NDArray[Any]
    if kind == "rectangle":
        sizes = np.pad(numbers, ((0, 0), (0, 1)))  # with 0 for z
        faces = _UNIT_SQUARE * sizes[:, None, None]
    elif kind in ("box", "prism"):
        faces = _unit_cube() * numbers[:, None, None]
    elif kind == "mesh":  # a strip, with a quadrilateral between each pair of points and the next pair
        pairs = numbers.reshape(count, -1, 2, 3)
        faces = np.concatenate([pairs[:, :-1], pairs[:, 1:, ::-1]], axis=2)
    elif kind == "polygonuv":
        faces = numbers.reshape(count, 1, -1, 6)[..., :3]
    else:
        faces = numbers.reshape(count, 1, -1, 3)
    return faces


def _unit_cube() -> NDArray[np.float64]:
    """The corners of the six faces of the unit cube, anticlockwise as seen from outside."""
    near_face = _UNIT_SQUARE[::-1]
    far_face = _UNIT_SQUARE + np.array([0.0, 0.0, 1.0])
    faces = []
    for axis in range(3):
        faces.append(np.roll(near_face, axis, axis=1))
        faces.append(np.roll(far_face, axis, axis=1))
    return np.array(faces)


def _round_meshes(kind: str, numbers: NDArray[Any]) -> _LocalMeshes:
    """The meshes of spheres, cones or cylinders about the y axis. `numbers` has a row for each shape."""
    if kind == "sphere":
        latitudes = np.linspace(-np.pi / 2, np.pi / 2, _SIDES // 2 + 1)
        radii = numbers * np.cos(latitudes)
        heights = numbers * np.sin(latitudes)
        normals = _revolved(outwards=radii, upwards=heights)
    else:
        # A cone's numbers are its bottom radius, top radius and height. A cylinder has one radius for both ends.
        bottom_radius = numbers[:, 0]
        top_radius = numbers[:, -2]
        height = numbers[:, -1]
        narrowing = bottom_radius - top_radius
        radii = np.column_stack([bottom_radius, top_radius])
        heights = height[:, None] * [0, 1]
        normals = _revolved(outwards=np.column_stack([height, height]), upwards=np.column_stack([narrowing, narrowing]))
    points = _revolved(outwards=radii, upwards=heights)
    return _LocalMeshes(points=points, normals=normals, cells=grid_cells(rows=radii.shape[1] - 1, columns=_SIDES))


def _revolved(outwards: NDArray[Any], upwards: NDArray[Any]) -> NDArray[Any]:
    """The vectors that profiles pass through as they turn about the y axis. Each argument is (shapes, rings)."""
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)
    circle = np.column_stack([np.cos(angles), np.zeros_like(angles), np.sin(angles)])
    y_axis = np.array([0.0, 1.0, 0.0])
    vectors: NDArray[Any] = outwards[..., None, None] * circle + upwards[..., None, None] * y_axis
    return vectors.reshape(len(outwards), -1, 3)
