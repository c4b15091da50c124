"""Renders a scene with VTK. `lsys.view.picture` runs this module as a child process."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray
from PIL import Image

from lsys.turtle.circles import unit
from lsys.turtle.mesh import Form, Piece, pieces_of
from lsys.turtle.scene import Scene
from lsys.turtle.sheets import groups
from lsys.turtle.textures import Texture
from lsys.view.camera import Camera, camera_for
from lsys.view.lighting import Lighting
from lsys.view.picture import OPENGL_WORKS, STARTING_OPENGL

_OVERSAMPLING = 2
_PLAIN_LINE, _WIDEST_LINE = 1, 64  # in pixels; the latter in cpfg's
_NUDGE = 3e-4  # the depth by which the first shape is put before the last, so that it wins where they coincide


def render(scene: Scene, path: str) -> None:
    pieces = pieces_of(scene)
    if not pieces and not len(scene.labels):
        sys.exit("no shape has a finite position")
    camera = camera_for(scene, pieces)
    lighting = Lighting(scene, camera)
    if scene.staging.mode == "flat":
        pieces = [piece if piece.form in (Form.LINE, Form.FLAT) else _faceted(piece) for piece in pieces]
    pieces = [part for piece in pieces for part in _drawn_alike(piece, scene)]
    places = _places(pieces, scene, camera)

    print(STARTING_OPENGL, flush=True)
    size = [_OVERSAMPLING * side for side in camera.size]
    plotter: Any = pv.Plotter(off_screen=True, window_size=size, lighting="none")
    plotter.render_window.SetMultiSamples(0)
    plotter.render_window.Render()  # SupportsOpenGL() says yes even where this crashes
    print(OPENGL_WORKS, flush=True)
    plotter.set_background(scene.background.tolist())
    for piece, points in zip(pieces, places, strict=True):
        _add(plotter, piece, points, scene, camera, lighting)
    if any(actor.HasTranslucentPolygonalGeometry() for actor in plotter.actors.values()):
        plotter.enable_depth_peeling(8)
    _aim(plotter, camera, places)
    picture = np.array(Image.fromarray(plotter.screenshot()).reduce(_OVERSAMPLING))
    plotter.close()
    if len(scene.labels):
        from lsys.view.lettering import write_labels

        write_labels(picture, scene, camera, lighting.of_labels())
    Image.fromarray(picture).save(path)


def _faceted(piece: Piece) -> Piece:
    """With points of its own for each triangle, and one normal."""
    corners, uv = piece.points[piece.cells], None if piece.uv is None else piece.uv[piece.cells].reshape(-1, 2)
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).repeat(3, axis=0)
    cells = np.arange(len(normals)).reshape(-1, 3)
    return Piece(piece.form, corners.reshape(-1, 3), normals, uv, cells, piece.tags)


def _drawn_alike(piece: Piece, scene: Scene) -> Iterator[Piece]:
    """Parts that have one line width, and are wholly opaque or wholly not."""
    keys = [scene.materials["opacity"][piece.tags["colour"] % len(scene.materials)] < 1]
    if piece.form == Form.LINE:
        piece.tags["width"] = np.fmin(np.fmax(piece.tags["width"].round(), 1), _WIDEST_LINE)
        keys.append(piece.tags["width"])
    for rows in groups(*keys):
        yield piece if len(rows) == len(piece.cells) else piece.part(rows)


def _places(pieces: Sequence[Piece], scene: Scene, camera: Camera) -> list[NDArray[np.float32]]:
    """The pieces' points as the camera sees them, moved along the line of sight so that the right ones show."""
    staging, places = scene.staging, []
    last = max((p.tags["order"].max(initial=1, where=p.tags["owner"] >= 0) for p in pieces), default=1) + 1.0
    for piece in pieces:
        seen = camera.seen(piece.points)
        if staging.from_file:
            lateness = np.zeros(len(seen))
            lateness[piece.cells] = np.minimum(piece.tags["order"] / last, 1)[:, None]
            if camera.angle is not None:
                in_front = seen[:, 2] < 0
                by_order = np.where(in_front, (lateness - 2) / np.where(in_front, seen[:, 2], 1), 1)
                seen *= (1 + _NUDGE * lateness if staging.z_buffer else by_order)[:, None]
            elif staging.z_buffer:  # with the clipping planes the wrong way round, cpfg shows what is farthest
                seen[:, 2] = seen[:, 2] * (1 if staging.front <= staging.back else -1) - _NUDGE * lateness
            else:
                seen[:, 2] = lateness
        places.append(np.nan_to_num(seen).clip(-1e6, 1e6).astype(np.float32))
    return places


def _add(plotter: Any, piece: Piece, points: NDArray[Any], scene: Scene, camera: Camera, lighting: Lighting) -> None:
    number = piece.tags["texture"][0]
    texture = scene.textures[number - 1] if number else None
    is_wire = piece.form == Form.LINE or scene.staging.mode == "wireframe"
    sides = [lighting.of_points(piece, is_back=False)]
    if piece.form != Form.CLOSED and not is_wire:
        back = lighting.of_points(piece, is_back=True)
        sides += [] if np.array_equal(back, sides[0]) else [back]
    width = piece.tags["width"][0] if piece.form == Form.LINE else 1
    cells = pv.CellArray.from_regular_cells(piece.cells)
    for rgba, hidden in zip(sides, ("back", "front"), strict=False):
        mesh = pv.PolyData(points, lines=cells) if piece.form == Form.LINE else pv.PolyData(points, faces=cells)
        if texture and piece.uv is not None:
            mesh.active_texture_coordinates = np.nan_to_num(piece.uv).clip(-1e6, 1e6).astype(np.float32)
            rgba[:, :3] = 255 if texture.is_decal else rgba[:, :3]
        mesh.point_data["rgba"] = rgba if rgba[:, 3].min() < 255 else rgba[:, :3]
        actor = plotter.add_mesh(
            mesh,
            scalars="rgba",
            rgb=True,
            lighting=False,
            style="wireframe" if is_wire else "surface",
            line_width=_OVERSAMPLING * (width * camera.pixel if scene.staging.from_file else _PLAIN_LINE),
            culling=hidden if len(sides) == 2 else False,
            reset_camera=False,
            render=False,
        )
        if texture:
            actor.texture = _image(texture)


def _image(texture: Texture) -> pv.Texture:
    pixels, alpha = texture.pixels.copy(), texture.pixels[..., 3]
    if np.mean((alpha > 25) & (alpha < 230)) < 0.1:  # a cut-out, which then needs no sorting by depth
        pixels[..., 3] = np.where(alpha > 127, 255, 0)
    image = pv.Texture(pixels)  # type: ignore[no-untyped-call, unused-ignore]
    image.repeat, image.interpolate = True, texture.smooth
    return image


def _aim(plotter: Any, camera: Camera, places: Sequence[NDArray[Any]]) -> None:
    farthest = min((float(points[:, 2].min()) for points in places), default=0.0)
    nearest = max((float(points[:, 2].max()) for points in places), default=0.0)
    if camera.angle is None:
        room = 0.01 * (nearest - farthest) + _NUDGE
        plotter.enable_parallel_projection()
        plotter.camera_position = [(0, 0, nearest + 2 * room), (0, 0, farthest - 1), (0, 1, 0)]
        plotter.camera.parallel_scale = 1
        plotter.camera.clipping_range = (room, nearest - farthest + 3 * room)
    else:
        plotter.camera_position = [(0, 0, 0), (0, 0, -1), (0, 1, 0)]
        plotter.camera.view_angle = camera.angle
        near = max(-0.9 * nearest, 0.01)
        plotter.camera.clipping_range = (near, max(-1.1 * farthest, 2 * near))


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        render(pickle.load(sys.stdin.buffer), sys.argv[1])
