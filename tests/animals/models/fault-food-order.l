/* Ten identical larvae each want 0.1 in each second, at the same instant, from a leaf that gives 0.5. */
#include <shapes.l>
#define SECONDS 100
#define BITE 0.1
clock: step = SECONDS
module Leaf(bites = 0), Brood(left)
animal Larva(gut = 0, timer = 0.5)
environment crop: walk(on = "Leaf")
derivation length: 1
axiom: Leaf Brood(10)

on timer
Leaf(bites) Larva(...) : bites < 5 * ceil(now()) --> Leaf(bites + 1) Larva(gut = gut + BITE, timer = 1, ...)
Larva(...) --> Larva(timer = 1, ...)

decomposition
maximum depth: 100
Brood(left) : left >= 1 --> Larva Brood(left - 1)
Brood(_) --> *

homomorphism
Leaf(...) --> DRAW_LEAF(1, GREEN)
