/* A predator walks along the top of a level leaf at y = 1, over the place of a prey. */
#include <shapes.l>
#define PREY_SIDE LOWER
clock: step = 1
module Leaf
animal Predator, Prey
environment crop: walk(on = "Leaf")
start: { meetings = 0; }
derivation length: 6
axiom: @M(0, 1, 0) @R(1, 0, 0, 0, 1, 0) Leaf
    Predator(x = 0.5, y = 1, z = 0, speed = 0.5) Prey(x = 2, y = 1, z = 0, side = PREY_SIDE)

on meeting(0.01)
Predator(...) Prey(...) : * { meetings += 1; } --> Predator(...) Prey(...)

homomorphism
Leaf --> DRAW_LEAF(4, GREEN)
Predator(...) --> *
Prey(...) --> ^(90) f(0.1) @O(0.2)
