/* A square field of plants that have ten internodes and ten leaves each, with an animal for each organ.

   Prey rest on the leaves. A predator starts on each internode, walks, crosses where leaves touch, and counts the prey
   that it meets. Every leaf grows in each step, so the map is made again and all animals are moved to it. */
#define SIDE 100
#define NODES 10
clock: step = 5
module Row(row), Plant(row, column), Shoot(node), Internode, Leaf(length)
animal Prey, Predator(met = 0, speed = 0.5)
environment crop: walk(on = ("Internode", "Leaf"), gap = 0.1)
start: { animals = 0; meetings = 0; crossings = 0; }
endeach: { animals = count(Prey) + count(Predator); }
derivation length: 2
axiom: Row(0)

Leaf(length) --> Leaf(length + 0.1)

on contact
Predator(...) : * { cross(); crossings += 1; } --> Predator(...)
on meeting(0.2)
Predator(met) Prey : * { meetings += 1; } --> Predator(met + 1) Prey

decomposition
maximum depth: 1e6
Row(row) : row < SIDE --> Plant(row, 0) Row(row + 1)
Plant(row, column) : column < SIDE --> [@M(6 * row, 0, 6 * column) /(ran(360)) Shoot(1)] Plant(row, column + 1)
Shoot(node) : node <= NODES --> Internode Predator [&(60) Leaf(4) Prey] /(137.5) Shoot(node + 1)
Row(_) --> *
Plant(_, _) --> *
Shoot(_) --> *

homomorphism
Internode --> !(0.2) F(2)
Leaf(length) --> [{ . +(20) f(length / 2) -(40) f(length / 2) -(140) f(length / 2) }]
