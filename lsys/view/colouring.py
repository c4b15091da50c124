"""Recolours a scene by the names of its modules or by one of their fields."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.string import ModuleString
from lsys.turtle.palette import materials_of
from lsys.turtle.scene import Scene
from lsys.view.fields import column

BY_MODULE = "module"
_KINDS = ("segments", "spheres", "discs", "polygons", "facets")
_UNKNOWN, _FIRST = 1, 2  # colour indexes, after that of the background
_SHADES = 254


class Legend(NamedTuple):
    """With `names`, each has a colour. Without, the colours run evenly over `span`."""

    title: str
    colours: NDArray[np.uint8]
    names: tuple[str, ...]
    span: tuple[float, float]


def drawn_modules(scene: Scene, size: int) -> NDArray[np.bool_]:
    """For each of a string's modules, whether it draws a shape."""
    drawn = np.zeros(size + 1, np.bool_)  # the last is for the background scene
    for kind in _KINDS:
        drawn[getattr(scene.shapes, kind)["owner"]] = True
    return drawn[:-1]


def drawn_values(scene: Scene, string: ModuleString, field: str) -> NDArray[np.float64]:
    """The field's finite values in the modules that draw a shape."""
    values = column(string, field)
    return values[drawn_modules(scene, len(string)) & np.isfinite(values)]


def recoloured(
    scene: Scene, string: ModuleString, by: str, span: tuple[float, float] | None = None
) -> tuple[Scene, Legend]:
    """Shapes without the field are grey. Unless a `span` is given, it is that of the values that are drawn."""
    from matplotlib import colormaps

    drawn = drawn_modules(scene, len(string))
    if by == BY_MODULE:
        # By the alphabet, so that a name keeps its colour from step to step; declared names get the first ones.
        names = list(dict.fromkeys(k.name for k in sorted(string._alphabet, key=lambda k: len(k.name) < 2) if k.name))
        ranks = {name: rank for rank, name in enumerate(names)}
        numbers = np.array([ranks.get(kind.name, 0) for kind in string._alphabet])[string._types]
        pairs = np.delete(colormaps["tab20"](np.arange(20), bytes=True)[:, :3], [14, 15], axis=0)  # without the greys
        colours, shown = np.vstack([pairs[::2], pairs[1::2]]), np.unique(numbers[drawn])
        indexes = _FIRST + numbers % len(colours)
        legend = Legend(by, colours[shown % len(colours)], tuple(names[number] for number in shown), (0, 0))
    else:
        values, colours = column(string, by), colormaps["viridis"](np.linspace(0, 1, _SHADES), bytes=True)[:, :3]
        finite = values[drawn & np.isfinite(values)]
        low, high = span or ((float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0))
        high = high if high > low else low + max(1.0, abs(low))
        with np.errstate(all="ignore"):
            shades = np.nan_to_num((values - low) / (high - low)).clip(0, 1) * (_SHADES - 1)
        indexes = np.where(np.isnan(values), _UNKNOWN, _FIRST + shades.round())
        legend = Legend(by, colours, (), (low, high))
    return _painted(scene, np.append(indexes, _UNKNOWN).astype(np.int32), colours), legend


def _painted(scene: Scene, indexes: NDArray[np.int32], colours: NDArray[Any]) -> Scene:
    changed = {kind: getattr(scene.shapes, kind).copy() for kind in _KINDS}
    for shapes in changed.values():
        shapes["colour"] = indexes[shapes["owner"]]
    changed["facets"]["back_colour"], changed["facets"]["texture"] = changed["facets"]["colour"], 0
    pens, labels = scene.shapes.pens.copy(), scene.labels.copy()
    pens["has_back"], pens["texture"], labels["colour"] = False, 0, _FIRST + len(colours)
    palette = materials_of(np.vstack([[255, 255, 255], [190, 190, 190], colours, [0, 0, 0]]))
    staging = scene.staging._replace(lights=(), light_direction=None, mode=None)
    return Scene(replace(scene.shapes, pens=pens, **changed), labels, palette, False, (), staging)
