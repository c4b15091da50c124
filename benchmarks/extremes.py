"""A very long string, and a very long run."""

import subprocess
import time
from contextlib import suppress

import pandas as pd
import psutil
from measuring import LSYS, cost, heading, require, row

STEPS = 100_000
LONG_RUN = """\
environment soil: field(cells = (10, 10), production = 1, decay = 0.1)
table drinks(root, got)
axiom: R(20)
?E(_, _, _, _, got) W(root) : * { record drinks(root, got); } --> ?E(0, 0, 0, ran(1), 0) W(root)
decomposition
maximum depth: 30
R(n) : n > 0 --> [@M(ran(10), 0, ran(10)) ?E(0, 0, 0, 0, 0) W(n) @O(0.2)] R(n - 1)
"""


def long_string(folder, _cpfg, _repeats):
    command = [*LSYS, "derive", "growth.l", "--quiet", "-DSTEPS=24"]
    size = int(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)
    require(size == 11 * 2**24 - 10, "growth.l: wrong size")
    print(f"\n`growth.l` to {size:,} modules: {cost(command, folder)}")


def long_run(folder, _cpfg, _repeats):
    """Watches the process and its growing table while it steps."""
    (folder / "long.l").write_text(LONG_RUN)
    command, partial = (
        [*LSYS, "run", "long.l", "--steps", str(STEPS), "--out", "long"],
        folder / "long/drinks.partial.csv",
    )
    seen, started = [], time.perf_counter()
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, psutil.Error):
                seen.append(
                    (time.perf_counter() - started, process.memory_info().rss / 2**20, partial.stat().st_size / 1e6)
                )
            time.sleep(0.25)
    require(len(pd.read_csv(folder / "long/drinks.csv")) == 20 * (STEPS - 1), "the table lacks rows")
    heading(f"Time into a run of {STEPS:,} steps", "Memory", "Its table on disk")
    for share in (0.25, 0.5, 0.75, 1):
        seconds, memory, table = seen[int(share * len(seen)) - 1]
        row(f"{seconds:.0f} s", f"{memory:.0f} MiB", f"{table:.0f} MB")
