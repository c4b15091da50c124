/* The development of stage 4, for the later stages. Their organs have fields of their own, so each stage declares
   Internode, Leaf and Flower, and says how they begin: NEW_INTERNODE, NEW_STALK (under a flower), NEW_LEAF and
   NEW_FLOWER. Constants are those of Streit and Buck-Sorlin 2013. */

#include "organs.l"

#define ORDERS 3                        /* buds of a higher order stay dormant */
#define PHYLLOCHRON 25                  /* steps between metamers */
#define FLOWERING_RANK 10
#define UPTURN 0.1                      /* radians by which a level internode turns upwards */

module Bud(rank, order, wait = PHYLLOCHRON), Node
#define SEEDLING _(UPTURN) Bud(rank = 1, order = 1)

library
/* A bud counts down, and then flowers or makes a metamer. */
Bud(wait, ...) : wait > 1 --> Bud(wait = wait - 1, ...)
Bud(rank, ...) : rank == FLOWERING_RANK --> NEW_STALK NEW_STALK NEW_FLOWER
Bud(rank, order, _) : order <= ORDERS
    --> NEW_INTERNODE Node [&(BRANCH_ANGLE) Bud(rank = rank, order = order + 1)] [&(LEAF_ANGLE) NEW_LEAF]
        /(DIVERGENCE) NEW_INTERNODE Bud(rank = rank + 1, order = order)

homomorphism
Bud(...) --> TIP
Node --> KNOT
endlibrary
