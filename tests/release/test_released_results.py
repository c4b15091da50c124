"""A model written for a release gives the same results in every later release, and what the release stored still opens.

Each folder tests/fixtures/release-* was written by `record.py` under that release. The models are the release's text
of the examples. They include today's headers from lsys/library, as a user's old model does.

The comparisons are exact. These trials of release 0.1, with every example at full length on an x86-64 processor with
AVX-512 and glibc 2.36, show how far that is safe on other machines:

- The machine code that lsys generates, for models and for kernels such as light's, has no fast-math flags and so no
  fused multiply-add (FMA). Code for a processor with only SSE2 gave the same digests.
- NumPy's `exp` and `arctan2` round differently without AVX-512. That changed only voles/carrots, through `arctan2` in
  the flight server.
- glibc's `exp`, `pow`, `sin` and others round differently without FMA. That changed only Vida's examples and, at least
  together with NumPy's change, voles/carrots.

Those are the examples with `precision: double`. Their comparisons are skipped on a machine that rounds differently from
the one that made the record. The other examples store parameters in 32 bits, which hid the differences in these trials.
Other C libraries and other architectures have not been tried.
"""

import json
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import record

import lsys

from support.paths import FIXTURES, ROOT

EXAMPLES = ROOT / "examples"
RECORDS = {path.parent: json.loads(path.read_bytes()) for path in sorted(FIXTURES.glob("release-*/record.json"))}

# The folders of examples whose last digits depend on the machine, and the parts of `describe_arithmetic` that decide.
DEPENDS_ON_ROUNDING = {"vida": ["the C library"], "voles": ["the C library", "NumPy"]}


class Case(NamedTuple):
    """An example or an experiment of one release."""

    release: Path  # the release's folder among the fixtures
    name: str  # such as "insects/crossing"
    entry: dict  # what the record has under that name

    @property
    def topic(self):
        """The folder among the examples, such as "insects"."""
        return self.name.partition("/")[0]


def recorded_cases(section):
    """The "examples" or the "sweeps" of all releases."""
    cases = []
    for release, recorded in RECORDS.items():
        cases += [Case(release, name, entry) for name, entry in recorded[section].items()]
    return cases


def for_each(cases):
    """A decorator that runs a test once for each case."""
    return pytest.mark.parametrize("case", cases, ids=[f"{case.release.name}/{case.name}" for case in cases])


EXAMPLE_CASES = recorded_cases("examples")
CHECKPOINT_CASES = [case for case in EXAMPLE_CASES if case.entry["checkpoint_step"] is not None]
SWEEP_CASES = recorded_cases("sweeps")


def released_file(release, name):
    """The path of a file of the examples as the release had it: the fixture if there is one, or else today's file."""
    fixture = release / "examples" / name
    path = fixture if fixture.exists() else EXAMPLES / name
    if path.exists() and record.file_hash(path) == RECORDS[release]["files"][name]:
        return path
    target = fixture.relative_to(ROOT)
    commit = RECORDS[release]["commit"]
    pytest.fail(
        f"{path.relative_to(ROOT)} is missing, or differs from the file of {release.name}, which this test must run.\n"
        f"Copy the released file to {target}, and commit it:\n"
        f"    mkdir -p {target.parent} && git show {commit}:examples/{name} > {target}",
        pytrace=False,
    )


def copy_released_examples(case, destination):
    """Copy the release's files of the case's topic into one folder, where the files can include each other."""
    for name in RECORDS[case.release]["files"]:
        if name.startswith(f"{case.topic}/"):
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(released_file(case.release, name), destination / name)
    return destination


def skip_if_rounding_differs(case):
    """Skip the rest of a test whose last digits cannot be the same on this machine."""
    for library in DEPENDS_ON_ROUNDING.get(case.topic, []):
        if record.describe_arithmetic()[library] != RECORDS[case.release]["arithmetic"][library]:
            pytest.skip(f"{library} rounds differently here than on the machine that recorded {case.release.name}")


def assert_as_recorded(case, description):
    """Fail with the label of every result that differs. A global that the release did not have is allowed."""
    differences = []
    for label, released in case.entry["results"].items():
        found = description.get(label, "missing")
        if found != released:
            differences.append(f"    {label}: was {released}, is {found}")
    if differences:
        pytest.fail("\n".join([f"{case.name} differs from {case.release.name}:", *differences]), pytrace=False)


def test_the_first_release_is_recorded():
    assert FIXTURES / "release-0.1" in RECORDS


def test_every_released_example_and_experiment_is_still_shipped():
    released = {name for recorded in RECORDS.values() for name in recorded["files"]}
    top_level = [name for name in sorted(released) if name.count("/") == 1]  # deeper files are parts of these
    runnable = [name for name in top_level if name.endswith((".l", ".toml"))]
    assert [name for name in runnable if not (EXAMPLES / name).is_file()] == []


@for_each(EXAMPLE_CASES)
def test_a_released_example_gives_the_same_results(case, tmp_path):
    examples = copy_released_examples(case, tmp_path)
    seed = RECORDS[case.release]["seed"]
    run = record.start_example(examples, case.name, seed=seed, steps=case.entry["shortened_to"], out=tmp_path)
    run.finish()
    skip_if_rounding_differs(case)
    assert_as_recorded(case, record.describe_run(run))


@for_each(CHECKPOINT_CASES)
def test_a_released_checkpoint_continues_to_the_same_results(case, tmp_path):
    servers = {}
    if f"{case.name}.py" in RECORDS[case.release]["files"]:
        servers = record.python_servers(copy_released_examples(case, tmp_path), case.name)
    run = lsys.restore(record.checkpoint_path(case.release, case.name), environments=servers, out=tmp_path)
    assert run.steps_done == case.entry["checkpoint_step"]
    run.finish()
    skip_if_rounding_differs(case)
    assert_as_recorded(case, record.describe_run(run))


@for_each(SWEEP_CASES)
def test_a_released_sweep_opens_whole(case):
    sweep = lsys.load_sweep(record.sweep_path(case.release, case.name))
    assert_as_recorded(case, record.describe_sweep(sweep))


@for_each(SWEEP_CASES)
def test_a_released_sweep_gives_the_sensitivity_indices_that_it_stored(case):
    sweep = lsys.load_sweep(record.sweep_path(case.release, case.name))
    path = sweep.folder / "sensitivity.csv"
    if not path.exists():
        assert sweep.sensitivity is None
        return
    stored = pd.read_csv(path, keep_default_na=False, na_values=["NaN"])
    # Not exact, because the indices are computed again, by linear algebra whose rounding depends on the processor.
    pd.testing.assert_frame_equal(sweep.sensitivity, stored, check_dtype=False, rtol=1e-9, atol=1e-12)


@for_each(SWEEP_CASES)
def test_the_last_run_of_a_released_sweep_gives_its_row_and_tables_again(case, tmp_path):
    sweep = lsys.load_sweep(record.sweep_path(case.release, case.name))
    row = sweep.summary.iloc[-1]
    run = sweep.start(row["run"], out=tmp_path).finish()
    skip_if_rounding_differs(case)

    assert run.steps_done == row["steps_done"]
    global_names = [name for name in sweep.summary.columns if name in run.globals]
    assert global_names
    for name in global_names:
        np.testing.assert_equal(run.globals[name], row[name], err_msg=f"global {name}")
    for name, table in sweep.tables.items():
        stored = table[table["run"] == row["run"]]
        for column, values in run.tables[name].items():
            np.testing.assert_array_equal(values, stored[column], err_msg=f"table {name}: column {column}")
