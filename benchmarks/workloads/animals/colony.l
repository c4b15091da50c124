/* A colony on one leaf. The aphids rest, and feed once a minute. A ladybird with a handling time searches among them. */
#include <time.l>
#include <shapes.l>
#define APHIDS 100000
clock: step = 5 * MINUTE
module Leaf(sap), Colony(count)
animal Aphid, Ladybird
environment plant: walk(on = "Leaf")
start: { sips = 0; meals = 0; aphids = 0; }
endeach: { aphids = count(Aphid); }
derivation length: 2
axiom: &(80) Leaf(0) Colony(APHIDS) Ladybird(speed = 0.5)

on timer
Leaf(sap) Aphid : * { sips += 1; } --> Leaf(sap + 1) Aphid(timer = MINUTE)
Ladybird --> Ladybird(speed = 0.5)
on meeting(0.3)
Ladybird(speed, ...) Aphid : speed > 0 { meals += 1; } --> Ladybird(speed = 0, timer = MINUTE)

decomposition
maximum depth: 1e9
Colony(count) : count >= 1 --> Aphid(timer = ran(MINUTE)) Colony(count - 1)
Colony(_) --> *

homomorphism
Leaf(_) --> DRAW_LEAF(10, GREEN)
