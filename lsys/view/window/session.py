"""What the viewer is showing, and the work of reaching the step that the user wants. It needs no window."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterable, Sequence

import numpy as np

from lsys.errors import Error
from lsys.view.window.animals import Animals, Trails, locate_animals, trails_of
from lsys.view.window.frame import Frame
from lsys.view.window.timeline import Timeline, TimelineSettings
from lsys.view.window.walked_paths import StepSampler, walked_trails
from lsys.view.window.watched_model import WatchedModel

_TRAIL_STEPS = 30
_CACHED_STEPS = 4 * _TRAIL_STEPS  # the animals' places are kept for so many steps on each side of the shown step
_SECONDS_AT_A_TIME = 0.1  # of deriving, before the window can handle the mouse and keys again
_SECONDS_WITH_NO_FRAME = 1.0  # after which the first frame is shown, even if the wanted step has not been reached


class Session:
    """The state of the viewer.

    To change what is shown, set `wanted_step` or call `follow`, `show_trails` or `reload`. Then call `work` for as long
    as the session `is_busy`. Errors and warnings are printed, and not raised.
    """

    def __init__(self, watched_model: WatchedModel, settings: TimelineSettings, followed: Sequence[str] = ()) -> None:
        self.watched_model = watched_model
        self.timeline = Timeline(watched_model.load(), settings)
        self.frame: Frame | None = None  # the step that is shown
        self.wanted_step = self.timeline.last
        self.has_trails = False
        self.fault = ""  # the message of the latest error, until a reload succeeds

        self._settings = settings
        self._reloaded: Timeline | None = None  # replaces `timeline` once it has reached the wanted step
        self._printed_warnings = set(self.timeline.model.warnings)  # the command has printed these
        self._followed = tuple(followed) or None  # None for those that the model names
        self._animals_by_step: dict[int, Animals] = {}  # only those that do not walk
        self._sampler_by_step: dict[int, StepSampler] = {}  # of those that walk
        self.animals: Animals | None = None  # all that are ringed in the step that is shown
        self._frame_is_stale = True  # a new frame is needed even if the step stays the same
        self._opened_at = time.monotonic()

    def close(self) -> None:
        self._drop_reloaded()
        self.timeline.close()

    @property
    def followed(self) -> tuple[str, ...]:
        """The names of the modules that are treated as animals."""
        if self._followed is None:
            return self.timeline.model.hints.followed
        return self._followed

    @property
    def _walkers(self) -> list[str]:
        """The followed names that an `animal` line declares. These modules move within steps."""
        fauna = self.timeline.model.program.fauna
        kinds = fauna.kinds if fauna else ()
        return [kind.name for kind in kinds if kind.name in self.followed]

    @property
    def _non_walkers(self) -> list[str]:
        """The other followed names. These modules have one place in each step."""
        walkers = self._walkers
        return [name for name in self.followed if name not in walkers]

    def follow(self, names: Sequence[str]) -> None:
        """Treat the modules with these names, and no others, as animals."""
        self._followed = tuple(names)
        self._animals_by_step = {}
        self._sampler_by_step = {}
        self._frame_is_stale = True

    def show_trails(self, wanted: bool) -> None:
        self.has_trails = wanted
        self._frame_is_stale = True

    @property
    def target_step(self) -> int:
        """The wanted step, or the last step if the derivation ends sooner."""
        return min(self.wanted_step, self.timeline.last)

    @property
    def reached_step(self) -> int:
        """The step that deriving has reached."""
        timeline = self._reloaded or self.timeline
        return timeline.run.steps_done

    @property
    def is_busy(self) -> bool:
        """Whether `work` has anything to do."""
        if self._frame_is_stale or self._reloaded or not self.frame:
            return True
        return self.frame.step != self.target_step

    @property
    def trails(self) -> Trails | None:
        """The trails that lead up to the step that is shown, if trails are wanted."""
        if not (self.has_trails and self.frame and self.frame.step in self._animals_by_step):
            return None
        steps = range(self.frame.step - _TRAIL_STEPS, self.frame.step + 1)
        straight = trails_of([self._animals_by_step[step] for step in steps if step in self._animals_by_step])
        sampled = [self._sampler_by_step[step] for step in steps if step in self._sampler_by_step]
        walked = walked_trails(sampled)
        return Trails(
            ends=np.concatenate([straight.ends, walked.ends]),
            animals=np.concatenate([straight.animals, walked.animals]),
        )

    def reload(self) -> None:
        """Load the model again. The old model is shown until `work` has brought the new one to the wanted step."""
        self._drop_reloaded()
        try:
            model = self.watched_model.load()
            self._printed_warnings.clear()
            self._print_new_warnings(model.warnings)
            self._reloaded = Timeline(model, self._settings)
        except Error as error:
            self._report_error(error)

    def work(self) -> bool:
        """Derive for a moment. Return True if there is a new `frame`."""
        if not self.is_busy:
            return False
        deadline = time.monotonic() + _SECONDS_AT_A_TIME
        last_before = self.timeline.last
        try:
            if self._reloaded:
                return self._work_on_reloaded(self._reloaded, deadline)
            return self._work_on_current(deadline)
        except Error as error:
            self._report_error(error)
            if self._reloaded:
                self._drop_reloaded()
            elif self.timeline.last == last_before:
                # A step that fails shortens the timeline. So this failure was in drawing or in starting again.
                self._give_up()
            return False

    def _work_on_current(self, deadline: float) -> bool:
        """Go towards the target step, and show it once it is reached. Return True if there is a new frame."""
        target = self.target_step
        has_trails = self._collect_trail(target, deadline) and self._sample_paths(target, deadline)
        has_arrived = has_trails and self.timeline.seek(target, deadline)
        is_blank_too_long = not self.frame and time.monotonic() >= self._opened_at + _SECONDS_WITH_NO_FRAME
        if not (has_arrived or is_blank_too_long):
            return False
        self._show(Frame.of(self.timeline.run))
        return True

    def _collect_trail(self, target: int, deadline: float) -> bool:
        """Find the animals in the steps before `target`, if trails need them. Return False if time runs out."""
        if not (self.has_trails and self._non_walkers):
            return True
        for step in range(max(target - _TRAIL_STEPS, 0), target):
            if step in self._animals_by_step or step > self.timeline.last:
                continue
            if time.monotonic() > deadline or not self.timeline.seek(step, deadline):
                return False
            self._animals_by_step[step] = locate_animals(Frame.of(self.timeline.run), self._non_walkers)
        return True

    def _sample_paths(self, target: int, deadline: float) -> bool:
        """Sample the walkers in the steps up to `target`, if trails need them. Return False if time runs out."""
        if not (self.has_trails and self._walkers):
            return True
        while missing := [step for step in self._sampled_steps(target) if step not in self._sampler_by_step]:
            step = missing[0]
            if time.monotonic() > deadline or not self.timeline.seek(step - 1, deadline):
                return False
            if step > self.timeline.last:  # the model has stopped early, so the target changes
                return False
            sampler = StepSampler(self._walkers)
            self.timeline.take_step(sampler.take_step)
            self._sampler_by_step[step] = sampler
        return True

    def _sampled_steps(self, target: int) -> range:
        """The steps whose samples make the trails at `target`. The samples of `target` tell how many steps fit."""
        count = 1
        sampler = self._sampler_by_step.get(target)
        if sampler:
            count = min(math.ceil(sampler.limit / len(sampler.samples)), _TRAIL_STEPS)
        return range(max(target - count, 0) + 1, target + 1)

    def _work_on_reloaded(self, reloaded: Timeline, deadline: float) -> bool:
        """Take the reloaded model towards the wanted step, and switch to it there. Return True after the switch.

        If the old model's whole derivation was shown, then so is the new model's, whatever its length.
        """
        old_model_ran_to_end = self.timeline.last == self.timeline.run.length
        was_at_end = old_model_ran_to_end and self.wanted_step >= self.timeline.last
        target = reloaded.last if was_at_end else self.wanted_step
        if not reloaded.seek(target, deadline):
            return False
        frame = Frame.of(reloaded.run)  # drawing can fail, so this comes before the old timeline is closed

        self.timeline.close()
        self.timeline = reloaded
        self._reloaded = None
        self._animals_by_step = {}
        self._sampler_by_step = {}
        self.fault = ""
        self.wanted_step = frame.step
        self._show(frame)
        self._frame_is_stale = self.has_trails  # the new model's trails have yet to be collected
        return True

    def _show(self, frame: Frame) -> None:
        """Make this the frame that is shown."""
        self.frame = frame
        self._frame_is_stale = False
        self._animals_by_step = {
            step: animals for step, animals in self._animals_by_step.items() if abs(step - frame.step) <= _CACHED_STEPS
        }
        self.animals = locate_animals(frame, self.followed)
        self._animals_by_step[frame.step] = locate_animals(frame, self._non_walkers) if self._walkers else self.animals
        sampled_steps = self._sampled_steps(frame.step)
        self._sampler_by_step = {
            step: sampler for step, sampler in self._sampler_by_step.items() if step in sampled_steps
        }
        self._print_new_warnings(self.timeline.derivation.warning_counts())

    def _give_up(self) -> None:
        """Stay at the step that is shown. If no step is shown, try the step before, or exit if there is none."""
        self.has_trails = False
        self._frame_is_stale = False
        if self.frame:
            self.wanted_step = self.frame.step
        elif self.reached_step > 0:
            self.wanted_step = self.reached_step - 1
        else:
            sys.exit(1)

    def _drop_reloaded(self) -> None:
        if self._reloaded:
            self._reloaded.close()
        self._reloaded = None

    def _report_error(self, error: Error) -> None:
        """Keep the error's message for the window, and print the message unless it repeats the one before."""
        message = str(error)
        if message != self.fault:
            print(message, file=sys.stderr, flush=True)
        self.fault = message

    def _print_new_warnings(self, warnings: Iterable[object]) -> None:
        for warning in map(str, warnings):
            if warning not in self._printed_warnings:
                self._printed_warnings.add(warning)
                print(warning, file=sys.stderr, flush=True)
