"""Machine code that tests whether a production matches: its predecessor, left context, right context and condition."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial

from lsys.engine.codegen import contexts, trace_events
from lsys.engine.codegen.animal_calls import carried_animal, note_position
from lsys.engine.codegen.branch_links import Direction, cross_branch
from lsys.engine.codegen.emit import Array, Cell, Label, Operand, Value
from lsys.engine.codegen.expressions import Evaluator
from lsys.engine.codegen.rule_sets import RuleSetKey
from lsys.engine.codegen.trace_events import TraceKind, TracePlace
from lsys.engine.codegen.unit import Extent, Place, Routine, Tape
from lsys.engine.state import Word
from lsys.language.alphabet import END
from lsys.language.program import BRANCH_END, Parameter, Rule, Variable
from lsys.language.semantics.checks import assigned_names


class Subject:
    """The module being rewritten, as the arguments of `rules.apply` describe it.

    Its nearest neighbours are searched for only once, by the first production that needs them.
    """

    def __init__(self, f: Routine, key: RuleSetKey, arguments: Sequence[Value]) -> None:
        types, params, left_position, left_offset, right_position, right_offset, depth = arguments
        self.modules = Tape(Array(types, f.unit.code_type), Array(params, f.unit.param_type))
        self.depth = depth
        self.trace_place = TracePlace(left_position, depth)
        # The system whose `ignore` and `ring` lines apply. For a homomorphism, that is always the main system.
        self.system = 0 if key.kind == "homomorphism" else key.system
        self._f = f
        self._is_growing = key.kind == "growth"
        self._left = Place(left_position, left_offset)
        self._right = Place(right_position, right_offset)
        self._left_neighbour: Place | None = None
        self._right_neighbours: dict[Hashable, Place] = {}

    def is_in_source(self) -> Value:
        """Whether the module stands in the source string, and not in a successor that is being refined."""
        in_source = self._f.source().types.skip(self._left.position)
        return self.modules.types.address.address_as_int().equals(in_source.address.address_as_int())

    def note_organ(self, rule: Rule) -> None:
        """Tell the animals' senses which module a main production is about: the first organ that it rewrites."""
        fauna = self._f.program.fauna
        if fauna and self._is_growing:
            organ_codes = {code for codes in fauna.organs for code in codes}
            index = next((index for index, code in enumerate(rule.predecessor) if code in organ_codes), 0)
            note_position(self._f, self._left.position + index)

    def left_neighbour(self) -> Place:
        """The module that the last module of a left context is compared with."""
        if self._left_neighbour is None:
            self._left_neighbour = contexts.to_left(self._f, self.system, *self._left)
        return self._left_neighbour

    def right_neighbour(self, predecessor: Extent, wanted: int) -> Place:
        """The module that the first module of a right context, of the type `wanted`, is compared with."""
        key = (predecessor, wanted == BRANCH_END, self._is_opening(wanted))
        if key not in self._right_neighbours:
            start = self._right
            if self._is_growing:  # then `right` is the subject's own place, as predecessors differ in length
                start = start.forward(predecessor.modules, predecessor.params)
                if predecessor.modules > 1:
                    start = self._at_most_end(start)
            self._right_neighbours[key] = self.search_right(start, wanted)
        return self._right_neighbours[key]

    def search_right(self, start: Place, wanted: int) -> Place:
        """The next module from `start` on that a right context is compared with."""
        if wanted == BRANCH_END:
            return contexts.to_branch_end(self._f, self.system, *start)
        return contexts.to_right(self._f, self.system, self._is_opening(wanted), *start)

    def _at_most_end(self, place: Place) -> Place:
        """The place, or the end mark if that comes first. A predecessor that is not yet matched may overhang it."""
        end = Place(self._f.word(Word.MODULE_COUNT), self._f.word(Word.PARAM_COUNT))
        is_inside = place.position < end.position
        return Place(is_inside.choose(place.position, end.position), is_inside.choose(place.offset, end.offset))

    def _is_opening(self, wanted: int) -> bool:
        return wanted != BRANCH_END and self._f.alphabet[wanted].name == "["


class Match:
    """One production, tried on the subject. After `test`, the `evaluator` can read the matched modules' parameters.

    The production's modules are numbered through its left context, its predecessor and its right context.
    """

    def __init__(self, f: Routine, rule: Rule, subject: Subject) -> None:
        self.rule = rule
        self.subject = subject
        self.predecessor = Extent(len(rule.predecessor), sum(f.alphabet[code].width for code in rule.predecessor))
        self.evaluator = Evaluator(f, rule.names, self._parameter)
        self._f = f
        self._param_addresses: dict[int, Cell] = {}  # of each matched module, by its number
        self._copies: dict[Parameter | Variable, Cell] = {}  # of the parameters that the production assigns to

    def test(self, failed: Label) -> None:
        """Jump to `failed` unless the predecessor, the contexts and the condition all hold."""
        rule = self.rule
        self.match_modules(failed)
        self._copy_assigned_parameters()
        self.evaluator.run(rule.text.before)
        if rule.text.condition:
            with self._f.when(~self.evaluator.truth(rule.text.condition)):
                values = [partial(self.evaluator.number, name) for name in rule.tested_names()]
                self.trace_refusal(TraceKind.REFUSED, *values)
                self._f.jump(failed)

    def match_modules(self, failed: Label) -> None:
        """Jump to `failed` unless the predecessor and the contexts are found."""
        rule = self.rule
        self.subject.note_organ(rule)
        # These searches come before any jump, so that later productions can use their results.
        left = self.subject.left_neighbour() if rule.left else None
        right = None
        if rule.right:
            in_string = [code for code in rule.right if code not in self._f.program.animal_codes]
            right = self.subject.right_neighbour(self.predecessor, wanted=(in_string or rule.right)[0])
        self._match_predecessor(failed)
        if left:
            self._match_left_context(left, failed)
        if right:
            self._match_right_context(right, failed)

    def _match_predecessor(self, failed: Label) -> None:
        rest = self.subject.modules
        for number, code in enumerate(self.rule.predecessor, start=len(self.rule.left)):
            is_head = number == len(self.rule.left)  # the switch in `rules.py` has tested that module
            self._require(number, code, rest, failed, is_known=is_head)
            rest = Tape(rest.types.skip(1), rest.params.skip(self._f.alphabet[code].width))

    def _match_left_context(self, place: Place, failed: Label) -> None:
        """Compare from the context's last module to its first. `place` is the subject's left neighbour."""
        f = self._f
        for number in reversed(range(len(self.rule.left))):
            code = self.rule.left[number]
            if code in f.program.animal_codes:
                self._require_carried(number, code, place.position, failed)
                continue
            self._require(number, code, self._tape_at(place), failed, is_known=False)
            if number > 0:
                place = contexts.to_left(f, self.subject.system, *place)

    def _match_right_context(self, place: Place, failed: Label) -> None:
        """Compare from the context's first module to its last. `place` is the subject's right neighbour."""
        f = self._f
        system = f.program.systems[self.subject.system]
        first_number = len(self.rule.left) + self.predecessor.modules
        # The end of a branch that the context itself has entered is known without a search.
        entered: list[Place] = []
        follows_brackets = not system.ring and system.ignored.isdisjoint(f.alphabet.named("[", "]"))
        carrier = self.subject.trace_place.position + (self.predecessor.modules - 1)  # the last module matched
        is_first = True
        for index, code in enumerate(self.rule.right):
            if code in f.program.animal_codes:
                self._require_carried(first_number + index, code, carrier, failed)
                continue
            if code == BRANCH_END and entered and follows_brackets:
                place = cross_branch(f, entered[-1], Direction.RIGHT)
            elif not is_first:
                place = self.subject.search_right(place, code)
            is_first = False
            if code == BRANCH_END:
                continue
            self._require(first_number + index, code, self._tape_at(place), failed, is_known=False)
            carrier = place.position
            kind = f.alphabet[code]
            if kind.name == "[":
                entered.append(place)
            elif kind.name == "]" and entered:
                entered.pop()
            place = place.forward(1, kind.width)

    def _tape_at(self, place: Place) -> Tape:
        return self._f.source().from_place(place)

    def _require_carried(self, number: int, code: int, carrier: Value, failed: Label) -> None:
        """Jump to `failed` unless the module at the position `carrier` carries an animal of the type `code`."""
        f = self._f
        is_found, fields = carried_animal(f, code, carrier)
        with f.when(~is_found):
            self.trace_refusal(TraceKind.MISMATCH, lambda: number, lambda: END)
            f.jump(failed)
        self._param_addresses[number] = f.variable(fields.address)

    def _require(self, number: int, code: int, found: Tape, failed: Label, *, is_known: bool) -> None:
        """Jump to `failed` unless `found` starts with the type `code`. Note where that module's parameters are."""
        f = self._f
        if not is_known:
            found_code = found.types.at(0).get()
            with f.when(found_code.differs(code)):
                self.trace_refusal(TraceKind.MISMATCH, lambda: number, found_code.to_float)
                f.jump(failed)
        if f.alphabet[code].width:
            self._param_addresses[number] = f.variable(found.params.address)

    def _copy_assigned_parameters(self) -> None:
        """A production may assign to its parameters, but the source string must not change."""
        for name in dict.fromkeys(assigned_names(*self.rule.parts())):
            place = self.rule.names[name]
            if isinstance(place, Parameter):
                self._copies[place] = self._f.variable(self._parameter(place).get())

    def _parameter(self, place: Parameter | Variable) -> Cell:
        if place in self._copies:
            return self._copies[place]
        assert isinstance(place, Parameter)
        return self._params_of(place.module).at(place.field)

    def _params_of(self, number: int) -> Array:
        return Array(self._param_addresses[number].get(), self._f.unit.param_type)

    def subsystem_handles(self) -> list[Value]:
        """The hidden parameter of each `?(label)` in the predecessor."""
        handles = []
        for number, code in enumerate(self.rule.predecessor, start=len(self.rule.left)):
            kind = self._f.alphabet[code]
            if kind.opens_subsystem:
                handles.append(self._params_of(number).at(kind.arity).get())
        return handles

    def trace_refusal(self, kind: TraceKind, *values: Callable[[], Operand]) -> None:
        """If this production is being traced, note why it may not apply. Only then are the `values` computed."""
        if self.rule.number in (self._f.features.tracing or ()):
            computed = [value() for value in values]
            trace_events.note(self._f, kind, self.rule.number, self.subject.trace_place, values=computed)
