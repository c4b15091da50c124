"""`lsys render`."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsys.cli.options import PATH, Job, takes_model, tell

if TYPE_CHECKING:
    from lsys.view.rendering import Progress

_SECONDS_BETWEEN_LINES = 5


def _numbers(_context: click.Context, option: click.Parameter, text: str | None) -> list[int] | None:
    separator, example = ("x", "800 or 800x600") if option.name == "size" else (",", "0,5,10")
    try:
        return None if text is None else [int(part) for part in text.lower().split(separator)]
    except ValueError:
        raise click.BadParameter(f"expected whole numbers, as in {example}") from None


@click.command()
@click.option("-o", "--out", type=PATH, required=True, metavar="FILE", help="What to write; the suffix is the format.")
@click.option("--size", callback=_numbers, metavar="W[xH]", help="In pixels. Without H, the height suits the model.")
@click.option("--azimuth", type=float, metavar="DEGREES", help="Look from this far around: 0 is from +z, 90 from +x.")
@click.option("--elevation", type=float, metavar="DEGREES", help="Look from this far up: 90 is from above.")
@click.option("--colour-by", metavar="FIELD", help="Colour by a field, such as Leaf.area, or by 'module'.")
@click.option("--at", callback=_numbers, metavar="N,N,...", help="Make the PNG a sheet of these steps.")
@click.option("--every", type=int, metavar="N", help="Put only every Nth step in a film or series.")
@click.option("--fps", type=float, metavar="N", help="A film's frames per second.  [default: 2 to 25, by its length]")
@takes_model
def render(job: Job, out: Path, **options: Any) -> None:
    """Write a picture, film or mesh. No display is needed.

    \b
    Pictures of the last step:  .png .svg .html
    Films of the derivation:    .gif .mp4
    Meshes of the last step:    .glb .gltf .obj .ply .vtp
    A series for ParaView:      .pvd
    """
    from lsys.view.render_options import order_of
    from lsys.view.rendering import carry_out

    order = order_of(out, **options)
    with job.running() as run, _showing_progress() as progress:
        carry_out(order, run, to_the_end=True, progress=progress)
        if order.at and run.steps_done < order.at[-1]:
            tell(f"{job.name}: warning: the model stopped at step {run.steps_done}, so the sheet ends there")
    print(out)


@contextmanager
def _showing_progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, a line as each task starts and then now and again."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = progress.TextColumn("{task.description}"), progress.MofNCompleteColumn(), progress.BarColumn()
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        row, told, told_of = bar.add_task("deriving", total=None), 0.0, ""

        def show(task: str, done: int, total: int) -> None:
            nonlocal told, told_of
            bar.update(row, description=task, completed=done, total=total)
            is_due = task != told_of or time.monotonic() - told > _SECONDS_BETWEEN_LINES
            if is_due and total > 1 and not console.is_terminal:
                tell(f"{task}: {done} of {total}")
                told, told_of = time.monotonic(), task

        yield show
