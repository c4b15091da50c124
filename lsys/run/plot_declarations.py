"""The plots that a model declares, checked when it is loaded."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, cast

from lsys.errors import Location, Report, error, suggestion
from lsys.language import syntax as tree
from lsys.language.program import Program

PICTURE = "final"  # the name of a run's own picture
_COLUMN_OPTIONS = ("x", "y", "by", "value")


@dataclass(frozen=True)
class Options:
    """What stands in a plot's brackets."""

    x: str = "step"
    y: tuple[str, ...] = ()  # none for all other columns
    by: str | None = None
    names: tuple[str, ...] = ()
    names_from: int = 1
    value: str | None = None
    kind: Literal["line", "points", "bars", "stack", "histogram", "map", "path"] = "line"
    log: Literal["x", "y", "both"] | None = None
    fit: Literal["rma"] | None = None
    steps: Literal["last"] | int | tuple[int, int] | tuple[int, int, int] | None = None
    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None


@dataclass(frozen=True, kw_only=True)
class Plot(Options):
    name: str
    table: str
    mentions: Mapping[str, Location] = field(default_factory=dict, repr=False)  # where each column is named

    @property
    def step_range(self) -> tuple[int, int, int] | None:
        """From, to and every, if `steps` is given in numbers."""
        if isinstance(self.steps, tuple):
            first, last, every = (*self.steps, 1)[:3]
            return first, last, every
        return (self.steps, self.steps, 1) if isinstance(self.steps, int) else None

    def is_log(self, axis: Literal["x", "y"]) -> bool:
        return self.log in (axis, "both")

    def label(self, level: float) -> str | None:
        """What `names` calls a value."""
        index = float(level) - self.names_from
        return self.names[int(index)] if index.is_integer() and 0 <= index < len(self.names) else None

    def shown(self, columns: Collection[str]) -> tuple[str, ...]:
        """Those of a table's columns that go on the y axis."""
        return self.y or tuple(column for column in columns if column not in ("step", self.x, self.by))

    def check_columns(self, columns: Collection[str]) -> None:
        for column, at in self.mentions.items():
            if column not in columns:
                hint = suggestion(column, columns) or f"its columns: {', '.join(columns)}"
                raise error(at, f"the table '{self.table}' has no column '{column}'", hint)


def read_plots(program: Program, report: Report, labels: Mapping[str, Sequence[str]] = {}) -> tuple[Plot, ...]:
    """The model's sound plots. The faults of the others are noted in `report`. `labels` are its data's."""
    plots, files = [], {PICTURE: "the run's picture"}
    for name, declaration in program.plots.items():
        with report.recovering():
            if (other := files.setdefault(name.lower(), f"plot {name}")) != f"plot {name}":
                raise error(declaration.at, f"this plot and {other} would write to the same file", "rename this plot")
            plots.append(_read(declaration, program, labels))
    return tuple(plots)


def _read(declaration: tree.Setup, program: Program, labels: Mapping[str, Sequence[str]]) -> Plot:
    from lsys.protocol.server_options import Setting, arguments

    name, table, known = declaration.name, declaration.subject, [*program.tables, *program.environments]
    if table is None:
        raise error(declaration.at, "a plot needs a table", f"write: plot {name}: {known[0] if known else 'TABLE'}")
    if table.name not in known:
        hint = suggestion(table.name, known) or f"the model's tables: {', '.join(known) or 'none'}"
        raise error(table.at, f"no table called '{table.name}' is declared", hint)
    mentions: dict[str, Location] = {}
    settings = [Setting(option.name.name, _value(option, mentions), option.name.at) for option in declaration.options]
    given = {setting.name: setting.at for setting in settings}
    for setting in settings:
        if given[setting.name] is not setting.at:
            raise error(given[setting.name], f"the option '{setting.name}' is given twice")
    options = dict(arguments(cast(Any, Options), f"plot {name}", settings, declaration.at, None))
    for key, value in ((option.name.name, option.value) for option in declaration.options):
        if key == "names" and isinstance(value, tree.Name) and value.name in labels:
            options |= {"names": tuple(labels[value.name]), "names_from": 0}
    if options.get("kind") in ("map", "path"):
        for axis, column in (("x", "x"), ("y", ("y",))):
            if axis not in options:
                options[axis] = column
                mentions.setdefault(axis, table.at)
    plot = Plot(name=name, table=table.name, mentions=mentions, **options)
    _check_kind(plot, given)
    _check_series(plot, given)
    if table.name in program.tables:
        columns = ["step", *(column.name for column in program.tables[table.name].fields)]
        plot.check_columns(columns)
        if plot.kind != "histogram" and not plot.shown(columns):
            raise error(table.at, "this table has no column left for the y axis", "name one, as in y = step")
    return plot


def _value(option: tree.Option, mentions: dict[str, Location]) -> object:
    from lsys.protocol.server_options import evaluate

    name, value = option.name.name, option.value
    if name in _COLUMN_OPTIONS:
        if isinstance(value, list) and name != "y":
            raise error(option.name.at, f"option '{name}' takes one column")
        columns = [_column(item, option.name, mentions) for item in (value if isinstance(value, list) else [value])]
        return tuple(dict.fromkeys(columns)) if name == "y" else columns[0]
    # A bare word is taken as text, so that a misspelt option is reported before its value is.
    return _words(value) if name in ("kind", "log", "fit", "names") or isinstance(value, tree.Name) else evaluate(value)


def _words(value: tree.OptionValue) -> object:
    from lsys.protocol.server_options import evaluate

    if isinstance(value, list):
        return tuple(map(_words, value))
    return value.name if isinstance(value, tree.Name) else evaluate(value)


def _column(value: tree.OptionValue, option: tree.Name, mentions: dict[str, Location]) -> str:
    if isinstance(value, tree.Text) or (isinstance(value, tree.Name) and not value.subscripts):
        column = value.value if isinstance(value, tree.Text) else value.name
        mentions.setdefault(column, value.at)
        return column
    at = option.at if isinstance(value, list) else value.at
    raise error(at, f"option '{option.name}' must name a column", "to plot a formula, record it in the table")


def _check_kind(plot: Plot, given: Mapping[str, Location]) -> None:
    kind = plot.kind
    if kind == "map" and plot.value is None:
        raise error(given["kind"], "a map needs the option 'value', the column that colours its cells")
    if kind != "map" and "value" in given:
        raise error(given["value"], "only a map has a 'value'", 'use y, or add kind = "map"')
    if kind == "histogram" and ("x" not in given or "y" in given):
        raise error(given.get("y", given["kind"]), "a histogram counts the values of one column, named by 'x'")
    if kind in ("map", "path") and len(plot.y) != 1:
        raise error(given["y"], f"a {kind} takes one column as 'y'")
    if plot.fit and kind not in ("line", "points", "path"):
        raise error(given["fit"], 'only the kinds "line", "points" and "path" can have a fit')
    if plot.log and (kind == "map" or (kind == "bars" and plot.is_log("x")) or (kind == "stack" and plot.is_log("y"))):
        raise error(given["log"], f'this axis cannot be logarithmic with kind = "{kind}"')


def _check_series(plot: Plot, given: Mapping[str, Location]) -> None:
    if "names" in given and plot.by is None and plot.kind not in ("bars", "map") and len(plot.names) != len(plot.y):
        hint = "without 'by', give one name for each column of 'y'"
        raise error(given["names"], "'names' labels the values of 'by', which this plot does not have", hint)
    if "names_from" in given and "names" not in given:
        raise error(given["names_from"], "'names_from' needs the option 'names'")
    if plot.step_range:
        first, last, every = plot.step_range
        if not (0 <= first <= last < 2**53 and 1 <= every < 2**53):
            hint = "write (from, to) or (from, to, every), with 0 <= from <= to and every >= 1"
            raise error(given["steps"], "these are not steps of a run", hint)
