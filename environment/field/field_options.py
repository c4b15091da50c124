"""Reads and checks the options of the `field` server. Most take one value for all, or one for each quantity or axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from lsys.errors import counted

from .grid import Edge, Grid, GridAxis
from .initial_maps import LARGEST, MapReader, checked_numbers

_MOST_VALUES = 20_000_000  # cells times quantities
_NO_WIND = (0,)

_Value = TypeVar("_Value")


class _AxisEdges(NamedTuple):
    """The boundaries at the two ends of an axis."""

    low: Edge
    high: Edge


def as_tuple(given: Any) -> tuple[Any, ...]:
    """A list or a tuple as a tuple, and any other value as a tuple of one."""
    return tuple(given) if isinstance(given, tuple | list) else (given,)


@contextmanager
def errors_about(subject: str) -> Iterator[None]:
    """Put the subject in front of the message of a ValueError from the block."""
    try:
        yield
    except ValueError as problem:
        raise ValueError(f"{subject}: {problem}") from None


def read_each(option: str, given: object, names: Sequence[str], read: Callable[[Any], _Value]) -> list[_Value]:
    """An option's value for each of the quantities or axes in `names`. `read` converts and checks one value."""
    items = as_tuple(given)
    if len(items) == 1:
        with errors_about(f"`{option}`"):
            return [read(items[0])] * len(names)
    if len(names) == 1:  # the whole list is the value of the only quantity
        with errors_about(f"`{option}`"):
            return [read(items)]
    if len(items) != len(names):
        wanted = f"one for all, or one for each of {', '.join(names)}"
        raise ValueError(f"`{option}` has {counted(len(items), 'value')}, but needs {wanted}")

    values = []
    for name, item in zip(names, items, strict=True):
        with errors_about(f"`{option}` of {name}"):
            values.append(read(item))
    return values


def read_number(given: object, least: float = 0.0, most: float = LARGEST) -> float:
    """One number from `least` to `most`."""
    values = checked_numbers(given, least=least, most=most)
    if values.ndim > 0:
        raise ValueError("it must be one number")
    return float(values)


def read_grid(*, cells: object, cell_size: object, corner: object, boundary: object, quantity_count: int) -> Grid:
    """The grid that the options of these names describe."""
    counts = as_tuple(cells)
    are_valid = all(isinstance(count, int | np.integer) and count > 0 for count in counts)
    if len(counts) not in (2, 3) or not are_valid:
        raise ValueError("`cells` must be whole numbers from 1: (x, z) on the ground, or (x, y, z) in space")
    if math.prod(map(int, counts)) * quantity_count > _MOST_VALUES:
        raise ValueError(f"cells times quantities cannot be more than {_MOST_VALUES:,}; use larger cells")

    names = ["x", "z"] if len(counts) == 2 else ["x", "y", "z"]
    sizes = read_each("cell_size", cell_size, names, partial(read_number, least=1 / LARGEST))
    starts = read_each("corner", corner, names, partial(read_number, least=-LARGEST))
    edges = read_each("boundary", boundary, names, _read_edges)
    axes = [
        GridAxis(
            coordinate="xyz".index(name),
            cells=int(counts[number]),
            cell_size=sizes[number],
            start=starts[number],
            low=edges[number].low,
            high=edges[number].high,
        )
        for number, name in enumerate(names)
    ]
    return _in_array_order(axes)


def _in_array_order(by_axis: Sequence[_Value]) -> tuple[_Value, ...]:
    """Values for (x, z) or (x, y, z), in the order of an array's dimensions, where x is last."""
    x, *others = by_axis
    return (*others, x)


def _read_edges(given: Any) -> _AxisEdges:
    """The boundaries of one axis, from a pair or from one word for both ends."""
    low, high = given if isinstance(given, tuple) else (given, given)
    if not {low, high} <= set(get_args(Edge)):
        raise ValueError('it must be "closed", "open" or "periodic"')
    if low != high and "periodic" in (low, high):
        raise ValueError("if one side is periodic, the opposite one must be too")
    return _AxisEdges(low=low, high=high)


def read_cap(given: object, maps: MapReader) -> NDArray[np.float64] | None:
    """One quantity's cap, or None for "none"."""
    items = as_tuple(given)
    says_none = any(isinstance(item, str) and item == "none" for item in items)
    if not says_none:
        return maps.read_values(given)
    if len(items) > 1:
        raise ValueError('"none" is for a whole quantity; give a type of terrain a large cap instead')
    return None


def read_winds(given: object, names: Sequence[str], grid: Grid) -> list[tuple[float, ...]]:
    """Each quantity's wind, in the order of the grid's axes. The option is one vector, or a list of vectors."""
    is_list_of_vectors = all(isinstance(item, tuple) for item in as_tuple(given))
    vectors = as_tuple(given) if is_list_of_vectors else (given,)
    if not vectors:
        vectors = (_NO_WIND,)
    return read_each("wind", vectors, names, partial(_read_wind, grid=grid))


def _read_wind(given: object, grid: Grid) -> tuple[float, ...]:
    speeds = checked_numbers(given, least=-LARGEST).reshape(-1).tolist()
    if tuple(speeds) == _NO_WIND:
        return (0.0,) * len(grid)
    if len(speeds) != len(grid):
        form = "(x, z)" if len(grid) == 2 else "(x, y, z)"
        raise ValueError(f"on this grid it must be {form}")
    return _in_array_order(speeds)
