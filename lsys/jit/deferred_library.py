"""Makes Numba only translate functions, so that a kernel is optimised once, as a whole.

Left to itself, Numba optimises each function with copies of all that it calls, and makes machine code of it. That
takes time in proportion to the depth of calls times the size of the code. This module uses Numba's internals.
"""

from __future__ import annotations

from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler


class _IdleCodegen:
    """Stands for Numba's code generator, where Numba would store a function's environment in its machine code."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, *_: Any) -> None:
        pass


class DeferredLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds one function's instructions as they were written, and knows the libraries of what it calls."""

    @property
    def codegen(self) -> Any:
        return _IdleCodegen(self._codegen)

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0

    def linked_module(self) -> Any:
        """A new module with this function and all that it needs."""
        module = self._final_module.clone()
        seen = {self}
        waiting = list(self._linking_libraries)
        finished = []
        while waiting:
            library = waiting.pop()
            if library in seen:
                continue
            seen.add(library)
            if isinstance(library, DeferredLibrary):
                module.link_in(library._final_module, preserve=True)  # noqa: SLF001
                waiting += library._linking_libraries  # noqa: SLF001
            else:
                finished.append(library)
        # Numba's own functions are linked only where they are already called, so they come last.
        for library in finished:
            module.link_in(library._get_module_for_linking(), preserve=True)  # noqa: SLF001
        return module

    def optimise(self, module: Any, entry: str) -> Any:
        """The module after Numba's own optimisations, with `entry` as its only function that can be called."""
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != entry:
                symbol.linkage = llvm.Linkage.internal
        whole = self._codegen.create_library(entry)
        whole._final_module.link_in(module)  # noqa: SLF001
        whole._optimize_final_module()  # noqa: SLF001
        return whole._final_module  # noqa: SLF001


class DeferringCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's pipeline, writing into a `DeferredLibrary`."""

    def __init__(self, typing_context: Any, target_context: Any, _library: Any, *others: Any) -> None:
        library = DeferredLibrary(target_context.codegen(), "piece")
        super().__init__(typing_context, target_context, library, *others)
