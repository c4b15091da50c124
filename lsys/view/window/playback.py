"""Moves the viewer through the steps: by playing them at some speed, or by a jump to one step."""

from __future__ import annotations

import time

from lsys.view.window.session import Session

# In steps a second.
_FIRST_SPEED = 8.0
_LOWEST_SPEED = 0.5
_HIGHEST_SPEED = 4096

_LEAST_FRAMES_PER_SECOND = 8  # if drawing is slower than this, playing slows down and does not skip more steps


class Playback:
    """Sets a session's wanted step. `speed` is in steps a second."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.is_playing = False
        self.speed = _FIRST_SPEED
        self._advanced_at = 0.0

    def toggle(self) -> None:
        """Play or pause. Playing from the last step starts again at step 0."""
        self.is_playing = not self.is_playing
        self._advanced_at = time.monotonic()
        if self.is_playing and self._session.wanted_step >= self._session.timeline.last:
            self._session.wanted_step = 0

    def pause(self) -> None:
        self.is_playing = False

    def jump_to(self, step: float) -> None:
        """Pause at the nearest step that the derivation has."""
        self._session.wanted_step = min(max(round(step), 0), self._session.timeline.last)
        self.pause()

    def multiply_speed(self, factor: float) -> None:
        self.speed = min(max(self.speed * factor, _LOWEST_SPEED), _HIGHEST_SPEED)

    def advance(self, now: float) -> None:
        """While playing, ask for the steps that are due at `now`, a time from `time.monotonic()`."""
        session = self._session
        if not self.is_playing or session.is_busy:
            return
        steps_due = int((now - self._advanced_at) * self.speed)
        if not steps_due:
            return
        self._advanced_at = now
        self.is_playing = session.wanted_step < session.timeline.last
        longest_jump = max(1, int(self.speed / _LEAST_FRAMES_PER_SECOND))
        jump = min(steps_due, longest_jump)
        session.wanted_step = min(session.wanted_step + jump, session.timeline.last)
