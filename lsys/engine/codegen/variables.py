"""Machine code that finds where a model's variable is kept.

A global lies in the state. A sub-L-system's variable lies in an *instance*: a record in the region INSTANCES, whose
first item is a mark and whose slots follow. Each `?(label)` in the string has the handle, or index, of its instance.

An `external` variable's slot holds a *link*. Above 0, the link is an index in INSTANCES. Below 0, it stands for the
global in slot `-1 - link`. It is 0 if no caller has the variable, which then has storage of its own after the link.
"""

from __future__ import annotations

from lsys.engine.codegen.emit import FLOAT, Array, Value
from lsys.engine.codegen.unit import Routine
from lsys.engine.state import Region, Word
from lsys.language.program import Variable


def instance(f: Routine, handle: Value) -> Array:
    """The instance that has this handle."""
    return f.region(Region.INSTANCES, FLOAT).skip(handle * f.layout.instance_size)


def storage(f: Routine, variable: Variable) -> Array:
    """The memory of a global, or of a variable of the current sub-L-system."""
    if variable.storage == "run":
        return Array(f.state, FLOAT).skip(f.layout.variables + variable.slot)
    slot = instance(f, f.word(Word.INSTANCE)).skip(1 + variable.slot)
    if variable.storage == "instance":
        return slot
    link = slot.at(0).to_int()
    in_instance = f.region(Region.INSTANCES, FLOAT).skip(link).address
    in_globals = Array(f.state, FLOAT).skip(f.layout.variables - 1 - link).address
    is_unlinked = link.equals(0)
    own = slot.skip(1).address
    linked = (link > 0).choose(in_instance, in_globals)
    return Array(is_unlinked.choose(own, linked), FLOAT)


def link_to(f: Routine, variable: Variable, handle: Value) -> Value:
    """The link to a caller's variable. `handle` is that of the caller's instance."""
    if variable.storage == "run":
        return f.constant(-1.0 - variable.slot)
    index = handle * f.layout.instance_size + (1 + variable.slot)
    if variable.storage == "instance":
        return index.to_float()
    # The caller's variable is external too. Share its link, or its own storage if it has no link.
    callers_link = f.region(Region.INSTANCES, FLOAT).at(index).get()
    return callers_link.equals(0.0).choose((index + 1).to_float(), callers_link)
