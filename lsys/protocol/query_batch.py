"""The internal form of `Queries`: where one server's queries are in the string, and how their columns are computed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.run_cache import RunCache
from lsys.engine.runtime.string_forms import StringArrays
from lsys.geometry.shapes import Shapes, reassigned
from lsys.language.alphabet import Alphabet
from lsys.limits import how_to_raise
from lsys.turtle.commands import Op

if TYPE_CHECKING:
    from lsys.protocol.server_tables import Record
    from lsys.turtle.figure import Figure

# Takes a column's name and its values, and returns the values as they reach the server.
Transmit = Callable[[str, NDArray[Any]], NDArray[Any]]

_NO_OWNER = -1  # `reassigned` leaves out a shape with this owner
_READ_WIDTH_AND_SCALE = Op.NOTHING  # for an Op that is no query, the turtle gives the vector (width, scale, 0)


class StepContext(NamedTuple):
    """What all the queries of one step share."""

    step: int
    alphabet: Alphabet
    arities: NDArray[np.int64]  # by module type
    string: StringArrays
    figure: Callable[[], Figure]  # applies the homomorphism when it is first called
    cache: RunCache


class TurtleFrames(NamedTuple):
    """The turtle's axes, line width and scale factor, with a row for each query."""

    heading: NDArray[np.float64]
    left: NDArray[np.float64]
    up: NDArray[np.float64]
    width: NDArray[np.float64]
    scale: NDArray[np.float64]


class OriginalQueries(NamedTuple):
    """The queries of the derived string, within a batch that also has the queries that the homomorphism makes."""

    batch: QueryBatch  # the same queries, as they are in the derived string
    rows: NDArray[np.intp]  # their rows in the larger batch


class QueryBatch:
    """One step's queries for one server. `Queries` documents the columns, and caches them.

    `found` has a row of dtype `scanning.QUERY` for each query. `originals` is given only if the homomorphism has made
    some of the queries.
    """

    def __init__(
        self,
        context: StepContext,
        found: NDArray[np.void],
        transmit: Transmit,
        originals: OriginalQueries | None = None,
    ) -> None:
        self.context = context
        self.found = found
        self.originals = originals
        self.counts: NDArray[np.int64] = context.arities.take(found["code"])
        self.records: list[Record] = []  # what the server has recorded in this step
        self._transmit = transmit

    def __len__(self) -> int:
        return len(self.found)

    # The string.

    def index(self) -> NDArray[np.int64]:
        return self.found["position"].astype(np.int64)

    def params(self) -> NDArray[np.float64]:
        return self._transmit("params", self.gather_params(self.found["offset"], self.counts))

    @cached_property
    def names(self) -> NDArray[np.str_]:
        return np.array([module_type.name for module_type in self.context.alphabet])

    def following(self) -> NDArray[np.str_]:
        """The name of each following module. The symbols of a sequence such as `@Gs` are joined."""
        types = self.context.string.types
        starts = self.found["following"]
        ends = self.found["after"]
        most_symbols = int((ends - starts).max(initial=0))
        joined = np.full(len(self), "")
        for symbol_number in range(most_symbols):
            positions = starts + symbol_number
            symbols = self.names[types[np.minimum(positions, len(types) - 1)]]
            joined = np.char.add(joined, np.where(positions < ends, symbols, ""))
        longest = np.char.str_len(joined).max(initial=1)
        return joined.astype(f"U{longest}")

    def following_params(self) -> NDArray[np.float64]:
        """The parameters of each following module. The last symbol of a sequence holds them."""
        found = self.found
        last_symbols = self.context.string.types[found["after"] - 1]
        has_following = found["following"] < found["after"]
        counts = np.where(has_following, self.context.arities[last_symbols], 0)
        return self.gather_params(found["following_offset"], counts)

    def gather_params(self, offsets: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.float64]:
        """A table whose row i has `counts[i]` of the string's parameters from `offsets[i]`, and then zeros."""
        from lsys.turtle.scanning import gather_parameters  # a model without queries needs no kernels

        table = np.zeros((len(self), counts.max(initial=0)))
        gather_parameters(self.context.string.params, offsets.astype(np.int64), counts.astype(np.int64), table)
        return table

    # The turtle.

    def position(self) -> NDArray[np.float64]:
        (positions,) = self._read_turtle(self.found["position"], [Op.POSITION])
        return self._transmit("position", positions)

    def tip(self) -> NDArray[np.float64]:
        (tips,) = self._read_turtle(self.found["after"], [Op.POSITION])
        return tips

    @cached_property
    def frames(self) -> TurtleFrames:
        """The turtle's axes and sizes at each query. One walk along the string gives them all."""
        ops = [Op.HEADING, Op.LEFT, Op.UP, _READ_WIDTH_AND_SCALE]
        heading, left, up, sizes = self._read_turtle(self.found["position"], ops)
        return TurtleFrames(heading=heading, left=left, up=up, width=sizes[:, 0], scale=sizes[:, 1])

    def _read_turtle(self, positions: NDArray[Any], ops: list[Op]) -> list[NDArray[np.float64]]:
        """For each Op, the vectors that the turtle gives at these positions of the string. Each has shape (n, 3)."""
        interleaved = self.context.figure().read(positions.repeat(len(ops)), np.tile(ops, len(self)))
        return [np.ascontiguousarray(interleaved[first :: len(ops)]) for first in range(len(ops))]

    # The shapes.

    def shapes(self) -> Shapes:
        return self._with_holes(self.uncut_shapes())

    def uncut_shapes(self) -> Shapes:
        """The whole shapes, whatever their textures, as cpfg sends them to vlab's programs."""
        return reassigned(self.context.figure().shapes, self._owning_rows)

    def scenery(self) -> Shapes:
        return self._with_holes(reassigned(self.context.figure().shapes, self._scenery_types))

    def _with_holes(self, shapes: Shapes) -> Shapes:
        try:
            return self.context.figure().with_holes(shapes)
        except MemoryError:
            raise ValueError(
                "cutting out the clear parts of the textures needs more than the memory limit allows; "
                f"use images with fewer pixels or, {how_to_raise('memory')}"
            ) from None

    def owners(self) -> NDArray[np.int64]:
        return self._last_rows_before(self.found["following"])

    def _last_rows_before(self, positions: NDArray[Any]) -> NDArray[np.int64]:
        """For each position in the string, the last query whose following module starts there or earlier, or -1."""
        return np.searchsorted(self.found["following"], positions, side="right") - 1

    def _owning_rows(self, positions: NDArray[Any]) -> NDArray[Any]:
        """For each position in the string, the row of the query that is about the module there, if there is one."""
        rows = self._last_rows_before(positions)
        is_in_following_module = positions < self.found["after"][rows]
        return np.where(is_in_following_module, rows, _NO_OWNER)

    def _scenery_types(self, positions: NDArray[Any]) -> NDArray[Any]:
        """For each position in the string, the type of the module there, unless a query is about that module."""
        is_scenery = self._owning_rows(positions) == _NO_OWNER
        types = self.context.string.types[positions].astype(int)
        return np.where(is_scenery, types, _NO_OWNER)
