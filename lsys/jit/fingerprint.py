"""A digest of all that a kernel's machine code depends on. Cached code with another digest is out of date.

Numba's own cache looks only at the kernel's file. But Numba also compiles in each part that the kernel calls, and the
value of each global that these read, from whichever file it came.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite
import numpy as np

from lsys.jit.pieces import JitFunction, names_used


def fingerprint(kernel: JitFunction) -> bytes:
    """The digest of the compilers' versions, of this package, and of the kernel with all that it uses."""
    digest = hashlib.sha256(_toolchain())
    for fact in _Dependencies(kernel.function).of_function(kernel.function):
        digest.update(repr(fact).encode())
    return digest.digest()


@cache
def _toolchain() -> bytes:
    versions = [_numba_version(), llvmlite.__version__, np.__version__, sys.implementation.cache_tag]
    own_files = [_file_digest(str(path)) for path in sorted(Path(__file__).parent.glob("*.py"))]
    return repr([versions, own_files]).encode()


def _numba_version() -> bytes | str:
    """Something that differs for each version of Numba, found without the time that importing Numba takes."""
    spec = find_spec("numba")
    version_file = Path(spec.origin).with_name("_version.py") if spec and spec.origin else None
    if version_file and version_file.is_file():
        return _file_digest(str(version_file))
    from importlib import metadata  # this way is slower, as it searches all installed packages

    return metadata.version("numba")


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


class _Dependencies:
    """Lists facts about what a kernel uses. The `repr` of each fact is the same in every process."""

    def __init__(self, kernel: FunctionType) -> None:
        # Other packages, such as `math` and `numpy`, are covered by the versions.
        self._own_packages = {"lsys", _package_of(kernel.__module__)}
        self._visited: set[object] = set()

    def of_function(self, function: FunctionType) -> Iterator[object]:
        """The function's source file, the defaults of its parameters, and the globals that it reads."""
        yield function.__qualname__
        if function in self._visited:
            return
        self._visited.add(function)
        yield _file_digest(function.__code__.co_filename)
        names = list(dict.fromkeys(names_used(function.__code__)))
        yield from self._of_value(function.__defaults__, names)
        yield from self._of_namespace(function.__globals__, names)

    def _of_namespace(self, namespace: dict[str, Any], names: list[str]) -> Iterator[object]:
        for name in names:
            if name in namespace:
                yield name
                yield from self._of_value(namespace[name], names)

    def _of_value(self, value: Any, names: list[str]) -> Iterator[object]:
        """`names` are those that the function uses. They tell which attributes it may read from a module."""
        match value:
            case JitFunction():
                yield value.role
                yield from self.of_function(value.function)
            case FunctionType() if _package_of(value.__module__) in self._own_packages:
                yield from self.of_function(value)
            case ModuleType():
                yield value.__name__
                visit = (value, *names)
                if _package_of(value.__name__) in self._own_packages and visit not in self._visited:
                    self._visited.add(visit)
                    yield from self._of_namespace(vars(value), names)
            case EnumMeta():
                yield dict[str, object](value.__members__)
            case type():
                yield value.__qualname__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
            case tuple():
                yield len(value), getattr(value, "_fields", ())
                for item in value:
                    yield from self._of_value(item, names)
            case np.ndarray():
                yield value.dtype, value.shape, value.tobytes()
            case int() | float() | complex() | str() | bytes() | np.generic() | np.dtype() | None:
                yield value
            case _:  # a library's function, or something that Numba cannot compile in
                yield getattr(value, "__name__", type(value).__name__)


def _package_of(module: str) -> str:
    return module.partition(".")[0]
