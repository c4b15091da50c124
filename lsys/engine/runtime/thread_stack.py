"""Asks the system where the current thread's stack ends, so that a model's recursion can be stopped before it."""

from __future__ import annotations

import ctypes
import sys
import threading
from contextlib import suppress

UNKNOWN = 0
_ATTRIBUTE_WORDS = 32  # more than a `pthread_attr_t` has on any system
_of_thread = threading.local()


def stack_end() -> int:
    """The lowest address of the current thread's stack, which grows downwards; or UNKNOWN."""
    if not hasattr(_of_thread, "end"):
        _of_thread.end = UNKNOWN
        with suppress(AttributeError, OSError):  # this system lacks the function
            _of_thread.end = _ask_system()
    end: int = _of_thread.end
    return end


if sys.platform == "win32":

    def _ask_system() -> int:
        low = ctypes.c_size_t()
        high = ctypes.c_size_t()
        ctypes.WinDLL("kernel32").GetCurrentThreadStackLimits(ctypes.byref(low), ctypes.byref(high))
        return low.value

elif sys.platform == "darwin":

    def _ask_system() -> int:
        library = ctypes.CDLL(None)
        library.pthread_get_stackaddr_np.restype = ctypes.c_size_t
        library.pthread_get_stacksize_np.restype = ctypes.c_size_t
        thread = ctypes.c_void_p(threading.get_ident())
        return int(library.pthread_get_stackaddr_np(thread) - library.pthread_get_stacksize_np(thread))

else:

    def _ask_system() -> int:
        library = ctypes.CDLL(None)
        thread = ctypes.c_void_p(threading.get_ident())  # Python's identifier is `pthread_self()`
        attributes = (ctypes.c_uint64 * _ATTRIBUTE_WORDS)()
        if library.pthread_getattr_np(thread, attributes) != 0:
            return UNKNOWN
        low = ctypes.c_size_t(UNKNOWN)
        size = ctypes.c_size_t()
        library.pthread_attr_getstack(attributes, ctypes.byref(low), ctypes.byref(size))
        library.pthread_attr_destroy(attributes)
        return low.value
