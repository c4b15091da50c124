/* An insect climbs a stem, eats the apex and walks back down.

   The simplest way to move an insect over a plant: it is a module in the string, and context-sensitive productions
   pass it from one internode to the next. After Hanan, Prusinkiewicz, Zalucki and Skirvin 2002, Computers and
   Electronics in Agriculture 35: 255-269, section 2.2 and figure 3. The paper's S, I, A and X are Insect,
   Internode, Apex and Stump here.

   Watch it step by step:  lsys derive insects/stem-walk --every */

#include <colours.l>

#define UP 1
#define DOWN -1

module Insect(direction)
module Internode, Apex, Stump
table track(internode, direction)       /* how many internodes are below the insect */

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
maximum depth: 60
#include "drawing.h"
Internode --> ;(GREEN) !(0.1) F(1) ;(FOREST) @O(0.15)
Apex --> ;(LIME) @O(0.25)
Stump --> ;(BROWN) !(0.14) F(0.1) [+(40) !(0.04) F(0.15)] [-(30) !(0.04) F(0.12)]
Insect(direction) --> [+(direction == UP ? 0 : 180) ^(90) g(0.06) &(90) Beetle(0.35, RED)]
endlsystem
