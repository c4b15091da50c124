"""The viewer's window: turns keys and clicks into requests, and draws what the session has reached."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image

from lsys.errors import Error, counted
from lsys.io.output import replacing
from lsys.view.window.colour_choice import Colours
from lsys.view.window.panels import ColourBar, Slider, TextPanel
from lsys.view.window.scene_view import SceneView
from lsys.view.window.session import Session
from lsys.view.window.watched_model import Knob

SIZE = 1280, 800
TIME_SLIDER, KNOB_SLIDER = ((0.03, 0.97), 0.07), ((0.84, 0.992), 0.975)  # from and to, and the height
_KNOBS_LISTED, _CLICK_PIXELS = 18, 4
_REST, _SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_REPORTS = 0.01, 0.03, 1.0
_HELP = """\
Space play · ← → step · Home End first, last · - + speed · drag turn · Shift-drag move · wheel zoom · r fit · q quit
click ask · c C colour · f follow picked · t trails · ↑ ↓ pick #define · Backspace reset it · s screenshot · h hide"""


class Window:
    def __init__(self, session: Session, name: str, colour_by: str | None = None) -> None:
        self._session, self._name, self._colours = session, name, Colours(colour_by)
        self.plotter: Any = pv.Plotter(window_size=list(SIZE), lighting="none", off_screen=False, notebook=False)
        plotter = self.plotter
        self._stage, self._bar = SceneView(plotter), ColourBar(plotter)
        self._answer, self._knob_list = (
            TextPanel(plotter, (0.006, 0.99), (0, 2)),
            TextPanel(plotter, (0.994, 0.95), (2, 2)),
        )
        self._help, self._status = TextPanel(plotter, (0.5, 0.005), (1, 0)), TextPanel(plotter, (0.5, 0.09), (1, 0))
        self._fault = TextPanel(plotter, (0.5, 0.99), (1, 2), alarm=True)
        self._requests: list[Callable[[], object]] = []  # VTK would swallow an exception in a callback, Ctrl-C too
        self._time = Slider(plotter, *TIME_SLIDER, self._later(self._scrub), while_held=True)
        self._knob_slider = Slider(plotter, *KNOB_SLIDER, self._later(self._turn), while_held=False)
        self._picked: int | None = None
        self._pressed = 0, 0
        self._knob, self._listed = 0, range(0)
        self._is_playing, self._speed, self._played_at, self._looked_at = False, 8.0, 0.0, 0.0
        self._has_panels = self._is_open = self._must_fit = True
        self._note, self._drawn_at = "", 0.0
        self._written: tuple[str, ...] = ()
        self._listen()

    def _later(self, action: Callable[..., object]) -> Callable[..., None]:
        return lambda *arguments: self._requests.append(partial(action, *arguments))

    def _listen(self) -> None:
        plotter, session = self.plotter, self._session
        plotter.enable_terrain_style(mouse_wheel_zooms=True, shift_pans=True)
        self._interactor = interactor = plotter.iren.interactor
        for event in ("CharEvent", "KeyPressEvent"):  # VTK's and PyVista's own keys
            interactor.RemoveObservers(event)
        self._keys: dict[str, Callable[[], object]] = {
            "space": self._play,
            "Left": lambda: self._scrub(min(session.wanted, session.timeline.last) - 1),
            "Right": lambda: self._scrub(session.wanted + 1),
            "Home": lambda: self._scrub(0),
            "End": lambda: self._scrub(session.timeline.last),
            **dict.fromkeys(("minus", "KP_Subtract"), lambda: self._hasten(0.5)),
            **dict.fromkeys(("plus", "equal", "KP_Add"), lambda: self._hasten(2)),
            "c": lambda: self._recolour(1),
            "C": lambda: self._recolour(-1),
            "f": self._follow,
            "t": lambda: session.show_trails(not session.has_trails),
            "Up": lambda: setattr(self, "_knob", self._knob - 1),
            "Down": lambda: setattr(self, "_knob", self._knob + 1),
            "BackSpace": lambda: self._turn(None),
            "r": lambda: self._draw(fit=True),
            "s": self._save,
            "h": lambda: setattr(self, "_has_panels", not self._has_panels),
            **dict.fromkeys(("q", "Escape"), lambda: setattr(self, "_is_open", False)),
        }
        press, click = self._later(self._press), self._later(self._click)
        interactor.AddObserver("KeyPressEvent", lambda *_: press(interactor.GetKeySym()))
        interactor.AddObserver("ExitEvent", lambda *_: press("q"))
        plotter.iren.add_observer("LeftButtonPressEvent", lambda *_: setattr(self, "_pressed", self._pointer))
        plotter.iren.add_observer("LeftButtonReleaseEvent", lambda *_: click(self._pressed, self._pointer))

    @property
    def _pointer(self) -> tuple[int, int]:
        x, y = self._interactor.GetEventPosition()
        return x, y

    def open(self) -> None:
        self.plotter.show(interactive_update=True, auto_close=False, title=self._name)

    def run(self) -> None:
        """Until the window is closed."""
        while self._is_open:
            if not self.attend():
                time.sleep(_REST)

    def close(self) -> None:
        self.plotter.close()

    def attend(self) -> bool:
        """Deal with what has happened, and work for a moment. False if there is nothing more to do."""
        session, now = self._session, time.monotonic()
        self._interactor.ProcessEvents()
        asked, self._requests = self._requests, []
        for request in asked:
            self._note = ""
            request()
        if now > self._looked_at + _SECONDS_BETWEEN_LOOKS:
            self._looked_at = now
            if session.sources.have_changed():
                session.reload()
        if self._is_playing and not session.busy and (due := int((now - self._played_at) * self._speed)):
            self._played_at, self._is_playing = now, session.wanted < session.timeline.last
            session.wanted = min(session.wanted + min(due, max(1, int(self._speed / 8))), session.timeline.last)
        old = session.frame
        if (is_new := session.work()) and (new := session.frame):
            if not (old and old.step == new.step and old.program is new.program):
                self._picked = None
            self._draw(fit=self._must_fit)
            self._must_fit &= session.busy
        if not session.busy:
            self._drawn_at = now
        # Drawing may take longer than deriving, so mere progress is shown only now and then.
        is_due = is_new or asked or not session.busy or now > self._drawn_at + _SECONDS_BETWEEN_REPORTS
        if is_due and (self._write() or is_new or asked):
            self.plotter.render()
            self._drawn_at = time.monotonic()
            self.plotter.render_window.SetWindowName(f"{self._name}: {self._progress}")
        return session.busy

    def _draw(self, fit: bool = False) -> None:
        session = self._session
        if session.frame:
            with np.errstate(all="ignore"):
                scene, legend = self._colours.apply(session.frame)
                self._stage.show(scene, fit)
                self._stage.highlight(self._picked)
                self._stage.mark(session.animals.places if session.animals else None, session.trails)
            self._bar.show(legend)

    @property
    def _progress(self) -> str:
        session = self._session
        if session.busy and not self._is_playing:
            return f"deriving, at step {session.reached}"
        return f"step {session.frame.step if session.frame else 0} of {session.timeline.last}"

    def _write(self) -> bool:
        """True if any text has changed."""
        session, frame, knob = self._session, self._session.frame, self._chosen_knob
        status = [
            self._progress,
            counted(len(frame.string), "module") if frame else "",
            f"playing {self._speed:g} steps a second" * self._is_playing,
            f"following {', '.join(session.followed)}" if session.followed else "",
            "trails need animals: click one and press f" * (session.has_trails and not session.followed),
            self._note,
        ]
        texts = {
            self._status: "  ·  ".join(filter(None, status)),
            self._answer: self._answer.text if self._picked is not None else "",
            self._help: _HELP if self._has_panels else "h  keys",
            self._knob_list: self._list_knobs(knob) if knob and self._has_panels else "",
            self._fault: session.fault,
        }
        written, self._written = self._written, (*texts.values(), str(session.wanted))
        if written == self._written:
            return False
        for panel, text in texts.items():
            panel.write(text)
        self._time.set(min(session.wanted, session.timeline.last), 0, session.timeline.last)
        self._knob_slider.show(bool(self._knob_list.text))
        if knob:
            self._knob_slider.set(knob.value, *knob.span)
        return True

    @property
    def _chosen_knob(self) -> Knob | None:
        knobs = self._session.sources.knobs
        return knobs[self._knob % len(knobs)] if knobs else None

    def _list_knobs(self, chosen: Knob) -> str:
        knobs = self._session.sources.knobs
        first = max(min(knobs.index(chosen) - _KNOBS_LISTED // 2, len(knobs) - _KNOBS_LISTED), 0)
        self._listed, lines = range(first, min(first + _KNOBS_LISTED, len(knobs))), []
        width = min(max(len(knob.name) for knob in knobs), 20)
        for knob in knobs[first : first + _KNOBS_LISTED]:
            value = self._knob_slider.value if knob == chosen and self._knob_slider.is_held else knob.value
            shown = f"{value:.0f}" if knob.is_whole else f"{value:.4g}"
            lines.append(f"{'▶' if knob == chosen else ' '} {knob.name[:20]:<{width}} {shown:>7}{' *'[knob.is_turned]}")
        return "\n".join(lines)

    def _press(self, key: str) -> None:
        if key in self._keys:
            self._keys[key]()

    def _click(self, pressed: tuple[int, int], released: tuple[int, int]) -> None:
        frame = self._session.frame
        if np.abs(np.subtract(pressed, released)).max() > _CLICK_PIXELS:
            self._must_fit = False
        elif (line := self._knob_list.line_at(*released)) is not None:
            self._knob = self._listed[min(line, len(self._listed) - 1)]
        elif frame:
            self._picked = self._stage.pick(*released)
            self._stage.highlight(self._picked)
            if self._picked is not None:
                self._is_playing = False
                self._answer.write(frame.describe(self._picked))
                print(self._answer.text, end="\n\n", flush=True)

    def _scrub(self, step: float) -> None:
        self._session.wanted, self._is_playing = min(max(round(step), 0), self._session.timeline.last), False

    def _play(self) -> None:
        self._is_playing, self._played_at = not self._is_playing, time.monotonic()
        if self._is_playing and self._session.wanted >= self._session.timeline.last:
            self._session.wanted = 0

    def _hasten(self, factor: float) -> None:
        self._speed = min(max(self._speed * factor, 0.5), 4096)
        self._note = f"{self._speed:g} steps a second" * (not self._is_playing)

    def _recolour(self, way: int) -> None:
        if self._session.frame:
            self._colours.choose_next(self._session.frame, way, self._picked)
            self._draw()

    def _follow(self) -> None:
        session = self._session
        if session.frame and self._picked is not None:
            session.follow(sorted({*session.followed} ^ {session.frame.name_at(self._picked)}))
        else:
            self._note = "click an animal first"

    def _turn(self, value: float | None) -> None:
        if knob := self._chosen_knob:
            self._session.sources.turn(knob, value)
            self._session.reload()

    def _save(self) -> None:
        """In the current folder, never over another file."""
        path = next(path for n in count(1) if not (path := Path(f"{Path(self._name).stem}-{n}.png")).exists())
        try:
            with replacing(path) as draft:
                Image.fromarray(self.plotter.screenshot()).save(draft, "PNG")
            self._note = f"saved {path}"
            print(path, flush=True)
        except Error as fault:
            self._note = str(fault)
