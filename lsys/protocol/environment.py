"""The class that every environment server derives from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from lsys.protocol.queries import Queries


class Environment(ABC):
    """A server: the physics or geometry that answers a model's `?E` modules.

    The annotated parameters of `__init__` are its options. They are checked when a model is loaded, and a ValueError
    from `__init__` is shown at the model's `environment` line. Each run has an instance of its own.
    `lsys environments` shows the docstring, whose first line should be a summary.
    """

    __module__ = "lsys"

    spec_keys: ClassVar[Mapping[str, str | None] | None] = None
    """For a server that stands in for a vlab program: the option that each key of its parameter file sets, if any."""

    @abstractmethod
    def respond(self, queries: Queries) -> ArrayLike:
        """The new parameters of one step's queries, with a row for each.

        Columns that are left out keep their values, and a flat array sets the first parameter. Raise ValueError to
        tell the model's author that the queries are wrong.
        """

    def save_state(self) -> Mapping[str, NDArray[Any]]:
        """All that the server remembers from earlier steps, as arrays of numbers that it will not change."""
        return {}

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a state that `save_state` returned. This instance has the same options."""
        if state:
            raise ValueError("this server cannot restore a state")

    @classmethod
    def serve(cls) -> None:
        """Answer over standard input and output, in a script that a model names as its `program`."""
        from lsys.protocol.arrow_child import serve  # Arrow is slow to import, and only a child process needs it

        serve(lambda: cls)
