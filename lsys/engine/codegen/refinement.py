"""Machine code that applies a decomposition or a homomorphism, depth first, to a successor in the scratch string.

It keeps a stack of its own, so that `maximum depth` is bounded only by memory.
"""

from __future__ import annotations

from lsys.engine.codegen import origins, rules
from lsys.engine.codegen.emit import INT, U8, VOID, Operand, Value
from lsys.engine.codegen.rules import RuleSetKey
from lsys.engine.codegen.unit import Cursor, Place, Routine, Tape, subroutine
from lsys.engine.state import Region, Site, Word
from lsys.language.alphabet import END, ModuleType
from lsys.language.sequences import AT_GROUPS, PREFIXES
from lsys.limits import how_to_raise


def refine(f: Routine, stage: RuleSetKey, left: Place, right: Place, depth: Operand) -> None:
    """Move the scratch string, refined by `stage`, to the output. Contexts are sought from `left` and `right`."""
    _refine(f, stage, *left, *right, depth)
    f.return_if_failed()


def is_prefix(kind: ModuleType) -> bool:
    return kind.name in tuple(PREFIXES) and not kind.opens_subsystem


def pass_over(f: Routine, stage: RuleSetKey, tape: Tape, here: Cursor) -> None:
    """Move past a module that no production rewrote. When drawing, the rest of its turtle sequence goes with it."""

    def step() -> Value:
        code = tape.types.at(here.position).get()
        with f.when(code.differs(END)):
            here.advance(1, f.width(code))
        return code

    first = step()
    if stage.kind != "homomorphism" or not (prefixes := f.alphabet.where(is_prefix)):
        return
    with f.when(first.among(prefixes) & f.word(Word.DRAWN_FROM).differs(0)):
        groups = f.table("groups", U8, lambda: [k.name in tuple(AT_GROUPS) and not k.arity for k in f.alphabet])
        with f.when(groups.at(step()).differs(0) & first.among(f.alphabet.named("@"))):
            step()


@subroutine(VOID, INT, INT, INT, INT, INT)
def _refine(f: Routine, stage: RuleSetKey, *_: Operand) -> None:
    left, right, depth = Place(*f.arguments[:2]), Place(*f.arguments[2:4]), f.variable(f.arguments[4])
    rule_set = stage.of(f.program)
    room = rules.room(f.program, [rule.successor for rule in rule_set.rules])
    widest = max(kind.width for kind in f.alphabet)
    here, top, out = f.cursor(), f.end_of(Region.SCRATCH_TYPES), f.end_of(Region.TYPES)
    expansions = f.variable(0)
    with f.loop() as loop:
        with f.when(f.tape(Region.SCRATCH_TYPES).types.at(here.position).equals(END)):
            f.jump_if(f.used(Region.PENDING).equals(0), loop.done)
            pending = f.pop(Region.PENDING, 4)
            here.set(Place(*pending[:2]))
            top.set(Place(*pending[2:]))
            depth.add(-1)
            f.jump(loop.again)
        f.tick()
        for types in (Region.TYPES, Region.SCRATCH_TYPES):
            f.reserve(types, max(room[0], 3))
            f.reserve(types + 1, max(room[1], 3 * widest))
        scratch, start, successor = f.tape(Region.SCRATCH_TYPES), here.get(), top.get()
        outcome = rules.apply(f, stage, scratch.from_place(start), left, right, depth)
        with f.when(~outcome.applied):
            pass_over(f, stage, scratch, here)
            if f.unit.keeps_origins and stage.kind != "homomorphism":
                origins.note_copied(f, True, start.position, here.position.get())
            copy(f, scratch, start, here.get(), out)
            f.jump(loop.again)
        here.advance(*outcome.consumed)
        with f.when(outcome.unrefined):
            expansions.add(1)
            message = f"the {stage.kind} of one module has not ended after {{loop_turns:,}} productions"
            at = rule_set.rules[0].text.at
            f.fail_if(expansions > f.word(Word.LOOP_LIMIT), Site(at, message, how_to_raise("loop_turns")))
            f.push(Region.PENDING, INT, [*here.get(), *successor])
            here.set(successor)
            depth.add(1)
    top.set(Place(f.constant(0), f.constant(0)))


def copy(f: Routine, tape: Tape, start: Place, stop: Place, out: Cursor) -> None:
    """Append part of a string to the output, in which room is reserved.

    Most runs are short, and copying a fixed amount, into the slack after the end, beats calling `memcpy`.
    """
    modules, params, end = stop.position - start.position, stop.offset - start.offset, out.get()
    source, target = tape.from_place(start), f.tape(Region.TYPES).from_place(end)
    target.types.copy_from(source.types, 16)
    target.params.copy_from(source.params, 8)
    with f.when((modules > 16) | (params > 8)):
        target.types.copy_from(source.types, modules)
        target.params.copy_from(source.params, params)
    out.set(end.forward(modules, params))
