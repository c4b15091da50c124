/* A colony of resting aphids on one leaf, each with many others within a ladybird's reach. There is no ladybird. */
#include <shapes.l>
#define N 1000
clock: step = 1
module Leaf, Colony(left)
animal Aphid, Ladybird
environment crop: walk(on = "Leaf", events = on)
derivation length: 3
axiom: Leaf Colony(N)

on meeting(0.1)
Ladybird(...) Aphid(...) --> Ladybird(...)

decomposition
maximum depth: 1e7
Colony(left) : left >= 1 --> Aphid Colony(left - 1)
Colony(_) --> *

homomorphism
Leaf --> DRAW_LEAF(10, GREEN)
