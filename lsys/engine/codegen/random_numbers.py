"""Machine code for random numbers.

A run without a seed uses cpfg's generator, the 48-bit one of POSIX's `drand48`. A run with a seed uses SFC64, as in
`numpy.random.SFC64`. `runtime/streams.py` sets their first states.
"""

from __future__ import annotations

import math

from lsys.engine.codegen.emit import FLOAT, INT, VOID, Cell, Operand, Type, Value
from lsys.engine.codegen.unit import Routine, subroutine
from lsys.engine.state import Stream, StreamWord, Word

POSIX_LOW_WORD = 0x330E  # the 16 bits that `srand48` puts below a seed
_POSIX_MULTIPLIER = 0x5DEECE66D
_POSIX_INCREMENT = 11
_POSIX_MASK = 2**48 - 1
_SFC64_WARM_UP = 12  # draws after seeding, which mix the state
_SFC64_KEYS = {StreamWord.A: StreamWord.KEY_A, StreamWord.B: StreamWord.KEY_B, StreamWord.C: StreamWord.KEY_C}
_LARGEST_BETA_SUM = 1e15


def _stream_word(f: Routine, stream: Operand, word: StreamWord, kind: Type = INT) -> Cell:
    return f.word(stream * len(StreamWord) + (f.layout.streams + word), kind)


def _uses_posix(f: Routine) -> Value:
    return f.word(Word.IS_SEEDED).equals(0)


def _posix_step(state: Cell) -> Value:
    following = (state * _POSIX_MULTIPLIER + _POSIX_INCREMENT) & _POSIX_MASK
    state.set(following)
    return following


@subroutine(FLOAT, INT)
def _sfc64_uniform(f: Routine, stream: Operand) -> Value:
    a = _stream_word(f, stream, StreamWord.A)
    b = _stream_word(f, stream, StreamWord.B)
    c = _stream_word(f, stream, StreamWord.C)
    counter = _stream_word(f, stream, StreamWord.COUNTER)
    bits = a + b + counter
    counter.add(1)
    a.set(b ^ (b >> 11))
    b.set(c + (c << 3))
    rotated = (c << 24) | (c >> 40)
    c.set(rotated + bits)
    return (bits >> 11).to_float() * 2.0**-53  # a double holds the top 53 bits


@subroutine(FLOAT, INT, inline=True)
def uniform(f: Routine, stream: Operand) -> Value:
    """A stream's next number in [0, 1)."""
    with f.when(_uses_posix(f)):
        bits = _posix_step(_stream_word(f, stream, StreamWord.A))
        f.give(bits.to_float() * 2.0**-48)
    return _sfc64_uniform(f, stream)


def draw(f: Routine) -> Value:
    """The current stream's next number in [0, 1)."""
    return uniform(f, f.word(Word.STREAM))


def positive_draw(f: Routine) -> Value:
    """The current stream's next number in (0, 1)."""
    with f.loop() as loop:
        value = draw(f)
        f.jump_if(value > 0.0, loop.done)
    return value


def skip_choices(f: Routine, modules: Value) -> None:
    """cpfg draws a number for every module of a stochastic system, even where no production could apply."""
    with f.when(_uses_posix(f)), f.counting(0, modules):
        _posix_step(_stream_word(f, Stream.CHOICE, StreamWord.A))


@subroutine(VOID, FLOAT, rare=True)
def reseed(f: Routine, number: Value) -> None:
    """`srand`. If the run has a seed, the stream depends on both numbers, so that replicates still differ."""
    stream = f.word(Word.STREAM).get()
    seed = number.to_int()
    _stream_word(f, stream, StreamWord.HAS_SPARE).set(0)
    with f.when(_uses_posix(f)):
        _stream_word(f, stream, StreamWord.A).set(((seed << 16) + POSIX_LOW_WORD) & _POSIX_MASK)
        f.give()
    for word, key in _SFC64_KEYS.items():
        _stream_word(f, stream, word).set(_stream_word(f, stream, key) ^ seed)
    _stream_word(f, stream, StreamWord.COUNTER).set(1)
    with f.counting(0, _SFC64_WARM_UP):
        _sfc64_uniform(f, stream)


@subroutine(FLOAT)
def standard_normal(f: Routine) -> Value:
    """A normal deviate, by Marsaglia's polar method. That makes two at a time, so one is kept for the next call."""
    stream = f.word(Word.STREAM).get()
    spare = _stream_word(f, stream, StreamWord.SPARE, FLOAT)
    has_spare = _stream_word(f, stream, StreamWord.HAS_SPARE)
    has_spare.set(has_spare ^ 1)
    with f.when(has_spare.equals(0)):  # so there was one
        f.give(spare)
    with f.loop() as loop:
        x = 2.0 * draw(f) - 1.0
        y = 2.0 * draw(f) - 1.0
        square = x * x + y * y
        f.jump_if((square < 1.0) & (square > 0.0), loop.done)
    scale = f.math("sqrt", -2.0 * f.math("log", square) / square)
    spare.set(x * scale)
    return y * scale


@subroutine(FLOAT, FLOAT, FLOAT)
def beta(f: Routine, a: Value, b: Value) -> Value:
    """A beta deviate, by Cheng's rejection method with a log-logistic envelope. It takes the same draws as cpfg."""
    total = a + b
    least = f.math("minnum", a, b)
    with f.when(~((least > 0.0) & (total < _LARGEST_BETA_SUM))):  # outside this range no draw might ever be accepted
        f.give(math.nan)
    spread = (least <= 1.0).choose(least, f.math("sqrt", (2.0 * a * b - total) / (total - 2.0)))
    with f.loop() as loop:
        f.tick()
        first = positive_draw(f)
        second = positive_draw(f)
        logit = (1.0 / spread) * f.math("log", first / (1.0 - first))
        odds = a * f.math("exp", logit)
        log_density = total * f.math("log", total / (b + odds)) + (a + spread) * logit - math.log(4)
        is_rejected = log_density < f.math("log", first * first * second)
        f.jump_if(~is_rejected, loop.done)
    return odds / (b + odds)


@subroutine(FLOAT, INT, FLOAT)
def binomial(f: Routine, trials: Value, chance: Value) -> Value:
    """A binomial deviate, with one draw for each trial, as in cpfg."""
    successes = f.variable(0.0)
    with f.counting(0, trials):
        f.tick()
        successes.add((draw(f) <= chance).to_float())
    return successes
