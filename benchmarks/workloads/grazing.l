/* Ten caterpillars graze a branching plant. */
#include <insects.l>
#define BITE 0.01
#define SPEED 0.4

module Apex(node), Leaf(area)
table grazing(eaten)

start: { total = 0; }
endeach: { record grazing(total); }
derivation length: 200
axiom: Site(GROUND, 0) Release(10, 1, SPEED) Apex(0)

Apex(node) : node < 6 --> Site(STEM, 1) F [Site(LEAF, 1) Leaf(1)] [&(35) Apex(node + 2)] Apex(node + 1)
Site(...) > Leaf(area) --> Site(food = area, ...)
Leaf(area) --> Leaf(area - eaten())
Insect(...) : food_of(site) > 0.5 { total += eat(BITE); } --> Insect(speed = 0, ...)
Insect(...) --> Insect(speed = SPEED, ...)
