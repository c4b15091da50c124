"""glTF 2.0 in one file: JSON with its data embedded, or the binary GLB."""

from __future__ import annotations

import base64
import json
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.io.output import replacing
from lsys.turtle.formats.textures import Texture, is_cut_out
from lsys.turtle.scene import Scene
from lsys.view.exports.mesh_parts import Finish, Part, parts_of, png_of
from lsys.view.exports.exported_scene import Subject
from lsys.view.exports.text_arrays import printable

# The specification takes these numbers from OpenGL.
_LINES, _TRIANGLES = 1, 4
_UNSIGNED_INT, _FLOAT = 5125, 5126
_NEAREST, _LINEAR, _LINEAR_MIPMAP_LINEAR = 9728, 9729, 9987
_ARRAY_BUFFER, _ELEMENT_ARRAY_BUFFER = 34962, 34963
_UNLIT = "KHR_materials_unlit"


def write(subject: Subject, path: Path) -> None:
    asset = _Asset(subject.scene)
    primitives = [asset.primitive(part) for part in parts_of(subject.scene, path)]
    name = printable(path.stem)
    document: dict[str, Any] = {
        "asset": {"version": "2.0", "generator": "lsys"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": name, "mesh": 0}],
        "meshes": [{"name": name, "primitives": primitives}],
        "buffers": [{"byteLength": len(asset.data)}],
        **asset.lists,
    }
    if any(primitive["mode"] == _LINES for primitive in primitives):
        document["extensionsUsed"] = [_UNLIT]
    if path.suffix.lower() == ".gltf":
        document["buffers"][0]["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(asset.data).decode()}"
    text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    with replacing(path) as draft, draft.open("wb") as file:
        if path.suffix.lower() == ".gltf":
            file.write(text)
            return
        text += b" " * (-len(text) % 4)
        if (size := 28 + len(text) + len(asset.data)) >= 2**32:
            raise error(str(path), "this scene needs more than the 4 GB that a GLB file can hold", "try .ply or .vtp")
        file.write(struct.pack("<4sIII4s", b"glTF", 2, size, len(text), b"JSON") + text)
        file.write(struct.pack("<I4s", len(asset.data), b"BIN"))
        file.write(asset.data)


class _Asset:
    """The document's lists, whose entries refer to each other by position, and the one buffer behind them."""

    def __init__(self, scene: Scene) -> None:
        self.lists: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.data = bytearray()
        self._scene = scene
        self._materials: dict[Finish, int] = {}
        self._textures: dict[int, tuple[int, str]] = {}

    def primitive(self, part: Part) -> dict[str, Any]:
        bounds = {"min": part.points.min(axis=0).tolist(), "max": part.points.max(axis=0).tolist()}
        attributes = {"POSITION": self._vectors(part.points, **bounds)}
        if not part.finish.is_line:
            attributes["NORMAL"] = self._vectors(part.normals)
        if part.uv is not None:  # glTF's start from the top
            attributes["TEXCOORD_0"] = self._vectors(part.uv * [1, -1] + [0, 1])
        view = self._view(part.cells.astype("<u4").tobytes(), target=_ELEMENT_ARRAY_BUFFER)
        cells = self._add(
            "accessors", bufferView=view, componentType=_UNSIGNED_INT, count=part.cells.size, type="SCALAR"
        )
        if part.finish not in self._materials:
            self._materials[part.finish] = self._material(part.finish)
        mode = _LINES if part.finish.is_line else _TRIANGLES
        return {"attributes": attributes, "indices": cells, "mode": mode, "material": self._materials[part.finish]}

    def _add(self, kind: str, **entry: Any) -> int:
        self.lists[kind].append(entry)
        return len(self.lists[kind]) - 1

    def _view(self, content: bytes, **more: Any) -> int:
        view = self._add("bufferViews", buffer=0, byteOffset=len(self.data), byteLength=len(content), **more)
        self.data += content
        self.data += bytes(-len(content) % 4)
        return view

    def _vectors(self, rows: NDArray[Any], **more: Any) -> int:
        view, form = self._view(rows.astype("<f4").tobytes(), target=_ARRAY_BUFFER), f"VEC{rows.shape[1]}"
        return self._add("accessors", bufferView=view, componentType=_FLOAT, count=len(rows), type=form, **more)

    def _material(self, finish: Finish) -> int:
        material, mode = finish.material(self._scene), "OPAQUE"
        colour = [*_linear(material["diffuse"]), float(material["opacity"])]
        surface: dict[str, Any] = {"baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 0.7}
        if image := finish.image(self._scene):
            if finish.texture not in self._textures:
                self._textures[finish.texture] = self._texture(image)
            index, mode = self._textures[finish.texture]
            surface["baseColorTexture"] = {"index": index}
        glow: dict[str, Any] = {"emissiveFactor": _linear(material["emitted"])}
        return self._add(
            "materials",
            name=finish.name,
            pbrMetallicRoughness=surface,
            alphaMode="BLEND" if material["opacity"] < 1 else mode,
            doubleSided=True,
            **({"extensions": {_UNLIT: {}}} if finish.is_line else glow),
        )

    def _texture(self, texture: Texture) -> tuple[int, str]:
        """Its position, and the alpha mode that it needs."""
        image = self._add("images", bufferView=self._view(png_of(texture.pixels)), mimeType="image/png")
        enlarging = _LINEAR if texture.smooth else _NEAREST
        sampler = self._add("samplers", magFilter=enlarging, minFilter=_LINEAR_MIPMAP_LINEAR)
        mode = "OPAQUE" if texture.pixels[..., 3].min() == 255 else "MASK" if is_cut_out(texture) else "BLEND"
        return self._add("textures", source=image, sampler=sampler), mode


def _linear(srgb: NDArray[Any]) -> list[float]:
    """glTF's factors are intensities of light, while a palette holds what a screen is sent."""
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return [min(float(intensity), 1.0) for intensity in linear]
