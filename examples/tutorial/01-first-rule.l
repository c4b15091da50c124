/* A bud makes an internode, a leaf and a new bud in each step.

   What shape comes of one rule, repeated? A is the bud, I an internode and L a leaf. */

#include <colours.l>

derivation length: 7
axiom: A

/* Growth. Brackets hold what stands to the side, and / turns the shoot by 180 degrees about its own axis. */
A --> I [L] /(180) A

/* Drawing. These rules change the picture and never the plant. ; sets the colour and ! the width, F draws a line,
   + and - turn, and f moves along the edge of the polygon between the braces. */
homomorphism
I --> ;(OLIVE) !(0.08) F(0.6)
L --> ;(GREEN) +(90) { f(0.5) -(30) f(0.5) -(30) f(0.5) -(120) f(0.5) -(30) f(0.5) -(30) f(0.5) }
A --> ;(LIME) @O(0.2)
