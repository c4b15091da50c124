"""The window's texts, sliders and colour bar."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib import get_data_path
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor
from vtkmodules.vtkRenderingCore import vtkTextActor, vtkTextRenderer

from lsys.view.colouring import Legend

_INK, _PAPER, _ALARM, _ACCENT = (0.1, 0.1, 0.1), (0.96, 0.96, 0.94), (0.62, 0.05, 0.05), (0.12, 0.38, 0.79)
_FONT_SIZE, _MOST_LINES, _LONGEST_LINE = 13, 30, 140


def _set_type(text: Any, colour: tuple[float, float, float] = _INK) -> None:
    text.SetFontFamily(4)  # VTK_FONT_FILE
    text.SetFontFile(str(Path(get_data_path(), "fonts", "ttf", "DejaVuSansMono.ttf")))
    text.SetFontSize(_FONT_SIZE)
    text.SetColor(*colour)
    for turn_off in (text.BoldOff, text.ItalicOff, text.ShadowOff):
        turn_off()


class TextPanel:
    """A box of text, with one corner or edge at a place in the window. `align` is 0 to 2, across and up."""

    def __init__(self, plotter: Any, place: tuple[float, float], align: tuple[int, int], alarm: bool = False) -> None:
        vtkTextRenderer.GetInstance().SetDefaultBackend(vtkTextRenderer.FreeType)  # or $ and | would be markup
        self._actor, self._renderer = vtkTextActor(), plotter.renderer
        self._actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
        self._actor.SetPosition(*place)
        text = self._actor.GetTextProperty()
        _set_type(text, (1, 1, 1) if alarm else _INK)
        text.SetBackgroundColor(*(_ALARM if alarm else _PAPER))
        text.SetBackgroundOpacity(1 if alarm else 0.88)
        text.SetJustification(align[0])
        text.SetVerticalJustification(align[1])
        text.SetLineSpacing(1.15)
        plotter.renderer.AddViewProp(self._actor)
        self.text = ""

    def write(self, text: str) -> None:
        """The lines are padded to one length, so that they stay flush left."""
        self.text = text
        lines = [line.expandtabs()[:_LONGEST_LINE] for line in text.splitlines()[:_MOST_LINES]]
        width = max(map(len, lines), default=0)
        padded = "\n".join(f" {line:<{width}} ".replace(" ", "\N{NO-BREAK SPACE}") for line in lines)
        self._actor.SetInput(padded.encode(errors="replace").decode())
        self._actor.SetVisibility(bool(lines))

    def line_at(self, x: int, y: int) -> int | None:
        """Which line is at this pixel, from 0 at the top."""
        if not self.text:
            return None
        box = [0.0] * 4
        self._actor.GetBoundingBox(self._renderer, box)
        left, bottom = self._actor.GetPositionCoordinate().GetComputedViewportValue(self._renderer)
        if not (box[0] <= x - left <= box[1] and box[2] < y - bottom <= box[3]):
            return None
        return int((box[3] - (y - bottom)) / (box[3] - box[2]) * len(self.text.splitlines()[:_MOST_LINES]))


class Slider:
    """`moved` is called while it is dragged, or only once it is let go."""

    def __init__(
        self, plotter: Any, span: tuple[float, float], height: float, moved: Callable[[float], None], while_held: bool
    ) -> None:
        self.is_held, self._moved = False, moved
        ends = {"pointa": (span[0], height), "pointb": (span[1], height)}
        self._widget = plotter.add_slider_widget(lambda _: None, (0, 1), style="modern", **ends)
        self._widget.SetAnimationModeToJump()
        self._shape = shape = self._widget.GetRepresentation()
        shape.ShowSliderLabelOff()
        shape.SetTubeWidth(0.012)
        shape.SetSliderWidth(0.024)
        shape.SetSliderLength(0.012)
        shape.GetTubeProperty().SetColor(0.7, 0.7, 0.7)
        shape.GetSliderProperty().SetColor(*_ACCENT)
        self._widget.AddObserver("StartInteractionEvent", lambda *_: setattr(self, "is_held", True))
        self._widget.AddObserver("EndInteractionEvent", self._let_go)
        if while_held:
            self._widget.AddObserver("InteractionEvent", lambda *_: moved(self.value))

    @property
    def value(self) -> float:
        return float(self._shape.GetValue())

    def _let_go(self, *_: object) -> None:
        self.is_held = False
        self._moved(self.value)

    def show(self, shown: bool) -> None:
        self._widget.SetEnabled(shown)

    def set(self, value: float, low: float, high: float) -> None:
        if not self.is_held and high > low:
            # Each end keeps itself clear of the other, so the first has to be set again.
            self._shape.SetMinimumValue(low)
            self._shape.SetMaximumValue(high)
            self._shape.SetMinimumValue(low)
            self._shape.SetValue(value)


class ColourBar:
    def __init__(self, plotter: Any) -> None:
        self._title = TextPanel(plotter, (0.994, 0.49), (2, 0))
        self._actor = bar = vtkScalarBarActor()
        bar.SetBarRatio(0.3)
        bar.SetPosition2(0.06, 0.34)
        bar.SetLabelFormat("%-9.4g" if bar.GetLabelFormat().startswith("%") else "{:<9.4g}")
        bar.UnconstrainedFontSizeOn()
        bar.SetTextPad(4)
        for text in (bar.GetLabelTextProperty(), bar.GetAnnotationTextProperty()):
            _set_type(text)
        plotter.renderer.AddViewProp(bar)
        self.show(None)

    def show(self, legend: Legend | None) -> None:
        self._actor.SetVisibility(bool(legend and len(legend.colours)))
        self._title.write("")
        if not legend or not len(legend.colours):
            return
        table = pv.LookupTable(values=np.insert(legend.colours, 3, 255, axis=1))
        table.SetRange(*legend.span)
        table.SetIndexedLookup(bool(legend.names))
        for name in legend.names:
            table.SetAnnotation(name, name)
        self._actor.SetLookupTable(table)
        self._actor.SetPosition(0.96 if legend.names else 0.92, 0.13)  # names go on its left, numbers on its right
        self._title.write(legend.title)
