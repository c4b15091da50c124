"""Files of Bezier patches (`.s`) and of triangles."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Location, ModelError, Source, error
from lsys.geometry.circles import unit
from lsys.turtle.formats.view_commands import NUMBER

DEFAULT_STEPS = 5

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.DOTALL)
_NUMBER = re.compile(NUMBER)


class Surface(NamedTuple):
    """Coordinates are along the turtle's left, heading and up vectors."""

    patches: NDArray[np.float64]  # control points, by patch, row and column
    patch_colours: NDArray[np.int32]  # of each one's front and back in a shaded colour map; 0 for the turtle's
    triangles: NDArray[np.float64]  # each corner's position, normal and place in the texture
    end: NDArray[np.float64]  # where the turtle is left
    steps: tuple[int, int] = (DEFAULT_STEPS, DEFAULT_STEPS)  # across the rows and the columns
    texture: int = 0  # its number, or 0 for the turtle's


class _Words:
    def __init__(self, source: Source) -> None:
        plain = _COMMENT.sub(lambda comment: " " * len(comment[0]), source.text).replace("\u2212", "-")
        self._source, self._words, self._next = source, list(re.finditer(r"[^\s:,]+", plain)), 0

    def peek(self) -> str:
        """In upper case; empty at the end."""
        return self._words[self._next][0].upper() if self._next < len(self._words) else ""

    def skip(self) -> None:
        self._next += 1

    def at(self) -> Location | str:
        if not self._words:
            return self._source.name
        word = self._words[min(self._next, len(self._words) - 1)]
        return Location(self._source, word.start(), len(word[0]))

    def expected(self, what: str) -> ModelError:
        if self.peek():
            return error(self.at(), f"expected {what}")
        return error(self.at(), f"the file ends where {what} should follow", "is it cut short?")

    def number(self) -> float:
        if not _NUMBER.fullmatch(word := self.peek()) or not abs(float(word)) < 1e30:
            raise self.expected("a number")
        self.skip()
        return float(word)

    def labelled(self, *labels: str) -> list[float]:
        """A number after each of the labels, which may be of several words."""
        numbers = []
        for label in labels:
            for word in label.split():
                if self.peek() != word:
                    raise self.expected(f"'{label}:'")
                self.skip()
            numbers.append(self.number())
        return numbers


def read_patches(source: Source, scale: float) -> Surface:
    words = _Words(source)
    for _ in range(6):  # its bounds
        words.number()
    steps = words.labelled("PRECISION S", "T") if words.peek() == "PRECISION" else [DEFAULT_STEPS] * 2
    contact, end = (np.array(words.labelled(f"{name} POINT X", "Y", "Z")) for name in ("CONTACT", "END"))
    at = words.at()
    heading, up = (np.array(words.labelled(f"{name} X", "Y", "Z")) for name in ("HEADING", "UP"))
    if not np.cross(heading, up).any():
        raise error(at, "the heading and the up vector must point in different directions")
    at, (size,) = words.at(), words.labelled("SIZE")
    if abs(size) < 1e-30:
        raise error(at, "the size cannot be 0")
    left = np.cross(unit(heading), unit(up))
    axes = np.array([left, unit(heading), np.cross(left, unit(heading))]) * scale / size
    patches: list[list[float]] = []
    colours = []
    while words.peek() or not patches:
        words.skip()  # its name
        top, _, bottom, _ = words.labelled("TOP COLOR", "DIFFUSE", "BOTTOM COLOR", "DIFFUSE")
        for neighbour in ("AL", "A", "AR", "L", "R", "BL", "B", "BR"):
            if words.peek() != neighbour:
                raise words.expected(f"'{neighbour}:'")
            words.skip()
            words.skip()
        patches.append([words.number() for _ in range(48)])
        colours.append([bottom, top])
    rows, columns = (int(min(max(count, 1), 2**30)) for count in steps)
    return Surface(
        (np.reshape(patches, (-1, 4, 4, 3)) - contact) @ axes,
        np.clip(colours, 0, 2**16).astype(np.int32),
        np.empty((0, 3, 8)),
        (end - contact) @ axes,
        (rows, columns),
    )


def read_triangles(source: Source, scale: float) -> Surface:
    """The triangles of a file in rayshade's format. All else in it is passed over."""
    words, triangles = _Words(source), []
    while word := words.peek():
        at = words.at()
        words.skip()
        if word.startswith("TRIANGLE"):
            numbers = []
            while _NUMBER.fullmatch(words.peek()):
                numbers.append(words.number())
            if len(numbers) not in (9, 18, 24):
                message = f"this triangle has {len(numbers)} numbers"
                raise error(at, message, "each corner has x y z, then perhaps a normal, and then perhaps u v")
            triangles.append(np.pad(np.reshape(numbers, (3, -1)), ((0, 0), (0, 8 - len(numbers) // 3))))
    if not triangles:
        raise error(source.name, "this file has no triangles")
    corners = np.array(triangles)
    corners[..., :3] *= scale
    return Surface(np.empty((0, 4, 4, 3)), np.empty((0, 2), np.int32), corners, np.zeros(3))
