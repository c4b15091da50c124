"""`lsys render`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lsys.cli.help_pages import HelpCommand
from lsys.cli.jobs import Job, tell
from lsys.cli.options import PATH, takes_model, whole_numbers


@click.command(cls=HelpCommand, short_help="Write a picture, film, mesh or web page.")
@click.option("-o", "--out", type=PATH, required=True, metavar="FILE", help="What to write; the suffix is the format.")
@click.option(
    "--size", callback=whole_numbers, metavar="W[xH]", help="In pixels. Without H, the height suits the model."
)
@click.option("--azimuth", type=float, metavar="DEGREES", help="Look from this far around: 0 is from +z, 90 from +x.")
@click.option("--elevation", type=float, metavar="DEGREES", help="Look from this far up: 90 is from above.")
@click.option("--colour-by", metavar="FIELD", help="Colour by a field, such as Leaf.area, or by 'module'.")
@click.option("--at", callback=whole_numbers, metavar="N,N,...", help="Make the PNG a sheet of these steps.")
@click.option("--every", type=int, metavar="N", help="Put only every Nth step in a film or series.")
@click.option("--fps", type=float, metavar="N", help="A film's frames per second.  [default: 2 to 25, by its length]")
@takes_model
def render(job: Job, out: Path, **options: Any) -> None:
    """Write a picture, film, mesh or web page to the FILE of -o. No display is needed.

    \b
    Pictures of the last step:  .png .svg .html
    Films of the derivation:    .gif .mp4
    Meshes of the last step:    .glb .gltf .obj .ply .vtp
    A series for ParaView:      .pvd

    Try: lsys render insects/crossing -o film.gif
    """
    from lsys.run.progress import showing_progress
    from lsys.view.render.render_options import order_of
    from lsys.view.render.rendering import carry_out

    order = order_of(out, **options)
    with job.running() as run, showing_progress() as progress:
        carry_out(order, run, to_the_end=True, progress=progress)
        if order.at and run.steps_done < order.at[-1]:
            tell(f"{job.name}: warning: the model stopped at step {run.steps_done}, so the sheet ends there")
    print(out)
