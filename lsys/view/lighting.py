"""The colour of each point of a mesh. It is worked out here, as VTK has neither colour maps nor cpfg's materials."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.formats.picture_settings import ViewLight
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, PieceKind
from lsys.view.camera import Camera

_SURROUNDINGS = 0.2  # OpenGL's ambient light, to which that of each lamp is added
_RAMP = 64  # a colour map shades a surface within a ramp of so many entries
_STUDIO = (((-0.4, 0.8, 1.0), 0.49), ((1.0, -0.3, 1.0), 0.245))  # directions as the camera sees them, and intensities
_SUN, _FILL = unit(np.array([[-0.5, 0.75, 0.65], [0.8, 0.0, 0.5]]))  # likewise, where there is no view file
_TRANSLUCENCY = 0.7  # how bright a leaf is with the light behind it
_BATCH = 200_000


class Lighting:
    def __init__(self, scene: Scene, camera: Camera) -> None:
        staging = scene.staging
        self._scene, self._towards_eye = scene, camera.axes[2]
        by_cpfg = staging.from_file and scene.has_own_palette
        self._axes, self._is_daylight = camera.axes, not (staging.from_file or scene.has_own_palette)
        self.is_on = staging.mode in ("flat", "shaded", "shadows") if staging.mode else not by_cpfg
        # A model's own materials and lamps stay fixed to it, as in cpfg. Other light may turn with a viewer's camera.
        self.is_painted_on = scene.has_own_palette or not self.is_on or bool(staging.lights or staging.light_direction)
        if staging.lights:
            self._lights = staging.lights
        elif by_cpfg or staging.light_direction:
            self._lights = (ViewLight(staging.light_direction or (1.0, 0.0, 0.0), is_distant=True),)
        else:
            self._lights = tuple(
                ViewLight(tuple(np.array(place) @ camera.axes), True, (0.4,) * 3, (power,) * 3, (power,) * 3)
                for place, power in _STUDIO
            )

    def of_labels(self) -> NDArray[np.uint8]:
        """cpfg takes a lit material's emitted colour."""
        materials = self._scene.materials[self._scene.labels["colour"] % len(self._scene.materials)]
        emits = self.is_on & materials["emitted"].any(axis=1, keepdims=True)
        return rgb_of(np.where(emits, materials["emitted"], materials["diffuse"]))

    def of_points(self, piece: Piece, is_back: bool) -> NDArray[np.uint8]:
        """Red, green, blue and opacity, for one side of the piece."""
        colours, rgba = np.zeros(len(piece.points), np.int64), np.empty((len(piece.points), 4), np.uint8)
        if "paint" in piece.tags:
            rgba[piece.cells, :3], rgba[:, 3] = piece.tags["paint"], 255
            return rgba
        colours[piece.cells] = piece.tags["back_colour" if is_back else "colour"][:, None]
        palette, normals = self._scene.materials, -piece.normals if is_back else piece.normals
        # A colour map shades both sides alike, and a polygon by the turtle's up vector.
        map_normals = piece.tags["up"].repeat(3, axis=0) if "up" in piece.tags else piece.normals
        for start in range(0, len(colours), _BATCH):
            rows = slice(start, start + _BATCH)
            materials = palette[colours[rows] % len(palette)]
            shade, is_mapped = materials["diffuse"], materials["is_mapped"][:, None]
            if self._is_daylight and piece.form != PieceKind.LINE:
                shade = self._in_daylight(shade, normals[rows], piece.form)
            elif self.is_on and piece.form != PieceKind.LINE:
                if not is_mapped.all():
                    shade = np.where(is_mapped, shade, self._reflected(materials, piece.points[rows], normals[rows]))
                if is_mapped.any() and piece.form != PieceKind.DISC:
                    shifted = self._shifted(colours[rows], np.nan_to_num(map_normals[rows]), piece.form)
                    shade = np.where(is_mapped, palette["diffuse"][shifted % len(palette)], shade)
            rgba[rows, :3], rgba[rows, 3] = rgb_of(shade), rgb_of(materials["opacity"])
        return rgba

    def _in_daylight(self, colours: NDArray[Any], normals: NDArray[Any], form: PieceKind) -> NDArray[Any]:
        """Sun, sky and a weak light from the side. Thin shapes let light through, so no side of a leaf is dark."""
        seen = np.nan_to_num(normals) @ self._axes.T
        sun, fill = seen @ _SUN, seen @ _FILL
        is_round = form in (PieceKind.CLOSED, PieceKind.TUBE)
        sun, fill = (np.maximum(facing, (0.25 if is_round else _TRANSLUCENCY) * -facing) for facing in (sun, fill))
        light = (0.52 if is_round else 0.66) + 0.04 * normals[:, 1] + (0.52 if is_round else 0.33) * sun + 0.12 * fill
        glint = (seen @ unit(np.add(_SUN, [0, 0, 1]))).clip(0, 1) ** 24 * (0.16 if is_round else 0.04)
        shade: NDArray[Any] = colours * light[:, None] + glint[:, None]
        return shade

    def _shifted(self, colours: NDArray[Any], normals: NDArray[Any], form: PieceKind) -> NDArray[np.int64]:
        staging = self._scene.staging
        facing = normals @ unit(np.array(self._lights[0].place))
        if form == PieceKind.SURFACE:
            level = colours % _RAMP * (staging.surface_ambient + staging.surface_diffuse * np.abs(facing))
            index = colours - colours % _RAMP + level.clip(0, _RAMP - 1)
        else:
            index = colours + np.trunc(staging.shade_range * facing).clip(-1e6, 1e6)
        shifted: NDArray[np.int64] = index.astype(np.int64)
        return shifted

    def _reflected(self, materials: NDArray[np.void], points: NDArray[Any], normals: NDArray[Any]) -> NDArray[Any]:
        """OpenGL's fixed lighting, for an eye that is far away."""
        shade: NDArray[Any] = materials["emitted"] + _SURROUNDINGS * materials["ambient"]
        for light in self._lights:
            towards = np.array([light.place]) if light.is_distant else light.place - points
            strength, towards = _strength(light, towards), unit(towards)
            facing = np.vecdot(normals, towards).clip(0)
            glint = np.vecdot(normals, unit(towards + self._towards_eye)).clip(0, 1) ** materials["shininess"]
            shade = shade + strength * (
                materials["ambient"] * light.ambient
                + materials["diffuse"] * light.diffuse * facing[:, None]
                + materials["specular"] * light.specular * (glint * (facing > 0))[:, None]
            )
        return shade


def _strength(light: ViewLight, towards: NDArray[Any]) -> Any:
    if light.is_distant:
        return 1.0
    distance = np.linalg.norm(towards, axis=1, keepdims=True)
    constant, linear, quadratic = light.attenuation
    strength = 1 / (constant + distance * (linear + distance * quadratic))
    if light.spot_cutoff >= 180:
        return strength
    aim = -unit(towards) @ unit(np.array(light.spot_direction))[:, None]
    return strength * np.where(aim >= math.cos(math.radians(light.spot_cutoff)), aim.clip(0) ** light.spot_exponent, 0)
