"""Turns a program into callable machine code.

Optimising takes longer than most runs do. So code is first assembled as it stands, and optimised only when a run
has proved long. Both forms come from the same instructions and give the same results.
"""

from __future__ import annotations

import ctypes
import time
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, cached_property
from typing import Any, cast

from llvmlite import binding as llvm

from lsys.engine.codegen import active_scan, contexts, passes
from lsys.engine.codegen.unit import Routine, Unit
from lsys.engine.runtime import active_set, parallel_step
from lsys.engine.state import Layout
from lsys.language.program import Program
from lsys.limits import building_trees, cores

# PYFUNCTYPE keeps the interpreter's lock and raises any exception that a call back into Python has left pending.
_ENTRY = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)
_UNLOCKED_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_OPTIMISING_COST = 5.0  # in times that of assembling plain code
_OPTIMISING_GAIN = 0.6  # the share of a pass's time that it saves


class Executable:
    """A program's entry points. Each takes the address of a run's state."""

    def __init__(self, program: Program, tracing: Collection[int] | None = None, keeps_origins: bool = False) -> None:
        self.program, self.layout, self.keeps_origins = program, Layout(program), keeps_origins
        self.has_homomorphism = any(system.homomorphism.rules for system in program.systems)
        self.needs_links = contexts.needs_links(program)
        self.has_agenda = tracing is None and active_set.is_possible(program)
        self.has_twin = tracing is None and not keeps_origins and cores() > 1 and parallel_step.is_possible(program)
        entries = {"start": passes.start, "step": passes.step}
        if self.has_homomorphism:
            entries["interpret"] = passes.interpret
        unit = Unit(program, self.layout, tracing, keeps_origins, self.has_agenda, self.has_twin)
        self._text, self._names, self._rare = _written(unit, entries), tuple(entries), unit.rare
        self._engines: list[Any] = []  # they own the code, which another thread's run may still be in
        weakref.finalize(self, _release, self._engines).atexit = False
        self._is_optimised, started = False, time.thread_time()
        self.entries = self._assemble(self._text, self._names, optimise=False)
        self._patience = (time.thread_time() - started) * _OPTIMISING_COST / _OPTIMISING_GAIN

    def note_work(self, seconds: float, steps_after: int) -> None:
        """Count the time that some run's pass is likely to take, and to take again in each of its later steps."""
        self._patience -= seconds
        if self._patience < seconds * steps_after:
            self.optimise()

    def optimise(self) -> None:
        if not self._is_optimised:
            self._is_optimised, self.entries = True, self._assemble(self._text, self._names, optimise=True)

    def unlocked(self, entry: str) -> Callable[[int], None]:
        """An entry point that lets go of Python's lock, for a twin."""
        return ctypes.cast(cast(Any, self.entries[entry]), _UNLOCKED_ENTRY)

    @property
    def has_waker(self) -> bool:
        return "waker" in vars(self)

    @cached_property
    def waker(self) -> Callable[[int], None]:
        """It takes the address of words of its own. Few runs need it."""
        text = _written(Unit(self.program, self.layout), {"wake": active_scan.wake})
        return self._assemble(text, ["wake"], optimise=True)["wake"]

    def _shared(self, module: Any) -> list[Any]:
        """The functions that optimised code takes from the plain code."""
        return [function for function in module.functions if function.name in self._rare]

    def _assemble(self, text: str, names: Iterable[str], optimise: bool) -> dict[str, Callable[[int], None]]:
        machine = native_machine(int(optimise))
        context = llvm.create_context()  # the global one is Numba's, and would keep every model's constants for good
        module = llvm.parse_assembly(text, context)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        if optimise:
            for function in self._shared(module):
                function.linkage = "available_externally"
            _optimise(module, machine)
        engine = llvm.create_mcjit_compiler(module, machine)
        for function in self._shared(module) if optimise else ():
            engine.add_global_mapping(function, self._engines[0][0].get_function_address(function.name))
        engine.finalize_object()
        self._engines.append((engine, context))
        return {name: _ENTRY(engine.get_function_address(name)) for name in names}


def _written(unit: Unit, entries: Mapping[str, Callable[[Routine], object]]) -> str:
    for name, write in entries.items():
        unit.export(name, write)
    with building_trees():
        return unit.finish()


def _release(engines: list[Any]) -> None:
    """In this order. Left to the garbage collector, a context may go first, and LLVM then crashes."""
    for engine, context in engines:
        engine.close()
        context.close()


def native_machine(level: int = 0, tuned_for: str = "") -> Any:
    """LLVM's code generator for this processor, at a level of optimisation."""
    features = llvm.get_host_cpu_features().flatten()
    return _native_target().create_target_machine(tuned_for, features, level, jit=True)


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
