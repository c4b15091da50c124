"""The first state of each stream of random numbers. `codegen/random_numbers.py` has the generators."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen.random_numbers import POSIX_LOW_WORD
from lsys.engine.state import Stream, StreamWord
from lsys.language.program import Program

_CPFG_CHOICE_HIGH_WORD = 155


def first_state(program: Program, stream: int, seed: int | None) -> NDArray[np.uint64]:
    """The words of a stream at the start of a run. Without the run's `seed`, they are those that cpfg starts from."""
    model_seed = _model_seed(program, stream)
    words = np.zeros(len(StreamWord), np.uint64)
    if seed is not None:
        sequence = np.random.SeedSequence(seed, spawn_key=(0, stream, model_seed % 2**32))
        words[: StreamWord.KEY_A] = np.random.SFC64(sequence).state["state"]["state"]
        # SFC64 has used the sequence's first three words, so the keys are the next three.
        words[StreamWord.KEY_A : StreamWord.SPARE] = sequence.generate_state(6, np.uint64)[3:]
    elif stream == Stream.CHOICE:
        if model_seed:
            words[StreamWord.A] = (_CPFG_CHOICE_HIGH_WORD << 32) + model_seed % 2**16
    else:
        words[StreamWord.A] = ((model_seed % 2**32) << 16) + POSIX_LOW_WORD
        if stream == Stream.MAIN:
            words[StreamWord.HAS_SPARE] = 1  # until `srand` is called, cpfg's first `nran` gives the mean
    return words


def _model_seed(program: Program, stream: int) -> int:
    """The number that a `seed:` line of the model gives for this stream, or 0."""
    if stream == Stream.MAIN:
        return 0
    if stream == Stream.CHOICE:
        return program.systems[0].growth.seed or 0
    return program.systems[stream - Stream.HOMOMORPHISM].homomorphism.seed or 0
