"""Times `lsys sweep` on a small insect model, and watches the memory of its processes."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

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
    line = [sys.executable, "-P", "-m", "lsys", "sweep", "e.toml", "--workers", "2"]
    started, own, worker = time.perf_counter(), 0, 0
    with psutil.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                own = max(own, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            time.sleep(0.1)
    seconds, results = time.perf_counter() - started, lsys.load_sweep(folder / "e-sweep")
    last = results.summary.iloc[-1]
    if process.returncode or results.start(last["run"]).finish().globals["total"] != last["total"]:
        sys.exit("the sweep's results are wrong")
    return seconds, own / 1e6, worker / 1e6


if __name__ == "__main__":
    print("| Sweep | Time | Peak of the sweep | Peak of a worker |\n|---|---|---|---|")
    for name, keys in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            print("| {} | {:.0f} s | {:.0f} MB | {:.0f} MB |".format(name, *measure(keys, Path(scratch))), flush=True)
