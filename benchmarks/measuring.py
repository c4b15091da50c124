"""Times processes, and prints tables."""

import os
import statistics
import subprocess
import sys
import time
from typing import NamedTuple

LSYS = [sys.executable, "-P", "-m", "lsys"]
# A process inherits its parent's peak memory, so a small one stands between.
_WATCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), status)
"""


class Cost(NamedTuple):
    seconds: float
    mebibytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.mebibytes:,.0f} MiB"


def cost(command, folder, environment=None):
    """Of a whole process, which must succeed."""
    line = [sys.executable, "-S", "-c", _WATCHER, *map(str, command)]
    done = subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True, text=True)
    seconds, mebibytes, status = map(float, done.stdout.split())
    require(status == 0, f"{line[4:]} failed:\n{done.stderr[-2000:]}")
    return Cost(seconds, mebibytes)


def seconds_of(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def median(costs):
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def require(holds, otherwise):
    """No time is reported of a wrong result."""
    if not holds:
        sys.exit(otherwise)


def flags(defines):
    return [f"-D{name}={value}" for name, value in defines.items()]


def cpfg_command(cpfg, folder, env):
    """The start of a command that runs cpfg in `folder` with the view file cpfg/any.v, and its variables."""
    (folder / "cpfg").mkdir(exist_ok=True)  # apart, or lsys would take these files for its own
    (folder / "cpfg/any.map").write_bytes(bytes(768))
    (folder / "cpfg/any.v").write_text("box: x: 0,1 y: 0,1 z: 0,1\n")  # spares cpfg a pass to measure the scene
    variables = {"PATH": f"{cpfg.parent}{os.pathsep}{os.environ['PATH']}", "QT_QPA_PLATFORM": "offscreen"}
    return [cpfg, "-g", "-m", "cpfg/any.map", *(["-e", env.name] if env else [])], os.environ | variables


def heading(*columns):
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
