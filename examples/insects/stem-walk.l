/* An insect climbs a stem, eats the apex and walks back down.

   The simplest way to move an insect over a plant: it is a module in the string, and context-sensitive productions
   pass it from one internode to the next. After Hanan, Prusinkiewicz, Zalucki and Skirvin 2002, Computers and
   Electronics in Agriculture 35: 255-269, section 2.2 and figure 3. The paper's S, I, A and X are Insect,
   Internode, Apex and Stump here.

   Watch it step by step:  lsys derive insects/stem-walk --every */

#include <shapes.l>
#pragma follow Insect

#define UP 1
#define DOWN -1

module Insect(direction)
module Internode, Apex, Stump
module Leaf(turn)                       /* only drawn */
table track(internode, direction)       /* how many internodes are below the insect */
plot climb: track(x = step, y = internode, title = "Up the stem and down", x_label = "Step", y_label = "Internodes below")

lsystem: 1
start: { height = 0; record track(height, UP); }
derivation length: 6
axiom: Insect(UP) Internode Internode Internode Apex

/* Walking. The paper's first production has `direction = UP`, a slip: a comparison is ==. */
Insect(direction) < Internode : direction == UP
    { height += 1; record track(height, UP); }
    --> Internode Insect(direction)
Internode > Insect(direction) : direction == DOWN
    { height -= 1; record track(height, DOWN); }
    --> Insect(direction) Internode

/* At the top the insect eats the apex and turns. */
Insect(direction) > Apex : direction == UP { record track(height, DOWN); } --> Insect(DOWN)
Insect(direction) < Apex --> Stump

/* An insect that has moved leaves its old place. One that walks off the foot of the stem is gone. */
Insect(direction) --> *

homomorphism
maximum depth: 2
Internode --> ;(OLIVE) !(0.1) F(1) @O(0.13) [Leaf(50)] [Leaf(-50)]
Leaf(turn) --> +(turn) !(0.03) F(0.25) +(turn / 3) &(35) DRAW_LEAF(0.95, GREEN)
Apex --> DRAW_BUD(0.55, PINK)
Stump --> ;(BROWN) !(0.1) F(0.12) [+(40) !(0.04) F(0.12)] [-(30) !(0.04) F(0.1)]
Insect(direction) --> [+(direction == UP ? 0 : 180) ^(90) g(0.04) &(90) DRAW_BEETLE(0.5, RED)]
endlsystem
