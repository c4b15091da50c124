"""Random numbers: cpfg's POSIX 48-bit generator, or with a seed SFC64, as in `numpy.random.SFC64`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen.emit import FLOAT, INT, VOID, Cell, Operand, Value
from lsys.engine.codegen.unit import Routine, subroutine
from lsys.engine.state import Stream, StreamWord, Word
from lsys.language.program import Program

_MULTIPLIER, _INCREMENT, _MASK, _LOW_WORD = 0x5DEECE66D, 11, 2**48 - 1, 0x330E
_WARM_UP = 12


def first_state(program: Program, stream: int, seed: int | None) -> NDArray[np.uint64]:
    """The words of a stream at the start of a run."""
    words = np.zeros(len(StreamWord), np.uint64)
    if stream >= Stream.HOMOMORPHISM:
        own_seed = program.systems[stream - Stream.HOMOMORPHISM].homomorphism.seed or 0
    else:
        own_seed = program.systems[0].growth.seed or 0 if stream == Stream.CHOICE else 0
    if seed is not None:
        sequence = np.random.SeedSequence(seed, spawn_key=(0, stream, own_seed % 2**32))
        words[: StreamWord.KEY_A] = np.random.SFC64(sequence).state["state"]["state"]
        words[StreamWord.KEY_A : StreamWord.SPARE] = sequence.generate_state(6, np.uint64)[3:]
    elif stream == Stream.CHOICE:
        words[StreamWord.A] = own_seed % 2**16 + (155 << 32) if own_seed else 0
    else:
        words[StreamWord.A] = (own_seed % 2**32 << 16) + _LOW_WORD
        # Until `srand` is called, cpfg's first `nran` gives the mean.
        words[StreamWord.HAS_SPARE] = stream == Stream.MAIN
    return words


def _word(f: Routine, stream: Operand, word: StreamWord, kind: object = INT) -> Cell:
    return f.word(stream * len(StreamWord) + (f.layout.streams + word), kind)


def _classic_step(state: Cell) -> Value:
    following = (state * _MULTIPLIER + _INCREMENT) & _MASK
    state.set(following)
    return following


@subroutine(FLOAT, INT, inline=True)
def uniform(f: Routine, stream: Operand) -> Value:
    """The stream's next number in [0, 1)."""
    with f.when(f.word(Word.MODERN).equals(0)):
        f.give(_classic_step(_word(f, stream, StreamWord.A)).to_float() * 2.0**-48)
    return _modern_uniform(f, stream)


@subroutine(FLOAT, INT)
def _modern_uniform(f: Routine, stream: Operand) -> Value:
    a, b, c, counter = (_word(f, stream, word) for word in list(StreamWord)[:4])
    bits = a + b + counter
    counter.add(1)
    a.set(b ^ (b >> 11))
    b.set(c + (c << 3))
    c.set(((c << 24) | (c >> 40)) + bits)
    return (bits >> 11).to_float() * 2.0**-53


def skip_choices(f: Routine, positions: Value) -> None:
    """cpfg draws a number for every position of a stochastic system, even where no production could apply."""
    with f.when(f.word(Word.MODERN).equals(0)), f.counting(0, positions):
        _classic_step(_word(f, Stream.CHOICE, StreamWord.A))


def draw(f: Routine) -> Value:
    return uniform(f, f.word(Word.STREAM))


@subroutine(VOID, FLOAT, rare=True)
def reseed(f: Routine, number: Value) -> None:
    """`srand`. With a run's seed the stream depends on both, so replicates differ."""
    stream, seed = f.word(Word.STREAM).get(), number.to_int()
    _word(f, stream, StreamWord.HAS_SPARE).set(0)
    with f.when(f.word(Word.MODERN).equals(0)):
        _word(f, stream, StreamWord.A).set(((seed << 16) + _LOW_WORD) & _MASK)
        f.give()
    for word in (StreamWord.A, StreamWord.B, StreamWord.C):
        _word(f, stream, word).set(_word(f, stream, StreamWord(word + StreamWord.KEY_A)) ^ seed)
    _word(f, stream, StreamWord.COUNTER).set(1)
    with f.counting(0, _WARM_UP):
        _modern_uniform(f, stream)


@subroutine(FLOAT)
def standard_normal(f: Routine) -> Value:
    """Marsaglia's polar method."""
    stream = f.word(Word.STREAM).get()
    spare, has_spare = _word(f, stream, StreamWord.SPARE, FLOAT), _word(f, stream, StreamWord.HAS_SPARE)
    has_spare.set(has_spare ^ 1)
    with f.when(has_spare.equals(0)):
        f.give(spare)
    with f.loop() as loop:
        x, y = 2.0 * draw(f) - 1.0, 2.0 * draw(f) - 1.0
        square = x * x + y * y
        f.jump_if((square < 1.0) & (square > 0.0), loop.done)
    stretch = f.math("sqrt", -2.0 * f.math("log", square) / square)
    spare.set(x * stretch)
    return y * stretch


@subroutine(FLOAT, FLOAT, FLOAT)
def beta(f: Routine, a: Value, b: Value) -> Value:
    """Cheng's rejection method with a log-logistic envelope, which takes the same draws as cpfg does."""

    def positive_draw() -> Value:
        with f.loop() as loop:
            value = draw(f)
            f.jump_if(value > 0.0, loop.done)
        return value

    total, least = a + b, f.math("minnum", a, b)
    with f.when(~((least > 0.0) & (total < 1e15))):  # outside this range the test below might never pass
        f.give(math.nan)
    spread = (least <= 1.0).choose(least, f.math("sqrt", (2.0 * a * b - total) / (total - 2.0)))
    with f.loop() as loop:
        f.tick()
        first, second = positive_draw(), positive_draw()
        logit = (1.0 / spread) * f.math("log", first / (1.0 - first))
        odds = a * f.math("exp", logit)
        density = total * f.math("log", total / (b + odds)) + (a + spread) * logit - math.log(4)
        f.jump_if(~(density < f.math("log", first * first * second)), loop.done)
    return odds / (b + odds)


@subroutine(FLOAT, INT, FLOAT)
def binomial(f: Routine, trials: Value, chance: Value) -> Value:
    successes = f.variable(0.0)
    with f.counting(0, trials):
        f.tick()
        successes.add((draw(f) <= chance).to_float())
    return successes
