"""The decorator for fixed kernels. Importing Numba is slow, so only modules that hold kernels import this one."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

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


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._module = function.__module__

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it needs to compile, which takes longer than most runs."""
        with suppress(OSError):  # another process is replacing the file
            return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba would notice a change in the kernel's own file, but not in the parts that are compiled into it."""
        return super()._index_key(signature, codegen), _versions(self._module)


@cache
def _versions(module: str) -> frozenset[tuple[str, float]]:
    """The dates of our modules that this one takes names from, and in turn of those that its parts do."""
    found: set[tuple[str, float]] = set()
    for value in list(vars(sys.modules[module]).values()):
        origin = getattr(value, "__module__", None)
        if isinstance(origin, str) and origin.startswith("lsys.") and origin != module:
            found.add((origin, os.path.getmtime(str(sys.modules[origin].__file__))))
            found |= _versions(origin) if is_jitted(value) else set()
    return frozenset(found)


def kernel(function: _Function) -> _Function:
    """Compile at first use and keep the result on disk. A kernel cannot allocate: its caller passes every array.

    Without allocation there is no reference counting, which would otherwise dominate calls between kernels.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy", _nrt=False)
    with suppress(RuntimeError):  # no folder can be written to
        compiled.enable_caching()
        if all(hasattr(FunctionCache, name) for name in ("_load_overload", "_index_key")):  # these are Numba's own
            compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def part(function: _Function) -> _Function:
    """A piece that only kernels call. It is compiled into them, and cached with them."""
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, forceinline=True, **options))
