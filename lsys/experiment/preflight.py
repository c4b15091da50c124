"""Loads a model at a few of an experiment's settings, so that a fault which all have is reported before any run."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

from lsys.errors import Error, error, suggestion
from lsys.experiment.plan import Plan, Value
from lsys.run.loaded_model import LoadedModel

_Loader = Callable[[Mapping[str, Value]], LoadedModel]
_SPREAD = 5
_MOST_LEVELS = 20


def first_model(plan: Plan, load_with: _Loader) -> LoadedModel:
    faults = []
    for loaded in _loaded(plan, _spread(plan), load_with):
        if isinstance(loaded, LoadedModel):
            for warning in loaded.warnings:
                logging.getLogger("lsys").warning("%s", warning)
            return loaded
        faults.append(loaded)
    raise faults[0]


def check_results(plan: Plan, first: LoadedModel, load_with: _Loader) -> None:
    """Under an #if, a response or a table may exist at some settings only."""
    wanted = {"global": plan.responses or (), "table": plan.tables or ()}
    known = {noun: set[str]() for noun in wanted}
    for model in chain([first], _loaded(plan, chain(_spread(plan), _levels(plan)), load_with)):
        if isinstance(model, LoadedModel):
            known["global"].update(model.program.results)
            known["table"].update(model.program.tables, model.program.environments)
        if not (missing := [(noun, name) for noun in wanted for name in wanted[noun] if name not in known[noun]]):
            return
    noun, name = missing[0]
    raise error(plan.name, f"the model has no {noun} '{name}'", suggestion(name, known[noun]))


def _loaded(plan: Plan, numbers: Iterable[int], load_with: _Loader) -> Iterator[LoadedModel | Error]:
    for number in dict.fromkeys(numbers):
        try:
            yield load_with(dict(zip(plan.parameters, plan.settings[number], strict=True)))
        except Error as fault:
            yield fault


def _spread(plan: Plan) -> list[int]:
    return [(len(plan.settings) - 1) * part // (_SPREAD - 1) for part in range(_SPREAD)]


def _levels(plan: Plan) -> Iterator[int]:
    """A setting for each value of each parameter that has few."""
    for values in zip(*plan.settings, strict=True):
        if len(levels := dict.fromkeys(values)) <= _MOST_LEVELS:
            yield from map(values.index, levels)
