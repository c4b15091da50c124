"""A machine's state by the names that the model gives, and not by its layout, so that later releases can read it."""

from __future__ import annotations

from collections.abc import Mapping, MutableMapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.engine.runtime.machine import Machine
from lsys.engine.runtime.memory import Buffer
from lsys.engine.runtime.string_forms import MachineState, StringArrays
from lsys.engine.runtime.table_store import TableStore
from lsys.engine.state import StateBlock, Stream, StreamWord, Word
from lsys.language.alphabet import END
from lsys.language.program import Names, Program, Variable

Arrays = MutableMapping[str, NDArray[Any]]
_Storage = Literal["run", "instance"]

# The order in a file, whatever the layout becomes. A homomorphism's stream starts afresh each time, and is not stored.
_STORED_STREAM_WORDS = np.ix_(
    [Stream.MAIN, Stream.CHOICE],
    [StreamWord[name] for name in ("A", "B", "C", "COUNTER", "KEY_A", "KEY_B", "KEY_C", "SPARE", "HAS_SPARE")],
)


def describe(machine: Machine, state: MachineState, arrays: Arrays) -> dict[str, Any]:
    """The part of a saved state that JSON can hold. The rest is added to `arrays`."""
    program = machine.program
    block = StateBlock(machine.layout, state.words)
    run_variables = _named_variables(program, "run")
    instance_variables = _named_variables(program, "instance")
    instances = state.instances.items.reshape(-1, machine.layout.instance_size)
    arrays["types"] = state.types.items
    arrays["params"] = state.params.items
    arrays["streams"] = block.streams[_STORED_STREAM_WORDS]
    arrays["samples"] = block.samples
    arrays["firings"] = block.firings
    arrays["variables"] = block.variables[_slots(run_variables)]
    arrays["instances"] = instances[:, _instance_columns(_slots(instance_variables))]
    for number, table in enumerate(state.tables.values()):
        arrays[f"table-{number}"] = table.rows()
    clock = {"now": float(block.numbers[Word.NOW])} if program.clock else {}
    return {
        **clock,
        "steps": state.steps,
        "length": machine.length,
        "stated_length": int(block.words[Word.LENGTH]),
        "stopped": bool(block.words[Word.STOPPED]),
        "modules": [[kind.name, kind.arity] for kind in program.alphabet],
        "variables": _sizes(run_variables),
        "instance_variables": _sizes(instance_variables),
        "tables": list(program.tables),
    }


def rebuild(
    machine: Machine, stored: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]], *, has_dates: bool
) -> MachineState:
    """The inverse of `describe`, for a machine that has not begun. `has_dates` is as for `fill_table`.

    Compiled code trusts its state, so all that could mislead it is checked. Raises KeyError, IndexError, TypeError or
    ValueError if the state is not one of this program.
    """
    program = machine.program
    blank = machine.save()
    block = StateBlock(machine.layout, blank.words)
    block.words[Word.LENGTH] = stored["stated_length"]
    block.words[Word.STOPPED] = stored["stopped"]
    block.words[Word.STEP] = stored["steps"]
    if program.clock:
        block.numbers[Word.NOW] = stored["now"]
    block.streams[_STORED_STREAM_WORDS] = arrays["streams"]
    block.samples[:] = arrays["samples"]
    block.firings[:] = arrays["firings"]
    block.variables[_stored_slots(program, "run", stored["variables"])] = arrays["variables"]

    instances = np.zeros((len(arrays["instances"]), machine.layout.instance_size))
    instance_slots = _stored_slots(program, "instance", stored["instance_variables"])
    instances[:, _instance_columns(instance_slots)] = arrays["instances"]
    string = _rebuild_string(program, blank, stored["modules"], arrays)
    block.words[Word.FREE_INSTANCE] = _chain_free_instances(program, instances, string)

    tables = {}
    for name, empty in blank.tables.items():
        number = stored["tables"].index(name)
        tables[name] = fill_table(empty, arrays[f"table-{number}"], has_dates=has_dates)
    steps = int(stored["steps"])
    if not 0 <= steps < 2**53:
        raise ValueError("the step is out of range")
    tracked_modules = len(string.types) if machine.keeps_origins else 0
    return blank._replace(
        steps=steps,
        types=Buffer.holding(string.types),
        params=Buffer.holding(string.params),
        origins=np.zeros(tracked_modules, np.int64),
        instances=Buffer.holding(instances),
        tables=tables,
    )


def main_sizes(stored: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> dict[str, int]:
    """The stored size of each of the main L-system's variables, by name. Raises ValueError if they cannot be right."""
    sizes = {name: int(size) for name, size in stored["variables"].items()}
    if sum(map(abs, sizes.values())) != arrays["variables"].size:
        raise ValueError("the variables are not those of this model")
    return {name.removeprefix("system 0: "): size for name, size in sizes.items()}


def fill_table(empty: TableStore, rows: NDArray[Any], *, has_dates: bool) -> TableStore:
    """A table with stored rows. Raises ValueError if they do not fit it.

    `has_dates` says whether the rows were stored with a column of dates. If the table needs one, it is left missing.
    """
    if empty.start_date is not None and not has_dates:
        rows = np.insert(rows, 1, np.nan, axis=1)
    if rows.shape[1:] != (len(empty.dtypes),):
        raise ValueError("a table has other columns")
    return empty.extended(rows)


def _rebuild_string(
    program: Program, blank: MachineState, stored_modules: list[Any], arrays: Mapping[str, NDArray[Any]]
) -> StringArrays:
    """The stored string in the codes that this release gives to the types."""
    codes = {(kind.name, kind.arity): code for code, kind in enumerate(program.alphabet)}
    new_codes = [codes.get((name, arity), END) for name, arity in stored_modules]
    types = np.array(new_codes, blank.types.whole.dtype)[arrays["types"]]
    params = arrays["params"].astype(blank.params.whole.dtype)
    if types.ndim == 1 and (types != END).all():
        param_count = np.bincount(types, minlength=len(program.alphabet)) @ widths(program.alphabet)
        if params.shape == (param_count,):
            return StringArrays(types, params)
    raise ValueError("the string is not one of this model")


def _named_variables(program: Program, storage: _Storage) -> dict[str, Variable]:
    """Each variable of this storage once, under the name of the first scope that has it."""
    scopes: dict[str, Names] = {}
    scopes |= {f"system {number}": system.names for number, system in enumerate(program.systems)}
    scopes |= {f"library {number}": library.names for number, library in enumerate(program.libraries)}
    scopes |= {f"production {number}": rule.names for number, rule in enumerate(program.rules)}
    variables = {}
    seen = set()
    for scope, names in scopes.items():
        for name, place in names.items():
            if not isinstance(place, Variable) or place in seen:
                continue
            seen.add(place)
            if place.storage == "external":  # only its own storage is kept: its link is made anew at each entry
                place = Variable("instance", place.slot + 1, place.shape)
            if place.storage == storage:
                variables[f"{scope}: {name}"] = place
    return variables


def _sizes(variables: Mapping[str, Variable]) -> dict[str, int]:
    return {name: place.size for name, place in variables.items()}


def _slots(variables: Mapping[str, Variable]) -> NDArray[np.int64]:
    """The slots of all the variables' elements, in order."""
    ranges = [np.arange(place.slot, place.slot + place.size) for place in variables.values()]
    return np.concatenate([np.empty(0, np.int64), *ranges])


def _instance_columns(slots: NDArray[np.int64]) -> NDArray[np.int64]:
    """An instance's first item says which system has started in it, and its slots follow."""
    return np.append(0, slots + 1)


def _stored_slots(program: Program, storage: _Storage, stored_sizes: Mapping[str, int]) -> NDArray[np.int64]:
    """The slot in this release of each stored number."""
    variables = _named_variables(program, storage)
    if _sizes(variables) != stored_sizes:
        raise ValueError("the variables are not those of this model")
    return _slots({name: variables[name] for name in stored_sizes})


def _chain_free_instances(program: Program, instances: NDArray[Any], string: StringArrays) -> int:
    """Link the instances that no `?(label)` holds, as `codegen/subsystems.py` does. Gives the first of them, or 0."""
    in_use = np.zeros(len(instances), bool)
    in_use[0] = True
    openers = program.alphabet.where(lambda kind: kind.opens_subsystem)
    if openers:
        param_ends = widths(program.alphabet)[string.types].cumsum()
        handles = string.params[param_ends[np.isin(string.types, openers)] - 1]  # each opener's last parameter
        if not ((handles >= 0) & (handles < len(instances))).all():
            raise ValueError("a sub-L-system has no variables")
        in_use[handles.astype(np.int64)] = True
        if in_use[1:].sum() != (handles >= 1).sum():  # an instance that was freed twice would break the chain
            raise ValueError("two sub-L-systems share their variables")
    free = np.flatnonzero(~in_use)
    if not len(free):
        return 0
    instances[free, 0] = -np.append(free[1:], 0)
    return int(free[0])
