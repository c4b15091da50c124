"""Finds what a scene's picture shows and an exported file does not, and warns of it.

`_FEATURES` is the table in docs/exports.md. Shading, the ground and the camera's place are not in it: the program that
opens a file chooses those.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lsys.geometry.meshes import Piece, PieceKind, is_placed, round_line_widths
from lsys.turtle.formats.picture_settings import Font
from lsys.turtle.formats.textures import Texture
from lsys.turtle.scene import pieces_of
from lsys.view.bounds import flat_axes, skeleton_box
from lsys.view.camera import camera_for
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.lighting import Lighting

_OPAQUE = 255


class _SceneContents:
    """Tells which features a scene really shows. A texture that no shape uses, for example, does not count.

    Making the mesh is slow, so each method first makes the tests that need no mesh.
    """

    def __init__(self, exported: ExportedScene) -> None:
        self._scene = exported.scene
        self._settings = exported.scene.picture_settings
        self._legend = exported.legend

    @cached_property
    def _faces(self) -> list[Piece]:
        """The pieces that are made of triangles, and not of lines."""
        return [piece for piece in pieces_of(self._scene) if piece.form != PieceKind.LINE]

    @cached_property
    def _is_lit(self) -> bool:
        return Lighting(self._scene, camera_for(self._scene, [])).is_on

    def _used_textures(self) -> list[Texture]:
        if not any(self._scene.textures):
            return []
        numbers = {int(piece.tags["texture"][0]) for piece in self._faces if piece.uv is not None}
        textures = [self._scene.textures[number - 1] for number in numbers]
        return [texture for texture in textures if texture]

    def has_textures(self) -> bool:
        return bool(self._used_textures())

    def has_clear_pixels(self) -> bool:
        return any(texture.pixels[..., 3].min() < _OPAQUE for texture in self._used_textures())

    def has_back_colours(self) -> bool:
        """Whether the back of some face can be seen, and has another material than the front."""
        shapes = self._scene.shapes
        if not shapes.pens["has_back"].any() and np.array_equal(shapes.facets["colour"], shapes.facets["back_colour"]):
            return False
        materials = self._scene.materials
        for piece in self._faces:
            if piece.form != PieceKind.CLOSED:
                fronts = piece.tags["colour"].astype(np.int64) % len(materials)
                backs = piece.tags["back_colour"] % len(materials)
                # There are few distinct pairs, and a material is large.
                pairs = np.unique(fronts * len(materials) + backs)
                if (materials[pairs // len(materials)] != materials[pairs % len(materials)]).any():
                    return True
        return False

    def has_emitted_colours(self) -> bool:
        emits = self._scene.materials["emitted"].max(axis=1) > 0
        if not emits.any() or not self._is_lit:
            return False
        return any(emits[piece.tags["colour"] % len(emits)].any() for piece in self._faces)

    def has_wide_lines(self) -> bool:
        """Whether some line is more than one pixel wide. Only a view file gives widths in pixels."""
        if not (self._scene.thin_lines and self._settings.from_file):
            return False
        widths = round_line_widths(2 * self._scene.shapes.segments["start_radius"])
        return bool((widths > 1).any())

    def has_labels(self) -> bool:
        return bool(is_placed(self._scene.labels["position"]).any())

    def has_own_font(self) -> bool:
        return self._settings.font != Font() and self.has_labels()

    def has_legend(self) -> bool:
        return self._legend is not None

    def has_background_scene(self) -> bool:
        return bool((self._scene.shapes.facets["owner"] < 0).any())

    def has_perspective(self) -> bool:
        return self._settings.perspective

    def has_own_lights(self) -> bool:
        has_lights = bool(self._settings.lights or self._settings.light_direction)
        return has_lights and self._is_lit and bool(self._faces)

    def is_wireframe(self) -> bool:
        return self._settings.mode == "wireframe" and bool(self._faces)

    def is_flat_shaded(self) -> bool:
        """Whether curved shapes are shown as flat facets."""
        if self._settings.mode != "flat":
            return False
        return any(piece.form not in (PieceKind.FLAT, PieceKind.DISC) for piece in self._faces)

    def ignores_depth(self) -> bool:
        return not self._settings.z_buffer

    def ignores_real_depth(self) -> bool:
        """Whether the z buffer is off in a scene that is not flat."""
        return self.ignores_depth() and not flat_axes(skeleton_box(self._scene)).any()


class _Feature(NamedTuple):
    """Something that a picture can show, and that some formats lack."""

    name: str  # in the warning
    is_in: Callable[[_SceneContents], bool]
    missing_from: tuple[str, ...]  # suffixes


_VTK = (".vtp", ".pvd")
_PLAIN_MESHES = (".glb", ".gltf", ".obj", ".ply")
_MESHES = (*_PLAIN_MESHES, *_VTK)
_ALL = (*_MESHES, ".svg", ".html")

_FEATURES = (
    _Feature("textures", _SceneContents.has_textures, missing_from=(".svg", ".ply", *_VTK)),
    _Feature("the clear pixels of textures", _SceneContents.has_clear_pixels, missing_from=(".svg", ".ply", *_VTK)),
    _Feature("the colours of back faces", _SceneContents.has_back_colours, missing_from=_MESHES),
    _Feature("emitted colours", _SceneContents.has_emitted_colours, missing_from=(".ply", *_VTK)),
    _Feature("line widths", _SceneContents.has_wide_lines, missing_from=_MESHES),
    _Feature("labels", _SceneContents.has_labels, missing_from=_PLAIN_MESHES),
    _Feature("the font of labels", _SceneContents.has_own_font, missing_from=(".html",)),
    _Feature("the legend", _SceneContents.has_legend, missing_from=_MESHES),
    _Feature("the background scene", _SceneContents.has_background_scene, missing_from=(".svg",)),
    _Feature("perspective", _SceneContents.has_perspective, missing_from=_ALL),
    _Feature("the view file's lights", _SceneContents.has_own_lights, missing_from=(*_MESHES, ".svg")),
    _Feature("'render mode: wireframe'", _SceneContents.is_wireframe, missing_from=_ALL),
    _Feature("'render mode: flat'", _SceneContents.is_flat_shaded, missing_from=_ALL),
    _Feature("'z buffer: off'", _SceneContents.ignores_depth, missing_from=_MESHES),
    # Where shapes lie in one plane, a web page does put the later shape in front.
    _Feature("'z buffer: off'", _SceneContents.ignores_real_depth, missing_from=(".html",)),
)

# The formats that a warning may suggest, with the most useful first. A .png shows everything.
_SUGGESTED_FORMATS = (".glb", ".html", ".png")


class Omissions:
    """Collects the features that one file leaves out, over all the scenes in the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._suffix = path.suffix.lower()
        self._left_out: set[_Feature] = set()
        self._lossy_formats: set[str] = set()  # the suffixes that the warning must not suggest

    def include(self, exported: ExportedScene) -> None:
        """Add what the file leaves out of this scene."""
        contents = _SceneContents(exported)
        unseen = [feature for feature in _FEATURES if feature not in self._left_out]
        with np.errstate(all="ignore"):
            found = [feature for feature in unseen if self._suffix in feature.missing_from and feature.is_in(contents)]
            if not found:
                return
            self._left_out.update(found)
            for feature in _FEATURES:
                if feature.is_in(contents):
                    self._lossy_formats.update(feature.missing_from)

    def warn(self) -> None:
        """Log one warning that names all the omissions, if there are any, and a format that has none."""
        if not self._left_out:
            return
        names = ", ".join(feature.name for feature in _FEATURES if feature in self._left_out)
        better_format = next(suffix for suffix in _SUGGESTED_FORMATS if suffix not in self._lossy_formats)
        message = "%s: warning: this file leaves out: %s. A %s file can show what is missing."
        logging.getLogger("lsys").warning(message, self._path, names, better_format)
