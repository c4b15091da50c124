"""Times a step of `light` on 100,000 leaves under a changing sun, with a kept scene and with a new one."""

import statistics
import time

from measuring import print_heading, print_row, require

import lsys

STEPS = 5
MOVING_SUN = "sun = (0.1 * Q, -1, 0.1)"
SUN_BY_CLOCK = "latitude = 52, global_irradiance = 200 + Q"
ENERGY_TOLERANCE = 1e-9


def step_seconds(folder, *, sun, growth):
    """The processor time of a step, as a median."""
    run = (
        lsys.load(folder / "canopy" / "changing.l", {"SUN": sun, "GROWTH": growth}).start().step(2)
    )  # the first step makes the leaves
    seconds = []
    for _ in range(STEPS):
        started = time.process_time()
        run.step()
        seconds.append(time.process_time() - started)
    table = run.tables["sun"]
    imbalance = ((table["absorbed"] + table["escaped"]) / table["emitted"] - 1).abs().max()
    require(imbalance < ENERGY_TOLERANCE and table["absorbed"].min() > 0, "the light does not balance")
    return statistics.median(seconds)


def compare(folder, _cpfg, repeats):
    print_heading("Sun", "Leaves that grow", "Leaves that stay")
    for name, sun in [("One direction", MOVING_SUN), ("A day's path, and the sky", SUN_BY_CLOCK)]:
        cells = []
        for growth in (0.001, 0):
            seconds = statistics.median(step_seconds(folder, sun=sun, growth=growth) for _ in range(repeats))
            cells.append(f"{seconds:.2f} s")
        print_row(name, *cells)
