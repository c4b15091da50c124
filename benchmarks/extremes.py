"""Measures a very long string, and a very long run."""

import subprocess
import time
from contextlib import suppress
from typing import NamedTuple

import pandas as pd
import psutil
from cpfg_workloads import growth_size
from measuring import LSYS, MEBIBYTE, MEGABYTE, print_heading, print_row, process_cost, require

GROWTH_STEPS = 24
STEPS = 100_000
ROOTS = 20
SAMPLING_SECONDS = 0.25
LONG_RUN = f"""\
environment soil: field(cells = (10, 10), production = 1, decay = 0.1)
table drinks(root, got)
axiom: R({ROOTS})
?E(_, _, _, _, got) W(root) : * {{ record drinks(root, got); }} --> ?E(0, 0, 0, ran(1), 0) W(root)
decomposition
maximum depth: 30
R(n) : n > 0 --> [@M(ran(10), 0, ran(10)) ?E(0, 0, 0, 0, 0) W(n) @O(0.2)] R(n - 1)
"""


class Sample(NamedTuple):
    """The state of a run at one moment."""

    seconds: float
    memory_mebibytes: float
    table_megabytes: float


def long_string(folder, _cpfg, _repeats):
    command = [*LSYS, "derive", "growth.l", "--quiet", f"-DSTEPS={GROWTH_STEPS}"]
    size = int(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)
    require(size == growth_size(GROWTH_STEPS), "growth.l: wrong size")
    print(f"\n`growth.l` to {size:,} modules: {process_cost(command, folder)}")


def long_run(folder, _cpfg, _repeats):
    """Watch the memory of a run, and its growing table, while it steps."""
    (folder / "long.l").write_text(LONG_RUN)
    command = [*LSYS, "run", "long.l", "--steps", str(STEPS), "--out", "long"]
    samples = watch(command, folder, growing_table=folder / "long/drinks.partial.csv")
    require(len(pd.read_csv(folder / "long/drinks.csv")) == ROOTS * (STEPS - 1), "the table lacks rows")
    print_heading(f"Time into a run of {STEPS:,} steps", "Memory", "Its table on disk")
    for share in (0.25, 0.5, 0.75, 1):
        sample = samples[int(share * len(samples)) - 1]
        print_row(f"{sample.seconds:.0f} s", f"{sample.memory_mebibytes:.0f} MiB", f"{sample.table_megabytes:.0f} MB")


def watch(command, folder, growing_table):
    """Run a command, and take samples for as long as its growing table exists."""
    samples = []
    started = time.perf_counter()
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, psutil.Error):
                sample = Sample(
                    seconds=time.perf_counter() - started,
                    memory_mebibytes=process.memory_info().rss / MEBIBYTE,
                    table_megabytes=growing_table.stat().st_size / MEGABYTE,
                )
                samples.append(sample)
            time.sleep(SAMPLING_SECONDS)
    return samples
