"""The `field` server: quantities on a grid, which modules read, add to and draw from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries
from lsys.errors import UsageError

from .field_options import as_tuple, errors_about, read_cap, read_each, read_grid, read_number, read_winds
from .grid import Edge, shape_of
from .initial_maps import LARGEST, MapReader, checked_numbers
from .point_queries import answer_point_queries
from .quantity import Balance, Quantity

_LARGEST_SAVED_AMOUNT = LARGEST**2  # amounts grow over a run, so they may exceed what an option can give
_LARGEST_SAVED_STEP = 2**53  # the step is checked as a float, which is exact up to here

# The options have two sets of types. Type checkers see what Python callers may give, which includes arrays, and one
# value without a tuple around it. At run time lsys reads the annotations to convert and describe a model's options.
if TYPE_CHECKING:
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

    changing_options: ClassVar[Mapping[str, Any]] = {
        "production": 0.0,
        "decay": 0.0,
        "cap": "none",
        "diffusion": 0.0,
        "wind": (),
        "spread": 0.0,
    }

    def __post_init__(self) -> None:
        self._names: tuple[str, ...] = as_tuple(self.quantities)
        if not self._names or not all(self._names) or len(set(self._names)) < len(self._names):
            raise ValueError("each of the `quantities` needs a name of its own")
        if self.neighbourhood not in ("von Neumann", "Moore"):
            raise ValueError('`neighbourhood` must be "von Neumann" or "Moore"')
        if self.queries not in ("point", "cell"):
            raise ValueError('`queries` must be "point" or "cell"')
        self._grid = read_grid(
            cells=self.cells,
            cell_size=self.cell_size,
            corner=self.corner,
            boundary=self.boundary,
            quantity_count=len(self._names),
        )
        self._maps = MapReader(shape_of(self._grid), stretch=self.stretch)
        self._quantities = self._read_quantities()
        self._step = 0
        self._balances = [Balance() for _ in self._names]  # the flows since the last row of the table
        self._changed_options: dict[str, object] = {}  # the latest values from `change_options`
        self._options_step = 0  # the step that they are for

    @property
    def step(self) -> int:
        """The step at whose end `amounts` gives the state. It is at least the last in which the field was asked."""
        return self._step

    def amounts(self, quantity: str | None = None) -> NDArray[np.float64]:
        """A copy of a quantity's grid, indexed [z, x] like a map, or [y, z, x].

        The name may be left out if the field has only one quantity.
        """
        if quantity is None and len(self._names) == 1:
            quantity = self._names[0]
        if quantity not in self._names:
            raise UsageError(f"the quantity must be one of {', '.join(map(repr, self._names))}, not {quantity!r}")
        return np.array(self._amounts[self._names.index(quantity)])

    def change_options(self, step: int, options: Mapping[str, Any]) -> None:
        """Only the options whose values are new are read again, and a map's file is read only once."""
        self._catch_up(step)  # with the options of the earlier steps
        self._maps.keep_files()
        changed = {name: value for name, value in options.items() if value != self._changed_options.get(name)}
        for quantity, values in zip(self._quantities, self._read_by_quantity(changed), strict=True):
            quantity.change(values)
        for name, value in changed.items():
            setattr(self, name, value)
        self._changed_options |= changed
        self._options_step = step

        if step == 1:  # the first cap also limits the initial amounts, as a constant cap does
            for amounts, quantity in zip(self._amounts, self._quantities, strict=True):
                if quantity.cap is not None:
                    np.minimum(amounts, quantity.cap, out=amounts)

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        self._catch_up(queries.step)
        balances = self._balances

        # The two kinds of query advance the field at different points between their additions and draws.
        advance = partial(self._advance_to, queries.step)
        if self.queries == "cell":
            from .cell_queries import answer_cell_queries  # its kernels are needed only for this kind of query

            result = answer_cell_queries(queries, self._grid, self._amounts, balances, advance)
        else:
            result = answer_point_queries(queries, self._grid, self._amounts, self._names, balances, advance)
        self._record_balances(queries, balances, result.outside_counts)
        self._balances = [Balance() for _ in self._names]
        return result.answers

    def save_state(self) -> Mapping[str, NDArray[Any]]:
        # Changing options are not saved, so a step without queries is finished while its options are still known.
        if self._options_step > self._step:
            self._advance_to(self._options_step)
        state = {"step": np.array([self._step]), "amounts": self._amounts.copy()}
        flows = np.array([astuple(balance) for balance in self._balances])
        if flows.any():
            state["flows"] = flows
        return state

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        no_flows = np.zeros((len(self._names), len(fields(Balance))))
        state = {"flows": no_flows, **state}
        shapes = {name: values.shape for name, values in state.items()}
        if shapes != {"step": (1,), "amounts": self._amounts.shape, "flows": no_flows.shape}:
            raise ValueError("the saved state is not of a field with these cells and quantities")
        with errors_about("the saved state"):
            amounts = checked_numbers(state["amounts"], most=_LARGEST_SAVED_AMOUNT)
            step = checked_numbers(state["step"], most=_LARGEST_SAVED_STEP)
            flows = checked_numbers(state["flows"], most=_LARGEST_SAVED_AMOUNT)
        self._amounts[...] = amounts
        self._balances = [Balance(*row) for row in flows.tolist()]
        self._step = int(step[0])
        self._options_step = 0

    @cached_property
    def _amounts(self) -> NDArray[np.float64]:
        """A grid for each quantity. It is made at first use, as a Field that only checks options needs none."""
        amounts = np.empty((len(self._names), *shape_of(self._grid)))
        for grid, quantity in zip(amounts, self._quantities, strict=True):
            grid[...] = quantity.initial_amounts()
        return amounts

    def _catch_up(self, step: int) -> None:
        """Take the steps before `step` that had no queries, as a server is not asked in those."""
        if step <= self._step:
            raise ValueError(f"this field is already at step {self._step}; each run needs a Field of its own")
        self._advance_to(step - 1)

    def _advance_to(self, step: int) -> None:
        """Run the field's own processes up to the end of `step`."""
        for quantity, amounts, balance in zip(self._quantities, self._amounts, self._balances, strict=True):
            for _ in range(self._step, step):
                quantity.advance(amounts, balance)
        self._step = step

    def _record_balances(
        self, queries: Queries, balances: Sequence[Balance], outside_counts: NDArray[np.int64]
    ) -> None:
        """Add a row for each quantity to the environment's table."""
        flows = {}
        for flow in fields(Balance):
            flows[flow.name] = [getattr(balance, flow.name) for balance in balances]
        totals = self._amounts.reshape(len(balances), -1).sum(axis=1)
        queries.record(quantity=np.arange(len(balances)), total=totals, **flows, outside=outside_counts)

    def _read_quantities(self) -> list[Quantity]:
        """Check the options that describe the quantities, and read their maps."""
        if self.terrain is not None or self.legend:
            with errors_about("`terrain`"):
                self._maps.read_terrain(self.terrain, as_tuple(self.legend))
        options = {name: getattr(self, name) for name in ("initial", *Field.changing_options)}
        return [
            Quantity(grid=self._grid, spreads_diagonally=self.neighbourhood == "Moore", **values)
            for values in self._read_by_quantity(options)
        ]

    def _read_by_quantity(self, options: Mapping[str, object]) -> list[dict[str, Any]]:
        """For each quantity, its checked values of these options."""
        by_option = {name: self._read_option(name, given) for name, given in options.items()}
        return [{name: values[number] for name, values in by_option.items()} for number in range(len(self._names))]

    def _read_option(self, name: str, given: object) -> Sequence[object]:
        """One option's value for each quantity."""
        match name:
            case "wind":
                return read_winds(given, self._names, self._grid)
            case "cap":
                return read_each(name, given, self._names, partial(read_cap, maps=self._maps))
            case "diffusion":
                return read_each(name, given, self._names, read_number)
            case "spread":
                return read_each(name, given, self._names, partial(read_number, most=1))
        return read_each(name, given, self._names, self._maps.read_values)
