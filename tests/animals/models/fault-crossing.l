/* Two leaves of 10 cm touch only at their tips, which are 0.05 apart. Two insects start on the first leaf, 9.5 from its
   tip, and will cross at any contact. One rests, and one walks along the midrib. */
#include <shapes.l>
clock: step = 1
module Leaf
animal Insect
environment crop: walk(on = "Leaf", gap = 0.1, tracks = 0.01, events = on)
derivation length: 12
axiom: [@M(0, 1, 0) @R(1, 0, 0, 0, 1, 0) Leaf Insect(x = 0.5, y = 1, z = 0) Insect(x = 0.5, y = 1, z = 0, speed = 1)]
    [@M(20.05, 1, 0) @R(-1, 0, 0, 0, 1, 0) Leaf]

on contact
Insect(plant, ...) > Leaf : plant == 1 { cross(); } --> Insect(...)

homomorphism
Leaf --> DRAW_LEAF(10, GREEN)
