"""Background scenes: files of shapes, materials and transformations in the manner of OpenGL."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Report, Source, counted, error, suggestion
from lsys.io.text_files import Folders
from lsys.language.preprocess.preprocessor import Preprocessor
from lsys.language.preprocess.tokens import Expanded, Fragment
from lsys.limits import Limits
from lsys.turtle.formats.view_commands import NUMBER

_GREY = (0.2, 0.2, 0.2, 1, 0.8, 0.8, 0.8, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0)
_SHAPES = {"rectangle": 2, "box": 3, "prism": 3, "cone": 3, "cylinder": 2, "sphere": 1}
_OUTLINES = {"polygon": (3, 3), "polygonuv": (6, 3), "mesh": (6, 2)}  # numbers in a group, and the fewest groups
_MOVES = {"translate": 3, "rotate": 4, "scale": 3, "multmatrix": 16, "mulmatrix": 16, "loadmatrix": 16}
_COUNTS = _SHAPES | _MOVES | {"material": 17, "pushmatrix": 0, "popmatrix": 0, "loadidentity": 0, "matrixmode": 1}
_CAMERA = ("clear", "light", "ortho", "perspective", "lookat")  # cpfg exports these, but the view file decides


class Prop(NamedTuple):
    """One shape of a background scene."""

    kind: str
    numbers: tuple[float, ...]
    matrix: NDArray[np.float64]  # to the model's coordinates, for columns (x, y, z, 1)
    material: tuple[float, ...]  # ambient, diffuse, specular and emitted RGBA, and the specular exponent


def read_scenery(source: Source, folders: Folders, report: Report) -> list[Prop]:
    props, stack, is_projection = [], [np.eye(4)], False
    material: tuple[float, ...] = _GREY
    for word, numbers in _statements(Preprocessor({}, folders, Limits(), report).expand(source, folders.home)):
        kind = word.lower()
        _check(word, numbers)
        if kind in _SHAPES or kind in _OUTLINES:
            props.append(Prop(kind, numbers, stack[-1], material))
        elif kind == "material":
            material = numbers
        elif kind == "matrixmode":
            is_projection = numbers[0] == 1
        elif is_projection or kind in _CAMERA:
            continue
        elif kind == "pushmatrix":
            stack.append(stack[-1])
        elif kind == "popmatrix":
            if len(stack) == 1:
                raise error(word.at(), "this popmatrix has no pushmatrix")
            stack.pop()
        else:
            with np.errstate(all="ignore"):
                stack[-1] = (np.eye(4) if kind.startswith("load") else stack[-1]) @ _matrix(kind, numbers)
    return props


def _statements(text: Expanded) -> Iterator[tuple[Fragment, tuple[float, ...]]]:
    command: Fragment | None = None
    numbers: list[float] = []
    for word in re.finditer(r"[^\s,;]+", text.text):
        if command and re.fullmatch(f"{NUMBER}|-?nan", word[0]):
            numbers.append(float(word[0]))
            continue
        if command:
            yield command, tuple(numbers)
        command, numbers = Fragment.of(text, *word.span()), []
        if command.lower() not in (known := (*_COUNTS, *_OUTLINES, *_CAMERA)):
            raise error(command.at(), f"'{command}' is not a command of a background scene", suggestion(command, known))
    if command:
        yield command, tuple(numbers)


def _check(word: Fragment, numbers: tuple[float, ...]) -> None:
    kind = word.lower()
    if kind in _COUNTS and len(numbers) != _COUNTS[kind]:
        raise error(word.at(), f"'{word}' takes {counted(_COUNTS[kind], 'number')}, not {len(numbers)}")
    if kind in _OUTLINES:
        size, fewest = _OUTLINES[kind]
        if len(numbers) % size or len(numbers) < size * fewest:
            raise error(word.at(), f"'{word}' takes {fewest} or more groups of {size} numbers, not {len(numbers)}")
    if kind in ("material", "rotate") and not all(abs(number) < 1e30 for number in numbers):
        raise error(word.at(), "a number here is too large")


def _matrix(kind: str, numbers: tuple[float, ...]) -> NDArray[np.float64]:
    matrix = np.eye(4)
    if kind == "translate":
        matrix[:3, 3] = numbers
    elif kind == "scale":
        matrix[:3, :3] = np.diag(numbers)
    elif kind == "rotate" and any(numbers[1:]):
        angle, turn = math.radians(numbers[0]), np.cross(np.eye(3), np.array(numbers[1:]) / math.hypot(*numbers[1:]))
        matrix[:3, :3] += math.sin(angle) * turn + (1 - math.cos(angle)) * turn @ turn
    elif len(numbers) == 16:
        matrix = np.reshape(numbers, (4, 4)).T
    return matrix
