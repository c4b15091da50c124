"""Prints every figure of docs/vida-results.md, as Markdown tables.

    lsys sweep vida/patches --out patches-sweep
    python benchmarks/vida_results.py --sweep patches-sweep --plot docs/gallery/vida-results-patches.png

The original program's figures are those of tests/examples/data, and the published ones are from Hammond 2011.
"""

import argparse
from functools import cache
from pathlib import Path
from typing import NamedTuple

import measuring
import numpy as np
import pandas as pd

import lsys

DATA = Path(__file__).parents[1] / "tests" / "examples" / "data"
SPECIES = {
    "A": "ABIES",
    "B": "GYMNOSPERM",
    "C": "GYMNOSPERM_ABIES",
    "D": "GYMNOSPERM_CRYPTOMERIA",
    "angiosperm": "ANGIOSPERM",
    "WEB": "WEB",
}
LONE_SPECIES = {"Abies alba": "ABIES", "Generic Gymnosperm": "GYMNOSPERM"}
# The columns of our table of trees, and of the original program's.
SIZES = {
    "stem_mass": "stem_mass_kg",
    "canopy_mass": "canopy_mass_kg",
    "diameter": "stem_diameter_m",
    "height": "height_m",
}


class Stand(NamedTuple):
    """An example in `vida/`, with the macros that make it one of the experiments."""

    example: str
    defines: dict


STANDS = {
    "abies250": Stand("stand", {"SOWN": 250, "PATTERN": "RANDOM", "YEARS": 100}),
    "mix4": Stand("patches", {"GRID": 1, "DISTURBANCE": "NONE", "YEARS": 100}),
    "abies25000": Stand("stand", {}),
    "angio-conifer-32m": Stand("competition", {"WORLD": 32, "SOWN": 10, "YEARS": 100}),
    "angio-conifer-100m": Stand("competition", {}),
    "conifer": Stand("stand", {"SPECIES": "GYMNOSPERM", "WORLD": 32, "SOWN": 2560, "PATTERN": "RANDOM"}),
    "angiosperm": Stand("stand", {"SPECIES": "ANGIOSPERM", "WORLD": 32, "SOWN": 2560, "PATTERN": "RANDOM"}),
}
COMPARED = ("abies250", "mix4", "abies25000")
MODES = {1: "`ORIGINAL=1`", 0: "Default"}  # labels, by the value of the macro ORIGINAL
MANY_RUNS = 10
FEW_RUNS = 3
KILOGRAMS_PER_TONNE = 1000
# Values in the column `species`.
CONIFER = 0
SPECIES_B = 1
SPECIES_C = 2
# The columns that the published symbols stand for.
SYMBOLS = {
    "Gt": "growth",
    "Gs": "stem_growth",
    "Gl": "canopy_growth",
    "Mt": "mean_mass",
    "Ms": "stem_mass",
    "Ml": "canopy_mass",
    "D": "diameter",
    "H": "height",
    "N": "plants",
}
# The y and x of each allometric exponent.
PAIRS = ("Gt Mt", "Gs D", "Gl D", "Gt Ml", "Ml Ms", "Ml D", "Ms D", "Ms H", "H D", "Mt N")
SHADE = 1  # the causes of death are numbered as in examples/vida/model/vida.l
CAUSES = {"Shade": [SHADE], "Off world": [2], "Chance": [3, 4], "Other": [5, 6, 7, 8, 9]}
ORIGINAL_CAUSES = ("light", "off_world", "random", "senescence", "collision", "germination", "buckling")


@cache
def joined_tables(example, run_count, **defines):
    """The tables of the runs with seeds 1 to `run_count`, joined, with a column for the seed."""
    model = lsys.load(f"vida/{example}", defines=defines)
    tables_by_seed = {seed: model.start(seed).finish().tables for seed in range(1, run_count + 1)}
    names = ["stand", "populations", "deaths"]
    if example == "single-tree":
        names.append("trees")
    joined = {}
    for name in names:
        joined[name] = pd.concat(tables[name].assign(seed=seed) for seed, tables in tables_by_seed.items())
    return joined


def stand_tables(name, original, run_count=None):
    """The tables of one of `STANDS`. By default, the runs that are compared with the original program's are many."""
    if run_count is None:
        is_compared = original and name in (*COMPARED, "angio-conifer-32m")
        run_count = MANY_RUNS if is_compared else FEW_RUNS
    stand = STANDS[name]
    return joined_tables(stand.example, run_count, ORIGINAL=original, TREE_INTERVAL=1000, **stand.defines)


def lone_tree_tables(species, rule=2009, bears_seeds=False):
    """The tables of a tree that grows alone. One run is enough unless the tree bears seeds."""
    run_count = MANY_RUNS if bears_seeds else 1
    return joined_tables("single-tree", run_count, SPECIES=species, MATURITY_RULE=rule, SEEDS=int(bears_seeds))


def original_means(name, year):
    """The original program's mean of each quantity, for all the species of a stand in one year."""
    table = pd.read_csv(DATA / "vida-stands.csv")
    rows = table[(table.experiment == name) & (table.year == year) & (table.species == "all")]
    return rows.set_index("quantity")["mean"]


def show(title, header, rows):
    print(f"\n### {title}")
    measuring.print_heading(*header)
    for row in rows:
        measuring.print_row(*row)


def exponent(table, y, x):
    """The reduced-major-axis slope of log y on log x, over the rows in which both are positive."""
    pair = table[[SYMBOLS.get(y, y), SYMBOLS.get(x, x)]]
    log_y, log_x = np.log(pair[(pair > 0).all(axis=1)].to_numpy()).T
    correlation = np.corrcoef(log_y, log_x)[0, 1]
    return np.sign(correlation) * log_y.std() / log_x.std()


def lone_trees():
    """Compare the sizes of lone trees with the original program's, and show when each species matures."""
    rows = []
    reference = pd.read_csv(DATA / "vida-single-tree.csv")
    for (name, rule, seeds), theirs in reference.groupby(["species", "height_rule", "seeds"]):
        tables = lone_tree_tables(LONE_SPECIES[name], rule=int(rule), bears_seeds=seeds == "on")
        ours = tables["trees"].groupby("year").mean()
        errors = []
        for our_column, their_column in SIZES.items():
            ratios = ours[our_column].to_numpy() / theirs[their_column].to_numpy()
            errors.append(np.abs(ratios - 1).max())
        rows.append([name, rule, seeds, f"{max(errors):.1e}"])
    show("Lone trees", ["Species", "Rule", "Seeds", "Largest relative error"], rows)
    rows = []
    for rule in (2009, 2019):
        years = [year_of_maturity(species, rule) for species in SPECIES.values()]
        rows.append([rule, *years])
    show("Year of maturity", ["Rule", *SPECIES], rows)


def year_of_maturity(species, rule):
    trees = lone_tree_tables(species, rule)["trees"]
    return int(trees.query("mature > 0").year.min())


def stands():
    """Compare the plants and the mass of stands with the original program's."""
    rows = []
    for name in COMPARED:
        means_by_mode = [stand_tables(name, original)["stand"].groupby("year").mean() for original in MODES]
        last_year = int(means_by_mode[0].index.max())
        for year in (30, 50, last_year):
            theirs = original_means(name, year)
            plants = [means["plants"][year] for means in means_by_mode]
            masses = [means["total_mass"][year] for means in means_by_mode]
            plant_cells = comparison_cells(theirs["plants"], plants, unit=1, form=",.0f")
            mass_cells = comparison_cells(theirs["total_mass_kg"], masses, unit=KILOGRAMS_PER_TONNE, form=".1f")
            rows.append([f"`{name}`", year, *plant_cells, *mass_cells])
    header = ["Stand", "Year", "Plants: original", *MODES.values(), "Tonnes: original", *MODES.values()]
    show("Stands", header, rows)


def comparison_cells(their_value, our_values, unit, form):
    """The original program's value, and then each of ours with its relative difference."""
    cells = [f"{their_value / unit:{form}}"]
    for value in our_values:
        cells.append(f"{value / unit:{form}} ({value / their_value - 1:+.1%})")
    return cells


def deaths():
    """Compare the shares of the causes of death with the original program's."""
    rows = []
    for name in COMPARED:
        tables = {label: stand_tables(name, original)["deaths"] for original, label in MODES.items()}
        theirs = original_means(name, tables["Default"].year.max())
        their_counts = {number: theirs[f"deaths_to_date_{cause}"] for number, cause in enumerate(ORIGINAL_CAUSES, 1)}
        counts = {"Original": pd.Series(their_counts)}
        for label, table in tables.items():
            counts[label] = table.groupby("cause")[["plants", "seeds"]].sum().sum(axis=1)
        for label, died in counts.items():
            shares = [died[died.index.isin(causes)].sum() / died.sum() for causes in CAUSES.values()]
            rows.append([f"`{name}`", label, *(f"{share:.1%}" for share in shares)])
    show("Deaths of plants and seeds", ["Stand", "", *CAUSES], rows)


def species_shares(populations, year):
    """Each species' share of the plants in one year, with a row for each run."""
    plants = populations[populations.year == year].pivot(index="seed", columns="species", values="plants")
    return plants.div(plants.sum(axis=1), axis=0)


def competition():
    """Show how conifers fare against angiosperms, and how the four species fare in a mixture."""
    rows = []
    for original, label in MODES.items():
        small = stand_tables("angio-conifer-32m", original)["populations"]
        last_years = small[(small.species == CONIFER) & (small.plants > 0)].groupby("seed").year.max()
        large = stand_tables("angio-conifer-100m", original)["populations"]
        conifer_shares = [f"{species_shares(large, year)[CONIFER].mean():.2%}" for year in (30, 60)]
        rows.append([label, *conifer_shares, ", ".join(str(int(year)) for year in sorted(last_years))])
    show("Conifers", ["", "Share in year 30", "In year 60", "Last year with a conifer on 32 m"], rows)
    rows = []
    for original, label in MODES.items():
        shares = species_shares(stand_tables("mix4", original)["populations"], year=100)
        is_ordered = (shares.idxmax(axis=1) == SPECIES_C) & (shares.idxmin(axis=1) == SPECIES_B)
        rows.append([label, *(f"{share:.1%}" for share in shares.mean()), f"{is_ordered.sum()} of {len(shares)}"])
    show("Shares of plants in year 100", ["", *"ABCD", "C first and B last"], rows)


def with_first_gain(table):
    """Count the seedling's whole mass as the gain of year 1, in which the model records none."""
    masses = {"growth": "mean_mass", "stem_growth": "stem_mass", "canopy_growth": "canopy_mass"}
    return table.assign(**{gain: table[gain].where(table.year > 1, table[mass]) for gain, mass in masses.items()})


def exponents():
    """Show the allometric exponents of a lone tree and of three stands."""
    tree = lone_tree_tables("ABIES", bears_seeds=True)["stand"]
    tables = {"Lone Abies": tree, "With a gain in year 1": with_first_gain(tree)}
    for name in ("abies25000", "conifer", "angiosperm"):
        for original, label in MODES.items():
            table = stand_tables(name, original, FEW_RUNS)["stand"]
            tables[f"{name}, {label}"] = table.query("year >= 10 and year % 5 == 0")
    rows = []
    for pair in PAIRS:
        y, x = pair.split()
        rows.append([f"{y}, {x}", *(mean_exponent_cell(table, y, x) for table in tables.values())])
    show("Exponents", ["y, x", *tables], rows)
    rows = []
    for original, label in MODES.items():
        last_year = stand_tables("abies25000", original, FEW_RUNS)["stand"].query("year == 95")
        rows.append([label, f"{last_year.mean_mass.mean():.0f}"])
    show("The mean Abies in year 95", ["", "kg"], rows)


def mean_exponent_cell(table, y, x):
    """The mean of the runs' exponents. A lone tree has no exponent on the number of plants."""
    if x == "N" and table.plants.max() == 1:
        return "-"
    mean = np.mean([exponent(run, y, x) for _, run in table.groupby("seed")])
    return f"{mean:.2f}"


def monocultures():
    """Show the exponent of growth on mass for each species alone, and how many plants survive a poor first year."""
    slopes = []
    for name in "ABCD":
        tables = joined_tables(
            "stand", run_count=1, SPECIES=SPECIES[name], SOWN=252, PATTERN="RANDOM", YEARS=250, TREE_INTERVAL=1000
        )
        slopes.append(f"{exponent(tables['stand'], 'Gt', 'Mt'):.2f}")
    show("Gt on Mt of each species alone, over years 1 to 250", list("ABCD"), [slopes])
    table = joined_tables("patches", run_count=1, GRID=1, DISTURBANCE="NONE", LEVEL=0.2, YEARS=2)["stand"]
    show("At level 0.2", ["Plants at the end of year 1"], [[int(table.plants.iloc[0])]])


def outcomes(sweep):
    """A row for each run of chapter 4, with its kind of world and its last year's stand."""
    last = sweep.tables["stand"].groupby("run").tail(1).set_index("run")
    table = sweep.summary.set_index("run").join(last[["growth", "mean_mass"]])
    disturbance = table.DISTURBANCE.map({"NONE": "Patchy", "STEPPED": "Stepped", "REDRAWN": "Redrawn"})
    return table.assign(world=disturbance.where(table.GRID > 1, "Uniform"))


def outcome_row(label, runs):
    """Summarise the last year of some runs of the sweep."""
    plants = runs[[f"plants_{name}" for name in "abcd"]]
    c_first = (plants.idxmax(axis=1) == "plants_c").sum()
    b_last = (plants.plants_b == plants.min(axis=1)).sum()
    b_alive = (plants.plants_b > 0).sum()
    diversity = f"{runs.diversity.mean():.2f} ± {runs.diversity.sem():.2f}"
    return [label, len(runs), *(f"{mean:,.1f}" for mean in plants.mean()), c_first, b_last, b_alive, diversity]


def chapter_4(sweep):
    """Show the outcome of each kind of world, and the exponents across runs."""
    table = outcomes(sweep)
    rows = [outcome_row("All", table)]
    for world, runs in table.groupby("world", sort=False):
        rows.append(outcome_row(world, runs))
    for world, key in (
        ("Uniform", "LEVEL"),
        ("Patchy", "GRID"),
        ("Stepped", "INTERVAL"),
        ("Redrawn", "INTERVAL"),
        ("Redrawn", "GRID"),
    ):
        for value, runs in table[table.world == world].groupby(key):
            rows.append(outcome_row(f"{world}, {key} {value:g}", runs))
    for value, runs in table.query("world == 'Redrawn' and INTERVAL == 20").groupby("GRID"):
        rows.append(outcome_row(f"Redrawn every 20, GRID {value:g}", runs))
    show("Year 250", ["World", "Runs", *"ABCD", "C first", "B last", "B alive", "Diversity"], rows)

    died = sweep.tables["deaths"].query("year <= 150").groupby("cause").plants.sum()
    levels = table[table.world == "Uniform"].groupby("LEVEL", as_index=False)[["growth", "mean_mass"]].mean()
    rows = [
        ["Shade's share of plant deaths to year 150", f"{died[SHADE] / died.sum():.1%}"],
        ["Gt on Mt across runs", f"{exponent(table, 'Gt', 'Mt'):.2f}"],
        ["Mt on N across runs", f"{exponent(table, 'Mt', 'N'):.2f}"],
        ["Gt on the level of a uniform world", f"{exponent(levels, 'Gt', 'LEVEL'):.2f}"],
        ["Mt on the level of a uniform world", f"{exponent(levels, 'Mt', 'LEVEL'):.2f}"],
    ]
    show("Across runs", ["", "Ours"], rows)


def draw(sweep, path):
    """Plot each kind of world against the parameter that varies within it."""
    from matplotlib.figure import Figure  # slow to import, and only --plot needs it

    table = outcomes(sweep)
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    panels = figure.subplots(2, 4, sharey="row", sharex="col")
    keys = {"LEVEL": "Level", "GRID": "Patches along a side", "INTERVAL": "Years between changes"}
    worlds = {"Uniform": "LEVEL", "Patchy": "GRID", "Stepped": "INTERVAL", "Redrawn": "INTERVAL"}
    for (top, bottom), (world, key) in zip(panels.T, worlds.items(), strict=True):
        group = table[table.world == world]
        for name in "ABCD":
            top.plot(group.groupby(key)[f"plants_{name.lower()}"].mean(), "o-", markersize=4, label=name, clip_on=False)
        bottom.plot(group[key], group.diversity, ".", color="0.65")
        bottom.plot(group.groupby(key).diversity.mean(), color="black")
        top.set_title(world)
        bottom.set_xlabel(keys[key])
    panels[0, 0].set_yscale("symlog", linthresh=1, linscale=0.5)
    panels[0, 0].set(ylim=(0, None), ylabel="Mean plants in year 250")
    panels[1, 0].set_ylabel("Diversity of each run")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), title="Species", loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=100)


PARTS = {part.__name__: part for part in (lone_trees, stands, deaths, competition, exponents, monocultures)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=list(PARTS), help="which to run; by default all")
    parser.add_argument("--sweep", type=Path, help="the folder of `lsys sweep vida/patches`")
    parser.add_argument("--plot", type=Path, help="where to draw the sweep's outcome")
    options = parser.parse_args()
    if options.plot and not options.sweep:
        parser.error("--plot needs --sweep")
    for name in options.parts:
        PARTS[name]()
    if options.sweep:
        sweep = lsys.load_sweep(options.sweep)
        chapter_4(sweep)
        if options.plot:
            draw(sweep, options.plot)


if __name__ == "__main__":
    main()
