"""Checks the names, calls and statements of blocks and expressions."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

from lsys.errors import Location, Report, counted, error, suggestion
from lsys.io.text_files import LIBRARY, read_source
from lsys.language import printf
from lsys.language import syntax as tree
from lsys.language.builtins import BUILTINS, UNSUPPORTED, check_argument_count
from lsys.language.program import Names, Variable

_OTHER_SPELLINGS = {
    "random": "ran(x) is uniform from 0 to x",
    "rand": "ran(x) is uniform from 0 to x",
    "runif": "ran(x) is uniform from 0 to x",
    "rnorm": "nran(mean, deviation) is normal",
    "rbinom": "biran(trials, chance) is binomial",
    "ifelse": "write condition ? then : otherwise",
    "pow": "a power is written a^b",
    "round": "trunc(x) rounds to the nearest integer",
    "ln": "log(x) is the natural logarithm",
    "atan2": "atan(x, y) is the angle of the point (x, y)",
    "not": "write !",
}


def _missing_definition(name: str) -> str:
    for path in sorted(LIBRARY.glob("*.l")):
        if re.search(rf"(?m)^#define {re.escape(name)}\b", read_source(path).text):
            return f"add the line: #include <{path.name}>"
    return f"add '#define {name} 3.14159265', but note that angles are in degrees" if name.lower() == "pi" else ""


class Checker:
    def __init__(self, file: tree.File, graphs: int, curves: int, report: Report) -> None:
        self._file, self._report = file, report
        self._splines = {"func": graphs, **{f"curve{part}": curves for part in ("X", "Y", "Z", "GAL")}}
        self.unsupported: dict[str, Location] = {}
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
                node.name, (n for n in {*names, *self.elsewhere} if not n[0].isdigit())
            )
            hint = _missing_definition(node.name) or hint or f"a global is set in start: {{ {node.name} = 0; }}"
            raise error(node.at, f"'{node.name}' is not defined", hint)
        place = names[node.name]
        rank = len(place.shape) if isinstance(place, Variable) else 0
        if node.subscripts and not rank:
            raise error(node.at, f"'{node.name}' is not an array", "arrays are declared in a 'define:' block")
        if len(node.subscripts) != rank:
            raise error(node.at, f"array '{node.name}' takes {counted(rank, 'subscript')}, not {len(node.subscripts)}")

    def _call(self, call: tree.Call) -> None:
        targets = tree.addressed(call)
        scans = call.name in ("fscanf", "fscan") and call.name not in self._file.functions
        if targets and not scans:
            raise error(targets[0].at, "'&' can be used only in fscanf")
        if function := self._file.functions.get(call.name):
            check_argument_count(call, len(function.fields), len(function.fields))
            return
        if call.name not in BUILTINS:
            hint = _OTHER_SPELLINGS.get(call.name) or suggestion(call.name, [*BUILTINS, *self._file.functions])
            if call.name in self._file.tables:
                hint = f"to add a row, write: record {call.name}(...);"
            raise error(call.at, f"there is no function called '{call.name}'", hint)
        check_argument_count(call, BUILTINS[call.name].fewest, BUILTINS[call.name].most)
        if call.name in UNSUPPORTED:
            self.unsupported.setdefault(f"{call.name}() (it gives 0)", call.at)
        elif self._splines.get(call.name) == 0:
            line = "function:" if call.name == "func" else "curve:"
            raise error(
                call.at, f"'{call.name}' has nothing to read", f"name its file on a '{line}' line of a view file"
            )
        elif call.name == "fopen":
            _quoted(call.arguments[0], "a file's name")
            if not re.fullmatch("[rwa][tb]?", _quoted(call.arguments[1], "a mode").value):
                raise error(call.arguments[1].at, 'expected "r", "w" or "a"')
        elif scans:
            wanted = printf.count_scanned(_quoted(call.arguments[1], "a format"))
            if not wanted == len(targets) == len(call.arguments) - 2 or tree.addressed(
                call._replace(arguments=call.arguments[:1])
            ):
                raise error(call.at, f"expected a file, a format and {counted(wanted, 'variable')}, each written as &x")
        elif call.name in ("error", "warning", "printf", "fprintf"):
            template, *values = call.arguments[call.name == "fprintf" :]
            if (wanted := printf.count_conversions(_quoted(template, "a format"))) != len(values):
                self._report.warn(template.at, f"this format prints {counted(wanted, 'number')}, not {len(values)}")

    def _record(self, record: tree.Record) -> None:
        if targets := tree.addressed(tree.Call("", record.values, record.at)):
            raise error(targets[0].at, "'&' can be used only in fscanf")
        table = self._file.tables.get(record.table)
        if table is None:
            hint = suggestion(record.table, self._file.tables) or "declare it with a 'table' line"
            raise error(record.at, f"there is no table called '{record.table}'", hint)
        if len(record.values) != len(table.fields):
            message = f"table '{table.name}' has {counted(len(table.fields), 'column')}, not {len(record.values)}"
            raise error(record.at, message, f"they are: {', '.join(field.name for field in table.fields)}")


def _quoted(argument: tree.Expression, what: str) -> tree.Text:
    if not isinstance(argument, tree.Text):
        raise error(argument.at, f"expected {what} in double quotes")
    return argument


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
    targets = []
    for node in tree.walk(*block):
        if isinstance(node, tree.Assignment):
            targets.append(node.target)
        elif isinstance(node, tree.Call):
            targets += tree.addressed(node)
    return [target.name for target in targets if not target.subscripts]


def reachable(nodes: Iterable[tree.Statement], functions: Mapping[str, tree.Declaration]) -> Iterator[tree.Statement]:
    """`nodes`, and those of every function that they can call."""
    waiting, unseen = list(nodes), dict(functions)
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, tree.Call) and node.name in unseen:
            waiting += tree.walk(*unseen.pop(node.name).body)
