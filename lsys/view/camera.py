"""Frames, lights and renders a scene. `lsys.view.picture` runs this module as a child process."""

from __future__ import annotations

import pickle
import sys
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from lsys.turtle.scene import Scene
from lsys.view.picture import OPENGL_WORKS, STARTING_OPENGL

_LONG_SIDE, _SHORTEST_SIDE = 1600, 800
_MARGIN = 1.08
_AZIMUTH, _ELEVATION = np.radians(8), np.radians(28)


def render(scene: Scene, path: str) -> None:
    mesh = scene.to_pyvista()
    if not mesh.n_points:
        sys.exit("no shape has a finite position")
    # OpenGL works in 32 bits, so the scene is moved to the origin and scaled to about 1.
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    mesh.points = (mesh.points - (low + high) / 2) / ((high - low).max() or 1)
    right, up, towards_eye = axes = _axes(scene)
    seen = mesh.points @ axes.T
    centre, (width, height, _) = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes, np.ptp(seen, axis=0) + 1e-3
    size = [max(_SHORTEST_SIDE, round(_LONG_SIDE * side / max(width, height))) for side in (width, height)]

    print(STARTING_OPENGL, flush=True)
    plotter: Any = pv.Plotter(off_screen=True, window_size=size, lighting="none")
    plotter.render_window.Render()  # SupportsOpenGL() says yes even where this crashes
    print(OPENGL_WORKS, flush=True)
    plotter.set_background("white")
    actor = plotter.add_mesh(mesh, scalars="rgb", rgb=True, line_width=2, ambient=0.42, diffuse=0.7, specular=0.1)
    actor.prop.interpolation = "phong"
    for direction, intensity in ((towards_eye + 0.8 * up - 0.4 * right, 0.7), (towards_eye + right - 0.3 * up, 0.35)):
        plotter.add_light(pv.Light(position=direction, focal_point=(0, 0, 0), intensity=intensity))
    plotter.enable_parallel_projection()
    plotter.camera_position = [centre + 4 * towards_eye, centre, up]
    plotter.camera.parallel_scale = _MARGIN * max(height, width * size[1] / size[0]) / 2
    plotter.camera.clipping_range = (2, 6)
    plotter.enable_anti_aliasing("ssaa")
    plotter.screenshot(path)
    plotter.close()


def _axes(scene: Scene) -> NDArray[np.float64]:
    """Right, up and towards the eye. A flat figure is seen face on, and any other from a little above."""
    shapes = scene.shapes
    centres = [shapes.segments["start"], shapes.segments["end"], shapes.spheres["centre"], shapes.discs["centre"]]
    points = np.vstack([*centres, shapes.vertices])
    spread = np.ptp(points[np.isfinite(points).all(axis=1)], axis=0)
    azimuth, elevation = (0, 0) if spread[2] <= 1e-6 * spread.max() else (_AZIMUTH, _ELEVATION)
    towards_eye = np.array(
        [np.sin(azimuth) * np.cos(elevation), np.sin(elevation), np.cos(azimuth) * np.cos(elevation)]
    )
    right = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
    return np.array([right, np.cross(towards_eye, right), towards_eye])


if __name__ == "__main__":
    render(pickle.load(sys.stdin.buffer), sys.argv[1])
