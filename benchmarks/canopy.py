"""Lights 100,000 leaves with 1,048,576 rays. With --cpfg PATH, cpfg and QuasiMC run in alternation and are compared.

A time counts only after the absorbed power has been checked.
"""

import argparse
import re
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
from speed import LSYS, cpfg_command, seconds

import lsys

LAYERS = 10
TOTAL = 70.9  # QuasiMC's, in units in which the beam's irradiance is 1


def by_layer(text):
    """The power absorbed by the leaves that start in each layer, from the top down."""
    found = re.findall(r"@M\([^,]*,([^,]*),[^R]*R\(([^)]*)\)", "".join(text.split()))
    heights, powers = np.array(found, float).T
    return np.bincount(np.minimum((1 - heights) * LAYERS, LAYERS - 1).astype(int), powers)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cpfg", type=lambda path: Path(path).resolve(), help="the cpfg program, with QuasiMC beside it"
    )
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(Path(__file__).with_suffix(""), Path(scratch, "canopy")))
        ours = by_layer(str(lsys.load(folder / "lsys.l").start().finish().string))
        if abs(ours.sum() / TOTAL - 1) > 0.01:
            sys.exit(f"the canopy absorbs {ours.sum():.2f}, not {TOTAL}")
        commands = [([*LSYS, "derive", "lsys.l", "--quiet"], None)]
        if options.cpfg:
            (folder / "kept.l").write_text((folder / "canopy.l").read_text().replace("--> *", "--> R(x)"))
            command, environment = cpfg_command(options.cpfg, folder, folder / "canopy.e")
            seconds([*command, "-str", "kept.str", "kept.l", "any.v"], folder, environment)
            theirs = by_layer((folder / "kept.str").read_text())
            print("Absorbed in each tenth of the canopy, from the top:")
            print("lsys   ", ours.round(2), "\nQuasiMC", theirs.round(2))
            print(f"Largest difference in a layer: {np.abs(ours / theirs - 1).max():.1%}")
            commands.append(([*command, "canopy.l", "any.v"], environment))
        rounds = [[seconds(line, folder, variables) for line, variables in commands] for _ in range(options.repeats)]
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    print(f"lsys, whole process: {medians[0]:.2f} s")
    if options.cpfg:
        print(f"cpfg with QuasiMC: {medians[1]:.2f} s, {medians[1] / medians[0]:.1f} times as long")


if __name__ == "__main__":
    main()
