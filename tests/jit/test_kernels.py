"""Kernels are compiled once, cached, and then run without Numba."""

import os
import subprocess
import sys
from typing import NamedTuple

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
import numpy as np
from made.kernels import Settings, total
sums = np.zeros(2, [("tag", "i1"), ("sum", "f8")])
result = total(np.arange(12, dtype="f4").reshape(2, 6)[::-1, ::2], Settings(np.float32(0.5), np.True_), sums)
print(result, *sums["sum"])
"""
RESULT = "-2 -12.0 -3.0"


class Outcome(NamedTuple):
    printed: str
    compiled: bool
    warnings: str = ""


@pytest.fixture
def write(tmp_path):
    """Writes a module of the package `made`, which starts with a kernel, a part and a number."""

    def write(name, text):
        (tmp_path / "made" / f"{name}.py").write_text(text)

    (tmp_path / "made").mkdir()
    write("kernels", KERNELS)
    write("parts", PARTS)
    write("numbers", "OFFSET = 0")
    return write


@pytest.fixture
def run(tmp_path, write):
    """Runs a program in a new process."""

    def run(program=PROGRAM):
        variables = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-B", "-c", f"{program}\nimport sys\nprint('numba' in sys.modules)"]
        done = subprocess.run(command, cwd=tmp_path, env=variables, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        printed, compiled = done.stdout.splitlines()
        return Outcome(printed, compiled == "True", done.stderr)

    return run


def test_a_kernel_is_compiled_again_only_if_its_file_is_damaged_or_what_it_uses_has_changed(run, write, tmp_path):
    assert run() == Outcome(RESULT, compiled=True)
    assert run() == Outcome(RESULT, compiled=False)
    (cached,) = tmp_path.rglob("*.kernel")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert run() == Outcome(RESULT, compiled=True)
    write("parts", PARTS.replace("x * by", "x / by"))
    assert run() == Outcome("-2 -48.0 -12.0", compiled=True)
    write("numbers", "OFFSET = 10")
    assert run() == Outcome("8 -48.0 -12.0", compiled=True)


def test_a_kernel_is_compiled_again_for_another_version_of_numba(run):
    run()
    upgrade = "import lsys.jit.fingerprint as fingerprint\nfingerprint._numba_version = lambda: '99'"
    assert run(upgrade + PROGRAM) == Outcome(RESULT, compiled=True)


@pytest.mark.parametrize(
    ("definition", "use"),
    [
        ("C = (0, (0, N))", "C[1][1]"),
        ("C = np.array([0, N])", "C[1]"),
        ("C = np.int32(N)", "C"),
        ("C = IntEnum('C', {'A': N})", "C.A.value"),
        ("C = namedtuple('C', 'a b')(0, N)", "C.b"),
        ("C = N", "numbers.C"),
        ("C = N", "inner()"),
        ("C = N", "defaulted()"),
    ],
)
def test_each_kind_of_constant_is_part_of_a_kernels_fingerprint(run, write, definition, use):
    """The constant comes from a file that holds no kernel or part. Only the fingerprint is made, which is quick."""
    kernel = f"""
from lsys.jit.kernel import kernel, part
from made import numbers
from made.numbers import C
@part
def inner():
    def nested(): return C
    return nested()
@part
def defaulted(c=C): return c
@kernel
def constant(): return {use}
"""
    program = "from lsys.jit.fingerprint import fingerprint\nfrom made.kernels import constant\n"
    program += "print(fingerprint(constant).hex())"

    def fingerprint_with(number):
        imports = "import numpy as np\nfrom collections import namedtuple\nfrom enum import IntEnum"
        write("numbers", f"{imports}\nN = {number}\n{definition}")
        return run(program)

    write("kernels", kernel)
    first = fingerprint_with(1)
    assert fingerprint_with(2) != first
    assert fingerprint_with(1) == first


def test_a_kernel_is_cached_in_the_users_folder_if_it_cannot_be_beside_its_source(run, tmp_path):
    (tmp_path / "made/__pycache__").write_text("a file is in the way")
    assert [run().compiled, run().compiled] == [True, False]
    assert [path.parent for path in tmp_path.rglob("*.kernel")] == [tmp_path / "cache/lsys"]


@pytest.mark.parametrize("change", ["del code._entry_ir", "code._PRIVATE_OPTIONS['_dropped_option'] = False"])
def test_if_numbas_internals_change_the_kernel_still_runs_and_the_user_is_told(run, tmp_path, change):
    outcome = run(f"import lsys.jit.numba_code as code\n{change}{PROGRAM}")
    assert outcome.printed == RESULT
    assert outcome.warnings.count("warning: compiled kernels cannot be cached with Numba") == 1
    assert not list(tmp_path.rglob("*.kernel"))
