"""Turns whatever goes wrong in a server into a message for the model's author."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from lsys.errors import Error, Location, error

if TYPE_CHECKING:
    from numpy.typing import NDArray


class ServerError(Error):
    """A server in another process has failed. The text does not yet say which server, or when."""


def described(fault: BaseException) -> str:
    """A ValueError is meant for the author. Anything else is a bug in the server, so its place is given."""
    if isinstance(fault, ValueError | ServerError):
        return str(fault)
    import traceback

    frames = [
        (frame.f_globals.get("__name__", ""), f"{frame.f_code.co_filename}:{line}, in {frame.f_code.co_name}")
        for frame, line in traceback.walk_tb(fault.__traceback__)
    ]
    frames = [
        frame for frame in frames if not frame[0].startswith(("lsys.protocol", "lsys.run", "contextlib", "importlib"))
    ]
    # The last line of the server's own package says more than one deep in a library that it called.
    places = [place for module, place in frames if module.partition(".")[0] == frames[0][0].partition(".")[0]]
    what = f"{type(fault).__name__}: {fault}".removesuffix(": ")
    return f"{what} (at {places[-1]})" if places else what


@contextmanager
def blaming(at: Location | str, who: str, last_words: Callable[[], str] = str) -> Iterator[None]:
    """Around a call of a server. The exception that it raised stays as the error's cause."""
    try:
        yield
    except (Exception, SystemExit) as fault:
        if isinstance(fault, Error | MemoryError) and not isinstance(fault, ServerError):
            raise
        raise error(at, f"{who}: {described(fault)}", last_words()) from fault


def checked(response: object, count: int, widest: int) -> NDArray[Any]:
    """An answer to `count` queries as a table. Raises ValueError if it is none."""
    import numpy as np

    values = np.asarray(response)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"the answer is {type(response).__name__}, not an array of numbers")
    shape = values.shape
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or len(values) != count or values.shape[1] > widest:
        raise ValueError(f"the answer has shape {shape}, but the queries have shape {(count, widest)}")
    if np.isnan(values).any():
        raise ValueError(f"the answer to query {np.isnan(values).any(axis=1).argmax() + 1} is NaN")
    return values
