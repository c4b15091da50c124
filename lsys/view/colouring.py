"""Recolours a scene by the names of its modules or by one of their fields."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import ModuleString, packed
from lsys.turtle.formats.palette import materials_of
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


class Colouring:
    """Its legend widens to hold each scene that is included, so that the same colour means the same in them all."""

    def __init__(self, by: str) -> None:
        self.by = by
        self._ranks: dict[str, int] = {}  # of the names that are drawn
        self._low, self._high = np.inf, -np.inf

    def include(self, scene: Scene, string: ModuleString) -> None:
        drawn = drawn_modules(scene, len(string))
        if self.by == BY_MODULE:
            ranks = _ranks(string)
            self._ranks |= {
                packed(string).alphabet[code].name: int(ranks[code]) for code in np.unique(packed(string).types[drawn])
            }
        else:
            values = column(string, self.by)
            values = values[drawn & np.isfinite(values)]
            self._low, self._high = float(values.min(initial=self._low)), float(values.max(initial=self._high))

    @property
    def legend(self) -> Legend:
        colours = _colours(self.by == BY_MODULE)
        if self.by == BY_MODULE:
            names = tuple(sorted(self._ranks, key=self._ranks.__getitem__))
            return Legend(self.by, colours[[self._ranks[name] % len(colours) for name in names]], names, (0, 0))
        low, high = (self._low, self._high) if self._low <= self._high else (0.0, 1.0)
        return Legend(self.by, colours, (), (low, high if high > low else low + max(1.0, abs(low))))

    def recoloured(self, scene: Scene, string: ModuleString) -> Scene:
        """Shapes without the field are grey."""
        colours = _colours(self.by == BY_MODULE)
        if self.by == BY_MODULE:
            indexes = _FIRST + _ranks(string)[packed(string).types] % len(colours)
        else:
            values, (low, high) = column(string, self.by), self.legend.span
            with np.errstate(all="ignore"):
                shades = np.nan_to_num((values - low) / (high - low)).clip(0, 1) * (_SHADES - 1)
            indexes = np.where(np.isnan(values), _UNKNOWN, _FIRST + shades.round())
        return _painted(scene, np.append(indexes, _UNKNOWN).astype(np.int32), colours)


def _ranks(string: ModuleString) -> NDArray[np.int64]:
    """For each type. By the alphabet, so that a name keeps its colour from step to step; declared names come first."""
    names = dict.fromkeys(
        kind.name for kind in sorted(packed(string).alphabet, key=lambda k: len(k.name) < 2) if kind.name
    )
    ranks = {name: rank for rank, name in enumerate(names)}
    return np.array([ranks.get(kind.name, 0) for kind in packed(string).alphabet], np.int64)


def _colours(for_names: bool) -> NDArray[np.uint8]:
    from matplotlib import colormaps

    if not for_names:
        return np.asarray(colormaps["viridis"](np.linspace(0, 1, _SHADES), bytes=True)[:, :3])
    pairs = np.delete(colormaps["tab20"](np.arange(20), bytes=True)[:, :3], [14, 15], axis=0)  # without the greys
    return np.vstack([pairs[::2], pairs[1::2]])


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
