"""Keeps a scene and its tree for the next step, which uses them again if the same shapes are drawn."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys import Queries
from lsys.geometry.shapes import Shapes
from lsys.protocol.queries import cache_of

from .light_scene import LightScene, SceneOptions, build_scene

# These fields of a shape do not affect light. `order` changes whenever a module is added earlier in the string.
_IGNORED_FIELDS = ("order", "pen", "heading", "up", "uv", "back_colour", "texture")


class _KeptScene(NamedTuple):
    """A scene, with all that it was built from."""

    scene: LightScene
    options: SceneOptions
    inputs: list[NDArray[Any]]


def scene_for(queries: Queries, options: SceneOptions, *, key: Hashable) -> LightScene:
    """The scene of one step, exactly as `build_scene` gives it. `key` tells one server's scene from another's."""
    cache = cache_of(queries)
    inputs = [queries.following, queries.names, *_arrays_of(queries.shapes), *_arrays_of(queries.scenery)]
    kept = cache.take(key)
    if not (isinstance(kept, _KeptScene) and kept.options == options and all(map(_are_same, kept.inputs, inputs))):
        del kept  # so that two scenes are never in memory at once
        kept = _KeptScene(build_scene(queries, options), options, inputs)
    cache.put(key, kept, byte_size=_byte_size(kept))
    return kept.scene


def _arrays_of(shapes: Shapes) -> list[NDArray[Any]]:
    return [
        shapes.segments,
        shapes.spheres,
        shapes.discs,
        shapes.polygons,
        shapes.vertices,
        shapes.facets,
        shapes.nodes,
    ]


def _are_same(old: NDArray[Any], new: NDArray[Any]) -> bool:
    """Whether two arrays are the same to the bit, in all that affects light."""
    if old.shape != new.shape:
        return False
    if old.dtype.names:
        return all(_are_same(old[name], new[name]) for name in old.dtype.names if name not in _IGNORED_FIELDS)
    if old.dtype.kind == "f":  # as bits, because NaN differs from itself
        bits = f"i{old.itemsize}"
        return np.array_equal(old.view(bits), new.view(bits))
    return np.array_equal(old, new)


def _byte_size(value: object) -> int:
    """The size of all the arrays in nested tuples and lists."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple | list):
        return sum(map(_byte_size, value))
    return 0
