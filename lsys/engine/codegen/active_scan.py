"""Machine code that lists the active set: the few modules of a long string that a step could change.

`runtime/active_set.py` gives each type its roles. This code finds the watched types with vector instructions, a block
of 64 modules at a time, and marks them and the sleepers beside them. The list may hold too much, but never too little.

The code is given a block of words of its own, which `ScanWord` lays out, in place of a run's state.
"""

from __future__ import annotations

from enum import IntEnum, IntFlag, auto

from llvmlite import ir

from lsys.engine.codegen.branch_links import Direction
from lsys.engine.codegen.emit import I32, INT, U8, Cell, Label, Operand, Value
from lsys.engine.codegen.unit import Routine

_BLOCK_BITS = 6
BLOCK = 1 << _BLOCK_BITS  # modules, so that one word has a bit for each
_BLOCK_VECTOR = ir.VectorType(U8, BLOCK)


class ScanWord(IntEnum):
    """The words that the scan is given."""

    TYPES = 0
    MODULE_COUNT = auto()
    PARAM_COUNT = auto()
    ROLES = auto()  # a byte for each type
    WATCHED = auto()  # the types that are awake or wake others
    WATCHED_COUNT = auto()
    MARKS = auto()  # a bit for each module, all clear
    LIST = auto()  # for a position and an offset for each marked module, and lastly those of the string's end
    BUDGET = auto()  # the number of modules that the scan may look at one by one
    FOUND = auto()  # the result: the length of the list, or 0 if the scan gave up


class Role(IntFlag):
    """What a type means to the scan."""

    AWAKE = auto()  # it is always listed
    ASLEEP = auto()  # it is listed beside a type that wakes it
    WAKES_RIGHT = auto()
    WAKES_LEFT = auto()
    IGNORED = auto()  # by contexts
    OPENS = auto()  # a branch
    CLOSES = auto()


def scan(f: Routine) -> None:
    """The entry point."""
    scanner = _Scanner(f)
    f.word(ScanWord.FOUND).set(0)
    scanner.mark_modules()
    scanner.list_marked()


class _Scanner:
    def __init__(self, f: Routine) -> None:
        self._f = f
        self._size = f.word(ScanWord.MODULE_COUNT).get()
        self._budget = f.variable(f.word(ScanWord.BUDGET).get())
        self._types = f.array_at(ScanWord.TYPES, U8)
        self._roles = f.array_at(ScanWord.ROLES, U8)
        self._watched = f.array_at(ScanWord.WATCHED, U8)
        self._marks = f.array_at(ScanWord.MARKS, INT)
        self._list = f.array_at(ScanWord.LIST, I32)
        self._block_count = (self._size + (BLOCK - 1)) >> _BLOCK_BITS

    def mark_modules(self) -> None:
        """Visit each module of a watched type."""
        f = self._f
        watched_count = f.word(ScanWord.WATCHED_COUNT).get()
        with f.counting(0, self._block_count) as block:
            types = self._load_block(block)
            hits = f.variable(0)
            with f.counting(0, watched_count) as index:
                hits.set(hits | self._bits_of_type(types, self._watched.at(index).get()))
            # The last block reaches beyond the string's end.
            remaining = self._size - block * BLOCK
            hits.set((remaining < BLOCK).choose(hits & self._bits_below(remaining), hits))
            with f.loop() as loop:
                self._visit(block * BLOCK + self._take_lowest_bit(hits, if_none=loop.done))

    def _visit(self, position: Value) -> None:
        role = self._role_at(position)
        self._spend_budget()
        self._mark_if(position, _has(role, Role.AWAKE))
        with self._f.when(_has(role, Role.WAKES_RIGHT)):
            self._wake_neighbours(position, Direction.RIGHT, enters=Role.OPENS, leaves=Role.CLOSES)
        with self._f.when(_has(role, Role.WAKES_LEFT)):
            self._wake_neighbours(position, Direction.LEFT, enters=Role.CLOSES, leaves=Role.OPENS)

    def _wake_neighbours(self, start: Value, direction: Direction, *, enters: Role, leaves: Role) -> None:
        """Mark all sleepers up to the next module on this axis that a context would stop at, or to the axis's end."""
        f = self._f
        position = f.variable(start)
        depth = f.variable(0)
        with f.loop() as loop:
            position.add(direction)
            f.jump_if((position < 0) | (position >= self._size), loop.done)
            role = self._role_at(position)
            self._spend_budget()
            self._mark_if(position.get(), _has(role, Role.ASLEEP))
            depth.add(_has(role, enters).choose(1, _has(role, leaves).choose(-1, 0)))
            stops_context = ~_has(role, Role.IGNORED | Role.OPENS | Role.CLOSES)
            f.jump_if((depth < 0) | (depth.equals(0) & stops_context), loop.done)

    def _role_at(self, position: Value) -> Value:
        return self._roles.at(self._types.at(position)).get()

    def _mark_if(self, position: Value, condition: Value) -> None:
        marks = self._marks.at(position >> _BLOCK_BITS)
        bit = condition.choose(1, 0) << (position & (BLOCK - 1))
        marks.set(marks | bit)

    def _spend_budget(self) -> None:
        self._budget.add(-1)
        with self._f.when(self._budget < 0, rare=True):
            self._f.give()

    def list_marked(self) -> None:
        """Write the place of each marked module. Its offset is the sum of the widths of all modules before it."""
        f = self._f
        found = f.variable(0)
        block_offset = f.variable(0)

        def append(position: Operand, offset: Operand) -> None:
            self._list.at(found * 2).set(position)
            self._list.at(found * 2 + 1).set(offset)
            found.add(1)

        with f.counting(0, self._block_count) as block:
            bits_by_width = self._bits_by_width(self._load_block(block))
            marks = f.variable(self._marks.at(block).get())
            with f.loop() as loop:
                index = self._take_lowest_bit(marks, if_none=loop.done)
                position = block * BLOCK + index
                append(position, self._add_widths(block_offset, bits_by_width, self._bits_below(index)))
            block_offset.set(self._add_widths(block_offset, bits_by_width, chosen=-1))  # -1 has every bit set
        append(self._size, f.word(ScanWord.PARAM_COUNT))
        f.word(ScanWord.FOUND).set(found)

    def _bits_by_width(self, types: object) -> dict[int, Value]:
        """For each number of parameters but 0, a bit for each module of the block that has so many."""
        bits: dict[int, Value] = {}
        for code, kind in enumerate(self._f.alphabet):
            if kind.width:
                earlier = bits.get(kind.width, self._f.constant(0))
                bits[kind.width] = earlier | self._bits_of_type(types, code)
        return bits

    def _add_widths(self, offset: Cell, bits_by_width: dict[int, Value], chosen: Operand) -> Value:
        """The offset plus the widths of the block's modules whose bits are set in `chosen`."""
        total = offset.get()
        for width, bits in bits_by_width.items():
            count = self._f.external("llvm.ctpop.i64", INT, bits & chosen)
            total += count * width
        return total

    # Vectors and bits.

    def _load_block(self, block: Value) -> object:
        """The types of one block, as a vector. The last block reads into the slack after the string."""
        address = self._types.skip(block * BLOCK).address
        return self._f.builder.load(address.raw, typ=_BLOCK_VECTOR, align=1)

    def _bits_of_type(self, types: object, code: Operand) -> Value:
        """A bit for each module of the block that has this type."""
        builder = self._f.builder
        byte = builder.trunc(self._f.raw(code, INT), U8)
        first_only = builder.insert_element(_BLOCK_VECTOR(None), byte, I32(0))
        all_from_first = ir.Constant(ir.VectorType(I32, BLOCK), None)
        repeated = builder.shuffle_vector(first_only, _BLOCK_VECTOR(None), all_from_first)
        return Value(self._f, builder.bitcast(builder.icmp_unsigned("==", types, repeated), INT))

    def _bits_below(self, index: Value) -> Value:
        return (self._f.constant(1) << index) - 1

    def _take_lowest_bit(self, bits: Cell, if_none: Label) -> Value:
        """Clear the lowest bit that is set, and give its index."""
        f = self._f
        f.jump_if(bits.equals(0), if_none)
        is_nonzero = f.constant(True)
        index = f.external("llvm.cttz.i64", INT, bits.get(), is_nonzero)
        bits.set(bits & (bits - 1))
        return index


def _has(role: Value, wanted: Role) -> Value:
    return (role & int(wanted)).differs(0)
