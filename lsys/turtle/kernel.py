"""The decorator for fixed kernels. Importing Numba is slow, so only modules that hold kernels import this one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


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
