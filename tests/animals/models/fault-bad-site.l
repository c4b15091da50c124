/* An animal is sent to an organ that does not exist. */
clock: step = 1
animal Insect(speed = 1)
environment crop: walk(on = "F")
derivation length: 3
axiom: F(4) Insect
Insect(...) : * { fly_to_organ(777); } --> Insect(...)
