"""What the viewer is showing, and the work of getting to what has been asked for. It needs no window."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Sequence

from lsys.errors import Error
from lsys.view.window.animals import Animals, Trails, locate, trails_of
from lsys.view.window.frame import Frame
from lsys.view.window.timeline import Settings, Timeline
from lsys.view.window.watched_model import WatchedModel

_TRAIL_STEPS = 30
_SECONDS_AT_A_TIME = 0.1  # of deriving, between looks at the mouse and keys
_SECONDS_UNSEEN = 1.0  # before a step on the way is shown


class Session:
    """Set `wanted`, or `follow` or `show_trails`, and call `work` until it is no longer `busy`."""

    def __init__(self, sources: WatchedModel, settings: Settings, followed: Sequence[str] = ()) -> None:
        self.sources, self._settings = sources, settings
        self.timeline = Timeline(sources.load(), settings)
        self._candidate: Timeline | None = None  # of a model that has been reloaded, until it reaches the step
        self._told = set(self.timeline.model.warnings)
        self._followed = tuple(followed) or None
        self._sightings: dict[int, Animals] = {}
        self.frame: Frame | None = None
        self.wanted, self.has_trails = self.timeline.last, False
        self.fault = ""
        self._opened_at, self._stale = time.monotonic(), True

    def close(self) -> None:
        self._drop_candidate()
        self.timeline.close()

    @property
    def followed(self) -> tuple[str, ...]:
        return self.timeline.model.hints.followed if self._followed is None else self._followed

    def follow(self, names: Sequence[str]) -> None:
        self._followed, self._sightings, self._stale = tuple(names), {}, True

    def show_trails(self, wanted: bool) -> None:
        self.has_trails, self._stale = wanted, True

    @property
    def busy(self) -> bool:
        step = self.frame.step if self.frame else None
        return self._stale or bool(self._candidate) or step != min(self.wanted, self.timeline.last)

    @property
    def reached(self) -> int:
        return (self._candidate or self.timeline).run.steps_done

    def reload(self) -> None:
        """The old model stays until the new one has reached the same step, or its last if that was being shown."""
        self._drop_candidate()
        try:
            model = self.sources.load()
            self._told.clear()
            self._tell(model.warnings)
            self._candidate = Timeline(model, self._settings)
        except Error as fault:
            self._fail(fault)

    def work(self) -> bool:
        """Work for a moment. True if there is a new `frame`."""
        if not self.busy:
            return False
        deadline, last = time.monotonic() + _SECONDS_AT_A_TIME, self.timeline.last
        try:
            if self._candidate:
                return self._adopt(self._candidate, deadline)
            if not self._approach(deadline) and (self.frame or time.monotonic() < self._opened_at + _SECONDS_UNSEEN):
                return False
            self._show(Frame.of(self.timeline.run))
        except Error as fault:
            self._fail(fault)
            if self._candidate:
                self._drop_candidate()
            elif self.timeline.last == last:  # it was no step that failed, but drawing or starting again
                self._give_up()
            return False
        return True

    def _adopt(self, candidate: Timeline, deadline: float) -> bool:
        at_end = self.wanted >= self.timeline.last == self.timeline.run.length
        wanted = candidate.last if at_end else self.wanted
        if not candidate.approach(wanted, deadline):
            return False
        frame = Frame.of(candidate.run)
        self.timeline.close()
        self.timeline, self._candidate, self._sightings, self.fault = candidate, None, {}, ""
        self.wanted = frame.step
        self._show(frame)
        self._stale = self.has_trails
        return True

    def _approach(self, deadline: float) -> bool:
        timeline, wanted = self.timeline, min(self.wanted, self.timeline.last)
        for step in range(max(wanted - _TRAIL_STEPS, 0), wanted) if self.has_trails and self.followed else ():
            if step not in self._sightings and step <= timeline.last:
                if time.monotonic() > deadline or not timeline.approach(step, deadline):
                    return False
                self._sightings[step] = locate(Frame.of(timeline.run), self.followed)
        return timeline.approach(wanted, deadline)

    def _show(self, frame: Frame) -> None:
        self.frame, self._stale = frame, False
        self._sightings = {s: seen for s, seen in self._sightings.items() if abs(s - frame.step) <= 4 * _TRAIL_STEPS}
        self._sightings[frame.step] = locate(frame, self.followed)
        self._tell(self.timeline.derivation.warning_counts())

    def _give_up(self) -> None:
        """Stay at the step that is shown; or with none, try the one before."""
        self.has_trails = self._stale = False
        if self.frame:
            self.wanted = self.frame.step
        elif self.reached:
            self.wanted = self.reached - 1
        else:
            sys.exit(1)

    @property
    def animals(self) -> Animals | None:
        return self._sightings.get(self.frame.step) if self.frame else None

    @property
    def trails(self) -> Trails | None:
        if not (self.has_trails and self.frame and self.animals):
            return None
        steps = range(self.frame.step - _TRAIL_STEPS, self.frame.step + 1)
        return trails_of([self._sightings[step] for step in steps if step in self._sightings])

    def _drop_candidate(self) -> None:
        if self._candidate:
            self._candidate.close()
        self._candidate = None

    def _fail(self, fault: Error) -> None:
        if str(fault) != self.fault:
            print(fault, file=sys.stderr, flush=True)
        self.fault = str(fault)

    def _tell(self, warnings: Iterable[object]) -> None:
        for warning in map(str, warnings):
            if warning not in self._told:
                self._told.add(warning)
                print(warning, file=sys.stderr, flush=True)
