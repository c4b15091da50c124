/* Walkers start in one corner of a rectangle of 6 by 4, and leave each edge by the cosine law. At intervals, each
   notes where it is. The three rectangles, at z = 0, 10 and 20, are cut into triangles in different ways. */
#define WALKERS 100 /* on each rectangle */
#define INTERVAL 5
#define SETTLING 100
#define LOOKS 2500
#define AT(x, y, z) @M(x, y, z) .

clock: step = SETTLING + INTERVAL * (LOOKS - 0.5)
module Halves, Fan, Patchwork, Slivers(from), Strips(from), Release(cut, left = WALKERS)
animal Walker(cut, number, speed = 1, timer = SETTLING)
environment leaves: walk(on = ("Halves", "Fan", "Patchwork"))

/* For each walker: its looks in each of six squares of 2 by 2, and those within 0.25 of the outline. */
define: { array in_square[3][WALKERS][6], in_margin[3][WALKERS]; }

derivation length: 1
axiom: [Halves Release(0)] [@M(0, 0, 10) Fan Release(1)] [@M(0, 0, 20) Patchwork Release(2)]

on timer
Walker(...) : * {
    in_square[cut][number][floor(x / 2) + 3 * floor(y / 2)] += 1;
    if (min(x, 6 - x, y, 4 - y) < 0.25) { in_margin[cut][number] += 1; }
} --> Walker(timer = INTERVAL, ...)

on edge
Walker(...) : * { aim(asin(ran(2) - 1)); } --> Walker(...)

decomposition
maximum depth: 1e6
Release(...) : left > 0 --> Walker(cut, left - 1, x = 0.1, y = 0.1, z = 10 * cut) Release(left = left - 1, ...)
Release(...) --> *

homomorphism
maximum depth: 20
Halves --> {AT(0, 0, 0) AT(6, 0, 0) AT(6, 4, 0) AT(0, 4, 0)}

/* Triangles meet at one corner. Each is a third as wide as the one before. */
Fan --> {AT(0, 0, 10) AT(6, 4, 10) AT(0, 4, 10)} Slivers(4)
Slivers(from) : from > 0.001 --> {AT(0, 0, 10) AT(6, from / 3, 10) AT(6, from, 10)} Slivers(from / 3)
Slivers(from) --> {AT(0, 0, 10) AT(6, 0, 10) AT(6, from, 10)}

/* Strips of ever smaller width end on the side of one large piece, where it has no corners. */
Patchwork --> {AT(2.5, 0, 20) AT(6, 0, 20) AT(6, 4, 20) AT(2.5, 4, 20)} Strips(4)
Strips(from) : from > 0.01 --> {AT(0, from / 3, 20) AT(2.5, from / 3, 20) AT(2.5, from, 20) AT(0, from, 20)}
    Strips(from / 3)
Strips(from) --> {AT(0, 0, 20) AT(2.5, 0, 20) AT(2.5, from, 20) AT(0, from, 20)}
