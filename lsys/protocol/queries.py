"""One step's `?E` modules for one server, as columns."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsys.engine.runtime.machine import StringArrays
from lsys.geometry.shapes import Shapes, reassigned
from lsys.language.alphabet import Alphabet
from lsys.turtle.commands import Op

if TYPE_CHECKING:
    from lsys.turtle.figure import Figure


class Situation(NamedTuple):
    """What all of a step's queries share."""

    step: int
    alphabet: Alphabet
    arities: NDArray[np.int64]  # by type
    string: StringArrays
    figure: Callable[[], Figure]


class Queries:
    """Columns with a row for each query, in the string's order. Each is computed when it is first read.

    They are valid only during the call of `respond`.
    """

    __module__ = "lsys"

    def __init__(
        self,
        situation: Situation,
        found: NDArray[np.void],
        random: np.random.Generator,
        transmit: Callable[[str, NDArray[Any]], NDArray[Any]],
    ) -> None:
        self._situation, self._found, self._transmit = situation, found, transmit
        self._records: list[dict[str, NDArray[Any]]] = []
        # If the homomorphism has made some of these queries: the rows of the others, and those in the derived string.
        self._derived: tuple[NDArray[np.intp], Queries] | None = None
        self.step = situation.step
        """The number of the step that will read the answers, from 1."""
        self.random = random
        """This server's stream of random numbers, which follows from the run's seed."""

    def __len__(self) -> int:
        return len(self._found)

    @cached_property
    def index(self) -> NDArray[np.int64]:
        """Each query's position in the string."""
        return self._found["position"].astype(np.int64)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """How many parameters each query has."""
        return self._situation.arities.take(self._found["code"])

    @cached_property
    def params(self) -> NDArray[np.float64]:
        """As wide as the longest query, with zeros after shorter ones."""
        return self._transmit("params", self._gather(self._found["offset"], self.counts))

    @cached_property
    def position(self) -> NDArray[np.float64]:
        return self._transmit("position", self._read("position", [Op.POSITION])[0])

    @property
    def heading(self) -> NDArray[np.float64]:
        return self._frame[0]

    @property
    def left(self) -> NDArray[np.float64]:
        return self._frame[1]

    @property
    def up(self) -> NDArray[np.float64]:
        return self._frame[2]

    @property
    def width(self) -> NDArray[np.float64]:
        return self._frame[3][:, 0]

    @cached_property
    def following(self) -> NDArray[np.str_]:
        """The name of the next module that is no query, such as "Leaf" or "@O"; empty at the end of the string."""
        names, types = self.names, self._situation.string.types
        start, after = self._found["following"], self._found["after"]
        spelt = np.full(len(self), "")
        for extra in range(int((after - start).max(initial=0))):
            symbols = names[types[np.minimum(start + extra, len(types) - 1)]]
            spelt = np.char.add(spelt, np.where(start + extra < after, symbols, ""))
        return spelt.astype(f"U{np.char.str_len(spelt).max(initial=1)}")

    @cached_property
    def following_params(self) -> NDArray[np.float64]:
        """The following module's parameters, laid out as `params`."""
        found, types = self._found, self._situation.string.types
        counts = self._situation.arities[types[found["after"] - 1]] * (found["following"] < found["after"])
        return self._gather(found["following_offset"], counts)

    @cached_property
    def tip(self) -> NDArray[np.float64]:
        """The turtle's position after the following module."""
        return self._read("after", [Op.POSITION])[0]

    @cached_property
    def shapes(self) -> Shapes:
        """What the following modules draw, after the homomorphism. A shape's `owner` is its query's row.

        If several of one server's queries stand before a module, the last of them owns its shapes.
        """
        return reassigned(self._situation.figure().shapes, self._rows_of)

    @cached_property
    def owners(self) -> NDArray[np.int64]:
        """For each query, the row that owns its module's shapes: the last of those that stand before that module."""
        following = self._found["following"]
        return np.searchsorted(following, following, side="right") - 1

    @cached_property
    def scenery(self) -> Shapes:
        """What all other modules draw. A shape's `owner` is the index of its module's name in `names`."""
        types = self._situation.string.types
        shapes = self._situation.figure().shapes
        return reassigned(shapes, lambda modules: np.where(self._rows_of(modules) < 0, types[modules].astype(int), -1))

    @cached_property
    def names(self) -> NDArray[np.str_]:
        """Of the model's types of module."""
        return np.array([kind.name for kind in self._situation.alphabet])

    def record(self, **columns: ArrayLike) -> None:
        """Add rows to the run's table that has this environment's name. Give the same columns every time."""
        self._records.append(
            dict(zip(columns, map(np.array, np.broadcast_arrays(*map(np.atleast_1d, columns.values()))), strict=True))
        )

    def _rows_of(self, modules: NDArray[Any]) -> NDArray[Any]:
        nearest = np.searchsorted(self._found["following"], modules, side="right") - 1
        return np.where(modules < self._found["after"][nearest], nearest, -1)

    @cached_property
    def _frame(self) -> list[NDArray[np.float64]]:
        return self._read("position", [Op.HEADING, Op.LEFT, Op.UP, Op.NOTHING])

    def _read(self, place: str, ops: list[Op]) -> list[NDArray[np.float64]]:
        vectors = self._situation.figure().read(self._found[place].repeat(len(ops)), np.tile(ops, len(self)))
        return [np.ascontiguousarray(vectors[column :: len(ops)]) for column in range(len(ops))]

    def _gather(self, offsets: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.float64]:
        from lsys.turtle.scanning import gather

        table = np.zeros((len(self), counts.max(initial=0)))
        gather(self._situation.string.params, offsets.astype(np.int64), counts.astype(np.int64), table)
        return table
