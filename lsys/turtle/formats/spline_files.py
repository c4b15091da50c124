"""vlab's files of functions (`.func`, `.fset`) and of curves (`.con`)."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from lsys.errors import Location, Source, counted, error
from lsys.language.splines import Graph, Point, Spline

MOST_SAMPLES = 100_000
_MOST_POINTS = 10_000


class _Row(NamedTuple):
    key: str  # in lower case; empty for a row of numbers
    words: list[str]
    at: Location

    def numbers(self, fewest: int, most: int) -> list[float]:
        try:
            values = [float(word) for word in self.words]
        except ValueError:
            values = []
        if not (fewest <= len(values) <= most and all(abs(value) < 1e30 for value in values)):
            wanted = counted(fewest, "number") if fewest == most else f"{fewest} to {most} numbers"
            raise error(self.at, f"expected {wanted}", "the decimal mark is a point" * ("," in "".join(self.words)))
        return values

    def count(self, most: int) -> int:
        value = self._replace(words=self.words[:1]).numbers(1, 1)[0]
        if not 0 <= value <= most:
            raise error(self.at, f"expected a number from 0 to {most:,}")
        return int(value)


def _rows(source: Source) -> list[_Row]:
    rows = []
    for line in re.finditer(r"(?m)^[^\S\n]*(?!//|#)(\S.*)", source.text):
        key, rest = "", line[1]
        if labelled := re.match(r"([A-Za-z]\w*)\s*:?(.*)", rest):
            key, rest = labelled[1].lower(), labelled[2]
        rows.append(_Row(key, rest.split(), Location(source, line.start(1), len(line[1].rstrip()))))
    if not rows:
        raise error(source.name, "this file is empty")
    return rows


def _control_points(rows: Sequence[_Row], dimensions: int, expected: int | None) -> list[Point]:
    """A number after the coordinates repeats the point."""
    listed = [row for row in rows if not row.key]
    if expected is not None and len(listed) != expected:
        raise error(rows[0].at, f"{counted(expected, 'point')} are announced here, but there are {len(listed)}")
    points: list[Point] = []
    for row in listed:
        values = row.numbers(dimensions, dimensions + 1)
        x, y, z = (*values[:dimensions], 0.0)[:3]
        points += [(x, y, z)] * int(min(values[dimensions], _MOST_POINTS + 1) if len(values) > dimensions else 1)
        if len(points) > _MOST_POINTS:
            raise error(row.at, f"a spline can have at most {_MOST_POINTS:,} control points")
    return points


def _spline(points: Sequence[Point], clamped: bool, at: Location) -> Spline:
    if len(points) < 4:
        raise error(at, f"a spline needs at least 4 control points, not {len(points)}")
    return Spline.through(points, clamped)


def read_graphs(source: Source, samples: int = 0) -> list[Graph]:
    """The function of a `.func` file, or those of a `.fset`. `samples` is for the old format, which has none."""
    rows = _rows(source)
    starts = [index for index, row in enumerate(rows) if row.key in ("fver", "range")]
    if rows[0].key not in ("fver", "range", "funcgalleryver"):
        raise error(rows[0].at, "this is not a function file", "expected 'fver 1 1' or 'funcgalleryver 1 1'")
    for row in rows:
        if row.key == "items" and row.count(_MOST_POINTS) != len(starts):
            raise error(row.at, f"this set has {counted(len(starts), 'function')}", "is the file cut short?")
    graphs = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        own = rows[start:end]
        keyed = {row.key: row for row in own}
        if "points" not in keyed:
            raise error(own[0].at, "this function has no 'points:' line")
        listed = own[own.index(keyed["points"]) :]
        spline = _spline(_control_points(listed, 2, listed[0].count(_MOST_POINTS)), True, listed[0].at)
        name = "".join(keyed["name"].words[:1]) if "name" in keyed else PurePath(source.name).stem
        graphs.append(Graph(name, spline, keyed["samples"].count(MOST_SAMPLES) if "samples" in keyed else samples))
    return graphs


class Contour(NamedTuple):
    spline: Spline
    closed: bool
    samples: int | None  # the number of sides that the file asks for


def read_contour(source: Source) -> Contour:
    """A `.con` file in any of its formats: "cver 1 n", "version: 1.4", or a first line such as "12 3 closed"."""
    rows = _rows(source)
    keyed, first = {row.key: row for row in rows}, rows[0]
    if not first.key and len(first.words) == 3 and first.words[2].isalpha():
        expected, dimensions = (first._replace(words=[word]).count(_MOST_POINTS) for word in first.words[:2])
        kind, rows = first.words[2].lower(), [first._replace(key="points"), *rows[1:]]
    elif "points" in keyed:
        size = keyed.get("dimension") or keyed.get("dim")
        expected, dimensions = (
            keyed["points"].count(_MOST_POINTS),
            size.count(4) if size else 3 if "cver" in keyed else 2,
        )
        kind = "".join(keyed["type"].words).lower() if "type" in keyed else ""
        rows = rows[rows.index(keyed["points"]) :]
        if "markers" in keyed or "background" in keyed:  # the editor's own numbers come before the points
            listed = [row for row in rows if not row.key]
            rows = [rows[0], *listed[max(len(listed) - expected, 0) :]]
    else:
        raise error(first.at, "this is not a contour file", "expected a 'points:' line")
    points = _control_points(rows, min(max(dimensions, 2), 3), expected)
    closed = kind in ("closed", "cr", "ce", "bspline-closed")
    if kind == "bezier-surface":
        raise error(keyed["type"].at, "a Bezier surface cannot be used as a curve")
    if kind == "bezier" and len(points) >= 4:
        arcs = (Spline.through(points[start : start + 4], True) for start in range(0, len(points) - 3, 3))
        spline = Spline(tuple(arc.pieces[0] for arc in arcs))
    else:
        if kind == "bspline-phantom" and len(points) > 1:
            points = [_mirrored(points[1], points[0]), *points, _mirrored(points[-2], points[-1])]
        elif closed:
            points += points[:1] if kind == "ce" else points[:3]
        spline = _spline(points, kind in ("oe", "ce", "bspline-endpoint"), rows[0].at)
    return Contour(spline, closed, keyed["samples"].count(MOST_SAMPLES) if "samples" in keyed else None)


def _mirrored(point: Point, centre: Point) -> Point:
    x, y, z = (math.fsum((c, c, -p)) for p, c in zip(point, centre, strict=True))
    return x, y, z
