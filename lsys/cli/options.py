"""The options that the model commands share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

if TYPE_CHECKING:
    from lsys import Model, Run

PATH = click.Path(path_type=Path, readable=False)  # a missing file is a fault in the data, not in the usage
_COUNT = click.IntRange(min=0)
_COUNT.name = "whole number"


class Job(NamedTuple):
    """A loaded model, and how to run it."""

    name: str
    model: Model
    steps: int | None
    seed: int | None
    strict: bool
    loading: dict[str, Any]  # the arguments with which it was loaded

    @contextmanager
    def running(self, out: Path | None = None) -> Iterator[Run]:
        with reporting(self.model.start(self.seed, steps=self.steps, strict=self.strict, out=out)) as run:
            if self.steps is None and run.finished and run.firings:
                tell(f"{self.name}: warning: no step is taken; add a 'derivation length:' line, or pass --steps N")
            yield run


@contextmanager
def reporting(run: Run) -> Iterator[Run]:
    """Close the run and print its warnings when the block ends, however it does."""
    try:
        with run:
            yield run
    finally:
        tell(*run.warnings)


def tell(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)


def tell_of_progress() -> None:
    """Print what lsys logs."""
    import logging

    class Teller(logging.Handler):  # looks up sys.stderr each time, as a progress bar replaces it
        def emit(self, record: logging.LogRecord) -> None:
            tell(record.getMessage())

    logging.getLogger("lsys").addHandler(Teller())
    logging.getLogger("lsys").setLevel(logging.INFO)


def _pairs(_context: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict[str, str]:
    """As for a C compiler, -D with a name alone sets it to 1."""
    parts = [setting.partition("=") for setting in settings]
    if option.name == "limits" and not all(sign for _, sign, _ in parts):
        raise click.BadParameter("expected NAME=N, as in memory=8G")
    return {name.strip(): value if sign else "1" for name, sign, value in parts}


_LOADING = ("defines", "view", "env", "palette", "limits", "allow_folders", "allow_programs", "isolate")
_OPTIONS = (
    click.argument("name", metavar="MODEL"),
    click.option("--steps", type=_COUNT, metavar="N", help="Take N steps instead of the derivation length."),
    click.option("--seed", type=_COUNT, metavar="N", help="Derive all random numbers from N, not as cpfg does."),
    click.option("-D", "defines", multiple=True, callback=_pairs, metavar="NAME=VALUE", help="Override a #define."),
    click.option("--view", type=PATH, metavar="FILE.v", help="A cpfg view file."),
    click.option("--env", type=PATH, metavar="FILE.e", help="A vlab file that names the program for ?E."),
    click.option("--palette", type=PATH, metavar="FILE", help="A cpfg colour map (.map) or materials (.mat)."),
    click.option("--strict", is_flag=True, help="Make errors of division by zero, bad subscripts and NaN."),
    click.option("--limit", "limits", multiple=True, callback=_pairs, metavar="NAME=N", help="For example memory=8G."),
    click.option(
        "--allow-folder", "allow_folders", multiple=True, type=PATH, metavar="DIR", help="Let the model use DIR."
    ),
    click.option("--allow-programs", is_flag=True, help="Let the model start the programs that it names."),
    click.option("--isolate", is_flag=True, help="Run each installed server in a process of its own."),
)


def takes_model(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options, and call it with the `Job` that they describe."""

    @wraps(command)
    def load_and_call(name: str, steps: int | None, seed: int | None, strict: bool, **others: Any) -> None:
        from lsys.run.loading import load

        loading = {key: others.pop(key) for key in _LOADING}
        model = load(name, **loading)
        tell(*model.warnings)
        command(Job(name, model, steps, seed, strict, loading), **others)

    decorated: Callable[..., None] = load_and_call
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
