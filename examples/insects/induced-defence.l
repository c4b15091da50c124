/* A damaged leaf sends a fading signal along the stem, and the leaves that it reaches become defended.

   After Hanan, Prusinkiewicz, Zalucki and Skirvin 2002, Computers and Electronics in Agriculture 35: 255-269,
   section 2.3. The paper's I, L and X are Internode, Leaf and Damaged here. In the picture the damaged leaf is
   orange, and defended leaves are purple: the deeper, the stronger.

   How does the site of the damage change the share of leaves defended? Try -D SITE=1. */

#include <shapes.l>
#pragma follow Larva
#define STRENGTH 3                      /* the signal at the damaged node; it loses 1 per internode (the paper's) */
#define NODES 11                        /* illustrative */
#define SITE 6                          /* the node of the damaged leaf, from 1 at the foot (illustrative) */

module Shoot(node)
module Internode(signal)
module Leaf(age, defence)
module Damaged(age, fresh), Larva
table defence(leaves, defended, percent)

lsystem: 1
start: { leaves = 0; defended = 0; }
endeach: { record defence(leaves, defended, 100 * defended / leaves); }
derivation length: STRENGTH + 3
ignore: /
axiom: Shoot(1)

/* The wound signals to its internode, once. The paper writes the right context as `> X(age,signal)`, which never
   matches: a right context passes over a branch, and so over the leaf, unless it opens the bracket itself. */
Internode(signal) > [Damaged(fresh, ...) : signal == 0 && fresh == 1 --> Internode(STRENGTH)
Damaged(age, ...) --> Damaged(age + 1, 0)

/* An internode takes the stronger of its neighbours' signals, less 1. The paper's `sig = 0` is a slip for ==. It
   also asks for two neighbours, which would leave out both ends of the stem, so the last two productions are added. */
Internode(below) < Internode(signal) > Internode(above) : signal == 0 && below + above > 0
    --> Internode(max(below, above) - 1)
Internode(below) < Internode(signal) : signal == 0 && below > 0 --> Internode(below - 1)
Internode(signal) > Internode(above) : signal == 0 && above > 0 --> Internode(above - 1)

/* A leaf takes its defence from its internode. The paper's `sig >= 0` must be `sig > 0`: as printed, every leaf
   would take a defence of 0 in the first step, and never change again. */
Internode(signal) < Leaf(age, defence) : signal > 0 && defence == 0 { defended += 1; } --> Leaf(age + 1, signal)
Leaf(age, ...) --> Leaf(age = age + 1, ...)

/* The whole plant is laid out in the first step. */
decomposition
maximum depth: NODES + 1
Shoot(node) : node > NODES --> *
Shoot(node) : node == SITE { leaves += 1; } --> Internode(0) [Damaged(0, 1) Larva] /(180) Shoot(node + 1)
Shoot(node) : * { leaves += 1; } --> Internode(0) [Leaf(0, 0)] /(180) Shoot(node + 1)

homomorphism
#define SHADE(level) (level > 0 ? PURPLE + 9 * (1 - level / STRENGTH) : GREEN)
#define STALK /(160) &(50) !(0.05) F(0.7) &(50)
Internode(signal) --> ;(SHADE(signal)) !(0.13) F(0.6) \(42.5)          /* so that the leaves stand in a spiral */
Leaf(defence, ...) --> STALK DRAW_LEAF(2, SHADE(defence))
Damaged(...) --> STALK DRAW_EATEN_LEAF(2, ORANGE + 2, 0.3) g(1)
Larva --> ^(90) g(0.03) &(90) DRAW_CATERPILLAR(1.3, LIME)
endlsystem
