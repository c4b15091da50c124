"""From an experiment file, or the same from Python, to a `Plan`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from lsys.errors import Location, ModelError, Report, UsageError, error, suggestion
from lsys.experiment import designs
from lsys.experiment.config_values import ConfigValue, read_toml
from lsys.experiment.name_checks import NAME, Names, reject_column_name
from lsys.experiment.parameters import Parameters, read_design
from lsys.experiment.plan import MOST_RUNS, Plan, Value
from lsys.experiment.settings_file import read_settings
from lsys.io.text_files import Folders, read_bytes, read_source
from lsys.limits import Limits
from lsys.run import catalogue

_TABLES = ("data", "defines", "limits", "parameters")
_KEYS = (
    *("model", "steps", "replicates", "seed", "common_seeds", "strict", "view", "env"),
    *("design", "samples", "settings", "responses", "tables", *_TABLES),
)


def read_plan(experiment: str | PathLike[str] | Mapping[str, Any]) -> Plan:
    """Read and check a TOML file, a shipped experiment by its name, or a mapping with the same content."""
    if isinstance(experiment, Mapping):
        return _plan(ConfigValue(experiment, "<experiment>", {}), None)
    if not isinstance(experiment, str | PathLike):
        raise UsageError(f"an experiment is a file's name or a mapping, not a {type(experiment).__name__}")
    file = _locate(Path(experiment))
    return _plan(read_toml(read_source(file)), file.parent)


def _locate(path: Path) -> Path:
    shipped, name = catalogue.experiments(), path.as_posix()
    if path.suffix == ".l" or (name in catalogue.examples() and name not in shipped and not os.path.lexists(path)):
        hint = f'write a .toml file with: model = "{path.name if path.suffix else name}"'
        raise error(str(path), "this is a model, not an experiment", hint)
    if path.suffix or os.path.isfile(path):
        return path
    if name in shipped or os.path.isdir(path):
        return shipped.get(name, path)
    hint = f"did you mean '{path}.toml'?" if os.path.isfile(f"{path}.toml") else suggestion(name, shipped)
    raise error(str(path), "there is no such file or shipped experiment", hint)


def _plan(root: ConfigValue, folder: Path | None) -> Plan:
    """`folder` is that of the experiment's file, if it has one."""
    keys = root.table()
    tables = {name: keys[name].table() if name in keys else {} for name in _TABLES}
    _check_keys(root, keys, tables)
    plan = Plan(
        name=root.origin,
        model=_model(keys["model"], folder or Path()),
        view=_file(keys["view"], folder) if "view" in keys else None,
        env=_file(keys["env"], folder) if "env" in keys else None,
        data={name: [_file(item, folder, True) for item in entry.items()] for name, entry in tables["data"].items()},
        limits={name: _limit(entry) for name, entry in tables["limits"].items()},
        defines={name: _define(entry, tables["parameters"]) for name, entry in tables["defines"].items()},
        steps=keys["steps"].whole(0, 10**9) if "steps" in keys else None,
        strict="strict" not in keys or keys["strict"].flag(),
        replicates=keys["replicates"].whole(1, MOST_RUNS) if "replicates" in keys else 1,
        seed=keys["seed"].whole(0, 2**63 - 1) if "seed" in keys else 1,
        common_seeds="common_seeds" in keys and keys["common_seeds"].flag(),
        design=read_design(keys),
        parameters=tuple(tables["parameters"]),
        ranges={},
        settings=[],
        responses=_texts(keys["responses"]) if "responses" in keys else None,
        tables=_texts(keys["tables"]) if "tables" in keys else None,
    )
    parameters = Parameters.read(tables["parameters"], plan.design, plan.replicates)
    plan = _with_settings(plan, parameters, keys, folder)
    _check_names(plan, parameters, keys, [*tables["defines"].values(), *tables["parameters"].values()])
    return plan


def _check_keys(
    root: ConfigValue, keys: Mapping[str, ConfigValue], tables: Mapping[str, Mapping[str, ConfigValue]]
) -> None:
    report = Report()
    for key, entry in keys.items():
        with report.recovering():
            if key not in _KEYS:
                usual = "a #define goes under [parameters]" if key.isupper() else f"the keys are {', '.join(_KEYS)}"
                raise entry.fault(f"an experiment has no key '{key}'", suggestion(key, _KEYS) or usual)
    for table, entries in tables.items():
        for key, entry in entries.items():
            with report.recovering():
                if key in _KEYS and key not in keys:
                    hint = "move it above the first [heading]" if root.places else "move it to the top level"
                    raise entry.fault(f"'{key}' is a key of the experiment, but is under [{table}]", hint)
                if table == "parameters":
                    reject_column_name(key, entry.at)
    report.raise_errors()
    if "model" not in keys:
        raise root.fault("the experiment names no model", 'give one, as in: model = "walk.l"')


@contextmanager
def _placed_at(entry: ConfigValue) -> Iterator[None]:
    """Puts a fault that has no line of its own on the line that names the file."""
    try:
        yield
    except ModelError as fault:
        first = fault.diagnostics[0]
        if isinstance(first.where, Location):
            raise
        raise entry.fault(f"cannot read '{first.where}': {first.message}", first.hint) from None


def _model(entry: ConfigValue, folder: Path) -> Path:
    name = entry.text().replace("\\", "/")
    shipped = catalogue.examples()
    with _placed_at(entry):
        path = shipped[name] if name in shipped and not os.path.isfile(folder / name) else folder / name
        if not path.suffix and not os.path.exists(path):
            hint = f"did you mean '{name}.l'?" if os.path.isfile(f"{path}.l") else catalogue.nearest(name)
            raise error(name, "there is no such file or example", hint)
        read_source(path)
    return path


def _file(entry: ConfigValue, folder: Path | None, may_be_folder: bool = False) -> Path:
    """People send each other experiments, so a file of one must not reach the rest of the disk."""
    path = Path(entry.text())
    if folder is not None and isinstance(entry.at, Location):
        try:
            path = Folders(folder).find(entry.text(), entry.at)
        except ModelError:
            raise entry.fault(f"'{path}' is outside the experiment's folder", "copy it there") from None
    with _placed_at(entry):
        if not (may_be_folder and os.path.isdir(path)):
            read_bytes(path)
    return path


def _limit(entry: ConfigValue) -> Value:
    try:
        Limits.read({entry.name: entry.value()})
    except UsageError as fault:
        raise entry.fault(str(fault)) from None
    return entry.value()


def _define(entry: ConfigValue, parameters: Mapping[str, ConfigValue]) -> Value:
    if entry.name in parameters:
        raise entry.fault(f"'{entry.name}' is under both [defines] and [parameters]", "keep one of them")
    if entry.is_list or isinstance(entry.content, Mapping):
        raise entry.unlike("one value", "to vary it, move it under [parameters]")
    return entry.value()


def _texts(entry: ConfigValue) -> tuple[str, ...]:
    return tuple(dict.fromkeys(item.text() for item in entry.items()))


def _names(plan: Plan, setting: Mapping[str, Value]) -> Names:
    defines = {name: value for name, value in {**plan.defines, **setting}.items() if NAME.fullmatch(name)}
    return Names.read(plan.model, plan.view, defines, Limits.read(plan.limits))


def _with_settings(plan: Plan, parameters: Parameters, keys: Mapping[str, ConfigValue], folder: Path | None) -> Plan:
    columns, order = tuple(parameters.ranges), plan.parameters
    rows: list[designs.Setting] = [()]
    if plan.design == "file":
        names = _names(plan, {name: values[0] for name, values in parameters.lists.items()})
        columns, rows = read_settings(_file(keys["settings"], folder), names, {*plan.defines, *order})
        parameters.check_size(len(rows), plan.replicates, keys["settings"])
        order = (*columns, *order)
    elif plan.design != "grid":
        rows = parameters.sample(plan.design, keys["samples"], plan.replicates, plan.seed)
    settings = designs.crossed(order, parameters.lists, columns, rows)
    return plan._replace(parameters=order, ranges=parameters.ranges, settings=settings)


def _check_names(
    plan: Plan, parameters: Parameters, keys: Mapping[str, ConfigValue], entries: list[ConfigValue]
) -> None:
    names, report = _names(plan, dict(zip(plan.parameters, plan.settings[0], strict=True))), Report()
    for entry in entries:
        with report.recovering():
            names.check_name(entry.name, entry.at)
            values = [plan.defines[entry.name]] if entry.name in plan.defines else parameters.lists.get(entry.name, [])
            for value in values:
                names.check_value(value, entry.at)
    for key, noun in (("responses", "global"), ("tables", "table")):
        for item in keys[key].items() if key in keys else ():
            with report.recovering():
                names.check_result(item.text(), noun, item.at)
    report.raise_errors()
