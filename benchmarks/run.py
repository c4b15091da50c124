"""Runs the benchmarks, and prints the tables of docs/performance.md. All results but those of `scaling` are checked."""

import argparse
import shutil
import tempfile
from pathlib import Path

import canopy
import changing_light
import cpfg_workloads
import ecosystems
import extremes
import large_tables

# Each part takes a copy of the folder of workloads, the path of cpfg or None, and the number of repeats.
PARTS = {
    "workloads": cpfg_workloads.compare,
    "canopy": canopy.compare,
    "changing-light": changing_light.compare,
    "examples": ecosystems.examples,
    "scenes": ecosystems.scenes,
    "scaling": cpfg_workloads.scale,
    "long-string": extremes.long_string,
    "long-run": extremes.long_run,
    "tables": large_tables.compare,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of: {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--cpfg", type=lambda path: Path(path).resolve(), help="cpfg, with honda81 and QuasiMC beside it"
    )
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    unknown = set(options.parts) - PARTS.keys()
    if unknown:
        parser.error(f"there is no part called {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(Path(__file__).parent / "workloads", Path(scratch, "workloads")))
        for part in options.parts or PARTS:
            PARTS[part](folder, options.cpfg, options.repeats)


if __name__ == "__main__":
    main()
