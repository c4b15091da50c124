"""The shapes of a background scene, as facets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.circles import unit
from lsys.geometry.facets import FacetMesh, cofactors, grid_cells, groups, joined, repeated
from lsys.turtle.formats.palette import MATERIAL, Palette
from lsys.turtle.formats.scenery_file import Prop

_SIDES = 32
_SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
_CUBE = np.array([np.roll(face, axis, axis=1) for axis in range(3) for face in (_SQUARE[::-1], _SQUARE + np.eye(3)[2])])


def scenery_of(props: Sequence[Prop], first_colour: int, budget: Budget) -> tuple[FacetMesh, Palette]:
    """The facets, which have no owner, and the materials that their colours stand for from `first_colour` on."""
    different, which = np.unique([prop.material for prop in props], axis=0, return_inverse=True)
    materials = np.zeros(len(different), MATERIAL)
    for name, start in (("ambient", 0), ("diffuse", 4), ("specular", 8), ("emitted", 12)):
        materials[name] = different[:, start : start + 3]
    materials["opacity"], materials["shininess"] = different[:, 7].clip(0, 1), different[:, 16].clip(0, 128)
    sheets = []
    for rows in groups(np.array([prop.kind for prop in props]), np.array([len(prop.numbers) for prop in props])):
        kind, numbers = props[rows[0]].kind, np.array([props[row].numbers for row in rows])
        nodes = len(rows) * max(_SIDES**2 if kind == "sphere" else 3 * _SIDES, 2 * numbers.shape[1])
        budget.spend_on_sheets(nodes, 2 * nodes)
        points, normals, cells = _meshes(kind, numbers)
        matrices = np.array([props[row].matrix for row in rows])
        axes, colour = matrices[:, :3, :3].swapaxes(1, 2), first_colour + which.reshape(-1)[rows, None]
        cells = repeated(cells, points.shape[1], len(rows))
        tags = {"colour": colour, "back_colour": colour, "owner": -1, "order": 2**31 - 1}
        sheets.append(
            FacetMesh.of(points @ axes + matrices[:, None, :3, 3], unit(normals @ cofactors(axes)), 0, cells, **tags)
        )
    return joined(sheets), materials


def _meshes(kind: str, numbers: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Points and normals for each row of numbers, and the cells that they share."""
    count = len(numbers)
    if kind in ("sphere", "cone", "cylinder"):
        return _revolved(kind, numbers)
    if kind == "rectangle":
        faces = (_SQUARE * np.pad(numbers, ((0, 0), (0, 1)))[:, None])[:, None]
    elif kind in ("box", "prism"):
        faces = _CUBE * numbers[:, None, None]
    elif kind == "mesh":
        pairs = numbers.reshape(count, -1, 2, 3)
        faces = np.concatenate([pairs[:, :-1], pairs[:, 1:, ::-1]], axis=2)
    else:
        faces = numbers.reshape(count, 1, -1, 6 if kind == "polygonuv" else 3)[..., :3]
    corners = faces.shape[2]
    normals = np.cross(faces, np.roll(faces, -1, axis=2)).sum(axis=2, keepdims=True).repeat(corners, axis=2)
    if kind == "polygonuv":
        given = numbers.reshape(count, 1, -1, 6)[..., 3:]
        normals = given * np.where(np.vecdot(given, normals) < 0, -1, 1)[..., None]
    fan = np.column_stack([np.zeros(corners - 2, np.int64), np.arange(1, corners - 1), np.arange(2, corners)])
    cells = repeated(fan, corners, faces.shape[1]).reshape(-1, 3)
    return faces.reshape(count, -1, 3), normals.reshape(count, -1, 3), cells


def _revolved(kind: str, numbers: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """About the y axis."""
    if kind == "sphere":
        latitudes = np.linspace(-np.pi / 2, np.pi / 2, _SIDES // 2 + 1)
        radii, heights = outwards, upwards = numbers * np.cos(latitudes), numbers * np.sin(latitudes)
    else:
        radii, heights = numbers[:, [0, -2]], numbers[:, -1:] * [0, 1]
        outwards, upwards = numbers[:, [-1, -1]], (radii[:, :1] - radii[:, 1:]).repeat(2, axis=1)
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)
    circle, axis = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]), np.eye(3)[1]
    points, normals = (
        (across[..., None, None] * circle + along[..., None, None] * axis).reshape(len(numbers), -1, 3)
        for across, along in ((radii, heights), (outwards, upwards))
    )
    return points, normals, grid_cells(radii.shape[1] - 1, _SIDES)
