"""The three-dimensional part of the window: a frame's shapes, what is picked, and the animals' rings and trails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib import colormaps
from numpy.typing import NDArray
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCellPicker, vtkPolyDataMapper2D

from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import Piece, PieceKind, in_32_bits, pieces_of
from lsys.view.actors import add_shaded, batches, mesh_of
from lsys.view.camera import Camera, camera_for
from lsys.view.ground import GroundPatch, ground_on, plot_for
from lsys.view.lighting import Lighting
from lsys.view.window.animals import Trails

_ROOM = 1.25  # around a fitted scene, for the panels
_HIGHLIGHT, _RING_COLOUR = "#00e5ff", (0.9, 0.0, 0.55)
_ANGLES = np.linspace(0, 2 * np.pi, 25)
_RING = 22 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(len(_ANGLES))])  # in pixels
_MOST_LABELS, _POINT_BUDGET = 2000, 480_000


class SceneView:
    """Its coordinates are the model's, moved and scaled once for each fitting, as OpenGL works in 32 bits."""

    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._fitted: Camera | None = None
        self._plot: GroundPatch | None = None  # it stays from step to step, for as long as the scene fits on it
        self._batches: dict[Any, Piece] = {}  # by actor
        self._extras: dict[str, list[Any]] = {}
        self._animals: NDArray[Any] = np.empty((0, 3))
        self._rings = pv.PolyData()
        mapper, rings = vtkPolyDataMapper2D(), vtkActor2D()
        mapper.SetInputData(self._rings)
        rings.SetMapper(mapper)
        rings.GetProperty().SetColor(*_RING_COLOUR)
        rings.GetProperty().SetLineWidth(2)
        plotter.renderer.AddViewProp(rings)
        plotter.renderer.AddObserver("StartEvent", self._before_rendering)
        for place, power in (((-0.4, 0.8, 1), 0.5), ((1, -0.3, 1), 0.25)):
            plotter.add_light(pv.Light(position=place, light_type="camera light", intensity=power))

    def show(self, scene: Scene, fit: bool) -> None:
        """The camera stays put unless `fit`, or until there is first something to see."""
        pieces = pieces_of(scene, _POINT_BUDGET)
        if (fit or not self._fitted) and (pieces or len(scene.labels)):
            self._fit(camera_for(scene, pieces), scene)
        for actor in self._batches:
            self._plotter.remove_actor(actor, reset_camera=False, render=False)
        self._batches = {}
        self._plotter.set_background(scene.background.tolist())
        self._replace("labels", [])
        if not self._fitted:
            return
        plot, lighting = plot_for(scene, pieces), Lighting(scene, self._fitted)
        if fit or not self._plot or (plot and not _covers(self._plot, plot)):
            self._plot = plot
        for piece in batches([*pieces, *([ground_on(self._plot, scene, pieces)] if self._plot else [])], scene):
            points = self._placed(piece.points)
            if not lighting.is_painted_on and _is_plain(piece, scene):
                actors = [self._add_lit(piece, points, scene)]
            else:
                actors = add_shaded(self._plotter, piece, points, scene, lighting, 1.5)
            self._batches |= dict.fromkeys(actors, piece)
        if len(labels := scene.labels[:_MOST_LABELS]):
            style = {"text_color": lighting.of_labels()[0].tolist(), "shape": None, "show_points": False}
            texts, places = [text[:200] for text in labels["text"].tolist()], self._placed(labels["position"])
            added = self._plotter.add_point_labels(places, texts, always_visible=True, render=False, **style)
            self._replace("labels", [added])

    def _add_lit(self, piece: Piece, points: NDArray[Any], scene: Scene) -> Any:
        """With lights that move with the camera."""
        mesh, is_line = mesh_of(piece, points), piece.form == PieceKind.LINE
        mesh.cell_data["rgb"] = scene.palette[piece.tags["colour"] % len(scene.materials)]
        if not is_line:
            mesh.point_data.active_normals = np.nan_to_num(piece.normals).astype(np.float32)
        style = {"line_width": 1.5 * piece.tags["width"][0]} if is_line else {"ambient": 0.45, "specular": 0.15}
        actor = self._add(mesh, scalars="rgb", rgb=True, preference="cell", lighting=not is_line, **style)
        actor.prop.interpolation = "gouraud"
        return actor

    def _add(self, mesh: pv.PolyData, **style: Any) -> Any:
        return self._plotter.add_mesh(mesh, reset_camera=False, render=False, **style)

    def _replace(self, part: str, actors: list[Any]) -> None:
        for actor in self._extras.get(part, ()):
            self._plotter.remove_actor(actor, reset_camera=False, render=False)
        self._extras[part] = actors

    def _placed(self, points: NDArray[Any]) -> NDArray[np.float32]:
        origin, unit = (self._fitted.origin, self._fitted.unit) if self._fitted else (0.0, 1.0)
        return in_32_bits((points - origin) / unit)

    def _fit(self, fitted: Camera, scene: Scene) -> None:
        self._fitted, camera = fitted, self._plotter.camera
        _, up, towards_eye = fitted.axes
        camera.parallel_projection = fitted.angle is None
        camera.up = up if scene.staging.from_file or abs(towards_eye[1]) > 0.99 else (0, 1, 0)
        if fitted.angle is None:
            width, height = self._plotter.window_size
            camera.position, camera.focal_point = 10 * towards_eye, (0, 0, 0)
            camera.parallel_scale = _ROOM * max(1, fitted.size[0] / fitted.size[1] * height / width)
        else:
            camera.position, camera.focal_point, camera.view_angle = (0, 0, 0), -towards_eye, fitted.angle

    def pick(self, x: int, y: int) -> int | None:
        """The position in the string of the module that is drawn at this pixel."""
        picker = vtkCellPicker()
        picker.PickFromListOn()
        for actor in self._batches:
            picker.AddPickList(actor)
        for pixels in (0.2, 4):  # a near miss counts, so that thin lines can be picked
            picker.SetTolerance(pixels / math.hypot(*self._plotter.window_size))
            is_hit = picker.Pick(x, y, 0, self._plotter.renderer) and picker.GetCellId() >= 0
            if is_hit and (owner := self._batches[picker.GetActor()].tags["owner"][picker.GetCellId()]) >= 0:
                return int(owner)
        return None

    def highlight(self, owner: int | None) -> None:
        actors = []
        for piece in {id(piece): piece for piece in self._batches.values()}.values() if owner is not None else ():
            if len(rows := np.flatnonzero(piece.tags["owner"] == owner)):
                part = piece.part(rows)
                mesh = mesh_of(part, self._placed(part.points))
                actors.append(self._add(mesh, color=_HIGHLIGHT, lighting=False, line_width=5))
                actors[-1].mapper.SetResolveCoincidentTopologyToPolygonOffset()
                actors[-1].mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(-2, -20)
        self._replace("highlight", actors)

    def mark(self, animals: NDArray[np.float64] | None, trails: Trails | None) -> None:
        self._animals, actors = self._placed(np.empty((0, 3)) if animals is None else animals), []
        if trails and len(trails.ends):
            mesh = _polylines(self._placed(trails.ends))
            mesh.cell_data["rgb"] = colormaps["Set1"](trails.animals % 5, bytes=True)[:, :3]
            actors.append(self._add(mesh, scalars="rgb", rgb=True, preference="cell", lighting=False, line_width=3))
        self._replace("trails", actors)

    def _before_rendering(self, renderer: Any, _: str) -> None:
        """Rings are drawn over everything at a fixed size, so that an animal behind a leaf can be found."""
        for actor, piece in self._batches.items():
            if "paint" in piece.tags:  # the ground would hide everything from below
                actor.SetVisibility(renderer.GetActiveCamera().GetDirectionOfProjection()[1] <= 0)
        renderer.ResetCameraClippingRange()
        matrix = renderer.GetActiveCamera().GetCompositeProjectionTransformMatrix(renderer.GetTiledAspectRatio(), -1, 1)
        seen = np.insert(self._animals, 3, 1, axis=1) @ np.reshape(matrix.GetData(), (4, 4)).T
        seen = seen[seen[:, 3] > 0]
        centres = (seen[:, :3] / seen[:, 3:] + 1) / 2 * [*renderer.GetSize(), 0]
        self._rings.ShallowCopy(_polylines(centres[:, None] + _RING) if len(centres) else pv.PolyData())


def _covers(plot: GroundPatch, other: GroundPatch) -> bool:
    shift = other.centre - plot.centre
    return bool((np.abs(shift[::2]) + other.radii < 1.2 * plot.radii).all() and shift[1] > -0.02 * plot.radii.max())


def _polylines(points: NDArray[Any]) -> pv.PolyData:
    """From an array of shape (lines, points, 3)."""
    cells: Any = np.arange(points[..., 0].size).reshape(len(points), -1)
    return pv.PolyData(points.reshape(-1, 3), lines=pv.CellArray.from_regular_cells(cells))


def _is_plain(piece: Piece, scene: Scene) -> bool:
    """Whether one opaque colour for each cell, which is all that `_add_lit` gives it, will do."""
    tags = piece.tags
    if "paint" in tags or tags["texture"][0] or scene.materials["opacity"].min() < 1:
        return False
    return np.array_equal(tags["colour"], tags["back_colour"])
