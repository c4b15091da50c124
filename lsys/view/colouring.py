"""Recolours a scene by the names of its modules or by one of their fields."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import ModuleString, PackedString, packed
from lsys.language.alphabet import Alphabet
from lsys.turtle.formats.palette import materials_of
from lsys.turtle.scene import Scene
from lsys.view.fields import field_values

BY_MODULE = "module"  # given in place of a field's name, to colour by the modules' names
SHAPE_KINDS = ("segments", "spheres", "discs", "polygons", "facets")  # the fields of `Shapes` that are drawn

# The palette of a recoloured scene has the background, the colour for no value, the legend's colours, and the labels.
_BACKGROUND_RGB = (255, 255, 255)
_NO_VALUE_RGB = (190, 190, 190)
_LABEL_RGB = (0, 0, 0)
_NO_VALUE_INDEX = 1
_FIRST_LEGEND_INDEX = 2

_SHADES = 254  # the colours of a colour bar
_TAB20_GREYS = [14, 15]  # these entries of Matplotlib's colour map would look like the colour for no value


class Legend(NamedTuple):
    """What the colours of a recoloured scene mean: a key with a colour for each name, or a colour bar."""

    title: str
    colours: NDArray[np.uint8]  # a row of RGB for each name, or for each shade of the bar
    names: tuple[str, ...]  # empty for a colour bar
    span: tuple[float, float]  # the values of the bar's first and last shades

    @property
    def is_key(self) -> bool:
        """Whether the legend lists the names of modules, and so is not a colour bar."""
        return self.title == BY_MODULE


def drawn_modules(scene: Scene, size: int) -> NDArray[np.bool_]:
    """For each module of a string of `size` modules, whether the module draws a shape."""
    is_drawn = np.zeros(size + 1, np.bool_)  # the extra entry is for the background scene, whose owner is -1
    for kind in SHAPE_KINDS:
        owners = getattr(scene.shapes, kind)["owner"]
        is_drawn[owners] = True
    return is_drawn[:-1]


class Colouring:
    """Colours for a series of scenes, by a field or BY_MODULE.

    The legend widens to hold each scene that is included, so that a colour means the same in all the scenes.
    """

    def __init__(self, by: str) -> None:
        self.by = by
        self._rank_by_name: dict[str, int] = {}  # only the names that are drawn
        self._lowest = np.inf
        self._highest = -np.inf

    def include(self, scene: Scene, string: ModuleString) -> None:
        """Widen the legend to hold the modules that draw something in this scene."""
        is_drawn = drawn_modules(scene, len(string))
        if self.by == BY_MODULE:
            self._include_names(packed(string), is_drawn)
        else:
            self._include_values(field_values(string, self.by), is_drawn)

    def _include_names(self, string: PackedString, is_drawn: NDArray[np.bool_]) -> None:
        ranks = _name_ranks(string.alphabet)
        for code in np.unique(string.types[is_drawn]):
            self._rank_by_name[string.alphabet[code].name] = int(ranks[code])

    def _include_values(self, values: NDArray[np.float64], is_drawn: NDArray[np.bool_]) -> None:
        shown = values[is_drawn & np.isfinite(values)]
        self._lowest = float(shown.min(initial=self._lowest))
        self._highest = float(shown.max(initial=self._highest))

    @property
    def legend(self) -> Legend:
        """The legend for all the scenes that have been included so far."""
        if self.by != BY_MODULE:
            return Legend(title=self.by, colours=_bar_colours(), names=(), span=self._span())
        names = tuple(sorted(self._rank_by_name, key=lambda name: self._rank_by_name[name]))
        colours = _name_colours()
        rows = [self._rank_by_name[name] % len(colours) for name in names]
        return Legend(title=self.by, colours=colours[rows], names=names, span=(0, 0))

    def _span(self) -> tuple[float, float]:
        """The values at the two ends of the colour bar. The ends differ, even with one value or none."""
        if self._lowest > self._highest:
            return 0.0, 1.0
        if self._lowest == self._highest:
            return self._lowest, self._lowest + max(1.0, abs(self._lowest))
        return self._lowest, self._highest

    def recoloured(self, scene: Scene, string: ModuleString) -> Scene:
        """A copy of the scene in the legend's colours. The shapes of a module that lacks the field are grey."""
        if self.by == BY_MODULE:
            colours = _name_colours()
            modules = packed(string)
            ranks = _name_ranks(modules.alphabet)[modules.types]
            indexes = _FIRST_LEGEND_INDEX + ranks % len(colours)
        else:
            colours = _bar_colours()
            indexes = self._indexes_of_values(field_values(string, self.by))
        return _with_colours(scene, indexes, colours)

    def _indexes_of_values(self, values: NDArray[np.float64]) -> NDArray[Any]:
        """The palette index of each value."""
        low, high = self._span()
        with np.errstate(all="ignore"):
            shares = np.nan_to_num((values - low) / (high - low)).clip(0, 1)
            shades = shares * (_SHADES - 1)
        return np.where(np.isnan(values), _NO_VALUE_INDEX, _FIRST_LEGEND_INDEX + shades.round())


def _name_ranks(alphabet: Alphabet) -> NDArray[np.int64]:
    """For each type of module, the rank of its name. Declared names come before names of one character.

    The ranks depend only on the alphabet, so that a name keeps its colour from step to step.
    """
    long_names = [kind.name for kind in alphabet if len(kind.name) > 1]
    short_names = [kind.name for kind in alphabet if len(kind.name) == 1]
    distinct_names = dict.fromkeys(long_names + short_names)
    rank_by_name = {name: rank for rank, name in enumerate(distinct_names)}
    return np.array([rank_by_name.get(kind.name, 0) for kind in alphabet], np.int64)


def _bar_colours() -> NDArray[np.uint8]:
    """The RGB of each shade of the colour bar."""
    from matplotlib import colormaps  # slow to import, and most pictures are not recoloured

    rgba = colormaps["viridis"](np.linspace(0, 1, _SHADES), bytes=True)
    return np.asarray(rgba[:, :3])


def _name_colours() -> NDArray[np.uint8]:
    """The RGB for each rank of a name: first the strong colours, then the pale ones."""
    from matplotlib import colormaps  # slow to import, and most pictures are not recoloured

    rgba = colormaps["tab20"](np.arange(20), bytes=True)
    strong_and_pale = np.delete(rgba[:, :3], _TAB20_GREYS, axis=0)
    return np.vstack([strong_and_pale[::2], strong_and_pale[1::2]])


def _with_colours(scene: Scene, module_indexes: NDArray[Any], legend_colours: NDArray[Any]) -> Scene:
    """A copy of the scene in which each shape has the palette index of its module.

    Textures, back colours and the view file's lights are removed, as they would change the colours.
    """
    index_by_owner = np.append(module_indexes, _NO_VALUE_INDEX).astype(np.int32)  # a background scene's owner is -1
    recoloured = {}
    for kind in SHAPE_KINDS:
        shapes = getattr(scene.shapes, kind).copy()
        shapes["colour"] = index_by_owner[shapes["owner"]]
        recoloured[kind] = shapes
    facets = recoloured["facets"]
    facets["back_colour"] = facets["colour"]
    facets["texture"] = 0

    pens = scene.shapes.pens.copy()
    pens["has_back"] = False
    pens["texture"] = 0
    labels = scene.labels.copy()
    labels["colour"] = _FIRST_LEGEND_INDEX + len(legend_colours)

    return Scene(
        shapes=replace(scene.shapes, pens=pens, **recoloured),
        labels=labels,
        materials=materials_of(np.vstack([_BACKGROUND_RGB, _NO_VALUE_RGB, legend_colours, _LABEL_RGB])),
        has_own_palette=False,
        textures=(),
        picture_settings=scene.picture_settings._replace(lights=(), light_direction=None, mode=None),
    )
