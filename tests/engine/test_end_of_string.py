"""Contexts do not read the uninitialised memory after the string's end mark."""

from types import SimpleNamespace

import numpy as np

import lsys
from lsys.engine.runtime import link_table
from lsys.engine.runtime.memory import Memory
from lsys.engine.state import Region
from lsys.run.model import loaded_model_of

FAR_OUTSIDE = 2_000_000_000  # as a position in the string


def test_a_predecessor_that_overhangs_the_string_starts_no_search_beyond_it(monkeypatch):
    """The unused memory is filled with `[` and with wild links, so such a search would crash the process."""
    model = lsys.parse("axiom: [B B B] C [B] A\nC < A B > = ] --> X")
    (opening,) = loaded_model_of(model).program.alphabet.named("[")
    take = Memory.take

    def take_with_brackets_after_the_end(memory, region, replacement=None):
        buffer = take(memory, region, replacement)
        if region == Region.TYPES:
            buffer.whole[buffer.used + 2 :] = opening  # after the modules and the two end marks
        return buffer

    def wild_links(size, dtype):
        return np.full(size, FAR_OUTSIDE, dtype)

    monkeypatch.setattr(Memory, "take", take_with_brackets_after_the_end)
    monkeypatch.setattr(link_table, "np", SimpleNamespace(int32=np.int32, empty=wild_links))
    assert str(model.start().step(3).string) == "[BBB]C[B]A"
