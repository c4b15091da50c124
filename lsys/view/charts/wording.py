"""What a chart calls its columns, series and axes."""

from __future__ import annotations

from lsys.run.plot_declarations import Plot


def in_words(name: str) -> str:
    """`stem_mass` as "stem mass"."""
    return name.replace("_", " ").strip() or name


def number(value: float) -> str:
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e9 else f"{value:.4g}"


def names_columns(plot: Plot) -> bool:
    """Whether `names` are those of the columns of `y`, and not of the values in some column."""
    return plot.by is None and plot.kind not in ("bars", "map")


def column_name(plot: Plot, column: str) -> str:
    names = dict(zip(plot.y, plot.names, strict=False)) if names_columns(plot) else {}
    return names.get(column, in_words(column))


def title_of(plot: Plot) -> str:
    return in_words(plot.name) if plot.title is None else plot.title


def x_label(plot: Plot) -> str:
    return in_words(plot.x) if plot.x_label is None else plot.x_label


def y_label(plot: Plot, subject: str, alone: bool = True) -> str:
    """Of a panel that shows `subject`. Unless it is `alone`, the plot's own label would not tell it from the others."""
    if plot.y_label is None:
        return subject
    return plot.y_label if alone else f"{subject}: {plot.y_label}"


def legend_title(plot: Plot) -> str:
    return in_words(plot.by) if plot.by and not plot.names else ""


def panel_title(plot: Plot, level: float) -> str:
    """Of the panel for one value of `by`."""
    return (plot.label(level) or f"{in_words(plot.by)} {number(level)}") if plot.by else ""
