"""Runs 08-shade.l with a server for light, and draws the tree to 08-shade.png."""

from pathlib import Path

import numpy as np

import lsys

TRANSMITTED = 0.9  # the share of the light that gets past one obstacle (illustrative)


class Shade(lsys.Environment):
    def respond(self, queries):
        """The share of the daylight at each query, under all others within 45 degrees of straight up."""
        dx, dy, dz = (axis[None, :] - axis[:, None] for axis in queries.position.T)
        return TRANSMITTED ** (dy > np.hypot(dx, dz)).sum(axis=1)


if __name__ == "__main__":
    run = lsys.load(Path(__file__).with_suffix(".l")).start(environments={"light": Shade()}).finish()
    print(len(run.string.records("Bud")), "buds")
    try:
        lsys.render(run, "08-shade.png")
    except lsys.Error as fault:  # as on a machine without OpenGL
        raise SystemExit(fault) from None
