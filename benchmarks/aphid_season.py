"""Runs the example insects/aphid-season on a large crop, and with steps of several lengths.

Run `python benchmarks/aphid_season.py`. docs/performance.md has the result for the large crop, which takes about four
minutes, and docs/aphid-season.md those for the steps, which take about a quarter of an hour.
"""

import argparse
import json
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import pandas as pd
from measuring import print_heading, print_row, process_cost, require
from scipy import stats

import lsys

MODEL = "insects/aphid-season"
HOUR = 3600
DAY = 24 * HOUR

PLANTS = 1000
LEAST_PEAK = 100_000
LARGE_CROPS = {
    "At 100 aphids per plant": {"ROWS": 25, "PLANTS_IN_A_ROW": 40, "THRESHOLD": 100},
    "Never": {"ROWS": 25, "PLANTS_IN_A_ROW": 40, "THRESHOLD": "NEVER"},
}
_MEASURED_RUN = """
import json, pathlib, sys, time, lsys
run = lsys.load(sys.argv[1], json.loads(sys.argv[2])).start(seed=1).finish()
alive = sum(len(run.string.records(kind)) for kind in ("Nymph", "Adult", "FlyingAdult"))
pathlib.Path("result.json").write_text(json.dumps([time.process_time(), alive, dict(run.globals)]))
"""

SEEDS = 30
LONG_STEPS = (20, 10, 5, 2, 1)  # days
# The spray falls at the start of a step of each length. A threshold would be checked on other days with long steps.
SPRAY_BY_DATE = {"THRESHOLD": "NEVER", "SPRAY_DATE": date(2024, 6, 20)}
OUTCOMES = {"births": "Births", "eaten": "Eaten", "sprayed": "Killed by the spray", "alive": "Alive at the end"}
DAILY_OUTCOMES = {"aphid_days": "Aphid-days per plant", "peak": "Peak per plant"}  # these need a count on each day
LEAST_P_VALUE = 0.01


def survivors(totals):
    return totals["founders"] + totals["births"] - totals["eaten"] - totals["sprayed"] - totals["died_of_age"]


def large_crop():
    print_heading("Sprayed", "Peak of aphids", "Births", "Eaten", "Processor's time", "Peak memory")
    lsys.load(MODEL).start(seed=1).step(2)  # this compiles the kernels
    for name, defines in LARGE_CROPS.items():
        with tempfile.TemporaryDirectory() as folder:
            cost = process_cost([sys.executable, "-P", "-c", _MEASURED_RUN, MODEL, json.dumps(defines)], folder)
            seconds, alive, totals = json.loads((Path(folder) / "result.json").read_text())
        peak = totals["peak"] * PLANTS
        require(peak >= LEAST_PEAK, f"the peak is only {peak:,.0f} aphids")
        require(alive == survivors(totals), "aphids are lost")
        counts = [f"{count:,.0f}" for count in (peak, totals["births"], totals["eaten"])]
        print_row(name, *counts, f"{seconds:.0f} s", f"{cost.mebibytes:,.0f} MiB")


def seasons(step):
    """A row for each seed, with the final globals and the processor's time."""
    model = lsys.load(MODEL, defines=SPRAY_BY_DATE | {"STEP": step})
    rows = []
    for seed in range(1, SEEDS + 1):
        started = time.process_time()
        totals = dict(model.start(seed).finish().globals)
        rows.append(totals | {"alive": survivors(totals), "seconds": time.process_time() - started})
    return pd.DataFrame(rows)


def half_width(values):
    """Half of the 95% interval of the mean."""
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def mean_cell(values):
    return f"{values.mean():,.0f} ± {half_width(values):,.0f}"


def difference_cell(values, reference):
    percentages = 100 * (values - reference) / reference.mean()
    return f"{percentages.mean():+.1f} ± {half_width(percentages):.1f}%"


def step_lengths():
    """A seed gives the same times of arrival at any step, and these matter most. So runs are compared in pairs."""
    hourly = seasons(HOUR)
    daily = seasons(DAY)
    print_heading("Outcome", "Hourly steps", "Daily steps", "Difference", "p of a paired t-test")
    p_values = []
    for outcome, name in (DAILY_OUTCOMES | OUTCOMES).items():
        p_value = stats.ttest_rel(daily[outcome], hourly[outcome]).pvalue
        p_values.append(p_value)
        difference = difference_cell(daily[outcome], hourly[outcome])
        print_row(name, mean_cell(hourly[outcome]), mean_cell(daily[outcome]), difference, f"{p_value:.2f}")
    require(min(p_values) > LEAST_P_VALUE, "daily and hourly steps give different seasons")

    print_heading("Step", *OUTCOMES.values(), "Time of a run")
    for days in LONG_STEPS:
        runs = daily if days == 1 else seasons(days * DAY)
        cells = [difference_cell(runs[outcome], hourly[outcome]) for outcome in OUTCOMES]
        print_row(f"{days} d", *cells, f"{runs['seconds'].median():.1f} s")
    print_row("1 h", *[""] * len(OUTCOMES), f"{hourly['seconds'].median():.1f} s")


def main():
    sections = {"size": large_crop, "steps": step_lengths}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=sections)
    arguments = parser.parse_args()
    for name, section in sections.items():
        if arguments.only in (None, name):
            section()


if __name__ == "__main__":
    main()
