"""Reads and checks the plots that a model declares, when the model is loaded. `lsys.view.charts` draws them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, cast

from lsys.errors import Location, Report, error, suggestion
from lsys.language import syntax as tree
from lsys.language.clock import DATE_COLUMN
from lsys.language.program import Program
from lsys.protocol.server_options import Setting, convert_settings, evaluate

FINAL_PICTURE_NAME = "final"  # a run writes its own picture to final.png, beside the plots
_COLUMN_OPTIONS = ("x", "y", "by", "value")
_WORD_OPTIONS = ("kind", "log", "fit", "names")  # their values need no quotes
_KINDS_WITH_HEIGHTS = ("bars", "stack")  # they measure y from zero, which a date does not have
_STEP_LIMIT = 2**53  # beyond this, a float cannot hold every whole number


@dataclass(frozen=True)
class PlotOptions:
    """The options in a plot's brackets. A declaration is checked against the names and types of these fields."""

    x: str = "step"
    y: tuple[str, ...] = ()  # empty for all the other columns
    by: str | None = None  # the column whose values split the rows into series
    names: tuple[str, ...] = ()
    names_from: int = 1  # the value that the first name stands for
    value: str | None = None  # the column that colours a map's cells
    kind: Literal["line", "points", "bars", "stack", "histogram", "map", "path"] = "line"
    log: Literal["x", "y", "both"] | None = None
    fit: Literal["rma"] | None = None
    steps: Literal["last"] | int | tuple[int, int] | tuple[int, int, int] | None = None
    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None


class StepRange(NamedTuple):
    """The steps from `first` to `last`, inclusive, at intervals of `every`."""

    first: int
    last: int
    every: int = 1


@dataclass(frozen=True, kw_only=True)
class Plot(PlotOptions):
    """A plot of one table."""

    name: str
    table: str
    mentions: Mapping[str, Location] = field(default_factory=dict, repr=False)  # where each column is first named
    dates: frozenset[str] = frozenset()  # the table's columns that hold dates
    x_stands_for_step: bool = False  # x is the date only because the model has a calendar and the plot names no x
    overlays_years: bool = False  # the runs of a sweep are in different years, and x is the date without its year

    @property
    def step_range(self) -> StepRange | None:
        """The option `steps`, if it is given in numbers."""
        if isinstance(self.steps, tuple):
            return StepRange(*self.steps)
        if isinstance(self.steps, int):
            return StepRange(first=self.steps, last=self.steps)
        return None

    @property
    def names_are_for_columns(self) -> bool:
        """Whether the option `names` names the columns of `y`. Otherwise it names the values in one column."""
        return self.by is None and self.kind not in ("bars", "map")

    @property
    def x_is_date_of_row(self) -> bool:
        """Whether x is the date at which each row was recorded."""
        return self.x == DATE_COLUMN and self.x in self.dates

    def is_log(self, axis: Literal["x", "y"]) -> bool:
        return self.log in (axis, "both")

    def label(self, level: float) -> str | None:
        """The name that the option `names` gives to a value, if it gives one."""
        index = float(level) - self.names_from
        if index.is_integer() and 0 <= index < len(self.names):
            return self.names[int(index)]
        return None

    def y_columns(self, columns: Collection[str]) -> tuple[str, ...]:
        """The columns that go on the y axis, when the table has these `columns`."""
        if self.y:
            return self.y
        left_out = {"step", self.x, self.by}
        if self.kind in _KINDS_WITH_HEIGHTS or self.is_log("y"):
            left_out |= self.dates
        elif DATE_COLUMN in self.dates:
            left_out.add(DATE_COLUMN)
        return tuple(column for column in columns if column not in left_out)

    def check_columns(self, columns: Collection[str]) -> None:
        """Raise an error if the plot names a column that is not one of the table's `columns`."""
        for column, at in self.mentions.items():
            if column not in columns:
                hint = suggestion(column, columns) or f"its columns: {', '.join(columns)}"
                raise error(at, f"the table '{self.table}' has no column '{column}'", hint)


def read_plots(program: Program, report: Report, labels: Mapping[str, Sequence[str]] = {}) -> tuple[Plot, ...]:
    """Read a model's plots. A plot that has an error is left out, and the error is added to `report`.

    `labels` holds the lists of labels in the model's data files, by name. The option `names` may refer to such a list.
    """
    plots = []
    # The keys are in lower case, because some file systems ignore case.
    file_owners = {FINAL_PICTURE_NAME: "the run's picture"}
    for name, declaration in program.plots.items():
        with report.recovering():
            if name.lower() in file_owners:
                message = f"this plot and {file_owners[name.lower()]} would write to the same file"
                raise error(declaration.at, message, "rename this plot")
            file_owners[name.lower()] = f"plot {name}"
            plots.append(_read_plot(declaration, program, labels))
    return tuple(plots)


def _read_plot(declaration: tree.Setup, program: Program, labels: Mapping[str, Sequence[str]]) -> Plot:
    """Read and check one declaration."""
    table = _declared_table(declaration, program)
    mentions: dict[str, Location] = {}
    settings = [_read_option(option, mentions) for option in declaration.options]
    given = _option_locations(settings)
    # A plot's options are converted and checked in the same way as a server's. None of them names a file.
    folders = None
    options = dict(
        convert_settings(cast(Any, PlotOptions), f"plot {declaration.name}", settings, declaration.at, folders)
    )
    options.update(_names_from_data(declaration, labels))
    if options.get("kind") in ("map", "path"):  # these kinds show the columns x and y by default
        if "x" not in options:
            options["x"] = "x"
            mentions.setdefault("x", table.at)
        if "y" not in options:
            options["y"] = ("y",)
            mentions.setdefault("y", table.at)

    dates = _date_columns(program, table.name)
    plot = Plot(name=declaration.name, table=table.name, mentions=mentions, dates=dates, **options)
    if dates and "x" not in options and not plot.is_log("x"):
        plot = replace(plot, x=DATE_COLUMN, x_stands_for_step=True)
    _check_kind(plot, given)
    _check_log(plot, given)
    _check_dates(plot, given)
    _check_names(plot, given)
    _check_steps(plot, given)
    if table.name in program.tables:  # the columns of a server's table are not known until the model runs
        first_columns = ["step", DATE_COLUMN] if dates else ["step"]
        columns = [*first_columns, *program.tables[table.name].field_names]
        plot.check_columns(columns)
        if plot.kind != "histogram" and not plot.y_columns(columns):
            raise error(table.at, "this table has no column left for the y axis", "name one, as in y = step")
    return plot


def _date_columns(program: Program, table: str) -> frozenset[str]:
    if program.start_date is None:
        return frozenset()
    declared = program.tables[table].dates if table in program.tables else ()
    return frozenset([DATE_COLUMN, *(column.name for column in declared)])


def _declared_table(declaration: tree.Setup, program: Program) -> tree.Name:
    """The name of a plot's table, which must be one of the model's tables or environments."""
    table = declaration.subject
    known = [*program.tables, *program.environments]
    if table is None:
        example = known[0] if known else "TABLE"
        raise error(declaration.at, "a plot needs a table", f"write: plot {declaration.name}: {example}")
    if table.name not in known:
        hint = suggestion(table.name, known) or f"the model's tables: {', '.join(known) or 'none'}"
        raise error(table.at, f"no table called '{table.name}' is declared", hint)
    return table


def _option_locations(settings: Sequence[Setting]) -> dict[str, Location]:
    """Where each option is given. An option that is given twice is reported at its last place."""
    locations = {setting.name: setting.at for setting in settings}
    for setting in settings:
        if locations[setting.name] is not setting.at:
            raise error(locations[setting.name], f"the option '{setting.name}' is given twice")
    return locations


def _names_from_data(declaration: tree.Setup, labels: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """The options that replace `names`, if that refers to a list of labels in a data file. Labels count from 0."""
    for option in declaration.options:
        value = option.value
        if option.name.name == "names" and isinstance(value, tree.Name) and value.name in labels:
            return {"names": tuple(labels[value.name]), "names_from": 0}
    return {}


def _read_option(option: tree.Option, mentions: dict[str, Location]) -> Setting:
    """Evaluate an option, and add any columns that it names to `mentions`."""
    name = option.name.name
    value: object
    if name == "y":
        items = option.value if isinstance(option.value, list) else [option.value]
        columns = [_read_column(item, option.name, mentions) for item in items]
        value = tuple(dict.fromkeys(columns))
    elif name in _COLUMN_OPTIONS:
        if isinstance(option.value, list):
            raise error(option.name.at, f"option '{name}' takes one column")
        value = _read_column(option.value, option.name, mentions)
    elif name in _WORD_OPTIONS or isinstance(option.value, tree.Name):
        # Any bare word is taken as text, so that a misspelt option is reported before its value is.
        value = _evaluate_words_as_text(option.value)
    else:
        value = evaluate(option.value)
    return Setting(name, value, option.name.at)


def _evaluate_words_as_text(value: tree.OptionValue) -> object:
    if isinstance(value, list):
        return tuple(_evaluate_words_as_text(item) for item in value)
    if isinstance(value, tree.Name):
        return value.name
    return evaluate(value)


def _read_column(value: tree.OptionValue, option: tree.Name, mentions: dict[str, Location]) -> str:
    """Read the name of a column, bare or in quotes, and add the column to `mentions`."""
    if isinstance(value, tree.Text):
        column = value.value
    elif isinstance(value, tree.Name) and not value.subscripts:
        column = value.name
    else:
        at = option.at if isinstance(value, list) else value.at
        raise error(at, f"option '{option.name}' must name a column", "to plot a formula, record it in the table")
    mentions.setdefault(column, value.at)
    return column


def _check_kind(plot: Plot, given: Mapping[str, Location]) -> None:
    """Check that the columns and the fit suit the kind of plot. `given` says where each option is."""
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


def _check_log(plot: Plot, given: Mapping[str, Location]) -> None:
    has_bad_x = plot.is_log("x") and plot.kind in ("map", "bars")
    has_bad_y = plot.is_log("y") and plot.kind in ("map", "stack")
    if has_bad_x or has_bad_y:
        raise error(given["log"], f'this axis cannot be logarithmic with kind = "{plot.kind}"')


def _check_dates(plot: Plot, given: Mapping[str, Location]) -> None:
    has_dates_on_y = not plot.dates.isdisjoint(plot.y)
    if (plot.is_log("x") and plot.x in plot.dates) or (plot.is_log("y") and has_dates_on_y):
        raise error(given["log"], "an axis of dates cannot be logarithmic")
    if has_dates_on_y and plot.kind in _KINDS_WITH_HEIGHTS:
        raise error(given["y"], f'a date cannot be the y of kind = "{plot.kind}"', 'use kind = "points"')


def _check_names(plot: Plot, given: Mapping[str, Location]) -> None:
    if "names" in given and plot.names_are_for_columns and len(plot.names) != len(plot.y):
        hint = "without 'by', give one name for each column of 'y'"
        raise error(given["names"], "'names' labels the values of 'by', which this plot does not have", hint)
    if "names_from" in given and "names" not in given:
        raise error(given["names_from"], "'names_from' needs the option 'names'")


def _check_steps(plot: Plot, given: Mapping[str, Location]) -> None:
    steps = plot.step_range
    if steps is None:
        return
    is_valid = 0 <= steps.first <= steps.last < _STEP_LIMIT and 1 <= steps.every < _STEP_LIMIT
    if not is_valid:
        hint = "write (from, to) or (from, to, every), with 0 <= from <= to and every >= 1"
        raise error(given["steps"], "these are not steps of a run", hint)
