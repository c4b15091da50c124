"""Times `lsys sweep` on a small insect model, and watches the memory of its processes."""

import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from measuring import LSYS, MEGABYTE, print_heading, print_row, require

import lsys

MODEL = Path(__file__).parent / "workloads" / "grazing.l"
SAMPLING_SECONDS = 0.1
GRID = "replicates = {replicates}\n[parameters]\nBITE = [0.005, 0.01, 0.02, 0.04]"
LATIN = """design = "latin"\nsamples = 1000
[parameters]\nBITE = { from = 0.005, to = 0.04 }\nSPEED = { from = 0.1, to = 1 }"""
CASES = {
    "1,000 runs: a grid of 4 by 250 replicates": GRID.format(replicates=250),
    "1,000 runs: a Latin hypercube": LATIN,
    "4,000 runs: the grid by 1,000 replicates": GRID.format(replicates=1000),
}


class SweepCost(NamedTuple):
    """The time of a sweep, and the peak memory of its own process and of its largest worker."""

    seconds: float
    own_bytes: int
    worker_bytes: int


def measure(design, folder):
    """Run a sweep, and check its last run. `design` is the text of the experiment's file, without the model."""
    (folder / "e.toml").write_text(f"model = '{MODEL.resolve()}'\n{design}")
    command = [*LSYS, "sweep", "e.toml", "--workers", "2"]
    own_bytes = 0
    worker_bytes = 0
    started = time.perf_counter()
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                own_bytes = max(own_bytes, process.memory_info().rss)
                for worker in process.children():
                    worker_bytes = max(worker_bytes, worker.memory_info().rss)
            time.sleep(SAMPLING_SECONDS)
    seconds = time.perf_counter() - started
    require(process.returncode == 0 and last_run_repeats(folder / "e-sweep"), "the sweep's results are wrong")
    return SweepCost(seconds=seconds, own_bytes=own_bytes, worker_bytes=worker_bytes)


def last_run_repeats(sweep_folder):
    """Whether the last run of a sweep gives the same total when it is run again here."""
    sweep = lsys.load_sweep(sweep_folder)
    last = sweep.summary.iloc[-1]
    return sweep.start(last["run"]).finish().globals["total"] == last["total"]


def main():
    print_heading("Sweep", "Time", "Peak of the sweep", "Peak of a worker")
    for name, design in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            cost = measure(design, Path(scratch))
        own_peak = f"{cost.own_bytes / MEGABYTE:.0f} MB"
        worker_peak = f"{cost.worker_bytes / MEGABYTE:.0f} MB"
        print_row(name, f"{cost.seconds:.0f} s", own_peak, worker_peak)


if __name__ == "__main__":
    main()
