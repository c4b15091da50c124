/* An animal is released 3 along a stem. */
clock: step = 1
animal Insect
environment crop: walk(on = "F")
derivation length: 2
axiom: F(4) Insect(along = 3)
