"""Generalised cylinders: reads their control points and looks from the marks, and has `geometry.tubes` shape them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry import tubes
from lsys.geometry.budget import Budget
from lsys.geometry.facets import FacetMesh, group_rows
from lsys.geometry.shapes import SEGMENT, back_colours
from lsys.turtle.contours import cross_section
from lsys.turtle.formats.view_file import View
from lsys.turtle.marks import MarkTable

_SHORTEST_SPAN = 1e-5  # that cpfg draws
_CIRCLE = 0  # as the number of a contour
# Estimates of memory, with the temporary arrays.
_CONTROL_POINT_BYTES = 600
_RING_BYTES = 700


class Tubes:
    """All the generalised cylinders of a string. `geometry.tubes` explains stations, spans, rings and strips."""

    def __init__(self, table: MarkTable, view: View, budget: Budget) -> None:
        self._table = table
        self._view = view
        self._budget = budget

        points = table.control_points
        budget.spend(_CONTROL_POINT_BYTES * len(points))
        # The mark that gives a station its width, colour and so on. A B-spline's station is near the previous point.
        self._station_marks = np.where(points["is_bspline"], points["mark"][points["previous"]], points["mark"])
        self._stations = tubes.place_stations(self._control_points(), keeps_twist=view.twisted_cylinders)

        span_ends = tubes.find_spans(self._stations, shortest=_SHORTEST_SPAN)
        strips = points["strips"][span_ends]
        budget.spend(_RING_BYTES * (strips + 1.0).sum())
        self._rings = tubes.place_rings(self._stations, self._profiles(), span_ends, strips)

    def segments(self) -> NDArray[np.void]:
        """The axes of the tubes, with one segment for each strip, for the line styles that are not solid."""
        rings = self._rings
        ends = np.flatnonzero(rings.index_in_span > 0)
        starts = ends - 1
        segments = np.zeros(len(ends), SEGMENT)
        segments["start"] = rings.centre[starts]
        segments["end"] = rings.centre[ends]
        segments["start_radius"] = np.abs(rings.radius[starts])
        segments["end_radius"] = np.abs(rings.radius[ends])
        segments["colour"] = self._table.marks["colour"][self._colour_marks(starts)]
        segments["order"] = self._orders(starts)
        return segments

    def span_starts(self) -> NDArray[np.int32]:
        """For each of `segments`, the position in the string of the command that began its span."""
        rings = self._rings
        marks = self._table.control_points["added_by"][rings.span_start[rings.index_in_span > 0]]
        orders: NDArray[np.int32] = self._table.marks["order"][marks]
        return orders

    def has_open_contour(self) -> NDArray[np.bool_]:
        """For each of `segments`, whether its span ends in a contour that is not closed, as a leaf's does."""
        rings = self._rings
        contours = self._table.tube_states["contour"][self._station_marks[rings.span_end[rings.index_in_span > 0]]]
        return np.isin(contours, [number for number, contour in self._view.contours.items() if not contour.closed])

    def meshes(self, unsupported: set[str]) -> Iterator[FacetMesh]:
        """The surfaces of the tubes, as one mesh for each number of sides."""
        table = self._table
        rings = self._rings
        start_marks = self._station_marks[rings.span_start]
        end_marks = self._station_marks[rings.span_end]
        sides = table.pens["sides"][end_marks]
        quadrilaterals = sides[rings.index_in_span > 0].sum(dtype=np.float64)
        self._budget.spend_on_mesh(nodes=(sides + 1.0).sum(), facets=2.0 * quadrilaterals)

        frames = tubes.ring_frames(self._stations, rings)
        along = self._texture_coordinates()
        contours = self._contours_at(np.column_stack([start_marks, end_marks]), unsupported)
        for rows in group_rows(sides):
            sections = self._cross_sections(contours[rows], rings.share[rows], sides=int(sides[rows[0]]))
            surface = tubes.sweep_sections(rings, rows, frames[rows], sections, along[rows])
            strips = surface.first_rings
            colour_marks = self._colour_marks(strips)[:, None]
            colours = table.marks["colour"][colour_marks]
            yield FacetMesh.of(
                positions=surface.positions,
                normals=surface.normals,
                uv=surface.uv,
                cells=surface.cells,
                colour=colours,
                back_colour=back_colours(table.pens[colour_marks], colours),
                order=self._orders(strips)[:, None],
                texture=table.pens["texture"][start_marks[strips], None],
            )

    def _control_points(self) -> tubes.ControlPoints:
        points = self._table.control_points
        marks = self._table.marks
        return tubes.ControlPoints(
            position=marks["position"][points["mark"]],
            previous=points["previous"],
            rank=points["rank"],
            is_bspline=points["is_bspline"].astype(np.bool_),
            heading=marks["heading"][self._station_marks],
            up=marks["up"][self._station_marks],
        )

    def _profiles(self) -> tubes.TubeProfiles:
        states = self._table.tube_states.take(self._station_marks)
        return tubes.TubeProfiles(
            radius=self._table.marks["width"][self._station_marks] / 2,
            axis_tangent_in=states["axis_tangent_in"],
            axis_tangent_out=states["axis_tangent_out"],
            radius_tangent_in=states["radius_tangent_in"],
            radius_tangent_out=states["radius_tangent_out"],
            scales_radius_tangents=states["scales_radius_tangents"],
        )

    def _colour_marks(self, first_rings: NDArray[Any]) -> NDArray[Any]:
        """The marks that give strips their colours. Each strip is given by its first ring.

        As in cpfg, a span's first strip has the colour of the span's start, and the other strips that of its end.
        """
        rings = self._rings
        is_first_strip = rings.index_in_span[first_rings] == 0
        stations = np.where(is_first_strip, rings.span_start[first_rings], rings.span_end[first_rings])
        marks: NDArray[Any] = self._station_marks[stations]
        return marks

    def _orders(self, first_rings: NDArray[Any]) -> NDArray[Any]:
        """For each strip, the position in the string of the command that ended the strip's span."""
        marks = self._table.control_points["added_by"][self._rings.span_end[first_rings]]
        orders: NDArray[Any] = self._table.marks["order"][marks]
        return orders

    def _texture_coordinates(self) -> NDArray[Any]:
        """Each ring's texture coordinate along its tube."""
        pens = self._table.pens
        textures = pens["texture"][self._station_marks]
        return tubes.texture_coordinates(
            self._stations,
            self._rings,
            repeats=np.array(self._view.texture_repeats)[textures],
            initial=pens["along"][self._station_marks],
        )

    def _contours_at(self, marks: NDArray[Any], unsupported: set[str]) -> NDArray[Any]:
        """The numbers of the contours at these marks. The circle replaces a contour that the view file lacks."""
        contours = self._table.tube_states["contour"][marks]
        is_known = np.isin(contours, [_CIRCLE, *self._view.contours])
        if not is_known.all():
            unsupported.add(f"@#({contours[~is_known][0]}) (there is no such contour)")
        return np.where(is_known, contours, _CIRCLE)

    def _cross_sections(self, contours: NDArray[Any], shares: NDArray[Any], sides: int) -> tubes.CrossSection:
        """The cross-sections of rings. A row of `contours` numbers the contours at the two ends of a ring's span."""
        numbers, indexes = np.unique(contours, return_inverse=True)
        sections = []
        for number in numbers.tolist():
            contour = None if number == _CIRCLE else self._view.contours[number]
            sections.append(cross_section(contour, sides))
        return tubes.blend_sections(sections, first=indexes[:, 0], second=indexes[:, 1], shares=shares)
