/* A binary tree of 8,191 segments, each 10 long, that never changes. Insects start at its foot and cover 5 in a second.
   At a fork they take either of the other two ways; at a tip and at the foot they turn back.
   With -D CHOOSY, a production makes the same choice at each fork, and another counts the turns at the ends. */
#define INSECTS 10000
#define SECONDS 3000
clock: step = SECONDS
module Shoot(order), Segment(order), Release(count)
animal Insect(turns = 0, speed = 5, along = 0)
environment tree: walk(on = "Segment")
start: { orders = 0; }
derivation length: 1
axiom: Shoot(0)

/* In the step after the walk. */
Segment(order) : * { orders += order * count_on_organ(Insect); } --> Segment(order)

#ifdef CHOOSY
on fork
Insect(...) > Segment(...) --> Insect(...) : 1
on edge
Insect(turns) --> Insect(turns + 1)
#endif

decomposition
maximum depth: 1e9
Shoot(order) : order <= 12
    --> Segment(order) Release(order == 0 ? INSECTS : 0) [+(30) Shoot(order + 1)] [-(30) Shoot(order + 1)]
Shoot(_) --> *
Release(count) : count >= 1 --> Insect Release(count - 1)
Release(_) --> *

homomorphism
Segment(_) --> F(10)
