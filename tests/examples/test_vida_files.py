"""Vida's rules, set going by species, world, placement and event files. Each model holds many cases."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml

import lsys

SHADE, OFF_WORLD, RANDOM, SENESCENCE, COLLISION, GERMINATION, BUCKLING, ZONE, HEIGHT = range(1, 10)
FAR = {"x": 0, "y": 0, "shape": "square", "size": 1e6}


def load(folder, species, places="", events=None, world=None, **defines):
    """The species are numbered in the order given, and have the default's traits unless they say otherwise."""
    files = {"species": {f"{name}.yml": {"nameSpecies": name, **traits} for name, traits in species.items()}}
    files["world"] = {"world.yml": {"allowRandomDeath": False, "allowSlowGrowthDeath": False, **(world or {})}}
    if events:
        cycles = {cycle: [{action: [keys]} for action, keys in actions] for cycle, actions in events.items()}
        files["events"] = {"events.yml": cycles}
    data = {kind: [folder / name for name in contents] for kind, contents in files.items()}
    for name, content in (item for contents in files.values() for item in contents.items()):
        (folder / name).write_text(yaml.dump(content))
    if places:
        (folder / "places.csv").write_text("\n".join(", ".join(map(str, place)) for place in places))
        data["placement"] = [folder / "places.csv"]
    return lsys.load("vida/stand", {"SOWN": 0, **defines}, data=data)


def places_of(run, module):
    found = run.string.records(module)
    return np.column_stack([found["x"], found["y"]])


def last_years(run):
    """The last year in which the tree at each place was alive."""
    return run.tables["trees"].groupby(["x", "y"])["year"].max().to_dict()


# Sowing

GRIDS = [(pattern, n) for pattern in ("hex", "square", "hexagon") for n in (9, 1, 2, 4, 10, 16, 50, 101)]


@pytest.fixture(scope="module")
def grids(tmp_path_factory):
    events = {
        cycle: [("Killzone", FAR), ("Seed", {"number": n, "placement": pattern})]
        for cycle, (pattern, n) in enumerate(GRIDS)
    }
    run, found = load(tmp_path_factory.mktemp("grids"), {"fir": {}}, events=events).start(1, strict=True), {}
    for grid in GRIDS:
        found[grid] = places_of(run.step(1), "Seed")
        run.step(3)
    return found


def test_nine_seeds_on_a_hex_grid_lie_in_rows_of_four_three_and_two(grids):
    rows = {37.5: (-37.5, -12.5, 12.5, 37.5), 12.5: (-25, 0, 25), -12.5: (-37.5, -12.5)}
    assert grids["hex", 9].tolist() == [[x, y] for y, row in rows.items() for x in row]


@pytest.mark.parametrize(("pattern", "n"), GRIDS)
def test_a_grid_fills_row_by_row(grids, pattern, n):
    spacing, expected = 100 / (1 + math.sqrt(n)), []
    first = indent = spacing if pattern == "square" else spacing / 2
    x, y = first - 50, 50 - first
    while len(expected) < n:
        expected.append((x, y))
        x += spacing
        if x > 50 - 1e-9:
            indent = spacing if indent != spacing else first
            x, y = indent - 50, y - spacing
    assert np.allclose(grids[pattern, n], expected)


# Seeds

METHODS = [[0], [1], [2, 7], [3, 7], [4, 50, 6]]
SEEDER = {"makeSeeds": True, "massSeedMax": 0.001, "fractionSeedMassToPlant": 0.027, "delayInGermination": 99}
THRIFTY = {"selfish": {}, "forgetful": {"numYearsGrowthMemory": 1}, "generous": {"fractionSelfishness": 0.1}}


@pytest.fixture(scope="module")
def seeding(tmp_path_factory):
    """The trees, ovules and seeds at the ends of years 29 to 32. Year 30 is dim; 32 brings a change and a death."""
    species = {f"method {m[0]}": {**SEEDER, "seedDispersalMethod": m, "locSeedFormation": [1, 0.5]} for m in METHODS}
    species |= {name: {**SEEDER, "fractionCarbonToSeeds": 0.1, **traits} for name, traits in THRIFTY.items()}
    places = [(name, 100 * k - 400, 0, 0) for k, name in enumerate(species)]
    events = {29: [("Garden", {"lightIntensity": 0.3})], 31: [("Species", {"name": "generous", "makeSeeds": False})]}
    events[31].append(("Killzone", {**FAR, "target": "plants", "species": "selfish"}))
    world = {"maxSeedsPerPlant": 2000, "allowOverlaps": True, "gravity": 5}
    run = load(tmp_path_factory.mktemp("seeds"), species, places, events, world, WORLD=1000).start(1, strict=True)
    run.step(4 * 28)
    return [{name: run.string.records(name) for name in ("Tree", "Ovule", "Seed")} for _ in range(4) if run.step(4)]


def of(records, strain):
    return records[records["strain"] == strain]


def shed(seeding, method):
    """The mother, her ovules, and the next year's seeds; places are complex numbers, from her stem."""
    before, after = seeding[:2]
    [tree], seeds = of(before["Tree"], method), of(after["Seed"], method)
    seeds, ovules = seeds[seeds["id"] > before["Seed"]["id"].max()], of(before["Ovule"], method)
    assert len(seeds) > 300
    return tree, ovules["x"] - tree["x"] + 1j * ovules["y"], seeds["x"] - tree["x"] + 1j * seeds["y"]


def outward_distances(ovules, seeds):
    turns = np.abs(np.angle(seeds[:, None] / ovules))
    assert turns.min(axis=1).max() < 1e-9
    return np.abs(seeds) - np.abs(ovules[turns.argmin(axis=1)])


def assert_uniform(values, low, high):
    """By Kolmogorov's test at 0.1%."""
    assert low <= values.min() <= values.max() <= high
    gaps = np.sort(values - low) / (high - low) - np.linspace(0, 1, len(values))
    assert np.abs(gaps).max() < 1.95 / math.sqrt(len(values))


def test_method_0_lands_anywhere(seeding):
    tree, _, seeds = shed(seeding, 0)
    assert_uniform(seeds.real + tree["x"], -500, 500)
    assert_uniform(seeds.imag, -500, 500)


def test_method_1_drops_from_the_outer_half_of_the_canopy(seeding):
    _, ovules, seeds = shed(seeding, 1)
    assert set(seeds) <= set(ovules)
    [tree], new = of(seeding[0]["Tree"], 1), of(seeding[1]["Ovule"], 1)
    new = new[new["mass"] == 0]
    assert_uniform(np.hypot(new["x"] - tree["x"], new["y"]), tree["radius"] / 2, tree["radius"])


def test_method_2_scatters_in_a_circle_about_the_ovule(seeding):
    _, ovules, seeds = shed(seeding, 2)
    assert np.abs(seeds).max() <= np.abs(ovules).max() + 7
    assert np.mean(np.abs(seeds) ** 2) == pytest.approx(np.mean(np.abs(ovules) ** 2) + 7**2 / 3, rel=0.1)


def test_method_3_moves_outward(seeding):
    assert_uniform(outward_distances(*shed(seeding, 3)[1:]), 0, 7)


def test_method_4_throws_from_the_top_of_the_tree(seeding):
    tree, ovules, seeds = shed(seeding, 4)
    angle, speed = np.meshgrid(np.radians(np.linspace(25, 75, 200)), np.linspace(3, 9, 200))
    rise = speed * np.sin(angle)
    ranges = speed * np.cos(angle) * (rise + np.sqrt(rise**2 + 2 * 5 * tree["height"])) / 5
    distances = outward_distances(ovules, seeds)
    assert (distances.mean(), distances.std()) == pytest.approx((ranges.mean(), ranges.std()), rel=0.08)


@pytest.mark.parametrize(("strain", "share"), [(5, 1), (6, 0.1), (7, 0.1)], ids=list(THRIFTY))
def test_after_a_poor_harvest_only_a_selfish_tree_budgets_all_for_seeds(seeding, strain, share):
    [tree], ovules = of(seeding[2]["Tree"], strain), of(seeding[2]["Ovule"], strain)
    left = (tree["stem_gain"] / 0.94119204) ** (1 / 1.00133354)
    assert len(ovules) == max(math.floor(share * 0.09974943 * left**1.09777536 / 0.001), sum(ovules["mass"] > 0))


def test_a_tree_that_stops_making_seeds_does_not_feed_those_it_has(seeding):
    before, after = (of(year["Ovule"], 7)["mass"].tolist() for year in seeding[2:])
    assert before == after != []


def test_a_dead_trees_partly_filled_seeds_fall_straight_down(seeding):
    ovules, seeds = of(seeding[2]["Ovule"], 5), of(seeding[3]["Seed"], 5)
    fallen, partly_filled = seeds[seeds["id"] > seeding[2]["Seed"]["id"].max()], ovules[ovules["mass"] > 0]
    assert 0 < len(partly_filled) < len(ovules)
    assert fallen[["x", "y", "mass"]].tolist() == partly_filled[["x", "y", "mass"]].tolist()


# Deaths

MEMORIES = (1, 2, 3, 5)


def year_of_slowing(memory, threshold):
    """Of a lone, seedless tree of the default species, by equations 2.11 to 2.27."""
    stem, canopy, height, mature, gains, best = 0.99 * 2.7e-5, 0.01 * 2.7e-5, 0, False, [], 0
    for year in range(2, 100):
        harvest = 1.531 * canopy / (2 * 923.43 * 0.000296) * canopy**-0.4602
        stem += 0.94119204 * harvest**1.00133354
        diameter = 0.029 * stem**0.39415386
        mature = mature or 42.69821 + 15.508049 * math.log(diameter) >= height
        new = 42.69821 + 15.508049 * math.log(diameter) if mature else 100.064153 * diameter**1.08090778
        canopy = 0.24834698 * stem**0.73063124 if mature else 0.03970297 * stem**1.19822771
        gains, height = [*gains, new - height], new
        best = max(best, recent := np.mean(gains[-memory:]))
        if recent < threshold * best:
            return year
    raise AssertionError("the tree never slows")


@pytest.fixture(scope="module")
def fates(tmp_path_factory):
    species = {
        "fir": {},
        "failing": {"fractionFailGerminate": 1},
        "choosy": {"fractMassSeedMaxToGerm": 1},
        "limp": {"youngModulusStem": 1e-9},
        "sunken": {"speciesConstant6": 100},
        **{f"memory {m}": {"numYearsGrowthMemory": m, "randomSlowGrowth": 0.5} for m in MEMORIES},
    }
    places = [
        ("failing", 0, 0, 0),
        ("failing", 0, 5, 1),
        ("choosy", 0, 10, 2),
        ("limp", 0, 15, 3),
        ("sunken", 0, 20, 4),
    ]
    places += [("fir", 49.99, 0, 9), ("fir", 10, 0, 6), ("fir", 10.05, 0, 6), ("fir", 20, 0, 0), ("fir", 30, 0, 0)]
    places += [(f"memory {m}", -30, 15 * m - 40, 0) for m in MEMORIES]
    events = {
        6: [("Region", {"name": "dark", "size": 2, "x": 20, "lightIntensity": 0.2})],
        7: [
            ("Region", {"name": "risky", "size": 2, "x": 30, "randomDeathPlant": 1}),
            ("Garden", {"allowRandomDeath": True}),
        ],
        8: [("Garden", {"allowRandomDeath": False, "allowSlowGrowthDeath": True, "randomDeath": 1})],
        9: [("Killzone", {**FAR, "size": 30})],
    }
    world = {"randomDeathPlant": 0, "randomDeathSeed": 0, "ignoreGermDeathAtStart": True}
    return (
        load(tmp_path_factory.mktemp("fates"), species, places, events, world, YEARS=60).start(1, strict=True).finish()
    )


def test_each_cause_kills_in_its_year(fates):
    deaths = fates.tables["deaths"].query("year <= 10 and plants + seeds > 0")
    assert deaths[["year", "cause", "plants", "seeds"]].to_numpy().tolist() == [
        [1, OFF_WORLD, 0, 1],
        [1, COLLISION, 0, 1],
        [2, GERMINATION, 0, 1],
        [3, GERMINATION, 0, 1],
        [4, BUCKLING, 1, 0],
        [5, HEIGHT, 1, 0],
        [7, SHADE, 1, 0],
        [8, RANDOM, 1, 0],
        [10, ZONE, 2, 0],
    ]


def test_the_earlier_of_two_seeds_germinates_after_its_delay(fates):
    assert fates.tables["trees"].query("9 < x < 11")[["year", "x", "age"]].iloc[0].tolist() == [7, 10, 1]


def test_senescence_follows_the_memory_of_growth(fates):
    expected = [year_of_slowing(memory, 0.5) for memory in MEMORIES]
    assert len(set(expected)) == len(MEMORIES)
    assert [last_years(fates)[-30, 15 * memory - 40] + 1 for memory in MEMORIES] == expected
    assert fates.tables["deaths"].query(f"cause == {SENESCENCE}")["plants"].sum() == len(MEMORIES)


# Events


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")

    def sow(name, x, y, delay=0):
        (folder / f"at {x} {y}.csv").write_text(f"{name}.yml, {x}, {y}, {delay}")
        return "Seed", {"placement": f"at {x} {y}.csv"}

    def region(name, **keys):
        return "Region", {"name": name, **keys}

    events = {
        0: [sow("fir", 0, 30), sow("fir", 18, 48), sow("fir", 0, -30), sow("oak", 5, -30), sow("fir", 10, -30, 99)],
        1: [region("north", shape="square", size=40, x=0, y=30, lightIntensity=0.6)],
        2: [
            region("ring", shape="circle", size=40, x=0, y=30, lightIntensity=0.4),
            ("Garden", {"lightIntensity": 0.9}),
        ],
        3: [sow("fir", 3, 30), region("north", lightIntensity=0.7), sow("fir", 6, 30)],
        4: [region("north", x=500), region("south", size=2, x=0, y=-30)],
        5: [sow("oak", -40, 0), ("Species", {"name": "oak", "photoConstant": 3.062}), sow("oak", -40, 10)],
        7: [
            sow("fir", 40, 0),
            ("Killzone", {"shape": "circle", "size": 5, "x": 40, "y": 5.05, "target": "seeds"}),
            sow("fir", 40, 1),
        ],
        8: [("Killzone", {"shape": "square", "size": 24, "x": 0, "y": -30, "target": "plants", "species": "oak"})],
        9: [("Safezone", {"shape": "circle", "size": 35, "x": 0, "y": 0, "target": "plants"})],
    }
    model = load(folder, {"fir": {}, "oak": {}}, events=events, world={"lightIntensity": 1.5}, YEARS=11)
    return model.start(1, strict=True).finish()


@pytest.mark.parametrize(
    ("x", "y", "lights"),
    [
        (0, 30, [1, 0.6, 0.4, 0.4, 0.4]),  # the region joined last rules, even when an earlier one changes
        (18, 48, [1, 0.6, 0.6, 0.7, 0.7]),  # only in the square, which it does not leave when the square moves
        (3, 30, [0.4, 0.4]),  # sown before the change
        (6, 30, [0.4, 0.4]),  # sown after it, and joins the regions in the order in which they were made
        (5, -30, [1, 1, 0.9, 0.9, 0.9]),
        (0, -30, [1, 1, 0.9, 0.9, 1]),  # a new region starts from the file's values
    ],
)
def test_light_is_that_of_the_region_or_else_the_world(eventful, x, y, lights):
    assert eventful.tables["trees"].query(f"x == {x} and y == {y} and year <= 5")["light"].tolist() == lights


def test_a_species_event_changes_earlier_sowings_only(eventful):
    trees = eventful.tables["trees"].query("x == -40 and year == 7").sort_values("y")
    changed, unchanged = trees["stem_mass"] - 0.99 * 2.7e-5
    assert changed / unchanged == pytest.approx(2**1.00133354)


def test_zones_take_their_targets_among_what_was_sown_before_them(eventful):
    inside, outside = [(0, 30), (3, 30), (6, 30), (0, -30)], [(18, 48), (-40, 0), (-40, 10), (40, 1)]
    assert last_years(eventful) == {(5, -30): 8, **dict.fromkeys(inside, 11), **dict.fromkeys(outside, 9)}
    assert eventful.tables["stand"]["seeds"].tolist() == [1] * 9 + [0] * 2


def test_a_fault_in_a_late_event_stops_the_run_at_its_start(tmp_path):
    model = load(tmp_path, {"fir": {}}, events={80: [("Seed", {"species": "fir.yml"})]})
    with pytest.raises(lsys.ModelError, match="the Seed event of cycle 80 needs a number"):
        model.start().step()


def test_dimming_a_forest_leaves_the_light_in_its_gap(tmp_path):
    forest = {"name": "forest", "size": 100, "lightIntensity": 0.6}
    events = {
        0: [("Region", forest), ("Region", {"name": "gap", "size": 20, "lightIntensity": 1})],
        2: [("Region", {"name": "forest", "lightIntensity": 0.5})],
        3: [("Region", {**forest, "size": 90})],
    }
    run = load(tmp_path, {"fir": {}}, [("fir", 0, 0), ("fir", 30, 0)], events, YEARS=4).start(1, strict=True).finish()
    lights = run.tables["trees"].groupby("x")["light"].agg(list).to_dict()
    assert lights == {0: [1, 1, 1, 1], 30: [0.6, 0.6, 0.5, 0.6]}


def test_regions_that_move_at_random_agree_with_a_list_of_memberships_for_each_seed(tmp_path):
    random = np.random.default_rng(1)
    events = {cycle: [] for cycle in range(25)}
    regions = {}  # the keys of each region, by name, in the order of their making
    seeds = []  # each seed's x, and the names of the regions that it has joined
    expected = []
    for actions in events.values():
        for _ in range(6):
            if random.random() < 0.4:
                x = round(random.uniform(-40, 40), 2)
                (tmp_path / f"{len(seeds)}.csv").write_text(f"fir, {x}, 0, 99")
                actions.append(("Seed", {"placement": f"{len(seeds)}.csv"}))
                seeds.append((x, []))
            else:
                name = f"r{random.integers(6)}"
                keys = {"name": name, "x": int(random.integers(-40, 40)), "size": int(random.integers(5, 50))}
                if name in regions and random.random() < 0.3:
                    keys = {"name": name, "lightIntensity": 0.5}
                actions.append(("Region", keys))
                regions[name] = regions.get(name, {}) | keys
            for x, joined in seeds:
                covering = [name for name, keys in regions.items() if abs(x - keys["x"]) <= keys["size"] / 2]
                joined.extend([name for name in covering if name not in joined])
        expected.append({x: list(regions).index(joined[-1]) + 1 if joined else 0 for x, joined in seeds})

    run = load(tmp_path, {"fir": {}}, events=events, world={"allowOverlaps": True}).start(1, strict=True)
    for region_by_x in expected:
        found = run.step(4).string.records("Seed")
        assert dict(found[["x", "region"]].tolist()) == region_by_x


def test_a_stem_without_stiffness_buckles_and_one_without_weight_does_not(tmp_path):
    limp = {"youngsModulusStem": 1e-9}
    species = {"fir": {}, "oak": {}, "born limp": {"youngsModulusStem": 0}, "airy": {**limp, "densityStem": 0}}
    species["limp"] = limp
    places = [(name, 10 * k, 0) for k, name in enumerate(species)]
    events = {
        0: [("Region", {"name": "orbit", "size": 2, "x": 40, "gravity": 0})],
        5: [("Species", {"name": "fir", "youngsModulusStem": 0})],
    }
    run = load(tmp_path, species, places, events, YEARS=8).start(1, strict=True).finish()
    assert last_years(run) == {(0, 0): 5, (10, 0): 8, (30, 0): 8, (40, 0): 8}
    deaths = run.tables["deaths"].query("plants > 0")
    assert deaths[["year", "cause"]].to_numpy().tolist() == [[1, BUCKLING], [6, BUCKLING]]


def test_without_gravity_thrown_seeds_leave_the_world(tmp_path):
    model = load(tmp_path, {"fir": SEEDER}, [("fir", 0, 0)], world={"gravity": 0}, YEARS=32)
    run = model.start(1, strict=True).finish()
    assert run.tables["stand"]["seeds"].max() == 0
    assert run.tables["deaths"].query("seeds > 0")["cause"].unique().tolist() == [OFF_WORLD]


@pytest.mark.parametrize(
    ("action", "key", "value"),
    [
        ("Species", "youngsModulusStem", -1),
        ("Species", "densityLeaf", 0),
        ("Species", "numYearsGrowthMemory", 9),
        ("Species", "seedDispersalMethod", [7]),
        ("Garden", "gravity", -1),
    ],
)
def test_an_impossible_value_in_a_late_event_is_refused_at_the_start(tmp_path, action, key, value):
    model = load(tmp_path, {"fir": {}}, events={80: [(action, {"name": "fir", key: value})]})
    with pytest.raises(lsys.ModelError, match=f"error: .* of cycle 80 .*{key}"):
        model.start().step()


# A user's folder

FOLDER = {
    "Species/Silver fir.yml": """# with the keys for drawing and bookkeeping
nameSpecies: Abies alba
creator: a user
comments: "Montane: shade tolerant"
created: 2009-10-01
revised:
status: done
colourSpecies: [120.0, 1.0, 0.5]
colourSeedAttached: [0, 0, 0]
radiusStemMultiplier: 1.0
borderImagePercent: 10
crownShape: PARA
boleHeight: 20
startMakingSeedsHeight: 30
minimumLightForGermination: 0.0
leafIsHemisphere: FALSE
youngsModulusStem: 7.4 # GPa
""",
    "Species/Red oak.yml": "SpeciesConstant3: 0.3\nspeciesConstant5: 1\nyoungModulusStem: 9\n",
    "world.yml": """atmosphere: 1
debug: 0
carbonAllocationMethod: 0
fractionWorldTopSpacer: 0.1
allowRandomDeath: TRUE
randomDeathPlant: 0
randomDeathSeed: 0
allowDistanceFromMother: FALSE
janzenConnell: 0.0
canopyTransmittanceImpactsConversion: SPECIES
""",
    "Placement_Files/plot.csv": "Silver fir.yml, 1.5, -2.0, 0, gate\r\rRed oak.yml,7,8\rrandom,20,20,3",
    "Event_Files/plan.yml": """0:
    - Seeds:
        - placement: Placement Files/plot.csv
    - Garden:
        - light: 0.1
          photoConstant: 2
""",
}


@pytest.mark.filterwarnings("ignore::lsys.ModelWarning")
def test_a_vida_users_folder_runs_and_its_slips_are_reported(folder):
    for name, text in FOLDER.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(text.encode())
    data = {"species": "Species", "world": "world.yml", "events": "Event_Files/plan.yml"}
    model = lsys.load("vida/stand", {"SOWN": 1, "PATTERN": "SQUARE", "YEARS": 1}, data=data)
    places = [Path(str(warning).partition(": warning")[0]).name for warning in model.warnings]
    assert places == ["Red oak.yml:1:1", "Red oak.yml:2:1", "plan.yml:3:22", "plan.yml:5:11"]
    run = model.start(1).finish()
    _, fir, oak = run.tables["trees"].itertuples()
    assert [(tree.species, tree.x, tree.y) for tree in (fir, oak)] == [(1, 1.5, -2), (0, 7, 8)]
    assert fir.canopy_radius / oak.canopy_radius == pytest.approx(math.sqrt(2))
    told = "".join(run.warnings)
    assert "in cycle 0, a species' key has no effect" in told
    assert "-D SOWN=0" in told
