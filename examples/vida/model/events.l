/* What the files set going: the traits of each strain, regions and zones. vida.l includes this.

   A strain is a species as it stood when its founders were sown. An event that changes a species changes the strains
   that exist, and later sowings get new ones. Region 0 is the world. */

#define MOST_STRAINS 10000
#define MOST_REGIONS 10000              /* and the most events in a year */
#define MOST_OUTLINES 30000
#define AS_ARRAY(key, symbol, value) symbol[MOST_STRAINS],
#define TAKE_TRAIT(key, symbol, value) symbol[s] = species.key[row];
#define CHANGE_TRAIT(key, symbol, value) symbol[s] = given(events.key[e], symbol[s]);
#define TAKE_PREFERENCE(key, symbol, value) symbol = world.key[0];
#define CHANGE_PREFERENCE(key, symbol, value) symbol = given(events.key[e], symbol);

define: {
    array TRAITS(AS_ARRAY) modulus[MOST_STRAINS], slow_growth[MOST_STRAINS], loses_light[MOST_STRAINS];
    array seed_spot[MOST_STRAINS][2], dispersal[MOST_STRAINS][3];
    array light_in[MOST_REGIONS], gravity_in[MOST_REGIONS], plant_risk_in[MOST_REGIONS], seed_risk_in[MOST_REGIONS];
    array _name[MOST_REGIONS], _outline_of[MOST_REGIONS];
    array _shape[MOST_OUTLINES], _size[MOST_OUTLINES], _x[MOST_OUTLINES], _y[MOST_OUTLINES];
    array _region_of[MOST_OUTLINES], _replaces[MOST_OUTLINES], _landed_before[MOST_OUTLINES];
    array _today[MOST_REGIONS], _strains_then[MOST_REGIONS], _outlines_then[MOST_REGIONS + 1];
}

function given(value, otherwise) { return value == UNSET ? otherwise : value; }
function species_of(strain) { return strain % species.count; }

/* Strains. */

function _is_whole_within(value, least, most) { return value >= least && value <= most && value == floor(value); }

/* The equations divide by the values that must be above 0. A stem may have no stiffness, or no weight. */
function _check_strain(s) {
    if (min(rho_leaf[s], rho_seed[s], seed_mass[s], leaf_thickness[s]) <= 0) {
        error("species %d, counting from 0, needs densityLeaf, densitySeed, massSeedMax and heightLeafMax above 0", species_of(s));
    }
    if (min(rho_stem[s], modulus[s]) < 0) {
        error("species %d, counting from 0, has a negative densityStem or youngsModulusStem", species_of(s));
    }
    if (!_is_whole_within(memory[s], 1, 5)) {
        error("species %d, counting from 0, has numYearsGrowthMemory %g, which must be 1, 2, 3, 4 or 5", species_of(s), memory[s]);
    }
    if (!_is_whole_within(dispersal[s][0], 0, 4)) {
        error("species %d, counting from 0, has the seedDispersalMethod %g, which must be 0, 1, 2, 3 or 4", species_of(s), dispersal[s][0]);
    }
}

/* The same checks for the values of a Species event. A key that is left out counts as 1, which is always allowed. */
function _check_change(e) {
    cycle = events.cycle[e];
    if (min(given(events.densityLeaf[e], 1), given(events.densitySeed[e], 1),
            given(events.massSeedMax[e], 1), given(events.heightLeafMax[e], 1)) <= 0) {
        error("the Species event of cycle %d needs densityLeaf, densitySeed, massSeedMax and heightLeafMax above 0", cycle);
    }
    if (min(given(events.densityStem[e], 1), given(events.youngsModulusStem[e], 1)) < 0) {
        error("the Species event of cycle %d has a negative densityStem or youngsModulusStem", cycle);
    }
    if (!_is_whole_within(given(events.numYearsGrowthMemory[e], 1), 1, 5)) {
        error("the Species event of cycle %d needs a numYearsGrowthMemory of 1, 2, 3, 4 or 5", cycle);
    }
    if (!_is_whole_within(given(events.seedDispersalMethod[e][0], 1), 0, 4)) {
        error("the Species event of cycle %d needs a seedDispersalMethod of 0, 1, 2, 3 or 4", cycle);
    }
}

function _add_strains() {
    if (_strains + species.count > MOST_STRAINS) { error("species are changed too often: there are %d strains", _strains); }
    for (row = 0; row < species.count; row++) {
        s = _strains + row;
        TRAITS(TAKE_TRAIT)
        modulus[s] = species.youngsModulusStem[row]; slow_growth[s] = species.randomSlowGrowth[row];
        loses_light[s] = species.canopyTransmittanceImpactsConversion[row];
        for (k = 0; k < 2; k++) { seed_spot[s][k] = species.locSeedFormation[row][k]; }
        for (k = 0; k < 3; k++) { dispersal[s][k] = species.seedDispersalMethod[row][k]; }
        _check_strain(s);
    }
    _strains += species.count;
}

function _change_species(e) {
    for (s = 0; s < _strains; s++) {
        if (species.nameSpecies[species_of(s)] != events.name[e]) { continue; }
        TRAITS(CHANGE_TRAIT)
        modulus[s] = given(events.youngsModulusStem[e], modulus[s]);
        slow_growth[s] = given(events.randomSlowGrowth[e], slow_growth[s]);
        loses_light[s] = given(events.canopyTransmittanceImpactsConversion[e], loses_light[s]) > 0;
        for (k = 0; k < 2 && events.locSeedFormation[e][0] != UNSET; k++) { seed_spot[s][k] = events.locSeedFormation[e][k]; }
        for (k = 0; k < 3 && events.seedDispersalMethod[e][0] != UNSET; k++) { dispersal[s][k] = events.seedDispersalMethod[e][k]; }
    }
    _add_strains();
}

/* Regions. A plant or seed joins each region that covers it, only once, and uses the last region that it joined.

   An outline is a region's shape, size and place. Outlines are numbered from 1 as they are made, and old ones are kept.
   Plants and seeds do not move, so the outlines tell which regions each has joined. */

function _reset_region(r) {
    light_in[r] = min(world.lightIntensity[0], 1); gravity_in[r] = world.gravity[0];
    plant_risk_in[r] = given(world.randomDeathPlant[0], world.randomDeath[0]);
    seed_risk_in[r] = given(world.randomDeathSeed[0], world.randomDeath[0]);
}

function _change_values(r, e) {
    light_in[r] = given(events.lightIntensity[e], light_in[r]); gravity_in[r] = given(events.gravity[e], gravity_in[r]);
    plant_risk_in[r] = given(events.randomDeathPlant[e], given(events.randomDeath[e], plant_risk_in[r]));
    seed_risk_in[r] = given(events.randomDeathSeed[e], given(events.randomDeath[e], seed_risk_in[r]));
}

/* Gives a region a new outline, unless that equals the region's present one. */
function _set_outline(r, shape, size, x, y) {
    old = _outline_of[r];
    if (old && shape == _shape[old] && size == _size[old] && x == _x[old] && y == _y[old]) { return 0; }
    if (_outlines + 1 == MOST_OUTLINES) { error("regions are made, moved or resized more than %d times", _outlines); }
    _outlines += 1;
    k = _outlines;
    _shape[k] = shape; _size[k] = size; _x[k] = x; _y[k] = y;
    _region_of[k] = r;
    _replaces[k] = old;
    _landed_before[k] = _landed;
    _outline_of[r] = k;
}

/* Makes or changes the region of this name, and gives its number. A model's own names are negative, and it calls this
   from `starteach` in the season EVENTS. `size` is a side or a diameter. */
function region(name, shape, size, x, y) {
    for (r = 1; r <= _regions && _name[r] != name; r++) { }
    if (r >= MOST_REGIONS) { error("there are more than %d regions", MOST_REGIONS - 1); }
    if (r > _regions) {
        _regions = r; _name[r] = name;
        _reset_region(r);
    }
    old = _outline_of[r];               /* 0 for a new region, and outline 0 has only zeros */
    old_shape = old ? _shape[old] : SQUARE;
    _set_outline(r, given(shape, old_shape), given(size, _size[old]), given(x, _x[old]), given(y, _y[old]));
    return r;
}

function _holds(shape, reach, dx, dy) { return shape == CIRCLE ? dx^2 + dy^2 <= reach^2 : max(fabs(dx), fabs(dy)) <= reach; }
function _covers(k, x, y) { return _holds(_shape[k], _size[k] / 2, x - _x[k], y - _y[k]); }

/* The region of a seed that lands when the outlines up to `newest` exist. It joins regions in the order of their making. */
function _region_on_landing(newest, x, y) {
    for (r = _regions; r > 0; r--) {
        for (k = _outline_of[r]; k > newest; k = _replaces[k]) { }
        if (k && _covers(k, x, y)) { return r; }
    }
    return 0;
}

function region_at(x, y) { return _region_on_landing(_outlines, x, y); }

/* Whether an object joined the region of outline k earlier: an older outline covered it, and was replaced after it landed. */
function _is_member(id, k, x, y) {
    for (later = k; _replaces[later] && id <= _landed_before[later]; later = _replaces[later]) {
        if (_covers(_replaces[later], x, y)) { return 1; }
    }
    return 0;
}

/* The region of an object that was in region r before this year's event `first`. */
function region_now(first, id, r, x, y) {
    for (k = _outlines; k > _outlines_then[first]; k--) {
        if (_covers(k, x, y) && !_is_member(id, k, x, y)) { return _region_of[k]; }
    }
    return r;
}

/* The region of the newest seed, which lands before this year's event `first`. All the year's events have been read
   by now, so the later outlines are told that this seed came before them. */
function _region_amid_events(first, x, y) {
    for (k = _outlines; k > _outlines_then[first]; k--) { _landed_before[k] = _landed; }
    return region_now(first, _landed, _region_on_landing(_outlines_then[first], x, y), x, y);
}

/* Several files may have one nameSpecies. */
function _is_of(strain, row) {
    return row == ALL || row == species_of(strain)
        || (row >= 0 && species.nameSpecies[row] && species.nameSpecies[row] == species.nameSpecies[species_of(strain)]);
}

/* Zones. Whether one of this year's events, from the `first` on, kills an object of this kind. */
function is_cleared(first, kind, strain, x, y, radius) {
    for (k = first; k < _events; k++) {
        e = _today[k];
        if (events.action[e] != KILLZONE && events.action[e] != SAFEZONE) { continue; }
        shape = given(events.shape[e], CIRCLE);
        reach = shape == CIRCLE ? events.size[e] + radius : events.size[e] / 2;
        is_target = _holds(shape, reach, x - given(events.x[e], 0), y - given(events.y[e], 0))
            && (events.target[e] == ALL || events.target[e] == kind)
            && (events.action[e] == SAFEZONE || _is_of(strain, events.species[e]));
        if (is_target == (events.action[e] == KILLZONE)) { return 1; }
    }
    return 0;
}

/* The start of a run, and of a year. */

function _begin() {
    if (species.count == 0) { error("there is no species"); }
    if (world.count > 1) { error("there must be one set of world preferences, not %d", world.count); }
    if (world.janzenConnell[0]) { error("janzenConnell is not part of this model; set it to 0"); }
    if (world.gravity[0] < 0) { error("the world's gravity is negative"); }
    _reset_region(0);
    _add_strains();
    sows = 0;
    for (e = 0; e < events.count; e++) { _check_event(e); _report_stray_keys(e); sows += events.action[e] == SOWING; }
    if (sows && SOWN > 0 && !has_placement()) {
        warning("the model sows %d seeds of its own besides those of the events; -D SOWN=0 leaves them out", SOWN);
    }
}

/* Whether a placement file was given for the start. Those that events name come after it. */
function has_placement() { return placement.count && placement.file[0] == 0; }

function _is_made_before(e) {
    for (k = 0; k < events.count; k++) {
        is_earlier = events.cycle[k] < events.cycle[e] || (events.cycle[k] == events.cycle[e] && k < e);
        if (is_earlier && events.action[k] == REGION && events.name[k] == events.name[e]) { return 1; }
    }
    return 0;
}

/* A fault in a late event is found before the run. */
function _check_event(e) {
    cycle = events.cycle[e]; action = events.action[e];
    if (cycle < 0 || cycle != floor(cycle)) { error("the event file has the cycle %g; cycles are 0, 1, 2 and so on", cycle); }
    if (events.size[e] != UNSET && events.size[e] < 0) { error("an event of cycle %d has a negative size", cycle); }
    if ((action == KILLZONE || action == SAFEZONE) && events.size[e] == UNSET) { error("a zone of cycle %d has no size", cycle); }
    if ((action == REGION || action == CHANGE) && !events.name[e]) { error("a Region or Species of cycle %d has no name", cycle); }
    if (action == SOWING && events.placement[e] < 0 && (events.number[e] < 0 || events.number[e] != floor(events.number[e]))) {
        error("the Seed event of cycle %d needs a number, which is whole and not negative", cycle);
    }
    if (action == REGION && events.size[e] == UNSET && !_is_made_before(e)) { error("a new region in cycle %d has no size", cycle); }
    if (action == CHANGE) {
        for (row = 0; row < species.count && species.nameSpecies[row] != events.name[e]; row++) { }
        if (row == species.count) { error("the Species event of cycle %d has a name that is no species' nameSpecies", cycle); }
        _check_change(e);
    }
    if (given(events.gravity[e], 0) < 0) { error("an event of cycle %d has a negative gravity", cycle); }
}

/* The data line knows the keys of all actions together, so it passes one that stands under the wrong action. */
#define OR_GIVEN(key, symbol, value) || events.key[e] != UNSET
#define STRAY(condition, message) if (condition) { warning(message, events.cycle[e]); }
function _report_stray_keys(e) {
    action = events.action[e]; is_zone = action == KILLZONE || action == SAFEZONE;
    STRAY(action != CHANGE && (events.youngsModulusStem[e] != UNSET || events.locSeedFormation[e][0] != UNSET
            || events.seedDispersalMethod[e][0] != UNSET TRAITS(OR_GIVEN)),
        "in cycle %d, a species' key has no effect outside a Species event")
    STRAY(action != GARDEN && (action != CHANGE && (events.randomSlowGrowth[e] != UNSET
            || events.canopyTransmittanceImpactsConversion[e] != UNSET) PREFERENCES(OR_GIVEN)),
        "in cycle %d, a world preference has no effect outside a Garden event")
    STRAY(action != GARDEN && action != REGION && max(events.lightIntensity[e], events.gravity[e], events.randomDeath[e],
            events.randomDeathPlant[e], events.randomDeathSeed[e]) != UNSET,
        "in cycle %d, light, gravity or a death rate has no effect outside a Garden or Region event")
    STRAY(action != REGION && !is_zone && max(events.shape[e], events.size[e], events.x[e], events.y[e]) != UNSET,
        "in cycle %d, shape, size, x or y has no effect outside a region or zone")
    STRAY(action != SOWING && action != KILLZONE && events.species[e] != ALL,
        "in cycle %d, species has no effect outside a Seed or Killzone event")
    STRAY(action != SOWING && (events.number[e] != UNSET || events.placement[e] != RANDOM),
        "in cycle %d, number or placement has no effect outside a Seed event")
    STRAY(!is_zone && events.target[e] != ALL, "in cycle %d, target has no effect outside a zone")
}

/* Vida's cycles count from 0. Zones and sowings are noted here, and carried out by productions. */
function _read_events() {
    _events = 0;
    _outlines_then[0] = _outlines;
    for (e = 0; e < events.count; e++) {
        if (events.cycle[e] != year - 1) { continue; }
        if (_events == MOST_REGIONS) { error("cycle %d has more than %d events", year - 1, _events); }
        _today[_events] = e; _strains_then[_events] = _strains - species.count; _events += 1;
        if (events.action[e] == REGION) {
            _change_values(region(events.name[e], events.shape[e], events.size[e], events.x[e], events.y[e]), e);
        } else if (events.action[e] == CHANGE) {
            _change_species(e);
        } else if (events.action[e] == GARDEN) {
            PREFERENCES(CHANGE_PREFERENCE)
            _slow_growth = given(events.randomSlowGrowth[e], _slow_growth);
            _loses_light = given(events.canopyTransmittanceImpactsConversion[e], _loses_light);
            _change_values(0, e);
        }
        _outlines_then[_events] = _outlines;
    }
}
