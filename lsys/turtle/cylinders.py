"""Generalised cylinders: a contour swept along cubic spans, each from one station of the axis to the next."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.circles import unit
from lsys.geometry.facets import FacetMesh, grid_cells, groups, repeated
from lsys.geometry.shapes import SEGMENT, back_colours
from lsys.geometry.vectors import dot, load, norm, plus, store
from lsys.jit.kernel import kernel
from lsys.turtle.contours import section
from lsys.turtle.formats.view_file import View
from lsys.turtle.marks import Trail

_SHORTEST = 1e-5  # of the spans that cpfg draws
_KNOT_BYTES, _RING_BYTES = 600, 700


class _Stations(NamedTuple):
    """A row for each knot. A Hermite curve passes through its knots, and a B-spline near the knot before each."""

    mark: NDArray[Any]  # which gives its width, colour and so on
    before: NDArray[Any]  # the station from which a span comes to it, or -1
    position: NDArray[Any]
    velocity: NDArray[Any]  # of a B-spline
    heading: NDArray[Any]
    up: NDArray[Any]


class _Rings(NamedTuple):
    """A row for each cross-section. A span of n strips has n + 1."""

    span: NDArray[Any]  # the station at which its span ends
    step: NDArray[Any]  # from 0 in each span
    share: NDArray[Any]  # of the way along the span
    centre: NDArray[Any]
    heading: NDArray[Any]
    radius: NDArray[Any]


def _carried(up: NDArray[Any], heading: NDArray[Any], new_heading: NDArray[Any]) -> NDArray[Any]:
    """`up` after the smallest rotation that takes one heading to the other. Turning right round leaves it as it is."""
    halfway = heading + new_heading
    halfway = np.where(np.linalg.norm(halfway, axis=-1, keepdims=True) > 1e-6, unit(halfway), 0)
    carried: NDArray[Any] = up - 2 * np.vecdot(up, halfway)[:, None] * halfway
    return carried


@kernel
def _untwist(before: NDArray[Any], headings: NDArray[np.float64], ups: NDArray[np.float64]) -> None:
    """Carry each tube's first up vector along its stations, as `_carried` does."""
    for station in range(len(before)):
        if before[station] >= 0:
            up, halfway = (
                load(ups[before[station]]),
                plus(load(headings[before[station]]), load(headings[station]), 1.0),
            )
            if norm(halfway) > 1e-6:
                up = plus(up, halfway, -2 * dot(up, halfway) / dot(halfway, halfway))
            store(ups[station], up)


@kernel
def _accumulate(before: NDArray[Any], amounts: NDArray[np.float64]) -> None:
    for station in range(len(before)):
        if before[station] >= 0:
            amounts[station] += amounts[before[station]]


def _stations(trail: Trail, twisted: bool) -> _Stations:
    knots, marks = trail.knots, trail.marks
    is_bspline = knots["is_bspline"].astype(np.bool_)
    middle = knots[knots["before"]]
    early, near, late = (marks["position"][each["mark"]] for each in (knots[middle["before"]], middle, knots))
    mark = np.where(is_bspline, middle["mark"], knots["mark"])
    position = np.where(is_bspline[:, None], (early + 4 * near + late) / 6, late)
    velocity, own_heading = (late - early) / 2, marks["heading"][mark]
    heading = np.where(is_bspline[:, None] & velocity.any(axis=1, keepdims=True), unit(velocity), own_heading)
    up = _carried(marks["up"][mark], own_heading, heading)
    before = np.where(knots["rank"] >= np.where(is_bspline, 3, 1), knots["before"], -1)
    if not twisted:
        _untwist(before, heading, up)
    return _Stations(mark, before, position, velocity, heading, up)


def _hermite(t: NDArray[Any], start: Any, leaving: Any, arriving: Any, end: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """A cubic's values and derivatives, from those at its ends."""
    square, cube = 3 * (end - start) - 2 * leaving - arriving, 2 * (start - end) + leaving + arriving
    return start + t * (leaving + t * (square + t * cube)), leaving + t * (2 * square + 3 * t * cube)


def _rings(trail: Trail, stations: _Stations, spans: NDArray[Any]) -> _Rings:
    strips = trail.knots["strips"][spans].astype(np.int64)
    end = spans.repeat(strips + 1)
    start, step = stations.before[end], np.arange(len(end)) - (np.cumsum(strips + 1) - strips - 1).repeat(strips + 1)
    even = (step / strips.repeat(strips + 1))[:, None]
    first, second = stations.mark[start], stations.mark[end]
    chord = np.linalg.norm(stations.position[end] - stations.position[start], axis=1, keepdims=True)

    # The share of the span and the radius make a plane curve, which is straight unless `@Gr` gives it tangents.
    ends = [np.column_stack([np.full(len(end), n), trail.marks["width"][m] / 2]) for n, m in enumerate((first, second))]
    flares = [trail.tubing["flares"][first, 1], trail.tubing["flares"][second, 0]]
    for flare in flares:
        flare[:, 1] *= np.where(trail.tubing["scales_flares"][second], chord[:, 0], 1)
    leaving, arriving = (np.where(flare.any(axis=1, keepdims=True), flare, ends[1] - ends[0]) for flare in flares)
    share, radius = _hermite(even, ends[0], leaving, arriving, ends[1])[0].T

    is_bspline = trail.knots["is_bspline"][end, None] != 0
    leaving, arriving = (
        np.where(
            is_bspline, stations.velocity[at], stations.heading[at] * chord * trail.tubing["tangents"][m, side, None]
        )
        for at, m, side in ((start, first, 1), (end, second, 0))
    )
    centre, velocity = _hermite(share[:, None], stations.position[start], leaving, arriving, stations.position[end])
    heading = np.where(even == 0, stations.heading[start], np.where(even == 1, stations.heading[end], unit(velocity)))
    return _Rings(end, step, share, centre, heading, radius)


def _ups(stations: _Stations, rings: _Rings) -> NDArray[Any]:
    """Whatever twist there is between two stations is spread evenly over their span."""
    start = stations.before[rings.span]
    untwisted = _carried(stations.up[stations.before], stations.heading[stations.before], stations.heading)
    twist = np.arctan2(np.vecdot(np.cross(untwisted, stations.up), stations.heading), np.vecdot(untwisted, stations.up))
    up, angle = _carried(stations.up[start], stations.heading[start], rings.heading), twist[rings.span] * rings.share
    rolled: NDArray[Any] = up * np.cos(angle)[:, None] + np.cross(rings.heading, up) * np.sin(angle)[:, None]
    return rolled


def _along(trail: Trail, stations: _Stations, rings: _Rings, view: View) -> NDArray[Any]:
    """Copies of the texture up to each ring, less a whole number for each span."""
    start = stations.before[rings.span]
    repeats = np.array([0.0, *(texture.repeats if texture else 0.0 for texture in view.textures)])
    lengths = np.linalg.norm(np.diff(rings.centre, axis=0, prepend=0), axis=1) * (rings.step > 0)
    gains = lengths / (2 * np.pi * rings.radius) * repeats[trail.pens["texture"][stations.mark[start]]]
    gains = np.where(np.abs(gains) < 1e4, gains, 0)  # a tube that narrows to a point would have no end of them
    totals = np.where(stations.before < 0, trail.pens["along"][stations.mark], 0.0)
    totals += np.bincount(rings.span, gains, len(totals))
    _accumulate(stations.before, totals)
    running = gains.cumsum()
    along: NDArray[Any] = totals[start] % 1 + running - running[np.arange(len(running)) - rings.step]
    return along


def _strip_marks(stations: _Stations, rings: _Rings, strips: NDArray[Any]) -> NDArray[Any]:
    """As in cpfg, a span's first strip has the colour of its start, and the others that of its end."""
    span = rings.span[strips]
    marks: NDArray[Any] = stations.mark[np.where(rings.step[strips] == 0, stations.before[span], span)]
    return marks


class Tubes:
    """All the generalised cylinders of a string."""

    def __init__(self, trail: Trail, view: View, budget: Budget) -> None:
        budget.spend(_KNOT_BYTES * len(trail.knots))
        stations = _stations(trail, view.twisted_cylinders)
        chords = np.linalg.norm(stations.position - stations.position[stations.before], axis=1)
        spans = np.flatnonzero((stations.before >= 0) & (chords >= _SHORTEST))
        budget.spend(_RING_BYTES * (trail.knots["strips"][spans] + 1.0).sum())
        self._trail, self._view, self._budget, self._stations = trail, view, budget, stations
        self._rings = _rings(trail, stations, spans)

    def segments(self) -> NDArray[np.void]:
        """Their axes, for the line styles that are not solid."""
        trail, rings = self._trail, self._rings
        ends = np.flatnonzero(rings.step > 0)
        segments = np.zeros(len(ends), SEGMENT)
        for name, rows in (("start", ends - 1), ("end", ends)):
            segments[name], segments[f"{name}_radius"] = rings.centre[rows], np.abs(rings.radius[rows])
        segments["colour"] = trail.marks["colour"][_strip_marks(self._stations, rings, ends - 1)]
        segments["order"] = trail.marks["order"][trail.knots["by"][rings.span[ends]]]
        return segments

    def sheets(self, lacks: set[str]) -> Iterator[FacetMesh]:
        trail, stations, rings = self._trail, self._stations, self._rings
        first, second = stations.mark[stations.before[rings.span]], stations.mark[rings.span]
        sides = trail.pens["sides"][second]
        self._budget.spend_on_sheets((sides + 1.0).sum(), 2.0 * sides[rings.step > 0].sum(dtype=np.float64))
        ups, along = _ups(stations, rings), _along(trail, stations, rings, self._view)
        frames = np.stack([ups, np.cross(ups, rings.heading), rings.heading], axis=1)
        contours = trail.tubing["contour"][np.column_stack([first, second])]
        if not (known := np.isin(contours, [0, *self._view.contours])).all():
            lacks.add(f"@#({contours[~known][0]}) (there is no such contour)")
        contours = np.where(known, contours, 0)
        for rows in groups(sides):
            count = int(sides[rows[0]])
            numbers, pairs = np.unique(contours[rows], return_inverse=True)
            sections = np.array([section(self._view.contours.get(n) if n else None, count) for n in numbers.tolist()])
            share = rings.share[rows, None, None]
            blend = sections[pairs[:, 0]] * (1 - share) + sections[pairs[:, 1]] * share
            positions = rings.centre[rows, None] + rings.radius[rows, None, None] * (blend[..., :3] @ frames[rows])
            uv = np.stack(np.broadcast_arrays(np.linspace(1, 0, count + 1), along[rows, None]), axis=2)
            starts = np.flatnonzero(rings.step[rows[1:]] > 0)
            cells, strips = repeated(grid_cells(1, count), count + 1, len(rows))[starts], rows[starts]
            looks = _strip_marks(stations, rings, strips)[:, None]
            yield FacetMesh.of(
                positions,
                unit(blend[..., 3:] @ frames[rows, :2]),
                uv,
                cells,
                colour=trail.marks["colour"][looks],
                back_colour=back_colours(trail.pens[looks], trail.marks["colour"][looks]),
                order=trail.marks["order"][trail.knots["by"][rings.span[strips]], None],
                texture=trail.pens["texture"][first[strips], None],
            )
