"""Machine code that chooses a production for a module and applies it.

Each set of productions has one function, which switches on the module's type. It is given the modules to match, the
places in the source string from which contexts are sought, and how deep a decomposition or homomorphism has gone.
"""

from __future__ import annotations

from collections.abc import Callable, KeysView, Sequence
from functools import partial
from itertools import groupby
from typing import Literal, NamedTuple

from lsys.engine.codegen import contexts, origins, subsystems, trace_events
from lsys.engine.codegen.emit import ADDRESS, FLOAT, INT, Array, Cell, Label, Operand, Value
from lsys.engine.codegen.expressions import Evaluator
from lsys.engine.codegen.trace_events import TraceKind
from lsys.engine.codegen.unit import Place, Routine, Tape, subroutine
from lsys.engine.state import Region, Site, Stream, Word
from lsys.language import syntax as tree
from lsys.language.alphabet import END
from lsys.language.program import BRANCH_END, Parameter, Product, Program, Rule, RuleSet, Variable
from lsys.language.semantics.checks import assigned

_BITS = 30
_MOST_SEPARATE_CONSTANTS = 16


class RuleSetKey(NamedTuple):
    """One of the three sets of productions of one system."""

    system: int
    kind: Literal["growth", "decomposition", "homomorphism"]

    def of(self, program: Program) -> RuleSet:
        rules: RuleSet = getattr(program.systems[self.system], self.kind)
        return rules

    @property
    def refiner(self) -> RuleSetKey:
        """The set that is applied at once to this one's successors."""
        return self._replace(kind="decomposition") if self.kind == "growth" else self

    def heads(self, program: Program) -> KeysView[int]:
        """The types with which its predecessors start."""
        return self.of(program).by_head.keys()


class RuleOutcome(NamedTuple):
    """What applying a production did, packed into one word. Zero means that none applied."""

    word: Value

    @staticmethod
    def pack(modules: int, params: int, unrefined: bool) -> int:
        return modules | params << _BITS | unrefined << 2 * _BITS

    @property
    def applied(self) -> Value:
        return self.word.differs(0)

    @property
    def consumed(self) -> tuple[Value, Value]:
        return self.word & (2**_BITS - 1), (self.word >> _BITS) & (2**_BITS - 1)

    @property
    def unrefined(self) -> Value:
        """The successor went to the scratch string, as the refining set has productions for some of it."""
        return (self.word >> 2 * _BITS).differs(0)


def room(program: Program, successors: Sequence[Sequence[Product]]) -> tuple[int, int]:
    """The modules and parameters to reserve before writing any one of `successors`, with an end mark."""
    params = (sum(program.alphabet[product.code].width for product in successor) for successor in successors)
    return max(map(len, successors), default=0) + 1, max(params, default=0)


def apply(f: Routine, stage: RuleSetKey, subject: Tape, left: Place, right: Place, depth: Operand) -> RuleOutcome:
    """Rewrite the start of `subject`, if a production applies. The caller has reserved room for any successor."""
    if not stage.of(f.program).rules:
        return RuleOutcome(f.constant(0))
    choose = _choose_inline if stage.kind == "growth" else _choose_shared
    word = choose(f, stage, subject.types.address, subject.params.address, *left, *right, depth)
    f.return_if_failed()
    return RuleOutcome(word)


def _choose(f: Routine, stage: RuleSetKey, *arguments: Operand) -> Value:
    def case(head: int) -> None:
        f.give(_try_rules(f, stage, head, *arguments))

    code = Array(f.arguments[0], f.unit.code_type).at(0)
    f.switch(code, {head: partial(case, head) for head in stage.heads(f.program)})
    return f.constant(0)


_SIGNATURE = (ADDRESS, ADDRESS, INT, INT, INT, INT, INT)
_choose_inline = subroutine(INT, *_SIGNATURE, inline=True)(_choose)
_choose_shared = subroutine(INT, *_SIGNATURE)(_choose)


@subroutine(INT, *_SIGNATURE, inline=True)
def _try_rules(f: Routine, stage: RuleSetKey, head: int, *_: Operand) -> Value:
    rule_set = stage.of(f.program)
    rules = rule_set.by_head[head]
    subject = _Subject(f, stage)
    if stage.kind == "growth" and rule_set.seed is not None:
        _choose_by_weight(f, [_Attempt(f, stage, rule, subject) for rule in rules])
        return f.constant(0)
    for extra_depth, group in groupby(rules, key=lambda rule: rule.library_depth):
        too_deep = f.label()
        for rule in group:
            attempt, failed = _Attempt(f, stage, rule, subject), f.label()
            attempt.match(failed)
            if stage.kind != "growth":
                with f.when(subject.depth >= rule_set.depth + (extra_depth or 0)):
                    if rule_set.warns:
                        message = f"the {stage.kind} has reached its maximum depth, and this production still applies"
                        f.warn_if(f.constant(True), Site(rule.text.at, message))
                    attempt.explain(TraceKind.TOO_DEEP)
                    f.jump(too_deep)
            attempt.fire()
            f.place(failed)
        f.place(too_deep)
        subject = _Subject(f, stage)  # the jump may have passed the search for a neighbour
    return f.constant(0)


def _choose_by_weight(f: Routine, attempts: Sequence[_Attempt]) -> None:
    """Weights are added and compared at the precision of parameters, as in cpfg."""
    precision, total = f.unit.param_type, f.variable(0.0)
    candidates = [(attempt, f.variable(False), f.blank(FLOAT)) for attempt in attempts]
    for attempt, applies, weight in candidates:
        failed = f.label()
        attempt.match(failed)
        weight.set(attempt.weight().rounded_to(precision))
        total.set((total + weight).rounded_to(precision))
        applies.set(True)
        attempt.explain(TraceKind.HELD, weight.get)
        f.place(failed)
    remaining = f.variable((total * f.word(Word.CHOICE, FLOAT)).rounded_to(precision))
    for attempt, applies, weight in candidates:
        with f.when(applies):
            with f.when(remaining <= weight):
                attempt.fire()
            remaining.set((remaining - weight).rounded_to(precision))


class _Subject:
    """The module being rewritten. Its nearest neighbours are sought once, by the first production to need them."""

    def __init__(self, f: Routine, stage: RuleSetKey) -> None:
        types, params, *places, self.depth = f.arguments
        self.tape = Tape(Array(types, f.unit.code_type), Array(params, f.unit.param_type))
        self._f, self._grows = f, stage.kind == "growth"
        self._left, self._right = Place(*places[:2]), Place(*places[2:])
        self.system = 0 if stage.kind == "homomorphism" else stage.system  # whose `ignore` and ring apply
        self.origin = self._left.position, self.depth
        self._found: dict[object, Place] = {}

    def left_neighbour(self) -> Place:
        if "left" not in self._found:
            self._found["left"] = contexts.to_left(self._f, self.system, *self._left)
        return self._found["left"]

    def right_neighbour(self, size: tuple[int, int], wanted: int) -> Place:
        """The first step of a right context, after a predecessor of `size`."""
        key = (size, wanted if wanted == BRANCH_END else self._f.alphabet[wanted].name == "[")
        if key not in self._found:
            self._found[key] = self.step_right(self._right.forward(*size) if self._grows else self._right, wanted)
        return self._found[key]

    def step_right(self, place: Place, wanted: int) -> Place:
        if wanted == BRANCH_END:
            return contexts.to_branch_end(self._f, self.system, *place)
        return contexts.to_right(self._f, self.system, self._f.alphabet[wanted].name == "[", *place)


class _Attempt:
    """One production, tried on the subject."""

    def __init__(self, f: Routine, stage: RuleSetKey, rule: Rule, subject: _Subject) -> None:
        self._f, self._stage, self._rule, self._subject = f, stage, rule, subject
        self._size = len(rule.predecessor), sum(f.alphabet[code].width for code in rule.predecessor)
        self._matched: dict[int, Cell] = {}  # the address of each matched module's parameters
        self._copies: dict[Parameter | Variable, Cell] = {}  # of the parameters that the production assigns to
        self._evaluator = Evaluator(f, rule.names, self._parameter)

    def _parameter(self, place: Parameter | Variable) -> Cell:
        if place in self._copies:
            return self._copies[place]
        assert isinstance(place, Parameter)
        return Array(self._matched[place.module].get(), self._f.unit.param_type).at(place.field)

    def explain(self, kind: TraceKind, *values: Callable[[], Operand]) -> None:
        """If this production is being traced, note why it does not apply."""
        if self._rule.number in (self._f.unit.tracing or ()):
            trace_events.note(self._f, kind, self._rule.number, *self._subject.origin, [value() for value in values])

    def _require(self, number: int, code: int, found: Tape, failed: Label) -> None:
        if number != len(self._rule.left):  # the switch has tested the predecessor's first module
            kind = found.types.at(0).get()
            with self._f.when(kind.differs(code)):
                self.explain(TraceKind.MISMATCH, lambda: number, kind.to_float)
                self._f.jump(failed)
        if self._f.alphabet[code].width:
            self._matched[number] = self._f.variable(found.params.address)

    def match(self, failed: Label) -> None:
        """Go to `failed` unless the predecessor, the contexts and the condition hold."""
        f, rule, subject = self._f, self._rule, self._subject
        # These come before any jump, so that later productions can use them.
        left = subject.left_neighbour() if rule.left else None
        right = subject.right_neighbour(self._size, rule.right[0]) if rule.right else None
        rest = subject.tape
        for number, code in enumerate(rule.predecessor, len(rule.left)):
            self._require(number, code, rest, failed)
            rest = Tape(rest.types.skip(1), rest.params.skip(f.alphabet[code].width))
        for number, code in reversed(list(enumerate(rule.left))):
            assert left
            self._require(number, code, f.source().from_place(left), failed)
            left = contexts.to_left(f, subject.system, *left) if number else None
        if right:
            self._match_right(right, failed)
        for name in dict.fromkeys(assigned(*rule.parts())):
            if isinstance(place := rule.names[name], Parameter):
                self._copies[place] = f.variable(self._parameter(place).get())
        self._evaluator.run(rule.text.before)
        if rule.text.condition:
            with f.when(~self._evaluator.truth(rule.text.condition)):
                self.explain(
                    TraceKind.REFUSED, *(partial(self._evaluator.number, name) for name in rule.tested_names())
                )
                f.jump(failed)

    def _match_right(self, place: Place, failed: Label) -> None:
        f, rule = self._f, self._rule
        system = f.program.systems[self._subject.system]
        # The end of a branch that the context itself has entered is known without a search.
        entered: list[Place] = []
        keeps_track = not system.ring and system.ignored.isdisjoint(f.alphabet.named("[", "]"))
        for index, code in enumerate(rule.right):
            if index and code == BRANCH_END and entered and keeps_track:
                place = contexts.partner(f, entered[-1])
            elif index:
                place = self._subject.step_right(place, code)
            if code != BRANCH_END:
                self._require(len(rule.left) + self._size[0] + index, code, f.source().from_place(place), failed)
                name = f.alphabet[code].name
                entered = [*entered, place] if name == "[" else entered[:-1] if name == "]" else entered
                place = place.forward(1, f.alphabet[code].width)

    def weight(self) -> Value:
        weight = self._rule.text.weight
        return self._evaluator.stored(weight) if weight else self._f.constant(1.0)

    def fire(self) -> None:
        """Run the second block, write the successor and return."""
        f, rule, stage = self._f, self._rule, self._stage
        if stage.kind == "homomorphism" and stage.of(f.program).seed is not None:
            f.word(Word.STREAM).set(Stream.HOMOMORPHISM + stage.system)
        f.word(f.layout.firings + rule.number).add(1)
        self._evaluator.run(rule.text.after)
        codes = tuple(product.code for product in rule.successor)
        if codes != rule.predecessor:
            f.word(Word.RESHAPED).set(1)
        unrefined = not stage.refiner.heads(f.program).isdisjoint(codes)
        handles = [
            Array(self._matched[number].get(), f.unit.param_type).at(f.alphabet[code].arity).get()
            for number, code in enumerate(rule.predecessor, len(rule.left))
            if f.alphabet[code].opens_subsystem
        ]
        if stage.kind == "growth" and handles and not any(f.alphabet[code].opens_subsystem for code in codes):
            f.word(Word.DROPPING).set(1)
        target = Region.SCRATCH_TYPES if unrefined else Region.TYPES
        if f.unit.keeps_origins and stage.kind != "homomorphism":
            count = len(codes) + unrefined  # the scratch string has an end mark
            origins.note_written(f, target, count, rule.number)
        written = write(f, self._evaluator, rule.successor, target, None if stage.kind == "homomorphism" else handles)
        if f.unit.tracing is not None:
            params = (self._subject.tape.params, self._size[1]), written
            trace_events.note(f, TraceKind.APPLIED, rule.number, *self._subject.origin, params=params)
        f.give(RuleOutcome.pack(*self._size, unrefined))


def write(
    f: Routine, evaluator: Evaluator, products: Sequence[Product], target: Region, handles: list[Value] | None
) -> tuple[Array, int]:
    """Append modules to a string. Each `?(label)` takes over one of `handles`, or is given new variables.

    Gives their parameters, and how many there are.
    """
    end, unique = f.end_of(target), f.function.module.get_unique_name
    place = end.get()
    tape = f.tape(target).from_place(place)
    codes = [product.code for product in products] + [END] * (target == Region.SCRATCH_TYPES)
    values: list[tree.Expression | None] = []
    for code, arguments in products:
        values += [*arguments, None] if f.alphabet[code].opens_subsystem else arguments
    if codes:
        tape.types.copy_from(f.table(unique("types"), f.unit.code_type, lambda: codes), len(codes))
    known = [v.value if isinstance(v, tree.Number) and abs(v.value) < 1e38 else None for v in values]
    if sum(value is not None for value in known) > _MOST_SEPARATE_CONSTANTS:
        template = f.table(unique("params"), f.unit.param_type, lambda: [0.0 if v is None else v for v in known])
        tape.params.copy_from(template, len(values))
    else:
        known = [None] * len(values)
    for index, value in enumerate(values):
        if value is None:
            handle = 0.0 if handles is None else handles.pop(0) if handles else subsystems.new_handle(f)
            tape.params.at(index).set(handle)
        elif known[index] is None:
            tape.params.at(index).set(evaluator.stored(value))
    end.set(place.forward(len(codes), len(values)))
    return tape.params, len(values)
