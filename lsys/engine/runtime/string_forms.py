"""The forms in which a machine gives out its string: as arrays, as drawn, and within a saved state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.memory import Buffer
from lsys.engine.runtime.model_files import InputFile
from lsys.engine.runtime.table_store import TableStore


class StringArrays(NamedTuple):
    """A string as the turtle reads it: the type of each module, and all their parameters."""

    types: NDArray[Any]
    params: NDArray[Any]


class Drawing(NamedTuple):
    """A string after its homomorphism.

    Module i of the derived string became the modules from `starts[i]` up to `starts[i + 1]`. `starts` is None if there
    is no homomorphism, or if they were not asked for.
    """

    string: StringArrays
    starts: NDArray[np.int32] | None


class MachineState(NamedTuple):
    """A saved copy of a machine's state. Its arrays are never changed."""

    steps: int
    words: NDArray[np.int64]
    types: Buffer
    params: Buffer
    origins: NDArray[np.int64]
    instances: Buffer
    tables: Mapping[str, TableStore]
    input_files: dict[int, InputFile]

    @property
    def byte_size(self) -> int:
        buffers = (self.types, self.params, self.instances)
        return self.words.nbytes + self.origins.nbytes + sum(buffer.byte_size for buffer in buffers)
