"""The large examples, and building a scene."""

import statistics
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import LSYS, cost, flags, heading, median, require, row, seconds_of

import lsys
from lsys.run.model import loaded_model_of

MEASURED_STANDS = Path(__file__).resolve().parent.parent / "tests" / "data" / "vida-stands.csv"
TENFOLD_STAND = {"WORLD": 100 * 10**0.5, "SOWN": 250_000}
TREE = """\
derivation length: 30
axiom: A(SEGMENTS, 1)
A(n, size) : n < 1 --> *
A(n, size) --> !(size / 8) F(size) /(80) [+(30) A(floor(n / 2), 0.8 * size)] [-(30) A(floor((n - 1) / 2), 0.8 * size)]
"""


def is_a_stand(run, hectares=1):
    """Its last mass is within 15% of that which the Vida program gives."""
    measured = pd.read_csv(MEASURED_STANDS).query("experiment == 'abies25000' and quantity == 'total_mass_kg'")
    return abs(run.globals["total_mass"] / hectares / measured["mean"].iloc[-1] - 1) < 0.15


def has_every_butterfly(run):
    totals, kinds = run.globals, run.string.records("Insect")["kind"]
    dead = sum(totals[fate] for fate in ("killed", "starved", "lost_with_plant", "died_adult"))
    return totals["founders"] + totals["laid"] == dead + np.count_nonzero(kinds < 5) and totals["killed"] > 0


def examples(folder, _cpfg, repeats):
    heading("Example", "Steps", "`lsys derive --quiet`", "`lsys run`, with all its files")
    for label, name, defines, is_right in (
        ("`vida/stand`: 25,000 seeds, 95 years", "vida/stand", {}, is_a_stand),
        ("The same on ten hectares", "vida/stand", TENFOLD_STAND, lambda run: is_a_stand(run, 10)),
        ("`insects/tritrophic`", "insects/tritrophic", {}, has_every_butterfly),
    ):
        model = lsys.load(name, defines)
        loaded_model_of(model).executable.optimise()
        require(is_right(model.start().finish()), f"{label}: a wrong result")
        rounds = range(1 if defines else repeats)
        steps = statistics.median(seconds_of(model.start().finish) for _ in rounds)
        commands = [*LSYS, "derive", name, "--quiet"], [*LSYS, "run", name, "--out", "out"]
        row(
            label,
            f"{steps:.1f} s",
            *(median(cost([*line, *flags(defines)], folder) for _ in rounds) for line in commands),
        )

    run = lsys.load("automaton/woodland", {"SIZE": 500, "PIONEERS": 0.3}).start(1).step(25)
    trees = len(run.string.records("Tree"))
    require(trees + len(run.string.records("Gap")) == 500**2 and trees > 100_000, "the woodland has the wrong cells")
    step = statistics.median(seconds_of(run.step) for _ in range(5 * repeats))
    print(f"\nA step of `automaton/woodland` on 500 by 500 cells, with {trees:,} trees: {step:.2f} s")


def scenes(_folder, _cpfg, repeats):
    heading("Segments", "The turtle's shapes", "A PyVista mesh of them")
    for segments in (100_000, 1_000_000):
        run = lsys.parse(TREE, {"SEGMENTS": segments}, limits={"memory": "16G"}).start().finish()
        scene = run.scene()
        require(len(scene.shapes.segments) == segments, "the scene has the wrong number of segments")
        require(scene.to_pyvista().n_cells >= segments, "the mesh lacks segments")
        times = (
            statistics.median(seconds_of(action) for _ in range(repeats)) for action in (run.scene, scene.to_pyvista)
        )
        row(f"{segments:,}", *(f"{seconds:.2f} s" for seconds in times))
