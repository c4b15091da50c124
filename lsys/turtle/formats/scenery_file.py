"""Reads background scenes: files of shapes, materials and transformations in the manner of OpenGL."""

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
from lsys.language.preprocess.tokens import Fragment, PreprocessedText
from lsys.limits import Limits
from lsys.turtle.formats.view_commands import NUMBER

# The numbers of a `material` command, in their order.
MATERIAL_NUMBERS = np.dtype(
    [
        ("ambient", np.float64, 3),
        ("ambient_alpha", np.float64),
        ("diffuse", np.float64, 3),
        ("diffuse_alpha", np.float64),
        ("specular", np.float64, 3),
        ("specular_alpha", np.float64),
        ("emitted", np.float64, 3),
        ("emitted_alpha", np.float64),
        ("shininess", np.float64),
    ]
)
_DEFAULT_MATERIAL = (0.2, 0.2, 0.2, 1, 0.8, 0.8, 0.8, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0)  # OpenGL's grey
_PROJECTION_MODE = 1  # as the number of `matrixmode`
_LARGEST_NUMBER = 1e30


class _PointList(NamedTuple):
    """The form of a command that takes a list of any length."""

    group_size: int  # numbers for each point, or for each pair of points
    fewest_groups: int


# Commands, with how many numbers each takes.
_SIZED_SHAPES = {"rectangle": 2, "box": 3, "prism": 3, "cone": 3, "cylinder": 2, "sphere": 1}
_TRANSFORMATIONS = {"translate": 3, "rotate": 4, "scale": 3, "multmatrix": 16, "mulmatrix": 16, "loadmatrix": 16}
_OTHER_COMMANDS = {"material": 17, "pushmatrix": 0, "popmatrix": 0, "loadidentity": 0, "matrixmode": 1}
_NUMBER_COUNTS = _SIZED_SHAPES | _TRANSFORMATIONS | _OTHER_COMMANDS
_LISTED_SHAPES = {
    "polygon": _PointList(group_size=3, fewest_groups=3),
    "polygonuv": _PointList(group_size=6, fewest_groups=3),
    "mesh": _PointList(group_size=6, fewest_groups=2),
}
_IGNORED_COMMANDS = ("clear", "light", "ortho", "perspective", "lookat")  # cpfg exports them, but the view file decides
_KNOWN_COMMANDS = (*_NUMBER_COUNTS, *_LISTED_SHAPES, *_IGNORED_COMMANDS)


class SceneryShape(NamedTuple):
    """One shape of a background scene."""

    kind: str  # the name of its command
    numbers: tuple[float, ...]
    matrix: NDArray[np.float64]  # to the model's coordinates, for columns (x, y, z, 1)
    material: tuple[float, ...]  # in the order of MATERIAL_NUMBERS


class _SceneryCommand(NamedTuple):
    """A command of a background scene, with the numbers that follow it."""

    word: Fragment
    numbers: list[float]

    @property
    def kind(self) -> str:
        return self.word.lower()


def read_scenery(source: Source, folders: Folders, report: Report) -> list[SceneryShape]:
    """The shapes in the file of a background scene, which first goes through the preprocessor."""
    text = Preprocessor({}, folders, Limits(), report).expand(source, folders.home)
    shapes = []
    matrices = [np.eye(4)]  # a stack
    material: tuple[float, ...] = _DEFAULT_MATERIAL
    is_projection = False  # while this is so, transformations are meant for the camera and are ignored
    for command in _scenery_commands(text):
        _check_numbers(command)
        kind = command.kind
        if kind in _SIZED_SHAPES or kind in _LISTED_SHAPES:
            shapes.append(SceneryShape(kind, numbers=tuple(command.numbers), matrix=matrices[-1], material=material))
        elif kind == "material":
            material = tuple(command.numbers)
        elif kind == "matrixmode":
            is_projection = command.numbers[0] == _PROJECTION_MODE
        elif not is_projection and kind not in _IGNORED_COMMANDS:
            _change_matrices(matrices, command)
    return shapes


def _scenery_commands(text: PreprocessedText) -> Iterator[_SceneryCommand]:
    """The commands in the text. An unknown word is an error."""
    command = None
    for item in re.finditer(r"[^\s,;]+", text.text):
        if command is not None:
            if re.fullmatch(f"{NUMBER}|-?nan", item[0]):
                command.numbers.append(float(item[0]))
                continue
            yield command
        word = Fragment.of(text, item.start(), item.end())
        if word.lower() not in _KNOWN_COMMANDS:
            message = f"'{word}' is not a command of a background scene"
            raise error(word.at(), message, suggestion(word, _KNOWN_COMMANDS))
        command = _SceneryCommand(word, numbers=[])
    if command is not None:
        yield command


def _check_numbers(command: _SceneryCommand) -> None:
    """Raise an error unless a command has the right count of numbers, and they are not too large."""
    word = command.word
    kind = command.kind
    count = len(command.numbers)
    if kind in _NUMBER_COUNTS and count != _NUMBER_COUNTS[kind]:
        raise error(word.at(), f"'{word}' takes {counted(_NUMBER_COUNTS[kind], 'number')}, not {count}")
    if kind in _LISTED_SHAPES:
        form = _LISTED_SHAPES[kind]
        if count % form.group_size or count < form.group_size * form.fewest_groups:
            wanted = f"{form.fewest_groups} or more groups of {form.group_size} numbers"
            raise error(word.at(), f"'{word}' takes {wanted}, not {count}")
    if kind in ("material", "rotate") and not all(abs(number) < _LARGEST_NUMBER for number in command.numbers):
        raise error(word.at(), "a number here is too large")


def _change_matrices(matrices: list[NDArray[np.float64]], command: _SceneryCommand) -> None:
    """Apply a transformation, a push or a pop to the stack of matrices."""
    if command.kind == "pushmatrix":
        matrices.append(matrices[-1])
    elif command.kind == "popmatrix":
        if len(matrices) == 1:
            raise error(command.word.at(), "this popmatrix has no pushmatrix")
        matrices.pop()
    else:
        base = np.eye(4) if command.kind in ("loadmatrix", "loadidentity") else matrices[-1]
        with np.errstate(all="ignore"):
            matrices[-1] = base @ _transformation(command.kind, command.numbers)


def _transformation(kind: str, numbers: list[float]) -> NDArray[np.float64]:
    """The 4 x 4 matrix of a transformation. For `loadidentity`, and for a rotation with no axis, it is the identity."""
    if kind in ("multmatrix", "mulmatrix", "loadmatrix"):
        return np.reshape(numbers, (4, 4)).T  # OpenGL lists a matrix column by column
    matrix = np.eye(4)
    if kind == "translate":
        matrix[:3, 3] = numbers
    elif kind == "scale":
        matrix[:3, :3] = np.diag(numbers)
    elif kind == "rotate":
        degrees, *axis = numbers
        if any(axis):  # Rodrigues' formula
            angle = math.radians(degrees)
            cross_matrix = np.cross(np.eye(3), np.array(axis) / math.hypot(*axis))
            matrix[:3, :3] += math.sin(angle) * cross_matrix + (1 - math.cos(angle)) * cross_matrix @ cross_matrix
    return matrix
