"""Times animals against Mesa and against insects.l, and at large sizes. docs/performance.md has the results.

Run `python benchmarks/animals.py --mesa PYTHON`, where PYTHON has Mesa 3.3. Without it, Mesa is left out.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from measuring import print_heading, print_row, process_cost, require

import lsys

WORKLOADS = Path(__file__).parent / "workloads"
TRIALS = 3
TREE_WALKS = {10: 1_000_000, 10_000: 1_000}  # the steps of Mesa, which are seconds, for each number of insects
PEST_LEVEL = 90_000
MINUTES_IN_A_DAY = 1440
_MEASURED_RUN = """
import json, pathlib, sys, time, lsys
run = lsys.load(sys.argv[1], json.loads(sys.argv[2])).start(seed=1)
started = time.process_time()
run.finish()
pathlib.Path("result.json").write_text(json.dumps([time.process_time() - started, dict(run.globals)]))
"""


def cpu_seconds(action):
    started = time.process_time()
    action()
    return time.process_time() - started


def walk_tree(insects, seconds, *, choosy):
    """The CPU time of the step, with growing the tree and making its map; and the mean order of the insects."""
    defines = {"INSECTS": insects, "SECONDS": seconds} | ({"CHOOSY": 1} if choosy else {})
    run = lsys.load(WORKLOADS / "tree-walk/with-animals.l", defines=defines).start(seed=1)
    cost = cpu_seconds(run.step)
    walked = run.string.records("Insect")["walked"]
    require(len(walked) == insects and abs(walked - 5 * seconds).max() < 1e-3, "insects have not walked their way")
    return cost, run.step().globals["orders"] / insects


def walk_tree_in_mesa(python, insects, steps):
    command = [python, WORKLOADS / "tree-walk/tree_mesa.py", str(insects), str(steps)]
    cost, mean_order = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()
    return float(cost), float(mean_order)


def tree_walk(mesa):
    print_heading("Insects", "Seconds walked", "Mesa", "Animals", "Ratio", "With a production at each node", "Ratio")
    walk_tree(10, 10, choosy=False)  # this loads the kernels
    for insects, seconds in TREE_WALKS.items():
        costs = {"mesa": [], "plain": [], "choosy": []}
        for _ in range(TRIALS):
            orders = []
            for name in costs:
                if name != "mesa":
                    cost, order = walk_tree(insects, seconds, choosy=name == "choosy")
                elif mesa:
                    cost, order = walk_tree_in_mesa(mesa, insects, seconds)
                else:
                    continue
                costs[name].append(cost)
                orders.append(order)
            # An order's standard deviation is below 2, so this is more than five standard errors of a difference.
            require(max(orders) - min(orders) < 15 / insects**0.5, f"the mean orders differ: {orders}")
        peer = statistics.median(costs["mesa"]) if mesa else float("nan")
        cells = [f"{insects:,}", f"{seconds:,}", f"{peer:.2f} s"]
        for name in ("plain", "choosy"):
            cost = statistics.median(costs[name])
            cells += [f"{cost:.2f} s", f"{peer / cost:.1f}"]
        print_row(*cells)


def season():
    """Each model runs until it has 90,000 aphids. The library's day is 1,440 steps in which only insects move."""
    model = lsys.load(WORKLOADS / "season/with-library.l", defines={"THRESHOLD": 1e9, "TICKS": 2})
    with warnings.catch_warnings(action="ignore", category=lsys.ModelWarning):
        old = model.start(seed=1)
        while old.globals["aphids"] < PEST_LEVEL:
            require(not old.finished, "the library's aphids stay too few")
            old.step(2)
        minutes = []
        for _ in range(TRIALS):
            old.step()
            minutes.append(cpu_seconds(old.step))
    old_day = MINUTES_IN_A_DAY * statistics.median(minutes)

    new = lsys.load(WORKLOADS / "season/with-animals.l", defines={"PEST_LEVEL": PEST_LEVEL}).start(seed=1)
    while new.globals["aphids"] < PEST_LEVEL:
        require(not new.finished, "the aphids stay too few")
        new.step()
    new_day = statistics.median(cpu_seconds(new.step) for _ in range(TRIALS))
    totals = new.globals
    require(totals["born"] - totals["killed"] - totals["aged"] == totals["aphids"], "aphids are lost")
    require(totals["killed"] > 0, "the ladybirds have eaten nothing")

    print_heading("Model", "Aphids", "Ladybirds", "A simulated day", "Ratio")
    print_row(
        "insects.l, by the minute",
        f"{old.globals['aphids']:,.0f}",
        f"{old.globals['ladybirds']:.0f}",
        f"{old_day:.0f} s",
        "",
    )
    ladybirds = len(new.string.records("Ladybird"))
    print_row("Animals", f"{totals['aphids']:,.0f}", ladybirds, f"{new_day:.3f} s", f"{old_day / new_day:,.0f}")


def check_and_measure(name, defines, check):
    """The CPU time of a model's steps, and the peak memory of a process that takes them."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-c", _MEASURED_RUN, WORKLOADS / "animals" / name, json.dumps(defines)]
        cost = process_cost(command, folder)
        seconds, totals = json.loads((Path(folder) / "result.json").read_text())
    require(check(totals), f"{name} gives {totals}")
    return seconds, f"{cost.mebibytes:,.0f} MiB"


def field():
    print_heading("Organs, and as many animals", "Steps", "For each organ", "Peak memory")
    for side in (22, 71, 224):
        organs = 20 * side**2

        def check(totals, organs=organs):
            return totals["animals"] == organs and totals["meetings"] > 0 and totals["crossings"] > 0

        seconds, cost = check_and_measure("field.l", {"SIDE": side}, check)
        print_row(f"{organs:,}", f"{seconds:.2f} s", f"{1e6 * seconds / organs:.1f} µs", cost)


def colony():
    print_heading("Aphids on one leaf", "Steps", "For each aphid", "Peak memory")
    for aphids in (10_000, 100_000, 1_000_000):

        def check(totals, aphids=aphids):
            has_all_meals = totals["meals"] >= 10 and totals["aphids"] == aphids - totals["meals"]
            return has_all_meals and 10 * totals["aphids"] <= totals["sips"] <= 10 * aphids

        seconds, cost = check_and_measure("colony.l", {"APHIDS": aphids}, check)
        print_row(f"{aphids:,}", f"{seconds:.2f} s", f"{1e6 * seconds / aphids:.1f} µs", cost)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mesa", metavar="PYTHON", help="a Python interpreter that has Mesa")
    parser.add_argument("--only", choices=["tree-walk", "season", "field", "colony"])
    arguments = parser.parse_args()
    sections = {"tree-walk": lambda: tree_walk(arguments.mesa), "season": season, "field": field, "colony": colony}
    for name, section in sections.items():
        if arguments.only in (None, name):
            section()


if __name__ == "__main__":
    main()
