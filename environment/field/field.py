"""Quantities on a grid, which modules read, add to and draw from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries
from lsys.errors import UsageError, counted

from . import point_queries
from .grid import Axis, Edge, Grid, shape_of
from .initial_maps import LARGEST, Maps, numbers
from .quantity import Balance, Quantity

MOST_VALUES = 20_000_000  # cells times quantities

_Value = TypeVar("_Value")

if TYPE_CHECKING:
    # Python may also give arrays, and one value without a tuple around it.
    _Map: TypeAlias = float | str | Path | NDArray[Any]
    _Maps: TypeAlias = _Map | tuple[_Map | tuple[_Map, ...], ...]
    _Caps: TypeAlias = _Maps
    _Terrain: TypeAlias = _Map | None
    _Numbers: TypeAlias = float | tuple[float, ...]
    _Names: TypeAlias = str | tuple[str, ...]
    _Edges: TypeAlias = Edge | tuple[Edge | tuple[Edge, Edge], ...]
else:
    _Maps = tuple[float | Path | tuple[float | Path, ...], ...]
    _Caps = tuple[Literal["none"] | float | Path | tuple[float | Path, ...], ...]
    _Terrain = Path | None
    _Numbers = tuple[float, ...]
    _Names = tuple[str, ...]
    _Edges = tuple[Edge | tuple[Edge, Edge], ...]


@dataclass(eq=False)
class Field(Environment):
    """Quantities on a grid, such as soil water or an odour, that modules read, add to and draw from.

    `?E(quantity, amount, add, ask, got, dx, dy, dz)` is about the cell that the turtle is in. It may end after any
    field from `amount` on. All values are amounts per cell, not densities.

      quantity    given     which of `quantities`, counted from 0
      amount      answered  what the cell holds, before this step's draws and additions
      add         given     what to put into the cell, in every step until the model changes it
      ask         given     what to draw from the cell, likewise
      got         answered  what was drawn; if the cell has too little, all get the same share of what they ask
      dx, dy, dz  answered  the gradient of the amount, per unit of length; it points to where there is more

    Outside the grid all answers are 0, and what is added is lost. After the draws and additions come production and
    decay, the cap, wind, diffusion and spread, and the cap again. The environment's table holds the balance.

    The grid has `cells` of `cell_size`, from its lowest `corner`: (x, z) on the ground, or (x, y, z) in space. Its
    `boundary` is one for all sides, or one for each axis, which may be a pair (low, high).

    These take one value for all quantities, or a list with one for each:

      initial     the amount in a cell at the start
      production  the amount that a cell makes in a step
      decay       a rate per step: exp(-decay) of an amount is left after a step
      cap         the most that a cell holds
      diffusion   the coefficient D, in length squared per step
      wind        a vector, in length per step
      spread      the share that a cell hands to its `neighbourhood` in a step, as in a cellular automaton

    The first four may be maps: "file" or ("file", factor), for a CSV, a .npy array or an image (black 0, white 1).
    Columns run along x and rows along z, both from the corner. They may also be lists with a value for each type in
    the `terrain` map, whose types are counted from 0 or, in an image, have the colours of `legend`. With `stretch`, an
    image or array of another size is fitted to the grid.

    With `queries = "cell"` a query is `?E(x, z, ...)`, with a number for each quantity: above 0 to add, and below 0 to
    ask. Each is answered with what the cell holds after the additions and this step's flow, before the draws.
    """

    cells: tuple[int, ...]
    cell_size: _Numbers = 1.0
    corner: _Numbers = 0.0
    boundary: _Edges = "closed"
    quantities: _Names = "amount"
    initial: _Maps = 0.0
    production: _Maps = 0.0
    decay: _Maps = 0.0
    cap: _Caps = "none"
    diffusion: _Numbers = 0.0
    wind: tuple[float, ...] | tuple[tuple[float, ...], ...] = ()
    spread: _Numbers = 0.0
    neighbourhood: Literal["von Neumann", "Moore"] = "von Neumann"
    terrain: _Terrain = None
    legend: _Names = ()
    stretch: bool = False
    queries: Literal["point", "cell"] = "point"

    def __post_init__(self) -> None:
        self._names: tuple[str, ...] = _listed(self.quantities)
        if not self._names or not all(self._names) or len(set(self._names)) < len(self._names):
            raise ValueError("each of the `quantities` needs a name of its own")
        if self.neighbourhood not in ("von Neumann", "Moore"):
            raise ValueError('`neighbourhood` must be "von Neumann" or "Moore"')
        if self.queries not in ("point", "cell"):
            raise ValueError('`queries` must be "point" or "cell"')
        self._grid = self._read_grid()
        self._quantities = self._read_quantities()
        self._step = 0

    @property
    def step(self) -> int:
        """The last step in which the field was asked, at whose end `amounts` stands."""
        return self._step

    def amounts(self, quantity: str | None = None) -> NDArray[np.float64]:
        """A copy of a quantity's grid, or of the only one's. It is indexed [z, x] like a map, or [y, z, x]."""
        if quantity is None and len(self._names) == 1:
            quantity = self._names[0]
        if quantity not in self._names:
            raise UsageError(f"the quantity must be one of {', '.join(map(repr, self._names))}, not {quantity!r}")
        return np.array(self._amounts[self._names.index(quantity)])

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        if queries.step <= self._step:
            raise ValueError(f"this field is already at step {self._step}; each run needs a Field of its own")
        balances = [Balance() for _ in self._names]
        self._advance(queries.step - 1, balances)
        advance = partial(self._advance, queries.step, balances)
        if self.queries == "cell":
            from . import cell_queries

            answers, outside = cell_queries.exchange(queries, self._grid, self._amounts, balances, advance)
        else:
            answers, outside = point_queries.exchange(
                queries, self._grid, self._amounts, self._names, balances, advance
            )
        queries.record(
            quantity=np.arange(len(balances)),
            total=self._amounts.reshape(len(balances), -1).sum(axis=1),
            **{flow.name: [getattr(balance, flow.name) for balance in balances] for flow in fields(Balance)},
            outside=outside,
        )
        return answers

    def save_state(self) -> Mapping[str, NDArray[Any]]:
        return {"step": np.array([self._step]), "amounts": self._amounts.copy()}

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        shapes = {name: values.shape for name, values in state.items()}
        if shapes != {"step": (1,), "amounts": self._amounts.shape}:
            raise ValueError("the saved state is not of a field with these cells and quantities")
        with _about("the saved state"):
            amounts, step = numbers(state["amounts"], most=LARGEST**2), numbers(state["step"], most=2**53)
        self._amounts[...], self._step = amounts, int(step[0])

    @cached_property
    def _amounts(self) -> NDArray[np.float64]:
        """A grid for each quantity."""
        amounts = np.empty((len(self._names), *shape_of(self._grid)))
        for grid, quantity in zip(amounts, self._quantities, strict=True):
            grid[...] = quantity.start()
        return amounts

    def _advance(self, step: int, balances: Sequence[Balance]) -> None:
        for quantity, amounts, balance in zip(self._quantities, self._amounts, balances, strict=True):
            for _ in range(self._step, step):
                quantity.advance(amounts, balance)
        self._step = step

    def _read_grid(self) -> Grid:
        cells = _listed(self.cells)
        if len(cells) not in (2, 3) or not all(isinstance(count, int | np.integer) and count > 0 for count in cells):
            raise ValueError("`cells` must be whole numbers from 1: (x, z) on the ground, or (x, y, z) in space")
        if math.prod(map(int, cells)) * len(self._names) > MOST_VALUES:
            raise ValueError(f"cells times quantities cannot be more than {MOST_VALUES:,}; use larger cells")
        coordinates = (0, 2) if len(cells) == 2 else (0, 1, 2)
        axes = ["xyz"[coordinate] for coordinate in coordinates]
        sizes = _each("cell_size", self.cell_size, axes, lambda size: _number(size, 1 / LARGEST))
        starts = _each("corner", self.corner, axes, lambda start: _number(start, -LARGEST))
        edges = _each("boundary", self.boundary, axes, _sides)
        grid = [Axis(coordinates[n], int(cells[n]), sizes[n], starts[n], *edges[n]) for n in range(len(cells))]
        return (*grid[1:], grid[0])

    def _read_quantities(self) -> list[Quantity]:
        maps, names = Maps(shape_of(self._grid), self.stretch), self._names
        with _about("`terrain`"):
            if self.terrain is not None or self.legend:
                maps.terrain = maps.types(self.terrain, _listed(self.legend))

        def cap(given: object) -> NDArray[np.float64] | None:
            if not any(isinstance(item, str) and item == "none" for item in _listed(given)):
                return maps.values(given)
            if len(_listed(given)) > 1:
                raise ValueError('"none" is for a whole quantity; give a type of terrain a large cap instead')
            return None

        winds = self.wind if all(isinstance(item, tuple) for item in _listed(self.wind)) else (self.wind,)
        columns = zip(
            _each("initial", self.initial, names, maps.values),
            _each("production", self.production, names, maps.values),
            _each("decay", self.decay, names, maps.values),
            _each("cap", self.cap, names, cap),
            _each("diffusion", self.diffusion, names, _number),
            _each("wind", winds or ((0,),), names, self._velocity),
            _each("spread", self.spread, names, lambda share: _number(share, most=1)),
            strict=True,
        )
        return [Quantity(self._grid, self.neighbourhood == "Moore", *values) for values in columns]

    def _velocity(self, given: object) -> tuple[float, ...]:
        """In the order of the grid's axes."""
        speeds = numbers(given, -LARGEST).reshape(-1).tolist()
        if speeds == [0]:
            return (0.0,) * len(self._grid)
        if len(speeds) != len(self._grid):
            raise ValueError(f"on this grid it must be {'(x, z)' if len(self._grid) == 2 else '(x, y, z)'}")
        return (*speeds[1:], speeds[0])


def _listed(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, tuple | list) else (given,)


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except ValueError as fault:
        raise ValueError(f"{subject}: {fault}") from None


def _each(option: str, given: object, names: Sequence[str], read: Callable[[Any], _Value]) -> list[_Value]:
    """An option's value for each quantity or axis. For a lone quantity, a whole list is its value."""
    items = _listed(given)
    if len(items) == 1 or len(names) == 1:
        with _about(f"`{option}`"):
            return [read(items[0] if len(items) == 1 else items)] * len(names)
    if len(items) != len(names):
        wanted = f"one for all, or one for each of {', '.join(names)}"
        raise ValueError(f"`{option}` has {counted(len(items), 'value')}, but needs {wanted}")
    values = []
    for name, item in zip(names, items, strict=True):
        with _about(f"`{option}` of {name}"):
            values.append(read(item))
    return values


def _number(given: object, least: float = 0.0, most: float = LARGEST) -> float:
    if (values := numbers(given, least, most)).ndim:
        raise ValueError("it must be one number")
    return float(values)


def _sides(given: Any) -> tuple[Edge, Edge]:
    low, high = given if isinstance(given, tuple) else (given, given)
    if not {low, high} <= set(get_args(Edge)):
        raise ValueError('it must be "closed", "open" or "periodic"')
    if low != high and "periodic" in (low, high):
        raise ValueError("if one side is periodic, the opposite one must be too")
    return low, high
