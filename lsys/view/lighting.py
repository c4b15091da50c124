"""Computes the lit colour of each point of a mesh, as VTK has neither colour maps nor cpfg's materials.

There are three ways of shading. A scene with no view file and no palette gets daylight. In any other scene, a material
gets OpenGL's fixed lighting, and an entry of a colour map is shaded by moving along the map, as in cpfg.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows
from lsys.geometry.meshes import Piece, PieceKind
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.formats.picture_settings import ViewLight
from lsys.turtle.scene import Scene
from lsys.view.camera import Camera
from lsys.view.ground import is_ground

_LIT_MODES = ("flat", "shaded", "shadows")  # of a view file's `render mode`
_POINTS_AT_A_TIME = 200_000  # limits the memory for intermediate arrays

# OpenGL's lighting.
_GLOBAL_AMBIENT = 0.2  # the ambient light of each lamp is added to this
_NO_SPOTLIGHT_CUTOFF = 180  # degrees
_CPFG_LIGHT_DIRECTION = (1.0, 0.0, 0.0)

# The two lamps for a scene whose files give no lamps. Directions are towards the lamp, in camera space.
KEY_LAMP_DIRECTION = (-0.4, 0.8, 1.0)
FILL_LAMP_DIRECTION = (1.0, -0.3, 1.0)
_KEY_LAMP_INTENSITY = 0.49
_FILL_LAMP_INTENSITY = 0.245
_LAMP_AMBIENT = 0.4

# Colour maps.
_RAMP_LENGTH = 64  # a surface is shaded within a ramp of so many entries
_LARGEST_SHIFT = 1e6  # keeps an index within the range of integers

# Daylight. Directions are towards the light, in camera space.
_SUN_DIRECTION = unit_rows(np.array([-0.5, 0.75, 0.65]))
_SIDE_LIGHT_DIRECTION = unit_rows(np.array([0.8, 0.0, 0.5]))
_SUN_HALFWAY = unit_rows(np.add(_SUN_DIRECTION, [0, 0, 1]))  # between the sun and the eye, for Blinn's highlight
_SKY_INTENSITY = 0.04
_SIDE_LIGHT_INTENSITY = 0.12
_SUN_SHININESS = 24


class _DaylightResponse(NamedTuple):
    """How strongly a kind of shape responds to each part of daylight."""

    ambient: float
    sun: float
    highlight: float
    translucency: float  # the share of a light behind the shape that comes through


_ROUND_RESPONSE = _DaylightResponse(ambient=0.52, sun=0.52, highlight=0.16, translucency=0.25)
_THIN_RESPONSE = _DaylightResponse(ambient=0.66, sun=0.33, highlight=0.04, translucency=0.7)


class Lighting:
    """The light on one scene, as seen by one camera.

    `is_on` is False if shapes have their plain colours, with no shading.

    `is_painted_on` tells a viewer whose camera can turn that it must use the colours of `of_points`. A model's own
    materials and lamps stay fixed to the model, as in cpfg. Otherwise the viewer may use lights that turn with its
    camera. Pictures and films have a fixed camera, so they always use `of_points`.
    """

    def __init__(self, scene: Scene, camera: Camera) -> None:
        settings = scene.picture_settings
        self._scene = scene
        self._camera_axes = camera.axes
        self._is_daylight = not (settings.from_file or scene.has_own_palette)

        uses_cpfg_defaults = settings.from_file and scene.has_own_palette
        if settings.mode:
            self.is_on = settings.mode in _LIT_MODES
        else:
            self.is_on = not uses_cpfg_defaults
        has_own_lights = bool(settings.lights or settings.light_direction)
        self.is_painted_on = scene.has_own_palette or has_own_lights or not self.is_on

        if settings.lights:
            self._lights = settings.lights
        elif settings.light_direction or uses_cpfg_defaults:
            direction = settings.light_direction or _CPFG_LIGHT_DIRECTION
            self._lights = (ViewLight(place=direction, is_distant=True),)
        else:
            self._lights = (
                _default_lamp(camera, KEY_LAMP_DIRECTION, _KEY_LAMP_INTENSITY),
                _default_lamp(camera, FILL_LAMP_DIRECTION, _FILL_LAMP_INTENSITY),
            )

    def label_colours(self) -> NDArray[np.uint8]:
        """The RGB of each label. With the light on, a material that emits light gives that colour, as in cpfg."""
        palette = self._scene.materials
        materials = palette[self._scene.labels["colour"] % len(palette)]
        uses_emitted = self.is_on & materials["emitted"].any(axis=1, keepdims=True)
        return rgb_of(np.where(uses_emitted, materials["emitted"], materials["diffuse"]))

    def point_colours(self, piece: Piece, is_back: bool) -> NDArray[np.uint8]:
        """The red, green, blue and opacity of each point, for one side of the piece."""
        rgba = np.empty((len(piece.points), 4), np.uint8)
        if is_ground(piece):
            rgba[piece.cells, :3] = piece.tags["paint"]
            rgba[:, 3] = 255
            return rgba

        cell_indexes = piece.tags["back_colour" if is_back else "colour"]
        indexes = np.zeros(len(piece.points), np.int64)
        indexes[piece.cells] = cell_indexes[:, None]
        normals = -piece.normals if is_back else piece.normals
        # A colour map shades both sides alike, and shades a polygon by the turtle's up vector.
        map_normals = piece.tags["up"].repeat(3, axis=0) if "up" in piece.tags else piece.normals

        palette = self._scene.materials
        for start in range(0, len(indexes), _POINTS_AT_A_TIME):
            rows = slice(start, start + _POINTS_AT_A_TIME)
            materials = palette[indexes[rows] % len(palette)]
            if piece.form == PieceKind.LINE:
                colours = materials["diffuse"]
            elif self._is_daylight:
                colours = self._shade_by_daylight(materials["diffuse"], normals[rows], piece.form)
            elif self.is_on:
                colours = self._shade_materials(materials, points=piece.points[rows], normals=normals[rows])
                is_mapped = materials["is_mapped"][:, None]
                if is_mapped.any() and piece.form != PieceKind.DISC:
                    mapped_colours = self._shade_by_colour_map(indexes[rows], map_normals[rows], piece.form)
                    colours = np.where(is_mapped, mapped_colours, colours)
            else:
                colours = materials["diffuse"]
            rgba[rows, :3] = rgb_of(colours)
            rgba[rows, 3] = rgb_of(materials["opacity"])
        return rgba

    def _shade_by_daylight(self, colours: NDArray[Any], normals: NDArray[Any], form: PieceKind) -> NDArray[Any]:
        """Light the colours by the sun, the sky and a weak side light. Light passes through, so no leaf is dark."""
        is_round = form in (PieceKind.CLOSED, PieceKind.TUBE)
        response = _ROUND_RESPONSE if is_round else _THIN_RESPONSE
        camera_normals = np.nan_to_num(normals) @ self._camera_axes.T

        sky = _SKY_INTENSITY * normals[:, 1]
        sun = response.sun * _light_received(camera_normals, _SUN_DIRECTION, response.translucency)
        side = _SIDE_LIGHT_INTENSITY * _light_received(camera_normals, _SIDE_LIGHT_DIRECTION, response.translucency)
        brightness = response.ambient + sky + sun + side
        highlight = (camera_normals @ _SUN_HALFWAY).clip(0, 1) ** _SUN_SHININESS * response.highlight
        shaded: NDArray[Any] = colours * brightness[:, None] + highlight[:, None]
        return shaded

    def _shade_by_colour_map(self, indexes: NDArray[Any], normals: NDArray[Any], form: PieceKind) -> NDArray[Any]:
        """The colours that result from moving each index along the colour map, by how much it faces the first lamp."""
        settings = self._scene.picture_settings
        facing = np.nan_to_num(normals) @ unit_rows(np.array(self._lights[0].place))
        if form == PieceKind.SURFACE:
            full_level = indexes % _RAMP_LENGTH
            ramp_start = indexes - full_level
            level = full_level * (settings.surface_ambient + settings.surface_diffuse * np.abs(facing))
            shifted = ramp_start + level.clip(0, _RAMP_LENGTH - 1)
        else:
            shifted = indexes + np.trunc(settings.shade_range * facing).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
        palette = self._scene.materials
        colours: NDArray[Any] = palette["diffuse"][shifted.astype(np.int64) % len(palette)]
        return colours

    def _shade_materials(
        self, materials: NDArray[np.void], points: NDArray[Any], normals: NDArray[Any]
    ) -> NDArray[Any]:
        """Apply OpenGL's fixed lighting, for an eye that is far away. Entries of a colour map stay unshaded."""
        is_mapped = materials["is_mapped"][:, None]
        if is_mapped.all():
            return materials["diffuse"]
        towards_eye = self._camera_axes[2]
        colours = materials["emitted"] + _GLOBAL_AMBIENT * materials["ambient"]
        for light in self._lights:
            offsets = np.array([light.place]) if light.is_distant else light.place - points
            towards_light = unit_rows(offsets)
            facing = np.vecdot(normals, towards_light).clip(0)
            halfway = unit_rows(towards_light + towards_eye)
            highlight = np.vecdot(normals, halfway).clip(0, 1) ** materials["shininess"]
            highlight = np.where(facing > 0, highlight, 0)  # a lamp behind the surface gives no highlight

            ambient = materials["ambient"] * light.ambient
            diffuse = materials["diffuse"] * light.diffuse * facing[:, None]
            specular = materials["specular"] * light.specular * highlight[:, None]
            colours = colours + _attenuation(light, offsets) * (ambient + diffuse + specular)
        return np.where(is_mapped, materials["diffuse"], colours)


def _default_lamp(camera: Camera, direction: tuple[float, float, float], intensity: float) -> ViewLight:
    """A distant white lamp whose direction is given in camera space."""
    return ViewLight(
        place=tuple(np.array(direction) @ camera.axes),
        is_distant=True,
        ambient=(_LAMP_AMBIENT, _LAMP_AMBIENT, _LAMP_AMBIENT),
        diffuse=(intensity, intensity, intensity),
        specular=(intensity, intensity, intensity),
    )


def _light_received(normals: NDArray[Any], direction: NDArray[Any], translucency: float) -> NDArray[Any]:
    """Lambert's cosine for a distant light. A point that faces away gets the share `translucency` from behind."""
    facing = normals @ direction
    received: NDArray[Any] = np.maximum(facing, translucency * -facing)
    return received


def _attenuation(light: ViewLight, offsets: NDArray[Any]) -> Any:
    """The share of a lamp's light that reaches each point. `offsets` go from the points to the lamp."""
    if light.is_distant:
        return 1.0
    distance = np.linalg.norm(offsets, axis=1, keepdims=True)
    constant, linear, quadratic = light.attenuation
    share = 1 / (constant + distance * (linear + distance * quadratic))
    if light.spot_cutoff >= _NO_SPOTLIGHT_CUTOFF:
        return share
    cosine_from_axis = -unit_rows(offsets) @ unit_rows(np.array(light.spot_direction))[:, None]
    is_in_cone = cosine_from_axis >= math.cos(math.radians(light.spot_cutoff))
    return share * np.where(is_in_cone, cosine_from_axis.clip(0) ** light.spot_exponent, 0)
