"""LLVM's code generator for the processor that lsys runs on."""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

from llvmlite import binding as llvm

_PYTHON_FUNCTIONS = ("PyObject_CallNoArgs", "Py_DecRef")  # that compiled code calls


def native_machine(level: int = 0, tuned_for: str = "") -> Any:
    """A target machine with all of this processor's features. `tuned_for` is LLVM's name of a processor."""
    features = llvm.get_host_cpu_features().flatten()
    return _native_target().create_target_machine(cpu=tuned_for, features=features, opt=level, jit=True)


@cache
def _native_target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name in _PYTHON_FUNCTIONS:
        function = getattr(ctypes.pythonapi, name)
        llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    return llvm.Target.from_triple(llvm.get_process_triple())
