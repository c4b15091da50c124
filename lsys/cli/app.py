"""The commands. Each imports what it needs when it is called."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from lsys.cli.help_pages import HelpGroup
from lsys.cli.jobs import Job
from lsys.cli.options import PATH, takes_model, tell_of_progress, whole_numbers
from lsys.cli.render_command import render
from lsys.cli.sweep_command import sweep
from lsys.errors import counted


@click.group(cls=HelpGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="open-lsys", message="lsys %(version)s")
def app() -> None:
    """Run L-system models of plants, forests and insects.

    \b
    lsys run insects/crossing    run an example
    lsys examples                see what else is shipped
    lsys run --help              see a command's options
    """


@app.command(short_help="Run a model, and write its tables, plots and picture.")
@click.option("-o", "--out", type=PATH, metavar="DIR", help="Where to write.  [default: MODEL-results]")
@click.option("--save-at", callback=whole_numbers, metavar="N,N,...", help="Write a checkpoint after these steps.")
@click.option(
    "--save-every", type=click.IntRange(min=1), metavar="N", help="Renew the checkpoint latest.lsys every N steps."
)
@takes_model
def run(job: Job, out: Path | None, save_at: list[int] | None, save_every: int | None) -> None:
    """Run a model, and write its tables as CSV, its plots, its final string and a picture.

    MODEL is a .l file, an example's name, or a .lsys checkpoint to go on from.

    Try: lsys run insects/crossing -D BEETLES=20 --seed 1
    """
    from lsys.cli.run_command import Saving, simulate
    from lsys.io.output import prepare_folder

    tell_of_progress()
    prepare_folder(out := out or Path(f"{Path(job.name).stem}-results"))
    with job.running(out) as started:
        simulate(started, job.name, out, Saving(save_at or (), save_every))


@app.command(short_help="Print a model's string, or trace its productions.")
@click.option("--homomorphism", is_flag=True, help="Print the string as it is drawn.")
@click.option("--every", is_flag=True, help="Print the string after each step.")
@click.option("--quiet", is_flag=True, help="Print only the number of modules.")
@click.option("--trace", is_flag=True, help="Say which production rewrites which module.")
@click.option(
    "--why",
    multiple=True,
    metavar="[FILE:]LINE",
    help="Say where the production at this line applies, and why not elsewhere.",
)
@click.option("--counts", is_flag=True, help="Say how often each production was applied.")
@takes_model
def derive(
    job: Job, homomorphism: bool, every: bool, quiet: bool, trace: bool, why: tuple[str, ...], counts: bool
) -> None:
    """Run a model, and print its final string of modules.

    Try: lsys derive tutorial/01-first-rule --every
    """
    from lsys.cli.derive_command import Showing, print_derivation

    if sys.stderr.isatty():
        tell_of_progress()
    print_derivation(job, Showing(homomorphism, every, quiet, trace, why, counts))


@app.command(short_help="Report errors and likely mistakes, without running.")
@takes_model
def check(job: Job) -> None:
    """Report errors and likely mistakes, without running. With --strict, a warning gives exit status 1."""
    warnings = job.model.warnings
    print(f"{job.name}: no errors, {counted(len(warnings), 'warning') if warnings else 'no warnings'}")
    if job.strict and warnings:
        sys.exit(1)


@app.command(short_help="Watch a model in a window that follows your edits.")
@click.option("--colour-by", metavar="FIELD", help="Colour by a field, such as Leaf.area, or by 'module'.")
@click.option("--follow", multiple=True, metavar="MODULE", help="Ring these modules, and let them leave trails.")
@takes_model
def view(job: Job, colour_by: str | None, follow: tuple[str, ...]) -> None:
    """Watch a model in a window that follows your edits.

    Try: lsys view insects/crossing --follow Bug
    """
    from lsys.cli.view_command import open_viewer

    tell_of_progress()
    open_viewer(job, colour_by, follow)


app.add_command(render)
app.add_command(sweep)


@app.command(short_help="List the examples, or copy one to edit it.")
@click.argument("name", required=False)
@click.option("-o", "--out", type=PATH, default=Path(), metavar="DIR", help="Where to copy it.  [default: here]")
def examples(name: str | None, out: Path) -> None:
    """List the examples, or copy the one called NAME with its data and its experiment.

    \b
    lsys examples insects           list one group
    lsys examples insects/spacing   copy spacing.l and spacing.toml here
    """
    from lsys.cli.examples_command import list_or_copy

    list_or_copy(name, out)


@app.command(short_help="List the servers for touch, light and more, or describe one.")
@click.argument("name", required=False)
def environments(name: str | None) -> None:
    """List the environment servers, or describe the one called NAME.

    A server answers a model's questions about space, such as which leaves touch or how much light each gets.
    """
    from lsys.cli.environments_command import describe_server, list_servers

    list_servers() if name is None else describe_server(name)
