"""Times the large examples, and the building of a scene."""

import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import LSYS, define_flags, median_cost, print_heading, print_row, process_cost, require, seconds_of

import lsys
from lsys.run.model import loaded_model_of

MEASURED_STANDS = Path(__file__).resolve().parent.parent / "tests" / "examples" / "data" / "vida-stands.csv"
MASS_TOLERANCE = 0.15
TENFOLD_STAND = {"WORLD": 100 * 10**0.5, "SOWN": 250_000}
PREDATOR = 5  # in insects/tritrophic; the kinds below this are the butterfly's stages
WOODLAND_SIDE = 500  # cells
TREE = """\
derivation length: 30
axiom: A(SEGMENTS, 1)
A(n, size) : n < 1 --> *
A(n, size) --> !(size / 8) F(size) /(80) [+(30) A(floor(n / 2), 0.8 * size)] [-(30) A(floor((n - 1) / 2), 0.8 * size)]
"""


def has_vidas_mass(run, hectares=1):
    """Whether a stand's last mass is close to the mass that the Vida program gives."""
    measured = pd.read_csv(MEASURED_STANDS).query("experiment == 'abies25000' and quantity == 'total_mass_kg'")
    mass_per_hectare = run.globals["total_mass"] / hectares
    return abs(mass_per_hectare / measured["mean"].iloc[-1] - 1) < MASS_TOLERANCE


def accounts_for_every_butterfly(run):
    """Whether each butterfly is either alive or counted as dead, and predators have killed some."""
    totals = run.globals
    alive = np.count_nonzero(run.string.records("Insect")["kind"] < PREDATOR)
    dead = sum(totals[fate] for fate in ("killed", "starved", "lost_with_plant", "died_adult"))
    return totals["founders"] + totals["laid"] == dead + alive and totals["killed"] > 0


class Example(NamedTuple):
    """An example to time, and the check of its finished run."""

    label: str
    name: str
    defines: dict
    is_right: Callable


EXAMPLES = (
    Example("`vida/stand`: 25,000 seeds, 95 years", "vida/stand", {}, has_vidas_mass),
    Example("The same on ten hectares", "vida/stand", TENFOLD_STAND, partial(has_vidas_mass, hectares=10)),
    Example("`insects/tritrophic`", "insects/tritrophic", {}, accounts_for_every_butterfly),
)


def examples(folder, _cpfg, repeats):
    print_heading("Example", "Steps", "`lsys derive --quiet`", "`lsys run`, with all its files")
    for example in EXAMPLES:
        is_enlarged = bool(example.defines)
        time_example(example, folder, repeats=1 if is_enlarged else repeats)
    time_woodland_step(repeats)


def time_example(example, folder, repeats):
    model = lsys.load(example.name, example.defines)
    loaded_model_of(model).executable.optimise()
    require(example.is_right(model.start().finish()), f"{example.label}: a wrong result")
    step_seconds = statistics.median(seconds_of(model.start().finish) for _ in range(repeats))
    flags = define_flags(example.defines)
    derive_command = [*LSYS, "derive", example.name, "--quiet", *flags]
    run_command = [*LSYS, "run", example.name, "--out", "out", *flags]
    derive_cost = median_cost(process_cost(derive_command, folder) for _ in range(repeats))
    run_cost = median_cost(process_cost(run_command, folder) for _ in range(repeats))
    print_row(example.label, f"{step_seconds:.1f} s", derive_cost, run_cost)


def time_woodland_step(repeats):
    run = lsys.load("automaton/woodland", {"SIZE": WOODLAND_SIDE, "PIONEERS": 0.3}).start(seed=1).step(25)
    trees = len(run.string.records("Tree"))
    gaps = len(run.string.records("Gap"))
    require(trees + gaps == WOODLAND_SIDE**2 and trees > 100_000, "the woodland has the wrong cells")
    seconds = statistics.median(seconds_of(run.step) for _ in range(5 * repeats))
    cells = f"{WOODLAND_SIDE} by {WOODLAND_SIDE} cells"
    print(f"\nA step of `automaton/woodland` on {cells}, with {trees:,} trees: {seconds:.2f} s")


def scenes(_folder, _cpfg, repeats):
    print_heading("Segments", "The turtle's shapes", "A PyVista mesh of them")
    for segments in (100_000, 1_000_000):
        run = lsys.parse(TREE, {"SEGMENTS": segments}, limits={"memory": "16G"}).start().finish()
        scene = run.scene()
        require(len(scene.shapes.segments) == segments, "the scene has the wrong number of segments")
        require(scene.to_pyvista().n_cells >= segments, "the mesh lacks segments")
        scene_seconds = statistics.median(seconds_of(run.scene) for _ in range(repeats))
        mesh_seconds = statistics.median(seconds_of(scene.to_pyvista) for _ in range(repeats))
        print_row(f"{segments:,}", f"{scene_seconds:.2f} s", f"{mesh_seconds:.2f} s")
