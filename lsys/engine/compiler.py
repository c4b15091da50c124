"""Turns a program into callable machine code.

Optimising takes longer than most runs do. So code is first assembled as it stands, and optimised only when a run
has proved long. Both forms come from the same instructions and give the same results.
"""

from __future__ import annotations

import ctypes
import weakref
from collections.abc import Callable, Collection
from functools import cache
from typing import Any

from llvmlite import binding as llvm

from lsys.engine import contexts, sweep
from lsys.engine.state import Layout
from lsys.engine.unit import Unit
from lsys.language.limits import building_trees
from lsys.language.program import Program

# PYFUNCTYPE keeps the interpreter's lock and raises any exception that a call back into Python has left pending.
_ENTRY = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)
# Optimising a line of LLVM's text takes about as long as plain code takes over this many modules.
_WORK_PER_LINE = 1000


class Executable:
    """A program's entry points. Each takes the address of a run's state."""

    def __init__(self, program: Program, tracing: Collection[int] | None = None, keeps_origins: bool = False) -> None:
        self.program, self.layout, self.keeps_origins = program, Layout(program), keeps_origins
        self.has_homomorphism = any(system.homomorphism.rules for system in program.systems)
        self.needs_links = contexts.needs_links(program)
        entries = {"start": sweep.start, "step": sweep.step}
        if self.has_homomorphism:
            entries["interpret"] = sweep.interpret
        if self.needs_links:
            entries["link"] = contexts.link_brackets
        unit = Unit(program, self.layout, tracing, keeps_origins)
        for name, write in entries.items():
            unit.export(name, write)
        with building_trees():
            self._text = unit.finish()
        self._names = tuple(entries)
        self._engines: list[Any] = []  # they own the code, which another thread's run may still be in
        weakref.finalize(self, _release, self._engines).atexit = False
        self._patience = _WORK_PER_LINE * self._text.count("\n")
        self._assemble(optimise=False)

    def note_work(self, ticks: int, steps_after: int) -> None:
        """Count the work that some run is about to do, and is likely to do again in each of its later steps."""
        self._patience -= ticks
        if self._patience < ticks * steps_after:
            self.optimise()

    def optimise(self) -> None:
        if len(self._engines) == 1:
            self._assemble(optimise=True)

    def _assemble(self, optimise: bool) -> None:
        features = llvm.get_host_cpu_features().flatten()
        machine = _native_target().create_target_machine(features=features, opt=int(optimise), jit=True)
        context = llvm.create_context()  # the global one is Numba's, and would keep every model's constants for good
        module = llvm.parse_assembly(self._text, context)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        if optimise:
            _optimise(module, machine)
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        self._engines.append((engine, context))
        self.entries: dict[str, Callable[[int], None]] = {
            name: _ENTRY(engine.get_function_address(name)) for name in self._names
        }


def _release(engines: list[Any]) -> None:
    """In this order. Left to the garbage collector, a context may go first, and LLVM then crashes."""
    for engine, context in engines:
        engine.close()
        context.close()


@cache
def _native_target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name in ("PyObject_CallNoArgs", "Py_DecRef"):
        llvm.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)
    return llvm.Target.from_triple(llvm.get_process_triple())


def _optimise(module: Any, machine: Any) -> None:
    """These few passes give the speed of LLVM's full pipeline in a fraction of its time."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_always_inliner_pass()
    passes.add_instruction_combine_pass()
    passes.add_jump_threading_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
