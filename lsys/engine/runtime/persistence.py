"""A machine's state by the names that the model gives, and not by its layout, so that later releases can read it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.engine.runtime.machine import Machine, MachineState
from lsys.engine.runtime.memory import Buffer
from lsys.engine.runtime.table_store import TableStore
from lsys.engine.state import OVERRUN, Layout, Stream, StreamWord, Word
from lsys.language.program import Names, Program, Variable

Arrays = MutableMapping[str, NDArray[Any]]

# The order in a file, whatever the layout becomes. A homomorphism's stream starts afresh each time, and is not stored.
_STREAMS = np.ix_(
    [Stream.MAIN, Stream.CHOICE],
    [StreamWord[name] for name in ("A", "B", "C", "COUNTER", "KEY_A", "KEY_B", "KEY_C", "SPARE", "HAS_SPARE")],
)


def describe(machine: Machine, state: MachineState, arrays: Arrays) -> dict[str, Any]:
    """Gives what JSON can hold, and adds the rest to `arrays`."""
    program, layout, words = machine.program, machine.layout, state.words
    variables, instances = _variables(words, layout), state.instances.items.reshape(-1, layout.instance_size)
    run_names, instance_names = dict(_places(program, "run")), dict(_places(program, "instance"))
    arrays["types"], arrays["params"] = state.types.items, state.params.items
    arrays["streams"] = _streams(words, layout)[_STREAMS]
    arrays["samples"] = words[layout.samples : layout.streams].view(np.float64)
    arrays["firings"] = words[layout.firings : layout.warnings]
    arrays["variables"] = variables[_slots(run_names)]
    arrays["instances"] = instances[:, [0, *_slots(instance_names) + 1]]
    for number, table in enumerate(state.tables.values()):
        arrays[f"table-{number}"] = table.rows()
    return {
        "steps": state.steps,
        "length": machine.length,
        "stated_length": int(words[Word.LENGTH]),
        "stopped": bool(words[Word.STOPPED]),
        "modules": [[kind.name, kind.arity] for kind in program.alphabet],
        "variables": {name: place.size for name, place in run_names.items()},
        "instance_variables": {name: place.size for name, place in instance_names.items()},
        "tables": list(program.tables),
    }


def rebuild(machine: Machine, stored: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> MachineState:
    """For a machine that has not begun. Compiled code trusts its state, so all that could mislead it is checked.

    Raises KeyError, IndexError, TypeError or ValueError if the state is not one of this program.
    """
    program, layout, blank = machine.program, machine.layout, machine.save()
    words = blank.words
    words[[Word.LENGTH, Word.STOPPED, Word.STEP]] = stored["stated_length"], stored["stopped"], stored["steps"]
    _streams(words, layout)[_STREAMS] = arrays["streams"]
    words[layout.samples : layout.streams].view(np.float64)[:] = arrays["samples"]
    words[layout.firings : layout.warnings] = arrays["firings"]
    _variables(words, layout)[_stored_slots(program, "run", stored["variables"])] = arrays["variables"]
    instances = np.zeros((len(arrays["instances"]), layout.instance_size))
    instances[:, [0, *_stored_slots(program, "instance", stored["instance_variables"]) + 1]] = arrays["instances"]
    codes = {(kind.name, kind.arity): code for code, kind in enumerate(program.alphabet)}
    recoding = np.array([codes.get((name, arity), 0) for name, arity in stored["modules"]], blank.types.whole.dtype)
    types, params = recoding[arrays["types"]], arrays["params"].astype(blank.params.whole.dtype)
    sizes = widths(program.alphabet)
    if types.ndim != 1 or not types.all() or params.shape != (np.bincount(types, minlength=len(sizes)) @ sizes,):
        raise ValueError("the string is not one of this model")
    words[Word.FREE_INSTANCE] = _chain_free_instances(program, instances, types, params)
    tables = {n: fill_table(empty, arrays[f"table-{stored['tables'].index(n)}"]) for n, empty in blank.tables.items()}
    if not 0 <= int(stored["steps"]) < 2**53:
        raise ValueError("the step is out of range")
    return blank._replace(
        steps=int(stored["steps"]),
        types=_buffer(types),
        params=_buffer(params),
        origins=np.zeros(len(types) * machine.keeps_origins, np.int64),
        instances=_buffer(instances),
        tables=tables,
    )


def fill_table(empty: TableStore, rows: NDArray[Any]) -> TableStore:
    if rows.shape[1:] != (len(empty.dtypes),):
        raise ValueError("a table has other columns")
    return empty.extended(rows)


def _streams(words: NDArray[np.int64], layout: Layout) -> NDArray[np.uint64]:
    return words[layout.streams : layout.variables].view(np.uint64).reshape(-1, len(StreamWord))


def _variables(words: NDArray[np.int64], layout: Layout) -> NDArray[np.float64]:
    return words[layout.variables : layout.firings].view(np.float64)


def _places(program: Program, storage: str) -> Iterator[tuple[str, Variable]]:
    """Each variable once, under the name of the first scope that has it."""
    scopes: list[tuple[str, Names]] = [(f"system {n}", system.names) for n, system in enumerate(program.systems)]
    scopes += [(f"library {number}", library.names) for number, library in enumerate(program.libraries)]
    scopes += [(f"production {number}", rule.names) for number, rule in enumerate(program.rules)]
    seen = set()
    for scope, names in scopes:
        for name, place in names.items():
            if isinstance(place, Variable) and place not in seen:
                seen.add(place)
                if place.storage == "external":  # its link is made anew each time the system is entered
                    place = Variable("instance", place.slot + 1, place.shape)
                if place.storage == storage:
                    yield f"{scope}: {name}", place


def _slots(places: Mapping[str, Variable]) -> NDArray[np.int64]:
    return np.concatenate([np.empty(0, np.int64), *(np.arange(p.slot, p.slot + p.size) for p in places.values())])


def _stored_slots(program: Program, storage: str, sizes: Mapping[str, int]) -> NDArray[np.int64]:
    places = dict(_places(program, storage))
    if {name: place.size for name, place in places.items()} != sizes:
        raise ValueError("the variables are not those of this model")
    return _slots({name: places[name] for name in sizes})


def _chain_free_instances(program: Program, instances: NDArray[Any], types: NDArray[Any], params: NDArray[Any]) -> int:
    """Link the sets of variables that no `?(label)` holds, as `subsystems` does, and give the first."""
    in_use = np.zeros(len(instances), bool)
    in_use[0] = True
    if openers := program.alphabet.where(lambda kind: kind.opens_subsystem):
        handles = params[widths(program.alphabet)[types].cumsum()[np.isin(types, openers)] - 1]
        if not ((handles >= 0) & (handles < len(instances))).all():
            raise ValueError("a sub-L-system has no variables")
        in_use[handles.astype(np.int64)] = True
        if in_use[1:].sum() != (handles >= 1).sum():  # a set that was freed twice would break the chain
            raise ValueError("two sub-L-systems share their variables")
    free = np.flatnonzero(~in_use)
    instances[free, 0] = -np.append(free[1:], 0)[: len(free)]
    return int(free[0]) if len(free) else 0


def _buffer(items: NDArray[Any]) -> Buffer:
    whole = np.zeros(1 + items.size + OVERRUN, items.dtype)
    whole[1 : 1 + items.size] = items.reshape(-1)
    return Buffer(whole, items.size)
