/* A predator could walk from 0 to 10 in one step, past prey at 1 and at 9. It stops at the first that it meets. */
#define FIRST 1
#define SECOND 9
clock: step = 1
animal Predator(met_at = 0), Prey
environment crop: walk(on = "F")
derivation length: 1
axiom: !(0) F(20) Prey(along = FIRST) Prey(along = SECOND) Predator(along = 0, speed = 10)

on meeting(0.1)
Predator(...) Prey(along = place, ...) --> Predator(met_at = place, speed = 0, ...) Prey(...)
