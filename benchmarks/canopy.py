"""Lights 100,000 leaves with 1,048,576 rays, beside cpfg with QuasiMC."""

import re

import numpy as np
from measuring import LSYS, cost, cpfg_command, heading, median, require, row

import lsys

LAYERS = 10
TOTAL = 70.9  # QuasiMC's, in units in which the beam's irradiance is 1


def by_layer(text):
    """The power absorbed by the leaves that start in each layer, from the top down."""
    found = re.findall(r"@M\([^,]*,([^,]*),[^R]*R\(([^)]*)\)", "".join(text.split()))
    heights, powers = np.array(found, float).T
    return np.bincount(np.minimum((1 - heights) * LAYERS, LAYERS - 1).astype(int), powers)


def compare(folder, cpfg, repeats):
    folder /= "canopy"
    ours = by_layer(str(lsys.load(folder / "lsys.l").start().finish().string))
    require(abs(ours.sum() / TOTAL - 1) < 0.01, f"the canopy absorbs {ours.sum():.2f}, not {TOTAL}")
    commands = [([*LSYS, "derive", "lsys.l", "--quiet"], None)]
    if cpfg:
        (folder / "kept.l").write_text((folder / "canopy.l").read_text().replace("--> *", "--> R(x)"))
        command, environment = cpfg_command(cpfg, folder, folder / "canopy.e")
        cost([*command, "-str", "kept.str", "kept.l", "cpfg/any.v"], folder, environment)
        difference = np.abs(ours / by_layer((folder / "kept.str").read_text()) - 1).max()
        require(difference < 0.02, f"a layer's power differs from QuasiMC's by {difference:.1%}")
        commands.append(([*command, "canopy.l", "cpfg/any.v"], environment))
    rounds = [[cost(line, folder, variables) for line, variables in commands] for _ in range(repeats)]
    own, *peer = map(median, zip(*rounds, strict=True))
    heading("Canopy: lsys", *["cpfg with QuasiMC", "Ratio", "Target", "Largest difference in a layer"] * bool(cpfg))
    row(own, *([peer[0], f"{peer[0].seconds / own.seconds:.1f}", 10, f"{difference:.1%}"] if cpfg else []))
