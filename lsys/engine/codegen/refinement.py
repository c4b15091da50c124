"""Machine code that *refines* a successor: applies the decomposition or the homomorphism to it, depth first.

The successor waits in the scratch string, and deeper successors are appended after it. The code keeps a stack of its
own, so that `maximum depth` is bounded only by memory.
"""

from __future__ import annotations

from lsys.engine.codegen import blame, origins, rules
from lsys.engine.codegen.emit import INT, U8, VOID, Operand, Value
from lsys.engine.codegen.rule_sets import RuleSetKey
from lsys.engine.codegen.successors import copy_modules, room_for_any
from lsys.engine.codegen.unit import Cursor, Extent, Place, Routine, Tape, subroutine
from lsys.engine.state import Region, Site, Word
from lsys.language.alphabet import END, ModuleType
from lsys.language.sequences import AT_GROUPS, PREFIXES
from lsys.limits import how_to_raise

_LONGEST_SEQUENCE = 3  # modules in one turtle command, as in `@Gs`


def refine(f: Routine, key: RuleSetKey, *, left: Place, right: Place, depth: Operand) -> None:
    """Refine the scratch string, and move the result to the output. `rules.apply` explains the arguments."""
    _refine(f, key, *left, *right, depth)
    f.return_if_failed()


def is_prefix(kind: ModuleType) -> bool:
    """Whether a module of this type starts a turtle command of several symbols."""
    return kind.name in tuple(PREFIXES) and not kind.opens_subsystem


def skip_module(f: Routine, key: RuleSetKey, tape: Tape, here: Cursor) -> None:
    """Move past a module that no production rewrote. When drawing, the rest of its turtle command goes with it."""

    def step() -> Value:
        code = tape.types.at(here.position).get()
        with f.when(code.differs(END)):
            here.advance(1, f.width(code))
        return code

    def is_group(kind: ModuleType) -> bool:
        return kind.name in tuple(AT_GROUPS) and not kind.arity

    first = step()
    prefixes = f.alphabet.where(is_prefix)
    if key.kind != "homomorphism" or not prefixes:
        return
    with f.when(first.among(prefixes) & f.word(Word.DRAWN_STARTS).differs(0)):
        groups = f.table("groups", U8, lambda: [is_group(kind) for kind in f.alphabet])
        second = step()
        with f.when(groups.at(second).differs(0) & first.among(f.alphabet.named("@"))):
            step()


@subroutine(VOID, INT, INT, INT, INT, INT)
def _refine(f: Routine, key: RuleSetKey, *_: Operand) -> None:
    left_position, left_offset, right_position, right_offset, first_depth = f.arguments
    left = Place(left_position, left_offset)
    right = Place(right_position, right_offset)
    depth = f.variable(first_depth)
    here = f.cursor()
    scratch_end = f.end_of(Region.SCRATCH_TYPES)
    out = f.end_of(Region.TYPES)
    room = _room_for_one_turn(f, key)
    expansions = f.variable(0)
    with f.loop() as loop:
        # At the end of a successor, drop it and go on in the one that it came from.
        with f.when(f.tape(Region.SCRATCH_TYPES).types.at(here.position).equals(END)):
            f.jump_if(f.used(Region.PENDING).equals(0), loop.done)
            blame.pop(f)
            position, offset, end_position, end_offset = f.pop(Region.PENDING, 4)
            here.set(Place(position, offset))
            scratch_end.set(Place(end_position, end_offset))
            depth.add(-1)
            f.jump(loop.again)

        f.tick()
        f.reserve_modules(Region.TYPES, room)
        f.reserve_modules(Region.SCRATCH_TYPES, room)
        scratch = f.tape(Region.SCRATCH_TYPES)
        start = here.get()
        successor = scratch_end.get()  # where a successor that needs refining will stand
        blamed = blame.current(f)
        outcome = rules.apply(f, key, scratch.from_place(start), left=left, right=right, depth=depth)
        with f.when(~outcome.applied):
            skip_module(f, key, scratch, here)
            if f.features.keeps_origins and key.kind != "homomorphism":
                origins.note_copied(f, start.position, here.position.get(), from_scratch=True)
            copy_modules(f, scratch, start, here.get(), out)
            f.jump(loop.again)

        here.advance(outcome.modules, outcome.params)
        with f.when(outcome.needs_refining):
            expansions.add(1)
            f.fail_if(expansions > f.word(Word.LOOP_LIMIT), _endless_site(f, key))
            f.push(Region.PENDING, INT, [*here.get(), *successor])
            blame.push(f, blamed)
            here.set(successor)
            depth.add(1)
    scratch_end.set(f.constant_place())
    blame.clear(f)


def _room_for_one_turn(f: Routine, key: RuleSetKey) -> Extent:
    """One turn of the loop writes a successor, or copies a turtle command."""
    successor = room_for_any(f.program, [rule.successor for rule in key.of(f.program).rules])
    widest = max(kind.width for kind in f.alphabet)
    return Extent(max(successor.modules, _LONGEST_SEQUENCE), max(successor.params, _LONGEST_SEQUENCE * widest))


def _endless_site(f: Routine, key: RuleSetKey) -> Site:
    first_rule = key.of(f.program).rules[0]
    message = f"the {key.kind} of one module has not ended after {{loop_turns:,}} productions"
    return Site(first_rule.text.at, message, how_to_raise("loop_turns"))
