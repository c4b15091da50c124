"""How `--help` is laid out."""

from __future__ import annotations

from typing import Any

import click


class HelpOption(click.Option):
    """An option that is listed under a heading."""

    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class HelpCommand(click.Command):
    """Lists its own options first, and then the shared ones by their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                heading = option.heading if isinstance(option, HelpOption) else "Options"
                sections.setdefault(heading, []).append((record[0], option.help or ""))  # without click's "[x>=0]"
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class HelpGroup(click.Group):
    """Lists the commands in the order in which they were added."""

    command_class = HelpCommand

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)
