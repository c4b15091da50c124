"""The layout of the `--help` pages."""

from __future__ import annotations

from typing import Any

import click

_DEFAULT_HEADING = "Options"


class HelpOption(click.Option):
    """An option that is listed under a heading."""

    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class HelpCommand(click.Command):
    """A command whose help lists its own options first, and then the shared options under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows_by_heading: dict[str, list[tuple[str, str]]] = {_DEFAULT_HEADING: []}
        for option in self.get_params(ctx):
            if not isinstance(option, click.Option):
                continue
            record = option.get_help_record(ctx)
            if record is None:
                continue
            flags, _ = record  # click's own description would end in a range such as "[x>=0]"
            heading = option.heading if isinstance(option, HelpOption) else _DEFAULT_HEADING
            rows_by_heading.setdefault(heading, []).append((flags, option.help or ""))
        for heading, rows in rows_by_heading.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class HelpGroup(click.Group):
    """A group whose help lists the commands in the order in which they were added."""

    command_class = HelpCommand

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)
