"""Renders a scene with VTK. `lsys.view.picture` runs this module as a child process."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray
from PIL import Image

from lsys.turtle.mesh import Piece, pieces_of
from lsys.turtle.scene import Scene
from lsys.view.actors import add_shaded, batches
from lsys.view.camera import Camera, camera_for
from lsys.view.lighting import Lighting
from lsys.view.picture import OPENGL_WORKS, STARTING_OPENGL

_OVERSAMPLING = 2
_NUDGE = 3e-4  # the depth by which the first shape is put before the last, so that it wins where they coincide


def render(scene: Scene, path: str) -> None:
    pieces = pieces_of(scene)
    if not pieces and not len(scene.labels):
        sys.exit("no shape has a finite position")
    camera = camera_for(scene, pieces)
    lighting = Lighting(scene, camera)
    pieces = batches(pieces, scene)
    places = _places(pieces, scene, camera)

    print(STARTING_OPENGL, flush=True)
    size = [_OVERSAMPLING * side for side in camera.size]
    plotter: Any = pv.Plotter(off_screen=True, window_size=size, lighting="none")
    plotter.render_window.SetMultiSamples(0)
    plotter.render_window.Render()  # SupportsOpenGL() says yes even where this crashes
    print(OPENGL_WORKS, flush=True)
    plotter.set_background(scene.background.tolist())
    pixel = _OVERSAMPLING * (camera.pixel if scene.staging.from_file else 1)
    for piece, points in zip(pieces, places, strict=True):
        add_shaded(plotter, piece, points, scene, lighting, pixel)
    if any(actor.HasTranslucentPolygonalGeometry() for actor in plotter.actors.values()):
        plotter.enable_depth_peeling(8)
    _aim(plotter, camera, places)
    picture = np.array(Image.fromarray(plotter.screenshot()).reduce(_OVERSAMPLING))
    plotter.close()
    if len(scene.labels):
        from lsys.view.lettering import write_labels

        write_labels(picture, scene, camera, lighting.of_labels())
    Image.fromarray(picture).save(path)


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
