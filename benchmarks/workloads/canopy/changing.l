/* The leaves of lsys.l, lit in every step by a sun that changes. */
#include <time.l>
#define LEAVES 100000
#define SUN sun = (0.1 * Q, -1, 0.1)
#define GROWTH 0    /* of a leaf's length, in a step */

clock: step = DAY, start = "2024-06-01"
environment sun: light(SUN, reflectance = 0.1, transmittance = 0.1)
derivation length: 100
axiom: N(LEAVES)
P(a, b) --> P(a, b * (1 + GROWTH))
decomposition
maximum depth: 30
N(n) : n > 1 --> N(floor(n / 2)) N(n - floor(n / 2))
N(n) --> [@M(ran(10), ran(1), ran(10)) /(ran(360)) &(acos(ran(2) - 1)) /(ran(360)) ?E(0) P(0.04, 0.075)]
homomorphism
P(a, b) --> {.[g(b / 2) +(90) g(a).][g(b).][g(b / 2) -(90) g(a).]}
