/* Predators search square arenas for prey. All walk straight, and leave each edge by the cosine law.
   The model knows only speeds, a reach and a handling time. The arenas are replicates, one above another. */
#define ARENAS 20
#define SIDE 100
#define PREDATORS 50 /* in each arena */
#define PREY 400
#define SPEED 2
#define PREY_SPEED 0
#define REACH 0.1
#define HANDLING 10
#define SECONDS 100

/* What becomes of a prey that is met. */
#define SPARED 0
#define REPLACED 1
#define REMOVED 2
#define FATE REMOVED

clock: step = SECONDS
module Arenas(left), Arena(met = 0), Predators(left), Colony(left)
animal Predator(meals = 0, speed = SPEED), Prey(speed = PREY_SPEED), Remains(is_replaced = 0)
environment arenas: walk(on = "Arena")

derivation length: 1
axiom: Arenas(ARENAS)

on edge
Predator(...) : * { aim(asin(ran(2) - 1)); } --> Predator(...)
Prey(...) : * { aim(asin(ran(2) - 1)); } --> Prey(...)

on meeting(REACH)
#if FATE == SPARED
/* Those that are released within reach meet at time 0, which is no encounter. */
Arena(met) Predator(...) Prey(...) : now() > 0 --> Arena(met + 1) Predator(...) Prey(...)
#else
Arena(met) Predator(speed, ...) Prey(...) : speed > 0
    --> Arena(met + 1) Predator(meals = meals + 1, speed = 0, timer = HANDLING, ...) Remains(speed = 0, timer = 0)
#endif

/* A replacement appears at once, at a random place in the arena. */
on timer
Predator(...) --> Predator(speed = SPEED, ...)
Remains(...) : FATE == REPLACED && !is_replaced
    --> Remains(is_replaced = 1, timer = 0, ...) Prey(x = ran(SIDE), y = y, z = ran(SIDE))
Remains(...) --> *

decomposition
maximum depth: 1e6
Arenas(left) : left > 0 --> f(SIDE) [Arena Predators(PREDATORS) Colony(PREY)] Arenas(left - 1)
Arenas(_) --> *
Predators(left) : left > 0 --> Predator Predators(left - 1)
Predators(_) --> *
Colony(left) : left > 0 --> Prey Colony(left - 1)
Colony(_) --> *

homomorphism
Arena(...) --> @R(1, 0, 0, 0, 1, 0) {. f(SIDE) +(90) f(SIDE) +(90) f(SIDE)}
