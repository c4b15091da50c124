"""Times the five models that run unchanged in cpfg, at their usual sizes and at about ten times those."""

import hashlib
import json
import math
import re
import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import (
    LSYS,
    MEBIBYTE,
    Cost,
    cpfg_cost,
    define_flags,
    median_cost,
    print_heading,
    print_row,
    process_cost,
    require,
    seconds_of,
)

import lsys
from lsys.run.model import loaded_model_of
from lsys.run.run import derivation_of

SMALL_MODEL = Path(__file__).resolve().parent.parent / "tests" / "conformance" / "cases" / "insect-defence.l"
SMALL_MODEL_REPEATS = 15
# cpfg's time over ours, as whole processes.
TARGETS = {"growth": 3, "flow": 6, "walkers": 10, "pruning": 2, "crowding": 4}
# The nearest to ten times the modules that each model allows; for the largest model, to a tenth.
RESIZED = {
    "growth": {"STEPS": 19},
    "flow": {"DEPTH": 19, "STEPS": 119},
    "walkers": {"PLANTS": 20000},
    "pruning": {"STEPS": 94},
    "crowding": {"STEPS": 30},
}
PARAMETERS = re.compile(r"\(([^)]*)\)")
SUM_TOLERANCE = 1e-4


def growth_size(steps):
    """The length of growth.l's string: 11 modules for each of its 2^steps - 1 forks, and one apex."""
    return 11 * (2**steps - 1) + 1


def check_string(name, string, folder):
    """Check a workload's last string against the digest of cpfg's: a hash of its modules, and a sum of its numbers."""
    if name == "growth":
        require(len(string) == growth_size(steps=22), "growth.l: wrong size")
        return
    digest = json.loads((folder / "digests.json").read_text())[name]
    text = str(string)
    without_numbers = PARAMETERS.sub(lambda found: "(" + "," * found[0].count(",") + ")", text)
    same_modules = hashlib.sha256(without_numbers.encode()).hexdigest()[:16] == digest["shape"]
    numbers = (float(number) for found in PARAMETERS.finditer(text) for number in found[1].split(","))
    # asinh keeps large numbers from hiding small ones, and the weights make the order matter.
    total = sum(math.asinh(number) * (1 + index % 7) for index, number in enumerate(numbers))
    same_numbers = abs(total - digest["sum"]) <= SUM_TOLERANCE * digest["scale"]
    require(same_modules and same_numbers, f"{name}.l: not cpfg's string")


class Timing(NamedTuple):
    """What one program needs for a workload."""

    process: Cost
    step_seconds: float  # without starting and loading


def median_timing(timings):
    return Timing(
        process=median_cost(timing.process for timing in timings),
        step_seconds=statistics.median(timing.step_seconds for timing in timings),
    )


class Workload:
    """A model to time. Its first run compiles all its code, and notes the size of each step's string."""

    def __init__(self, name, folder, defines):
        self.folder = folder
        self.path = folder / f"{name}.l"
        self.command = [*LSYS, "derive", self.path, "--quiet", *define_flags(defines)]
        self.environment_file = None
        if (folder / f"{name}.e").exists():
            self.environment_file = folder / f"{name}.e"
            self.command += ["--env", self.environment_file]
        self.model = lsys.load(self.path, defines, env=self.environment_file)
        loaded_model_of(self.model).executable.optimise()

        self.modules_by_step = []
        self.bytes_by_step = []
        self.first_run = self.model.start()
        while not self.first_run.finished:
            self.first_run.step()
            arrays = derivation_of(self.first_run).machine.arrays()
            self.bytes_by_step.append(sum(array.nbytes for array in arrays))
            self.modules_by_step.append(self.first_run.size)

    def step_seconds(self):
        return seconds_of(self.model.start().finish)

    def copy_seconds(self):
        """The time to copy as many bytes as each step's string has, between buffers that are already in use."""
        source, target = np.ones((2, max(self.bytes_by_step)), np.uint8)

        def copy_all():
            for size in self.bytes_by_step:
                np.copyto(target[:size], source[:size])

        return seconds_of(copy_all)

    def time_lsys(self):
        return Timing(process_cost(self.command, self.folder), self.step_seconds())

    def time_cpfg(self, cpfg):
        """Time cpfg. The time of its steps is that of the whole process, less that of the same model with no steps."""
        without_steps = re.sub(r"derivation length:.*", "derivation length: 0", self.path.read_text())
        (self.folder / "idle.l").write_text(without_steps)
        whole = cpfg_cost(cpfg, self.folder, self.path.name, self.environment_file)
        idle = cpfg_cost(cpfg, self.folder, "idle.l", self.environment_file)
        return Timing(process=whole, step_seconds=whole.seconds - idle.seconds)


def compare(folder, cpfg, repeats):
    """Check and time each workload at its usual size. With `cpfg`, also time cpfg, in alternation with lsys."""
    small = median_cost(process_cost([*LSYS, "derive", SMALL_MODEL], folder) for _ in range(SMALL_MODEL_REPEATS))
    print(f"\n`lsys derive` of a small model: {small}")
    columns = ["Workload", "lsys, process", "lsys, steps", "Plain copy"]
    if cpfg:
        columns += ["cpfg, process", "Ratio, process", "Target", "Ratio, steps"]
    print_heading(*columns)
    step_ratios = []
    for name, target in TARGETS.items():
        workload = Workload(name, folder, defines={})
        check_string(name, workload.first_run.string, folder)
        del workload.first_run  # to free its memory
        our_timings = []
        copy_times = []
        their_timings = []
        for _ in range(repeats):
            our_timings.append(workload.time_lsys())
            copy_times.append(workload.copy_seconds())
            if cpfg:
                their_timings.append(workload.time_cpfg(cpfg))
        ours = median_timing(our_timings)
        cells = [ours.process, f"{ours.step_seconds:.2f} s", f"{statistics.median(copy_times):.3f} s"]
        if cpfg:
            theirs = median_timing(their_timings)
            process_ratio = theirs.process.seconds / ours.process.seconds
            step_ratio = theirs.step_seconds / ours.step_seconds
            step_ratios.append(step_ratio)
            cells += [theirs.process, f"{process_ratio:.1f}", target, f"{step_ratio:.1f}"]
        print_row(f"`{name}.l`", *cells)
    if cpfg:
        print(f"\nGeometric mean of the ratios of steps: {statistics.geometric_mean(step_ratios):.1f}")


class ModuleCost(NamedTuple):
    """What one module costs, at one size of a workload."""

    modules: int  # in the last string
    nanoseconds: float  # for each module of each step's string
    bytes: float  # of peak memory above that of one step, for each module of the last string


def measure_module_cost(name, folder, defines, repeats):
    workload = Workload(name, folder, defines)
    del workload.first_run  # to free its memory
    seconds = statistics.median(workload.step_seconds() for _ in range(repeats))
    whole = process_cost(workload.command, folder)
    one_step = process_cost([*workload.command, "--steps", 1], folder)
    modules = workload.modules_by_step[-1]
    return ModuleCost(
        modules=modules,
        nanoseconds=1e9 * seconds / sum(workload.modules_by_step),
        bytes=MEBIBYTE * (whole.mebibytes - one_step.mebibytes) / modules,
    )


def scale(folder, _cpfg, repeats):
    """Compare the cost of a module at two sizes of each workload."""
    print_heading("Workload", "Modules", "Nanoseconds for a module", "Ratio", "Bytes for a module", "Ratio")
    for name, resized in RESIZED.items():
        costs = [measure_module_cost(name, folder, defines, repeats) for defines in ({}, resized)]
        small, large = sorted(costs, key=lambda cost: cost.modules)
        print_row(
            f"`{name}.l`",
            f"{small.modules:,} and {large.modules:,}",
            f"{small.nanoseconds:.1f} and {large.nanoseconds:.1f}",
            f"{large.nanoseconds / small.nanoseconds:.2f}",
            f"{small.bytes:.1f} and {large.bytes:.1f}",
            f"{large.bytes / small.bytes:.2f}",
        )
