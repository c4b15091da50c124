"""`lsys.Queries`: one step's `?E` modules as a server sees them."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsys.engine.runtime.run_cache import RunCache
from lsys.geometry.shapes import Shapes
from lsys.protocol.query_batch import QueryBatch


class Queries:
    """Columns with a row for each query, in the string's order. Each column is computed when it is first read.

    The columns are valid only during the call of `respond`.
    """

    __module__ = "lsys"

    def __init__(self, batch: QueryBatch, random: np.random.Generator) -> None:
        self._batch = batch
        self._records = batch.records
        self._cache = batch.context.cache
        self.step = batch.context.step
        """The number of the step that will read the answers, from 1."""
        self.random = random
        """This server's stream of random numbers, which follows from the run's seed."""

    def __len__(self) -> int:
        return len(self._batch.found)

    @cached_property
    def index(self) -> NDArray[np.int64]:
        """Each query's position in the string."""
        return self._batch.index()

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """How many parameters each query has."""
        return self._batch.counts

    @cached_property
    def params(self) -> NDArray[np.float64]:
        """The queries' parameters. The table is as wide as the longest query, with zeros after shorter ones."""
        return self._batch.params()

    @cached_property
    def position(self) -> NDArray[np.float64]:
        """The turtle's position at each query, with shape (n, 3)."""
        return self._batch.position()

    @property
    def heading(self) -> NDArray[np.float64]:
        """The turtle's heading at each query, with shape (n, 3)."""
        return self._batch.frames.heading

    @property
    def left(self) -> NDArray[np.float64]:
        """The turtle's left vector at each query, with shape (n, 3)."""
        return self._batch.frames.left

    @property
    def up(self) -> NDArray[np.float64]:
        """The turtle's up vector at each query, with shape (n, 3)."""
        return self._batch.frames.up

    @property
    def width(self) -> NDArray[np.float64]:
        """The turtle's line width at each query."""
        return self._batch.frames.width

    @cached_property
    def following(self) -> NDArray[np.str_]:
        """The name of the next module that is no query, such as "Leaf" or "@O"; empty at the end of the string."""
        return self._batch.following()

    @cached_property
    def following_params(self) -> NDArray[np.float64]:
        """The following module's parameters, laid out as `params`."""
        return self._batch.following_params()

    @cached_property
    def tip(self) -> NDArray[np.float64]:
        """The turtle's position after the following module."""
        return self._batch.tip()

    @cached_property
    def shapes(self) -> Shapes:
        """What the following modules draw, after the homomorphism. A shape's `owner` is its query's row.

        If several of one server's queries stand before a module, the last of them owns the module's shapes.
        The clear parts of textures are cut out, here and in `scenery`.
        """
        return self._batch.shapes()

    @cached_property
    def owners(self) -> NDArray[np.int64]:
        """For each query, the row that owns the following module's shapes: the last query before that module."""
        return self._batch.owners()

    @cached_property
    def scenery(self) -> Shapes:
        """What all other modules draw. A shape's `owner` is the index of its module's name in `names`."""
        return self._batch.scenery()

    @cached_property
    def names(self) -> NDArray[np.str_]:
        """The names of the model's module types."""
        return self._batch.names

    def record(self, **columns: ArrayLike) -> None:
        """Add rows to the run's table that has this environment's name. Give the same columns every time."""
        arrays = [np.atleast_1d(column) for column in columns.values()]
        # Copied, because the server may change its arrays before the rows are stored.
        copies = [np.array(array) for array in np.broadcast_arrays(*arrays)]
        self._records.append(dict(zip(columns, copies, strict=True)))


def cache_of(queries: Queries) -> RunCache:
    """Where lsys's own servers keep an index for the next step."""
    return queries._cache  # noqa: SLF001


def batch_of(queries: Queries) -> QueryBatch:
    """The internal form of a step's queries, for lsys's own packages. It exists only in lsys's own process."""
    return queries._batch  # noqa: SLF001
