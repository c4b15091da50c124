/* A predator with no handling time walks 1000 cm once, through 200 prey, at V cm in a step. */
#define V 1
clock: step = 1
module Row(left)
animal Predator(meals = 0), Prey
environment crop: walk(on = "F")
derivation length: 1000 / V
axiom: !(0) F(3000) Row(200) Predator(along = 0, speed = V)

on meeting(0.01)
Predator(...) Prey(...) --> Predator(meals = meals + 1, ...)

decomposition
maximum depth: 1000
Row(left) : left >= 1 --> Prey(along = 5 * left - 2.5) Row(left - 1)
Row(_) --> *
