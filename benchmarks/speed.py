"""Times the workloads and start-up. With --cpfg PATH, cpfg runs in alternation and ratios are given.

A time counts only after the workload's result has matched cpfg's digest.
"""

import argparse
import hashlib
import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lsys

WORKLOADS = Path(__file__).parent / "workloads"
SMALL_MODEL = Path(__file__).parent.parent / "tests" / "cases" / "insect-defence.l"
LSYS = [sys.executable, "-P", "-m", "lsys"]


def seconds(command, folder, environment=None):
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def check_digest(name, string):
    wanted = json.loads((WORKLOADS / "digests.json").read_text()).get(name)
    if wanted is None:  # growth.l: 11 modules for each of the 2^22 - 1 forks, and the apices in place of the first
        if len(string) != 11 * 2**22 - 10:
            sys.exit(f"{name}: wrong size")
        return
    text = str(string)
    shape = re.sub(r"\([^)]*\)", lambda found: "(" + "," * found[0].count(",") + ")", text)
    numbers = (float(n) for group in re.finditer(r"\(([^)]*)\)", text) for n in group[1].split(","))
    total = sum(math.asinh(n) * (1 + i % 7) for i, n in enumerate(numbers))
    same_shape = hashlib.sha256(shape.encode()).hexdigest()[:16] == wanted["shape"]
    if not same_shape or abs(total - wanted["sum"]) > 1e-4 * wanted["scale"]:
        sys.exit(f"{name}: the string differs from cpfg's")


def stepping(model, env):
    """The steps alone, of a freshly loaded model. Optimising its code falls within them."""
    run = lsys.load(model, env=env).start()
    started = time.perf_counter()
    run.finish()
    return time.perf_counter() - started


def cpfg_command(cpfg, folder, env):
    """The start of a command that runs cpfg in `folder` with the view file any.v, and its environment variables."""
    (folder / "any.map").write_bytes(bytes(768))
    (folder / "any.v").write_text("box: x: 0,1 y: 0,1 z: 0,1\n")  # spares cpfg a pass to measure the scene
    variables = {"PATH": f"{cpfg.parent}{os.pathsep}{os.environ['PATH']}", "QT_QPA_PLATFORM": "offscreen"}
    return [cpfg, "-g", "-m", "any.map", *(["-e", env.name] if env else [])], os.environ | variables


def cpfg_seconds(cpfg, model, env, folder):
    """The whole process, and its steps alone: less the time of the same model with none."""
    command, environment = cpfg_command(cpfg, folder, env)
    (folder / "idle.l").write_text(re.sub(r"derivation length:.*", "derivation length: 0", model.read_text()))
    whole, idle = (seconds([*command, name, "any.v"], folder, environment) for name in (model.name, "idle.l"))
    (folder / "any.v").unlink()  # or lsys would take it for its own
    return whole, whole - idle


def measure(name, cpfg, repeats, folder):
    model, env = folder / f"{name}.l", folder / f"{name}.e"
    env = env if env.exists() else None
    check_digest(name, lsys.load(model, env=env).start().finish().string)
    rows = []
    for _ in range(repeats):
        whole = seconds([*LSYS, "derive", model, "--quiet", *(["--env", env] if env else [])], folder)
        rows.append((whole, stepping(model, env), *(cpfg_seconds(cpfg, model, env, folder) if cpfg else ())))
    medians = [statistics.median(column) for column in zip(*rows, strict=True)]
    ratios = [f"{medians[2] / medians[0]:.1f}", f"{medians[3] / medians[1]:.1f}"] if cpfg else []
    print("|", " | ".join([f"`{name}.l`", *(f"{median:.2f} s" for median in medians), *ratios]), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in WORKLOADS.glob("*.l")))
    parser.add_argument("--cpfg", type=lambda path: Path(path).resolve(), help="the cpfg program")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(WORKLOADS, Path(scratch, "workloads")))
        start_up = statistics.median(seconds([*LSYS, "derive", SMALL_MODEL.resolve()], folder) for _ in range(15))
        print(f"lsys derive of a small model, whole process: {start_up:.2f} s\n")
        columns = ["Workload", "lsys, process", "lsys, steps"]
        columns += ["cpfg, process", "cpfg, steps", "Ratio, process", "Ratio, steps"] if options.cpfg else []
        print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
        for name in options.names:
            measure(name, options.cpfg, options.repeats, folder)


if __name__ == "__main__":
    main()
