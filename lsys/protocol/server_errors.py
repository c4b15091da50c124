"""Turns whatever goes wrong in a server into a message for the model's author."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from lsys.errors import Error, Location, error

if TYPE_CHECKING:
    from numpy.typing import NDArray

_REAL_NUMBER_KINDS = "biuf"  # NumPy's letters for bool, signed int, unsigned int and float
_CALLING_MODULES = ("lsys.protocol", "lsys.run", "contextlib", "importlib")  # in a traceback, but not the server's
_QUOTED_BYTES = 60


class ServerError(Error):
    """A server in another process has failed. The text does not yet say which server, or when."""


@contextmanager
def reporting_server_errors(at: Location | str, who: str, hint: Callable[[], str] | None = None) -> Iterator[None]:
    """Turn an exception from a server's code into a `ModelError` whose message starts with `who`.

    The exception stays as the error's cause. `hint` is called only if there is an error.
    """
    try:
        yield
    except (Exception, SystemExit) as exception:
        # Reading a column can raise lsys's own errors, such as a division by zero in the homomorphism.
        if isinstance(exception, Error | MemoryError) and not isinstance(exception, ServerError):
            raise
        raise error(at, f"{who}: {describe_exception(exception)}", hint() if hint else "") from exception


def describe_exception(exception: BaseException) -> str:
    """The text for an exception that a server has raised.

    A ValueError is meant for the model's author. Anything else is a bug in the server, so its place is given too.
    """
    if isinstance(exception, ValueError | ServerError):
        return str(exception)
    description = f"{type(exception).__name__}: {exception}".removesuffix(": ")
    place = _place_in_server(exception)
    return f"{description} (at {place})" if place else description


def _place_in_server(exception: BaseException) -> str:
    """The last line of the server's own package in the traceback, or "" if there is none.

    That line says more than a line deep inside a library that the server has called.
    """
    import traceback  # needed only after a failure

    server_package = None
    place = ""
    for frame, line in traceback.walk_tb(exception.__traceback__):
        module = frame.f_globals.get("__name__", "")
        if module.startswith(_CALLING_MODULES):
            continue
        package = module.partition(".")[0]
        if server_package is None:
            server_package = package
        if package == server_package:
            place = f"{frame.f_code.co_filename}:{line}, in {frame.f_code.co_name}"
    return place


def unexpected_output(expected: str, line: bytes) -> ServerError:
    """The error for a line of a program's output that does not follow the protocol."""
    start = line[:_QUOTED_BYTES].decode(errors="replace")
    return ServerError(f"expected {expected}, but the program wrote {start!r}")


def holds_real_numbers(array: NDArray[Any]) -> bool:
    """Whether an array holds truth values, integers or floats."""
    return array.dtype.kind in _REAL_NUMBER_KINDS


def checked_answer(response: object, *, query_count: int, most_params: int) -> NDArray[Any]:
    """A server's response as a table with a row for each query. Raises ValueError if the response is no such table."""
    import numpy as np  # loading a model imports this module, and does not always need NumPy

    given = np.asarray(response)
    if not holds_real_numbers(given):
        raise ValueError(f"the answer is {type(response).__name__}, not an array of numbers")
    table = given[:, np.newaxis] if given.ndim == 1 else given
    if table.ndim != 2 or len(table) != query_count or table.shape[1] > most_params:
        raise ValueError(f"the answer has shape {given.shape}, but the queries have shape {(query_count, most_params)}")
    is_nan = np.isnan(table)
    if is_nan.any():
        first_row = is_nan.any(axis=1).argmax()
        raise ValueError(f"the answer to query {first_row + 1} is NaN")
    return table
