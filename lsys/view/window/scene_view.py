"""The three-dimensional part of the window: a frame's shapes, the picked module, and the animals' rings and trails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib import colormaps
from numpy.typing import NDArray
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCellPicker, vtkPolyDataMapper2D

from lsys.geometry.meshes import Piece, PieceKind, in_32_bits
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.actors import add_prelit_batch, polydata_of, split_into_batches
from lsys.view.camera import Camera, camera_for, facing_camera, is_eye_fitted
from lsys.view.ground import GroundPatch, ground_patch_for, ground_piece, is_ground
from lsys.view.lighting import FILL_LAMP_DIRECTION, KEY_LAMP_DIRECTION, Lighting
from lsys.view.strays import DRAWN_REACH, without_strays
from lsys.view.window.animals import Trails
from lsys.view.window.frame import Frame

# Limits that keep the window quick.
_POINT_BUDGET = 480_000
_MOST_LABELS = 2000
_LONGEST_LABEL = 200

_MARGIN = 1.25  # leaves room for the panels around a fitted scene
_EYE_DISTANCE = 10  # in a parallel projection; well outside a scene that is about 1 across
_NEARLY_VERTICAL = 0.99  # the y of a line of sight for which y is no use as the up vector
_LINE_SCALE = 1.5  # the width in pixels of a line whose width is 1
_PICK_TOLERANCES = (0.2, 4)  # in pixels; a near miss counts if nothing is hit, so that thin lines can be picked

# How far a scene may outgrow the ground that is shown, as multiples of that ground's radius.
_GROUND_OVERHANG = 1.2
_GROUND_DEPTH = 0.02

_HIGHLIGHT_COLOUR = "#00e5ff"
_TRAIL_COLOURS = 5  # the first so many of Matplotlib's "Set1"
_TRAIL_DEPTH_OFFSET = -200  # as for glPolygonOffset; a trail lies in a leaf's surface, and must show in front of it
_RING_RGB = (0.9, 0.0, 0.55)
_RING_RADIUS = 22  # pixels
_RING_ANGLES = np.linspace(0, 2 * np.pi, 25)
_RING = _RING_RADIUS * np.column_stack([np.cos(_RING_ANGLES), np.sin(_RING_ANGLES), np.zeros(len(_RING_ANGLES))])


class SceneView:
    """Shows one scene at a time in a plotter.

    The plotter's coordinates are the model's, moved and scaled each time that the camera is fitted to a scene, as
    OpenGL works in 32 bits.
    """

    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._fitted_camera: Camera | None = None
        self._ground: GroundPatch | None = None  # stays from step to step, for as long as the scene fits on it
        self._batch_by_actor: dict[Any, Piece] = {}
        self._overlays: dict[str, list[Any]] = {}  # the actors of the labels, of the highlight and of the trails
        self._animal_places: NDArray[Any] = np.empty((0, 3))  # in the plotter's coordinates
        self._rings = pv.PolyData()  # in pixels

        plotter.renderer.AddViewProp(_ring_actor(self._rings))
        plotter.renderer.AddObserver("StartEvent", self._before_rendering)
        plotter.add_light(pv.Light(position=KEY_LAMP_DIRECTION, light_type="camera light", intensity=0.5))
        plotter.add_light(pv.Light(position=FILL_LAMP_DIRECTION, light_type="camera light", intensity=0.25))

    def show(self, scene: Scene, frame: Frame, fit: bool) -> None:
        """Replace the scene by the frame's, which may have been recoloured.

        The camera moves only if `fit` is set, or if there has been nothing to see until now.
        """
        scene = without_strays(scene, frame.string, DRAWN_REACH)
        pieces = pieces_of(facing_camera(scene), _POINT_BUDGET)
        framed = without_strays(scene, frame.string)
        framed_pieces = pieces if framed is scene else pieces_of(facing_camera(framed), _POINT_BUDGET)
        has_content = bool(pieces) or len(scene.labels) > 0
        if has_content and (fit or not self._fitted_camera):
            self._fit_camera(camera_for(framed, framed_pieces), scene)
        self._clear()
        self._plotter.set_background(scene.background.tolist())
        if not self._fitted_camera:
            return

        needed_ground = ground_patch_for(framed, framed_pieces, frame.ground_level)
        if fit or not self._ground or _has_outgrown(self._ground, needed=needed_ground):
            self._ground = needed_ground
        if self._ground:
            pieces = [*pieces, ground_piece(self._ground, scene, pieces)]
        lighting = Lighting(scene, self._fitted_camera)
        for batch in split_into_batches(pieces, scene):
            self._add_batch(batch, scene, lighting)
        if len(scene.labels):
            self._add_labels(scene, lighting)

    def _clear(self) -> None:
        """Remove the scene's shapes and labels."""
        for actor in self._batch_by_actor:
            self._remove_actor(actor)
        self._batch_by_actor = {}
        self._replace_overlay("labels", [])

    def _add_batch(self, batch: Piece, scene: Scene, lighting: Lighting) -> None:
        """Add a batch. Where possible, VTK lights the batch, so that the light turns with the camera."""
        points = self._to_plotter_space(batch.points)
        if lighting.is_painted_on or not _has_plain_colours(batch, scene):
            actors = add_prelit_batch(self._plotter, batch, points, scene, lighting, line_scale=_LINE_SCALE)
        else:
            actors = [self._add_vtk_lit_batch(batch, points, scene)]
        for actor in actors:
            self._batch_by_actor[actor] = batch

    def _add_vtk_lit_batch(self, batch: Piece, points: NDArray[Any], scene: Scene) -> Any:
        """Add a batch with one colour for each cell, for VTK's lights to shade. Return its actor."""
        mesh = polydata_of(batch, points)
        rgb = scene.palette[batch.tags["colour"] % len(scene.materials)]
        if batch.form == PieceKind.LINE:
            actor = self._add_coloured_cells(mesh, rgb, lighting=False, line_width=_LINE_SCALE * batch.tags["width"][0])
        else:
            mesh.point_data.active_normals = np.nan_to_num(batch.normals).astype(np.float32)
            actor = self._add_coloured_cells(mesh, rgb, lighting=True, ambient=0.45, specular=0.15)
        actor.prop.interpolation = "gouraud"
        return actor

    def _add_labels(self, scene: Scene, lighting: Lighting) -> None:
        """Add the scene's first labels. One actor draws them all, so they all have the first label's colour."""
        labels = scene.labels[:_MOST_LABELS]
        actor = self._plotter.add_point_labels(
            self._to_plotter_space(labels["position"]),
            [text[:_LONGEST_LABEL] for text in labels["text"].tolist()],
            text_color=lighting.label_colours()[0].tolist(),
            shape=None,
            show_points=False,
            always_visible=True,
            render=False,
        )
        self._replace_overlay("labels", [actor])

    def _add_coloured_cells(self, mesh: pv.PolyData, rgb: NDArray[Any], **style: Any) -> Any:
        """Add a mesh with a row of `rgb` for each cell, and return its actor."""
        mesh.cell_data["rgb"] = rgb
        return self._add_mesh(mesh, scalars="rgb", rgb=True, preference="cell", **style)

    def _add_mesh(self, mesh: pv.PolyData, **style: Any) -> Any:
        return self._plotter.add_mesh(mesh, reset_camera=False, render=False, **style)

    def _remove_actor(self, actor: Any) -> None:
        self._plotter.remove_actor(actor, reset_camera=False, render=False)

    def _replace_overlay(self, name: str, actors: list[Any]) -> None:
        """Remove an overlay's old actors, and remember the new ones, which have been added already."""
        for actor in self._overlays.get(name, ()):
            self._remove_actor(actor)
        self._overlays[name] = actors

    def _to_plotter_space(self, points: NDArray[Any]) -> NDArray[np.float32]:
        """Convert points from the model's coordinates."""
        if self._fitted_camera:
            points = (points - self._fitted_camera.origin) / self._fitted_camera.unit
        return in_32_bits(points)

    def _fit_camera(self, fitted: Camera, scene: Scene) -> None:
        """Make VTK's camera show what `fitted` shows, and base the plotter's coordinates on `fitted`."""
        self._fitted_camera = fitted
        camera = self._plotter.camera
        _, up, towards_eye = fitted.axes
        camera.parallel_projection = fitted.viewing_angle is None
        # Dragging turns the scene about the up vector, so that is the model's vertical where possible.
        keeps_own_up = scene.picture_settings.from_file or abs(towards_eye[1]) > _NEARLY_VERTICAL
        camera.up = up if keeps_own_up else (0, 1, 0)
        window_width, window_height = self._plotter.window_size
        picture_width, picture_height = fitted.size
        scale_to_fit_width = picture_width / picture_height * window_height / window_width
        scale = _MARGIN * max(1, scale_to_fit_width)
        if fitted.viewing_angle is None:
            camera.position = _EYE_DISTANCE * towards_eye
            camera.focal_point = (0, 0, 0)
            camera.parallel_scale = scale
        else:
            # The point that is looked at is 1 away from the origin. An eye that the view file places does not move.
            step_back = scale - 1 if is_eye_fitted(scene.picture_settings) else 0
            camera.position = step_back * towards_eye
            camera.focal_point = -towards_eye
            camera.view_angle = fitted.viewing_angle

    def pick(self, x: int, y: int) -> int | None:
        """The position in the string of the module that is drawn at this pixel, if there is one."""
        picker = vtkCellPicker()
        picker.PickFromListOn()
        for actor in self._batch_by_actor:
            picker.AddPickList(actor)
        window_diagonal = math.hypot(*self._plotter.window_size)
        for tolerance in _PICK_TOLERANCES:
            picker.SetTolerance(tolerance / window_diagonal)
            is_hit = picker.Pick(x, y, 0, self._plotter.renderer) and picker.GetCellId() >= 0
            if is_hit:
                batch = self._batch_by_actor[picker.GetActor()]
                owner = int(batch.tags["owner"][picker.GetCellId()])
                if owner >= 0:
                    return owner
        return None

    def highlight(self, owner: int | None) -> None:
        """Highlight the shapes of the module at this position in the string, or with None no shapes."""
        actors = []
        if owner is not None:
            batch_by_id = {id(batch): batch for batch in self._batch_by_actor.values()}  # a batch may have two actors
            for batch in batch_by_id.values():
                rows = np.flatnonzero(batch.tags["owner"] == owner)
                if len(rows):
                    actors.append(self._add_highlight(batch.part(rows)))
        self._replace_overlay("highlight", actors)

    def _add_highlight(self, piece: Piece) -> Any:
        """Add a copy of the piece in the highlight's colour, just in front of the piece. Return its actor."""
        mesh = polydata_of(piece, self._to_plotter_space(piece.points))
        actor = self._add_mesh(mesh, color=_HIGHLIGHT_COLOUR, lighting=False, line_width=5)
        actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(-2, -20)  # as for glPolygonOffset
        return actor

    def mark_animals(self, places: NDArray[np.float64] | None, trails: Trails | None) -> None:
        """Put a ring around each place, and draw the trails."""
        if places is None:
            places = np.empty((0, 3))
        self._animal_places = self._to_plotter_space(places)
        actors = []
        if trails and len(trails.ends):
            mesh = _polylines(self._to_plotter_space(trails.ends))
            rgba = colormaps["Set1"](trails.animals % _TRAIL_COLOURS, bytes=True)
            actor = self._add_coloured_cells(mesh, rgba[:, :3], lighting=False, line_width=3)
            actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
            actor.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, _TRAIL_DEPTH_OFFSET)
            actors.append(actor)
        self._replace_overlay("trails", actors)

    def _before_rendering(self, renderer: Any, _event: str) -> None:
        """Update all that depends on the camera, which the user may have moved."""
        is_seen_from_above = renderer.GetActiveCamera().GetDirectionOfProjection()[1] <= 0
        for actor, batch in self._batch_by_actor.items():
            if is_ground(batch):
                actor.SetVisibility(is_seen_from_above)  # from below, the ground would hide everything
        renderer.ResetCameraClippingRange()

        centres = _window_pixels(self._animal_places, renderer)
        rings = _polylines(centres[:, None] + _RING) if len(centres) else pv.PolyData()
        self._rings.ShallowCopy(rings)


def _ring_actor(rings: pv.PolyData) -> Any:
    """An actor that draws the rings over everything at a fixed size, so that an animal behind a leaf can be found."""
    mapper = vtkPolyDataMapper2D()
    mapper.SetInputData(rings)
    actor = vtkActor2D()
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(*_RING_RGB)
    actor.GetProperty().SetLineWidth(2)
    return actor


def _window_pixels(points: NDArray[Any], renderer: Any) -> NDArray[Any]:
    """Project points onto the window, as x and y in pixels and a z of 0. Points behind the eye are left out."""
    camera = renderer.GetActiveCamera()
    matrix = camera.GetCompositeProjectionTransformMatrix(renderer.GetTiledAspectRatio(), -1, 1)
    homogeneous = np.insert(points, 3, values=1, axis=1)
    projected = homogeneous @ np.reshape(matrix.GetData(), (4, 4)).T
    in_front = projected[projected[:, 3] > 0]
    normalised = in_front[:, :3] / in_front[:, 3:]  # from -1 to 1 across the window
    width, height = renderer.GetSize()
    pixels: NDArray[Any] = (normalised + 1) / 2 * [width, height, 0]
    return pixels


def _has_outgrown(shown: GroundPatch, needed: GroundPatch | None) -> bool:
    """Whether a scene needs a ground that is clearly wider or lower than the ground that is shown."""
    if needed is None:
        return False
    shift = needed.centre - shown.centre
    reach = np.abs(shift[::2]) + needed.radii  # along x and z, from the centre of the shown ground
    is_within = (reach < _GROUND_OVERHANG * shown.radii).all()
    is_above = shift[1] > -_GROUND_DEPTH * shown.radii.max()
    return not (is_within and is_above)


def _polylines(points: NDArray[Any]) -> pv.PolyData:
    """A mesh of lines, from an array of shape (lines, points of a line, 3)."""
    line_count, points_per_line, _ = points.shape
    cells: Any = np.arange(line_count * points_per_line).reshape(line_count, points_per_line)
    return pv.PolyData(points.reshape(-1, 3), lines=pv.CellArray.from_regular_cells(cells))


def _has_plain_colours(batch: Piece, scene: Scene) -> bool:
    """Whether one opaque colour from the palette, for both sides of each cell, is enough to draw the batch."""
    has_texture = batch.tags["texture"][0]
    has_translucent_material = scene.materials["opacity"].min() < 1
    if is_ground(batch) or has_texture or has_translucent_material:
        return False
    return np.array_equal(batch.tags["colour"], batch.tags["back_colour"])
