"""Writes one HTML file that holds a scene and the script that shows the scene."""

from __future__ import annotations

import base64
import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from lsys.errors import error
from lsys.geometry.meshes import Piece
from lsys.io.output import replacing
from lsys.turtle.scene import pieces_of
from lsys.view.camera import facing_camera
from lsys.view.exports.exported_scene import ExportedScene
from lsys.view.exports.markup import escape_markup
from lsys.view.exports.page_description import ArrayPacker, describe_modules, describe_scene
from lsys.view.exports.svg_legend import draw_svg_legend, hex_colour

_MOST_BYTES = 350_000_000  # in base 64 this is just under the longest string that Chrome can hold
_SCRIPTS = ("renderer.js", "controls.js", "page.js")  # the last one uses the others


def write_web_page(exported: ExportedScene, path: Path) -> None:
    pieces = pieces_of(facing_camera(exported.scene))
    page = build_web_page(exported, pieces, title=path.stem, name_in_errors=str(path))
    with replacing(path) as draft:
        draft.write_bytes(page.encode())


def build_web_page(exported: ExportedScene, pieces: Sequence[Piece], title: str, name_in_errors: str) -> str:
    """The HTML of a page that shows a scene. `pieces` is the scene's mesh."""
    packer = ArrayPacker()
    with np.errstate(all="ignore"):
        description = describe_scene(exported, pieces, packer, name_in_errors)
    description["modules"] = describe_modules(exported, packer)
    description["shaders"] = [_read_resource("vertex.glsl"), _read_resource("fragment.glsl")]
    data = packer.finish()
    if len(data) > _MOST_BYTES:
        hint = "try an earlier step, or .vtp for ParaView"
        raise error(name_in_errors, "this scene is too large for a browser to open", hint)
    legend = draw_svg_legend(exported.legend)
    legend_element = ""
    if legend.markup:
        legend_element = f'<svg width="{legend.width}" height="{legend.height}">{legend.markup}</svg>'
    return Template(_read_resource("page.html")).substitute(
        title=escape_markup(title),
        background=hex_colour(exported.scene.background),
        legend=legend_element,
        legend_width=legend.width,
        description=_json_for_script_element(description),
        data=base64.b64encode(data).decode(),
        script="".join(_read_resource(name) for name in _SCRIPTS),
    )


def _json_for_script_element(value: Any) -> str:
    """JSON that has no "<", so that a label such as "</script>" cannot end the element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _read_resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
