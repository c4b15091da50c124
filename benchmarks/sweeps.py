"""Times `lsys sweep` on a small insect model, and watches the memory of its processes."""

import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from measuring import LSYS, heading, require, row

import lsys

MODEL = Path(__file__).parent / "workloads" / "grazing.l"
GRID = "replicates = {replicates}\n[parameters]\nBITE = [0.005, 0.01, 0.02, 0.04]"
LATIN = """design = "latin"\nsamples = 1000
[parameters]\nBITE = { from = 0.005, to = 0.04 }\nSPEED = { from = 0.1, to = 1 }"""
CASES = {
    "1,000 runs: a grid of 4 by 250 replicates": GRID.format(replicates=250),
    "1,000 runs: a Latin hypercube": LATIN,
    "4,000 runs: the grid by 1,000 replicates": GRID.format(replicates=1000),
}


def measure(keys, folder):
    """Seconds, and the peak megabytes of the sweep's own process and of a worker."""
    (folder / "e.toml").write_text(f"model = '{MODEL.resolve()}'\n{keys}")
    line = [*LSYS, "sweep", "e.toml", "--workers", "2"]
    started, own, worker = time.perf_counter(), 0, 0
    with psutil.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                own = max(own, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            time.sleep(0.1)
    seconds, results = time.perf_counter() - started, lsys.load_sweep(folder / "e-sweep")
    last = results.summary.iloc[-1]
    is_right = not process.returncode and results.start(last["run"]).finish().globals["total"] == last["total"]
    require(is_right, "the sweep's results are wrong")
    return seconds, own / 1e6, worker / 1e6


if __name__ == "__main__":
    heading("Sweep", "Time", "Peak of the sweep", "Peak of a worker")
    for name, keys in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            seconds, own, worker = measure(keys, Path(scratch))
            row(name, f"{seconds:.0f} s", f"{own:.0f} MB", f"{worker:.0f} MB")
