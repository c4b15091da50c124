"""Caches the machine code of kernels on disk, and loads it into memory."""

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
from lsys.jit.fingerprint import fingerprint
from lsys.jit.pieces import JitFunction

ENTRY = "lsys_kernel"  # the name of the function that Python calls in each kernel's code
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_engines: list[Any] = []  # LLVM's objects that own the loaded code


class KernelCache:
    """The cache file for one kernel, one signature and one kind of processor.

    The file holds a checksum and then the code. The checksum covers the code and the kernel's fingerprint, so a file
    that is out of date, damaged or half written is ignored, and is then replaced.
    """

    def __init__(self, kernel: JitFunction, signature: Iterable[object]) -> None:
        source = Path(kernel.function.__code__.co_filename)
        # The `repr` of a named tuple's class does not show its fields.
        types = [(each, getattr(each, "_fields", ())) for each in signature]
        variant = hashlib.sha256(repr((str(source), types, _platform())).encode()).hexdigest()[:16]
        name = f"{source.stem}.{kernel.function.__name__}.{variant}.kernel"
        self._paths = [folder / name for folder in _cache_folders(source)]
        self._fingerprint = fingerprint(kernel)

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint + code).digest()

    def read(self) -> bytes | None:
        """The cached code, if there is some that is up to date."""
        for path in self._paths:
            with suppress(OSError):
                data = path.read_bytes()
                code = data[_CHECKSUM_BYTES:]
                if data[:_CHECKSUM_BYTES] == self._checksum(code):
                    return code
        return None

    def write(self, code: bytes) -> None:
        """Cache the code in the first folder that allows it. If none does, the next process compiles again."""
        for path in self._paths:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._checksum(code) + code)
                return


def _cache_folders(source: Path) -> Iterator[Path]:
    """The folders that Numba's own cache would use for a kernel of this source file."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        yield Path(chosen, "lsys")
        return
    yield source.with_name("__pycache__")
    with suppress(RuntimeError):  # the user has no home folder
        yield _user_cache_folder() / "lsys"


def _user_cache_folder() -> Path:
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    if named:
        return Path(named)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches"
    return Path.home() / ".cache"


@cache
def _platform() -> tuple[object, ...]:
    """What differs between machines and Python environments that may share one cache folder."""
    return (
        llvm.get_process_triple(),
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
        llvm.llvm_version_info,
        object.__basicsize__,  # where the fields of a NumPy array start
    )


def load_code(code: bytes) -> int:
    """Load an object file for as long as the process lasts. Gives the address of its entry."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), native_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY))
