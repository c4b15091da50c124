"""The five models that run unchanged in cpfg, at their usual sizes and at about ten times those."""

import hashlib
import json
import math
import re
import statistics
from pathlib import Path

import numpy as np
from measuring import LSYS, cost, cpfg_command, flags, heading, median, require, row, seconds_of

import lsys
from lsys.run.model import loaded_model_of
from lsys.run.run import derivation_of

SMALL_MODEL = Path(__file__).resolve().parent.parent / "tests" / "cases" / "insect-defence.l"
# cpfg's time over ours, as whole processes.
TARGETS = {"growth": 3, "flow": 6, "walkers": 10, "pruning": 2, "crowding": 4}
# The nearest to ten times the modules that each model allows; for the largest, to a tenth.
RESIZED = {
    "growth": {"STEPS": 19},
    "flow": {"DEPTH": 19, "STEPS": 119},
    "walkers": {"PLANTS": 20000},
    "pruning": {"STEPS": 94},
    "crowding": {"STEPS": 30},
}


def check(name, string, folder):
    """Against cpfg's digest. growth.l has 11 modules for each of its 2^22 - 1 forks, and one apex."""
    if name == "growth":
        return require(len(string) == 11 * 2**22 - 10, "growth.l: wrong size")
    wanted, text = json.loads((folder / "digests.json").read_text())[name], str(string)
    shape = re.sub(r"\([^)]*\)", lambda found: "(" + "," * found[0].count(",") + ")", text)
    numbers = (float(n) for group in re.finditer(r"\(([^)]*)\)", text) for n in group[1].split(","))
    total = sum(math.asinh(n) * (1 + i % 7) for i, n in enumerate(numbers))
    same_shape = hashlib.sha256(shape.encode()).hexdigest()[:16] == wanted["shape"]
    return require(same_shape and abs(total - wanted["sum"]) <= 1e-4 * wanted["scale"], f"{name}.l: not cpfg's string")


class Workload:
    """Its first run compiles all its code, and notes the size of each step's string."""

    def __init__(self, name, folder, defines):
        self.path, self.env, self.folder = folder / f"{name}.l", folder / f"{name}.e", folder
        self.env = self.env if self.env.exists() else None
        self.model, self.modules, self.bytes = lsys.load(self.path, defines, env=self.env), [], []
        self.command = [*LSYS, "derive", self.path, "--quiet", *flags(defines), *["--env", self.env] * bool(self.env)]
        loaded_model_of(self.model).executable.optimise()
        self.run = self.model.start()
        while not self.run.finished:
            self.modules.append(self.run.step().size)
            self.bytes.append(sum(array.nbytes for array in derivation_of(self.run).machine.arrays()))

    def stepping(self):
        return seconds_of(self.model.start().finish)

    def copying(self):
        """The time to copy as many bytes as each step's string has, between buffers that are already in use."""
        source, target = np.ones((2, max(self.bytes)), np.uint8)
        return seconds_of(lambda: [np.copyto(target[:size], source[:size]) for size in self.bytes])

    def cpfg(self, cpfg):
        """The whole process, and the time of its steps: less that of the same model with none."""
        command, environment = cpfg_command(cpfg, self.folder, self.env)
        idle = re.sub(r"derivation length:.*", "derivation length: 0", self.path.read_text())
        (self.folder / "idle.l").write_text(idle)
        whole, idle = (
            cost([*command, name, "cpfg/any.v"], self.folder, environment) for name in (self.path.name, "idle.l")
        )
        return whole, whole.seconds - idle.seconds


def compare(folder, cpfg, repeats):
    small = median(cost([*LSYS, "derive", SMALL_MODEL], folder) for _ in range(15))
    print(f"\n`lsys derive` of a small model: {small}")
    against = ["cpfg, process", "Ratio, process", "Target", "Ratio, steps"]
    heading("Workload", "lsys, process", "lsys, steps", "Plain copy", *against * bool(cpfg))
    ratios = []
    for name, target in TARGETS.items():
        workload = Workload(name, folder, {})
        check(name, workload.run.string, folder)
        del workload.run
        rounds = [
            (
                cost(workload.command, folder),
                workload.stepping(),
                workload.copying(),
                *(workload.cpfg(cpfg) if cpfg else ()),
            )
            for _ in range(repeats)
        ]
        wholes, *others = zip(*rounds, strict=True)
        ours, steps, copy = median(wholes), statistics.median(others[0]), statistics.median(others[1])
        cells = [ours, f"{steps:.2f} s", f"{copy:.3f} s"]
        if cpfg:
            ratios.append(statistics.median(others[3]) / steps)
            theirs = median(others[2])
            cells += theirs, f"{theirs.seconds / ours.seconds:.1f}", target, f"{ratios[-1]:.1f}"
        row(f"`{name}.l`", *cells)
    if cpfg:
        print(f"\nGeometric mean of the ratios of steps: {statistics.geometric_mean(ratios):.1f}")


def scale(folder, _cpfg, repeats):
    """Time is for each module of each step's string. Memory is the peak above one step's, for each last module."""
    heading("Workload", "Modules", "Nanoseconds for a module", "Ratio", "Bytes for a module", "Ratio")
    for name, resized in RESIZED.items():
        sizes = []
        for defines in ({}, resized):
            workload = Workload(name, folder, defines)
            del workload.run
            seconds = statistics.median(workload.stepping() for _ in range(repeats))
            peak, idle = (cost([*workload.command, *more], folder).mebibytes for more in ([], ["--steps", 1]))
            sizes.append(
                (last := workload.modules[-1], 1e9 * seconds / sum(workload.modules), 2**20 * (peak - idle) / last)
            )
        (few, *small), (many, *large) = sorted(sizes)
        pairs = [(f"{a:.1f} and {b:.1f}", f"{b / a:.2f}") for a, b in zip(small, large, strict=True)]
        row(f"`{name}.l`", f"{few:,} and {many:,}", *pairs[0], *pairs[1])
