"""The class that every environment server derives from."""

from __future__ import annotations

import dataclasses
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

    changing_options: ClassVar[Mapping[str, Any]] = {}
    """The options that a model may change from step to step. Each has the value that it takes until the first step."""

    @abstractmethod
    def respond(self, queries: Queries) -> ArrayLike:
        """The new parameters of one step's queries, with a row for each.

        Columns that are left out keep their values, and a flat array sets the first parameter. Raise ValueError to
        tell the model's author that the queries are wrong.
        """

    def change_options(self, step: int, options: Mapping[str, Any]) -> None:
        """Take the values of changing options. This is called before each step, even one without queries.

        By default, each option sets the attribute of its name. A dataclass is first made anew with the values, so that
        `__post_init__` checks them. Raise ValueError to refuse a value.
        """
        if dataclasses.is_dataclass(self):
            dataclasses.replace(self, **options)
        for name, value in options.items():
            setattr(self, name, value)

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
