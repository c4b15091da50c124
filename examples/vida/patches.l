/* Four conifers share a patchy or disturbed world, in Hammond's Vida model.

   Do patches and disturbance let species coexist? This is Hammond 2011, chapter 4, and `lsys sweep vida/patches` runs its
   whole design. A nutrient's level scales growth as light does. The equations are in model/vida.l, and the constants,
   all the dissertation's, in species/. The dissertation's maps of the finer grids are not to hand, so they are drawn
   afresh for each run, with the four levels in equal shares as far as the grid allows. */

#define SPECIES ABIES, GYMNOSPERM, GYMNOSPERM_ABIES, GYMNOSPERM_CRYPTOMERIA     /* A, B, C and D */
#define YEARS 250
#define WORLD 100                       /* its side, in m */
#define SOWN 252
#define IN_TURN 1                       /* the species are sown in turn: 63 of each */
#define TREE_INTERVAL 50                /* years between the records of every tree */

#define GRID 4                          /* patches along a side, up to 64; 1 is a uniform world */
#define LEVEL 1                         /* of a uniform world; patches ignore it, and average 0.625 */
#define LAYOUT 0                        /* 1, 2 or 3 is one of the ways to set four levels on a grid of 2; 0 is random */
#define DISTURBANCE REDRAWN             /* or NONE or STEPPED */
#define INTERVAL 20                     /* years between disturbances */

#define NONE 0
#define STEPPED 1                       /* each patch goes 1, 0.75, 0.5, 0.25, and back to 1 */
#define REDRAWN 2
#include "model/vida.l"

module Patch(k)

/* Patches are numbered row by row. The layouts differ in the level that lies diagonally opposite the richest patch. */
define: { array level[4096], layouts[3][4] = {1, 0.75, 0.25, 0.5,  1, 0.5, 0.25, 0.75,  1, 0.75, 0.5, 0.25}; }

function centre(k) { return (k + 0.5) * WORLD / GRID - WORLD / 2; }

/* A patch beyond the last whole set of four has a level at random. */
function shuffle_levels() {
    for (k = 0; k < GRID^2; k++) {
        other = floor(ran(k + 1));
        level[k] = level[other];
        level[other] = 0.25 * (1 + (k < GRID^2 - GRID^2 % 4 ? k % 4 : floor(ran(4))));
    }
}

function lay_out() {
    if (GRID < 1 || GRID > 64 || GRID != floor(GRID)) { error("GRID must be a whole number from 1 to 64"); }
    if (LAYOUT && (GRID != 2 || (LAYOUT != 1 && LAYOUT != 2 && LAYOUT != 3))) { error("LAYOUT must be 0, or 1, 2 or 3 with GRID 2"); }
    if (DISTURBANCE != NONE && INTERVAL < 1) { error("INTERVAL must be at least a year"); }
    if (year == 1 ? !LAYOUT : DISTURBANCE == REDRAWN) { shuffle_levels(); }
    for (k = 0; k < GRID^2; k++) {
        if (GRID == 1) { level[k] = LEVEL; }
        else if (year == 1 && LAYOUT) { level[k] = layouts[LAYOUT - 1][k]; }
        else if (year > 1 && DISTURBANCE == STEPPED) { level[k] = level[k] > 0.25 ? level[k] - 0.25 : 1; }
        light_in[region(-1 - k, SQUARE, WORLD / GRID, centre(k % GRID), centre(floor(k / GRID)))] = level[k];
    }
}

/* Diversity is the exponential of Shannon's index: the number of equally common species that would give it. */
function diversity_now() {
    entropy = 0;
    for (row = 0; row < species.count; row++) {
        if (plants_of[row]) { entropy -= plants_of[row] / plants * log(plants_of[row] / plants); }
    }
    return plants ? exp(entropy) : 0;
}

starteach: { if (season() == EVENTS && (year == 1 || (DISTURBANCE != NONE && (year - 1) % INTERVAL == 0))) { lay_out(); } }
end: {
    plants_a = plants_of[0]; plants_b = plants_of[1]; plants_c = plants_of[2]; plants_d = plants_of[3];
    richness = (plants_a > 0) + (plants_b > 0) + (plants_c > 0) + (plants_d > 0);
    diversity = diversity_now();
}

plot numbers: populations(x = year, y = plants, by = species, names = ("A", "B", "C", "D"), names_from = 0, log = "y",
    title = "Plants of each species", x_label = "Year", y_label = "Plants")

/* The richer a patch, the darker its soil. */
homomorphism
maximum depth: 4100
Garden --> Patch(0)
Patch(k) : k >= GRID^2 --> *
#define SIDE (WORLD / GRID)
Patch(k)
    --> [;(TAN + 14 * (1 - level[k])) @M(centre(k % GRID) - SIDE / 2, 0, SIDE / 2 - centre(floor(k / GRID)))
         &(90) {f(SIDE) -(90) f(SIDE) -(90) f(SIDE) -(90) f(SIDE)}] Patch(k + 1)
