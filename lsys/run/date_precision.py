"""Decides how precisely the dates of a table are written.

The model decides this, and not the rows, so that all the pieces of a file agree.
"""

from __future__ import annotations

from datetime import time

from lsys.io.calendar_units import SECONDS_PER_DAY
from lsys.io.timestamp_text import DateUnit
from lsys.language import syntax as tree
from lsys.language.animal_words import Event
from lsys.language.program import Program
from lsys.language.semantics.checks import reachable_nodes


def date_unit(program: Program, table: str) -> DateUnit:
    """The longest unit that shows every time at which the table can get a row."""
    clock = program.clock
    if clock is None or clock.start is None:
        return "D"  # there are no dates to write
    if clock.step % 1 != 0 or clock.start.microsecond or _has_rows_within_steps(program, table):
        return "us"
    if clock.step % SECONDS_PER_DAY != 0 or clock.start.time() != time():
        return "s"
    return "D"


def _has_rows_within_steps(program: Program, table: str) -> bool:
    """Whether the table can get a row at the time of an animal's event."""
    fauna = program.fauna
    if fauna is None or table not in program.tables:
        return False
    if program.tables[table].at == fauna.at:  # the walk server has declared this table
        return True

    rules = [rule for section in fauna.sections if section.event != Event.STEP for rule in section.rules]
    functions = {name: function.text for name, function in program.functions.items()}
    for node in reachable_nodes((node for rule in rules for node in rule.nodes()), functions):
        if isinstance(node, tree.Record) and node.table == table:
            return True
        if isinstance(node, tree.Call) and node.name == "stop":  # then `endeach` runs at the time of the event
            return True
    return False
