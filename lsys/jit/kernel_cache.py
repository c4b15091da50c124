"""Keeps the machine code of kernels on disk, and brings it into memory."""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm

from lsys.engine.native import native_machine

ENTRY = "lsys_kernel"
_OWN_FILES = ("kernel.py", "numba_code.py", "kernel_cache.py")  # they decide how code is called
_engines: list[Any] = []  # they own the code


class KernelCache:
    """The file for one kernel, kind of arguments and processor. It starts with a digest of the sources and the code.

    So a file that is stale, damaged or half written is passed over.
    """

    def __init__(self, function: Any, kinds: Iterable[object], modules: Iterable[str]) -> None:
        source = Path(function.__code__.co_filename)
        spelt = [(kind, getattr(kind, "_fields", ())) for kind in kinds]  # a named tuple may be of any module
        variant = hashlib.sha256(repr((str(source), spelt, _platform())).encode()).hexdigest()[:16]
        self._paths = [folder / f"{source.stem}.{function.__name__}.{variant}.kernel" for folder in _folders(source)]
        self._sources = b"".join(map(_module_digest, sorted(modules)))
        self._sources += b"".join(_digest(Path(__file__).with_name(name)) for name in _OWN_FILES)

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._sources + code).digest()

    def read(self) -> bytes | None:
        for path in self._paths:
            with suppress(OSError):
                data = path.read_bytes()
                if data[:32] == self._seal(data[32:]):
                    return data[32:]
        return None

    def write(self, code: bytes) -> None:
        """In the first folder that allows it. If none does, the next process compiles again."""
        for path in self._paths:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._seal(code) + code)
                return


def _folders(source: Path) -> Iterator[Path]:
    """Those that Numba's own cache would use."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "lsys")
        return
    yield source.with_name("__pycache__")
    with suppress(RuntimeError):  # there is no home
        usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / usual, "lsys")


@cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


def _module_digest(name: str) -> bytes:
    """A number that the module imports does not say where it came from, so it counts by its value."""
    names = vars(sys.modules[name])
    numbers = [value for value in list(names.values()) if isinstance(value, (int, float))]
    return _digest(Path(names["__file__"])) + repr(numbers).encode()


@cache
def _platform() -> tuple[object, ...]:
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return *processor, llvm.llvm_version_info, object.__basicsize__


def loaded(code: bytes) -> int:
    """The address of the code's entry, which lasts as long as the process."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), native_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY))
