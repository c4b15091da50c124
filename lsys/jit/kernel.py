"""Decorators for fixed kernels. Numba compiles them but is slow to import, so their code is kept and run without it."""

from __future__ import annotations

import ctypes
import struct
import sys
import threading
from collections.abc import Callable, Hashable, Iterable
from functools import cache, cached_property
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from lsys.jit import kernel_cache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_C_ORDER, _FORTRAN_ORDER, _WRITABLE = 0x1, 0x2, 0x400  # NumPy's flags
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_void_p)  # lets go of Python's lock
_PREPARING = threading.Lock()


class _Piece:
    """A function for Numba, which is not imported until `compiled` is asked for."""

    def __init__(self, function: Any, make: Callable[[Any], Any]) -> None:
        self.function, self._make = function, make
        self.__module__, self.__doc__ = function.__module__, function.__doc__

    @cached_property
    def compiled(self) -> Any:
        return self._make(self._bound())

    def _bound(self) -> FunctionType:
        """A copy that sees the pieces which it calls as Numba needs them."""
        code, names = self.function.__code__, self.function.__globals__
        pieces = {name: piece.compiled for name in code.co_names if isinstance(piece := names.get(name), _Piece)}
        return FunctionType(code, names | pieces, argdefs=self.function.__defaults__)


class _Kernel(_Piece):
    def __init__(self, function: Any) -> None:
        super().__init__(function, _jitted)
        self._callers: dict[Hashable, Callable[[tuple[Any, ...], list[Any]], Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds: list[object] = []
        words: list[Any] = []
        _flatten(arguments, kinds, words)
        if (key := tuple(kinds)) not in self._callers:
            with _PREPARING:
                if key not in self._callers:
                    self._callers[key] = self._prepare(key, arguments, words)
        return self._callers[key](arguments, words)

    def _prepare(
        self, kinds: tuple[object, ...], arguments: tuple[Any, ...], words: list[Any]
    ) -> Callable[[tuple[Any, ...], list[Any]], Any]:
        shelf = kernel_cache.KernelCache(self.function, kinds, _modules_used(self.__module__))
        if (code := shelf.read()) is None:
            from lsys.jit.numba_code import machine_code

            if (code := machine_code(self.compiled, arguments)) is None:
                plain = _jitted(self._bound(), no_cpython_wrapper=False)
                return lambda arguments, _: plain(*arguments)
            shelf.write(code)
        entry = _ENTRY(kernel_cache.loaded(code))
        pack = struct.Struct("".join("d" if isinstance(word, float) else "q" for word in words)).pack

        def call(_: tuple[Any, ...], words: list[Any]) -> int:
            result = ctypes.c_int64()
            if entry(pack(*words), ctypes.byref(result)):
                raise RuntimeError(f"the kernel {self.function.__name__} failed")
            return result.value

        return call


def _flatten(values: Iterable[Any], kinds: list[object], words: list[Any]) -> None:
    """`kinds` gets all that Numba's types depend on. `words` gets the numbers, and the address of each array."""
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags.num
            kinds += value.dtype, value.ndim, flags & _C_ORDER or flags & _FORTRAN_ORDER, flags & _WRITABLE
            words.append(id(value))
        elif isinstance(value, tuple):
            kinds += type(value), len(value)
            _flatten(value, kinds, words)
        else:
            kinds.append(type(value))
            words.append(float(value) if isinstance(value, (float, np.floating)) else int(value))


@cache
def _modules_used(module: str) -> frozenset[str]:
    """This one, those of its package that it takes names from, and in turn those that the pieces among them use."""
    found = {module}
    for value in list(vars(sys.modules[module]).values()):
        origin = getattr(value, "__module__", None)
        if isinstance(origin, str) and origin.partition(".")[0] == module.partition(".")[0] and origin != module:
            found |= _modules_used(origin) if isinstance(value, _Piece) else {origin}
    return frozenset(found)


def _jitted(function: Any, **options: bool) -> Any:
    import numba

    options = {"_nrt": False, "nogil": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options}
    return numba.njit(function, error_model="numpy", **options)


def kernel(function: _Function) -> _Function:
    """Compile at first use and keep the result on disk. A kernel cannot allocate: its caller passes every array.

    Without allocation there is no reference counting, which would otherwise dominate calls between kernels. From
    Python it takes arrays, numbers and tuples of them, and gives a whole number or nothing.
    """
    return cast(_Function, _Kernel(function))


def part(function: _Function) -> _Function:
    """A piece that only kernels call, by a plain name. It is compiled into them, and kept with them."""
    return cast(_Function, _Piece(function, lambda bound: _jitted(bound, forceinline=True)))


def intrinsic(function: Callable[..., Any]) -> Any:
    """As Numba's `intrinsic`, for a part that is written in LLVM's instructions."""

    def make(bound: Any) -> Any:
        from numba import extending

        return extending.intrinsic(bound)

    return _Piece(function, make)
