"""One HTML file that holds a scene and the script that shows it."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import packed
from lsys.errors import error
from lsys.geometry.facets import groups
from lsys.io.output import replacing
from lsys.turtle.formats.palette import rgb_of
from lsys.turtle.formats.textures import is_cut_out
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, PieceKind, in_32_bits, is_placed, line_widths, pieces_of
from lsys.view.camera import camera_for, last_order, own_pieces
from lsys.view.colouring import drawn_modules
from lsys.view.exports.svg_legend import hex_of, key_of
from lsys.view.exports.exported_scene import Subject, nothing_drawn
from lsys.view.exports.text_arrays import escaped, printable
from lsys.view.fields import column, columns_of
from lsys.view.lighting import Lighting

_MOST_BYTES = 350_000_000  # in base 64 this is just under the longest string that Chrome can hold


def write(subject: Subject, path: Path) -> None:
    page = page_of(subject, pieces_of(subject.scene), path.stem, str(path))
    with replacing(path) as draft:
        draft.write_bytes(page.encode())


def page_of(subject: Subject, pieces: Sequence[Piece], title: str, where: str) -> str:
    """`where` is what an error calls the page."""
    scene, store = subject.scene, _Store()
    with np.errstate(all="ignore"):
        description = _described(scene, pieces, store, where)
    description["modules"] = _modules(subject, store)
    if len(data := store.finished()) > _MOST_BYTES:
        raise error(where, "this scene is too large for a browser to open", "try an earlier step, or .vtp for ParaView")
    key = key_of(subject.legend) if subject.legend else None
    here = files(__package__)
    description["shaders"] = [here.joinpath(f"{name}.glsl").read_text("utf-8") for name in ("vertex", "fragment")]
    return Template(here.joinpath("page.html").read_text("utf-8")).substitute(
        title=escaped(title),
        background=hex_of(scene.background),
        legend=f'<svg width="{key.width}" height="{key.height}">{key.markup}</svg>' if key else "",
        legend_width=key.width if key else 0,
        description=json.dumps(description, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        data=base64.b64encode(data).decode(),
        script="".join(here.joinpath(f"{name}.js").read_text("utf-8") for name in ("renderer", "controls", "page")),
    )


class _Store:
    """Arrays, compressed one after another. The script finds each by its type, offset and length."""

    def __init__(self) -> None:
        self._packer, self._size = zlib.compressobj(3), 0
        self._blocks: list[bytes] = []

    def add(self, values: NDArray[Any], dtype: Any) -> tuple[str, int, int]:
        stored = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
        start, padding = self._size, bytes(-stored.nbytes % 8)
        self._blocks += [self._packer.compress(stored.tobytes()), self._packer.compress(padding)]
        self._size += stored.nbytes + len(padding)
        return stored.dtype.name, start, stored.size

    def finished(self) -> bytes:
        return b"".join([*self._blocks, self._packer.flush()])


def _described(scene: Scene, pieces: Sequence[Piece], store: _Store, where: str) -> dict[str, Any]:
    """Points are given along the camera's axes, in a box from -1 to 1, since WebGL works in 32 bits."""
    staging, camera = scene.staging, camera_for(scene, pieces)
    lighting, places = Lighting(scene, camera), scene.labels["position"]
    is_shown = is_placed(places)
    own = own_pieces(pieces)
    clouds = [cloud @ camera.axes.T for cloud in (*(piece.points for piece in own), places[is_shown]) if len(cloud)]
    if not clouds:
        raise nothing_drawn(where)
    low, high = np.min([c.min(axis=0) for c in clouds], axis=0), np.max([c.max(axis=0) for c in clouds], axis=0)
    middle, unit = (low + high) / 2, (high - low).max() / 2 or 1.0
    del clouds

    def placed(points: NDArray[Any]) -> Any:
        return ((points @ camera.axes.T - middle) / unit).clip(-1e6, 1e6)

    last = last_order(pieces)
    batches, reach = [], 1.0
    for piece, is_clear in _by_opacity(pieces, scene):
        points = placed(piece.points)
        reach = max(reach, float(np.abs(points).max()))
        arrays = {
            "position": (points, np.float32),
            "normal": ((np.nan_to_num(piece.normals @ camera.axes.T).clip(-1, 1) * 127).round(), np.int8),
            "owner": (_at_points(piece, piece.tags["owner"] + 1), np.uint32),
            "lateness": (_at_points(piece, (piece.tags["order"] / last).clip(0, 1) * 65535), np.uint16),
        }
        for side, tag in (("front", "colour"), ("back", "back_colour")):
            rgba = lighting.of_points(piece, side == "back") if lighting.is_painted_on else _unlit(scene, piece, tag)
            arrays[side] = rgba, np.uint8
        if piece.form == PieceKind.LINE:
            arrays["width"] = _at_points(piece, line_widths(piece)), np.uint8
        else:
            arrays["cells"] = piece.cells, np.uint32
        if piece.uv is not None:
            arrays["uv"] = in_32_bits(piece.uv), np.float32
        stored = {name: store.add(*array) for name, array in arrays.items()}
        texture, is_round = int(piece.tags["texture"][0]), piece.form in (PieceKind.CLOSED, PieceKind.TUBE)
        batches.append({"arrays": stored, "texture": texture, "isClear": is_clear, "isRound": is_round})
    return {
        "batches": sorted(batches, key=lambda batch: bool(batch["isClear"])),
        "textures": _textures(scene, pieces, store),
        "isLit": not lighting.is_painted_on,
        "firstWins": staging.from_file and staging.z_buffer,
        "extent": ((high - low) / 2 / unit).tolist(),
        "reach": reach,
        "upright": camera.axes[:, 1].tolist() if camera.axes[1, 1] > 0.3 else [0, 1, 0],
        "labels": {
            "positions": store.add(placed(places[is_shown]), np.float32),
            "colours": store.add(lighting.of_labels()[is_shown], np.uint8),
            "texts": scene.labels["text"][is_shown].tolist(),
        },
    }


def _by_opacity(pieces: Sequence[Piece], scene: Scene) -> Iterator[tuple[Piece, bool]]:
    """Parts, each with whether what is behind it shows through."""
    for piece in pieces:
        texture = scene.textures[number - 1] if (number := piece.tags["texture"][0]) else None
        is_clear = scene.materials["opacity"][piece.tags["colour"] % len(scene.materials)] < 1
        is_clear |= texture is not None and not is_cut_out(texture)
        for rows in groups(is_clear):
            yield piece if len(rows) == len(piece.cells) else piece.part(rows), bool(is_clear[rows[0]])


def _at_points(piece: Piece, of_cells: NDArray[Any]) -> NDArray[Any]:
    values = np.zeros(len(piece.points), of_cells.dtype)
    values[piece.cells] = of_cells[:, None]
    return values


def _unlit(scene: Scene, piece: Piece, tag: str) -> NDArray[np.uint8]:
    rgba = np.column_stack([scene.palette, rgb_of(scene.materials["opacity"])])
    colours: NDArray[np.uint8] = rgba[_at_points(piece, piece.tags[tag]) % len(rgba)]
    return colours


def _textures(scene: Scene, pieces: Sequence[Piece], store: _Store) -> dict[int, Any]:
    used = {int(piece.tags["texture"][0]) for piece in pieces}
    return {
        number: {
            "pixels": store.add(texture.pixels[::-1], np.uint8),
            "size": texture.pixels.shape[1::-1],
            "isDecal": texture.is_decal,
            "isCutOut": is_cut_out(texture),
            "isSmooth": texture.smooth,
        }
        for number, texture in enumerate(scene.textures, 1)
        if texture and number in used
    }


def _modules(subject: Subject, store: _Store) -> dict[str, Any]:
    """The names and fields of the modules that draw something, by their rising positions in the string."""
    string = subject.string
    drawn, fields = drawn_modules(subject.scene, len(string)), []
    for name in columns_of(string, drawn):
        values = column(string, name)
        rows = np.flatnonzero(drawn & ~np.isnan(values))
        stored = {
            "positions": store.add(rows, np.uint32),
            "values": store.add(values[rows], packed(string).params.dtype),
        }
        fields.append({"name": name, **stored})
    return {
        "names": [printable(kind.name) for kind in packed(string).alphabet],
        "positions": store.add(np.flatnonzero(drawn), np.uint32),
        "types": store.add(packed(string).types[drawn], np.uint16),
        "fields": fields,
    }
