"""Tubes, or generalised cylinders: cross-sections that are swept along cubic curves.

A *station* is a point on a tube's axis; there is one for each control point. A *span* is the cubic curve from one
station to the next. A span is cut into *strips*, and a *ring* is the cross-section at each edge of a strip.
All tubes are worked on together. A tube may branch, so each station names the station before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.spans import spans
from lsys.geometry.circles import unit_rows
from lsys.geometry.facets import grid_cells, repeated
from lsys.geometry.vectors import dot, load, norm, plus, store
from lsys.jit.kernel import kernel

_OPPOSITE_SUM = 1e-6  # two headings whose sum is no longer than this are opposite
_MOST_COPIES_PER_STRIP = 1e4  # of a texture; a tube that narrows to a point would have infinitely many


class ControlPoints(NamedTuple):
    """The control points of tubes. Each array has a row for each point."""

    position: NDArray[Any]
    previous: NDArray[Any]  # the control point before this one in its tube, or -1
    rank: NDArray[Any]  # how many control points come before this one in its tube
    is_bspline: NDArray[np.bool_]  # and not a Hermite curve
    heading: NDArray[Any]  # wanted at the station; a B-spline follows its own tangent, unless that is zero
    up: NDArray[Any]  # perpendicular to `heading`


class Stations(NamedTuple):
    """The stations of tubes. Each array has a row for each control point.

    A Hermite curve's station is at its control point. A B-spline's station is near the previous control point.
    """

    previous: NDArray[Any]  # the station from which a span comes to this one, or -1
    is_bspline: NDArray[np.bool_]
    position: NDArray[Any]
    velocity: NDArray[Any]  # the derivative of a B-spline
    heading: NDArray[Any]
    up: NDArray[Any]


class TubeProfiles(NamedTuple):
    """How thick tubes are, and how they curve into and out of their stations. Each array has a row for each station."""

    radius: NDArray[Any]
    axis_tangent_in: NDArray[Any]  # the length of a Hermite curve's tangent, as a share of the span's chord
    axis_tangent_out: NDArray[Any]
    radius_tangent_in: NDArray[Any]  # as (along, outwards); zeros for a steady change of radius
    radius_tangent_out: NDArray[Any]
    scales_radius_tangents: NDArray[np.bool_]  # whether they grow with the chord, in the span that ends here


class Rings(NamedTuple):
    """The rings of tubes. Each array has a row for each ring. A span of n strips has n + 1 rings in a row."""

    span_start: NDArray[Any]  # the station at which the ring's span starts
    span_end: NDArray[Any]
    index_in_span: NDArray[Any]
    share: NDArray[Any]  # of the way along the span
    centre: NDArray[Any]
    heading: NDArray[Any]
    radius: NDArray[Any]


class CrossSection(NamedTuple):
    """A cross-section for the radius 1, with z along the tube. Several cross-sections add a first axis."""

    points: NDArray[Any]  # (sides + 1, 3)
    normals: NDArray[Any]  # (sides + 1, 2)


class TubeSurface(NamedTuple):
    """The triangles between rings that have equally many sides."""

    positions: NDArray[Any]  # (rings, sides + 1, 3)
    normals: NDArray[Any]  # (rings, sides + 1, 3)
    uv: NDArray[Any]  # (rings, sides + 1, 2)
    cells: NDArray[Any]  # (strips, 2 * sides, 3)
    first_rings: NDArray[Any]  # for each strip, the row of Rings at which the strip starts


class _Cubic(NamedTuple):
    """Cubic polynomials, by their coefficients."""

    constant: NDArray[Any]
    linear: NDArray[Any]
    square: NDArray[Any]
    cube: NDArray[Any]

    @classmethod
    def hermite(cls, start: NDArray[Any], end: NDArray[Any], leaving: NDArray[Any], arriving: NDArray[Any]) -> _Cubic:
        """The cubics that go from `start` at t = 0 to `end` at t = 1, with the derivatives `leaving` and `arriving`."""
        square = 3 * (end - start) - 2 * leaving - arriving
        cube = 2 * (start - end) + leaving + arriving
        return cls(constant=start, linear=leaving, square=square, cube=cube)

    def value(self, t: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self.constant + t * (self.linear + t * (self.square + t * self.cube)))

    def derivative(self, t: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self.linear + t * (2 * self.square + 3 * t * self.cube))


def place_stations(points: ControlPoints, keeps_twist: bool) -> Stations:
    """The stations for control points. Unless `keeps_twist`, a tube's first up vector decides all its others."""
    is_bspline = points.is_bspline[:, None]
    # Three control points in a row give a point of a B-spline. Rows that lack three get values that no span uses.
    third = points.position
    second = points.position[points.previous]
    first = second[points.previous]
    position = np.where(is_bspline, (first + 4 * second + third) / 6, third)
    velocity = (third - first) / 2

    follows_velocity = is_bspline & velocity.any(axis=1, keepdims=True)
    heading = np.where(follows_velocity, unit_rows(velocity), points.heading)
    up = _transported(points.up, heading=points.heading, new_heading=heading)

    # A span of a B-spline needs four control points, and a span of a Hermite curve needs two.
    ends_span = points.rank >= np.where(points.is_bspline, 3, 1)
    previous = np.where(ends_span, points.previous, -1)
    if not keeps_twist:
        _transport_along_tubes(previous, heading, up)
    return Stations(
        previous=previous, is_bspline=points.is_bspline, position=position, velocity=velocity, heading=heading, up=up
    )


def _transported(up: NDArray[Any], heading: NDArray[Any], new_heading: NDArray[Any]) -> NDArray[Any]:
    """Each up vector after the smallest rotation from the heading to the new heading (parallel transport).

    For a vector that is perpendicular to the heading, the rotation equals a reflection along the halfway vector.
    If the headings are opposite, the up vector stays as it is.
    """
    halfway = heading + new_heading
    has_halfway = np.linalg.norm(halfway, axis=-1, keepdims=True) > _OPPOSITE_SUM
    halfway = np.where(has_halfway, unit_rows(halfway), 0)
    transported: NDArray[Any] = up - 2 * np.vecdot(up, halfway)[:, None] * halfway
    return transported


@kernel
def _transport_along_tubes(previous: NDArray[Any], headings: NDArray[np.float64], ups: NDArray[np.float64]) -> None:
    """Carry each tube's first up vector from station to station, in the same way as `_transported`."""
    for station in range(len(previous)):
        before = previous[station]
        if before < 0:
            continue
        up = load(ups[before])
        halfway = plus(load(headings[before]), load(headings[station]), times=1.0)
        if norm(halfway) > _OPPOSITE_SUM:
            up = plus(up, halfway, times=-2 * dot(up, halfway) / dot(halfway, halfway))
        store(ups[station], up)


def find_spans(stations: Stations, shortest: float) -> NDArray[np.intp]:
    """The stations at which a span ends, leaving out spans whose chord is shorter than `shortest`."""
    chords = np.linalg.norm(stations.position - stations.position[stations.previous], axis=1)
    return np.flatnonzero((stations.previous >= 0) & (chords >= shortest))


def place_rings(stations: Stations, profiles: TubeProfiles, span_ends: NDArray[Any], strips: NDArray[Any]) -> Rings:
    """The rings of the spans that end at these stations, where each span has so many strips."""
    ring_counts = strips.astype(np.int64) + 1
    end = span_ends.repeat(ring_counts)
    start = stations.previous[end]
    index_in_span = spans(firsts=0, counts=ring_counts)
    t = (index_in_span / strips.repeat(ring_counts))[:, None]
    chord = np.linalg.norm(stations.position[end] - stations.position[start], axis=1, keepdims=True)

    share, radius = _radius_curves(profiles, start=start, end=end, chord=chord).value(t).T
    axis = _axis_curves(stations, profiles, start=start, end=end, chord=chord)

    # The rings at a station take its heading exactly, so that neighbouring spans meet.
    heading = unit_rows(axis.derivative(share[:, None]))
    heading = np.where(t == 1, stations.heading[end], heading)
    heading = np.where(t == 0, stations.heading[start], heading)
    return Rings(
        span_start=start,
        span_end=end,
        index_in_span=index_in_span,
        share=share,
        centre=axis.value(share[:, None]),
        heading=heading,
        radius=radius,
    )


def _radius_curves(profiles: TubeProfiles, start: NDArray[Any], end: NDArray[Any], chord: NDArray[Any]) -> _Cubic:
    """The plane curves of (share of the span, radius) between pairs of stations. Without tangents they are straight."""
    first = np.column_stack([np.zeros(len(start)), profiles.radius[start]])
    last = np.column_stack([np.ones(len(end)), profiles.radius[end]])
    outward_scale = np.where(profiles.scales_radius_tangents[end], chord[:, 0], 1)

    def tangent_or_straight(tangent: NDArray[Any]) -> NDArray[Any]:
        tangent[:, 1] *= outward_scale
        is_given = tangent.any(axis=1, keepdims=True)
        return np.where(is_given, tangent, last - first)

    leaving = tangent_or_straight(profiles.radius_tangent_out[start])
    arriving = tangent_or_straight(profiles.radius_tangent_in[end])
    return _Cubic.hermite(start=first, end=last, leaving=leaving, arriving=arriving)


def _axis_curves(
    stations: Stations, profiles: TubeProfiles, start: NDArray[Any], end: NDArray[Any], chord: NDArray[Any]
) -> _Cubic:
    """The axes of the spans between pairs of stations."""
    is_bspline = stations.is_bspline[end, None]

    def tangent_at(station: NDArray[Any], lengths: NDArray[Any]) -> NDArray[Any]:
        hermite_tangent = stations.heading[station] * chord * lengths[station, None]
        tangent: NDArray[Any] = np.where(is_bspline, stations.velocity[station], hermite_tangent)
        return tangent

    return _Cubic.hermite(
        start=stations.position[start],
        end=stations.position[end],
        leaving=tangent_at(start, profiles.axis_tangent_out),
        arriving=tangent_at(end, profiles.axis_tangent_in),
    )


def ring_frames(stations: Stations, rings: Rings) -> NDArray[Any]:
    """For each ring, a matrix whose rows are the directions of its cross-section's x, y and z.

    Any twist between two stations is spread evenly over their span.
    """
    previous = stations.previous
    untwisted = _transported(stations.up[previous], heading=stations.heading[previous], new_heading=stations.heading)
    twist_sine = np.vecdot(np.cross(untwisted, stations.up), stations.heading)
    twist_cosine = np.vecdot(untwisted, stations.up)
    twist = np.arctan2(twist_sine, twist_cosine)

    start = rings.span_start
    up = _transported(stations.up[start], heading=stations.heading[start], new_heading=rings.heading)
    roll = twist[rings.span_end] * rings.share
    up = up * np.cos(roll)[:, None] + np.cross(rings.heading, up) * np.sin(roll)[:, None]
    return np.stack([up, np.cross(up, rings.heading), rings.heading], axis=1)


def texture_coordinates(stations: Stations, rings: Rings, repeats: NDArray[Any], initial: NDArray[Any]) -> NDArray[Any]:
    """The copies of the texture along its tube up to each ring, less a whole number for each span.

    `repeats` and `initial` have a row for each station. `repeats` is the number of copies in a length of one
    circumference, in the spans that start there. `initial` is the coordinate if a tube starts there.
    """
    distances = np.linalg.norm(np.diff(rings.centre, axis=0, prepend=0), axis=1)
    strip_lengths = np.where(rings.index_in_span > 0, distances, 0)  # of the strip that ends at each ring
    strip_copies = strip_lengths / (2 * np.pi * rings.radius) * repeats[rings.span_start]
    strip_copies = np.where(np.abs(strip_copies) < _MOST_COPIES_PER_STRIP, strip_copies, 0)

    at_stations = np.where(stations.previous < 0, initial, 0.0)
    at_stations += np.bincount(rings.span_end, weights=strip_copies, minlength=len(at_stations))
    _sum_along_tubes(stations.previous, at_stations)

    running_total = strip_copies.cumsum()
    first_rings = np.arange(len(running_total)) - rings.index_in_span
    coordinates: NDArray[Any] = at_stations[rings.span_start] % 1 + running_total - running_total[first_rings]
    return coordinates


@kernel
def _sum_along_tubes(previous: NDArray[Any], amounts: NDArray[np.float64]) -> None:
    """Replace each station's amount by the sum of the amounts from the start of its tube."""
    for station in range(len(previous)):
        if previous[station] >= 0:
            amounts[station] += amounts[previous[station]]


def blend_sections(
    sections: Sequence[CrossSection], first: NDArray[Any], second: NDArray[Any], shares: NDArray[Any]
) -> CrossSection:
    """Cross-sections that are each a share of the way from one of `sections` to another, given by their indexes."""
    weights = shares[:, None, None]
    points = np.array([section.points for section in sections])
    normals = np.array([section.normals for section in sections])
    return CrossSection(
        points=points[first] * (1 - weights) + points[second] * weights,
        normals=normals[first] * (1 - weights) + normals[second] * weights,
    )


def sweep_sections(
    rings: Rings, rows: NDArray[Any], frames: NDArray[Any], sections: CrossSection, along: NDArray[Any]
) -> TubeSurface:
    """The surface through some rows of the rings, which must make up whole spans.

    The frames, the cross-sections and the texture coordinates `along` the tubes are those of these rows only.
    """
    sides = sections.points.shape[1] - 1
    around = np.linspace(1, 0, sides + 1)
    starts_strip = np.flatnonzero(rings.index_in_span[rows[1:]] > 0)  # all but the last ring of each span
    cells_from_each_ring = repeated(grid_cells(rows=1, columns=sides), nodes=sides + 1, copies=len(rows))
    return TubeSurface(
        cells=cells_from_each_ring[starts_strip],
        positions=rings.centre[rows, None] + rings.radius[rows, None, None] * (sections.points @ frames),
        normals=unit_rows(sections.normals @ frames[:, :2]),
        uv=np.stack(np.broadcast_arrays(around, along[:, None]), axis=2),
        first_rings=rows[starts_strip],
    )
