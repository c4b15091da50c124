"""The look of every chart: its panels, colours, legend and lettering."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lsys.io.output import replacing
from lsys.view.charts.statistics import BAND, Floats, positive

# Okabe and Ito's colours for colour-blind readers, with yellow last as it is faint on white, and two darker ones.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000", "#882255", "#999999", "#F0E442")
MOST_PANELS = 12
_MOST_MARKED = 30  # points on a line
_INK = "#444444"


def plain(text: str, longest: int = 60) -> str:
    """Text that Matplotlib shows as it is, and not as a formula."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


class ChartFigure:
    """A figure of one or more panels, with one legend and a line of notes."""

    def __init__(self, title: str, panels: int = 1, square: bool = False) -> None:
        across = panels if panels <= 3 else 2 if panels == 4 else 3 if panels <= 9 else 4
        down = math.ceil(panels / across)
        width, height = (7.0, 4.4) if panels == 1 else (3.9 * across + 0.6, (3.5 if square else 2.7) * down + 0.7)
        self.figure = Figure((width, 5.6 if square and panels == 1 else height), dpi=130, layout="constrained")
        FigureCanvasAgg(self.figure)
        self.figure.suptitle(plain(title, int(width * 10)), fontsize=12)
        self.panels = [_styled(self.figure.add_subplot(down, across, index + 1)) for index in range(panels)]
        self.legend_title = ""
        self._keys: dict[str, Artist] = {}
        self._notes: dict[str, None] = {}

    def key(self, label: str, artist: Artist) -> None:
        if label:
            self._keys.setdefault(label, artist)

    def move_legend(self, axes: Axes, title: str) -> None:
        """Put the keys so far inside one panel, where colours differ in meaning from panel to panel."""
        if self._keys:
            _legend(axes, self._keys, title, loc="best")
        self._keys = {}

    def note(self, text: str) -> None:
        self._notes[text] = None

    def scale(self, colours: ScalarMappable, label: str) -> None:
        bar = self.figure.colorbar(colours, ax=self.panels, aspect=30, pad=0.02)
        bar.set_label(plain(label))
        bar.ax.tick_params(labelsize=9)

    def for_log_axis(self, means: Floats) -> Floats:
        if (means <= 0).any():
            self.note("zero and below are not shown")
        return positive(means)

    def band(self, axes: Axes, band: pd.DataFrame, colour: str, label: str, log: bool = False) -> None:
        """Draw `mean` against the index, with `half` on either side."""
        x, mean, half = (np.asarray(values, np.float64) for values in (band.index, band["mean"], band["half"]))
        mean = self.for_log_axis(mean) if log else mean
        alone = np.isfinite(mean) & np.isnan(np.r_[np.nan, mean[:-1]]) & np.isnan(np.r_[mean[1:], np.nan])
        marked = None if len(x) <= _MOST_MARKED else alone
        marker = "o" if marked is None or alone.any() else ""
        (line,) = axes.plot(x, mean, color=colour, linewidth=1.6, marker=marker, markersize=3.5, markevery=marked)
        self.key(label, line)
        if (np.isfinite(mean) & (half > 0)).any():
            low = np.maximum(mean - half, np.nanmin(mean) / 3) if log else mean - half
            axes.fill_between(x, low, mean + half, color=colour, alpha=0.2, linewidth=0)
            if len(x) <= _MOST_MARKED:
                axes.vlines(x, low, mean + half, color=colour, alpha=0.5, linewidth=1)
            self.note(BAND)

    def categories(self, axes: Axes, band: pd.DataFrame, colour: str, label: str) -> None:
        """As `band`, for places that have no order."""
        self.key(label, axes.plot(band.index, band["mean"], "o", color=colour, markersize=5)[0])
        if (band["half"] > 0).any():
            axes.vlines(band.index, band["mean"] - band["half"], band["mean"] + band["half"], color=colour)
            self.note(BAND)

    def save(self, path: Path) -> None:
        if self._keys:
            _legend(self.figure, self._keys, self.legend_title, loc="outside right center", frameon=False)
        if self._notes:
            notes = textwrap.fill("; ".join(self._notes), int(self.figure.get_figwidth() * 15))
            self.figure.supxlabel(notes.replace("$", r"\$"), fontsize=8, color=_INK)
        with replacing(path) as draft:
            self.figure.savefig(draft, format="png", dpi="figure", pil_kwargs={"compress_level": 3})


def _legend(owner: Figure | Axes, keys: Mapping[str, Artist], title: str, **placing: Any) -> None:
    blanks = [" "] * len(keys)  # Matplotlib would drop a label that starts with an underscore
    legend = owner.legend(
        list(keys.values()), blanks, title=plain(title, 40), fontsize=9, title_fontsize=9, alignment="left", **placing
    )
    for text, label in zip(legend.get_texts(), keys, strict=True):
        text.set_text(plain(label, 44))


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_INK)
    axes.tick_params(which="both", color=_INK, labelsize=9)
    axes.grid(color="#e8e8e8", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return axes


def label_axes(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(plain(x))
    axes.set_ylabel(plain(y))


def entitle(axes: Axes, title: str) -> None:
    axes.set_title(plain(title, 44), fontsize=10)


def whole_ticks(axes: Axes, which: Literal["x", "y"] = "x") -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Label the places 0, 1, ... on the x axis; only some, if they are many."""
    every = math.ceil(len(names) / 25) or 1
    shown = [plain(name, 24) for name in names[::every]]
    longest = max(map(len, shown), default=0)
    crowded = longest > 2 and len(shown) * (longest + 1) > 36
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(range(0, len(names), every), shown, minor=False, **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.grid(False, axis="x")


def make_log(axes: Axes, which: Literal["x", "y"]) -> None:
    """Called after drawing. An axis with nothing positive on it stays as it is."""
    axis, highest = (axes.xaxis, axes.dataLim.xmax) if which == "x" else (axes.yaxis, axes.dataLim.ymax)
    if not highest > 0 or not np.isfinite(axes.dataLim.get_points()).all():
        return
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")

    def between_powers(value: float, _: int) -> str:
        low, high = axis.get_view_interval()
        return f"{value:g}" if high < 4 * low or (high < 60 * low and f"{value:e}"[0] in "25") else ""

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(FuncFormatter(between_powers))


def say_empty(axes: Axes) -> None:
    axes.text(0.5, 0.5, "nothing to plot", transform=axes.transAxes, ha="center", color=_INK)
    axes.set(xticks=[], yticks=[])
