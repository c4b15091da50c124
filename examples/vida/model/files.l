/* The files of a Vida user: species, world preferences, placements and events. docs/vida.md describes them.

   Each is given with --data NAME=PATH, or else by the macro after its `from`. */

#define UNSET -1e300                    /* a key that an event leaves out */
#define ANY -1                          /* a species drawn at random; a name that is no species' gives this too */
#define ALL -2
#define BY_SPECIES -1

/* Ways of sowing. A placement file's number is above 0. */
#define RANDOM -1
#define SQUARE -2
#define HEX -3
#define CIRCLE -4

/* Events, and the targets of zones. */
#define GARDEN 1
#define REGION 2
#define SOWING 3
#define KILLZONE 4
#define SAFEZONE 5
#define CHANGE 6
#define PLANTS 1
#define SEEDS_ONLY 2

/* A species' key, its symbol in the equations, and the value of Vida's default species. */
#define TRAITS(X) \
    X(densityStem, rho_stem, 700) X(densityLeaf, rho_leaf, 923.43) X(densitySeed, rho_seed, 958) \
    X(photoConstant, beta12, 1.531) X(photoExponent, alpha9, -0.4602) \
    X(speciesConstant1, beta4, 0.94119204) X(speciesExponent1, alpha4, 1.00133354) \
    X(speciesConstant2, beta5, 0.03970297) X(speciesExponent2, alpha5, 1.19822771) \
    X(speciesConstant3, beta11, 0.24834698) X(speciesExponent3, alpha8, 0.73063124) \
    X(speciesConstant20, beta6, 0.029) X(speciesExponent20, alpha6, 0.39415386) \
    X(speciesConstant7, beta7, 100.064153) X(speciesExponent7, alpha7, 1.08090778) X(speciesConstant6, beta8, 0) \
    X(heightStemMax, beta9, 42.69821) X(speciesConstant8, beta10, 15.508049) \
    X(reproductionConstant, beta13, 0.09974943) X(reproductionExponent, alpha10, 1.09777536) \
    X(massSeedMax, seed_mass, 0.6) X(fractionSeedMassToPlant, phi1, 0.000045) \
    X(fractionCarbonToStem, phi2, 0.99) X(fractionCarbonToSeeds, phi3, 1) X(fractionSelfishness, selfishness, 0.5) \
    X(heightLeafMax, leaf_thickness, 0.000296) X(leafIsHemisphere, is_hemisphere, 1) \
    X(canopyTransmittance, transmittance, 0.02) X(fractionMinimumSurvival, least_light, 0.2) \
    X(makeSeeds, makes_seeds, 0) X(startMakingSeedsAge, seeding_age, 100) X(numYearsGrowthMemory, memory, 2) \
    X(delayInGermination, dormancy, 0) X(fractionFailGerminate, failure, 0) X(fractMassSeedMaxToGerm, least_fill, 0.8)

/* The world's keys, likewise. */
#define PREFERENCES(X) \
    X(maxSeedsPerPlant, _most_seeds, 5) X(ignoreGermDeathAtStart, _sure_start, 1) \
    X(allowRandomDeath, _chance_kills, CHANCE) X(allowSlowGrowthDeath, _age_kills, CHANCE) \
    X(allowOverlaps, _may_overlap, 0) X(allowOffWorld, _may_leave, 0) X(allowEulerGreenhillViolations, _may_buckle, 0)

#define WITH_DEFAULT(key, symbol, value) key = value,
#define IF_GIVEN(key, symbol, value) key = UNSET,
#define ONLY_DRAWN "colour*", "radius*Multiplier", borderImagePercent, crownShape, boleHeight, creator, comments, created, \
    revised, status, startMakingSeedsHeight, minimumLightForGermination
#define NO_EFFECT atmosphere, debug, carbonAllocationMethod, "fractionWorld*Spacer", allowDistanceFromMother

data species(nameSpecies: text = 0, TRAITS(WITH_DEFAULT)
        youngsModulusStem | youngModulusStem = 7.4, randomSlowGrowth = 0, canopyTransmittanceImpactsConversion = 0,
        locSeedFormation = (1, 0), seedDispersalMethod = (4, 45, 5))
    from SPECIES ignoring ONLY_DRAWN

data world(PREFERENCES(WITH_DEFAULT)
        gravity = 9.81, lightIntensity = LIGHT, randomSlowGrowth = 0.05, janzenConnell = 0,
        randomDeath = 0.0075, randomDeathPlant = UNSET, randomDeathSeed = UNSET,
        canopyTransmittanceImpactsConversion: (number, "SPECIES" = BY_SPECIES) = BY_SPECIES)
    from WORLD_FILE ignoring NO_EFFECT

data placement(species: (row of species, "random" = ANY), x, y, delay = 0)
    from PLACEMENT_FILE ignoring remark

data events(key cycle,
        key action: ("Garden" = GARDEN, "Region" = REGION, "Seed" = SOWING, "Seeds" = SOWING,
                     "Killzone" = KILLZONE, "Safezone" = SAFEZONE, "Species" = CHANGE),
        name: text = 0, shape: ("square" = SQUARE, "circle" = CIRCLE) = UNSET, size = UNSET, x = UNSET, y = UNSET,
        target: ("all" = ALL, "plants" = PLANTS, "seeds" = SEEDS_ONLY) = ALL,
        number = UNSET, species: (row of species, "random" = ANY, "all" = ALL) = ALL,
        placement: (file of placement, "random" = RANDOM, "square" = SQUARE, "hex" = HEX, "hexagon" = HEX) = RANDOM,
        TRAITS(IF_GIVEN) PREFERENCES(IF_GIVEN)
        youngsModulusStem | youngModulusStem = UNSET, randomSlowGrowth = UNSET,
        canopyTransmittanceImpactsConversion: (number, "SPECIES" = BY_SPECIES) = UNSET,
        locSeedFormation = (UNSET, 0), seedDispersalMethod = (UNSET, 45, 5),
        gravity = UNSET, lightIntensity = UNSET, randomDeath = UNSET, randomDeathPlant = UNSET, randomDeathSeed = UNSET)
    from EVENTS_FILE ignoring ONLY_DRAWN, NO_EFFECT
