"""The window's text boxes, sliders and colour bar.

Places are shares of the window's width and height, from the bottom left.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pyvista as pv
from matplotlib import get_data_path
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor
from vtkmodules.vtkRenderingCore import vtkTextActor, vtkTextRenderer

from lsys.view.colouring import Legend

_TEXT_RGB = (0.1, 0.1, 0.1)
_PANEL_RGB = (0.96, 0.96, 0.94)
_PANEL_OPACITY = 0.88
_ERROR_TEXT_RGB = (1, 1, 1)
_ERROR_PANEL_RGB = (0.62, 0.05, 0.05)
_TRACK_RGB = (0.7, 0.7, 0.7)
_HANDLE_RGB = (0.12, 0.38, 0.79)

_FONT_SIZE = 13
_LINE_SPACING = 1.15
_MOST_LINES = 30
_LONGEST_LINE = 140

# VTK's numbers for the justification of text.
_HORIZONTAL_JUSTIFICATION = {"left": 0, "centre": 1, "right": 2}
_VERTICAL_JUSTIFICATION = {"bottom": 0, "top": 2}


class PanelAnchor(NamedTuple):
    """A place in the window, and the corner or edge of a text box that stays at that place."""

    x: float
    y: float
    horizontal: Literal["left", "centre", "right"]
    vertical: Literal["bottom", "top"]


class SliderTrack(NamedTuple):
    """The place of a level slider."""

    span: tuple[float, float]  # the x of its left and right ends
    y: float


def _set_font(text_property: Any, colour: tuple[float, float, float]) -> None:
    """Give a vtkTextProperty the viewer's monospaced font."""
    text_property.SetFontFamily(VTK_FONT_FILE)
    text_property.SetFontFile(str(Path(get_data_path(), "fonts", "ttf", "DejaVuSansMono.ttf")))
    text_property.SetFontSize(_FONT_SIZE)
    text_property.SetColor(*colour)
    text_property.BoldOff()
    text_property.ItalicOff()
    text_property.ShadowOff()


class TextPanel:
    """A box of text, which is hidden while it is empty. A box for errors is red."""

    def __init__(self, plotter: Any, anchor: PanelAnchor, *, is_for_errors: bool = False) -> None:
        vtkTextRenderer.GetInstance().SetDefaultBackend(vtkTextRenderer.FreeType)  # or $ and | would be markup
        self.text = ""
        self._renderer = plotter.renderer
        self._actor = vtkTextActor()
        self._actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
        self._actor.SetPosition(anchor.x, anchor.y)

        style = self._actor.GetTextProperty()
        if is_for_errors:
            _set_font(style, _ERROR_TEXT_RGB)
            style.SetBackgroundColor(*_ERROR_PANEL_RGB)
            style.SetBackgroundOpacity(1)
        else:
            _set_font(style, _TEXT_RGB)
            style.SetBackgroundColor(*_PANEL_RGB)
            style.SetBackgroundOpacity(_PANEL_OPACITY)
        style.SetJustification(_HORIZONTAL_JUSTIFICATION[anchor.horizontal])
        style.SetVerticalJustification(_VERTICAL_JUSTIFICATION[anchor.vertical])
        style.SetLineSpacing(_LINE_SPACING)
        self._renderer.AddViewProp(self._actor)

    def write(self, text: str) -> None:
        """Replace the text. Its lines are padded to one length, so that they stay flush left with any anchor."""
        self.text = text
        lines = [line.expandtabs()[:_LONGEST_LINE] for line in self._shown_lines()]
        width = max(map(len, lines), default=0)
        padded = "\n".join(f" {line:<{width}} " for line in lines)
        padded = padded.replace(" ", "\N{NO-BREAK SPACE}")  # so that VTK keeps the padding
        valid_utf8 = padded.encode(errors="replace").decode()
        self._actor.SetInput(valid_utf8)
        self._actor.SetVisibility(bool(lines))

    def line_at(self, x: int, y: int) -> int | None:
        """The line that is at this pixel of the window, from 0 at the top. None if the pixel is outside the box."""
        if not self.text:
            return None
        box = [0.0] * 4
        self._actor.GetBoundingBox(self._renderer, box)  # in pixels from the anchor
        left, right, bottom, top = box
        anchor_x, anchor_y = self._actor.GetPositionCoordinate().GetComputedViewportValue(self._renderer)
        x -= anchor_x
        y -= anchor_y
        if not (left <= x <= right and bottom < y <= top):
            return None
        share_from_top = (top - y) / (top - bottom)
        return int(share_from_top * len(self._shown_lines()))

    def _shown_lines(self) -> list[str]:
        return self.text.splitlines()[:_MOST_LINES]


class Slider:
    """A slider that calls `on_change` with its value when it is let go; and if `is_live`, also while it is dragged."""

    def __init__(self, plotter: Any, track: SliderTrack, on_change: Callable[[float], None], *, is_live: bool) -> None:
        self.is_held = False
        self._on_change = on_change
        left, right = track.span
        self._widget = plotter.add_slider_widget(
            callback=lambda _: None,  # the observers below take its place
            rng=(0, 1),
            style="modern",
            pointa=(left, track.y),
            pointb=(right, track.y),
        )
        self._widget.SetAnimationModeToJump()

        self._representation = self._widget.GetRepresentation()
        self._representation.ShowSliderLabelOff()
        self._representation.SetTubeWidth(0.012)
        self._representation.SetSliderWidth(0.024)
        self._representation.SetSliderLength(0.012)
        self._representation.GetTubeProperty().SetColor(*_TRACK_RGB)
        self._representation.GetSliderProperty().SetColor(*_HANDLE_RGB)

        self._widget.AddObserver("StartInteractionEvent", self._on_grab)
        self._widget.AddObserver("EndInteractionEvent", self._on_release)
        if is_live:
            self._widget.AddObserver("InteractionEvent", self._on_drag)

    @property
    def value(self) -> float:
        return float(self._representation.GetValue())

    def set_visible(self, is_visible: bool) -> None:
        self._widget.SetEnabled(is_visible)

    def set_value(self, value: float, *, low: float, high: float) -> None:
        """Set the value and the range, unless the user is holding the slider or the range is empty."""
        if not self.is_held and high > low:
            # VTK keeps each end clear of the other, so the first end has to be set again.
            self._representation.SetMinimumValue(low)
            self._representation.SetMaximumValue(high)
            self._representation.SetMinimumValue(low)
            self._representation.SetValue(value)

    def _on_grab(self, *_: object) -> None:
        self.is_held = True

    def _on_drag(self, *_: object) -> None:
        self._on_change(self.value)

    def _on_release(self, *_: object) -> None:
        self.is_held = False
        self._on_change(self.value)


class ColourBar:
    """Shows a legend at the right of the window, with its title above it."""

    def __init__(self, plotter: Any) -> None:
        self._title = TextPanel(plotter, PanelAnchor(x=0.994, y=0.49, horizontal="right", vertical="bottom"))
        bar = vtkScalarBarActor()
        bar.SetBarRatio(0.3)
        bar.SetPosition2(0.06, 0.34)  # the width and height
        takes_printf_formats = bar.GetLabelFormat().startswith("%")  # newer versions of VTK take std::format's
        bar.SetLabelFormat("%-9.4g" if takes_printf_formats else "{:<9.4g}")
        bar.UnconstrainedFontSizeOn()
        bar.SetTextPad(4)
        _set_font(bar.GetLabelTextProperty(), _TEXT_RGB)
        _set_font(bar.GetAnnotationTextProperty(), _TEXT_RGB)
        plotter.renderer.AddViewProp(bar)
        self._actor = bar
        self.show(None)

    def show(self, legend: Legend | None) -> None:
        """Show the legend. With no legend, or one that has no colours, hide the bar."""
        if not legend or not len(legend.colours):
            self._actor.SetVisibility(False)
            self._title.write("")
            return
        rgba = np.insert(legend.colours, 3, values=255, axis=1)
        table = pv.LookupTable(values=rgba)
        table.SetRange(*legend.span)
        table.SetIndexedLookup(legend.is_key)
        for name in legend.names:
            table.SetAnnotation(name, name)
        self._actor.SetLookupTable(table)
        left = 0.96 if legend.is_key else 0.92  # VTK puts names on the left of the bar, and numbers on the right
        self._actor.SetPosition(left, 0.13)
        self._actor.SetVisibility(True)
        self._title.write(legend.title)
