"""Renders frames with VTK. `lsys.view.painter` runs this module as a child process."""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray
from PIL import Image

from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, in_32_bits, pieces_of
from lsys.view.actors import add_shaded, batches
from lsys.view.camera import Camera, last_order
from lsys.view.framing import Shot
from lsys.view.ground import ground_on
from lsys.view.lighting import Lighting
from lsys.view.render.render_process import OPENGL_WORKS, STARTING_OPENGL

_LARGEST_OVERSAMPLED = 4096  # pixels along a side
_NUDGE = 3e-4  # the depth by which the first shape is put before the last, so that it wins where they coincide


def serve() -> None:
    """Answer each pickled `Shot` on standard input with its pixels on standard output."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints stays out of the pixels
    print(STARTING_OPENGL, file=sys.stderr, flush=True)
    plotter: Any = pv.Plotter(off_screen=True, window_size=[64, 64], lighting="none")
    plotter.render_window.SetMultiSamples(0)
    plotter.render_window.Render()  # SupportsOpenGL() says yes even where this crashes
    print(OPENGL_WORKS, file=sys.stderr, flush=True)
    while True:
        try:
            shot = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        answers.write(_drawn(plotter, shot).tobytes())
        answers.flush()


def _drawn(plotter: Any, shot: Shot) -> NDArray[np.uint8]:
    scene, camera, plot = shot
    pieces, lighting = pieces_of(scene), Lighting(scene, camera)
    pieces = batches([*pieces, ground_on(plot, scene, pieces)] if plot else pieces, scene)
    places = _places(pieces, scene, camera)
    oversampling = 2 if max(camera.size) <= _LARGEST_OVERSAMPLED else 1
    plotter.window_size = [oversampling * side for side in camera.size]
    plotter.set_background(scene.background.tolist())
    pixel = oversampling * (camera.pixel if scene.staging.from_file else 1)
    actors = [
        actor
        for piece, points in zip(pieces, places, strict=True)
        for actor in add_shaded(plotter, piece, points, scene, lighting, pixel)
    ]
    if any(actor.HasTranslucentPolygonalGeometry() for actor in actors):
        plotter.enable_depth_peeling(8)
    _aim(plotter, camera, places)
    plotter.render()
    picture = np.array(Image.fromarray(plotter.screenshot()).reduce(oversampling))
    plotter.clear_actors()
    if len(scene.labels):
        from lsys.view.render.text_labels import write_labels

        write_labels(picture, scene, camera, lighting.of_labels())
    return picture


def _places(pieces: Sequence[Piece], scene: Scene, camera: Camera) -> list[NDArray[np.float32]]:
    """The pieces' points as the camera sees them, moved along the line of sight so that the right ones show."""
    staging, places = scene.staging, []
    last = last_order(pieces) + 1.0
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
        places.append(in_32_bits(seen))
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
        serve()
