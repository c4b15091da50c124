"""`lsys derive`: prints a model's string, and can trace the productions."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from lsys.cli.jobs import Job, closing_with_warnings
from lsys.engine.module_string import packed
from lsys.run.derivation import RunSettings
from lsys.run.model import loaded_model_of
from lsys.run.run import Run


class DeriveOptions(NamedTuple):
    """What to print. Each field is an option of `lsys derive`, which `app.py` explains."""

    homomorphism: bool
    every: bool
    quiet: bool
    trace: bool
    why: Sequence[str]
    counts: bool


def print_derivation(job: Job, options: DeriveOptions) -> None:
    """Run the model and print what the options ask for. The last line is always the final string."""
    if options.trace or options.why:
        _print_traced_derivation(job, options)
        return
    with job.running() as run:
        if options.every:
            while not run.finished:
                run.step()
                _print_intermediate_string(run, options)
        run.finish()
        _print_end(run, options)


def _print_traced_derivation(job: Job, options: DeriveOptions) -> None:
    from lsys.run.tracing import Tracer  # most derivations are not traced

    tracer = Tracer(loaded_model_of(job.model), options.why, everything=options.trace)
    derivation = tracer.start(RunSettings(seed=job.seed, steps=job.steps, strict=job.strict))
    with closing_with_warnings(Run(derivation)) as run:
        while not run.finished:
            tracer.step(derivation, print)
            if options.every:
                _print_intermediate_string(run, options)
        if options.homomorphism:
            tracer.draw(derivation, print)
        _print_end(run, options)


def _print_intermediate_string(run: Run, options: DeriveOptions) -> None:
    if not run.finished:  # the final string comes after the counts
        _print_string(run, options)


def _print_end(run: Run, options: DeriveOptions) -> None:
    if options.counts:
        for firing in run.firings:
            print(f"{firing.times:13,}  {PurePath(firing.file).name}:{firing.line}  {firing.production}")
    _print_string(run, options)


def _print_string(run: Run, options: DeriveOptions) -> None:
    if options.quiet:
        size = len(run.homomorphism()) if options.homomorphism else run.size
        sys.stdout.write(str(size))
    else:
        string = run.homomorphism() if options.homomorphism else run.string
        sys.stdout.writelines(packed(string).text_chunks())  # in chunks, as the whole text may be very large
    print(flush=True)
