"""The functions that Numba compiles, as they are held before Numba is imported."""

from __future__ import annotations

from collections.abc import Iterator
from types import CodeType
from typing import Any, Literal

Role = Literal["kernel", "calling_kernel", "part", "large_part", "intrinsic"]


class JitFunction:
    """A Python function that is meant for Numba. Its `role` is the name of the decorator that made it."""

    def __init__(self, function: Any, role: Role) -> None:
        self.function = function
        self.role = role
        self.__doc__ = function.__doc__


def names_used(code: CodeType) -> Iterator[str]:
    """The names of the globals and attributes that a function uses, also in the functions nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)
