"""Machine code for the passes over a whole string: the axiom, a derivation step, and the homomorphism."""

from __future__ import annotations

from functools import partial

from lsys.engine.codegen import origins, random_numbers, refinement, rules, spline_functions, subsystems
from lsys.engine.codegen.emit import ADDRESS, FLOAT, I32, INT, Array, Label, Operand, Value
from lsys.engine.codegen.expressions import Evaluator
from lsys.engine.codegen.rules import RuleOutcome, RuleSetKey
from lsys.engine.codegen.unit import Place, Routine
from lsys.engine.state import NEVER, Region, Request, Stream, Word
from lsys.language.alphabet import END


def start(f: Routine) -> None:
    if f.program.graphs:
        spline_functions.tabulate(f)
    subsystems.run_block(f, 0, "start")
    modules, params = rules.room(f.program, [f.program.axiom])
    f.reserve(Region.TYPES, modules)
    f.reserve(Region.PARAMS, params)
    rules.write(f, Evaluator(f, f.program.systems[0].names), f.program.axiom, Region.TYPES, [])


def step(f: Routine) -> None:
    with f.when(f.word(Word.FIRST).equals(0)):
        subsystems.run_block(f, 0, "starteach")
    if f.unit.has_twin:
        with f.when(f.word(Word.SPLIT) < NEVER):
            f.ask(Request.FORK)
    _Sweep(f, deriving=True).emit()
    with f.when(f.word(Word.FIRST).differs(0)):
        f.give()
    subsystems.run_block(f, 0, "endeach")
    with f.when((f.word(Word.LAST_STEP) | f.word(Word.STOPPED)).differs(0)):
        subsystems.run_block(f, 0, "end")


def interpret(f: Routine) -> None:
    _Sweep(f, deriving=False).emit()


class _Sweep:
    """Rewrites the source string from left to right. Modules from `kept` to `here` wait to be copied unchanged."""

    def __init__(self, f: Routine, deriving: bool) -> None:
        self._f, self._deriving = f, deriving
        self._source, self._here, self._kept = f.source(), f.cursor(), f.cursor()
        self._out = f.end_of(Region.TYPES)
        systems = range(len(f.program.systems) if subsystems.openers(f.program) else 1)
        self._stages = [RuleSetKey(system, "growth" if deriving else "homomorphism") for system in systems]
        self._agenda = f.variable(f.word(Word.AGENDA, ADDRESS).get())
        self._cuts = f.alphabet.named("%") if deriving else []

    def emit(self) -> None:
        f, here = self._f, self._here
        stages = {*self._stages, *(stage.refiner for stage in self._stages)}
        room = rules.room(f.program, [rule.successor for stage in stages for rule in stage.of(f.program).rules])
        active = {END, *self._cuts, *subsystems.boundaries(f.program)}
        active.update(head for stage in stages for head in stage.heads(f.program))
        if not self._deriving:
            active.update(f.alphabet.where(refinement.is_prefix))
        if any(stage.refiner.of(f.program).rules for stage in stages):
            f.reserve(Region.SCRATCH_TYPES, room[0])
            f.reserve(Region.SCRATCH_PARAMS, room[1])
        splits = self._deriving and f.unit.has_twin
        if splits:
            self._pass_first_half(active)
        with f.loop() as loop:
            scanned = self._scan(active)
            f.tick(scanned + 1)
            self._copy_kept(room)
            self._for_current_system(partial(self._skip_choices, scanned))
            if splits:
                with f.when(here.position >= f.word(Word.SPLIT), rare=True):
                    f.ask(Request.JOIN)
                    f.jump_if(f.word(Word.SPLIT) < NEVER, loop.done)
            f.jump_if(self._source.types.at(here.position).equals(END), loop.done)
            self._for_current_system(partial(self._rewrite, loop.again))
        self._note_places(here.position, here.position + 1, self._out.position, stride=0)

    def _pass_first_half(self, active: set[int]) -> None:
        """A twin starts where the other thread stops: at the first module from the split on that is to be tried."""
        f, here = self._f, self._here
        with f.when(f.word(Word.FIRST).differs(0)):
            with f.counting(0, f.word(Word.FIRST).get()):
                here.advance(1, f.width(self._source.types.at(here.position)))
            self._scan(active)
            self._kept.set(here.get())

    def _for_current_system(self, emit: partial[None]) -> None:
        if len(self._stages) == 1:
            emit(self._stages[0])
        else:
            self._f.switch(self._f.word(Word.SYSTEM), {stage.system: partial(emit, stage) for stage in self._stages})

    def _scan(self, active: set[int]) -> Value:
        """Move to the next module that something could happen to. Gives the number passed."""
        f, here = self._f, self._here
        strides = f.table(
            f"strides{self._deriving}", I32, lambda: [-1 if c in active else k.width for c, k in enumerate(f.alphabet)]
        )
        first, done = here.position.get(), f.label()
        if self._deriving and f.unit.has_agenda:
            with f.when(self._agenda.address_as_int().differs(0)):
                self._follow_agenda()
                f.jump(done)
        with f.loop() as loop:
            stride = strides.at(self._source.types.at(here.position)).get()
            f.jump_if(stride < 0, loop.done)
            here.advance(1, stride)
        f.place(done)
        return here.position - first

    def _follow_agenda(self) -> None:
        """A long predecessor or a cut may have passed some of its items. The last is the end of the string."""
        f, agenda = self._f, self._agenda
        with f.loop() as loop:
            item = Array(agenda.get(), I32)
            f.jump_if(item.at(0) >= self._here.position, loop.done)
            agenda.set(item.skip(2).address)
        self._here.set(Place(item.at(0).get(), item.at(1).get()))

    def _copy_kept(self, room: tuple[int, int]) -> None:
        f, start, stop = self._f, self._kept.get(), self._here.get()
        f.reserve(Region.TYPES, stop.position - start.position + room[0])
        f.reserve(Region.PARAMS, stop.offset - start.offset + room[1])
        self._note_places(start.position, stop.position, self._out.position, stride=1)
        if f.unit.keeps_origins and self._deriving:
            origins.note_copied(f, False, start.position, stop.position)
        refinement.copy(f, self._source, start, stop, self._out)
        self._kept.set(stop)

    def _note_places(self, start: Value, stop: Value, place: Operand, stride: int) -> None:
        """For the turtle, note where in the homomorphism's result each of these source modules begins."""
        if not self._deriving:
            f = self._f
            with f.when(f.word(Word.DRAWN_FROM, INT).differs(0)), f.counting(start, stop) as position:
                Array(f.word(Word.DRAWN_FROM, ADDRESS).get(), I32).at(position).set((position - start) * stride + place)

    def _is_stochastic(self, stage: RuleSetKey) -> bool:
        return self._deriving and stage.of(self._f.program).seed is not None

    def _skip_choices(self, positions: Value, stage: RuleSetKey) -> None:
        if self._is_stochastic(stage):
            random_numbers.skip_choices(self._f, positions)

    def _rewrite(self, again: Label, stage: RuleSetKey) -> None:
        f, here = self._f, self._here
        place = here.get()
        subject = self._source.from_place(place)
        code = subject.types.at(0).get()
        following = place.forward(1, f.width(code))
        if self._is_stochastic(stage):
            f.word(Word.CHOICE, FLOAT).set(random_numbers.uniform(f, Stream.CHOICE))
        if self._deriving:
            outcome = rules.apply(f, stage, subject, place, place, 0)
            self._finish(stage, place, outcome, again, None, depth=0)
        else:
            f.word(Word.STREAM).set(Stream.MAIN)
            self._note_places(place.position, following.position, self._out.position, stride=0)
        if stage.refiner.of(f.program).rules:
            outcome = rules.apply(f, stage.refiner, subject, place, following, 0)
            self._finish(stage, place, outcome, again, following, depth=1)
        if self._cuts:
            with f.when(code.among(self._cuts)):
                self._cut(place)
                f.jump(again)
        refinement.pass_over(f, stage, self._source, here)
        subsystems.cross(f, self._deriving, place, following.position)

    def _finish(
        self, stage: RuleSetKey, place: Place, outcome: RuleOutcome, again: Label, right: Place | None, depth: int
    ) -> None:
        """If a production applied, refine its successor and go on after its predecessor."""
        f = self._f
        with f.when(outcome.applied):
            after = place.forward(*outcome.consumed)
            if stage.refiner.of(f.program).rules:
                with f.when(outcome.unrefined):
                    refinement.refine(f, stage.refiner, place, right or after, depth)
            self._note_places(place.position + 1, after.position, self._out.position, stride=0)
            self._here.set(after)
            self._kept.set(after)
            subsystems.cross(f, self._deriving, place, after.position)
            f.jump(again)

    def _cut(self, place: Place) -> None:
        """Drop a `%` and the rest of its branch or sub-L-system."""
        f, here, named = self._f, self._here, self._f.alphabet.named
        branches, systems = f.variable(0), f.variable(0)
        with f.loop() as loop:
            code = self._source.types.at(here.position).get()
            for level, opening, closing in (
                (branches, named("["), named("]")),
                (systems, subsystems.openers(f.program), named("$")),
            ):
                level.add(code.among(opening).choose(1, code.among(closing).choose(-1, 0)))
            f.jump_if(code.equals(END) | (branches < 0) | (systems < 0), loop.done)
            here.advance(1, f.width(code))
        self._kept.set(here.get())
        f.word(Word.RESHAPED).set(1)
        subsystems.cross(f, self._deriving, place, here.position.get(), cut=True)
