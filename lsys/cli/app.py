"""The commands. Each imports what it needs when it is called."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from lsys.cli.jobs import Job
from lsys.cli.options import PATH, takes_model, tell_of_progress, whole_numbers
from lsys.cli.render import render
from lsys.cli.sweeping import sweep
from lsys.language.diagnostics import counted


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="open-lsys", message="lsys %(version)s")
def app() -> None:
    """Run L-system models of plants and insects. MODEL is a .l file, an example's name or a .lsys checkpoint.

    Try: lsys run insects/crossing
    """


@app.command()
@click.option("--out", type=PATH, metavar="DIR", help="Where to write.  [default: MODEL-results]")
@click.option("--save-at", callback=whole_numbers, metavar="N,N,...", help="Write a checkpoint after these steps.")
@click.option("--save-every", type=click.IntRange(min=1), metavar="N", help="Renew one checkpoint every N steps.")
@takes_model
def run(job: Job, out: Path | None, save_at: list[int] | None, save_every: int | None) -> None:
    """Simulate, and write the tables, plots, the final string and a picture."""
    from lsys.cli.simulation import Saving, simulate
    from lsys.run.results import prepare_folder

    tell_of_progress()
    prepare_folder(out := out or Path(f"{Path(job.name).stem}-results"))
    with job.running(out) as started:
        simulate(started, job.name, out, Saving(save_at or (), save_every))


@app.command()
@click.option("--homomorphism", is_flag=True, help="Print the string after the homomorphism.")
@click.option("--every", is_flag=True, help="Print a line after each step.")
@click.option("--quiet", is_flag=True, help="Print only the number of modules.")
@click.option("--trace", is_flag=True, help="Say which production rewrites which module.")
@click.option("--why", multiple=True, metavar="[FILE:]LINE", help="Trace, and say why this production does not apply.")
@click.option("--counts", is_flag=True, help="Say how often each production was applied.")
@takes_model
def derive(
    job: Job, homomorphism: bool, every: bool, quiet: bool, trace: bool, why: tuple[str, ...], counts: bool
) -> None:
    """Print the final string in cpfg's notation."""
    from lsys.cli.derivation import Showing, print_derivation

    if sys.stderr.isatty():
        tell_of_progress()
    print_derivation(job, Showing(homomorphism, every, quiet, trace, why, counts))


@app.command()
@takes_model
def check(job: Job) -> None:
    """Report errors and likely mistakes, without running. With --strict, a warning gives exit status 1."""
    warnings = job.model.warnings
    print(f"{job.name}: no errors, {counted(len(warnings), 'warning') if warnings else 'no warnings'}")
    if job.strict and warnings:
        sys.exit(1)


@app.command()
@click.option("--colour-by", metavar="FIELD", help="'module', or a field such as Leaf.area.")
@click.option("--follow", multiple=True, metavar="MODULE", help="Ring these modules, and let them leave trails.")
@takes_model
def view(job: Job, colour_by: str | None, follow: tuple[str, ...]) -> None:
    """Watch the derivation in a window, which follows your edits."""
    from lsys.cli.viewing import open_viewer

    tell_of_progress()
    open_viewer(job, colour_by, follow)


@app.command()
@click.argument("name", required=False)
@click.option("--out", type=PATH, default=Path(), metavar="DIR", help="Where to copy the example.")
def examples(name: str | None, out: Path) -> None:
    """List the examples, or copy the one called NAME here to edit it."""
    from lsys.cli.examples import copy_example, list_examples

    list_examples() if name is None else copy_example(name, out)


@app.command()
@click.argument("name", required=False)
def environments(name: str | None) -> None:
    """List the environment servers, or describe the one called NAME."""
    from lsys.cli.environments import describe_server, list_servers

    list_servers() if name is None else describe_server(name)


app.add_command(render)
app.add_command(sweep)
