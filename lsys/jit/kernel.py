"""The decorators, such as `kernel` and `part`, and the call of a kernel from Python."""

from __future__ import annotations

import ctypes
import struct
import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar, cast

import numpy as np

from lsys.jit.kernel_cache import KernelCache, load_code
from lsys.jit.pieces import JitFunction, Role

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Bits of a NumPy array's `flags.num`.
_C_ORDER = 0x1
_FORTRAN_ORDER = 0x2
_WRITABLE = 0x400
# A kernel's entry takes its arguments' words and a place for its result. CFUNCTYPE releases Python's lock.
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_void_p)
_LOCKED_ENTRY_TYPE = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_void_p)
_PREPARING = threading.Lock()

_Caller = Callable[[tuple[Any, ...], list[Any]], Any]  # takes a call's arguments, and their words


def kernel(function: _Function) -> _Function:
    """Compile a function at first use, and cache the result on disk.

    From Python, a kernel takes arrays, numbers and tuples of them, and gives a whole number or nothing. It cannot
    allocate: its caller passes every array. That saves reference counting, which would dominate calls between kernels.
    """
    return cast(_Function, _Kernel(function, role="kernel"))


def part(function: _Function) -> _Function:
    """A function that only kernels and other parts call, by its plain name. It is compiled into each of them."""
    return cast(_Function, JitFunction(function, role="part"))


def large_part(function: _Function) -> _Function:
    """A part that is called and not inlined. That saves compiling a long function again for each of its callers."""
    return cast(_Function, JitFunction(function, role="large_part"))


def calling_kernel(function: Callable[..., Any]) -> CallingKernel:
    """A kernel that calls Python or a model's compiled code, which may then call the kernel again.

    It keeps Python's lock. If it leaves an exception pending, that exception is raised when it returns.
    """
    return CallingKernel(function, role="calling_kernel")


def intrinsic(function: Callable[..., Any]) -> Any:
    """As Numba's `intrinsic`, for a part that is written in LLVM's instructions."""
    return JitFunction(function, role="intrinsic")


class _Kernel(JitFunction):
    """A piece that Python can call. It has machine code for each combination of argument types."""

    def __init__(self, function: Any, role: Role) -> None:
        super().__init__(function, role)
        self._callers: dict[Hashable, _Caller] = {}

    def __call__(self, *arguments: Any) -> Any:
        types: list[object] = []
        words: list[Any] = []
        _flatten(arguments, types, words)
        signature = tuple(types)
        if signature not in self._callers:
            with _PREPARING:
                if signature not in self._callers:  # another thread may have prepared it meanwhile
                    self._callers[signature] = self._prepare(signature, arguments, words)
        return self._callers[signature](arguments, words)

    def _prepare(self, signature: tuple[object, ...], arguments: tuple[Any, ...], words: list[Any]) -> _Caller:
        """Load the kernel's code for these types of argument. Compile it first, if the cache does not have it."""
        cache = KernelCache(self, signature)
        code = cache.read()
        if code is None:
            from lsys.jit import numba_code  # this imports Numba

            try:
                code = numba_code.standalone_code(self, arguments)
            except numba_code.StandaloneError as reason:
                return self._fall_back(arguments, reason)
            cache.write(code)
        return self._caller_of(load_code(code), words)

    def _caller_of(self, address: int, example_words: list[Any]) -> _Caller:
        return _caller(_ENTRY_TYPE(address), example_words, self.function.__name__)

    def _fall_back(self, arguments: tuple[Any, ...], reason: Any) -> _Caller:
        from lsys.jit import numba_code

        dispatcher = numba_code.fall_back(self, arguments, reason)
        return lambda arguments, _: dispatcher(*arguments)


class CallingKernel(_Kernel):
    """A kernel whose one argument is a whole number, and which other machine code can call through `entry_address`."""

    entry_address = 0  # known after the first call; the entry takes the address of the arguments and of the result

    def _caller_of(self, address: int, example_words: list[Any]) -> _Caller:
        self.entry_address = address
        return _caller(_LOCKED_ENTRY_TYPE(address), example_words, self.function.__name__)

    def _fall_back(self, arguments: tuple[Any, ...], reason: Any) -> _Caller:
        from lsys.jit import numba_code

        self._callback = numba_code.callback_entry(self, arguments, reason)  # it must live as long as its code is used
        return self._caller_of(self._callback.address, list(arguments))


def _caller(entry: Callable[..., int], example_words: list[Any], name: str) -> _Caller:
    word_formats = ["d" if isinstance(word, float) else "q" for word in example_words]
    pack = struct.Struct("".join(word_formats)).pack

    def call(_: tuple[Any, ...], words: list[Any]) -> int:
        result = ctypes.c_int64()
        has_failed = entry(pack(*words), ctypes.byref(result))
        if has_failed:
            raise RuntimeError(f"the kernel {name} failed")
        return result.value

    return call


def _flatten(values: Iterable[Any], types: list[object], words: list[Any]) -> None:
    """Append to `types` all that Numba's types for the values depend on, and to `words` the values themselves.

    The word for an array is the address of its Python object, from which the kernel's entry reads the rest.
    """
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags.num
            order = flags & _C_ORDER or flags & _FORTRAN_ORDER  # for Numba, an array that has both is in C order
            types += (value.dtype, value.ndim, order, flags & _WRITABLE)
            words.append(id(value))
        elif isinstance(value, tuple):
            types += (type(value), len(value))
            _flatten(value, types, words)
        elif isinstance(value, (float, np.floating)):
            types.append(type(value))
            words.append(float(value))
        else:
            types.append(type(value))
            words.append(int(value))
