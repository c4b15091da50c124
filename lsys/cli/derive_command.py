"""`lsys derive`."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from lsys.cli.jobs import Job, reporting
from lsys.engine.module_string import packed
from lsys.run.derivation import RunSettings
from lsys.run.model import loaded_model_of
from lsys.run.run import Run


class Showing(NamedTuple):
    homomorphism: bool
    every: bool
    quiet: bool
    trace: bool
    why: Sequence[str]
    counts: bool


def print_derivation(job: Job, showing: Showing) -> None:
    """Whatever else is asked for, the last line is the final string."""
    if showing.trace or showing.why:
        _trace(job, showing)
        return
    with job.running() as run:
        while showing.every and not run.step(not run.finished).finished:
            _print_string(run, showing)
        _print_end(run.finish(), showing)


def _trace(job: Job, showing: Showing) -> None:
    from lsys.run.tracing import Tracer

    tracer = Tracer(loaded_model_of(job.model), showing.why, everything=showing.trace)
    derivation = tracer.start(RunSettings(seed=job.seed, steps=job.steps, strict=job.strict))
    with reporting(Run(derivation)) as run:
        while not run.finished:
            tracer.step(derivation, print)
            if showing.every and not run.finished:
                _print_string(run, showing)
        if showing.homomorphism:
            tracer.draw(derivation, print)
        _print_end(run, showing)


def _print_end(run: Run, showing: Showing) -> None:
    for file, line, production, times in run.firings if showing.counts else ():
        print(f"{times:13,}  {PurePath(file).name}:{line}  {production}")
    _print_string(run, showing)


def _print_string(run: Run, showing: Showing) -> None:
    if showing.quiet:
        sys.stdout.write(str(len(run.homomorphism()) if showing.homomorphism else run.size))
    else:
        sys.stdout.writelines(packed(run.homomorphism() if showing.homomorphism else run.string).text_chunks())
    print(flush=True)
