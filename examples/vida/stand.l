/* A hectare of silver fir from 25,000 seeds thins itself for 95 years, in Hammond's Vida model.

   How does the mean plant's mass rise as the number of plants falls? This is the stand of Hammond 2011, chapter 3.
   Give your own files with --data species=..., world=..., placement=... and events=.... The equations are in
   model/vida.l, and the constants, all the dissertation's, in species/. */

#define SPECIES ABIES
#define YEARS 95
#define WORLD 100                       /* its side, in m */
#define SOWN 25000
#define PATTERN HEX
#include "model/vida.l"

#define EVERY_FIFTH_YEAR (4 * 10, 4 * 1e6, 4 * 5)       /* from the tenth, as in the dissertation */
plot thinning: stand(x = plants, y = mean_mass, kind = "points", log = "both", fit = "rma", steps = EVERY_FIFTH_YEAR,
    title = "Self-thinning", x_label = "Plants", y_label = "Mean mass (kg)")
plot scaling: stand(x = diameter, y = (stem_mass, canopy_mass, height), kind = "points", log = "both", fit = "rma",
    steps = EVERY_FIFTH_YEAR, title = "Scaling of the stand's means", x_label = "Diameter (m)", y_label = "kg, or m")
plot mortality: deaths(x = year, y = plants, by = cause, names = CAUSES, kind = "stack", y_label = "Plants that died")
