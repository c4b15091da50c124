"""Machine code that lists the few modules of a long string that a step could change, 64 modules at a time.

A type whose productions all need a context sleeps until a type that one of them needs next to it is near. `agenda.py`
chooses which types sleep. The list may hold too much, and never too little.
"""

from __future__ import annotations

from enum import IntEnum, IntFlag, auto

from llvmlite import ir

from lsys.engine.codegen.emit import ADDRESS, I32, INT, U8, Array, Cell, Label, Operand, Value
from lsys.engine.codegen.unit import Routine

BLOCK = 64
_LANES = ir.VectorType(U8, BLOCK)


class Slot(IntEnum):
    """The words that this code is given. `FOUND` is its result: the length of the list, or 0 if it gave up."""

    TYPES = 0
    SIZE = auto()
    PARAM_COUNT = auto()
    ROLES = auto()  # a byte for each type
    WATCHED = auto()  # the types that are AWAKE or wake others
    WATCHED_COUNT = auto()
    MARKS = auto()  # a bit for each module, all clear
    LIST = auto()  # positions and offsets, and lastly those of the end
    BUDGET = auto()  # for the modules that it may list or pass one by one
    FOUND = auto()


class Role(IntFlag):
    AWAKE = auto()
    ASLEEP = auto()
    WAKES_RIGHT = auto()
    WAKES_LEFT = auto()
    PASSED = auto()  # by contexts
    OPENS = auto()
    CLOSES = auto()


def wake(f: Routine) -> None:
    _Waker(f).emit()


class _Waker:
    def __init__(self, f: Routine) -> None:
        def array(slot: Slot, element: object) -> Array:
            return Array(f.word(slot, ADDRESS).get(), element)

        self._f, self._size, self._budget = f, f.word(Slot.SIZE).get(), f.variable(f.word(Slot.BUDGET).get())
        self._types, self._roles, self._watched = (array(slot, U8) for slot in (Slot.TYPES, Slot.ROLES, Slot.WATCHED))
        self._marks, self._list = array(Slot.MARKS, INT), array(Slot.LIST, I32)
        self._blocks = (self._size + (BLOCK - 1)) >> 6

    def emit(self) -> None:
        f = self._f
        f.word(Slot.FOUND).set(0)
        watched = f.word(Slot.WATCHED_COUNT).get()
        with f.counting(0, self._blocks) as block:
            lanes, hits = self._lanes(block), f.variable(0)
            with f.counting(0, watched) as index:
                hits.set(hits | self._equal(lanes, self._watched.at(index).get()))
            left = self._size - block * BLOCK
            hits.set((left < BLOCK).choose(hits & (f.constant(1) << left) - 1, hits))
            with f.loop() as loop:
                self._rouse(block * BLOCK + self._take_bit(hits, loop.done))
        self._write_list()

    def _lanes(self, block: Value) -> object:
        """The last block reads into the slack after the string."""
        return self._f.builder.load(self._types.skip(block * BLOCK).address.raw, typ=_LANES, align=1)

    def _equal(self, lanes: object, code: Operand) -> Value:
        """A bit for each lane that holds this type."""
        builder, zeros = self._f.builder, ir.Constant(ir.VectorType(I32, BLOCK), None)
        first = builder.insert_element(_LANES(None), builder.trunc(self._f.raw(code, INT), U8), I32(0))
        same = builder.icmp_unsigned("==", lanes, builder.shuffle_vector(first, _LANES(None), zeros))
        return Value(self._f, builder.bitcast(same, INT))

    def _take_bit(self, bits: Cell, none_left: Label) -> Value:
        self._f.jump_if(bits.equals(0), none_left)
        lowest = self._f.external("llvm.cttz.i64", INT, bits.get(), self._f.constant(True))
        bits.set(bits & bits - 1)
        return lowest

    def _mark(self, position: Value, is_due: Value) -> None:
        marks = self._marks.at(position >> 6)
        marks.set(marks | is_due.choose(1, 0) << (position & BLOCK - 1))

    def _spend(self) -> None:
        self._budget.add(-1)
        with self._f.when(self._budget < 0, rare=True):
            self._f.give()

    def _role(self, position: Value) -> Value:
        return self._roles.at(self._types.at(position)).get()

    def _rouse(self, position: Value) -> None:
        role = self._role(position)
        self._spend()
        self._mark(position, _has(role, Role.AWAKE))
        with self._f.when(_has(role, Role.WAKES_RIGHT)):
            self._spread(position, 1, Role.OPENS, Role.CLOSES)
        with self._f.when(_has(role, Role.WAKES_LEFT)):
            self._spread(position, -1, Role.CLOSES, Role.OPENS)

    def _spread(self, start: Value, way: int, enters: Role, leaves: Role) -> None:
        """Wake all sleepers up to the next module on this axis that a context would stop at, or to the axis's end."""
        f = self._f
        position, depth = f.variable(start), f.variable(0)
        with f.loop() as loop:
            position.add(way)
            f.jump_if((position < 0) | (position >= self._size), loop.done)
            role = self._role(position)
            self._spend()
            self._mark(position.get(), _has(role, Role.ASLEEP))
            depth.add(_has(role, enters).choose(1, _has(role, leaves).choose(-1, 0)))
            is_seen = ~_has(role, Role.PASSED | Role.OPENS | Role.CLOSES)
            f.jump_if((depth < 0) | (depth.equals(0) & is_seen), loop.done)

    def _write_list(self) -> None:
        """A module's offset is the sum of the widths before it, which are counted in the bits of each width."""
        f = self._f
        found, before = f.variable(0), f.variable(0)

        def add(position: Operand, offset: Operand) -> None:
            self._list.at(found * 2).set(position)
            self._list.at(found * 2 + 1).set(offset)
            found.add(1)

        with f.counting(0, self._blocks) as block:
            lanes, by_width = self._lanes(block), dict[int, Value]()
            for code, kind in enumerate(f.alphabet):
                if kind.width:
                    by_width[kind.width] = by_width.get(kind.width, f.constant(0)) | self._equal(lanes, code)

            def offset_after(chosen: Operand) -> Value:
                counts = (f.external("llvm.ctpop.i64", INT, bits & chosen) * width for width, bits in by_width.items())
                return sum(counts, before.get())

            marks = f.variable(self._marks.at(block).get())
            with f.loop() as loop:
                lane = self._take_bit(marks, loop.done)
                add(block * BLOCK + lane, offset_after((f.constant(1) << lane) - 1))
            before.set(offset_after(-1))
        add(self._size, f.word(Slot.PARAM_COUNT))
        f.word(Slot.FOUND).set(found)


def _has(role: Value, wanted: Role) -> Value:
    return (role & int(wanted)).differs(0)
