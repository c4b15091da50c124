"""From the syntax tree to a `Program`: makes its rules, and checks the model as a whole."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

from lsys.errors import Location, Report, error, suggestion
from lsys.language import syntax as tree
from lsys.language.alphabet import Alphabet
from lsys.language.builtins import BUILTINS, whole_number
from lsys.language.program import (
    Attachment,
    Function,
    Library,
    Product,
    Program,
    Rule,
    RuleSet,
    System,
    Variable,
)
from lsys.language.semantics.checks import Checker, reachable
from lsys.language.semantics.patterns import Patterns
from lsys.language.semantics.scopes import Arrays, Scope, Scopes, new_variables
from lsys.language.splines import Curve, Graph
from lsys.limits import Limits


class Surroundings(NamedTuple):
    """What a model has besides its statements."""

    macros: Iterable[str]  # for suggestions
    graphs: Sequence[Graph]
    curves: Sequence[Curve]
    varied: Sequence[str]  # names that every part of the model can read, and that each run sets
    data: Arrays  # that every part can read


def resolve(file: tree.File, surroundings: Surroundings, limits: Limits, report: Report) -> Program:
    return _Resolver(file, surroundings, limits, report).program()


class _Resolver:
    def __init__(self, file: tree.File, surroundings: Surroundings, limits: Limits, report: Report) -> None:
        self._file, self._report = file, report
        macros, self._graphs, self._curves, varied, data = surroundings
        self._alphabet = Alphabet()
        self._checker = Checker(file, len(self._graphs), len(self._curves), report)
        self._checker.elsewhere = dict.fromkeys(macros, "its #define must come before this line")
        self._rule_numbers = count()
        self._first_uses: dict[int, Location] = {}
        self._labels = [_label(system) for system in file.systems]
        for check in (self._check_tables, self._check_labels):
            with report.recovering():
                check()
        self._scopes = Scopes(file, varied, data, limits, report)

    def program(self) -> Program:
        file, main, scopes = self._file, self._file.systems[0], self._scopes.systems
        functions = {name: Function(text, self._scopes.of_function(text)) for name, text in file.functions.items()}
        for function in functions.values():
            self._checker.check(function.text.body, function.names, in_function=True)
        libraries = tuple(map(self._library, file.libraries, self._scopes.libraries))
        axiom: tuple[Product, ...] = ()
        with self._report.recovering():
            modules = [module for part in (*file.libraries, main) for module in part.axiom or ()]
            axiom = self._products(modules, Patterns(self._alphabet, file.modules))
            self._checker.check((argument for product in axiom for argument in product.arguments), scopes[0])
        systems = [self._system(main, scopes[0], file.libraries)]
        self._checker.elsewhere |= {
            name: f"to share the main L-system's, add: define: {{ external {name}; }}" for name in scopes[0]
        }
        systems += [self._system(system, scope) for system, scope in zip(file.systems[1:], scopes[1:], strict=True)]
        has_effects = self._check_drawing(systems)
        attachments = []
        for attachment in file.attachments:
            with self._report.recovering():
                rider, host = self._field(*attachment[:2]), self._field(*attachment[2:4])
                attachments.append(Attachment(*rider, *host, attachment.takes_branch))
        length = 0
        with self._report.recovering():
            length = whole_number(main.length, "the derivation length") if main.length else 0
        self._report.raise_errors()
        if unsupported := self._checker.unsupported:
            self._report.warn(next(iter(unsupported.values())), f"not supported: {', '.join(unsupported)}")
        return Program(
            alphabet=self._alphabet,
            double=file.double,
            length=length,
            axiom=axiom,
            axiom_text=main.axiom or (),
            # Only now are all the codes known.
            systems=tuple(s._replace(ignored=self._ignored(t)) for s, t in zip(systems, file.systems, strict=True)),
            varied=self._scopes.varied,
            data=self._scopes.data,
            libraries=libraries,
            attachments=tuple(attachments),
            functions=functions,
            tables=file.tables,
            environments=file.environments,
            plots=file.plots,
            texts=tuple(text for _, text in sorted(self._checker.texts.items())),
            run_slots=self._scopes.slots["run"],
            instance_slots=self._scopes.slots["instance"],
            graphs=self._graphs,
            curves=self._curves,
            drawing_has_effects=has_effects,
            first_uses=self._first_uses,
            at=main.at,
        )

    def _check_tables(self) -> None:
        files = {name.lower(): f"environment {name}" for name in self._file.environments}  # servers record too
        for name, table in self._file.tables.items():
            if (other := files.setdefault(name.lower(), f"table {name}")) != f"table {name}":
                raise error(table.at, f"this table and {other} would write to the same file", "rename one of them")
            for field in table.fields:
                if field.name == "step":
                    raise error(field.at, "every table already has a 'step' column", "leave it out")

    def _field(self, module: tree.Name, field: tree.Name) -> tuple[int, int]:
        """A declared module's code, and the number of its field."""
        if module.name not in self._file.modules:
            hint = suggestion(module.name, self._file.modules)
            raise error(module.at, f"no module called '{module.name}' is declared", hint)
        fields = tuple(name.name for name in self._file.modules[module.name].fields)
        if field.name not in fields:
            raise error(field.at, f"'{module.name}' has no field '{field.name}'", suggestion(field.name, fields))
        code = self._alphabet.enter(tree.Module(module.name, (), True, True, module.at), len(fields), fields)
        return code, fields.index(field.name)

    def _check_labels(self) -> None:
        for index, system in enumerate(self._file.systems):
            if self._labels.index(self._labels[index]) != index:
                raise error(system.at, "each L-system needs a number of its own as its label")

    def _library(self, system: tree.System, scope: Scope) -> Library:
        """The arrays and blocks of a library, or of a system."""
        arrays = []
        for definition in system.definitions:
            variable = scope[definition.target.name]
            self._checker.check(definition.values, scope)
            if definition.values and not definition.external and isinstance(variable, Variable):
                arrays.append((variable, definition.values[: variable.size]))
        for _, block in system.blocks:
            self._checker.check(block, scope)
        return Library(scope, tuple(arrays), dict(system.blocks))

    def _system(self, system: tree.System, scope: Scope, libraries: Sequence[tree.System] = ()) -> System:
        own = self._library(system, scope)
        growth, decomposition, homomorphism = (
            self._rule_set(getattr(system, kind), scope, kind, [getattr(library, kind) for library in libraries])
            for kind in ("growth", "decomposition", "homomorphism")
        )
        return System(_label(system), system.ring, frozenset(), *own, growth, decomposition, homomorphism)

    def _ignored(self, system: tree.System) -> frozenset[int]:
        def listed(name: str) -> bool:
            return name in system.listed or (name.startswith("E.") and "E" in system.listed)

        by_libraries = self._alphabet.named(*(name for library in self._file.libraries for name in library.listed))
        return frozenset([*self._alphabet.where(lambda kind: listed(kind.name) != system.considers), *by_libraries])

    def _rule_set(self, section: tree.Section, scope: Scope, kind: str, added: Sequence[tree.Section]) -> RuleSet:
        """`added` has each library's section of this kind."""
        rules = []
        for production in section.productions:
            if production.weight and (kind != "growth" or section.seed is None):
                hint = "weights choose among the main productions of an L-system that has a 'seed:' line"
                self._report.warn(production.weight.at, "this weight has no effect", hint)
            with self._report.recovering():
                rules.append(self._rule(production, scope))
        for part, names in zip(added, self._scopes.libraries, strict=False):
            for production in part.productions:
                with self._report.recovering():
                    rules.append(self._rule(production, names)._replace(library_depth=_depth(part)))
        depth, seed = 1, None
        with self._report.recovering():
            depth = _depth(section)
            seed = whole_number(section.seed, "the seed", least=-(2**53)) if section.seed else None
        by_head: dict[int, list[Rule]] = {}
        for rule in rules:
            by_head.setdefault(rule.predecessor[0], []).append(rule)
        return RuleSet(tuple(rules), by_head, depth, section.depth is not None, seed, section.warnings)

    def _rule(self, production: tree.Production, scope: Scope) -> Rule:
        patterns = Patterns(self._alphabet, self._file.modules, production)
        successor = self._products(production.successor, patterns)
        self._report.warnings += patterns.warnings
        own: Scope = dict(patterns.listed)
        names = ChainMap(own, scope)
        number = next(self._rule_numbers)
        rule = Rule(number, patterns.left, patterns.predecessor, patterns.right, successor, names, production)
        for node in rule.nodes():
            if isinstance(node, tree.Name) and node.name not in own and node.name in patterns.unlisted_names:
                if node.name in scope:
                    hint = "list the field in its module to read that instead"
                    self._report.warn(node.at, f"'{node.name}' is the global here, not the field", hint)
                elif field := patterns.unlisted(node):
                    own[node.name] = field
        # As in cpfg, a production's own variables keep their values from one application to the next.
        own |= {name: self._scopes.allocate("run") for name in new_variables(rule.parts(), names)}
        self._checker.check(rule.parts(), names)
        return rule

    def _products(self, modules: Sequence[tree.Module], patterns: Patterns) -> tuple[Product, ...]:
        products = tuple(patterns.product(module) for module in modules)
        for module, (code, arguments) in zip(modules, products, strict=True):
            self._first_uses.setdefault(code, module.at)
            if module.name == "%" and arguments:
                self._checker.unsupported.setdefault("% with a parameter (it cuts, and does not move)", module.at)
            label = arguments[0] if self._alphabet[code].opens_subsystem else None
            if isinstance(label, tree.Number) and label.value // 1 not in self._labels[1:]:
                raise error(label.at, f"there is no sub-L-system with the label {label.value:g}")
        return products

    def _check_drawing(self, systems: Sequence[System]) -> bool:
        """Whether applying the homomorphism can change anything but its own result."""
        nodes = (node for system in systems for rule in system.homomorphism.rules for node in rule.nodes())
        has_effects = False
        for node in reachable(nodes, self._file.functions):
            if isinstance(node, tree.Record):
                with self._report.recovering():
                    raise error(node.at, "a homomorphism only draws, so it cannot record", "record in a production")
            elif isinstance(node, tree.Call) and node.name in BUILTINS:
                has_effects |= BUILTINS[node.name].value is None and BUILTINS[node.name].has_effects
            has_effects |= isinstance(node, tree.Assignment)
        return has_effects


def _depth(section: tree.Section) -> int:
    return whole_number(section.depth, "the maximum depth") if section.depth else 1


def _label(system: tree.System) -> int:
    digits = re.match(r"-?\d{1,7}", system.label)
    return int(digits[0]) if digits else 0
