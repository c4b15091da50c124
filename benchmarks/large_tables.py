"""Loads tables of a million rows with lsys and with pandas, and checks that both give the same sums."""

import json
import statistics
import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import Cost, median_cost, print_heading, print_row, process_cost, require

ROWS = 1_000_000
START = "1990-01-01"
NAMES = ["a", "b", "c", "d"]

# Each program times its reading alone, after the imports, and writes that time and the sum of each column.
_LSYS = """
import json, sys, time, numpy, lsys, lsys.run.building, lsys.language.semantics.table_import
import lsys.io.tables.table_reader, lsys.language.semantics.data_arrays
from lsys.run.model import loaded_model_of
started = time.perf_counter()
model = lsys.load("m.l")
seconds = time.perf_counter() - started
data = loaded_model_of(model).program.data
sums = [float(numpy.nansum(data[f"w.{name}"].values)) for name in json.loads(sys.argv[1])]
json.dump([seconds, sums], open("result.json", "w"))
"""
_PANDAS = """
import json, sys, time, pandas
started = time.perf_counter()
frame = pandas.read_csv("table.csv", **json.loads(sys.argv[2]))
seconds = time.perf_counter() - started
if "time" in frame:
    frame["time"] = (frame["time"] - pandas.Timestamp(sys.argv[3])).dt.total_seconds()
json.dump([seconds, [float(frame[name].sum()) for name in json.loads(sys.argv[1])]], open("result.json", "w"))
"""


class Form(NamedTuple):
    """One way to save the table."""

    title: str
    has_dates: bool
    missing_share: float
    writing: dict  # options of `to_csv`
    reading: dict  # options of `read_csv`


DAY_FIRST = "%d.%m.%Y %H:%M"
FORMS = [
    Form("Four columns of numbers", False, 0, {}, {}),
    Form("With ISO dates", True, 0, {}, {"parse_dates": ["time"]}),
    Form("As R writes it: quotes, and 2% `NA`", True, 0.02, {"quoting": 2, "na_rep": "NA"}, {"parse_dates": ["time"]}),
    Form(
        "Semicolons, decimal commas, day first",
        True,
        0,
        {"sep": ";", "decimal": ",", "date_format": DAY_FIRST},
        {"sep": ";", "decimal": ",", "parse_dates": ["time"], "date_format": DAY_FIRST},
    ),
    Form("Numbers between spaces", False, 0, {"sep": " "}, {"sep": r"\s+"}),
]


def write_files(form, folder):
    """Write the table and a model that reads it as a series, and return the names of the columns."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame({name: random.normal(10, 5, ROWS).round(2) for name in NAMES})
    frame = frame.mask(random.random(frame.shape) < form.missing_share)
    columns = list(NAMES)
    axiom = "A"
    if form.has_dates:
        frame.insert(0, "time", pd.date_range(START, periods=ROWS, freq="h"))
        columns.insert(0, "time: date")
        axiom = f"A({', '.join(f'w.{name}(0)' for name in NAMES)})"
    frame.to_csv(folder / "table.csv", index=False, **form.writing)
    lines = [
        f'clock: step = 3600, start = "{START}"',
        f'data w({", ".join(columns)}) from "table.csv"',
        f"axiom: {axiom}",
    ]
    (folder / "m.l").write_text("\n".join(lines))
    return list(frame.columns)


class Reading(NamedTuple):
    process: Cost
    seconds: float  # without the imports
    sums: list


def measure(program, arguments, folder):
    cost = process_cost([sys.executable, "-P", "-c", program, *arguments], folder)
    return Reading(cost, *json.loads((folder / "result.json").read_text()))


def compare(folder, _cpfg, repeats):
    print_heading("A million rows", "lsys reads in", "pandas reads in", "Ratio", "lsys's process", "pandas' process")
    for form in FORMS:
        names = json.dumps(write_files(form, folder))
        ours = []
        theirs = []
        for _ in range(repeats):
            ours.append(measure(_LSYS, [names], folder))
            theirs.append(measure(_PANDAS, [names, json.dumps(form.reading), START], folder))
        require(np.allclose(ours[0].sums, theirs[0].sums, rtol=1e-12), f"{form.title}: the sums differ")
        our_seconds = statistics.median(reading.seconds for reading in ours)
        their_seconds = statistics.median(reading.seconds for reading in theirs)
        print_row(
            form.title,
            f"{our_seconds:.2f} s",
            f"{their_seconds:.2f} s",
            f"{our_seconds / their_seconds:.1f}",
            median_cost(reading.process for reading in ours),
            median_cost(reading.process for reading in theirs),
        )
