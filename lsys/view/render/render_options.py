"""What is asked of `lsys render`, checked before any step is taken."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from lsys.errors import UsageError, error
from lsys.io.output import writing
from lsys.view import exports

FILMS, SERIES = (".gif", ".mp4"), ".pvd"
_DRAWN = (".png", *FILMS)
_SIDES = (64, 8192)
_MOST_TILES = 100
_SUITS = {
    "size": _DRAWN,
    "azimuth": _DRAWN,
    "elevation": _DRAWN,
    "fps": FILMS,
    "every": (*FILMS, SERIES),
    "at": (".png",),
}


class RenderRequest(NamedTuple):
    path: Path
    size: tuple[int, ...]  # the width and height, the width, or neither
    fps: float | None
    every: int
    at: tuple[int, ...]
    azimuth: float | None
    elevation: float | None
    colour_by: str | None

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def is_drawn(self) -> bool:
        """Whether it needs OpenGL."""
        return self.suffix in _DRAWN

    @property
    def is_sequence(self) -> bool:
        return self.suffix in (*FILMS, SERIES)


def order_of(path: Path, **options: Any) -> RenderRequest:
    """The options are those of `lsys.render`, with None for one that is not given."""
    suffix, known = path.suffix.lower(), list(dict.fromkeys([*_DRAWN, *exports.SUFFIXES, SERIES]))
    if suffix not in known:
        raise UsageError(f"cannot draw to '{path}': the name must end in {_either(known)}")
    for name, suffixes in _SUITS.items():
        if options[name] is not None and suffix not in suffixes:
            raise UsageError(f"'{name}' is for {_either(suffixes)} files, not for {suffix}")
    colour_by = options["colour_by"]
    if colour_by is not None and not (isinstance(colour_by, str) and colour_by):
        raise UsageError(f"colour by a field's name or by 'module', not by {colour_by!r}")
    order = RenderRequest(
        path,
        _size(options["size"], suffix),
        _number("fps", options["fps"], 0.1, 50 if suffix == ".gif" else 120),  # browsers slow a faster GIF down
        1 if options["every"] is None else _whole("'every'", options["every"], 1),
        _steps(options["at"]),
        _number("azimuth", options["azimuth"], -360, 360),
        _number("elevation", options["elevation"], -90, 90),
        colour_by,
    )
    _check_place(path)
    return order


def _either(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def _number(name: str, value: Any, least: float, most: float) -> float | None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise UsageError(f"'{name}' must be a number from {least} to {most}, not {value!r}")
    return None if value is None else float(value)


def _whole(what: str, value: Any, least: int, most: int | None = None) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= (most or int(value))):
        raise UsageError(f"{what} must be a whole number from {least} {f'to {most}' if most else 'up'}, not {value!r}")
    return int(value)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _size(value: Any, suffix: str) -> tuple[int, ...]:
    if value is None:
        return ()
    size = tuple(_whole("each side in 'size'", side, *_SIDES) for side in _several(value))
    if len(size) not in (1, 2):
        raise UsageError("'size' must be a width, or a width and a height")
    if suffix == ".mp4" and any(side % 2 for side in size):
        raise UsageError(f"the sides of an MP4 must be even; try {'x'.join(str(side + side % 2) for side in size)}")
    return size


def _steps(value: Any) -> tuple[int, ...]:
    if value is None:
        return ()
    steps = sorted({_whole("each step in 'at'", step, 0) for step in _several(value)})
    if not 1 <= len(steps) <= _MOST_TILES:
        raise UsageError(f"'at' must have from 1 to {_MOST_TILES} steps, not {len(steps)}")
    return tuple(steps)


def _check_place(path: Path) -> None:
    with writing(path):
        if path.is_dir():
            raise error(str(path), "cannot write this file: it is a folder")
        if not path.parent.is_dir():
            raise error(str(path), f"cannot write this file: there is no folder '{path.parent}'")
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}"):  # as long a name as a draft's
            pass
