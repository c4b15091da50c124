/* Ladybirds hunt aphids on pairs of branched plants whose leaves touch. The plants never change.
   Every animal has a `tag` that does not depend on its place in the string.
   With CHANCE 0 nothing is left to chance: all places are given, and at a fork only one way has a weight. */
#include <time.l>
#include <shapes.l>
#define STEP MINUTE
#define CHANCE 1
#define REVERSED 0
#define PLOTS 1
#define PLOT_SPACING 1000
#define LOG on
#define ACTIVE (3 * HOUR) /* they then rest, which keeps a whole day cheap */

/* Simultaneous meetings come in a random order. So without chance, aphids creep where they would rest, and
   ladybirds do not stop to eat. The order of such meetings then has no effect. */
#define RESTING (CHANCE ? 0 : 0.003)

clock: step = STEP
module Plots(left), Shoot(leaves), Internode(way = 0), Leaf(way = 1)
animal Ladybird(tag, home, meals = 0, forks = 0, crossings = 0, landings = 0, speed = 0.2)
animal Aphid(tag, home, speed = RESTING)
environment crop: walk(on = ("Internode", "Leaf"), gap = 0.3, ground = on, events = LOG)

/* The same as ran(1) if there is chance, and otherwise a number that varies with its argument. */
function luck(number) { return CHANCE ? ran(1) : 0.618034 * number - floor(0.618034 * number); }

#define LADYBIRD(tag, height) Ladybird(tag, left * PLOT_SPACING, x = left * PLOT_SPACING, y = height, timer = tag)
#define APHID(tag, height) Aphid(tag, left * PLOT_SPACING, x = left * PLOT_SPACING, y = height, timer = 7.3 * tag)
#if REVERSED
#define ANIMALS APHID(6, 3.7) APHID(5, 3.1) APHID(4, 2.6) LADYBIRD(3, 1.9) LADYBIRD(2, 1.2) LADYBIRD(1, 0.5)
#else
#define ANIMALS LADYBIRD(1, 0.5) LADYBIRD(2, 1.2) LADYBIRD(3, 1.9) APHID(4, 2.6) APHID(5, 3.1) APHID(6, 3.7)
#endif

derivation length: DAY / STEP
axiom: Plots(PLOTS)

/* On the ground, animals head for the foot of the first plant. */
on timer
Ladybird(...) : now() > ACTIVE --> Ladybird(speed = 0, ...)
Aphid(...) : now() > ACTIVE --> Aphid(speed = 0, ...)
Ground < Ladybird(...) : * { turn_to(home, 0, 0); } --> Ladybird(speed = 0.2, timer = 11.3, ...)
Ladybird(...) : luck(now()) < 0.04 { drop(); } --> Ladybird(speed = 0.2, timer = 11.3, ...)
Ladybird(...) : * { turn(120 * luck(now()) - 60); } --> Ladybird(speed = 0.2, timer = 10 + tag / 7, ...)
Ground < Aphid(...) : * { turn_to(home, 0, 0); } --> Aphid(speed = 0.1, timer = 31.7, ...)
Aphid(...) : speed == RESTING --> Aphid(speed = 0.07 + tag / 300, timer = 60 + tag / 3, ...)
Aphid(...) --> Aphid(speed = RESTING, timer = 200 * luck(now()) + 1, ...)

on edge
Ladybird(...) : luck(now()) < 0.3 { flip(); } --> Ladybird(...)

#if CHANCE
on fork
Ladybird(...) > Leaf(...) --> Ladybird(forks = forks + 1, ...) : 3
Ladybird(...) --> Ladybird(forks = forks + 1, ...)
#else
/* At a fork, a ladybird wants the way that has a certain number. An aphid wants the way straight up. */
on fork
Ladybird(...) > Internode(way) --> Ladybird(forks = forks + 1, ...) : way == floor(4 * luck(now()))
Ladybird(...) > Leaf(way) --> Ladybird(forks = forks + 1, ...) : way == floor(4 * luck(now()))
Ladybird(...) --> Ladybird(...) : 0
Aphid(...) --> Aphid(...) : slope() > 80
#endif

on contact
Ladybird(...) > Leaf(...) : luck(now()) < 0.7 { cross(); } --> Ladybird(crossings = crossings + 1, ...)

on landing
Ladybird(...) --> Ladybird(landings = landings + 1, ...)

/* An aphid that is attacked drops, and the ladybird stops to eat what it has bitten off. */
on meeting(0.4)
#if CHANCE
Aphid(...) Ladybird(meals, speed = pace, ...) : pace > 0 { drop(); }
    --> Aphid(...) Ladybird(meals = meals + 1, speed = 0, timer = 23.9, ...)
#else
Aphid(...) Ladybird(meals, ...) : * { drop(); } --> Aphid(...) Ladybird(meals = meals + 1, ...)
#endif

decomposition
maximum depth: 1e6
Plots(left) : left > 0 --> [@M(left * PLOT_SPACING, 0, 0) Internode ANIMALS Shoot(2)]
    [@M(left * PLOT_SPACING + 7, 0, 0.5) /(180) Internode Shoot(2)] Plots(left - 1)
Plots(_) --> *
/* The ways at a node all have different numbers. */
Shoot(leaves) : leaves > 0 --> [/(90) &(80) Leaf] [&(50) Internode(2) [&(35) Leaf]]
    Internode(leaves == 2 ? 3 : 0) Shoot(leaves - 1)
Shoot(_) --> &(70) Leaf

homomorphism
Internode(...) --> !(0.2) F(4)
Leaf(...) --> DRAW_LEAF(4, GREEN)
