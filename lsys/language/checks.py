"""Checks the names, calls and statements of blocks and expressions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from lsys.language import formats
from lsys.language import syntax as tree
from lsys.language.builtins import BUILTINS, check_argument_count
from lsys.language.diagnostics import Report, counted, error, suggestion
from lsys.language.program import Names, Variable


class Checker:
    def __init__(self, file: tree.File, report: Report) -> None:
        self._file, self._report = file, report
        self.texts: dict[int, tree.Text] = {}
        self.elsewhere: dict[str, str] = {}  # a hint for each name that is defined, but in another scope

    def check(self, block: Iterable[tree.Statement | None], names: Names, in_function: bool = False) -> None:
        statements = [statement for statement in block if statement is not None]
        for node in tree.walk(*statements):
            with self._report.recovering():
                match node:
                    case tree.Name():
                        self._name(node, names)
                    case tree.Call():
                        self._call(node)
                    case tree.Record():
                        self._record(node)
                    case tree.Text():
                        self.texts[node.order] = node
                    case tree.Jump("return") if not in_function:
                        raise error(node.at, "'return' can be used only in a function")
        for jump in _outside_loops(statements):
            with self._report.recovering():
                raise error(jump.at, f"'{jump.keyword}' can be used only in a loop")

    def _name(self, node: tree.Name, names: Names) -> None:
        if node.name not in names:
            hint = self.elsewhere.get(node.name) or suggestion(
                node.name, (n for n in {*names, *self.elsewhere} if "." not in n)
            )
            raise error(node.at, f"'{node.name}' is not defined", hint)
        place = names[node.name]
        rank = len(place.shape) if isinstance(place, Variable) else 0
        if node.subscripts and not rank:
            raise error(node.at, f"'{node.name}' is not an array", "arrays are declared in a 'define:' block")
        if len(node.subscripts) != rank:
            raise error(node.at, f"array '{node.name}' takes {counted(rank, 'subscript')}, not {len(node.subscripts)}")

    def _call(self, call: tree.Call) -> None:
        if function := self._file.functions.get(call.name):
            check_argument_count(call, len(function.fields), len(function.fields))
            return
        if call.name not in BUILTINS:
            hint = suggestion(call.name, [*BUILTINS, *self._file.functions])
            if call.name in self._file.tables:
                hint = f"to add a row, write: record {call.name}(...);"
            raise error(call.at, f"there is no function called '{call.name}'", hint)
        check_argument_count(call, BUILTINS[call.name].fewest, BUILTINS[call.name].most)
        if call.name == "printf":
            template, *values = call.arguments
            if not isinstance(template, tree.Text):
                raise error(template.at, "expected a format in double quotes")
            if (wanted := formats.count_conversions(template)) != len(values):
                self._report.warn(template.at, f"this format prints {counted(wanted, 'number')}, not {len(values)}")

    def _record(self, record: tree.Record) -> None:
        table = self._file.tables.get(record.table)
        if table is None:
            hint = suggestion(record.table, self._file.tables) or "declare it with a 'table' line"
            raise error(record.at, f"there is no table called '{record.table}'", hint)
        if len(record.values) != len(table.fields):
            message = f"table '{table.name}' has {counted(len(table.fields), 'column')}, not {len(record.values)}"
            raise error(record.at, message, f"they are: {', '.join(field.name for field in table.fields)}")


def _outside_loops(block: Iterable[tree.Statement]) -> Iterator[tree.Jump]:
    waiting = list(block)
    while waiting:
        statement = waiting.pop()
        if isinstance(statement, tree.If):
            waiting += *statement.then, *statement.otherwise
        elif isinstance(statement, tree.Jump) and statement.keyword != "return":
            yield statement


def assigned(*block: tree.Statement | None) -> list[str]:
    """The plain variables that a block assigns, in reading order."""
    nodes = tree.walk(*block)
    return [node.target.name for node in nodes if isinstance(node, tree.Assignment) and not node.target.subscripts]


def reachable(nodes: Iterable[tree.Statement], functions: Mapping[str, tree.Declaration]) -> Iterator[tree.Statement]:
    """`nodes`, and those of every function that they can call."""
    waiting, unseen = list(nodes), dict(functions)
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, tree.Call) and node.name in unseen:
            waiting += tree.walk(*unseen.pop(node.name).body)
