"""Writes glTF 2.0 as one file: either JSON with its data embedded (.gltf), or the binary form (.glb)."""

from __future__ import annotations

import base64
import json
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.io.output import replacing
from lsys.turtle.formats.textures import Texture, is_cut_out
from lsys.turtle.scene import Scene
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.exports.markup import replace_unprintable
from lsys.view.exports.mesh_parts import Appearance, MeshPart, encode_png, mesh_parts_of

# The specification takes these numbers from OpenGL.
_LINES = 1
_TRIANGLES = 4
_UNSIGNED_INT = 5125
_FLOAT = 5126
_NEAREST = 9728
_LINEAR = 9729
_LINEAR_MIPMAP_LINEAR = 9987
_ARRAY_BUFFER = 34962
_ELEMENT_ARRAY_BUFFER = 34963

_UNLIT_EXTENSION = "KHR_materials_unlit"
_ROUGHNESS = 0.7
_ALIGNMENT = 4  # bytes, of every buffer view and every chunk
_GLB_VERSION = 2
_GLB_HEADER = struct.Struct("<4sII")  # "glTF", the version, and the size of the file
_CHUNK_HEADER = struct.Struct("<I4s")  # the size and the type of the chunk
_GLB_SIZE_LIMIT = 2**32


def write_gltf(exported: ExportedScene, path: Path) -> None:
    """Write a `.gltf` or a `.glb`, as the suffix says. The file has one mesh, with a primitive for each part."""
    builder = _GltfBuilder(exported.scene)
    for part in mesh_parts_of(exported.scene, path):
        builder.add_part(part)
    document = builder.document(name=replace_unprintable(path.stem))
    is_binary = path.suffix.lower() != ".gltf"
    if not is_binary:
        embedded = base64.b64encode(builder.buffer).decode()
        document["buffers"][0]["uri"] = f"data:application/octet-stream;base64,{embedded}"
    text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    with replacing(path) as draft, draft.open("wb") as file:
        if is_binary:
            _write_glb(file, text, builder.buffer, path)
        else:
            file.write(text)


def _write_glb(file: BinaryIO, text: bytes, buffer: bytearray, path: Path) -> None:
    """Write the binary form: a header, a chunk of JSON and a chunk of data. `path` is the file to name in an error."""
    text += b" " * (-len(text) % _ALIGNMENT)
    size = _GLB_HEADER.size + 2 * _CHUNK_HEADER.size + len(text) + len(buffer)
    if size >= _GLB_SIZE_LIMIT:
        raise error(str(path), "this scene needs more than the 4 GB that a GLB file can hold", "try .ply or .vtp")
    file.write(_GLB_HEADER.pack(b"glTF", _GLB_VERSION, size))
    file.write(_CHUNK_HEADER.pack(len(text), b"JSON"))
    file.write(text)
    file.write(_CHUNK_HEADER.pack(len(buffer), b"BIN"))
    file.write(buffer)


class _AddedTexture(NamedTuple):
    """A texture that is already in the document."""

    position: int  # in the list "textures"
    alpha_mode: str  # of the materials that use the texture


class _GltfBuilder:
    """Collects a glTF document, and the one buffer that holds its data.

    The document is a set of lists whose entries refer to each other by position. So each private method that adds an
    entry returns the entry's position.
    """

    def __init__(self, scene: Scene) -> None:
        self.buffer = bytearray()
        self._scene = scene
        self._primitives: list[dict[str, Any]] = []
        self._lists: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._materials: dict[Appearance, int] = {}
        self._textures: dict[int, _AddedTexture] = {}  # by their numbers in the scene

    def add_part(self, part: MeshPart) -> None:
        """Add a part to the mesh, as one primitive."""
        appearance = part.appearance
        low = part.points.min(axis=0).tolist()
        high = part.points.max(axis=0).tolist()
        attributes = {"POSITION": self._add_vectors(part.points, min=low, max=high)}
        if not appearance.is_line:
            attributes["NORMAL"] = self._add_vectors(part.normals)
        if part.uv is not None:
            uv_from_top = part.uv * [1, -1] + [0, 1]  # glTF measures v from the top of the image
            attributes["TEXCOORD_0"] = self._add_vectors(uv_from_top)
        indices = self._add_indices(part.cells)
        if appearance not in self._materials:
            self._materials[appearance] = self._add_material(appearance)
        self._primitives.append(
            {
                "attributes": attributes,
                "indices": indices,
                "mode": _LINES if appearance.is_line else _TRIANGLES,
                "material": self._materials[appearance],
            }
        )

    def document(self, name: str) -> dict[str, Any]:
        """The JSON document of the parts that have been added. `name` is the name of the mesh."""
        document: dict[str, Any] = {
            "asset": {"version": "2.0", "generator": "lsys"},
            "scene": 0,
            "scenes": [{"nodes": [0]}],
            "nodes": [{"name": name, "mesh": 0}],
            "meshes": [{"name": name, "primitives": self._primitives}],
            "buffers": [{"byteLength": len(self.buffer)}],
            **self._lists,
        }
        if any(appearance.is_line for appearance in self._materials):
            document["extensionsUsed"] = [_UNLIT_EXTENSION]
        return document

    def _add(self, list_name: str, **entry: Any) -> int:
        entries = self._lists[list_name]
        entries.append(entry)
        return len(entries) - 1

    def _add_buffer_view(self, content: bytes, **properties: Any) -> int:
        view = self._add("bufferViews", buffer=0, byteOffset=len(self.buffer), byteLength=len(content), **properties)
        self.buffer += content
        self.buffer += bytes(-len(content) % _ALIGNMENT)
        return view

    def _add_vectors(self, vectors: NDArray[Any], **properties: Any) -> int:
        """Add an accessor for an attribute that has a vector for each point."""
        count, size = vectors.shape
        view = self._add_buffer_view(vectors.astype("<f4").tobytes(), target=_ARRAY_BUFFER)
        return self._add(
            "accessors", bufferView=view, componentType=_FLOAT, count=count, type=f"VEC{size}", **properties
        )

    def _add_indices(self, cells: NDArray[np.uint32]) -> int:
        """Add an accessor for the corners of lines or triangles."""
        view = self._add_buffer_view(cells.astype("<u4").tobytes(), target=_ELEMENT_ARRAY_BUFFER)
        return self._add("accessors", bufferView=view, componentType=_UNSIGNED_INT, count=cells.size, type="SCALAR")

    def _add_material(self, appearance: Appearance) -> int:
        """Add a material, and its texture if that is new. Lines have no normals, so their materials are unlit."""
        material = appearance.material(self._scene)
        surface: dict[str, Any] = {
            "baseColorFactor": [*_srgb_to_linear(material["diffuse"]), float(material["opacity"])],
            "metallicFactor": 0,
            "roughnessFactor": _ROUGHNESS,
        }
        alpha_mode = "OPAQUE"
        texture = appearance.texture(self._scene)
        if texture:
            if appearance.texture_number not in self._textures:
                self._textures[appearance.texture_number] = self._add_texture(texture)
            added = self._textures[appearance.texture_number]
            surface["baseColorTexture"] = {"index": added.position}
            alpha_mode = added.alpha_mode
        if material["opacity"] < 1:
            alpha_mode = "BLEND"
        entry: dict[str, Any] = {
            "name": appearance.name,
            "pbrMetallicRoughness": surface,
            "alphaMode": alpha_mode,
            "doubleSided": True,
        }
        if appearance.is_line:
            entry["extensions"] = {_UNLIT_EXTENSION: {}}
        else:
            entry["emissiveFactor"] = _srgb_to_linear(material["emitted"])
        return self._add("materials", **entry)

    def _add_texture(self, texture: Texture) -> _AddedTexture:
        view = self._add_buffer_view(encode_png(texture.pixels))
        image = self._add("images", bufferView=view, mimeType="image/png")
        magnification = _LINEAR if texture.smooth else _NEAREST
        sampler = self._add("samplers", magFilter=magnification, minFilter=_LINEAR_MIPMAP_LINEAR)
        position = self._add("textures", source=image, sampler=sampler)
        return _AddedTexture(position, _alpha_mode_of(texture))


def _alpha_mode_of(texture: Texture) -> str:
    alpha = texture.pixels[..., 3]
    if alpha.min() == 255:
        return "OPAQUE"
    if is_cut_out(texture):
        return "MASK"
    return "BLEND"


def _srgb_to_linear(srgb: NDArray[Any]) -> list[float]:
    """Convert a palette's colour to the intensities of light that glTF wants, by the formula of the sRGB standard."""
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return [min(float(intensity), 1.0) for intensity in linear]
