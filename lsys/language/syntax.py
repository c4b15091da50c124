"""The syntax tree: a model as its author wrote it, before names are checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from lsys.errors import Location


class Number(NamedTuple):
    value: float
    at: Location


class Text(NamedTuple):
    value: str
    at: Location
    order: int = 0  # where it stands in the preprocessed text


class Name(NamedTuple):
    """A variable, or with `subscripts` an element of an array."""

    name: str
    at: Location
    subscripts: tuple[Expression, ...] = ()


class Call(NamedTuple):
    name: str
    arguments: tuple[Expression, ...]
    at: Location


class Operation(NamedTuple):
    """A unary or binary operator, or `?` with its three operands."""

    operator: str
    operands: tuple[Expression, ...]
    at: Location
    doubtful: bool = False  # written as `-a^b` or `a < b < c`


Expression: TypeAlias = Number | Text | Name | Call | Operation


_FORMAT_ARGUMENTS = {"error": 0, "warning": 0, "printf": 0, "fprintf": 1}


def addressed(call: Call) -> list[Name]:
    """The variables that a call is given as `&x`."""
    operands = (a.operands[0] for a in call.arguments if isinstance(a, Operation) and a.operator == "&")
    return [operand for operand in operands if isinstance(operand, Name)]


def numeric_arguments(call: Call) -> list[Expression]:
    """Of `printf` or a call on a file: those that are not its format, its file's name and mode, or `&x`."""
    if call.name == "fopen":
        return []
    if call.name in ("fscanf", "fscan"):
        return [call.arguments[0]]
    return [a for index, a in enumerate(call.arguments) if index != _FORMAT_ARGUMENTS.get(call.name)]


class Assignment(NamedTuple):
    target: Name
    operator: str  # empty for `=`, "+" for `+=`
    value: Expression
    at: Location


class If(NamedTuple):
    condition: Expression
    then: Block
    otherwise: Block


class Loop(NamedTuple):
    """`while`, `do` and `for`."""

    setup: Block
    condition: Expression
    advance: Block
    body: Block
    tests_first: bool
    at: Location


class Jump(NamedTuple):
    keyword: str  # break, continue or return
    value: Expression | None
    at: Location


class Record(NamedTuple):
    table: str
    values: tuple[Expression, ...]
    at: Location


Statement: TypeAlias = Assignment | If | Loop | Jump | Record | Expression
Block: TypeAlias = tuple[Statement, ...]


def walk(*roots: Statement | None) -> Iterator[Statement]:
    """The nodes and all their descendants, in reading order."""
    waiting = list(reversed(roots))
    while waiting:
        node = waiting.pop()
        if node is None:
            continue
        yield node
        match node:
            case Name(subscripts=children) | Call(arguments=children) | Operation(operands=children):
                waiting += reversed(children)
            case Record():
                waiting += reversed(node.values)
            case Assignment():
                waiting += node.value, node.target
            case If():
                waiting += reversed((node.condition, *node.then, *node.otherwise))
            case Loop():
                waiting += reversed((*node.setup, node.condition, *node.advance, *node.body))
            case Jump():
                waiting.append(node.value)


class Argument(NamedTuple):
    field: Name | None  # the left side of `field = value`
    value: Expression


class Module(NamedTuple):
    name: str
    arguments: tuple[Argument, ...]
    open_ended: bool  # the arguments end in `...`
    declared: bool
    at: Location


class Production(NamedTuple):
    left: tuple[Module, ...]
    predecessor: tuple[Module, ...]
    right: tuple[Module, ...]
    before: Block
    condition: Expression | None
    after: Block
    successor: tuple[Module, ...]
    weight: Expression | None
    at: Location


class Declaration(NamedTuple):
    """A `module`, a `table`, or with a body a `function`."""

    name: str
    fields: tuple[Name, ...]
    at: Location
    body: Block = ()
    defaults: tuple[Expression | None, ...] = ()  # of a module's fields
    library: int | None = None  # the number of the one that holds this function


class Attachment(NamedTuple):
    """`attach Rider(field) to Host(field)`, or with its branch `attach [Rider(field)] to Host(field)`."""

    rider: Name
    rider_field: Name
    host: Name
    host_field: Name
    takes_branch: bool


class Option(NamedTuple):
    name: Name
    value: OptionValue


OptionValue: TypeAlias = Expression | list["OptionValue"]


class Setup(NamedTuple):
    """`name: subject(options)`. An `environment` has its server as the subject, and a `plot` its table."""

    name: str
    subject: Name | None
    options: tuple[Option, ...]
    at: Location


class Column(NamedTuple):
    names: tuple[Name, ...]  # its own, and other spellings
    is_key: bool
    kind: str  # of what is none of its words: number, text, row, file, or nothing
    other: Name | None  # the data that it names a row or file of
    words: tuple[tuple[str, Expression], ...]
    default: OptionValue | None


class DataDeclaration(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    sources: tuple[Text, ...]
    ignored: tuple[str, ...]  # patterns of keys
    at: Location


class Definition(NamedTuple):
    """An array, or an `external` variable, in a `define:` block. The target's subscripts are the array's shape."""

    target: Name
    values: tuple[Expression, ...]
    external: bool


@dataclass
class Section:
    """The productions proper, the decomposition or the homomorphism."""

    productions: list[Production] = field(default_factory=list)
    depth: Expression | None = None
    seed: Expression | None = None
    warnings: bool = False


@dataclass
class System:
    """From `lsystem:` to `endlsystem`, or from `library` to `endlibrary`."""

    at: Location
    label: str = ""
    length: Expression | None = None
    axiom: tuple[Module, ...] | None = None
    ring: bool = False
    listed: tuple[str, ...] = ()  # by `ignore:` or `consider:`
    considers: bool = False
    definitions: list[Definition] = field(default_factory=list)
    blocks: list[tuple[str, Block]] = field(default_factory=list)  # start, starteach, endeach, end
    blocks_before_length: int = 0
    growth: Section = field(default_factory=Section)
    decomposition: Section = field(default_factory=Section)
    homomorphism: Section = field(default_factory=Section)


@dataclass
class File:
    systems: list[System] = field(default_factory=list)
    libraries: list[System] = field(default_factory=list)  # parts of the first system
    data: dict[str, DataDeclaration] = field(default_factory=dict)
    attachments: list[Attachment] = field(default_factory=list)
    double: bool = False
    modules: dict[str, Declaration] = field(default_factory=dict)
    tables: dict[str, Declaration] = field(default_factory=dict)
    functions: dict[str, Declaration] = field(default_factory=dict)
    environments: dict[str, Setup] = field(default_factory=dict)
    plots: dict[str, Setup] = field(default_factory=dict)
