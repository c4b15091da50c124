"""A checked model: every name has a place, every module a code, and every setting a value."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from lsys.errors import Location
from lsys.language import syntax as tree
from lsys.language.alphabet import Alphabet
from lsys.language.splines import Curve, Graph

BRANCH_END = -1  # stands for `=` among the codes of a right context
STEP_SLOT, LENGTH_SLOT = 0, 1  # of cpfg's predefined variables Q and Z


class Variable(NamedTuple):
    """`run` storage lasts for the run; `instance`, for one use of a sub-L-system; `call`, for a function's call.

    An `external` variable's slot, in the instance, says where a caller keeps it. Storage of its own follows.
    """

    storage: Literal["run", "instance", "external", "call"]
    slot: int
    shape: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Parameter(NamedTuple):
    """A parameter of a matched module. Modules are numbered across left context, predecessor and right context."""

    module: int
    field: int
    kept: bool = False  # read for a `...`, and so as it is in the string, whatever a block assigns


Names = Mapping[str, Variable | Parameter]


class Product(NamedTuple):
    """A module of a successor or an axiom."""

    code: int
    arguments: tuple[tree.Expression, ...]


class Rule(NamedTuple):
    number: int  # counts all the model's productions
    left: tuple[int, ...]
    predecessor: tuple[int, ...]
    right: tuple[int, ...]
    successor: tuple[Product, ...]
    names: Names
    text: tree.Production
    library_depth: int | None = None  # for a library's production: how far beyond the model's maximum depth it applies

    def parts(self) -> list[tree.Statement | None]:
        """Its statements and expressions, in the order in which they run."""
        arguments = (argument for product in self.successor for argument in product.arguments)
        return [*self.text.before, self.text.condition, self.text.weight, *self.text.after, *arguments]

    def nodes(self) -> Iterator[tree.Statement]:
        return tree.walk(*self.parts())

    def tested_names(self) -> list[tree.Name]:
        """The plain variables in the condition, each once."""
        nodes = tree.walk(self.text.condition)
        return list({n.name: n for n in nodes if isinstance(n, tree.Name) and not n.subscripts}.values())


class RuleSet(NamedTuple):
    rules: tuple[Rule, ...]
    by_head: Mapping[int, Sequence[Rule]]  # by the first type of the predecessor
    depth: int  # how often a decomposition or homomorphism may rewrite its own results
    states_depth: bool
    seed: int | None
    warns: bool  # of reaching `depth`


class System(NamedTuple):
    label: int
    ring: bool
    ignored: frozenset[int]  # codes that contexts pass over
    names: Names
    arrays: tuple[tuple[Variable, tuple[tree.Expression, ...]], ...]  # with their first values
    blocks: Mapping[str, tree.Block]
    growth: RuleSet
    decomposition: RuleSet
    homomorphism: RuleSet


class Library(NamedTuple):
    """What it has besides its productions, which follow the main system's own."""

    names: Names
    arrays: tuple[tuple[Variable, tuple[tree.Expression, ...]], ...]
    blocks: Mapping[str, tree.Block]


class Attachment(NamedTuple):
    """The codes of two modules, each with the number of a field."""

    rider: int
    rider_field: int
    host: int
    host_field: int
    takes_branch: bool


class Function(NamedTuple):
    text: tree.Declaration
    names: Names


class Program(NamedTuple):
    alphabet: Alphabet
    double: bool
    length: int
    axiom: tuple[Product, ...]
    axiom_text: tuple[tree.Module, ...]
    systems: tuple[System, ...]  # the first is the main one
    varied: Mapping[str, Variable]
    data: Mapping[str, tuple[Variable, Sequence[float]]]  # with their first values
    libraries: tuple[Library, ...]
    attachments: tuple[Attachment, ...]
    functions: Mapping[str, Function]
    tables: Mapping[str, tree.Declaration]
    environments: Mapping[str, tree.Setup]
    plots: Mapping[str, tree.Setup]
    texts: tuple[tree.Text, ...]  # in reading order; as a number, a string is its index here
    run_slots: int
    instance_slots: int
    graphs: Sequence[Graph]
    curves: Sequence[Curve]
    drawing_has_effects: bool  # the homomorphism draws random numbers, prints or assigns
    first_uses: Mapping[int, Location]  # where each code is first made
    at: Location

    @property
    def rules(self) -> list[Rule]:
        sets = (rules for s in self.systems for rules in (s.growth, s.decomposition, s.homomorphism))
        return [rule for rules in sets for rule in rules.rules]

    @property
    def globals(self) -> dict[str, Variable]:
        """The main system's variables and arrays, without the predefined ones and the data."""
        given = {*self.varied, *self.data}
        places = ((name, place) for name, place in self.systems[0].names.items() if name not in given)
        return {name: place for name, place in places if isinstance(place, Variable) and place.slot > LENGTH_SLOT}

    @property
    def results(self) -> dict[str, Variable]:
        """The globals that are no arrays, and are not marked as scratch by a `_` at their start."""
        return {name: place for name, place in self.globals.items() if not place.shape and name[0] != "_"}

    def nodes(self) -> Iterator[tree.Statement]:
        """Of all its statements and expressions."""
        owners: list[Library | System] = [*self.libraries, *self.systems]
        blocks = [block for owner in owners for block in (*owner.blocks.values(), *(v for _, v in owner.arrays))]
        blocks += [function.text.body for function in self.functions.values()]
        blocks += [product.arguments for product in self.axiom]
        for part in (*blocks, *(rule.parts() for rule in self.rules)):
            yield from tree.walk(*part)
