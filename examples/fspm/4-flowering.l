/* Stage 4: shoots bend upwards, and each ends in a flower.

   What makes the plant an annual, of a fixed size? A bud's rank rises with each metamer, and a side bud starts at the
   rank of its bearer, so the higher a branch stands, the shorter it stays. Constants are those of Streit and
   Buck-Sorlin 2013, unless marked as illustrative. */

#include "parts/organs.l"

#define STEPS 312                       /* illustrative; the last flowers open in step 300 */
#define ORDERS 3                        /* buds of a higher order stay dormant */
#define PHYLLOCHRON 25                  /* steps between metamers */
#define FLOWERING_RANK 10
#define UPTURN 0.1                      /* radians by which a level internode turns upwards */

module Bud(rank, order, wait = PHYLLOCHRON), Internode, Node, Leaf, Flower
table census(metamers, flowers)
plot organs: census(y = (metamers, flowers), title = "Flowering ends growth", x_label = "Step", y_label = "Number")

start: { made = 0; opened = 0; }
endeach: { record census(made, opened); }
derivation length: STEPS
axiom: _(UPTURN) Bud(rank = 1, order = 1)

/* A bud counts down. */
Bud(wait, ...) : wait > 1 --> Bud(wait = wait - 1, ...)

/* New: at the last rank it flowers. */
Bud(rank, ...) : rank == FLOWERING_RANK { opened += 1; } --> Internode Internode Flower

/* Below that, it makes a metamer. */
Bud(rank, order, _) : order <= ORDERS { made += 1; }
    --> Internode Node [&(BRANCH_ANGLE) Bud(rank = rank, order = order + 1)] [&(LEAF_ANGLE) Leaf]
        /(DIVERGENCE) Internode Bud(rank = rank + 1, order = order)

homomorphism
Bud(...) --> TIP
Node --> KNOT
Internode --> STEM(INTERNODE_LENGTH, OLIVE)
Leaf --> BLADE(LEAF_LENGTH, GREEN)
Flower --> BLOSSOM
