"""Reads vlab's files of functions (`.func`, `.fset`) and of curves (`.con`)."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from lsys.errors import Location, Source, counted, error
from lsys.language.splines import Graph, Point, Spline

MOST_SAMPLES = 100_000
_MOST_POINTS = 10_000
_LARGEST_NUMBER = 1e30
_CUBIC_POINTS = 4  # the control points of one piece of a spline

# Types of contour. In the short names, c is closed, o is open, r is regular, and e passes through its end points.
_CLOSED_TYPES = ("closed", "cr", "ce", "bspline-closed")
_CLAMPED_TYPES = ("oe", "ce", "bspline-endpoint")


class Contour(NamedTuple):
    """The curve of a `.con` file."""

    spline: Spline
    closed: bool
    samples: int | None  # the number of sides that the file asks for


class _SplineLine(NamedTuple):
    """A line of a file, such as `points: 4` or `0.5 1.0`."""

    key: str  # the first word in lower case; empty for a line of numbers
    words: list[str]  # after the key
    at: Location

    def numbers(self, fewest: int, most: int) -> list[float]:
        """All the words, as numbers."""
        try:
            values = [float(word) for word in self.words]
        except ValueError:
            values = []
        if fewest <= len(values) <= most and all(abs(value) < _LARGEST_NUMBER for value in values):
            return values
        wanted = counted(fewest, "number") if fewest == most else f"{fewest} to {most} numbers"
        hint = "the decimal mark is a point" if "," in "".join(self.words) else ""
        raise error(self.at, f"expected {wanted}", hint)

    def integer(self, most: int, index: int = 0) -> int:
        """One of the words, as a whole number from 0 to `most`."""
        only_this_word = self._replace(words=self.words[index : index + 1])
        (value,) = only_this_word.numbers(fewest=1, most=1)
        if not 0 <= value <= most:
            raise error(self.at, f"expected a number from 0 to {most:,}")
        return int(value)


class _ContourListing(NamedTuple):
    """What the header of a contour file says, in any of the formats, and the lines that list the points."""

    type_name: str
    dimensions: int
    point_count: int
    lines: list[_SplineLine]  # the first is the line that announces the points


def _read_lines(source: Source) -> list[_SplineLine]:
    """The lines of a file, without blank lines and comments."""
    lines = []
    for found in re.finditer(r"(?m)^[^\S\n]*(?!//|#)(\S.*)", source.text):
        text = found[1]
        at = Location(source, found.start(1), len(text.rstrip()))
        labelled = re.match(r"(?P<key>[A-Za-z]\w*)\s*:?(?P<rest>.*)", text)
        if labelled:
            lines.append(_SplineLine(key=labelled["key"].lower(), words=labelled["rest"].split(), at=at))
        else:
            lines.append(_SplineLine(key="", words=text.split(), at=at))
    if not lines:
        raise error(source.name, "this file is empty")
    return lines


def _read_control_points(lines: Sequence[_SplineLine], dimensions: int, expected: int) -> list[Point]:
    """The points on the lines that have no key. A number after a point's coordinates says how often it is repeated."""
    listed = [line for line in lines if not line.key]
    if len(listed) != expected:
        raise error(lines[0].at, f"{counted(expected, 'point')} are announced here, but there are {len(listed)}")
    points: list[Point] = []
    for line in listed:
        values = line.numbers(fewest=dimensions, most=dimensions + 1)
        z = values[2] if dimensions == 3 else 0.0
        copies = 1
        if len(values) > dimensions:
            copies = int(min(values[dimensions], _MOST_POINTS + 1))  # enough to be refused below
        points += [(values[0], values[1], z)] * copies
        if len(points) > _MOST_POINTS:
            raise error(line.at, f"a spline can have at most {_MOST_POINTS:,} control points")
    return points


def _bspline(points: Sequence[Point], is_clamped: bool, at: Location) -> Spline:
    """The cubic B-spline of these control points. A clamped spline starts and ends at the first and last of them."""
    if len(points) < _CUBIC_POINTS:
        raise error(at, f"a spline needs at least {_CUBIC_POINTS} control points, not {len(points)}")
    return Spline.through(points, is_clamped)


def read_graphs(source: Source, samples: int = 0) -> list[Graph]:
    """The function of a `.func` file, or the functions of a `.fset` file.

    `samples` is for the old format, which does not give their number.
    """
    lines = _read_lines(source)
    if lines[0].key not in ("fver", "range", "funcgalleryver"):
        raise error(lines[0].at, "this is not a function file", "expected 'fver 1 1' or 'funcgalleryver 1 1'")
    starts = [index for index, line in enumerate(lines) if line.key in ("fver", "range")]
    for line in lines:
        if line.key == "items" and line.integer(most=_MOST_POINTS) != len(starts):
            raise error(line.at, f"this set has {counted(len(starts), 'function')}", "is the file cut short?")
    graphs = []
    for start, end in pairwise([*starts, len(lines)]):
        graphs.append(_read_graph(lines[start:end], default_name=PurePath(source.name).stem, samples=samples))
    return graphs


def _read_graph(lines: list[_SplineLine], default_name: str, samples: int) -> Graph:
    """One function, from its own lines."""
    by_key = {line.key: line for line in lines}
    if "points" not in by_key:
        raise error(lines[0].at, "this function has no 'points:' line")
    heading = by_key["points"]
    listing = lines[lines.index(heading) :]
    points = _read_control_points(listing, dimensions=2, expected=heading.integer(most=_MOST_POINTS))
    spline = _bspline(points, is_clamped=True, at=heading.at)
    name = default_name
    if "name" in by_key:
        name_words = by_key["name"].words
        name = name_words[0] if name_words else ""
    if "samples" in by_key:
        samples = by_key["samples"].integer(most=MOST_SAMPLES)
    return Graph(name, spline, samples)


def read_contour(source: Source) -> Contour:
    """Read a `.con` file in any of its formats: "cver 1 n", "version: 1.4", or a first line such as "12 3 closed"."""
    lines = _read_lines(source)
    by_key = {line.key: line for line in lines}
    first = lines[0]
    if not first.key and len(first.words) == 3 and first.words[2].isalpha():
        listing = _listing_after_one_line(lines)
    elif "points" in by_key:
        listing = _listing_after_keys(lines, by_key)
    else:
        raise error(first.at, "this is not a contour file", "expected a 'points:' line")

    dimensions = min(max(listing.dimensions, 2), 3)
    points = _read_control_points(listing.lines, dimensions=dimensions, expected=listing.point_count)
    if listing.type_name == "bezier-surface":
        raise error(by_key["type"].at, "a Bezier surface cannot be used as a curve")
    spline = _contour_spline(points, listing.type_name, at=listing.lines[0].at)
    samples = by_key["samples"].integer(most=MOST_SAMPLES) if "samples" in by_key else None
    return Contour(spline, closed=listing.type_name in _CLOSED_TYPES, samples=samples)


def _listing_after_one_line(lines: list[_SplineLine]) -> _ContourListing:
    """Read the oldest header, which is one line with the number of points, their dimensions and the type."""
    header = lines[0]
    return _ContourListing(
        point_count=header.integer(most=_MOST_POINTS, index=0),
        dimensions=header.integer(most=_MOST_POINTS, index=1),
        type_name=header.words[2].lower(),
        lines=[header._replace(key="points"), *lines[1:]],  # with a key, the header is not taken for a point
    )


def _listing_after_keys(lines: list[_SplineLine], by_key: dict[str, _SplineLine]) -> _ContourListing:
    """Read a header of `key: value` lines."""
    heading = by_key["points"]
    point_count = heading.integer(most=_MOST_POINTS)
    dimension_line = by_key.get("dimension") or by_key.get("dim")
    if dimension_line:
        dimensions = dimension_line.integer(most=4)
    elif "cver" in by_key:
        dimensions = 3
    else:
        dimensions = 2
    type_name = "".join(by_key["type"].words).lower() if "type" in by_key else ""

    listing = lines[lines.index(heading) :]
    if "markers" in by_key or "background" in by_key:  # the editor's own numbers come before the points
        number_lines = [line for line in listing if not line.key]
        first_point = max(len(number_lines) - point_count, 0)
        listing = [heading, *number_lines[first_point:]]
    return _ContourListing(type_name=type_name, dimensions=dimensions, point_count=point_count, lines=listing)


def _contour_spline(points: list[Point], type_name: str, at: Location) -> Spline:
    """The spline that a type of contour makes of its control points."""
    if type_name == "bezier" and len(points) >= _CUBIC_POINTS:
        return _bezier_spline(points)
    if type_name == "bspline-phantom" and len(points) > 1:
        # A phantom point beyond each end makes the curve pass through its end points.
        before_first = _mirrored(points[1], centre=points[0])
        after_last = _mirrored(points[-2], centre=points[-1])
        points = [before_first, *points, after_last]
    elif type_name == "ce":  # a clamped curve closes by ending at its first point
        points = points + points[:1]
    elif type_name in _CLOSED_TYPES:
        points = points + points[: _CUBIC_POINTS - 1]
    return _bspline(points, is_clamped=type_name in _CLAMPED_TYPES, at=at)


def _bezier_spline(points: list[Point]) -> Spline:
    """A chain of cubic Bezier curves, each of which starts at the last control point of the one before."""
    pieces = []
    for start in range(0, len(points) - 3, 3):
        curve = Spline.through(points[start : start + _CUBIC_POINTS], clamped=True)  # of four points, a Bezier curve
        pieces.append(curve.pieces[0])
    return Spline(tuple(pieces))


def _mirrored(point: Point, centre: Point) -> Point:
    """The point on the opposite side of the centre, at the same distance."""
    x, y, z = (math.fsum((middle, middle, -own)) for own, middle in zip(point, centre, strict=True))
    return x, y, z
