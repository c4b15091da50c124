"""Wavefront OBJ, with its materials and textures in files beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from lsys.io.output import replacing
from lsys.turtle.scene import Scene
from lsys.view.exports.mesh_parts import Finish, Part, parts_of, png_of
from lsys.view.exports.exported_scene import Subject
from lsys.view.exports.text_arrays import filled, texts_of, write_texts

_BATCH = 100_000  # lines


def write(subject: Subject, path: Path) -> None:
    scene, parts = subject.scene, parts_of(subject.scene, path)
    stem = re.sub(r"^-|[^\w.-]", "_", path.stem)  # the format has no quoting, and a dash starts an option
    finishes = dict.fromkeys(part.finish for part in parts)
    images = {_image_name(stem, finish): image for finish in finishes if (image := finish.image(scene))}
    companions = {name: png_of(image.pixels) for name, image in images.items()}
    companions[f"{stem}.mtl"] = "\n".join(_material(finish, scene, stem) for finish in finishes).encode()
    with ExitStack() as drafts:  # none takes its place until all are written, and the .obj does so last
        with drafts.enter_context(replacing(path)).open("wb") as file:
            file.write(f"mtllib {stem}.mtl\n".encode())
            _write_parts(file, parts)
        for name, content in companions.items():
            drafts.enter_context(replacing(path.with_name(name))).write_bytes(content)


def _image_name(stem: str, finish: Finish) -> str:
    return f"{stem}-texture-{finish.texture}.png"


def _material(finish: Finish, scene: Scene, stem: str) -> str:
    material, lines = finish.material(scene), [f"newmtl {finish.name}"]
    for key, name in (("Ka", "ambient"), ("Kd", "diffuse"), ("Ks", "specular"), ("Ke", "emitted")):
        lines.append(" ".join([key, *(f"{intensity:.6f}" for intensity in material[name])]))
    lines += [f"Ns {material['shininess']:g}", f"d {material['opacity']:.6g}", "illum 2"]
    if finish.texture:
        lines.append(f"map_Kd {_image_name(stem, finish)}")
    return "\n".join(lines) + "\n"


def _write_parts(file: BinaryIO, parts: list[Part]) -> None:
    """Once one part has a texture all get coordinates, as many readers need every face to be written alike."""
    has_uv, first = any(part.uv is not None for part in parts), 1
    for part in parts:
        lists: dict[str, NDArray[Any]] = {"v {} {} {}\n": part.points, "vn {} {} {}\n": part.normals.round(4)}
        if has_uv:
            lists["vt {} {}\n"] = np.zeros((len(part.points), 2)) if part.uv is None else part.uv
        for template, values in lists.items():
            for batch in _batches(values):
                write_texts(file, filled(template, *batch.T))
        file.write(f"usemtl {part.finish.name}\n".encode())
        for batch in _batches(part.cells):
            corners = [texts_of(corner) for corner in batch.T.astype(np.int64) + first]
            if part.finish.is_line:
                write_texts(file, filled("l {} {}\n", *corners))
            else:
                form = "{}/{}/{}" if has_uv else "{}//{}"
                numbers = [corner for corner in corners for _ in range(form.count("{}"))]
                write_texts(file, filled(f"f {form} {form} {form}\n", *numbers))
        first += len(part.points)


def _batches(rows: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))
