import pytest

import lsys

from support import fuzzing


def test_the_model_that_is_mutated_most_is_itself_sound(folder):
    for name, text in {"m.l": fuzzing.KITCHEN, **fuzzing.COMPANIONS}.items():
        (folder / name).write_text(text)
    assert len(lsys.load("m.l").start().finish().tables["log"]) > 0


@pytest.mark.parametrize("first", [0, 50, 100])
def test_a_mutant_runs_or_gives_a_message(tmp_path, first):
    assert 5 < sum(fuzzing.attempt(seed, tmp_path) for seed in range(first, first + 50)) < 45
