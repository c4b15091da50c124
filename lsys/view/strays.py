"""Takes out of a scene the animals that have strayed from the plant, so that a camera can be fitted to the rest.

The plant is all that the model's other modules draw. If they draw nothing, no animal is a stray.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import ModuleString, PackedString, packed
from lsys.engine.spans import spans
from lsys.language.alphabet import ModuleType
from lsys.language.animal_words import FIELD_NAMES, AnimalField
from lsys.turtle.scene import Scene
from lsys.view.bounds import bounding_box, skeleton_points
from lsys.view.colouring import SHAPE_KINDS

# Distances from the plant's box, as multiples of its longest side.
_FRAMED_REACH = 0.25
DRAWN_REACH = 100  # a shape that is farther away would use up the precision of the depth buffer


def is_animal(module_type: ModuleType) -> bool:
    """Whether the type has the built-in fields that an `animal` line gives."""
    return module_type.fields[-len(FIELD_NAMES) :] == FIELD_NAMES


def built_in_fields(string: PackedString, positions: NDArray[np.intp]) -> NDArray[Any]:
    """A row for the animal at each position. `AnimalField` numbers the columns."""
    ends = string.offsets[positions + 1]
    fields: NDArray[Any] = string.params[ends[:, None] + np.arange(-len(FIELD_NAMES), 0)]
    return fields


def places_in(fields: NDArray[Any]) -> NDArray[Any]:
    """The columns x, y and z of `built_in_fields`."""
    return fields[:, AnimalField.X : AnimalField.Z + 1]


def without_animals(scene: Scene, string: ModuleString) -> Scene:
    """The scene of the plant alone."""
    return _without_modules(scene, _animal_positions(packed(string)))


def without_strays(scene: Scene, string: ModuleString, reach: float = _FRAMED_REACH) -> Scene:
    """The scene without the animals that are farther from the plant than `reach` times the plant's size."""
    modules = packed(string)
    animals = _animal_positions(modules)
    if not len(animals):
        return scene
    box = bounding_box(skeleton_points(_without_modules(scene, animals)))
    if not len(box) or not np.ptp(box, axis=0).any():  # a plant that is one point has no size to go by
        return scene
    low, high = box
    margin = reach * (high - low).max()
    places = places_in(built_in_fields(modules, animals))
    is_stray = ((places < low - margin) | (places > high + margin)).any(axis=1)
    return _without_modules(scene, animals[is_stray])


def _animal_positions(string: PackedString) -> NDArray[np.intp]:
    codes = string.alphabet.where(is_animal)
    if not codes:
        return np.empty(0, np.intp)
    return np.flatnonzero(np.isin(string.types, codes))


def _without_modules(scene: Scene, positions: NDArray[np.intp]) -> Scene:
    """The scene without the shapes and labels of the modules at these positions."""
    if not len(positions):
        return scene
    old = scene.shapes
    kept = {}
    for kind in SHAPE_KINDS:
        shapes = getattr(old, kind)
        kept[kind] = shapes.compress(~np.isin(shapes["owner"], positions))

    # Corners that no shape uses would still count in the scene's bounds.
    polygons = kept["polygons"]
    vertices = old.vertices[spans(polygons["first"], polygons["count"])]
    polygons["first"] = np.cumsum(polygons["count"]) - polygons["count"]
    facets = kept["facets"]
    node_rows, new_nodes = np.unique(facets["nodes"], return_inverse=True)
    facets["nodes"] = new_nodes.reshape(-1, 3)

    shapes = replace(old, vertices=vertices, nodes=old.nodes[node_rows], **kept)
    labels = scene.labels[~np.isin(scene.labels["owner"], positions)]
    return replace(scene, shapes=shapes, labels=labels)
