"""The options that the model commands share."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial, reduce, wraps
from pathlib import Path
from typing import Any

import click

from lsys.cli.help_pages import HelpOption
from lsys.cli.jobs import find_job, tell

PATH = click.Path(path_type=Path, readable=False)  # a missing file is a fault in the data, not in the usage
_COUNT = click.IntRange(min=0)
_COUNT.name = "whole number"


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


def _data(_context: click.Context, _option: click.Parameter, settings: tuple[str, ...]) -> dict[str, list[Path]]:
    data: dict[str, list[Path]] = {}
    for name, _, path in (setting.partition("=") for setting in settings):
        if not path:
            raise click.BadParameter("expected NAME=PATH, as in species=pine.yml")
        data.setdefault(name.strip(), []).append(Path(os.path.expanduser(path)))
    return data


def whole_numbers(_context: click.Context, option: click.Parameter, text: str | None) -> list[int] | None:
    separator, example = ("x", "800 or 800x600") if option.name == "size" else (",", "0,5,10")
    try:
        return None if text is None else [int(part) for part in text.lower().split(separator)]
    except ValueError:
        raise click.BadParameter(f"expected whole numbers, as in {example}") from None


_Command = Callable[..., None]
_common = partial(click.option, cls=HelpOption, heading="The model and its run")
_cpfg = partial(click.option, cls=HelpOption, heading="Files of a cpfg model, where lsys does not find them itself")
_guard = partial(click.option, cls=HelpOption, heading="Permissions and limits")
PERMISSIONS = (
    _guard(
        "--allow-folder",
        "allow_folders",
        multiple=True,
        type=PATH,
        metavar="DIR",
        help="Let the model use files under DIR.",
    ),
    _guard("--allow-programs", is_flag=True, help="Let the model start the programs that it names."),
)
_LOADING = ("defines", "view", "env", "palette", "data", "limits", "allow_folders", "allow_programs", "isolate")
_OPTIONS = (
    click.argument("name", metavar="MODEL"),
    _common(
        "-D", "defines", multiple=True, callback=_pairs, metavar="NAME=VALUE", help="Change a #define. May be repeated."
    ),
    _common("--steps", type=_COUNT, metavar="N", help="End at step N instead of the derivation length."),
    _common(
        "--seed",
        type=_COUNT,
        metavar="N",
        help="Seed the random numbers. Without it, each run of a model gets the same ones.",
    ),
    _common(
        "--data",
        multiple=True,
        callback=_data,
        metavar="NAME=PATH",
        help="Read this file or folder for the line 'data NAME'.",
    ),
    _common("--strict", is_flag=True, help="Stop at division by zero, bad subscripts and NaN."),
    _common("--row", type=_COUNT, metavar="N", help="Repeat run N of the sweep whose folder is MODEL."),
    _cpfg("--view", type=PATH, metavar="FILE.v", help="A view file."),
    _cpfg("--env", type=PATH, metavar="FILE.e", help="A file that names the program for ?E."),
    _cpfg("--palette", type=PATH, metavar="FILE", help="A colour map (.map) or materials (.mat)."),
    *PERMISSIONS,
    _guard(
        "--limit", "limits", multiple=True, callback=_pairs, metavar="NAME=N", help="Change a limit, as in memory=8G."
    ),
    _guard("--isolate", is_flag=True, help="Run each installed server in a process of its own."),
)


def with_options(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


def takes_model(command: _Command) -> _Command:
    """Give a command the shared options, and call it with the `Job` that they describe."""

    @wraps(command)
    def load_and_call(
        name: str, row: int | None, steps: int | None, seed: int | None, strict: bool, **others: Any
    ) -> None:
        job = find_job(name, row, steps, seed, strict, {key: others.pop(key) for key in _LOADING})
        tell(*job.model.warnings)
        command(job, **others)

    return with_options(*_OPTIONS)(load_and_call)
