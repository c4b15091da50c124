"""The decorator for fixed kernels. Importing Numba is slow, so only modules that hold kernels import this one."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why nothing seems to be happening."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("lsys."):
            self.announced = True
            logging.getLogger("lsys").info("compiling geometry kernels; they are kept, so later runs start quickly")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: _Function) -> _Function:
    """Compile at first use and keep the result on disk. A kernel cannot allocate: its caller passes every array.

    Without allocation there is no reference counting, which would otherwise dominate calls between kernels.
    """
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return cast(_Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder can be written to
        return cast(_Function, numba.njit(function, **options))


def part(function: _Function) -> _Function:
    """A piece that only kernels call. It is compiled into them, and cached with them."""
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, forceinline=True, **options))
