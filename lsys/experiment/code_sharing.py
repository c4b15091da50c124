"""Lets the runs of a sweep share machine code, because compiling a model may take longer than running it.

A parameter that the model uses only in expressions is compiled as a variable, and is called *varied*. Any other
parameter, such as one in an #if, an option or an array's size, needs new machine code for each of its values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from lsys.errors import Error
from lsys.experiment.manifest import Manifest
from lsys.experiment.plan import Value
from lsys.run.bundle import Permissions, UnpackedBundle


def find_varied_parameters(manifest: Manifest, permissions: Permissions) -> tuple[str, ...]:
    """The parameters that can be compiled as variables, as far as the first setting shows."""
    candidates = []
    for name, values in manifest.plan.parameter_columns():
        are_numbers = not any(isinstance(value, str | datetime) for value in values)
        are_dates = all(isinstance(value, datetime) for value in values)
        if len(set(values)) > 1 and (are_numbers or are_dates):
            candidates.append(name)
    first_values = manifest.parameter_values(run=0)
    return _add_varied(manifest.bundle.unpack(permissions), first_values, accepted=(), candidates=candidates)


def _add_varied(
    bundle: UnpackedBundle, values: Mapping[str, Value], *, accepted: tuple[str, ...], candidates: Sequence[str]
) -> tuple[str, ...]:
    """`accepted`, with each of the candidates with which the model still loads.

    The candidates are tried all at once, which usually works, and otherwise half at a time.
    """
    if not candidates:
        return accepted
    try:
        return bundle.load(values, varied=(*accepted, *candidates)).recipe.varied
    except Error:
        if len(candidates) == 1:
            return accepted
    half = len(candidates) // 2
    accepted = _add_varied(bundle, values, accepted=accepted, candidates=candidates[:half])
    return _add_varied(bundle, values, accepted=accepted, candidates=candidates[half:])


def runs_grouped_by_code(manifest: Manifest, varied: Sequence[str]) -> Iterator[int]:
    """Yield the numbers of all runs, in an order in which the runs that share machine code come together."""
    plan = manifest.plan
    numbers = manifest.run_numbers()
    constants = [name for name in plan.parameters if name not in varied]
    for setting_numbers in plan.group_settings(constants).values():
        for setting_number in setting_numbers:
            yield from numbers.runs_at(setting_number)
