/* Correlated random walks on the ground. A step of the walk takes one second, and ends with a normal turn.
   Each Group has its own length of step and deviation of turns. Its steps are all equal, or exponential. */
#define WALKERS 20 /* in each group */
#define SECONDS 1000
#define INTERVAL 10
#define EQUAL 0
#define EXPONENTIAL 1
#define GROUPS Group(1, 1, 30, EQUAL)

clock: step = SECONDS
module Stem, Group(number, stride, deviation, lengths, left = WALKERS)
animal Walker(group, stride, deviation, lengths)
environment field: walk(on = "Stem", ground = on, tracks = INTERVAL)

function step_length(mean, lengths) { return lengths == EQUAL ? mean : -mean * log(1 - ran(1)); }

derivation length: 1
axiom: GROUPS

on timer
Walker(...) : * { turn(nran(0, deviation)); } --> Walker(speed = step_length(stride, lengths), timer = 1, ...)

decomposition
maximum depth: 1e6
Group(...) : left > 0 --> Walker(number, stride, deviation, lengths, timer = 0) Group(left = left - 1, ...)
Group(...) --> *
