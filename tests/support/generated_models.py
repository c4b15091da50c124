"""Random valid models, as text.

A classic model holds only what has a defined result in cpfg; an extended one also uses the additions. `random` is a
`random.Random`, or anything like one.
"""

import itertools
import math
import string
from dataclasses import replace
from typing import NamedTuple

from support.generated_models_code import Scope
from support.generated_models_plan import QUERIES, Kind, Planner


class Generated(NamedTuple):
    text: str
    view: str
    drawing_has_effects: bool  # the homomorphism may set variables or draw random numbers


def classic_model(random, turtle=False):
    """A model for cpfg's batch mode. With `turtle` it moves the turtle and asks where it is."""
    return _Writer(random, extended=False, turtle=turtle).model()


def extended_model(random):
    return _Writer(random, extended=True, turtle=False).model()


class _Writer(Planner):
    """Gives the planned modules their parameters, and the productions their code."""

    def model(self):
        random = self.random
        self.gap = random.choice(["", "", " "])
        self.functions, self.tables = {}, {}
        self.drawing_has_effects = self.chance(0.8 if self.extended else 0.25)
        lines = self.macros()
        if self.extended and self.chance(0.5):
            self.tables = {f"rows{index}": random.randint(1, 3) for index in range(random.randint(1, 2))}
        for system in self.systems:
            lines += self.system_lines(system)
        view = f"angle increment: {random.choice([45, 30, 22.5, 90])}\n"
        for _ in range(random.choice([0, 0, 1, 2]) * self.turtle):
            direction = random.choice(["0 -1 0.1", "1 0.2 0.3", "0.3 0.5 -1"])
            view += f"tropism: T: {direction} E: {random.choice([0.05, 0.2, -0.1])}\n"
        return Generated("\n".join(lines) + "\n", view, self.drawing_has_effects)

    def macros(self):
        if self.chance(0.6):
            return []
        self.coder.constants, self.coder.macro_functions = ["RATE_1", "RATE_2"], ["SUM_OF"]
        return [
            f"#define RATE_1 {self.random.randint(0, 3)}",
            "#if RATE_1 > 1 && !defined(ABSENT)",
            "#define RATE_2 (RATE_1*0.5) /* a comment */",
            "#else",
            "#define RATE_2 2.5",
            "#endif",
            "#define SUM_OF(p,q) ((p)+\\\n\t(q))",
        ]

    def keyword(self, word):
        return word.capitalize() if self.chance(0.2) else word

    def system_lines(self, system):
        random, main = self.random, system.label == 1
        lines = [f"{self.keyword('lsystem')}: {system.label}"]
        definitions, scope = self.variables(main)
        lines += definitions + (self.declarations(scope) if main and self.extended else [])
        scope = replace(scope, functions=self.functions, tables=self.tables)
        if system.stochastic:  # cpfg's batch mode takes every seed for 0
            lines.append(f"seed: {random.choice([0, 1, 17, 70000]) if self.extended and main else 0}")
        start = " ".join(
            f"{name} = {random.randint(0, 5)};" for name in scope.writable if name[0] == ("g" if main else "s")
        )
        start += " calls = 0;" * (main and bool(self.functions))
        seeding = f" srand({random.randint(0, 99)});" * self.chance(0.5)
        more = " " + self.coder.statements(scope) if self.chance(0.3) else ""
        lines.append(f"{self.keyword('start')}: {{{start}{seeding}{more}}}")
        if self.extended:
            lines.append(f"{self.keyword('derivation length')}: {self.steps()}")
            scope = replace(scope.adding(["Q", "Z"], writable=False), stops=self.chance(0.1))
        for name in ("starteach", "endeach", "end"):
            if self.chance(0.25):
                lines.append(f"{self.keyword(name)}: {{{self.coder.statements(scope)}}}")
        if system.listed:
            lines.append(f"{self.keyword('consider' if system.considers else 'ignore')}: {' '.join(system.listed)}")
        if not self.extended:
            lines.append(f"{self.keyword('derivation length')}: {self.steps()}")
            scope = scope.adding(["Q", "Z"], writable=False)
        lines += ["ring lsystem"] * system.ring
        # cpfg keeps the old string if the new one is empty, so a module that nothing rewrites comes first.
        axiom = "W" * (not self.extended or self.chance(0.5)) + self.filler() * (main and self.many_types)
        lines.append(f"{self.keyword('axiom')}: {axiom} {self.product(self.axiom if main else self.kinds[:1], scope)}")
        for section in system.rules:
            lines += self.section_lines(system, section, scope)
        return [*lines, "endlsystem"]

    def variables(self, main):
        """The `define:` block, and the scope of a system's globals."""
        random, prefix = self.random, "g" if main else "s"
        scope, definitions = Scope().adding([f"{prefix}{index}" for index in range(random.randint(1, 3))]), []
        for index in range(random.choice([0, 0, 1, 2])):
            shape = [random.randint(1, 4) for _ in range(random.choice([1, 1, 2, 2, 3]))]
            size = math.prod(shape)
            values = f" = {{{','.join(str(random.randint(0, 9)) for _ in range(size))}}}" * self.chance(0.7)
            scope.arrays[f"{prefix}v{index}"] = shape
            definitions.append(f"array {prefix}v{index}{''.join(f'[{n}]' for n in shape)}{values};")
        if not main and self.chance(0.6):
            definitions.append("external g0;")
            scope = scope.adding(["g0"])
        return [f"define: {{{' '.join(definitions)}}}"] * bool(definitions), scope

    def declarations(self, scope):
        lines = ["precision: double"] * self.chance(0.4)
        lines += [f"module {name}" + f"({', '.join(fields)})" * bool(fields) for name, fields in self.declared.items()]
        lines += [f"table {name}({', '.join(f'c{n}' for n in range(count))})" for name, count in self.tables.items()]
        for index in range(self.random.choice([0, 0, 1, 2])):
            arguments = ["p", "q", "r"][: self.random.randint(0, 3)]
            inner = replace(scope.adding([*arguments, "m"]), functions=dict(self.functions), returns=True)
            body = f"m += 1; {self.coder.statements(inner, 1)}"
            if self.chance(0.3):  # recursion, bounded by a global that nothing else sets
                again = f"f{index}({','.join(self.coder.leaf(inner).text for _ in arguments)})"
                body += f" if (calls < 2) {{calls++; m += {again}; calls--;}}"
            body += f" return {self.coder.stored(inner).text};" * self.chance(0.9)
            lines.append(f"function f{index}({', '.join(arguments)}) {{{body}}}")
            self.functions[f"f{index}"] = len(arguments)
        if self.many_types:
            lines.append("module " + ", ".join(f"Spare{index}" for index in range(260)))
        return lines

    def filler(self):
        """Enough unused types of module that the others have codes beyond one byte."""
        if self.extended:
            return "".join(f" Spare{index}" for index in range(260))
        names = sorted(set(string.ascii_lowercase + "RSTVXY") - set("fg"))
        return "".join("\n\t" + " ".join(self.spelled(Kind(name), ["0"] * n) for n in range(9)) for name in names)

    def section_lines(self, system, section, scope):
        lines = []
        if section != "growth":
            lines.append(section + ": no warnings" * (not self.extended or self.chance(0.5)))
            if section == "homomorphism" and system.label == 1 and self.chance(0.3):
                lines.append(f"seed: {self.random.randint(0, 9)}")
            if system.depths[section] is not None:
                lines.append(f"maximum depth: {system.depths[section]}")
        if section == "homomorphism":
            scope = replace(scope, tables={}, stops=False)
            if not self.drawing_has_effects:
                scope = replace(scope, writable=[], functions={}, draws=False, writes_arrays=False)
        for rule in system.rules[section]:
            lines += ["/* a comment */", "", "// a comment"][self.random.randrange(20) :][:1]
            lines.append(self.production(rule, scope, system.stochastic and section == "growth", section))
        if self.turtle and section == "growth":
            lines += self.query_productions()
        return lines

    def query_productions(self):
        """Answers are only shown, or compared with a number that they will not be near, so rounding cannot grow."""
        lines = []
        for query in QUERIES:
            names = ",".join("xyz"[: query.arity])
            again = self.product([query], Scope()) * self.chance(0.5)
            condition = " : y > 0.31416" * self.chance(0.3)
            lines += [f"{query.name}({names}){condition} --> {query.name[1]}({names}){again}"] * self.chance(0.7)
        return lines

    def production(self, rule, scope, weighted, section):
        random, coder = self.random, self.coder
        names, self.formals = [], (f"x{index}" for index in itertools.count())
        left, own, right = (self.pattern(part, names, rule) for part in (rule.left, rule.predecessor, rule.right))
        scope, star = scope.adding(names), self.chance(0.1)
        parts = [f"{left or '*'} < " * bool(left or star) + own + f" > {right or '*'}" * bool(right or star)]
        before = after = ""
        if self.chance(0.2):
            before, scope = self.block(scope, "t", section)
        condition = coder.condition(scope).text if self.chance(0.3) else "*"
        if self.chance(0.25):
            after, scope = self.block(scope, "u", section)
        if before or after or condition != "*" or star:
            parts += [f": {before} {condition}", after]
        parts.append(f"--> {self.product(rule.successor, scope, rule) or '*'}")
        if weighted and self.chance(0.8):
            weight = coder.at_least(coder.tamed(coder.expression(scope, 1), 100), 0.5).text
            parts[-1] += f" : {weight if self.chance(0.4) else random.choice([0, 1, 1, 2, 0.3, 10])}"
        return "".join(part + ("\n\t" if self.chance(0.1) else " ") for part in parts if part).rstrip()

    def block(self, scope, local, section):
        """A block that sets a local first, often from its value in the last application."""
        remembers = self.chance(0.3) and (self.drawing_has_effects or section != "homomorphism")
        first = f"({local}+1)%7" if remembers else self.coder.stored(scope).text
        scope = scope.adding([local])
        return f"{{{local} = {first}; {self.coder.statements(scope) if self.chance(0.7) else ''}}}", scope

    def joined(self, modules):
        """`//` and `/*` would start comments, `--` could start an arrow, and declared names could run together."""
        return "".join(text + (" " if text[-1] in "/-" or self.declared else self.gap) for text in modules).strip()

    def pattern(self, kinds, names, rule):
        """Adds the parameters that code may use to `names`."""
        modules = []
        for kind in kinds:
            if kind.name in self.declared and kind.arity and self.chance(0.6):
                fresh = self.named_pattern(kind, names, rule)
            else:
                fresh = ["_" if self.extended and self.chance(0.1) else next(self.formals) for _ in range(kind.arity)]
                if fresh and names and kind not in QUERIES and not self.declared and self.chance(0.03):
                    fresh[-1] = names[0]  # a repeated name, which a declared module may not have
                names += [name for name in fresh if name != "_" and kind not in QUERIES]
            modules.append(self.spelled(kind, fresh))
        return self.joined(modules)

    def named_pattern(self, kind, names, rule):
        fields = self.declared[kind.name]
        alone = (rule.left + rule.predecessor + rule.right).count(kind) == 1
        listed = self.random.sample(fields, self.random.randint(0, len(fields)))
        arguments = []
        for name in listed:
            renamed = not alone or self.chance(0.5) or not arguments
            names.append(next(self.formals) if renamed else name)
            arguments.append(f"{name} = {names[-1]}" if renamed else name)
        names += [name for name in fields if alone and name not in listed]
        return arguments + ["..."] * (len(listed) < len(fields) or self.chance(0.5))

    def product(self, kinds, scope, rule=None):
        modules = []
        for kind in kinds:
            if kind in QUERIES or kind.name[0] == "?":
                arguments = ["0"] * kind.arity if kind in QUERIES else [kind.name[1:], "1"]
            else:
                arguments = [self.coder.stored(scope, self.random.choice([0, 1, 2])).text for _ in range(kind.arity)]
            if kind.name in self.declared and kind.arity and self.chance(0.6):
                matched = (
                    [] if rule is None else rule.predecessor if kind in rule.predecessor else rule.left + rule.right
                )
                count = self.random.randint(0 if matched.count(kind) == 1 else kind.arity, kind.arity)
                named = self.random.sample(list(zip(self.declared[kind.name], arguments, strict=True)), count)
                arguments = [f"{name} = {value}" for name, value in named] + ["..."] * (count < kind.arity)
            modules.append(self.spelled(kind, arguments))
        return self.joined(modules)

    def spelled(self, kind, arguments):
        name = "?" if kind.name[0] == "?" and kind not in QUERIES else kind.name
        return name + (f"({f',{self.gap}'.join(arguments)})" if arguments else "")
