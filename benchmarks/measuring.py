"""Times processes, and prints Markdown tables."""

import os
import statistics
import subprocess
import sys
import time
from typing import NamedTuple

LSYS = [sys.executable, "-P", "-m", "lsys"]
MEBIBYTE = 2**20
MEGABYTE = 1e6
_BLACK_COLOUR_MAP = bytes(3 * 256)
# A process inherits its parent's peak memory, so this small process starts the command that is measured.
_WATCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=sys.stderr)
_, status, usage = os.wait4(process.pid, 0)
seconds = time.perf_counter() - started
units_per_mebibyte = 2**20 if sys.platform == "darwin" else 2**10
print(seconds, usage.ru_maxrss / units_per_mebibyte, status)
"""


class Cost(NamedTuple):
    """The time and the peak memory of a process."""

    seconds: float
    mebibytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.mebibytes:,.0f} MiB"


def process_cost(command, folder, variables=None):
    """Run a command in a folder, and measure the whole process. The command must succeed."""
    words = [str(word) for word in command]
    watcher = [sys.executable, "-S", "-c", _WATCHER, *words]
    done = subprocess.run(watcher, cwd=folder, env=variables, check=True, capture_output=True, text=True)
    seconds, mebibytes, status = map(float, done.stdout.split())
    require(status == 0, f"{words} failed:\n{done.stderr[-2000:]}")
    return Cost(seconds=seconds, mebibytes=mebibytes)


def median_cost(costs):
    costs = list(costs)
    return Cost(
        seconds=statistics.median(cost.seconds for cost in costs),
        mebibytes=statistics.median(cost.mebibytes for cost in costs),
    )


def seconds_of(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def require(condition, message):
    """Stop with the message unless the condition holds, so that no time is reported for a wrong result."""
    if not condition:
        sys.exit(message)


def define_flags(defines):
    return [f"-D{name}={value}" for name, value in defines.items()]


def cpfg_cost(cpfg, folder, model_name, environment_file=None, flags=()):
    """Run cpfg without a window on a model in `folder`, and measure the whole process."""
    # These files are in a folder of their own, or lsys would take them for the model's.
    (folder / "cpfg").mkdir(exist_ok=True)
    (folder / "cpfg/any.map").write_bytes(_BLACK_COLOUR_MAP)
    (folder / "cpfg/any.v").write_text("box: x: 0,1 y: 0,1 z: 0,1\n")  # saves cpfg a pass to measure the scene
    command = [cpfg, "-g", "-m", "cpfg/any.map"]
    if environment_file:
        command += ["-e", environment_file.name]
    command += [*flags, model_name, "cpfg/any.v"]
    variables = {"PATH": f"{cpfg.parent}{os.pathsep}{os.environ['PATH']}", "QT_QPA_PLATFORM": "offscreen"}
    return process_cost(command, folder, os.environ | variables)


def print_heading(*columns):
    """Start a table."""
    print()
    print_row(*columns)
    print("|---" * len(columns) + "|")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
