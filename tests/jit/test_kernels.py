"""Kernels are compiled once, kept, and then run without Numba."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from typing import NamedTuple
from lsys.jit.kernel import kernel
from made.parts import OFFSET, scaled

class Settings(NamedTuple):
    factor: float
    is_negative: bool

@kernel
def total(table, settings, sums):
    for row in range(len(table)):
        for column in range(table.shape[1]):
            sums[row]["sum"] += scaled(table[row, column], settings.factor) * (-1 if settings.is_negative else 1)
    return OFFSET - len(table)
"""
PARTS = "from lsys.jit.kernel import part\nfrom made.numbers import OFFSET\n@part\ndef scaled(x, by): return x * by\n"
PROGRAM = """
import sys
import numpy as np
from made.kernels import Settings, total
sums = np.zeros(2, [("tag", "i1"), ("sum", "f8")])
result = total(np.arange(12, dtype="f4").reshape(2, 6)[::-1, ::2], Settings(np.float32(0.5), np.True_), sums)
print(result, *sums["sum"], "numba" in sys.modules)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "made").mkdir()
    for name, text in {"kernels": KERNELS, "parts": PARTS, "numbers": "OFFSET = 0"}.items():
        (tmp_path / "made" / f"{name}.py").write_text(text)

    def run(before=""):
        variables = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-B", "-c", before + PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).strip()

    return run


def test_a_kernel_is_compiled_again_only_if_its_file_is_damaged_or_what_it_uses_has_changed(run, tmp_path):
    assert [run(), run()] == ["-2 -12.0 -3.0 True", "-2 -12.0 -3.0 False"]
    (kept,) = tmp_path.rglob("*.kernel")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert run() == "-2 -12.0 -3.0 True"
    (tmp_path / "made/parts.py").write_text(PARTS.replace("x * by", "x / by"))
    assert run() == "-2 -48.0 -12.0 True"
    (tmp_path / "made/numbers.py").write_text("OFFSET = 10")
    assert run() == "8 -48.0 -12.0 True"


def test_it_is_kept_in_the_users_cache_if_it_cannot_be_beside_its_source(run, tmp_path):
    (tmp_path / "made/__pycache__").write_text("a file is in the way")
    assert [run(), run()] == ["-2 -12.0 -3.0 True", "-2 -12.0 -3.0 False"]
    assert [path.parent for path in tmp_path.rglob("*.kernel")] == [tmp_path / "cache/lsys"]


def test_numba_itself_calls_the_kernel_if_its_code_cannot_be_taken_out(run, tmp_path):
    assert run("import lsys.jit.numba_code as code\ndel code._entry") == "-2 -12.0 -3.0 True"
    assert not list(tmp_path.rglob("*.kernel"))
