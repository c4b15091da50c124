/* Conifers against angiosperms, in Hammond's Vida model.

   Does the tree that grows faster and seeds earlier drive the other out? This is the contest of Hammond 2011, chapter 3.
   `conifer_share` is the conifers' share of the plants. Try -D WORLD=32 -D SOWN=10 -D YEARS=100 for a quicker contest.
   The equations are in model/vida.l, and the constants, all the dissertation's, in species/. */

#define SPECIES GYMNOSPERM, ANGIOSPERM
#define YEARS 60
#define WORLD 100                       /* its side, in m */
#define SOWN 100
#define IN_TURN 1                       /* the species are sown in turn: 50 of each */
#define TREE_INTERVAL 10                /* years between the records of every tree */
#include "model/vida.l"

endeach: { conifer_share = plants_of[0] / max(plants, 1); }

plot numbers: populations(x = year, y = plants, by = species, names = species, log = "y",
    title = "Plants of each species", x_label = "Year", y_label = "Plants")
plot biomass: populations(x = year, y = total_mass, by = species, names = species, log = "y",
    title = "Mass of each species", x_label = "Year", y_label = "Mass (kg)")
