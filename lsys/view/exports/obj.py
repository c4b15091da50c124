"""Writes Wavefront OBJ, with its materials and textures in files beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from lsys.io.output import replacing
from lsys.turtle.formats.textures import Texture
from lsys.turtle.scene import Scene
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.exports.mesh_parts import Appearance, MeshPart, encode_png, mesh_parts_of
from lsys.view.exports.text_arrays import format_rows, write_texts

_LINES_PER_BATCH = 100_000
_NORMAL_DECIMALS = 4
_OPAQUE = 255
_COLOUR_STATEMENTS = {"Ka": "ambient", "Kd": "diffuse", "Ks": "specular", "Ke": "emitted"}
# The format has no quoting for file names, and a dash at the start of a name would begin an option.
_UNSAFE_IN_NAME = re.compile(r"^-|[^\w.-]")
# A corner of a face is "point/texture coordinates/normal". Here all three have the same number.
_FACE_WITH_UV = "f {a}/{a}/{a} {b}/{b}/{b} {c}/{c}/{c}\n"
_FACE_WITHOUT_UV = "f {a}//{a} {b}//{b} {c}//{c}\n"


def write_obj(exported: ExportedScene, path: Path) -> None:
    """Write an `.obj`, its `.mtl`, and a `.png` for each texture and for each texture's clear pixels."""
    parts = mesh_parts_of(exported.scene, path)
    stem = _UNSAFE_IN_NAME.sub("_", path.stem)
    companions = _companion_files(parts, exported.scene, stem)
    # No file is replaced until all are written. The stack closes in reverse order, so the .obj is replaced last.
    with ExitStack() as drafts:
        obj_draft = drafts.enter_context(replacing(path))
        with obj_draft.open("wb") as file:
            file.write(f"mtllib {stem}.mtl\n".encode())
            _write_parts(file, parts)
        for name, content in companions.items():
            draft = drafts.enter_context(replacing(path.with_name(name)))
            draft.write_bytes(content)


def _companion_files(parts: list[MeshPart], scene: Scene, stem: str) -> dict[str, bytes]:
    """The contents of the textures' images and of the material library, by the names of their files."""
    appearances = list(dict.fromkeys(part.appearance for part in parts))
    files = {}
    for appearance in appearances:
        texture = appearance.texture(scene)
        name = _image_name(appearance, stem)
        if texture and name not in files:
            files[name] = encode_png(texture.pixels)
            if _has_clear_pixels(texture):
                files[_opacity_map_name(appearance, stem)] = encode_png(_opacity_map(texture))
    materials = [_material_text(appearance, scene, stem) for appearance in appearances]
    files[f"{stem}.mtl"] = "\n".join(materials).encode()
    return files


def _image_name(appearance: Appearance, stem: str) -> str:
    return f"{stem}-texture-{appearance.texture_number}.png"


def _opacity_map_name(appearance: Appearance, stem: str) -> str:
    return f"{stem}-texture-{appearance.texture_number}-opacity.png"


def _has_clear_pixels(texture: Texture) -> bool:
    return bool(texture.pixels[..., 3].min() < _OPAQUE)


def _opacity_map(texture: Texture) -> NDArray[np.uint8]:
    """The texture's alpha in all four channels, because some programs read the map's grey and others its alpha."""
    return texture.pixels[..., 3:].repeat(4, axis=2)


def _material_text(appearance: Appearance, scene: Scene, stem: str) -> str:
    """One entry of the material library."""
    material = appearance.material(scene)
    lines = [f"newmtl {appearance.name}"]
    for statement, field in _COLOUR_STATEMENTS.items():
        red, green, blue = material[field]
        lines.append(f"{statement} {red:.6f} {green:.6f} {blue:.6f}")
    lines.append(f"Ns {material['shininess']:g}")
    lines.append(f"d {material['opacity']:.6g}")
    lines.append("illum 2")  # the lighting model that has highlights
    texture = appearance.texture(scene)
    if texture:
        lines.append(f"map_Kd {_image_name(appearance, stem)}")
        if _has_clear_pixels(texture):
            lines.append(f"map_d {_opacity_map_name(appearance, stem)}")
    return "\n".join(lines) + "\n"


def _write_parts(file: BinaryIO, parts: list[MeshPart]) -> None:
    """Write the points and the cells of each part."""
    # Many readers need all faces to have the same form. So if one part has texture coordinates, all parts get them.
    with_uv = any(part.uv is not None for part in parts)
    first_point = 1  # OBJ numbers the points from 1, through the whole file
    for part in parts:
        _write_points(file, part, with_uv=with_uv)
        file.write(f"usemtl {part.appearance.name}\n".encode())
        _write_cells(file, part, first_point, with_uv=with_uv)
        first_point += len(part.points)


def _write_points(file: BinaryIO, part: MeshPart, with_uv: bool) -> None:
    for x, y, z in _columns_in_batches(part.points):
        write_texts(file, format_rows("v {x} {y} {z}\n", x=x, y=y, z=z))
    for x, y, z in _columns_in_batches(part.normals.round(_NORMAL_DECIMALS)):
        write_texts(file, format_rows("vn {x} {y} {z}\n", x=x, y=y, z=z))
    if with_uv:
        uv = np.zeros((len(part.points), 2)) if part.uv is None else part.uv
        for u, v in _columns_in_batches(uv):
            write_texts(file, format_rows("vt {u} {v}\n", u=u, v=v))


def _write_cells(file: BinaryIO, part: MeshPart, first_point: int, with_uv: bool) -> None:
    face = _FACE_WITH_UV if with_uv else _FACE_WITHOUT_UV
    for corners in _columns_in_batches(part.cells):
        point_numbers = corners.astype(np.int64) + first_point
        if part.appearance.is_line:
            start, end = point_numbers
            write_texts(file, format_rows("l {start} {end}\n", start=start, end=end))
        else:
            a, b, c = point_numbers
            write_texts(file, format_rows(face, a=a, b=b, c=c))


def _columns_in_batches(rows: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Yield the columns of one batch of rows at a time, so that the whole text is never in memory."""
    for start in range(0, len(rows), _LINES_PER_BATCH):
        yield rows[start : start + _LINES_PER_BATCH].T
