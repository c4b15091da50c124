"""Every figure of docs/vida-results.md, as Markdown tables.

    lsys sweep vida/patches --out patches-sweep
    python benchmarks/vida_results.py --sweep patches-sweep --plot docs/gallery/vida-results-patches.png

The figures of the original program are those of tests/data, and the published ones are from Hammond 2011.
"""

import argparse
from functools import cache
from pathlib import Path

import measuring
import numpy as np
import pandas as pd

import lsys

DATA = Path(__file__).parents[1] / "tests" / "data"
SPECIES = {
    "A": "ABIES",
    "B": "GYMNOSPERM",
    "C": "GYMNOSPERM_ABIES",
    "D": "GYMNOSPERM_CRYPTOMERIA",
    "angiosperm": "ANGIOSPERM",
    "WEB": "WEB",
}
LONE = {"Abies alba": "ABIES", "Generic Gymnosperm": "GYMNOSPERM"}
SIZES = {
    "stem_mass": "stem_mass_kg",
    "canopy_mass": "canopy_mass_kg",
    "diameter": "stem_diameter_m",
    "height": "height_m",
}
STANDS = {
    "abies250": ("stand", {"SOWN": 250, "PATTERN": "RANDOM", "YEARS": 100}),
    "mix4": ("patches", {"GRID": 1, "DISTURBANCE": "NONE", "YEARS": 100}),
    "abies25000": ("stand", {}),
    "angio-conifer-32m": ("competition", {"WORLD": 32, "SOWN": 10, "YEARS": 100}),
    "angio-conifer-100m": ("competition", {}),
    "conifer": ("stand", {"SPECIES": "GYMNOSPERM", "WORLD": 32, "SOWN": 2560, "PATTERN": "RANDOM"}),
    "angiosperm": ("stand", {"SPECIES": "ANGIOSPERM", "WORLD": 32, "SOWN": 2560, "PATTERN": "RANDOM"}),
}
COMPARED = ("abies250", "mix4", "abies25000")
MODES = {1: "`ORIGINAL=1`", 0: "Default"}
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
PAIRS = ("Gt Mt", "Gs D", "Gl D", "Gt Ml", "Ml Ms", "Ml D", "Ms D", "Ms H", "H D", "Mt N")
CAUSES = {"Shade": [1], "Off world": [2], "Chance": [3, 4], "Other": [5, 6, 7, 8, 9]}
ORIGINAL_CAUSES = ("light", "off_world", "random", "senescence", "collision", "germination", "buckling")


@cache
def runs(example, count, **defines):
    """The tables of the runs with seeds 1 to `count`, joined, with a column for the seed."""
    model = lsys.load(f"vida/{example}", defines=defines)
    tables = {seed: model.start(seed).finish().tables for seed in range(1, count + 1)}
    names = ("stand", "populations", "deaths", *(["trees"] if example == "single-tree" else []))
    return {name: pd.concat(each[name].assign(seed=seed) for seed, each in tables.items()) for name in names}


def stand(name, original, count=None):
    example, defines = STANDS[name]
    count = count or (10 if original and name in (*COMPARED, "angio-conifer-32m") else 3)
    return runs(example, count, ORIGINAL=original, TREE_INTERVAL=1000, **defines)


def lone(species, rule=2009, seeds=0):
    return runs(
        "single-tree", 10 if seeds else 1, SPECIES=SPECIES.get(species, species), MATURITY_RULE=rule, SEEDS=seeds
    )


def measured(name, year, species="all"):
    table = pd.read_csv(DATA / "vida-stands.csv")
    rows = table[(table.experiment == name) & (table.year == year) & (table.species == species)]
    return rows.set_index("quantity")["mean"]


def show(title, header, rows):
    print(f"\n### {title}")
    measuring.heading(*header)
    for row in rows:
        measuring.row(*row)


def exponent(table, y, x):
    """The reduced-major-axis slope of log y on log x, over the rows in which both are positive."""
    pair = table[[SYMBOLS.get(y, y), SYMBOLS.get(x, x)]]
    logs = np.log(pair[(pair > 0).all(axis=1)].to_numpy()).T
    return np.sign(np.corrcoef(logs)[0, 1]) * logs[0].std() / logs[1].std()


def lone_trees():
    rows = []
    reference = pd.read_csv(DATA / "vida-single-tree.csv")
    for (name, rule, seeds), theirs in reference.groupby(["species", "height_rule", "seeds"]):
        ours = lone(LONE[name], int(rule), int(seeds == "on"))["trees"].groupby("year").mean()
        errors = [np.abs(ours[a].to_numpy() / theirs[b].to_numpy() - 1).max() for a, b in SIZES.items()]
        rows.append([name, rule, seeds, f"{max(errors):.1e}"])
    show("Lone trees", ["Species", "Rule", "Seeds", "Largest relative error"], rows)
    rows = [
        [rule, *(int(lone(name, rule)["trees"].query("mature > 0").year.min()) for name in SPECIES.values())]
        for rule in (2009, 2019)
    ]
    show("Year of maturity", ["Rule", *SPECIES], rows)


def stands():
    rows = []
    for name in COMPARED:
        means = [stand(name, original)["stand"].groupby("year").mean() for original in MODES]
        for year in (30, 50, int(means[0].index.max())):
            row = [f"`{name}`", year]
            for column, quantity, unit, form in (
                ("plants", "plants", 1, ",.0f"),
                ("total_mass", "total_mass_kg", 1000, ".1f"),
            ):
                theirs = measured(name, year)[quantity]
                row.append(f"{theirs / unit:{form}}")
                row += [f"{m[column][year] / unit:{form}} ({m[column][year] / theirs - 1:+.1%})" for m in means]
            rows.append(row)
    header = ["Stand", "Year", "Plants: original", *MODES.values(), "Tonnes: original", *MODES.values()]
    show("Stands", header, rows)


def deaths():
    rows = []
    for name in COMPARED:
        tables = {label: stand(name, original)["deaths"] for original, label in MODES.items()}
        theirs = measured(name, tables["Default"].year.max())
        counts = {"Original": pd.Series({k: theirs[f"deaths_to_date_{c}"] for k, c in enumerate(ORIGINAL_CAUSES, 1)})}
        counts |= {
            label: table.groupby("cause")[["plants", "seeds"]].sum().sum(axis=1) for label, table in tables.items()
        }
        for label, died in counts.items():
            shares = (died[died.index.isin(causes)].sum() / died.sum() for causes in CAUSES.values())
            rows.append([f"`{name}`", label, *(f"{share:.1%}" for share in shares)])
    show("Deaths of plants and seeds", ["Stand", "", *CAUSES], rows)


def shares(populations, year):
    plants = populations[populations.year == year].pivot(index="seed", columns="species", values="plants")
    return plants.div(plants.sum(axis=1), axis=0)


def competition():
    rows = []
    for original, label in MODES.items():
        small = stand("angio-conifer-32m", original)["populations"]
        last = small.query("species == 0 and plants > 0").groupby("seed").year.max()
        large = stand("angio-conifer-100m", original)["populations"]
        share = [f"{shares(large, year)[0].mean():.2%}" for year in (30, 60)]
        rows.append([label, *share, ", ".join(str(int(year)) for year in sorted(last))])
    show("Conifers", ["", "Share in year 30", "In year 60", "Last year with a conifer on 32 m"], rows)
    rows = []
    for original, label in MODES.items():
        share = shares(stand("mix4", original)["populations"], 100)
        ordered = (share.idxmax(axis=1) == 2) & (share.idxmin(axis=1) == 1)
        rows.append([label, *(f"{value:.1%}" for value in share.mean()), f"{ordered.sum()} of {len(share)}"])
    show("Shares of plants in year 100", ["", *"ABCD", "C first and B last"], rows)


def with_first_gain(table):
    """The seedling's whole mass counts as the gain of year 1, in which the model records none."""
    masses = {"growth": "mean_mass", "stem_growth": "stem_mass", "canopy_growth": "canopy_mass"}
    return table.assign(**{gain: table[gain].where(table.year > 1, table[mass]) for gain, mass in masses.items()})


def exponents():
    tree = lone("ABIES", seeds=1)["stand"]
    tables = {"Lone Abies": tree, "With a gain in year 1": with_first_gain(tree)}
    for name in ("abies25000", "conifer", "angiosperm"):
        for original, label in MODES.items():
            tables[f"{name}, {label}"] = stand(name, original, 3)["stand"].query("year >= 10 and year % 5 == 0")
    rows = []
    for pair in PAIRS:
        row = [pair.replace(" ", ", ")]
        for table in tables.values():
            if "N" in pair and table.plants.max() == 1:
                row.append("-")
            else:
                row.append(f"{np.mean([exponent(run, *pair.split()) for _, run in table.groupby('seed')]):.2f}")
        rows.append(row)
    show("Exponents", ["y, x", *tables], rows)
    rows = [
        [label, f"{stand('abies25000', original, 3)['stand'].query('year == 95').mean_mass.mean():.0f}"]
        for original, label in MODES.items()
    ]
    show("The mean Abies in year 95", ["", "kg"], rows)


def monocultures():
    slopes = []
    for name in "ABCD":
        table = runs("stand", 1, SPECIES=SPECIES[name], SOWN=252, PATTERN="RANDOM", YEARS=250, TREE_INTERVAL=1000)
        slopes.append(f"{exponent(table['stand'], 'Gt', 'Mt'):.2f}")
    show("Gt on Mt of each species alone, over years 1 to 250", list("ABCD"), [slopes])
    table = runs("patches", 1, GRID=1, DISTURBANCE="NONE", LEVEL=0.2, YEARS=2)["stand"]
    show("At level 0.2", ["Plants at the end of year 1"], [[int(table.plants.iloc[0])]])


def outcomes(sweep):
    """A row for each run of chapter 4, with its kind of world and its last year's stand."""
    last = sweep.tables["stand"].groupby("run").tail(1).set_index("run")
    table = sweep.summary.set_index("run").join(last[["growth", "mean_mass"]])
    disturbance = table.DISTURBANCE.map({"NONE": "Patchy", "STEPPED": "Stepped", "REDRAWN": "Redrawn"})
    return table.assign(world=disturbance.where(table.GRID > 1, "Uniform"))


def chapter_4(sweep):
    table, columns = outcomes(sweep), [f"plants_{name}" for name in "abcd"]

    def describe(label, group):
        plants = group[columns]
        return [
            label,
            len(group),
            *(f"{mean:,.1f}" for mean in plants.mean()),
            (plants.idxmax(axis=1) == "plants_c").sum(),
            (plants.plants_b == plants.min(axis=1)).sum(),
            (plants.plants_b > 0).sum(),
            f"{group.diversity.mean():.2f} ± {group.diversity.sem():.2f}",
        ]

    rows = [describe("All", table), *(describe(*each) for each in table.groupby("world", sort=False))]
    for world, key in (
        ("Uniform", "LEVEL"),
        ("Patchy", "GRID"),
        ("Stepped", "INTERVAL"),
        ("Redrawn", "INTERVAL"),
        ("Redrawn", "GRID"),
    ):
        rows += [
            describe(f"{world}, {key} {value:g}", group) for value, group in table[table.world == world].groupby(key)
        ]
    twenty = table.query("world == 'Redrawn' and INTERVAL == 20")
    rows += [describe(f"Redrawn every 20, GRID {value:g}", group) for value, group in twenty.groupby("GRID")]
    show("Year 250", ["World", "Runs", *"ABCD", "C first", "B last", "B alive", "Diversity"], rows)

    died = sweep.tables["deaths"].query("year <= 150").groupby("cause").plants.sum()
    levels = table[table.world == "Uniform"].groupby("LEVEL", as_index=False)[["growth", "mean_mass"]].mean()
    rows = [
        ["Shade's share of plant deaths to year 150", f"{died[1] / died.sum():.1%}"],
        ["Gt on Mt across runs", f"{exponent(table, 'Gt', 'Mt'):.2f}"],
        ["Mt on N across runs", f"{exponent(table, 'Mt', 'N'):.2f}"],
        ["Gt on the level of a uniform world", f"{exponent(levels, 'Gt', 'LEVEL'):.2f}"],
        ["Mt on the level of a uniform world", f"{exponent(levels, 'Mt', 'LEVEL'):.2f}"],
    ]
    show("Across runs", ["", "Ours"], rows)


def draw(sweep, path):
    """Each kind of world against the parameter that varies within it."""
    from matplotlib.figure import Figure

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
