/* Walkers cross five blades, and count the edges that they reach. They leave each edge by the cosine law. */
#include <shapes.l>
#define WALKERS 200 /* on each blade */
#define SECONDS 1500

clock: step = SECONDS
module Convex, Concave, Ring, Folded, Eaten, Release(blade, left = WALKERS)
animal Walker(blade, edges = 0, speed = 1)
environment leaves: walk(on = ("Convex", "Concave", "Ring", "Folded", "Eaten"))

derivation length: 1
axiom: [@M(0, 0, 0) Convex Release(1)] [@M(20, 0, 0) Concave Release(2)] [@M(40, 0, 0) Ring Release(3)]
    [@M(60, 0, 0) Folded Release(4)] [@M(80, 0, 0) Eaten Release(5)]

on edge
Walker(...) : * { aim(asin(ran(2) - 1)); } --> Walker(edges = edges + 1, ...)

decomposition
maximum depth: 1e6
Release(...) : left > 0 --> Walker(blade) Release(left = left - 1, ...)
Release(...) --> *

homomorphism
/* A triangle with sides of 9, 12 and 15. */
Convex --> {. f(9) +(90) f(12)}
/* A square of 6, with a notch that is 2 wide and 4 deep. */
Concave --> {. f(6) +(90) f(2) +(90) f(4) -(90) f(2) -(90) f(4) +(90) f(2) +(90) f(6)}
/* Its radii are 5.25 and 2.75. */
Ring --> !(2.5) @bc(8)
/* A strip of 4 by 9, folded across by 120 degrees one way and by 70 degrees the other. */
Folded --> {. +(90) f(4) -(90) f(2) -(90) f(4) -(90) g(2) |} g(2) &(120)
    {. +(90) f(4) -(90) f(3) -(90) f(4) -(90) g(3) |} g(3) ^(70)
    {. +(90) f(4) -(90) f(4) -(90) f(4)}
Eaten --> DRAW_EATEN_LEAF(10, GREEN, 0.25)
