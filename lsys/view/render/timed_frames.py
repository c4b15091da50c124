"""Takes a run through the moments that the option `interval` asks for, which may lie within steps."""

from __future__ import annotations

import math
from collections.abc import Iterator

from lsys.errors import UsageError
from lsys.run.run import Run, derivation_of

_TIME_TOLERANCE = 1e-9  # as a share of the interval; a moment this near to a step's end is that end


def check_interval(run: Run, interval: float, most_frames: int) -> None:
    """Fail if the model has no clock, or if the rest of the run would give too many frames."""
    derivation = derivation_of(run)
    clock = derivation.model.program.clock
    if not clock:
        raise UsageError(
            "'interval' is in seconds, and this model has no clock; "
            "choose steps with 'every' or 'at', or add a line such as 'clock: step = 60'"
        )
    duration = run.length * clock.step - derivation.machine.now
    intervals = duration / interval
    if intervals > most_frames - 1 + _TIME_TOLERANCE:
        shortest = _rounded_up(duration / (most_frames - 1))
        raise UsageError(
            f"an interval of {interval:g} s is too short for a run of {duration:,.10g} s, as this file can have "
            f"at most {most_frames:,} frames; give an interval of at least {shortest:.10g}, or take fewer steps"
        )


def _rounded_up(number: float) -> float:
    """The number rounded up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return math.ceil(number / unit) * unit


def step_with_frames(run: Run, start: float, interval: float) -> Iterator[float]:
    """Take one step, and yield the time whenever the run is at a frame.

    Frames are at whole intervals after the time `start`, and at the end of the run.
    """
    yield from _frames_within_step(run, start, interval)
    now = derivation_of(run).machine.now
    intervals = (now - start) / interval
    is_at_frame = intervals > 0.5 and abs(intervals - round(intervals)) <= _TIME_TOLERANCE
    if is_at_frame or run.finished:
        yield now


def _frames_within_step(run: Run, start: float, interval: float) -> Iterator[float]:
    """Take one step, and yield the time at each frame that is strictly within it."""
    derivation = derivation_of(run)
    clock = derivation.model.program.clock
    assert clock
    step_end = (run.steps_done + 1) * clock.step
    first = math.floor((derivation.machine.now - start) / interval + _TIME_TOLERANCE) + 1
    end = math.ceil((step_end - start) / interval - _TIME_TOLERANCE)
    times = (start + number * interval for number in range(first, end))
    if derivation.population:
        for time in derivation.step_with_pauses(times):
            if not derivation.machine.stopped:  # the run's last frame shows that moment
                yield time
    else:
        run.step()  # with animals too, the plant changes at the start of a step
        yield from times
