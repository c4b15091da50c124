/* N insects are born in each step, and die in the next. Each must have a greater id than the one before it. */
#include <shapes.l>
#define N 200000
#define STEPS 90
clock: step = 1
module Leaf, Nest, Brood(left)
animal Insect
environment crop: walk(on = "Leaf")
start: { deaths = 0; repeats = 0; last = 0; }
derivation length: STEPS
axiom: Leaf Nest

Nest --> Brood(N) Nest
Insect(...) : * { deaths += 1; if (id <= last) { repeats += 1; } last = id; } --> *

decomposition
maximum depth: 1e7
Brood(left) : left >= 1 --> Insect Brood(left - 1)
Brood(_) --> *

homomorphism
Leaf --> DRAW_LEAF(1, GREEN)
