"""Gives the modules of a production their codes, and settles named fields and `...`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from lsys.errors import Diagnostic, counted, error, suggestion, warning
from lsys.language import syntax as tree
from lsys.language.alphabet import Alphabet
from lsys.language.program import BRANCH_END, Parameter, Product

_UNUSED = "_"


class Patterns:
    """The matched side of one production. For an axiom it is empty."""

    def __init__(
        self, alphabet: Alphabet, declared: Mapping[str, tree.Declaration], production: tree.Production | None = None
    ) -> None:
        self._alphabet, self._declared = alphabet, declared
        left, own, right = (production.left, production.predecessor, production.right) if production else ((), (), ())
        self._matched = [*left, *own, *right]
        self._own = range(len(left), len(left) + len(own))
        self.listed: dict[str, Parameter] = {}
        self.warnings: list[Diagnostic] = []
        self._unlisted: dict[str, list[Parameter]] = {}
        codes = [self._bind(number, module) for number, module in enumerate(self._matched)]
        self.left, self.predecessor = tuple(codes[: self._own.start]), tuple(codes[self._own.start : self._own.stop])
        self.right = tuple(codes[self._own.stop :])

    def unlisted(self, name: tree.Name) -> Parameter | None:
        """The field called `name` that a `...` stands for."""
        offers = self._unlisted.get(name.name, [])
        offers = [offer for offer in offers if offer.module in self._own] or offers
        if len(offers) > 1:
            hint = f"name the one you mean in its module, as in ({name.name} = x, ...)"
            raise error(name.at, f"several matched modules have a field '{name.name}'", hint)
        return offers[0] if offers else None

    @property
    def unlisted_names(self) -> Sequence[str]:
        return list(self._unlisted)

    def _bind(self, number: int, module: tree.Module) -> int:
        if module.name == "=" and number >= self._own.stop:
            if module.arguments:
                raise error(module.at, "'=' takes no parameters in a right context")
            return BRANCH_END
        code, values = self._fields(module, matching=True)
        for field, value in enumerate(values):
            if value is None:
                self._unlisted.setdefault(self._alphabet[code].fields[field], []).append(Parameter(number, field))
            elif not isinstance(value, tree.Name) or value.subscripts:
                raise error(value.at, "expected a name for this parameter", "test its value in a condition, after ':'")
            elif value.name in self.listed:
                message = f"'{value.name}' names two parameters of this production"
                if module.declared:
                    hint = f"give it another name, as in {self._alphabet[code].fields[field]} = other"
                    raise error(value.at, message, hint)
                self.warnings.append(warning(value.at, message, "it stands for the first of them"))
            elif value.name != _UNUSED:
                self.listed[value.name] = Parameter(number, field)
        return code

    def product(self, module: tree.Module) -> Product:
        """A module of the successor. Each field that `...` keeps is read through a name that no author can write."""
        code, values = self._fields(module)
        arguments = []
        for field, value in enumerate(values):
            if value is None:
                kept = Parameter(self._origin(module), field, kept=True)
                value = tree.Name(f"{kept.module}.{field}", module.at)
                self.listed[value.name] = kept
            arguments.append(value)
        return Product(code, tuple(arguments))

    def _origin(self, module: tree.Module) -> int:
        """The matched module whose fields `...` keeps: the predecessor's, or else a context's."""
        same = [number for number, m in enumerate(self._matched) if m.declared and m.name == module.name]
        same = [number for number in same if number in self._own] or same
        if len(same) != 1:
            problem = "several are matched" if same else "none is matched"
            raise error(module.at, f"'...' keeps the fields of a matched {module.name}, but {problem}", "set them all")
        return same[0]

    def _fields(self, module: tree.Module, matching: bool = False) -> tuple[int, list[tree.Expression | None]]:
        """The module's code, and what is written for each parameter; None where `...` stands for it."""
        if not module.declared:
            if module.open_ended or any(argument.field for argument in module.arguments):
                hint = "declare it with a 'module' line" + ("" if module.open_ended else "; to compare, use ==")
                raise error(module.at, f"'{module.name}' is not a declared module, so its fields have no names", hint)
            return self._alphabet.enter(module, len(module.arguments)), [a.value for a in module.arguments]
        fields = tuple(field.name for field in self._declared[module.name].fields)
        signature = f"it is declared as {module.name}({', '.join(fields)})"
        given: dict[str, tree.Expression] = {}
        by_name = module.open_ended
        for position, (label, value) in enumerate(module.arguments):
            by_name = by_name or label is not None
            if not by_name:
                if position >= len(fields):
                    count = counted(len(fields), "field")
                    raise error(module.at, f"'{module.name}' has {count}, not {len(module.arguments)}", signature)
                given[fields[position]] = value
                if (
                    matching
                    and isinstance(value, tree.Name)
                    and value.name in fields
                    and value.name != fields[position]
                ):
                    message = f"'{value.name}' is bound to the field '{fields[position]}' here"
                    self.warnings.append(warning(value.at, message, signature))
                continue
            label = label or (value if isinstance(value, tree.Name) and not value.subscripts else None)
            if label is None:
                raise error(value.at, "which field is this?", "write field = value")
            if label.name not in fields:
                hint = suggestion(label.name, fields) or signature
                raise error(label.at, f"'{module.name}' has no field '{label.name}'", hint)
            if label.name in given:
                raise error(label.at, f"field '{label.name}' is given twice")
            given[label.name] = value
        if not module.open_ended and not matching:
            defaults = zip(fields, self._declared[module.name].defaults, strict=True)
            given = {field: default for field, default in defaults if default} | given
        if not module.open_ended and (missing := [field for field in fields if field not in given]):
            message = f"'{module.name}' lacks {', '.join(repr(field) for field in missing)}"
            raise error(module.at, message, f"{signature}; '...' stands for the fields left out")
        return self._alphabet.enter(module, len(fields), fields), [given.get(field) for field in fields]
