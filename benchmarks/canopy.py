"""Lights 100,000 leaves with 1,048,576 rays, beside cpfg with QuasiMC."""

import re

import numpy as np
from measuring import LSYS, cpfg_cost, median_cost, print_heading, print_row, process_cost, require

import lsys

LAYERS = 10
QUASIMC_TOTAL = 70.9  # the absorbed power, in units in which the beam's irradiance is 1
TOTAL_TOLERANCE = 0.01
LAYER_TOLERANCE = 0.02
TARGET_RATIO = 10  # of cpfg's time to ours
HEIGHT_AND_POWER = re.compile(r"@M\([^,]*,([^,]*),[^R]*R\(([^)]*)\)")  # from a leaf's @M(x, y, z) ... R(power)


def power_by_layer(string_text):
    """The power absorbed by the leaves that start in each layer, from the top down."""
    leaves = HEIGHT_AND_POWER.findall("".join(string_text.split()))
    heights, powers = np.array(leaves, float).T
    layers = np.minimum((1 - heights) * LAYERS, LAYERS - 1).astype(int)
    return np.bincount(layers, weights=powers)


def quasimc_power_by_layer(cpfg, folder):
    """Run cpfg on a copy of the model that keeps the answers in its string."""
    (folder / "kept.l").write_text((folder / "canopy.l").read_text().replace("--> *", "--> R(x)"))
    cpfg_cost(cpfg, folder, "kept.l", folder / "canopy.e", flags=["-str", "kept.str"])
    return power_by_layer((folder / "kept.str").read_text())


def compare(folder, cpfg, repeats):
    """Check the absorbed power, and time lsys. With `cpfg`, also compare both with cpfg's."""
    folder /= "canopy"
    powers = power_by_layer(str(lsys.load(folder / "lsys.l").start().finish().string))
    total = powers.sum()
    require(abs(total / QUASIMC_TOTAL - 1) < TOTAL_TOLERANCE, f"the canopy absorbs {total:.2f}, not {QUASIMC_TOTAL}")
    command = [*LSYS, "derive", "lsys.l", "--quiet"]
    if not cpfg:
        ours = median_cost(process_cost(command, folder) for _ in range(repeats))
        print_heading("Canopy: lsys")
        print_row(ours)
        return

    difference = np.abs(powers / quasimc_power_by_layer(cpfg, folder) - 1).max()
    require(difference < LAYER_TOLERANCE, f"a layer's power differs from QuasiMC's by {difference:.1%}")
    our_costs = []
    their_costs = []
    for _ in range(repeats):  # in alternation, so that a change in the machine's load affects both
        our_costs.append(process_cost(command, folder))
        their_costs.append(cpfg_cost(cpfg, folder, "canopy.l", folder / "canopy.e"))
    ours = median_cost(our_costs)
    theirs = median_cost(their_costs)
    print_heading("Canopy: lsys", "cpfg with QuasiMC", "Ratio", "Target", "Largest difference in a layer")
    print_row(ours, theirs, f"{theirs.seconds / ours.seconds:.1f}", TARGET_RATIO, f"{difference:.1%}")
